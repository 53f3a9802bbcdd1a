from datetime import date
from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import PlanId, RecordFolder, plan_id_of, refresh_report, warn_of
from warehouse.layout import Layout


def adopt(
    plan: RecordFolder,
    /,
    *,
    year: Annotated[int, Parameter(help="The year of the valuation.")],
    by: Annotated[str, Parameter(help="Who adopted it.")],
    reason: Annotated[str, Parameter(help="Why: the resolution or minute, for example.")],
    version: Annotated[int | None, Parameter(help="The version. Default: the year's latest.")] = None,
    on: Annotated[date | None, Parameter(help="The day of the decision. Default: today.")] = None,
    plan_id: PlanId = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Mark a final version as the Board's. Later runs never displace it."""
    from warehouse.adoption import adopt_version
    from warehouse.record import Record

    layout = Layout.of_plan(plan, warehouse)
    record, plan_id = Record(layout.root), plan_id_of(plan, layout, plan_id)
    run, before = adopt_version(record, plan_id, year, version, by, reason, on or date.today())
    if run == before:
        terminal.say(f"{run.label} is already adopted in those terms. Nothing was recorded.")
    else:
        replaced = f", in place of version {before.version}" if before else ""
        terminal.say(f"Adopted {run.label}{replaced}.")
    terminal.say(f"For the minutes, its id is {run.run_id}.")
    later = sorted({other.year for other in record.runs(plan_id) if other.year > year})
    warn_of(record, [run, *(record.find(plan_id, other) for other in later)], plan)
    refresh_report(record, plan_id, plan)
