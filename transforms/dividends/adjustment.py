"""The adjustment that brings a fund's annuities into line with its assets."""

import polars as pl

from schemas.inputs.census import MEMBERS
from transforms.decimals import at_least, exact, nearest, share, truncated
from transforms.dividends.terms import effective_date, fund_balance, reserve

average, adjustment = pl.col("average_adjustment"), pl.col("adjustment")
before = pl.col("dividend_liability_before")
benefit = pl.col("benefit")
factor = pl.col("annuity_factor") * MEMBERS
"""The value of 1 a year to every member that a row stands for."""
deficit = reserve - fund_balance
headroom = (benefit - pl.col("floor_benefit")).clip(0)
# Once dividends run out, annuities fall by less than the ratio calls for.
annuity_change = pl.when(pl.col("shortfall") > 0).then(pl.col("granted") / reserve).otherwise(average)

_PRORATED_TO = 0.001


def rounded(rate: pl.Expr) -> pl.Expr:
    unit = pl.col("unit")
    return pl.when(pl.col("rounding") == "nearest").then(nearest(rate, unit)).otherwise(truncated(rate, unit))


def from_totals(funds: pl.DataFrame) -> pl.DataFrame:
    """The adjustment, from `fund_balance`, `reserve`, `dividend_liability_before` and the fund's terms.

    average adjustment = fund balance / reserve − 1, rounded; nothing below the threshold
    With a floor, a cut takes no more than all the dividends.
    """
    surplus = pl.col("ratio") - 1
    floored, spent = pl.col("floor") & (average < 0), (before <= 0).fill_null(False)
    return (
        funds.lazy()
        .with_columns(ratio=fund_balance / reserve)
        .with_columns(
            average_adjustment=pl.when(at_least(surplus.abs(), pl.col("threshold")))
            .then(rounded(surplus))
            .otherwise(0.0)
        )
        .with_columns(
            adjustment=pl.when(floored & spent).then(0.0).otherwise(average),
            floor_unknown=floored & ~spent,
            granted=pl.when(floored & (deficit > before))
            .then(-before)
            .when(floored)
            .then(pl.max_horizontal(average * reserve, -before))
            .otherwise(average * reserve),
            shortfall=pl.when(floored).then((deficit - before).clip(0)).otherwise(0.0),
        )
        .collect()
    )


def cut_above_floor(members: pl.DataFrame, needed: float) -> float | None:
    """The r at which Σ annuity factor × min(r × benefit, benefit − floor) = `needed`; None if there is none.

    With members in order of the share that they can lose, the sum is the least of the lines on which the
    first k are at their floor, so r is the greatest of those lines' solutions.
    """
    weight, room = pl.col("weight"), pl.col("room")
    ordered = (
        members.filter(factor * headroom > 0)
        .select(weight=factor * benefit, room=factor * headroom)
        .sort(room / weight)
    )
    if needed > float(ordered["room"].sum()) + 0.005 or ordered.is_empty():
        return None
    solutions = (needed - (room.cum_sum() - room)) / weight.cum_sum(reverse=True)
    return float(ordered.select(solutions.max()).item())


def through_floor(fund: pl.DataFrame, members: pl.DataFrame) -> pl.DataFrame:
    """One fund in deficit, with the cut that those above their floor must take.

    If all dividends do not cover the deficit, it is the least cut that takes everyone to the floor.
    """
    cut = cut_above_floor(members, fund.select(deficit).item())
    dividends, deepest = members.select(
        dividends=(factor * headroom).sum(), deepest=share(headroom, benefit).max().fill_null(0.0)
    ).row(0)
    if cut is None:
        rate = -exact((deepest / pl.col("unit")).round(9).ceil() * pl.col("unit")) + 0.0
        large_enough = pl.lit(True)
    else:
        rate, large_enough = rounded(pl.lit(-cut)), at_least(pl.lit(cut), pl.col("threshold"))
    due = pl.when(pl.col("threshold_on") == "adjustment").then(large_enough).otherwise(average < 0)
    return fund.with_columns(
        average_adjustment=pl.when(due).then(rounded(pl.col("ratio") - 1)).otherwise(0.0),
        adjustment=pl.when(due).then(rate).otherwise(0.0),
        shortfall=pl.when(due & (cut is None)).then(deficit - dividends).otherwise(0.0),
        floor_unknown=False,
    )


def member_adjustments(members: pl.DataFrame, funds: pl.DataFrame) -> pl.DataFrame:
    """Each annuity's `member_rate`, and its `change` in dollars a year.

    A rise in the first year is × full months retired / 12, to the nearest 0.1%. A cut stops at the floor.
    """
    months, rate = pl.col("months"), pl.col("member_rate")
    partial = pl.col("prorate") & (adjustment > 0) & (months < 12)
    stopped = pl.when("floor").then(-headroom)
    return (
        members.join(funds.select("fund", "adjustment", "prorate", "floor"), on="fund", maintain_order="left")
        .with_columns(
            member_rate=pl.when(partial)
            .then(nearest(adjustment * months / 12, _PRORATED_TO))
            .otherwise(adjustment)
        )
        .with_columns(change=pl.max_horizontal(rate * benefit, stopped))
    )


def closed(funds: pl.DataFrame, year: int) -> pl.DataFrame:
    """What the adjustment leaves.

    dividend liability = that before + average adjustment × reserve, not below 0
    risk measure = dividend liability / fund balance
    """
    run_out = pl.col("shortfall").fill_null(0.0) > 0
    after = pl.when(run_out & before.is_not_null()).then(0.0).otherwise((before + average * reserve).clip(0))
    return funds.with_columns(
        effective_date=effective_date(year),
        dividend_liability=after,
        risk_measure=share(after, fund_balance),
        carried_over=fund_balance - reserve - pl.col("granted"),
    )
