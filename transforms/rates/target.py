"""The target return, from the capital-market survey."""

import polars as pl


def horizon_returns(cmam: pl.DataFrame) -> pl.DataFrame:
    """Each horizon's figures: the simple mean over the firms."""
    return (
        cmam.group_by("horizon")
        .agg(pl.col("geometric_return").mean(), firms=pl.col("firm").n_unique())
        .sort("horizon")
    )


def target_return(horizons: pl.DataFrame, chosen: list[int]) -> pl.DataFrame:
    """One row: the mean of the compound returns at the chosen horizons."""
    return horizons.filter(pl.col("horizon").is_in(chosen)).select(
        target_return=pl.col("geometric_return").mean()
    )
