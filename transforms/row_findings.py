"""Findings that point at rows of an input."""

from typing import Any

import polars as pl

from schemas.findings import Finding, template
from schemas.findings.wording import parameters_in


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
