"""Moving liabilities to another discount rate without a census."""

import polars as pl

from schemas.policy.rates import Sensitivities

POINT = 0.01
MISSING = "Add [sensitivities] to plan.toml, with accrued_liability and normal_cost."


def rate_factor(sensitivity: pl.Expr | float, old: pl.Expr | float, new: pl.Expr | float) -> pl.Expr:
    """(1 + sensitivity)^((old − new) / one point). Two moves in turn come to the same as one."""
    return (pl.lit(1.0) + sensitivity) ** ((pl.lit(0.0) + old - new) / POINT)


def at_rate(
    liabilities: pl.DataFrame, stated: Sensitivities, old: pl.Expr | float, new: pl.Expr | float
) -> pl.DataFrame:
    """Liabilities valued at `old`, moved to `new`. Either rate may be a column, and so differ by path."""
    return moved(
        liabilities,
        rate_factor(stated.accrued_liability, old, new),
        rate_factor(stated.normal_cost, old, new),
    )


def moved(liabilities: pl.DataFrame, liability_factor: pl.Expr, cost_factor: pl.Expr) -> pl.DataFrame:
    """Scale the accrued liability and the normal cost. The PVFB's future normal costs move as this year's."""
    accrued = pl.col("accrued_liability")
    columns = [accrued * liability_factor, pl.col("normal_cost") * cost_factor]
    if "present_value_of_benefits" in liabilities.columns:
        future_costs = pl.col("present_value_of_benefits") - accrued
        columns.append(future_costs * cost_factor + accrued * liability_factor)
    return liabilities.with_columns(columns)
