"""Last year's grids whose members are in none of this year's files."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.census import FROM_GRID, Census
from transforms.step import Step

_KIND = ["employer_id", "status", "tier", "sex"]
_GRID = pl.col("member_id").str.extract(r"^\w+:\d+:(.*):\d+$").alias("grid")


def grids_not_replaced(census: pl.DataFrame, step: Step) -> Iterator[Finding]:
    """A small grid is too few members for the gate on headcount. An absent employer has a gate of its own."""
    if not step.prior or (before := step.prior.inputs[Census].filter(FROM_GRID)).is_empty():
        return
    lost = (
        before.with_columns(_GRID)
        .join(census.filter(FROM_GRID).select(_GRID), on="grid", how="anti")
        .join(census, on="employer_id", how="semi")
        .join(census, on=_KIND, how="anti")
    )
    by_grid = lost.group_by("grid").agg(pl.sum("count").alias("members"), pl.first("status", "tier"))
    for facts in by_grid.sort("grid").iter_rows(named=True):
        yield Finding.of("grids/not-replaced", f"inputs/census/{step.year}", **facts)
