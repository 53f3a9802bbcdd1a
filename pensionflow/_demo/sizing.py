"""Giving a made-up census assets and flows of the right size."""

from pathlib import Path

import polars as pl

from flows.plan.folder import PlanFolder
from schemas.fields import MAIN_FUND
from schemas.inputs.census import EXITS, IN_PAYMENT, Census
from schemas.policy.file import PlanFile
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


def benefits_paid(folder: Path, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Each rate group's `benefits` between two extracts: pensions, which start and stop at mid-year, and
    refunds of the members' contributions."""
    rates = {name: tier.member_rate for name, tier in PlanFile.read(folder).first.tiers.items()}
    is_gone = ~pl.col("member_id").is_in(without_exits(after)["member_id"].implode())
    balance = pl.col("tier").replace_strict(rates) * (pl.col("service") + 0.5) * pl.col("salary")
    paid = [
        before.filter(is_gone, status="active").select("rate_group", benefits=balance),
        *(
            census.filter(pl.col("status").is_in(IN_PAYMENT)).select(
                "rate_group", benefits=pl.col("benefit") / 2
            )
            for census in (before, after)
        ),
    ]
    return pl.concat(paid).group_by("rate_group").agg(pl.sum("benefits"))


def fund_totals(accounts: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """The rows of `returns` that these rows of `accounts` add up to."""
    opening = pl.col("opening_balance")
    return accounts.group_by("year", *keys, maintain_order=True).agg(
        pl.when(opening.is_not_null().any()).then(opening.sum()).alias("market_value_start"),
        pl.col("contributions", "benefits", "expenses").sum(),
    )
