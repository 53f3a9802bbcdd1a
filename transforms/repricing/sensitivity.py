"""Moving liabilities to another discount rate without a census."""

import polars as pl

from schemas.policy.rates import Sensitivities
from schemas.results.liabilities import LiabilitySensitivities
from schemas.table import Tables
from transforms.decimals import exact, share

POINT = 0.01
TYPICAL = Sensitivities.model_construct(accrued_liability=0.12, normal_cost=0.20)
"""For estimates and previews alone, and always with a warning. No final figure rests on it."""


def rate_factor(sensitivity: pl.Expr | float, old: pl.Expr | float, new: pl.Expr | float) -> pl.Expr:
    """(1 + sensitivity)^((old − new) / one point). Two moves in turn come to the same as one."""
    return (pl.lit(1.0) + sensitivity) ** ((pl.lit(0.0) + old - new) / POINT)


def at_rate(
    liabilities: pl.DataFrame, stated: Sensitivities, old: pl.Expr | float, new: pl.Expr | float
) -> pl.DataFrame:
    """Liabilities valued at `old`, moved to `new`. Either rate may be a column, and so differ by path."""
    factors = (rate_factor(each, old, new) for each in (stated.accrued_liability, stated.normal_cost))
    return moved(liabilities, *factors)


def moved(liabilities: pl.DataFrame, liability_factor: pl.Expr, cost_factor: pl.Expr) -> pl.DataFrame:
    """Scale the accrued liability and the normal cost. The PVFB's future normal costs move as this year's."""
    accrued = pl.col("accrued_liability")
    columns = [accrued * liability_factor, pl.col("normal_cost") * cost_factor]
    if "present_value_of_benefits" in liabilities.columns:
        future_costs = pl.col("present_value_of_benefits") - accrued
        columns.append(future_costs * cost_factor + accrued * liability_factor)
    return liabilities.with_columns(columns)


def with_sensitivities(accounts: pl.DataFrame, valued: Tables, stated: Sensitivities | None) -> pl.DataFrame:
    """Add `liability_sensitivity` and `cost_sensitivity` to a valuation's liabilities.

    They are those of its census, one point lower, else the stated ones, else null.
    """
    lower = (
        valued[LiabilitySensitivities]
        .filter(exact(pl.col("shift") + POINT) == 0)
        .select("rate_group", "account", lower_liability="accrued_liability", lower_cost="normal_cost")
    )

    def sensitivity(name: str, measured: str) -> pl.Expr:
        rise = share(pl.col(measured), pl.col(name)) - 1
        nothing = pl.when(pl.col(name) == 0).then(0.0)
        return pl.coalesce(rise, pl.lit(stated and getattr(stated, name), pl.Float64), nothing)

    return accounts.join(lower, on=["rate_group", "account"], how="left", maintain_order="left").with_columns(
        liability_sensitivity=sensitivity("accrued_liability", "lower_liability"),
        cost_sensitivity=sensitivity("normal_cost", "lower_cost"),
    )
