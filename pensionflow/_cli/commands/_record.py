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
PlanId = Annotated[str | None, Parameter(help="The plan's id, in a results folder that several plans share.")]


def plan_ids_of(plan: Path, layout: Layout, chosen: str | None = None) -> list[str]:
    """The id in plan.toml, else the one chosen, else every one in a results folder that was named alone."""
    if stated := stated_id(plan):
        if chosen not in (None, stated):  # The other plan's figures would be compared with this one's files.
            raise Refusal.of(
                "command/another-plans-id", "--plan-id", value=chosen, stated=stated, folder=str(layout.root)
            )
        return [stated]
    recorded = sorted({folder.parts[-3] for folder in layout.folders("run")})
    if not recorded:
        raise Refusal.of("command/no-plan-or-record", str(plan))
    if (plan / "plan.toml").exists():
        raise Refusal.of("command/plan-not-identified", str(plan), recorded=recorded)
    if chosen is not None and chosen not in recorded:
        raise Refusal.of("command/no-such-plan", "--plan-id", value=chosen, recorded=recorded)
    return recorded if chosen is None else [chosen]


def plan_id_of(plan: Path, layout: Layout, chosen: str | None = None) -> str:
    """The same, for a command that takes one plan."""
    found = plan_ids_of(plan, layout, chosen)
    if len(found) > 1:
        raise Refusal.of("command/several-plans", str(layout.root), recorded=found)
    return found[0]


def warn_of(record: "Record", runs: Sequence["Manifest"], plan: Path | None) -> None:
    """Say why these versions' figures may not be the ones to use."""
    from flows.reporting import version_warnings

    terminal.show_version_warnings(version_warnings.of_runs(record, runs, plan))


def refresh_report(record: "Record", plan_id: str, plan: Path) -> None:
    """Write again the page that a run left in the results folder, since it says what is adopted or stale."""
    if (record.root / f"{plan_id}-report.html").exists():
        from flows.reporting.latest_report import latest_report

        latest_report(record, plan_id, plan if stated_id(plan) in (plan_id, None) else None)
