from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import WarehouseFolder
from pensionflow._cli.commands._record import PlanId, RecordFolder, plan_id_of
from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.formats import counted
from warehouse.layout import Layout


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
    gasb: Annotated[
        bool,
        Parameter(help="Also write each employer's GASB 68 package, as a page and a workbook.", negative=""),
    ] = False,
    plan_id: PlanId = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Write the Board report as one HTML file, and its exhibits as a workbook.

    The year's latest experience study, if it has one, is written again too.
    """
    from flows.reporting import version_warnings
    from flows.reporting.issuer import issuer_of
    from schemas.results.gasb import GasbEmployers
    from schemas.results.rates import BuildingBlocks
    from warehouse.record import Record
    from warehouse.report import commentary
    from warehouse.report.files import write_report
    from warehouse.report.notices import employers_of, write_notices
    from warehouse.report.packages.files import write_packages
    from warehouse.report.study import latest_study, write_study
    from warehouse.report.valuation import Valuation

    layout = Layout.of_plan(plan, warehouse)
    record = Record(layout.root)
    run = record.find(plan_id_of(plan, layout, plan_id), year, version)
    found = version_warnings.of_runs(record, [run], plan)
    valuation = Valuation(record, run, found, issuer_of(plan, run))
    folder = out or layout.root / "reports"
    if notices and employers_of(valuation).is_empty():
        raise Refusal.of("command/no-rates-for-notices", "--notices", version=valuation.run.label)
    if gasb and GasbEmployers not in valuation:
        raise Refusal.of(
            "command/no-gasb-figures",
            "--gasb",
            version=valuation.run.label,
            has_gasb=bool(valuation.policy.gasb),
        )
    page, workbook = write_report(valuation, folder)
    terminal.say(
        f"{valuation.policy.plan.name}, {valuation.run.label}: {', '.join(valuation.status_labels).lower()}."
    )
    terminal.show_version_warnings(found)
    if valuation.issuer.problem:
        terminal.warn(valuation.issuer.problem)
    for warning in commentary.warnings(valuation):
        terminal.warn(warning)
    terminal.say(f"Report:   {page}")
    terminal.say(f"Workbook: {workbook}")
    if fingerprint := commentary.fingerprint(valuation):
        terminal.say(f"The commentary's fingerprint is {fingerprint}.")
    if (study := latest_study(record, run.plan_id, run.year)) and study.year == run.year:
        page, workbook = write_study(
            record, study, folder, valuation.issuer, found if study.run_id == run.run_id else None
        )
        terminal.say(f"Experience study: {page}")
        terminal.say(f"Its workbook:     {workbook}")
    if notices:
        written = write_notices(valuation, folder)
        terminal.say(f"Notices:  {written[0].parent} ({counted(len(written), 'employer')})")
    if gasb:
        written = write_packages(valuation, folder)
        terminal.say(f"GASB 68:  {written[0].parent} ({counted(len(written), 'package')})")
        if lacking := valuation[GasbEmployers]["pension_expense"].null_count():
            terminal.warn(Finding.of("command/no-pension-expense", shares=lacking))
        if BuildingBlocks not in valuation:
            terminal.warn(Finding.of("gasb/no-asset-classes"))
