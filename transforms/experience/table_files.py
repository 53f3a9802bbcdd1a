"""A study's proposed table files, as a run would store them once they are written."""

from collections.abc import Iterable

import polars as pl

from schemas.inputs.decrements import DecrementRates
from schemas.policy import Policy
from schemas.policy.tables import Rates


def stored_with(stored: pl.DataFrame, policy: Policy, files: pl.DataFrame) -> pl.DataFrame:
    """`DecrementRates`, with the rows of `ExperienceTableFiles` that the policy's tiers name."""
    return with_files(
        stored, (table for tier in policy.tiers.values() for _, table in tier.named_tables()), files
    )


def with_files(stored: pl.DataFrame, tables: Iterable[Rates], files: pl.DataFrame) -> pl.DataFrame:
    by_path = files.partition_by("file", as_dict=True, include_key=False)
    added = {}
    for table in tables:
        for name, (path, part) in table.stored().items():
            if (rows := by_path.get((path,))) is not None:
                is_step = part.joined.settings_of(path).between == "step"
                in_band = pl.when(pl.col("service").is_not_null() & is_step).then(True)
                added[name] = DecrementRates.conform(
                    rows.with_columns(stored_as=pl.lit(name), in_band=in_band)
                )
    if not added:
        return stored
    kept = DecrementRates.conform(stored.filter(~pl.col("stored_as").is_in(list(added))))
    return pl.concat([kept, *added.values()])
