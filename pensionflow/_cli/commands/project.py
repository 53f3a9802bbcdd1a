from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli.commands._options import PlanFolder, WarehouseFolder, opened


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
        list[str] | None,
        Parameter(negative=(), help="A rate group whose own figures are kept. Repeat for more."),
    ] = None,
    all_groups: Annotated[bool, Parameter(negative=(), help="Keep every rate group's own figures.")] = False,
    year: Annotated[int | None, Parameter(help="The valuation to start from. Default: the last.")] = None,
    dask: Annotated[
        str | None, Parameter(help="The address of a Dask scheduler to run the paths on.")
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Project a stored valuation over many markets, and compare funding policies on the same ones."""
    from pensionflow._cli import terminal
    from pensionflow._cli.progress import showing_progress
    from pensionflow._cli.summaries.projection import show_projection

    with showing_progress():
        result = opened(plan, warehouse).project(
            years,
            paths=paths,
            seed=seed,
            returns=returns,
            compare=compare or (),
            groups=group or (),
            all_groups=all_groups,
            year=year,
            dask=dask,
        )
    show_projection(result._tables)
    terminal.show_version_warnings(result._version_warnings)
    if result.report:
        terminal.say(f"Report: {result.report}")
    else:
        terminal.say(f"For the fan charts: pensionflow report {plan} --year {result.base.year}")
