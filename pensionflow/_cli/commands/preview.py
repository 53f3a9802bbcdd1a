from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli.commands._options import PlanFolder, WarehouseFolder, opened


def preview(
    plan: PlanFolder,
    /,
    *,
    settings: Annotated[
        list[str] | None,
        Parameter(
            name="--set",
            negative=(),
            json_list=False,
            help="KEY=VALUE: a dotted key of plan.toml. Give it again for another. "
            "assumptions.assumed_return is taken as the Board's decision for the year shown.",
        ),
    ] = None,
    market_return: Annotated[
        list[str] | None,
        Parameter(
            negative=(),
            json_list=False,
            allow_leading_hyphen=True,
            help="The return at which the year's market ends, or a list such as -5%,0%,11%.",
        ),
    ] = None,
    year: Annotated[
        int | None, Parameter(help="The valuation to show. Default: the last with inputs.")
    ] = None,
    from_year: Annotated[
        int | None,
        Parameter(help="The first valuation with these settings, as for an amendment. Default: all years."),
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Show the plan as it stands, and any what-if beside it. Nothing is recorded."""
    from pensionflow._cli.summaries.preview import show_preview
    from schemas.policy.assignments import read_settings

    result = opened(plan, warehouse).preview(
        read_settings(settings or (), "--set"),
        market_return=market_return or (),
        year=year,
        from_year=from_year,
    )
    show_preview(result._preview)
