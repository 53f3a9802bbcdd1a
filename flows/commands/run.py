from typing import Annotated

from cyclopts import Parameter

from flows.commands._options import PlanFolder, WarehouseFolder, results_folder


def run(
    plan: PlanFolder,
    /,
    *,
    year: Annotated[
        int | None, Parameter(help="The last year to value. Default: the last with inputs.")
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Value each year that is not up to date, and publish the results."""
    from flows.prefect_session import prefect_session
    from flows.summary import show_outcome
    from schemas.policy.file import PlanFile
    from warehouse.record import Record

    # Both can refuse, and neither needs Prefect's start-up to do so.
    PlanFile.read(plan)
    record = Record(results_folder(plan, warehouse))
    with prefect_session():
        from flows.prefect_flows import year_end_flow

        outcome = year_end_flow(plan.absolute(), record.root.absolute(), year)
    show_outcome(record, outcome)
