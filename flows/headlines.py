"""One valuation's main figures: what a Board would ask about."""

from collections.abc import Iterator

import polars as pl

from schemas.formats import percent, short_dollars
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates
from schemas.results.dividends import Dividends
from schemas.results.funding import FundedStatus, SystemReserve
from schemas.results.liabilities import Liabilities
from schemas.results.rates import RateCosts, RateDecisions, ReturnChances
from schemas.table import Tables
from transforms.rates.actual import plan_return

_MOST_GROUPS_LISTED = 10
_DECISIONS = {"none": "none", "automatic": "by the rule", "adopted": "by the Board", "lapsed": "lapsed"}


def headlines(results: Tables) -> dict[str, str]:
    """One valuation's main figures, by label. What the plan does not have is left out."""
    return {label: text for label, text in _figures(results) if text}


def _figures(results: Tables) -> Iterator[tuple[str, str]]:
    if Assets in results:
        assets = results[Assets]
        yield "Market value", short_dollars(_sum(assets, "market_value"))
        yield "Actuarial value", short_dollars(_sum(assets, "actuarial_value"))
        yield "Market return", percent(plan_return(assets, "market").item())
        yield "Smoothed return", percent(plan_return(assets, "smoothed").item())
    if RateDecisions in results:
        yield from _rate_figures(results)
    if Liabilities in results:
        yield "Accrued liability", short_dollars(_sum(results[Liabilities], "accrued_liability"))
        if (results[Liabilities]["origin"] == "rolled_forward").any():
            yield "Liabilities are", "rolled forward"
    if FundedStatus in results:
        status = results[FundedStatus]
        yield "Unfunded liability", short_dollars(_sum(status, "unfunded_liability"))
        if liability := _sum(status, "accrued_liability"):
            yield "Funded ratio", percent(_sum(status, "actuarial_assets") / liability, 1)
    if SystemReserve in results:
        yield "System reserve", short_dollars(_sum(results[SystemReserve], "closing_reserve"))
        yield "Excess interest", short_dollars(_sum(results[SystemReserve], "excess_interest") or None)
    if ContributionRates in results:
        yield from _contribution_figures(results[ContributionRates])
    for dividend in results[Dividends].rows(named=True):
        yield f"Annuity adjustment, {dividend['fund']}", percent(dividend["adjustment"], 1, sign=True)


def _rate_figures(results: Tables) -> Iterator[tuple[str, str]]:
    rate = results[RateDecisions].row(0, named=True)
    yield "Target return", percent(rate["target_return"])
    yield "Recommended return", percent(rate["recommended_rate"])
    yield "Break-even market return", percent(rate["break_even_return"])
    for cost in (
        results[RateCosts].filter(pl.col("proposal") != "before", ~pl.col("with_gain"))[:1].rows(named=True)
    ):
        yield "Cost of the change, of pay", percent(cost["adc_rate_change"], sign=True)
    yield "Cut is free above a return of", percent(rate["free_cut_return"])
    yield "Assumed return", percent(rate["rate_after"])
    for chance in results[ReturnChances].filter(rate_name="rate_after").sort("horizon")["chance"][-1:]:
        yield "Chance of earning it", percent(chance, 0)
    if rate["recommended_rate"] is not None or rate["decision"] != "none":
        yield "Decision", _DECISIONS[rate["decision"]]


def _contribution_figures(rates: pl.DataFrame) -> Iterator[tuple[str, str]]:
    yield "Contribution year", " and ".join(map(str, rates["contribution_year"].unique().sort()))
    yield "Employer contributions", short_dollars(_sum(rates, "contribution_amount"))
    rated = rates.filter(pl.col("contribution_rate").is_not_null())
    if payroll := _sum(rated, "contribution_payroll"):
        label = "Employer rate" if rated.height == 1 else "Employer rate, average"
        yield label, percent(_sum(rated, "contribution_amount") / payroll)
    if 1 < rates.height <= _MOST_GROUPS_LISTED:
        for name, rate, amount in rates.select(
            "rate_group", "contribution_rate", "contribution_amount"
        ).rows():
            yield f"  {name}", percent(rate) or short_dollars(amount)
    elif rated.height > 1:
        ordered = rated["contribution_rate"].sort()
        yield "Lowest to highest", f"{percent(ordered[0], 1)} to {percent(ordered[-1], 1)}"


def _sum(frame: pl.DataFrame, name: str) -> float:
    return float(frame[name].sum())
