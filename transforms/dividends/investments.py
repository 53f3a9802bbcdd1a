"""The investments behind each annuity fund, and who owns them."""

import polars as pl

from schemas.inputs.assets import Returns
from schemas.inputs.reserves import Reserves
from schemas.results.assets import Assets
from schemas.results.dividends import AnnuityFunds, FundShares
from transforms.assets.market import flow, newest
from transforms.decimals import share
from transforms.keys import attach, keyed
from transforms.step import Step


def invested_in(step: Step, frame: pl.DataFrame) -> pl.DataFrame:
    """Rows by fund of assets, under their annuity fund's name: the same name, or the only one of each."""
    names = list(step.policy.dividends)
    if len(names) == 1 and step.inputs[Returns]["fund"].n_unique() == 1:
        return frame.with_columns(fund=pl.lit(names[0]))
    return frame


def fund_returns(step: Step) -> pl.DataFrame:
    """Each fund's `market_return` and `smoothed_return`. A plan without `[assets]` smooths nothing itself."""
    rows = step.results[Assets] if Assets in step.results else newest(step.inputs[Returns])
    return invested_in(step, rows).select(
        *keyed(rows, "fund"), "market_return", smoothed_return=pl.coalesce("smoothed_return", "market_return")
    )


def fund_shares(step: Step) -> pl.DataFrame:
    """Split each fund's actuarial value, recognized income and deferred gains.

    The actives earn the effective rate on last year's balance. The employers hold the rest, and with it
    whatever the rounding of the effective rate leaves.
    """
    assets = invested_in(step, step.results[Assets]).select(
        "fund",
        "actuarial_value",
        "deferred_gain",
        income=pl.col("actuarial_value") - pl.col("actuarial_value_start") - flow,
    )
    last = step.last(FundShares).filter(pl.col("holder") == "actives").select("fund", last_actives="balance")
    funds = step.results[AnnuityFunds].join(assets, on="fund", maintain_order="left")
    funds = attach(
        attach(funds, step.inputs[Reserves].select("fund", "active_balance"), "fund"), last, "fund"
    )

    actives, credited = pl.col("active_balance"), pl.col("last_actives") * pl.col("effective_rate")
    rest = pl.col("actuarial_value") - pl.col("fund_balance")
    rest_earned = pl.col("income") - pl.col("earnings")
    holders = {
        "annuitants": (pl.col("fund_balance"), pl.col("earnings")),
        "actives": (actives, credited),
        "employers": (rest - actives, rest_earned - credited),
        "actives_and_employers": (pl.when(actives.is_null()).then(rest), rest_earned),
    }
    rows = pl.concat(
        funds.with_columns(holder=pl.lit(holder), balance=balance, earnings=earned)
        for holder, (balance, earned) in holders.items()
    )
    part = share(pl.col("balance"), pl.col("actuarial_value"))
    return (
        rows.with_columns(share=part, deferred_gain=part * pl.col("deferred_gain"))
        .drop_nulls("share")
        .sort("fund", maintain_order=True)
    )
