"""One valuation of the layers: carry the old ones, place the residual, and set every payment anew.

The layer that a `closed` or `rolling` residual joins, and a fresh start's, have their kind as `layer_id`.
"""

import polars as pl

from transforms.amortization.payments import (
    growth,
    longest_covering_interest,
    price,
    rate,
    timing_factor,
    years,
)
from transforms.decimals import at_least, share
from transforms.keys import ACCOUNT, added_up, attach, keyed, stack

STANDING = (
    "layer_id",
    "established",
    "source",
    "kind",
    "original_balance",
    "original_years",
    "balance",
    "years_remaining",
    "payment_due",
    "pattern",
    "ramp_years",
    "ramp_step",
    "ramp_down",
)
balance = pl.col("balance")


def carry(last: pl.DataFrame) -> pl.DataFrame:
    """Last year's layers, a year on."""
    return last.with_columns(
        balance="next_balance",
        payment_due="payment",
        years_remaining=years - 1,
        ramp_step=pl.min_horizontal(pl.col("ramp_step") + 1, "ramp_years"),
    ).select(*keyed(last, *ACCOUNT), *STANDING)


def value_layers(
    accounts: pl.DataFrame,
    carried: pl.DataFrame,
    separate: pl.DataFrame,
    year: int,
    source: str = "experience",
) -> pl.DataFrame:
    """This valuation's layers.

    `accounts` has the funded status, `rate_after` and the `terms`. `separate` has the amounts that get a
    new layer of their own. residual = unfunded liability − the carried and separate layers.
    """
    accounts = _with_target(accounts)
    keys = keyed(accounts, *ACCOUNT)
    fresh, absorbs = pl.col("target") == "surplus", pl.col("layer_id") == pl.col("target")
    policy = accounts.select(*keys, "target", "fresh_start", "lag")
    unfinished = (years > 0) | ((years == 0) & (pl.col("lag") == 1))
    dropped = pl.col("fresh_start") & (fresh != (pl.col("layer_id") == "surplus"))
    standing = attach(carried, policy, *ACCOUNT).filter((absorbs | unfinished) & ~dropped)
    standing = standing.with_columns(payment_due=pl.col("payment_due") * pl.col("lag"), absorbs=absorbs)
    if separate.height:
        own = attach(separate, policy, *ACCOUNT).filter(~fresh).with_columns(absorbs=False)
        standing = stack(standing, _new(own, year))

    sums = added_up(standing, *ACCOUNT, carried=balance, absorbing="absorbs")
    accounts = attach(accounts, sums, *ACCOUNT).with_columns(
        residual=pl.col("unfunded_liability") - pl.col("carried").fill_null(0.0)
    )
    layered = pl.col("target") == "layered"
    opened = accounts.filter(
        pl.col("absorbing").fill_null(0) == 0, ~layered | (pl.col("residual").abs() >= 0.005)
    )
    opened = opened.select(
        *keys,
        layer_id=pl.when(layered).then(pl.lit(f"{year}-{source}")).otherwise("target"),
        source=pl.when(fresh).then(pl.lit("surplus")).otherwise(pl.lit(source)),
        kind="target",
        balance="residual",
        years_remaining="period",
        pattern="policy_pattern",
        ramp_years=pl.when(layered).then("policy_ramp").otherwise(1),
        ramp_down="policy_ramp_down",
        absorbs=~layered,
    )
    layers = stack(standing, _new(opened, year)).select(*keys, *STANDING, "absorbs", "is_new")
    settings = ("residual", "period", "policy_pattern", "barred", "lag", "payroll_growth", "rate_after")
    layers = attach(layers, accounts.select(*keys, *settings, "timing_factor"), *ACCOUNT)
    return price(_reset(layers))


def _with_target(accounts: pl.DataFrame) -> pl.DataFrame:
    """`target`: the kind of layer that takes the residual. The funded test is on a group's total."""
    accounts = accounts.with_columns(target="method", timing_factor=timing_factor(pl.col("timing"), rate))
    if not accounts["fresh_start"].any():
        return accounts
    group = keyed(accounts, "rate_group")
    assets, liability = (pl.col(name).sum().over(group) for name in ("actuarial_assets", "accrued_liability"))
    fresh = pl.col("fresh_start") & at_least(share(assets, liability), 1.0).fill_null(assets >= 0)
    return accounts.with_columns(
        target=pl.when(fresh).then(pl.lit("surplus")).otherwise("method"),
        period=pl.when(fresh).then("surplus_years").otherwise("period"),
    )


def _new(layers: pl.DataFrame, year: int) -> pl.DataFrame:
    due = pl.col("payment_due").fill_null(0.0) if "payment_due" in layers.columns else 0.0
    return layers.with_columns(
        established=year, original_balance=balance, payment_due=due, ramp_step=1, is_new=True
    )


def _reset(layers: pl.DataFrame) -> pl.DataFrame:
    """Give the absorbing layer its residual and its period, and shorten what may not amortize negatively."""
    new, absorbs = pl.col("is_new").fill_null(False), pl.col("absorbs")
    if layers["absorbs"].any():
        layers = layers.with_columns(
            balance=pl.when(absorbs & ~new).then(balance + pl.col("residual")).otherwise(balance),
            years_remaining=pl.when(absorbs).then("period").otherwise(years),
            pattern=pl.when(absorbs).then("policy_pattern").otherwise("pattern"),
        )
    if layers["barred"].any():
        guarded = pl.col("barred") & (absorbs | new) & (balance > 0)
        longest = pl.min_horizontal(years, longest_covering_interest(rate, growth))
        layers = layers.with_columns(years_remaining=pl.when(guarded).then(longest).otherwise(years))
    return layers.with_columns(original_years=pl.when(new).then(years).otherwise("original_years"))
