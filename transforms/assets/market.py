"""The year at market value."""

import polars as pl

from transforms.decimals import share
from transforms.keys import keyed

flow = pl.col("contributions") - pl.col("benefits") - pl.col("expenses") + pl.col("other_changes")

smoothed_flow = flow + pl.when("net_of_expenses").then("expenses").otherwise(0.0)
"""The flow that the smoothed return leaves out. Expenses that are not in it come off the return."""
smoothed_base = pl.col("actuarial_value_start") + smoothed_flow / 2 + pl.col("timing_adjustment")
"""What the smoothed return is a return on."""


def invested(start: str) -> pl.Expr:
    """What earns a full year's return: the opening value, half of the flows, and the timing adjustment."""
    return pl.col(start) + flow / 2 + pl.col("timing_adjustment")


def newest(returns: pl.DataFrame) -> pl.DataFrame:
    """Each fund's row with the latest `as_of`. A blank one is final, and so the latest."""
    ordered = returns.sort("as_of", nulls_last=True, maintain_order=True)
    return ordered.unique(keyed(returns, "fund"), keep="last", maintain_order=True)


def market_year(returns: pl.DataFrame) -> pl.DataFrame:
    """Complete rows of `returns` whose `market_value_start` and `timing_adjustment` are known.

    income = end − start − flow = market_return × (start + flow/2 + timing adjustment). Dollars come before a
    return; a return given beside them is kept, and theirs is `dollar_return`.
    """
    start = pl.col("market_value_start")
    income = pl.coalesce(
        pl.col("market_value_end") - start - flow,
        "investment_income",
        pl.col("market_return") * invested("market_value_start"),
    )
    return (
        returns.with_columns(pl.col("expenses", "other_changes").fill_null(0.0))
        .with_columns(investment_income=income)
        .with_columns(
            market_value=pl.coalesce("market_value_end", start + flow + pl.col("investment_income")),
            dollar_return=share(pl.col("investment_income"), invested("market_value_start")),
        )
        .with_columns(pl.col("market_return").fill_null(pl.col("dollar_return")))
    )
