"""What the study found for each assumption, and how to adopt what it proposes."""

from collections.abc import Iterator
from dataclasses import replace

from schemas.formats import counted
from schemas.results.experience_proposals import (
    ExperienceAmendment,
    ExperienceProposals,
    ExperienceTableFiles,
)
from schemas.results.experience_rates import ExperienceConclusions
from warehouse.report.assumption_words import ASSUMPTION, VERDICT, in_order
from warehouse.report.exhibit import Columns, Exhibit, listing
from warehouse.report.forms import COUNT, FINE_RATE, TEXT, are
from warehouse.report.study.recorded import RecordedStudy
from warehouse.report.words import in_words

_MOST_LINES = 150


def findings(study: RecordedStudy) -> Iterator[Exhibit]:
    rows = study.findings
    unseen = rows.filter(status="not_studied").height
    columns: Columns = {
        "Assumption": (ASSUMPTION, TEXT),
        "Proposal": (VERDICT, TEXT),
        "What was found, or what is needed": ("summary", TEXT),
    }
    each: Columns = {
        "Assumption": (ASSUMPTION, TEXT),
        "Method": (in_words("method"), TEXT),
        "Conclusion": ("conclusion", TEXT),
    }
    tables = in_order(study[ExperienceConclusions].with_columns(assumption="decrement"))
    yield Exhibit(
        "Findings, by assumption",
        [f"Of the {rows.height} assumptions, {are(unseen)} not studied."],
        replace(listing("", rows, columns), may_break=True),
        listing("Each table of each decrement", tables, each, shown=0),
    )


def amendment(study: RecordedStudy) -> Iterator[Exhibit]:
    lines, rates = study[ExperienceAmendment].sort("line"), study[ExperienceTableFiles]
    if study[ExperienceProposals].is_empty() or lines.is_empty():
        return
    columns: Columns = {
        "File": ("file", TEXT),
        "Sex": ("sex", TEXT),
        "Age": ("age", COUNT),
        "Service": ("service", COUNT),
        "Rate": ("rate", FINE_RATE),
    }
    # Half an amendment must not be pasted, so the page has all of it or none.
    fits = lines.height <= _MOST_LINES
    text = listing("", lines, {"Line of plan.toml": ("text", TEXT)}, shown=_MOST_LINES * fits)
    files = counted(rates["file"].n_unique(), "table file")
    yield Exhibit(
        "The amendment",
        [
            "To adopt the proposals, add the amendment to the end of plan.toml.",
            f"It names {files} in the study's folder: copy its tables folder into the plan's."
            * bool(rates.height),
            "To adopt only some proposals, run the study again without the others, since one can build on "
            "another.",
            f"The amendment's {lines.height:,} lines are in the study's folder and in the workbook."
            * (not fits),
        ],
        replace(text, verbatim=True),
        listing("The proposed tables", rates, columns, shown=0),
    )
