"""One valuation of the layers: carry the old ones, place the residual, and set every payment again.

The layer that a `closed` or `rolling` residual joins, and a fresh start's, have their kind as `layer_id`.
"""

import polars as pl

from transforms.amortization.payments import (
    growth,
    longest_covering_interest,
    price,
    rate,
    years,
)
from transforms.decimals import at_least, share
from transforms.keys import ACCOUNT, attach, in_order_of, keyed, rows_at, stack, with_sums
from transforms.timing import timing_factor

LAYER_COLUMNS = (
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
_PRICING = ("lag", "payroll_growth", "rate_after", "timing_factor")
balance, due = pl.col("balance"), pl.col("payment_due")
_fresh = pl.col("target") == "surplus"


def carry(last: pl.DataFrame) -> pl.DataFrame:
    """Last year's layers, a year on."""
    return last.with_columns(
        balance="next_balance",
        payment_due="payment",
        years_remaining=years - 1,
        ramp_step=pl.min_horizontal(pl.col("ramp_step") + 1, "ramp_years"),
    ).select(*keyed(last, *ACCOUNT), *LAYER_COLUMNS)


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
    accounts = _with_target(accounts).with_row_index("owner")
    columns = [*keyed(accounts, *ACCOUNT), *LAYER_COLUMNS, "owner", "absorbs", "kept"]
    listed = _listed(accounts, carried, separate, year)
    # Dropping a layer does not cancel the payment that it has already fixed for the lag year.
    accounts = with_sums(
        accounts,
        listed,
        "owner",
        inherited=pl.when("dropped").then(due).otherwise(0.0),
        carried=pl.when("kept").then(balance).otherwise(0.0),
        absorbing=pl.col("kept") & pl.col("absorbs"),
    ).with_columns(residual=pl.col("unfunded_liability") - pl.col("carried"))

    changes = pl.col("absorbs") | pl.col("is_new")
    changed = stack(listed.filter("kept", changes)[[*columns, "is_new"]], _opened(accounts, year, source))
    settings = ("residual", "inherited", "period", "policy_pattern", "must_cover_interest", *_PRICING)
    changed = _reset(_with_terms(changed, accounts, settings))
    listed = stack(listed.with_columns(pl.col("kept") & ~changes)[columns], changed[columns])
    layers = in_order_of(listed, "owner", where="kept")
    return price(_with_terms(layers, accounts, _PRICING).drop("owner", "kept"))


def _with_terms(layers: pl.DataFrame, accounts: pl.DataFrame, names: tuple[str, ...]) -> pl.DataFrame:
    """A layer's `owner` is its account's row, which is quicker to follow than its names."""
    return layers.hstack(rows_at(accounts[list(names)], layers["owner"]))


def _listed(accounts: pl.DataFrame, carried: pl.DataFrame, separate: pl.DataFrame, year: int) -> pl.DataFrame:
    """The carried and separate layers. One is `kept` unless it is paid off, or `dropped` by a fresh start."""
    policy = accounts.select(
        *keyed(accounts, *ACCOUNT), "owner", "target", "lag", "fresh_start", fresh=_fresh
    )
    absorbs, fresh = pl.col("layer_id") == pl.col("target"), pl.col("fresh")
    live = absorbs | (years > 0) | ((years == 0) & (pl.col("lag") == 1))
    replaced = pl.col("fresh_start") & (fresh != (pl.col("layer_id") == "surplus"))
    listed = attach(carried, policy, *ACCOUNT).with_columns(
        payment_due=due * pl.col("lag"), absorbs=absorbs, is_new=False, live=live, replaced=replaced
    )
    if separate.height:
        apart = attach(separate, policy, *ACCOUNT).with_columns(absorbs=False, live=True, replaced=fresh)
        listed = stack(listed, _new(apart, year))
    if listed["owner"].has_nulls():
        # An account that has left the valuation owed nothing.
        listed = listed.drop_nulls("owner")
    live, replaced = pl.col("live"), pl.col("replaced")
    return listed.with_columns(kept=live & ~replaced, dropped=live & replaced)


def _opened(accounts: pl.DataFrame, year: int, source: str) -> pl.DataFrame:
    """A new layer for each residual that no existing layer absorbs."""
    layered = pl.col("target") == "layered"
    matters = (pl.col("residual").abs() >= 0.005) | (pl.col("inherited").abs() >= 0.005)
    opened = accounts.filter(pl.col("absorbing") == 0, ~layered | matters)
    opened = opened.select(
        *keyed(accounts, *ACCOUNT),
        "owner",
        layer_id=pl.when(layered).then(pl.lit(f"{year}-{source}")).otherwise("target"),
        source=pl.when(_fresh).then(pl.lit("surplus")).otherwise(pl.lit(source)),
        kind="target",
        balance="residual",
        payment_due="inherited",
        years_remaining="period",
        pattern="policy_pattern",
        ramp_years=pl.when(layered).then("policy_ramp").otherwise(1),
        ramp_down="policy_ramp_down",
        absorbs=~layered,
        kept=True,
    )
    return _new(opened, year)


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
    fixed = due.fill_null(0.0) if "payment_due" in layers.columns else 0.0
    return layers.with_columns(
        established=year, original_balance=balance, payment_due=fixed, ramp_step=1, is_new=True
    )


def _reset(layers: pl.DataFrame) -> pl.DataFrame:
    """Give the absorbing layer its residual and its period, and shorten what may not amortize negatively."""
    new, absorbs = pl.col("is_new"), pl.col("absorbs")
    if layers["absorbs"].any():
        layers = layers.with_columns(
            balance=pl.when(absorbs & ~new).then(balance + pl.col("residual")).otherwise(balance),
            payment_due=pl.when(absorbs & ~new).then(due + pl.col("inherited")).otherwise(due),
            years_remaining=pl.when(absorbs).then("period").otherwise(years),
            pattern=pl.when(absorbs).then("policy_pattern").otherwise("pattern"),
        )
    if layers["must_cover_interest"].any():
        guarded = pl.col("must_cover_interest") & (absorbs | new) & (balance > due * pl.col("timing_factor"))
        longest = pl.min_horizontal(years, longest_covering_interest(rate, growth))
        layers = layers.with_columns(years_remaining=pl.when(guarded).then(longest).otherwise(years))
    return layers.with_columns(original_years=pl.when(new).then(years).otherwise("original_years"))
