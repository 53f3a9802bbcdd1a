from datetime import date
from typing import Annotated

from cyclopts import Parameter

from flows import terminal
from flows.commands._options import WarehouseFolder
from flows.commands._record import RecordFolder, layout_of, plan_id_of, refresh_report


def adopt(
    plan: RecordFolder,
    /,
    *,
    year: Annotated[int, Parameter(help="The year of the valuation.")],
    by: Annotated[str, Parameter(help="Who adopted it.")],
    reason: Annotated[str, Parameter(help="Why: the resolution or minute, for example.")],
    version: Annotated[int | None, Parameter(help="The version. Default: the year's latest.")] = None,
    on: Annotated[date | None, Parameter(help="The day of the decision. Default: today.")] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Mark a final version as the Board's. Later runs never displace it."""
    from warehouse.adoption import adopt_version, stale_years
    from warehouse.record import Record

    layout = layout_of(plan, warehouse)
    record, plan_id = Record(layout.root), plan_id_of(plan, layout)
    run, before = adopt_version(record, plan_id, year, version, by, reason, on or date.today())
    if run == before:
        terminal.say(f"{run.label} is already adopted in those terms. Nothing was recorded.")
    else:
        replaced = f", in place of version {before.version}" if before else ""
        terminal.say(f"Adopted {run.label}{replaced}.")
    terminal.say(f"For the minutes, its id is {run.run_id}.")
    stale = stale_years(record, plan_id)
    if year in stale:
        terminal.warn(f"{run.label} is stale: it does not follow from the current version of {year - 1}.")
    if later := [str(other) for other in stale if other > year]:
        terminal.warn(f"Later years are stale: {', '.join(later)}. `pensionflow runs` says what to do.")
    refresh_report(record, plan_id)
