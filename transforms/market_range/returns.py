"""The year's `returns`, had the market ended at another return."""

from datetime import timedelta

import polars as pl

from schemas.errors import Refusal
from schemas.inputs.assets import Returns
from schemas.inputs.decisions import Decisions
from transforms.assets.market import newest
from transforms.keys import attach, stack
from transforms.step import Step

as_of = pl.col("as_of")


def at_market_return(step: Step, scenarios: pl.DataFrame) -> pl.DataFrame:
    """Every fund earns `market_return` on its newest flows. `scenarios` has one row, or one for each path.

    It is a later estimate than any that the Board saw, so a conditional decision is tested against it. A
    final row is replaced.
    """
    rows = step.inputs[Returns]
    if not step.policy.smooths and (rows.is_empty() or newest(rows)["smoothed_return"].is_not_null().any()):
        raise Refusal.of("assets/market-return-needs-assets", "--market-return", year=step.year)
    opening = pl.col("market_value_start")
    rows = rows.with_columns(opening.fill_null(opening.max().over("fund")))
    voted = pl.lit(step.inputs[Decisions]["decided_on"].max(), pl.Date)
    later = pl.when(as_of.is_not_null()).then(pl.max_horizontal(as_of, voted) + timedelta(days=1))
    last = newest(rows).drop("market_value_end", "investment_income", "market_return")
    return Returns.conform(stack(rows.drop_nulls("as_of"), attach(last.with_columns(as_of=later), scenarios)))
