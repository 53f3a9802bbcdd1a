"""What several exhibits take from the result tables in the same way."""

from typing import Any

import polars as pl

from schemas.results.assets import Assets
from schemas.results.funding import FundedStatus, SystemReserve
from schemas.results.rates import RateDecisions
from schemas.results.summary import PlanFunding, PlanReturns
from warehouse.derived.sums import total
from warehouse.report.comparisons import is_nothing, signed
from warehouse.report.forms import MONEY, YEAR
from warehouse.report.history import by_year
from warehouse.report.valuation import Valuation

FEW = 12
"""Up to this many rate groups are each shown on the page. More are summed, and listed in the workbook."""

_BEYOND_PARTS = (
    pl.col("adc_rate") - pl.col("normal_cost_rate") - pl.col("amortization_rate") - pl.col("other_rate")
)
FLOOR = pl.when((_BEYOND_PARTS.abs() >= 5e-5).any()).then(_BEYOND_PARTS)
"""What the ADC has beyond its three parts, since no employer's goes below zero. Null if nothing."""
OTHER_COSTS = pl.when(pl.col("other_rate").sum() > 0).then("other_rate")


def totals(frame: pl.DataFrame, *names: str) -> dict[str, Any]:
    return frame.select(map(total, names)).row(0, named=True)


def of_year(frame: pl.DataFrame, year: int) -> dict[str, Any]:
    """A year's row of a table by year. Every figure is None if it has no such row."""
    return next(frame.filter(pl.col("year") == year).iter_rows(named=True), dict.fromkeys(frame.columns))


def decided(valuation: Valuation) -> dict[str, Any]:
    return valuation[RateDecisions].row(0, named=True)


def is_smoothed(valuation: Valuation) -> bool:
    """Whether any year's actuarial value has differed from market."""
    funds = valuation.history(Assets)
    return any(
        ((funds[f"actuarial_{name}"] - funds[f"market_{name}"]).abs() >= 0.5).any()
        for name in ("value", "value_start")
    )


def returns_by_year(valuation: Valuation) -> pl.DataFrame:
    """Without smoothing, the return on actuarial value would only repeat the market's."""
    repeats = (
        pl.col("actuarial_value").is_not_null() & pl.col("source").is_null() & (not is_smoothed(valuation))
    )
    return by_year(valuation, PlanReturns).with_columns(pl.when(~repeats).then("smoothed_return"))


def assets_counted(valuation: Valuation) -> str:
    """Why the funded ratio's assets are not the funds', where they are not."""
    if FundedStatus not in valuation or Assets not in valuation:
        return ""
    if SystemReserve in valuation:
        reserve = valuation.row(PlanReturns)["system_reserve"]
        left_out = signed(reserve, "a reserve of {}", "a deficit of {} in the system's reserve")
        return f"Funded status counts only employers' accounts, and leaves out {left_out}."
    counted = valuation.row(PlanFunding)["actuarial_assets"]
    held = valuation.row(PlanReturns)["actuarial_value"]
    if is_nothing(counted - held):
        return ""
    return (
        f"Funded status counts the rate groups' own assets of {MONEY(counted)}, not the funds' {MONEY(held)}."
    )


def paid_in(rates: dict[str, Any]) -> str:
    """The contribution year of a row of `plan_contributions`: two, where classes differ in their lag."""
    return " and ".join(map(YEAR, sorted({rates["first_contribution_year"], rates["contribution_year"]})))
