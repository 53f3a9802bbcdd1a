"""One valuation's main figures: what a Board would ask about."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.formats import percent, rounded, set_rate, short_dollars
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates
from schemas.results.dividends import Dividends
from schemas.results.estimates import RetireeEstimates
from schemas.results.funding import FundedStatus, SystemReserve
from schemas.results.liabilities import Liabilities
from schemas.results.rates import RateCosts, RateDecisions, ReturnChances
from schemas.table import Tables
from transforms.assumed_return.actual import plan_return

ASSETS_COUNTED = "Assets held against it"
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
    if FundedStatus in results:
        status = results[FundedStatus]
        counted = _sum(status, "actuarial_assets")
        if Assets not in results or abs(counted - _sum(results[Assets], "actuarial_value")) >= 0.5:
            yield ASSETS_COUNTED, short_dollars(counted)
        yield "Unfunded liability", short_dollars(_sum(status, "unfunded_liability"))
        if liability := _sum(status, "accrued_liability"):
            yield "Funded ratio", percent(counted / liability, 1)
    if RetireeEstimates in results:
        yield "Retirees are", "valued"
        yield "Other members are", "rolled forward"
    elif (results[Liabilities]["origin"] == "rolled_forward").any():
        yield "Liabilities are", "rolled forward"
    if SystemReserve in results:
        yield "System reserve", short_dollars(_sum(results[SystemReserve], "closing_reserve"))
        yield "Excess interest", short_dollars(_sum(results[SystemReserve], "excess_interest") or None)
    if ContributionRates in results:
        yield from _contribution_figures(results[ContributionRates])
    for dividend in results[Dividends].rows(named=True):
        yield f"Annuity adjustment, {dividend['fund']}", set_rate(dividend["adjustment"], 1, sign=True)


def _rate_figures(results: Tables) -> Iterator[tuple[str, str]]:
    rate = results[RateDecisions].row(0, named=True)
    yield "Target return", percent(rate["target_return"])
    yield "Recommended return", set_rate(rate["recommended_rate"])
    yield "Break-even market return", percent(rate["break_even_return"])
    yield "Cost of the change, of pay", percent(_cost_of_change(results[RateCosts], rate), sign=True)
    yield "Cut is free above a return of", percent(rate["free_cut_return"])
    yield "Assumed return", set_rate(rate["rate_after"])
    for chance in results[ReturnChances].filter(rate_name="rate_after").sort("horizon")["chance"][-1:]:
        yield "Chance of earning it", percent(chance, 0)
    if rate["recommended_rate"] is not None or rate["decision"] != "none":
        yield "Decision", _DECISIONS[rate["decision"]]


def _cost_of_change(costs: pl.DataFrame, rate: dict[str, Any]) -> float | None:
    """As in the report: the change that was made, or else the one recommended, with the assets as valued."""
    made = rate["rate_after"] != rate["rate_before"]
    new = rate["rate_after" if made else "recommended_rate"]
    adc = dict(costs.sort("with_gain").select("assumed_return", "adc_rate").rows())
    if new == rate["rate_before"] or adc.get(new) is None:
        return None
    return rounded(adc[new], 4) - rounded(adc[rate["rate_before"]], 4)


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
