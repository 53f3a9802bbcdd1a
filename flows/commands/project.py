from typing import Annotated

from cyclopts import Parameter

from flows.commands._options import PlanFolder, WarehouseFolder, results_folder


def project(
    plan: PlanFolder,
    /,
    *,
    years: Annotated[int, Parameter(help="The years to project.")] = 30,
    paths: Annotated[int | None, Parameter(help="The number of lognormal paths. Default: 1000.")] = None,
    seed: Annotated[int | None, Parameter(help="The seed of those paths. Default: 0.")] = None,
    returns: Annotated[
        str | None,
        Parameter(
            allow_leading_hyphen=True,
            help="`lognormal`, `assumed`, the plan's own `history`, or a list such as -25%,10% that the "
            "assumed return follows. Default: lognormal where a volatility is known, else assumed.",
        ),
    ] = None,
    compare: Annotated[
        list[str] | None,
        Parameter(
            negative=(),
            help="Another policy, as KEY=VALUE. Join its keys with commas, and add from_year=Y to start it "
            "later. Repeat for more policies.",
        ),
    ] = None,
    group: Annotated[
        list[str] | None, Parameter(negative=(), help="A rate group to project apart. Repeat for more.")
    ] = None,
    all_groups: Annotated[bool, Parameter(negative=(), help="Project every rate group apart.")] = False,
    year: Annotated[int | None, Parameter(help="The valuation to start from. Default: the last.")] = None,
    dask: Annotated[
        str | None, Parameter(help="The address of a Dask scheduler to run the paths on.")
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Project a stored valuation over many markets, and compare funding policies on the same ones."""
    from flows import terminal
    from flows.prefect_faults import revealed
    from flows.prefect_session import prefect_session
    from flows.projection.request import Request
    from flows.projection.summary import show_projection
    from schemas.errors import Fault, Refusal
    from schemas.policy.file import PlanFile
    from warehouse.record import Record

    # All of these can refuse, and none needs Prefect's start-up to do so.
    request = Request(years, paths, seed, returns, tuple(compare or ()), tuple(group or ()), all_groups, year)
    if dask is not None and not dask.strip():
        raise Refusal(Fault("--dask", "the address is blank", "Give the scheduler's, or leave out --dask."))
    record = Record(results_folder(plan, warehouse))
    plan_id = PlanFile.read(plan).first.plan.id
    record.find(plan_id, year)
    with prefect_session(), revealed():
        from flows.projection.prefect_flow import projection_flow

        base, tables, report = projection_flow(plan.absolute(), record.root.absolute(), request, dask)
    show_projection(tables)
    if base == record.find(plan_id):
        terminal.say(f"Report: {record.root / report.name}")
    else:
        terminal.say(f"For the fan charts: pensionflow report {plan} --year {base.year}")
