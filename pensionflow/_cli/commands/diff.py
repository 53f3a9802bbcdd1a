from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import PlanId, RecordFolder, plan_id_of, warn_of
from schemas.errors import Refusal
from warehouse.layout import Layout

if TYPE_CHECKING:
    from warehouse.record import Manifest, Record


def diff(
    plan: RecordFolder,
    old: Annotated[
        int | None, Parameter(help="A version. Default: the adopted one, else the one before NEW.")
    ] = None,
    new: Annotated[int | None, Parameter(help="Another. Default: the latest.")] = None,
    /,
    *,
    year: Annotated[int | None, Parameter(help="Their year. Default: the last.")] = None,
    columns: Annotated[
        bool, Parameter(help="List every column that moved, with its largest move.", negative=())
    ] = False,
    plan_id: PlanId = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Compare two versions of a year: which inputs and settings differ, and what moved."""
    from flows.audit.differences import causes, moved
    from flows.year_end.headlines import headlines
    from flows.year_end.summary import side_by_side
    from warehouse.record import Record

    layout = Layout.of_plan(plan, warehouse)
    record = Record(layout.root)
    before, after = _versions(record, plan_id_of(plan, layout, plan_id), year, old, new)
    terminal.say(f"{before.plan_id} {before.label} against version {after.version}", "bold")
    terminal.say()
    terminal.say("What differs", "bold")
    for line in list(causes(record, before, after)) or ["No input or setting."]:
        terminal.say(f"- {line}")
    terminal.say()
    figures = {
        f"Version {run.version}": {"Basis": run.basis} | headlines(record.results(run))
        for run in (before, after)
    }
    headers, rows = side_by_side(figures)
    marked = [[*row, "" if row[1] == row[2] else "*"] for row in rows]
    terminal.show_table([*headers, ""], marked, title="What moved (* at the precision shown)")
    terminal.say()
    lines = list(moved(record, before, after))
    if not lines:
        terminal.say("No published result moved.")
    elif columns:
        for line in lines:
            terminal.say(f"- {line}")
    else:
        views = ", ".join(dict.fromkeys(line.partition(",")[0] for line in lines))
        terminal.say(f"Views that moved: {views}. --columns lists each change.")
    # The older version is expected to differ from today's files.
    older, newer = sorted((before, after), key=lambda run: run.version)
    warn_of(record, [older], None)
    warn_of(record, [newer], plan)


def _versions(
    record: "Record", plan_id: str, year: int | None, old: int | None, new: int | None
) -> tuple["Manifest", "Manifest"]:
    year = record.find(plan_id, year).year
    versions = record.runs(plan_id, year)
    if len(versions) == 1 and new is None:
        several = sorted({str(run.year) for run in record.runs(plan_id) if run.version > 1})
        raise Refusal.of("command/only-one-version", f"{plan_id} {year}", years=several)
    after = versions[-1] if new is None else record.find(plan_id, year, new)
    if old is None:
        adopted = record.adopted(plan_id, year)
        return adopted if adopted and adopted != after else versions[-2], after
    before = record.find(plan_id, year, old)
    if before == after:
        raise Refusal.of("command/same-version", after.label)
    return before, after
