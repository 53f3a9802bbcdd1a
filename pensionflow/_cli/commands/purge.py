import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import PlanId, RecordFolder, plan_id_of, refresh_report, warn_of
from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.formats import counted
from warehouse.layout import Layout

if TYPE_CHECKING:
    from warehouse.purges import MemberFiles, Purge
    from warehouse.record import Record


def purge(
    plan: RecordFolder,
    /,
    *,
    before: Annotated[int, Parameter(help="Remove the member rows of the years before this one.")],
    yes: Annotated[bool, Parameter(help="Do not ask first.", negative=())] = False,
    plan_id: PlanId = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Remove old years' member rows for good, keeping every total and what the next valuation needs."""
    from flows.audit.retention import READ_LATER
    from warehouse.purges import carry_out, planned
    from warehouse.record import Record

    layout = Layout.of_plan(plan, warehouse)
    record, plan_id = Record(layout.root), plan_id_of(plan, layout, plan_id)
    found = planned(record, plan_id, before, READ_LATER)
    going = found.removed + found.unfinished
    _show(found)
    size = f"{counted(sum(one.rows for one in going), 'member row')} in "
    size += counted(sum(len(one.files) for one in going), "file")
    if found.closing:
        terminal.say(Finding.of("purge/closes-years", years=found.closing))
        warn_of(record, [record.find(plan_id, year) for year in found.closing], plan)
    if studies := [one.study.label for one in found.removed if one.study]:
        terminal.say(Finding.of("purge/ends-studies", studies=studies, before=before))
    if (going or found.closing) and not yes:
        _confirm(f"Remove {size}" if going else f"Close the years before {found.first_open}")
    # An earlier purge may have stopped before it published.
    if going or found.closing or record.purged_before(plan_id):
        carry_out(record, found, READ_LATER)
        refresh_report(record, plan_id, plan)
    if going:
        views = "s `purges` and `study_purges` list" if any(one.study for one in going) else " `purges` lists"
        terminal.say(f"Removed {size}. Every total stays, and the view{views} the files.")
    else:
        terminal.say(f"There are no member rows to remove before {before}.")
    _show_what_is_left(record, found, plan)


def _show(found: "Purge") -> None:
    def table(title: str, listed: list["MemberFiles"]) -> None:
        rows = [
            (one.run.year, one.run.version, ", ".join(Path(name).stem for name in one.files), f"{one.rows:,}")
            for one in listed
        ]
        if rows:
            terminal.show_table(("Year", "Version", "Tables", "Rows"), rows, title, left=(0, 2))
            terminal.say()

    table(f"To remove from {found.plan_id}", found.removed)
    table("To remove: recorded as purged, but still there", found.unfinished)
    table(f"Kept, since valuations from {found.first_open} on need them", found.kept)


def _confirm(action: str) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise Refusal.of("purge/no-terminal", "purge")
    terminal.err.print(f"{action}? This cannot be undone. Type yes to go on: ", end="", soft_wrap=True)
    if sys.stdin.readline().strip().lower() not in ("yes", "y"):
        raise Refusal.of("purge/not-confirmed", "purge")


def _show_what_is_left(record: "Record", found: "Purge", plan: Path) -> None:
    from flows.audit.retention import extracts_left, lives_left, outputs_left

    if not (before := record.purged_before(found.plan_id)):
        return
    first_open = record.first_open_year(found.plan_id) or min(before, record.runs(found.plan_id)[0].year)
    plan_dir = plan if (plan / "plan.toml").exists() else None
    terminal.say()
    if plan_dir is None:
        terminal.say(Finding.of("purge/plan-folder-not-seen", first_open=first_open))
    elif extracts := extracts_left(plan_dir, first_open):
        terminal.say(Finding.of("purge/extracts-left", places=extracts))
    if plan_dir and (lives := lives_left(record, found.plan_id, plan_dir, first_open)):
        terminal.say(Finding.of("purge/test-lives-left", places=lives, first_open=first_open))
    if outputs := outputs_left(record, found.plan_id, plan_dir, found.before):
        terminal.say(Finding.of("purge/outputs-left", places=outputs))
    terminal.say(Finding.of("purge/copies-left"))
