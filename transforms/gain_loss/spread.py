"""The change in the part of the rate that `[funding]` adds to the entry age normal cost."""

import polars as pl

from schemas.results.cost_method import NormalCostBuildup
from schemas.results.layers import GainLoss
from transforms.amortization.amortized import amortized_losses
from transforms.cost_method.present_values import pay_factor
from transforms.funding.mergers import last_merged
from transforms.gain_loss.payments import GROSS, of_source
from transforms.gain_loss.unfunded import SOURCES
from transforms.keys import attach, totals
from transforms.step import Step

col = pl.col
now, last = col("spread").fill_null(0.0), col("last_spread").fill_null(0.0)


def _spreads(step: Step) -> bool:
    return NormalCostBuildup in step.results or not step.last(NormalCostBuildup).is_empty()


def _with_both_years(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    for prefix, rows in (
        ("", step.results[NormalCostBuildup]),
        ("last_", last_merged(step, NormalCostBuildup)),
    ):
        figures = {f"{prefix}spread": pl.sum("spread_rate"), f"{prefix}method": pl.first("cost_method")}
        groups = attach(groups, totals(rows, "rate_group", **figures), "rate_group")
    return groups


def without_spread(step: Step, groups: pl.DataFrame) -> pl.DataFrame:
    """Both years' rates on the entry age normal cost."""
    if not _spreads(step):
        return groups
    return _with_both_years(step, groups).with_columns(
        col("normal_cost_rate", "contribution_rate") - now,
        col("last_normal_cost_rate", "last_contribution_rate") - last,
    )


def with_spread(step: Step, lines: pl.DataFrame, loads: pl.DataFrame) -> pl.DataFrame:
    """Add that part again to the lines of `rate_changes`, which have a column each. `loads` are `rate_loads`.

    a gain or loss = what no layer took of it / the present value of pay at the rate before
    A new assumed return also changes that present value, for the whole balance. The rest is `normal_cost`.
    In the year of another cost method the rest is a change of method, as are layers that it ends or opens.
    """
    if not _spreads(step):
        return lines
    unlayered = step.results[GainLoss].with_columns(col("amount") - amortized_losses(step)["amount"])
    amounts = {f"{name}_amount": of_source(name, "amount").fill_null(0.0) for name in SOURCES}
    amounts["gross_amount"] = col("amount").filter(source="demographic").abs().sum()
    sums = {"pay": pl.max("present_value_of_pay"), "balance": pl.sum("spread_balance")}
    rows = step.with_rates(_with_both_years(step, lines))
    for part in (
        totals(unlayered, "rate_group", **amounts),
        totals(step.results[NormalCostBuildup], "rate_group", **sums),
        loads.select("rate_group", "cost_load", expected_pay="payroll"),
    ):
        rows = attach(rows, part, "rate_group")
    per_dollar = (col("cost_load") / col("pay")).fill_null(0.0)
    factor = pay_factor(col("pay"), col("expected_pay"), col("rate_after"), col("rate_before"))
    moves = {name: col(f"{name}_amount") * per_dollar / factor for name in SOURCES}
    moves["assumption_change"] += col("balance").fill_null(0.0) * per_dollar * (1 - 1 / factor)
    rest = now - last - pl.sum_horizontal(moves.values())
    switched = col("method").ne_missing(col("last_method"))
    # Layers carry on as they were only where the frozen liability opens as the entry age one.
    relayered = switched & ~(col("last_method").is_null() & col("method").eq_missing("frozen_entry_age"))
    schedule = pl.when(relayered).then("schedule").otherwise(0.0)
    moves["method_change"] += pl.when(switched).then(rest).otherwise(0.0) + schedule
    unknown = pl.sum_horizontal(pl.when(col(name).is_null()).then(move) for name, move in moves.items())
    moves["remainder"] += unknown
    return rows.with_columns(
        *(col(name) + move for name, move in moves.items()),
        col(GROSS) + col("gross_amount") * per_dollar / factor,
        col("opening") + last,
        col("closing") + now,
        col("normal_cost") + pl.when(switched).then(0.0).otherwise(rest),
        col("schedule") - schedule,
    ).select(lines.columns)
