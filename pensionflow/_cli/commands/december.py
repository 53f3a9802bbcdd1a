from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli.commands._options import (
    Format,
    PlanFolder,
    Scheduled,
    WarehouseFolder,
    opened,
    results_folder,
)


def december(
    plan: PlanFolder,
    /,
    *,
    year: Annotated[
        int | None, Parameter(help="The valuation to check. Default: the last with inputs.")
    ] = None,
    scheduled: Scheduled = False,
    format: Format = "text",
    warehouse: WarehouseFolder = None,
) -> None:
    """Compare the newest market value with the latest version's, and re-run if that is called for."""
    from flows.launch import run_as_scheduled
    from pensionflow._cli.outcomes import RunOutcome, run_and_show

    def work() -> RunOutcome:
        folder = opened(plan, warehouse)
        if scheduled:
            return run_as_scheduled("december", plan, folder.warehouse, year)
        return folder.december(year)._check

    run_and_show(work, results_folder(plan, warehouse), format)
