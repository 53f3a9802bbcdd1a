"""Faults that point at rows of an input."""

import re
from typing import Any

import polars as pl

from schemas.errors import Fault
from schemas.findings import Finding, template
from schemas.findings.wording import parameters_in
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


def in_rows(code: str, rows: pl.DataFrame, column: str, /, **parameters: Any) -> list[Finding]:
    """A finding for each row of an input. Its template may also name the row's columns, as `{fund}`."""
    words, found = template(code), []
    named = parameters_in(f"{words.cause}{words.remedy}{words.employers}") - parameters.keys()
    for row in rows.iter_rows(named=True):
        value = row.get(column)
        shown = None if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
        where = {"row": row.get("source_row"), "column": column, "value": shown}
        given: dict[str, Any] = where | {name: row[name] for name in named} | parameters
        place = row.get("source_file") or "The inputs"
        found.append(Finding.of(code, place, holds_member_data="member_id" in row, **given))
    return found


def listed(names: pl.Series, most: int = 5) -> str:
    """The first few of a long list of names, for a message."""
    distinct = names.unique(maintain_order=True).cast(pl.String).to_list()
    more = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + more
