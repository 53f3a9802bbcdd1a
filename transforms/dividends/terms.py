"""Each annuity fund's policy, as columns."""

from datetime import date, timedelta

import polars as pl

from schemas.inputs.census import MEMBERS, whole_members
from schemas.policy import Policy

hurdle, reserve, fund_balance = pl.col("hurdle"), pl.col("reserve"), pl.col("fund_balance")

_COLUMNS = {
    "fund": pl.String,
    "hurdle": pl.Float64,
    "threshold": pl.Float64,
    "rounding": pl.String,
    "unit": pl.Float64,
    "floor": pl.Boolean,
    "threshold_on": pl.String,
    "prorate": pl.Boolean,
    "effective_unit": pl.Float64,
    "payout_rate": pl.Float64,
}


def headcount(members: pl.Expr = MEMBERS) -> pl.Expr:
    """The members that some rows stand for, to the nearest whole one."""
    return whole_members(members.sum())


def effective_date(year: int) -> date:
    return date(year + 1, 4, 1)


def terms(policy: Policy, year: int) -> pl.DataFrame:
    """A row for each fund. `wait` is the part of a year from a valuation to its adjustment."""
    rows = [{"fund": name, **dict(fund_policy)} for name, fund_policy in sorted(policy.dividends.items())]
    begins = policy.plan.valuation_date(year) + timedelta(days=1)
    months = 12 * (effective_date(year).year - begins.year) + effective_date(year).month - begins.month
    return pl.DataFrame(rows, schema=_COLUMNS).with_columns(wait=months / 12)
