"""The rows that are no evidence of experience, each with the reason."""

from collections.abc import Collection, Mapping

import polars as pl

col = pl.col


def with_exclusions(
    rows: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame, stated: Mapping[str, Collection[str]]
) -> pl.DataFrame:
    """Adds `excluded`. `stated` has the employers that are known to be excluded, by code."""
    was, now = (set(census["employer_id"].unique()) for census in (before, after))
    employers = {**stated, "employer_left": was - now, "employer_joined": now - was}
    excluded = pl.coalesce(
        pl.when(col("employer_id").is_in(list(names))).then(pl.lit(code)) for code, names in employers.items()
    )
    unknown = excluded.is_not_null() & (excluded != "employer_joined")
    outcome = pl.when(unknown).then(pl.lit("unknown")).otherwise(col("outcome").cast(pl.String))
    return rows.with_columns(excluded=excluded, outcome=outcome)
