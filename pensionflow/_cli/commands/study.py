from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from pensionflow._cli.commands._options import PlanFolder, WarehouseFolder, opened

study = App(name="study", help="Run a periodic study, and record it beside a valuation.", version_flags=())


def _repeated(help: str) -> Parameter:
    return Parameter(negative=(), help=f"{help} Repeat for more.")


@study.command
def experience(
    plan: PlanFolder,
    /,
    *,
    from_year: Annotated[
        int | None, Parameter(help="The first year to study. It needs the census of the year before.")
    ] = None,
    to_year: Annotated[int | None, Parameter(help="The last year to study.")] = None,
    exclude_year: Annotated[list[int] | None, _repeated("A year to leave out.")] = None,
    exclude_employer: Annotated[list[str] | None, _repeated("An employer to leave out.")] = None,
    exclude_rate_group: Annotated[list[str] | None, _repeated("A rate group to leave out.")] = None,
    exclude_tier: Annotated[list[str] | None, _repeated("A tier to leave out.")] = None,
    set: Annotated[
        list[str] | None,
        _repeated("Any key of `[experience]` as KEY=VALUE, such as periods.retirement.from_year=2023."),
    ] = None,
    year: Annotated[
        int | None,
        Parameter(help="The valuation whose assumptions are tested. Default: the last with a census."),
    ] = None,
    out: Annotated[
        Path | None,
        Parameter(help="The folder to write to. Default: a new one under studies/ in the results folder."),
    ] = None,
    warehouse: WarehouseFolder = None,
) -> None:
    """Set the censuses' experience against the assumptions, propose changes, and price them."""
    from pensionflow._cli.progress import showing_progress
    from pensionflow._cli.summaries.experience import show_study
    from schemas.policy.assignments import read_settings

    settings = read_settings(set or (), "--set")
    with showing_progress():
        result = opened(plan, warehouse).study_experience(
            settings,
            year=year,
            from_year=from_year,
            to_year=to_year,
            exclude_years=exclude_year or (),
            exclude_employers=exclude_employer or (),
            exclude_rate_groups=exclude_rate_group or (),
            exclude_tiers=exclude_tier or (),
            out=out,
        )
    show_study(result)
