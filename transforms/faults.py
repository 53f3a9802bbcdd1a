"""Faults that point at rows of an input."""

import polars as pl

from schemas.errors import Fault


def at_rows(rows: pl.DataFrame, column: str, cause: str, remedy: str) -> list[Fault]:
    """A fault for each row. `cause` and `remedy` may name the row's columns, as `{fund}`."""
    faults = []
    for row in rows.iter_rows(named=True):
        value = row.get(column)
        shown = None if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
        place = row.get("source_file") or "The inputs"
        faults.append(
            Fault(place, cause.format(**row), remedy.format(**row), row.get("source_row"), column, shown)
        )
    return faults


def listed(names: pl.Series, most: int = 5) -> str:
    """The first few of a long list of names, for a message."""
    distinct = names.unique(maintain_order=True).cast(pl.String).to_list()
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more
