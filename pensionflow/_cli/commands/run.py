from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli.commands._options import (
    Again,
    Format,
    PlanFolder,
    Scheduled,
    WarehouseFolder,
    opened,
    results_folder,
)


def run(
    plan: PlanFolder,
    /,
    *,
    year: Annotated[
        int | None, Parameter(help="The last year to value. Default: the last with inputs.")
    ] = None,
    again: Again = False,
    scheduled: Scheduled = False,
    format: Format = "text",
    warehouse: WarehouseFolder = None,
) -> None:
    """Value each year that is not up to date, and publish the results."""
    from flows.launch import run_as_scheduled
    from pensionflow._cli.outcomes import RunOutcome, run_and_show

    def work() -> RunOutcome:
        folder = opened(plan, warehouse)
        if scheduled:
            return run_as_scheduled("year-end", plan, folder.warehouse, year, again=again)
        return folder.run(year, again=again)._outcome

    run_and_show(work, results_folder(plan, warehouse), format)
