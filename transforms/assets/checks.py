"""What must be true of `returns` and `opening_gains` before assets can be smoothed."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault
from schemas.inputs.assets import OpeningGains, Returns
from transforms.assets.dating import with_timing_adjustment
from transforms.assets.market import flow, market_year, newest
from transforms.row_findings import at_rows
from transforms.step import Step


def disagree(one: pl.Expr, other: pl.Expr, slack: pl.Expr | float = 0.0) -> pl.Expr:
    """Beyond a dollar, and beyond what rounding to thousands does to a large fund."""
    return (one - other).abs() > pl.max_horizontal(1.0, 1e-7 * other.abs()) + slack


def with_opening_value(step: Step) -> pl.DataFrame:
    """Every row of the year's `returns`, with last year's closing value as `last_end`, from inputs alone.

    The inputs do not say which assumed return was in force, and it has a slight effect on the timing
    adjustment. So the first year's is taken, and `slack` bounds what that can do to a closing value.
    """
    rows = step.inputs[Returns].with_columns(rate_before=step.policy.assumptions.assumed_return)
    rows = with_timing_adjustment(step, rows).drop("rate_before")
    if step.prior is None or not step.prior.policy.smooths:
        return rows.with_columns(last_end=pl.lit(None, pl.Float64), slack=0.0)
    before = newest(starting(with_opening_value(step.prior)))
    by_return = pl.col("investment_income").is_null() & (pl.col("timing_adjustment") != 0)
    slack = 1.1 * pl.col("slack") + pl.when(by_return).then(1e-3 * pl.col("contributions")).otherwise(0.0)
    before = before.with_columns(
        slack=pl.when(pl.col("market_value_end").is_null()).then(slack).otherwise(0.0)
    )
    closing = market_year(before).select("fund", "slack", last_end="market_value")
    return rows.join(closing, on="fund", how="left").with_columns(pl.col("slack").fill_null(0.0))


def starting(rows: pl.DataFrame) -> pl.DataFrame:
    """Open each row at last year's close; in a fund's first year, at the value that any of its rows gives."""
    start = pl.col("market_value_start")
    return rows.with_columns(
        market_value_start=pl.coalesce("last_end", start, start.drop_nulls().last().over("fund"))
    )


def asset_faults(step: Step) -> Iterator[Fault]:
    given = with_opening_value(step)
    rows = starting(given)
    start, end = pl.col("market_value_start"), pl.col("market_value_end")
    yield from at_rows(
        given.filter(disagree(start, pl.col("last_end"), pl.col("slack"))),
        "market_value_start",
        "last year ended at {last_end:,.2f}",
        "Correct one of the two, or leave this one blank.",
    )
    yield from at_rows(
        rows.filter(start.is_null() & ~pl.col("fund").is_in(_funds_before(step))),
        "market_value_start",
        "this is the first year of fund {fund}",
        "Give its opening market value.",
    )
    for name in ("contributions", "benefits"):
        yield from at_rows(rows.filter(pl.col(name).is_null()), name, "[assets] needs it", "Give it, or 0.")
    yield from at_rows(
        rows.filter(pl.coalesce(end, "investment_income", "market_return").is_null()),
        "market_return",
        "the row has no investment result",
        "Give market_value_end, investment_income or market_return.",
    )
    yield from at_rows(
        rows.with_columns(pl.col("expenses", "other_changes").fill_null(0.0))
        .with_columns(implied=start + flow + pl.col("investment_income"))
        .filter(disagree(end, pl.col("implied"), pl.col("slack"))),
        "market_value_end",
        "the opening value, the flows and investment_income add up to {implied:,.2f}",
        "Correct the figure that is wrong.",
    )
    yield from at_rows(
        market_year(rows).filter(pl.col("market_value") < 0),
        "benefits",
        "fund {fund} would end the year at {market_value:,.0f}",
        "Check the flows and their units.",
    )
    yield from at_rows(
        rows.filter(pl.col("smoothed_return").is_not_null()),
        "smoothed_return",
        "[assets] computes the smoothed return, so this one would be ignored",
        "Leave it blank, or remove [assets].",
    )
    yield from _fund_faults(step, rows)


def _funds_before(step: Step) -> list[str]:
    return step.prior.inputs[Returns]["fund"].to_list() if step.prior and step.prior.policy.smooths else []


def _fund_faults(step: Step, rows: pl.DataFrame) -> Iterator[Fault]:
    funds = rows["fund"].unique().sort().to_list()
    for fund in sorted(set(_funds_before(step)) - set(funds)):
        yield Fault("inputs/returns", f"fund {fund} has no row for {step.year}", "Add the row.")
    for fund in sorted(set(step.policy.funds) - set(funds)):
        remedy = f"Use one of {', '.join(funds)}, or move it to an amendment for the fund's first year."
        yield Fault(f"plan.toml, funds.{fund}", f"`returns` has no such fund in {step.year}", remedy)
    yield from at_rows(
        rows.filter(pl.col("fund").is_in([fund for fund in funds if step.policy.smoothing(fund) is None])),
        "fund",
        "this fund has no smoothing policy",
        "Add [assets] or [funds.{fund}.assets] to plan.toml.",
    )
    gains = step.inputs[OpeningGains]
    yield from at_rows(
        gains.filter(~pl.col("fund").is_in(funds)),
        "fund",
        f"`returns` has no such fund in {step.year}",
        "Name the fund as `returns` does.",
    )
    yield from at_rows(
        gains.filter(pl.col("year") >= step.year),
        "year",
        f"gains from {step.year} on are computed from `returns`",
        "Keep only the years before first_year.",
    )
