"""A rule recommends; the Board decides. A decision with a tolerance stands only while the market holds."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.findings import Finding
from schemas.inputs.assets import Returns
from schemas.inputs.decisions import Decisions
from schemas.table import PATH
from transforms.assets.checks import starting, with_opening_value
from transforms.assets.market import market_year, newest
from transforms.decimals import above
from transforms.keys import attach, totals
from transforms.row_findings import in_rows
from transforms.step import Step

as_of = pl.col("as_of")


def market_values(step: Step) -> pl.DataFrame:
    """`market_value` for each row of the year's `returns`. Without `[assets]` it is the growth of 1."""
    if step.policy.smooths:
        return market_year(starting(with_opening_value(step)))
    return step.inputs[Returns].with_columns(market_value=1 + pl.col("market_return"))


def total_value(rows: pl.DataFrame) -> float | None:
    """The plan's market value on each fund's newest row, if every one has it."""
    values = newest(rows)["market_value"]
    return float(values.sum()) if len(values) and not values.has_nulls() else None


def market_change(before: float | None, now: float | None) -> float | None:
    return now / before - 1 if before and now is not None else None


def beyond(change: float, tolerance: float) -> bool:
    """Whether a move, up or down, exceeds the tolerance. One of exactly that size does not."""
    return bool(pl.select(above(pl.lit(abs(change)), tolerance)).item())


def _latest_vote(step: Step) -> pl.DataFrame:
    return step.inputs[Decisions].sort("decided_on").tail(1)


def _seen(step: Step, rows: pl.DataFrame, vote: dict[str, Any]) -> float | None:
    """The latest estimate on or before the vote. With none, a vote after the year's end saw the final."""
    earlier = (as_of <= vote["decided_on"]).fill_null(False)
    final = as_of.is_null() & ~earlier.any().over("fund") & (vote["decided_on"] >= step.valuation_date)
    seen = rows.filter(earlier | final)
    return total_value(seen) if seen["fund"].n_unique() == rows["fund"].n_unique() else None


def _warn_of_recovery(step: Step, rows: pl.DataFrame, vote: dict[str, Any]) -> None:
    """Only the newest value counts, but a Board may regard its vote as spent once any passed the limit."""
    seen = _seen(step, rows, vote)
    for day in rows.filter(as_of > vote["decided_on"])["as_of"].unique().sort():
        change = market_change(seen, total_value(rows.filter(as_of <= day)))
        if change is not None and beyond(change, vote["tolerance"]):
            step.report("assumed-return/tolerance-was-exceeded", as_of=day)
            return


def decision_errors(step: Step) -> Iterator[Finding]:
    far = step.inputs[Decisions].filter((pl.col("decided_on").dt.year() - step.year).abs() > 1)
    yield from in_rows("assumed-return/decision-date-not-in-year", far, "decided_on")
    conditional = _latest_vote(step).drop_nulls("tolerance")
    if conditional.is_empty():
        return
    rows = market_values(step)
    if total_value(rows) is None:
        if not step.policy.smooths:
            yield from in_rows("assumed-return/tolerance-needs-assets", conditional, "tolerance")
    elif not _seen(step, rows, conditional.row(0, named=True)):
        yield from in_rows("assumed-return/no-estimate-before-decision", conditional, "decided_on")


def _moves(step: Step, vote: dict[str, Any]) -> pl.DataFrame:
    """`market_change` since the vote. Paths differ only in what came after it."""
    rows = market_values(step)
    seen = _seen(step, rows.filter(pl.col(PATH) == pl.first(PATH)) if PATH in rows.columns else rows, vote)
    assert seen, "decision_errors rejects a vote whose market value is unknown"
    return totals(newest(rows), market_change=pl.sum("market_value") / seen - 1)


def decide(step: Step, year: pl.DataFrame) -> pl.DataFrame:
    """Add `rate_after` and `decision` to `rate_before` and `recommended_rate`."""
    if Decisions in step.inputs:
        vote = _latest_vote(step).row(0, named=True)
        lapsed = pl.lit(False)
        if vote["tolerance"] is not None:
            year = attach(year, _moves(step, vote))
            lapsed = above(pl.col("market_change").abs(), vote["tolerance"])
            if PATH not in year.columns and not year.select(lapsed).item():
                _warn_of_recovery(step, market_values(step), vote)
        return year.with_columns(
            rate_after=pl.when(lapsed).then("rate_before").otherwise(vote["assumed_return"]),
            decision=pl.when(lapsed).then(pl.lit("lapsed")).otherwise(pl.lit("adopted")),
            board_rate=vote["assumed_return"],
            decided_on=vote["decided_on"],
            tolerance=vote["tolerance"],
        )
    if (rule := step.policy.return_rule) and rule.adopt == "automatic":
        silent = pl.col("recommended_rate").is_null()
        return year.with_columns(
            rate_after=pl.coalesce("recommended_rate", "rate_before"),
            decision=pl.when(silent).then(pl.lit("none")).otherwise(pl.lit("automatic")),
        )
    return year.with_columns(rate_after="rate_before", decision=pl.lit("none"))
