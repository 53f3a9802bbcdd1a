from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import PlanId, RecordFolder, plan_id_of, warn_of
from warehouse.layout import Layout


def payroll(
    plan: RecordFolder,
    /,
    *,
    year: Annotated[int | None, Parameter(help="The year of the valuation. Default: the last.")] = None,
    version: Annotated[int | None, Parameter(help="The version. Default: the year's current one.")] = None,
    out: Annotated[Path | None, Parameter(help="The CSV file. Default: one in the results folder.")] = None,
    plan_id: PlanId = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Write each annuitant's new monthly amount to a file that only its owner can read."""
    from schemas.formats import counted, dollars
    from schemas.results.annuitants import PayrollTotals
    from warehouse.payroll import version_warnings, write_payroll
    from warehouse.record import Record

    layout = Layout.of_plan(plan, warehouse)
    record = Record(layout.root)
    run = record.find(plan_id_of(plan, layout, plan_id), year, version)
    path = out or layout.payroll(run.plan_id, run.year, run.version)
    written = write_payroll(record, run, path)

    sums = record.results(run)[PayrollTotals]
    lines = {
        "monthly_before": "Monthly payroll before",
        "full_adjustment": "Adjustment",
        "proration": "First-year proration",
        "floor": "Held at the floor",
        "rounding": "Rounding to cents",
        "monthly_after": "Monthly payroll after",
    }
    rows = [[label, *(dollars(amount, 2) for amount in sums[name])] for name, label in lines.items()]
    terminal.show_table(["", *sums["fund"]], rows, title=run.label)
    terminal.say()
    for warning in version_warnings(record, run):
        terminal.warn(warning)
    warn_of(record, [run], plan)
    terminal.say(f"Wrote {counted(written, 'row')} to {path}")
