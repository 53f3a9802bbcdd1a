"""What must be true of `returns` and `opening_gains` before assets can be smoothed."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.assets import OpeningGains, Returns
from transforms.assets.dating import with_timing_adjustment
from transforms.assets.market import flow, market_year, newest
from transforms.row_findings import in_rows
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


def asset_errors(step: Step) -> Iterator[Finding]:
    given = with_opening_value(step)
    rows = starting(given)
    start, end = pl.col("market_value_start"), pl.col("market_value_end")
    restated = given.filter(disagree(start, pl.col("last_end"), pl.col("slack")))
    yield from in_rows("assets/opening-value-differs", restated, "market_value_start")
    unopened = rows.filter(start.is_null() & ~pl.col("fund").is_in(_funds_before(step)))
    yield from in_rows("assets/no-opening-value", unopened, "market_value_start")
    for name in ("contributions", "benefits"):
        yield from in_rows("assets/no-cash-flow", rows.filter(pl.col(name).is_null()), name)
    no_result = rows.filter(pl.coalesce(end, "investment_income", "market_return").is_null())
    yield from in_rows("assets/no-investment-result", no_result, "market_return")
    unreconciled = (
        rows.with_columns(pl.col("expenses", "other_changes").fill_null(0.0))
        .with_columns(implied=start + flow + pl.col("investment_income"))
        .filter(disagree(end, pl.col("implied"), pl.col("slack")))
    )
    yield from in_rows("assets/closing-value-differs", unreconciled, "market_value_end")
    overdrawn = market_year(rows).filter(pl.col("market_value") < 0)
    yield from in_rows("assets/negative-market-value", overdrawn, "benefits")
    yield from in_rows("assets/smoothed-return-given", rows.drop_nulls("smoothed_return"), "smoothed_return")
    yield from _fund_errors(step, rows)


def _funds_before(step: Step) -> list[str]:
    return step.prior.inputs[Returns]["fund"].to_list() if step.prior and step.prior.policy.smooths else []


def _fund_errors(step: Step, rows: pl.DataFrame) -> Iterator[Finding]:
    funds = rows["fund"].unique().sort().to_list()
    for fund in sorted(set(_funds_before(step)) - set(funds)):
        yield Finding.of("assets/fund-has-no-row", "inputs/returns", fund=fund, year=step.year)
    for fund in sorted(set(step.policy.funds) - set(funds)):
        yield Finding.of(
            "assets/settings-for-unknown-fund", f"plan.toml, funds.{fund}", funds=funds, year=step.year
        )
    unsmoothed = rows.filter(
        pl.col("fund").is_in([fund for fund in funds if step.policy.smoothing(fund) is None])
    )
    yield from in_rows("assets/no-smoothing-policy", unsmoothed, "fund")
    gains = step.inputs[OpeningGains]
    yield from in_rows(
        "assets/unknown-fund", gains.filter(~pl.col("fund").is_in(funds)), "fund", year=step.year
    )
    late = gains.filter(pl.col("year") >= step.year)
    yield from in_rows("assets/opening-gain-too-late", late, "year", first_year=step.year)
