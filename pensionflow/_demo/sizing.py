"""Giving a made-up census assets and flows of the right size."""

from pathlib import Path

import polars as pl

from flows.plan.folder import PlanFolder
from schemas.fields import MAIN_FUND
from schemas.inputs.census import EXITS, Census
from transforms.liabilities.valuation import revalue


def without_exits(extract: pl.DataFrame) -> pl.DataFrame:
    """The members who are valued."""
    return extract.filter(~pl.col("status").is_in(EXITS))


def first_liabilities(folder: Path, census: pl.DataFrame) -> pl.DataFrame:
    """The census's liabilities at the first valuation, on the folder's own plan.toml."""
    plan = PlanFolder(folder)
    step = plan.bare_step(plan.plan.first_year, None)
    step.inputs[Census] = Census.conform(without_exits(census).with_columns(fund=pl.lit(MAIN_FUND)))
    return revalue(step, rate=step.policy.assumptions.assumed_return)


def pay_and_pensions(census: pl.DataFrame) -> pl.DataFrame:
    """Each rate group's `pay`, and its `pensions` in payment."""
    return census.group_by("rate_group").agg(
        pay=pl.col("salary").sum(), pensions=pl.col("benefit").filter(pl.col("status") != "deferred").sum()
    )


def fund_totals(accounts: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The rows of `returns` that these rows of `accounts` add up to."""
    opening = pl.col("opening_balance")
    return accounts.group_by("year", *keys, maintain_order=True).agg(
        pl.when(opening.is_not_null().any()).then(opening.sum()).alias("market_value_start"),
        pl.col("contributions", "benefits", "expenses").sum(),
    )
