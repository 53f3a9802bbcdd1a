"""The adjustment that brings a fund's annuities into line with its assets."""

from datetime import date

import polars as pl

from schemas.policy.dividends import Dividend
from transforms.decimals import at_least, nearest, share, truncated


def adjust(funds: pl.DataFrame, policy: Dividend, year: int) -> pl.DataFrame:
    """From `fund_balance`, `reserve` and last year's `dividend_liability`.

    average adjustment = fund balance / reserve − 1, rounded; nothing below the threshold
    """
    surplus = pl.col("ratio") - 1
    rounded = (nearest if policy.rounding == "nearest" else truncated)(surplus, policy.unit)
    average = pl.col("average_adjustment")
    return (
        funds.with_columns(ratio=pl.col("fund_balance") / pl.col("reserve"))
        .with_columns(
            average_adjustment=pl.when(at_least(surplus.abs(), policy.threshold)).then(rounded).otherwise(0.0)
        )
        .with_columns(
            adjustment=average,
            granted=average * pl.col("reserve"),
            carried_over=pl.col("fund_balance") - (1 + average) * pl.col("reserve"),
            floor_unknown=(average < 0) & policy.floor,
            effective_date=date(year + 1, 4, 1),
            dividend_liability=(pl.col("dividend_liability") + average * pl.col("reserve")).clip(0),
        )
        .with_columns(risk_measure=share(pl.col("dividend_liability"), pl.col("fund_balance")))
    )
