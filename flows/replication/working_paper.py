"""A comparison as the workbook that an audit keeps."""

from datetime import date
from pathlib import Path

from flows.lives.comparison import life_sheets
from flows.replication.comparison import Comparison
from schemas.errors import Refusal
from schemas.policy.assumed import MARK
from schemas.policy.keys import overlaps
from schemas.results.replication import Replication, ReplicationGaps
from warehouse.manifest import code_version
from warehouse.provenance import settings
from warehouse.report.exhibit import Exhibit, Grid, Row
from warehouse.report.exhibits import replication
from warehouse.report.forms import DAY, TEXT
from warehouse.report.workbook import Heading, write_workbook

_SHEETS = ("Side by side", "Gap in the contribution")
_NOT_OF_THE_VALUATION = ("report", "notify", "schedule", "results", "findings", "projection", "experience")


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


def write_working_paper(path: Path, found: Comparison) -> list[Path]:
    """Test lives are members' data, so they go in a private workbook beside it. Gives the paths."""
    if path.resolve().is_relative_to((found.folder.path / "inputs").resolve()):
        raise Refusal.of("replication/out-is-among-inputs", "--out", value=str(path))
    sheets = dict(zip(_SHEETS, exhibits(found), strict=False))
    write_workbook(path, heading(found), sheets | {"Review": _review(found), "Settings": _settings(found)})
    if not (lives := life_sheets(found.step)):
        return [path]
    private = path.with_stem(f"{path.stem}-test-lives")
    write_workbook(private, heading(found), lives, private=True)
    return [path, private]


def _review(found: Comparison) -> Exhibit:
    warnings = [f"Warning: {one}" for one in found.findings if not one.holds_member_data]
    if private := len(found.findings) - len(warnings):
        warnings.append(f"Warnings that may quote a member are shown only in the terminal: {private:,}.")
    digests = sorted(found.folder.input_hashes(found.step).items())
    return Exhibit(
        "Inputs and review",
        [f"Computed by pensionflow {code_version()}.", *warnings],
        Grid.of(
            "The inputs",
            ["Input", "Start of its digest"],
            [Row([name, digest[:16]], [TEXT] * 2) for name, digest in digests],
            "A run of the same files has the same digests in the view run_inputs.",
        ),
        Grid.of(
            "Review",
            ["", "Name", "Date"],
            [Row([role, "", ""], [TEXT] * 3) for role in ("Prepared by", "Reviewed by")],
        ),
        replication.sources_of(found.step.results[Replication]),
    )


def _settings(found: Comparison) -> Exhibit:
    file, year = found.folder.file, found.step.year
    marks = file.policy(year).report.assumed
    rows = [
        Row([key, value, MARK * overlaps(key, marks)], [TEXT] * 3)
        for key, value in settings(file.as_written(year))
        if not key.startswith(_NOT_OF_THE_VALUATION)
    ]
    sentence = f"Those marked {MARK} come first. No source confirms them, so a gap may come from any of them."
    return Exhibit(
        "The settings in force",
        [
            "These are the keys that plan.toml gives. Any other has its default, or is inherited.",
            sentence * bool(marks),
        ],
        Grid.of("Settings", ["Key", "Value", "Mark"], sorted(rows, key=lambda row: not row.cells[2])),
    )
