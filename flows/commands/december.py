from typing import Annotated

from cyclopts import Parameter

from flows.commands._options import PlanFolder, WarehouseFolder, results_folder


def december(
    plan: PlanFolder,
    /,
    *,
    year: Annotated[
        int | None, Parameter(help="The valuation to check. Default: the last that is recorded.")
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Compare the newest market value with the latest version's, and re-run if that is called for."""
    from flows import plan_folder
    from flows.december import show_check, version_to_check
    from flows.prefect_session import prefect_session
    from warehouse.record import Record

    # These can refuse, and need no Prefect to do so.
    folder, record = plan_folder.PlanFolder(plan), Record(results_folder(plan, warehouse))
    checked = record.find(folder.plan.id).year if year is None else year
    version_to_check(folder, record, checked)
    with prefect_session():
        from flows.prefect_flows import december_flow

        check = december_flow(plan.absolute(), record.root.absolute(), checked)
    show_check(record, check)
