"""What is kept of each projected year."""

from collections.abc import Collection

import polars as pl

from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus
from schemas.results.layers import Layers
from schemas.results.rates import RateDecisions
from transforms.assets.market import invested
from transforms.decimals import share
from transforms.funding.status import with_funding
from transforms.keys import attach, keyed, totals
from transforms.projection.step import ProjectedStep
from transforms.step import Step


def _sums(**columns: str) -> dict[str, pl.Expr]:
    return {name: pl.col(column).sum() for name, column in columns.items()}


def plan_rows(step: Step, chosen: Collection[str]) -> pl.DataFrame:
    """A valuation's figures for the whole plan, whose `rate_group` is null, and for the chosen groups."""
    weight, decided = invested("market_value_start"), step.results[RateDecisions]
    plan = totals(
        step.results[Assets].with_columns(earned=pl.col("market_return") * weight, weight=weight),
        **_sums(market_value="market_value", actuarial_value="actuarial_value", earned="earned", on="weight"),
    ).with_columns(market_return=share(pl.col("earned"), pl.col("on")))
    plan = attach(plan, decided.select(*keyed(decided), assumed_return="rate_after"))
    if isinstance(step, ProjectedStep):
        plan = attach(plan, totals(step.funds, **_sums(shortfall="shortfall")))
    if ContributionRates not in step.results:
        return plan
    whole = attach(
        plan.drop("actuarial_value"), _funding(step).drop("market_value", "shortfall", strict=False)
    )
    if not chosen:
        return whole
    groups = _funding(step, "rate_group").filter(pl.col("rate_group").is_in(list(chosen)))
    groups = attach(groups, plan.select(*keyed(plan), "market_return", "assumed_return"))
    return pl.concat([whole, groups], how="diagonal")


def _funding(step: Step, *keys: str) -> pl.DataFrame:
    """loss = unfunded liability − what last year's layers carried into this year."""
    status = _sums(
        market_value="market_assets",
        actuarial_assets="actuarial_assets",
        accrued_liability="accrued_liability",
    )
    billed = _sums(payroll="contribution_payroll", contribution_amount="contribution_amount")
    rows = attach(
        with_funding(totals(step.results[FundedStatus], *keys, **status)),
        totals(step.results[ContributionRates], *keys, **billed),
        *keys,
    )
    if isinstance(step, ProjectedStep):
        rows = attach(rows, totals(step.last(Layers), *keys, **_sums(carried="next_balance")), *keys)
        rows = rows.with_columns(loss=pl.col("unfunded_liability") - pl.col("carried").fill_null(0.0))
        if keys:
            rows = attach(rows, totals(step.accounts, *keys, **_sums(shortfall="shortfall")), *keys)
    return rows.with_columns(
        actuarial_value="actuarial_assets",
        contribution_rate=share(pl.col("contribution_amount"), pl.col("payroll")),
    )
