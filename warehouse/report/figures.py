"""Whole-plan figures that several exhibits quote, so that all of them quote the same."""

from typing import Any

import polars as pl

from schemas.inputs.assets import Returns
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus, SystemReserve
from schemas.results.rates import RateDecisions
from warehouse.report.comparisons import is_nothing, signed
from warehouse.report.forms import MONEY, YEAR
from warehouse.report.valuation import Valuation

FEW = 12
"""Up to this many rate groups are each shown on the page. More are summed, and listed in the workbook."""

RATE_PARTS = ("normal_cost_rate", "amortization_rate", "other_rate", "adc_rate", "contribution_rate")


_BEYOND_PARTS = (
    pl.col("adc_rate") - pl.col("normal_cost_rate") - pl.col("amortization_rate") - pl.col("other_rate")
)
FLOOR = pl.when((_BEYOND_PARTS.abs() >= 5e-5).any()).then(_BEYOND_PARTS)
"""What the ADC has beyond its three parts, since no employer's goes below zero. Null if nothing."""
OTHER_COSTS = pl.when(pl.col("other_rate").sum() > 0).then("other_rate")


def share(part: pl.Expr | str, whole: pl.Expr | str) -> pl.Expr:
    over, under = (pl.col(side) if isinstance(side, str) else side for side in (part, whole))
    return pl.when(under > 0).then(over / under)


def total(name: str) -> pl.Expr:
    """The sum, or null if any row's figure is unknown: a part must not pass for the whole."""
    return pl.when(pl.col(name).is_not_null().all()).then(pl.col(name).sum()).alias(name)


def totals(frame: pl.DataFrame, *names: str) -> dict[str, Any]:
    return frame.select(map(total, names)).row(0, named=True)


def weighted(name: str, weight: pl.Expr) -> pl.Expr:
    value = pl.col(name)
    return share((value * weight).sum(), weight.filter(value.is_not_null()).sum()).alias(name)


def of_year(frame: pl.DataFrame, year: int) -> dict[str, Any]:
    """A year's row of a table by year. Every figure is None if it has no such row."""
    return next(frame.filter(pl.col("year") == year).iter_rows(named=True), dict.fromkeys(frame.columns))


def decided(valuation: Valuation) -> dict[str, Any]:
    return valuation[RateDecisions].row(0, named=True)


def newest(returns: pl.DataFrame) -> pl.DataFrame:
    """Each fund's latest row. One with no date is final."""
    return returns.sort("as_of", nulls_last=True).unique("fund", keep="last")


def is_smoothed(valuation: Valuation) -> bool:
    """Whether any year's actuarial value has differed from market."""
    funds = valuation.history(Assets)
    return any(
        ((funds[f"actuarial_{name}"] - funds[f"market_{name}"]).abs() >= 0.5).any()
        for name in ("value", "value_start")
    )


def returns_by_year(valuation: Valuation) -> pl.DataFrame:
    """The funds together: each one's return is weighted by what it had invested."""
    half_flow = (
        pl.col("contributions") - pl.col("benefits") - pl.col("expenses") + pl.col("other_changes")
    ) / 2
    half_flow += pl.col("timing_adjustment")
    # Expenses that come off the smoothed return are no part of its flow.
    charged = pl.when("net_of_expenses").then(pl.col("expenses") / 2).otherwise(0.0)
    smoothed = (
        valuation.history(Assets)
        .group_by("year")
        .agg(
            weighted("market_return", pl.col("market_value_start") + half_flow),
            weighted("smoothed_return", pl.col("actuarial_value_start") + half_flow + charged),
            pl.col("market_value", "actuarial_value", "deferred_gain").sum(),
        )
    )
    if not is_smoothed(valuation):
        smoothed = smoothed.with_columns(smoothed_return=pl.lit(None, pl.Float64))
    given = [
        one[Returns].sort("as_of", nulls_last=True).tail(1).select("year", "market_return", "smoothed_return")
        for one in valuation.lineage
        if Assets not in one
    ]
    rates = valuation.history(RateDecisions).select("year", assumed_return="rate_before")
    return pl.concat([smoothed, *given], how="diagonal").join(rates, on="year", how="left").sort("year")


def funding(status: pl.DataFrame, by: str) -> pl.DataFrame:
    amounts = ("accrued_liability", "actuarial_assets", "market_assets", "unfunded_liability")
    return (
        status.group_by(by)
        .agg(map(total, amounts))
        .with_columns(
            funded_ratio=share("actuarial_assets", "accrued_liability"),
            market_ratio=share("market_assets", "accrued_liability"),
        )
        .sort(by)
    )


def funding_by_year(valuation: Valuation) -> pl.DataFrame:
    return funding(valuation.history(FundedStatus), "year")


def assets_counted(valuation: Valuation) -> str:
    """Why the funded ratio's assets are not the funds', where they are not."""
    if FundedStatus not in valuation or Assets not in valuation:
        return ""
    if SystemReserve in valuation:
        reserve = valuation[SystemReserve]["closing_reserve"].sum()
        left_out = signed(float(reserve), "a reserve of {}", "a deficit of {} in the system's reserve")
        return f"Funded status counts only employers' accounts, and leaves out {left_out}."
    counted, held = (
        valuation[FundedStatus]["actuarial_assets"].sum(),
        valuation[Assets]["actuarial_value"].sum(),
    )
    if is_nothing(float(counted) - float(held)):
        return ""
    return (
        f"Funded status counts the rate groups' own assets of {MONEY(counted)}, not the funds' {MONEY(held)}."
    )


def rates_by_year(valuation: Valuation) -> pl.DataFrame:
    """Rates are weighted by payroll, over the groups that are billed a rate. Dollars are over all groups."""
    rated = pl.col("contribution_rate").is_not_null()
    return (
        valuation.history(ContributionRates)
        .group_by("year")
        .agg(
            *(weighted(name, pl.col("contribution_payroll") * rated) for name in RATE_PARTS),
            pl.col("contribution_amount", "adc_amount", "contribution_payroll").sum(),
            pl.col("contribution_year").max(),
            first_paid=pl.col("contribution_year").min(),
            rated=rated.sum(),
            billed_in_dollars=pl.col("contribution_amount").filter(~rated).sum(),
        )
        .sort("year")
    )


def paid_in(rates: dict[str, Any]) -> str:
    """The contribution year of a row of `rates_by_year`: two years, where classes differ in their lag."""
    return " and ".join(map(YEAR, dict.fromkeys([rates["first_paid"], rates["contribution_year"]])))
