"""Finding a plan's record, for the commands that need nothing else of the plan.

They work on a results folder alone, and while plan.toml is in the middle of an edit.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from schemas.errors import Refusal
from schemas.plan_text import stated_id
from warehouse.layout import Layout

if TYPE_CHECKING:
    from warehouse.record import Manifest, Record

RecordFolder = Annotated[Path, Parameter(help="The plan folder, or a results folder on its own.")]


def plan_id_of(plan: Path, layout: Layout) -> str:
    """The id in plan.toml, else that of the only plan in the record."""
    if stated := stated_id(plan):
        return stated
    recorded = sorted({folder.parts[-3] for folder in layout.folders("run")})
    if not recorded:
        raise Refusal.of("command/no-plan-or-record", str(plan))
    if len(recorded) > 1 or (plan / "plan.toml").exists():
        raise Refusal.of("command/plan-not-identified", str(plan), recorded=recorded)
    return recorded[0]


def warn_of(record: "Record", runs: Sequence["Manifest"], plan: Path | None) -> None:
    """Say why these versions' figures may not be the ones to use."""
    from flows.reporting import version_warnings

    terminal.show_version_warnings(version_warnings.of_runs(record, runs, plan))


def refresh_report(record: "Record", plan_id: str, plan: Path) -> None:
    """Write again the page that a run left in the results folder, since it says what is adopted or stale."""
    if (record.root / f"{plan_id}-report.html").exists():
        from flows.reporting.latest_report import latest_report

        latest_report(record, plan_id, plan if stated_id(plan) in (plan_id, None) else None)
