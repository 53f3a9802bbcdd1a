"""A projection, recorded beside the valuation that it started from."""

from typing import Any

from schemas.results.record import Study
from schemas.table import column

CURRENT_POLICY = "current"
MARKETS = ("lognormal", "assumed", "given")
RISKS = (
    "funded_below",
    "rate_rise_above",
    "assets_run_out",
    "reserve_deficit",
    "negative_dividend",
    "dividends_run_out",
)


def _policy() -> Any:
    return column("`current` for plan.toml as it stands, else the settings that were compared.", key=True)


def _rate_group() -> Any:
    return column("The rate group; null for the whole plan.", key=True, optional=True)


def _annuity_fund() -> Any:
    return column("The annuity fund, for a measure of dividends; else null.", key=True, optional=True)


def _path() -> Any:
    return column("The market path, from 1. Every policy meets the same paths.", "count", key=True)


def _projection_year() -> Any:
    return column("The year of the projected valuation. The first is the base run's own.", "year", key=True)


class Projections(Study, table="projections"):
    """Each policy of each projection, and the markets that it met."""

    policy: str = _policy()
    position: int = column("1 for the current policy, then the others as they were given.", "count")
    years: int = column("The years projected.", "years")
    paths: int = column("The number of market paths.", "count")
    returns: str = column("`lognormal`, the `assumed` return, or a `given` list.", isin=MARKETS)
    seed: int = column("The seed of lognormal paths.", "count", optional=True)
    geometric_return: float = column("The compound return of lognormal paths.", "rate", optional=True)
    volatility: float = column("The standard deviation of their yearly return.", "rate", optional=True)
    resolved_policies: str = column("JSON: the whole policy, under each year in which it changes.")


class ProjectionNotes(Study, table="projection_notes"):
    """What a projection assumed or left out. Show these beside its figures."""

    line: int = column("The order of the notes.", "count", key=True)
    message: str = column("The note, in plain words.")
    code: str = column("Its stable code. Null before release 0.3.", optional=True)
    parameters: str = column("JSON: the figures and names in its message.", optional=True)


class ProjectionPaths(Study, table="projection_paths"):
    """Each projected valuation on each path."""

    policy: str = _policy()
    rate_group: str = _rate_group()
    path: int = _path()
    projection_year: int = _projection_year()
    market_return: float = column("The year's return on market value.", "rate", optional=True)
    assumed_return: float = column("The assumed return after the year's decision.", "rate")
    market_value: float = column("Market value of assets, with any system reserve.", "dollars")
    actuarial_value: float = column("Actuarial value of assets.", "dollars")
    accrued_liability: float = column("The accrued liability.", "dollars", optional=True)
    unfunded_liability: float = column("Accrued liability less actuarial value.", "dollars", optional=True)
    funded_ratio: float = column("Actuarial value over accrued liability.", "ratio", optional=True)
    payroll: float = column("The payroll expected in the contribution year.", "dollars", optional=True)
    contribution_rate: float = column(
        "The employers' rate that this valuation sets. The whole plan's is all dollars over all payroll.",
        "rate",
        optional=True,
    )
    contribution_amount: float = column("What that rate is expected to bring.", "dollars", optional=True)
    loss: float = column(
        "Unfunded liability beyond what last year's layers expected; negative for a gain.",
        "dollars",
        optional=True,
    )
    shortfall: float = column(
        "What employers paid beyond their rate, because a fund or an account ran out.",
        "dollars",
        optional=True,
    )
    system_reserve: float = column(
        "Where accounts earn regular interest: the funds less their accounts.", "dollars", optional=True
    )
    reserve_deficit: float = column(
        "The deficits of those funds whose reserve is negative, added up.", "dollars", optional=True
    )


class ProjectionDividends(Study, table="projection_dividends"):
    """Each annuity fund's projected adjustment on each path."""

    policy: str = _policy()
    fund: str = column("The annuity fund.", key=True)
    path: int = _path()
    projection_year: int = _projection_year()
    fund_balance: float = column("The annuitants' assets.", "dollars")
    reserve: float = column("The value of the annuities at the hurdle rate.", "dollars")
    average_adjustment: float = column("The change in all annuities together, within the floor.", "rate")
    dividend_liability: float = column("The value of all dividends, after this.", "dollars", optional=True)
    risk_measure: float = column("Dividend liability over fund balance.", "ratio", optional=True)
    shortfall: float = column(
        "The deficit that is left when every annuity is at its floor. Above 0, dividends have run out.",
        "dollars",
        optional=True,
    )


class ProjectionPercentiles(Study, table="projection_percentiles"):
    """Each measure's spread over the paths, year by year."""

    policy: str = _policy()
    rate_group: str = _rate_group()
    fund: str = _annuity_fund()
    measure: str = column(
        "A column of `projection_paths` (`funded_ratio`, `contribution_rate`, `contribution_amount`, "
        "`unfunded_liability`, `assumed_return`, `market_return`, `market_value`) or of "
        "`projection_dividends` (`average_adjustment`, `risk_measure`). The figures are in its unit.",
        key=True,
    )
    projection_year: int = _projection_year()
    mean: float = column("The mean over the paths.", "number")
    p5: float = column("The 5th percentile.", "number")
    p25: float = column("The 25th percentile.", "number")
    p50: float = column("The median.", "number")
    p75: float = column("The 75th percentile.", "number")
    p95: float = column("The 95th percentile.", "number")


class ProjectionRisks(Study, table="projection_risks"):
    """The share of paths on which each risk comes about."""

    policy: str = _policy()
    rate_group: str = _rate_group()
    fund: str = _annuity_fund()
    risk: str = column(f"One of {', '.join(f'`{risk}`' for risk in RISKS)}.", key=True, isin=RISKS)
    threshold: float = column("The funded ratio, or the rise in one year.", "ratio", key=True, optional=True)
    description: str = column("The risk, in plain words.")
    chance: float = column("The share of paths on which it happens in any projected year.", "ratio")
    chance_in_last_year: float = column("The share on which it happens in the last year.", "ratio")
