"""A liability's roll through one year in which every assumption is met."""

import polars as pl

from schemas.policy import Policy
from transforms.step import Step

owes_nothing = (pl.col("accrued_liability") == 0) & (pl.col("normal_cost") == 0)
"""Of an account in `liabilities`: it has no benefits to pay, so it is worth 0 on any basis."""


def cost_date(policy: Policy) -> str | None:
    """The date in the year of a census's normal cost. The textbook conventions put it at the start."""
    if policy.valuation is None:
        return None
    return {"year_end": "start", "middle": "middle"}[policy.valuation.decrement_timing]


def growth_before(step: Step) -> float:
    """The growth of payroll that was assumed during the year."""
    return step.last_policy.assumptions.payroll_growth or 0.0


def with_interest(amount: pl.Expr, rate: pl.Expr | float) -> pl.Expr:
    """A mid-year flow at the year's end: × (1 + i/2)."""
    return amount * (1 + rate / 2)


def rolled_liability(
    liability: pl.Expr, cost_with_interest: pl.Expr, benefits: pl.Expr, rate: pl.Expr | float
) -> pl.Expr:
    """liability × (1 + i) + normal cost with interest − benefits × (1 + i/2)."""
    return liability * (1 + rate) + cost_with_interest - with_interest(benefits, rate)
