"""The portfolio that the asset classes add up to."""

import polars as pl

from schemas.results.building_blocks import BuildingBlockTotals
from schemas.results.rates import BuildingBlocks
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import total


@derives(BuildingBlockTotals, needs=BuildingBlocks)
def _totals(run: StoredRun) -> pl.DataFrame:
    classes = run[BuildingBlocks].with_columns(pl.col("real_return") * pl.col("weight"))
    sums = classes.group_by("horizon").agg(
        pl.sum("weight"), total("real_return"), nominal_return=pl.sum("weighted_return")
    )
    return sums.sort("horizon")
