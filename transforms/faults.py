"""Faults that point at rows of an input."""

import re

import polars as pl

from schemas.errors import Fault
from schemas.formats import rounded


class _Figure(float):
    """A number that a template such as `{funded:.1%}` rounds as every printed figure is rounded."""

    def __format__(self, spec: str) -> str:
        fixed = re.search(r"\.(\d+)([f%])$", spec)
        return format(rounded(self, int(fixed[1]) + 2 * (fixed[2] == "%")) if fixed else float(self), spec)


def at_rows(rows: pl.DataFrame, column: str, cause: str, remedy: str) -> list[Fault]:
    """A fault for each row. `cause` and `remedy` may name the row's columns, as `{fund}`."""
    faults = []
    for row in rows.iter_rows(named=True):
        value = row.get(column)
        shown = None if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
        place = row.get("source_file") or "The inputs"
        cells = {name: _Figure(cell) if isinstance(cell, float) else cell for name, cell in row.items()}
        faults.append(
            Fault(place, cause.format(**cells), remedy.format(**cells), row.get("source_row"), column, shown)
        )
    return faults


def listed(names: pl.Series, most: int = 5) -> str:
    """The first few of a long list of names, for a message."""
    distinct = names.unique(maintain_order=True).cast(pl.String).to_list()
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more
