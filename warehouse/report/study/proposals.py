"""What the study found for each assumption, and how to adopt what it proposes."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from schemas.formats import counted
from schemas.results.experience_proposals import (
    ExperienceAmendment,
    ExperienceProposals,
    ExperienceTableFiles,
)
from warehouse.report.assumption_words import ASSUMPTION, VERDICT, in_order, span
from warehouse.report.exhibit import Columns, Exhibit, listing
from warehouse.report.forms import COUNT, FINE_RATE, TEXT
from warehouse.report.study.recorded import RecordedStudy

_MOST_LINES = 150


def findings(study: RecordedStudy) -> Iterator[Exhibit]:
    rows = study.findings
    years = pl.Series([span(*ends) for ends in rows.select("from_year", "to_year").rows()], dtype=pl.String)
    studied = pl.col("status") != "not_studied"
    shown = rows.filter(studied).height
    columns: Columns = {
        "Assumption": (ASSUMPTION, TEXT),
        "Proposal": (VERDICT, TEXT),
        "Years": (pl.when(studied).then("years"), TEXT),
        "What was found, or what is needed": ("summary", TEXT),
    }
    yield Exhibit(
        "Findings, by assumption",
        [f"Of the {rows.height} assumptions that a study covers, the inputs could show {shown or 'none'}."],
        listing("", rows.with_columns(years=years), columns),
    )


def amendment(study: RecordedStudy) -> Iterator[Exhibit]:
    proposals, lines = in_order(study[ExperienceProposals]), study[ExperienceAmendment].sort("line")
    if proposals.is_empty():
        return
    grouped = proposals.group_by("assumption", "description", maintain_order=True).agg(
        tiers=pl.col("tier").drop_nulls().unique(maintain_order=True).str.join(", ")
    )
    columns: Columns = {
        "Assumption": (ASSUMPTION, TEXT),
        "Tiers": (pl.when(pl.col("tiers") != "").then("tiers").otherwise(pl.lit("The whole plan")), TEXT),
        "What is proposed": ("description", TEXT),
    }
    # Half an amendment must not be pasted, so the page has all of it or none.
    fits = lines.height <= _MOST_LINES
    text = listing("The amendment", lines, {"Line of plan.toml": ("text", TEXT)}, shown=_MOST_LINES * fits)
    files = study[ExperienceTableFiles]["file"].n_unique()
    copy = f"copy the study's tables folder ({counted(files, 'file')}) into the plan folder, and " * bool(
        files
    )
    yield Exhibit(
        "The amendment",
        [
            f"To adopt the proposals, {copy}add the amendment to the end of plan.toml." * bool(lines.height),
            "To adopt only some, leave out the others' lines: the cost will then differ from the total here.",
            f"It has {lines.height:,} lines, which are in the workbook and in the study's folder."
            * (not fits),
        ],
        listing("What it changes", grouped, columns),
        replace(text, verbatim=True),
    )


def table_files(study: RecordedStudy) -> Iterator[Exhibit]:
    rows = study[ExperienceTableFiles]
    if rows.is_empty():
        return
    columns: Columns = {
        "File": ("file", TEXT),
        "Sex": ("sex", TEXT),
        "Age": ("age", COUNT),
        "Service": ("service", COUNT),
        "Rate": ("rate", FINE_RATE),
    }
    files = counted(rows["file"].n_unique(), "table file")
    yield Exhibit(
        "The proposed tables",
        [f"The workbook has every rate of the {files} that the amendment names."],
        listing("Proposed rates", rows, columns, shown=0),
    )
