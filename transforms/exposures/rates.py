"""The rates that a set of assumptions gives each exposure."""

from collections.abc import Callable

import polars as pl

from schemas.policy import Policy
from schemas.table import Tables
from transforms.exposures.guards import without_waves
from transforms.liabilities.basis import bases_of
from transforms.liabilities.expected import table_rates
from transforms.liabilities.threads import pool_for

col = pl.col


def with_rates(
    exposures: pl.DataFrame | Callable[[], pl.DataFrame],
    before: pl.DataFrame,
    policy: Policy,
    inputs: Tables,
    year: int,
) -> pl.DataFrame:
    """The exposures of the year to valuation `year`, with the rates of `policy` and its tables in `inputs`.

    `before` is the census of `year` − 1, and mortality is improved as a valuation of that year would have it.
    A row that the policy has no assumptions for is excluded as `unknown_tier`, and keeps its outcome.
    The guards that judge exits against the rates are applied here. Given a function that makes the
    exposures, this looks up the rates on another thread meanwhile.
    """
    with pool_for(before.height) as pool:
        rates = pool.submit(table_rates, before, bases_of(policy, inputs, year - 1))
        rows = exposures if isinstance(exposures, pl.DataFrame) else exposures()
    rows = rows.with_columns(rates.result()[rows["row_before"]])
    del rates
    unknown = col("row_before").is_not_null() & col("rate_death").is_null()
    if rows.select(unknown.any()).item():
        rows = rows.with_columns(col("excluded").fill_null(pl.when(unknown).then(pl.lit("unknown_tier"))))
    return without_waves(rows)
