"""A comparison as the workbook that an audit keeps."""

from datetime import date
from pathlib import Path

import polars as pl

from flows.replication.comparison import Comparison
from schemas.results.replication import Replication, ReplicationGaps
from warehouse.manifest import code_version
from warehouse.report.exhibit import Exhibit, Grid, Row, listing
from warehouse.report.exhibits import replication
from warehouse.report.forms import DAY, TEXT
from warehouse.report.workbook import Heading, write_workbook

_SHEETS = ("Side by side", "Gap in the contribution")


def exhibits(found: Comparison) -> list[Exhibit]:
    results = found.step.results
    return list(replication.exhibits(results[Replication], results[ReplicationGaps], found.before))


def heading(found: Comparison) -> Heading:
    step = found.step
    changed = f" What if {', and '.join(found.changed)}." if found.changed else ""
    return Heading(
        f"{step.policy.plan.name}, as of {DAY(step.valuation_date)}",
        f"Valued on the plan's files as they stood on {DAY(date.today())}, and not recorded.{changed}",
    )


def write_working_paper(path: Path, found: Comparison) -> None:
    sheets = dict(zip(_SHEETS, exhibits(found), strict=False))
    write_workbook(path, heading(found), sheets | {"Basis and review": _basis(found)})


def _basis(found: Comparison) -> Exhibit:
    def column(title: str, name: str, texts: list[str], note: str = "") -> Grid:
        return listing(title, pl.DataFrame({name: texts}, {name: pl.String}), {name: (name, TEXT)}, note=note)

    hashes = sorted(found.folder.input_hashes(found.step).items())
    review = [Row([role, "", ""], [TEXT] * 3) for role in ("Prepared by", "Reviewed by")]
    return Exhibit(
        "Basis and review",
        [f"Computed by pensionflow {code_version()}."],
        column(
            "Settings that are marked as assumed",
            "Key",
            found.step.policy.report.assumed,
            "The published report does not state these, so a gap may come from any of them.",
        ),
        column("Warnings", "Warning", [str(one) for one in found.findings if not one.holds_member_data]),
        Grid.of(
            "The inputs",
            ["Input", "SHA-256 of its content"],
            [Row(pair, [TEXT, TEXT]) for pair in hashes],
            "A run of the same files has the same digests in the view run_inputs.",
        ),
        Grid.of("Review", ["", "Name", "Date"], review),
    )
