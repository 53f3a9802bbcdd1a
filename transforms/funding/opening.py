"""The assets with which each rate group began the year."""

import polars as pl

from schemas.results.assets import Assets
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups
from transforms.decimals import known_sum, share
from transforms.keys import ACCOUNT, attach, totals
from transforms.step import Step

col = pl.col
OPENED_FROM = (Assets, AccountBalances, FundedStatus, RateGroups)
"""What a stage declares in order to call `opening_assets`."""


def opening_assets(step: Step) -> pl.DataFrame:
    """Each rate group's `market_start` and `actuarial_start`, and whether it `owns_fund`.

    They are null where an actuary states its assets.
    """
    funds = step.results[Assets].select("fund", "market_value_start", "actuarial_value_start")
    rows = attach(step.with_funds(step.results[FundedStatus]), funds, "fund")
    rows = attach(rows, step.results[AccountBalances].select(*ACCOUNT, "opening_balance"), *ACCOUNT)
    groups = totals(
        rows,
        "rate_group",
        owns_fund=(col("assets_from") == "fund").any(),
        balance=known_sum(col("opening_balance")),
        market=pl.first("market_value_start"),
        actuarial=pl.first("actuarial_value_start"),
    )
    # Smoothing does not reach an account that is credited with regular interest.
    smoothing = 1.0 if step.policy.credits_regular_interest else share(col("actuarial"), col("market"))
    return groups.select(
        "rate_group",
        "owns_fund",
        market_start=pl.when("owns_fund").then("market").otherwise("balance"),
        actuarial_start=pl.when("owns_fund").then("actuarial").otherwise(col("balance") * smoothing),
    )
