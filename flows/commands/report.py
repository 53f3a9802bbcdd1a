from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from flows import terminal
from flows.commands._options import WarehouseFolder
from flows.commands._record import RecordFolder, layout_of, plan_id_of
from schemas.errors import Fault, Refusal
from schemas.formats import counted


def report(
    plan: RecordFolder,
    /,
    *,
    year: Annotated[int | None, Parameter(help="The valuation year. Default: the last.")] = None,
    version: Annotated[int | None, Parameter(help="The year's version. Default: the current one.")] = None,
    out: Annotated[
        Path | None, Parameter(help="The folder to write to. Default: reports/ in the results folder.")
    ] = None,
    notices: Annotated[
        bool, Parameter(help="Also write a one-page rate notice for each employer.", negative="")
    ] = False,
    warehouse: WarehouseFolder = None,
) -> None:
    """Write the Board report as one HTML file, and its exhibits as a workbook."""
    from warehouse.record import Record
    from warehouse.report.files import write_report
    from warehouse.report.notices import employers_of, write_notices
    from warehouse.report.valuation import Valuation

    layout = layout_of(plan, warehouse)
    record = Record(layout.root)
    valuation = Valuation(record, record.find(plan_id_of(plan, layout), year, version))
    folder = out or layout.root / "reports"
    if notices and employers_of(valuation).is_empty():
        cause = f"{valuation.run.label} sets no contribution rates"
        raise Refusal(Fault("--notices", cause, "Leave it out, or add [amortization] and run again."))
    page, workbook = write_report(valuation, folder)
    terminal.say(
        f"{valuation.policy.plan.name}, {valuation.run.label}: {', '.join(valuation.marks).lower()}."
    )
    terminal.say(f"Report:   {page}")
    terminal.say(f"Workbook: {workbook}")
    if notices:
        written = write_notices(valuation, folder)
        terminal.say(f"Notices:  {written[0].parent} ({counted(len(written), 'employer')})")
