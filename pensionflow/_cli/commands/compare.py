from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from pensionflow._cli.commands._options import PlanFolder, WarehouseFolder, results_folder
from schemas.errors import Refusal


def compare(
    plan: PlanFolder,
    /,
    *,
    settings: Annotated[
        list[str] | None,
        Parameter(
            name="--set",
            negative=(),
            json_list=False,
            help="KEY=VALUE: compare as if plan.toml had this dotted key. Give it again for another.",
        ),
    ] = None,
    year: Annotated[
        int | None, Parameter(help="The valuation year. Default: the last with published figures.")
    ] = None,
    out: Annotated[Path | None, Parameter(help="Also write the working paper to this .xlsx file.")] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Set the plan beside another actuary's valuation, and explain the gap. Nothing is recorded."""
    from flows.plan.folder import PlanFolder as Files
    from flows.replication.comparison import compare as compare_plan
    from flows.replication.working_paper import write_working_paper
    from pensionflow._cli.summaries.comparison import show_comparison
    from schemas.policy.assignments import read_settings
    from warehouse.record import Record
    from warehouse.report.files import make_folder

    if out and (out.suffix.lower() != ".xlsx" or out.is_dir()):
        raise Refusal.of("command/not-a-workbook-name", "--out", value=str(out))
    record = Record(results_folder(plan, warehouse))
    found = compare_plan(Files(plan), record, read_settings(settings or (), "--set"), year)
    show_comparison(found)
    if out:
        make_folder(record, out.parent)
        lives = write_working_paper(out, found)
        terminal.say(f"Working paper: {out}")
        if lives:
            terminal.say(f"Test lives, which hold members' data: {lives}")
    terminal.say("Nothing was recorded.")
