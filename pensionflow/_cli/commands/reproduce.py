from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import RecordFolder, plan_id_of
from schemas.errors import reject
from schemas.findings import Finding
from schemas.formats import counted
from warehouse.layout import Layout


def reproduce(
    plan: RecordFolder,
    /,
    *,
    year: Annotated[int | None, Parameter(help="The year. Default: every year.")] = None,
    version: Annotated[
        int | None, Parameter(help="The version, of that year or the last. Default: the current one.")
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Check that the record is untouched, compute it again from its stored inputs, and compare."""
    from flows.audit.reproduction import record_errors, reproduce_run
    from warehouse import audit, receipt
    from warehouse.manifest import code_version
    from warehouse.provenance import missed_corrections
    from warehouse.query import file_warnings
    from warehouse.record import Record

    layout = Layout.of_plan(plan, warehouse)
    record, plan_id = Record(layout.root), plan_id_of(plan, layout)
    asked = record.find(plan_id, year, version)
    whole = year is None and version is None
    reject(record_errors(record, plan_id, None if whole else asked))
    terminal.say("Every stored file is as it was recorded.")
    for lost in audit.given_up(record, plan_id):
        terminal.warn(Finding.of("command/rebuilt-after-a-loss", lost=lost))
    errors: list[Finding] = []
    for when in sorted({run.year for run in record.runs(plan_id)}) if whole else [asked.year]:
        run = record.find(plan_id, when, version)
        found = reproduce_run(record, run)
        same = f"reproduced, {counted(found.rows, 'row')} in {counted(found.tables, 'table')}"
        terminal.say(f"{run.label}: {'DIFFERS' if found.differences else same} ({run.run_id})")
        for note in found.notes:
            terminal.say(f"  Note: {note}.")
        if found.differences:
            errors.append(
                Finding.of(
                    "command/not-reproduced",
                    run.label,
                    differences=found.differences,
                    same_code=run.code_version == code_version(),
                    recorded_by=run.code_version,
                    release=code_version(),
                    corrections=[correction.description for correction in missed_corrections(run)],
                )
            )
    if layout.database.exists():
        for warning in file_warnings(layout):
            terminal.warn(warning)
        if (published := receipt.read(layout)) and receipt.is_damaged(layout, published):
            terminal.warn(Finding.of("command/warehouse-damaged", file=layout.database))
    reject(errors)
