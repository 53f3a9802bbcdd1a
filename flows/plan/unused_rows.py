"""Rows of an input that no valuation reads, because of their year."""

from collections.abc import Iterator

import polars as pl

from schemas.inputs.decisions import Decisions
from schemas.inputs.layers import Elections
from schemas.table import SOURCE, Input

_YEARS_AHEAD = 10
_ACTS = (Decisions, Elections)
"""Other inputs often keep their history. One of these before the first year is more likely a slip."""


def unused_rows(model: type[Input], rows: pl.DataFrame, years: range) -> Iterator[tuple[str, str]]:
    """The level and words of each message. `years` are those from the first to the last with inputs."""
    if "year" not in model.spec().columns or rows["year"].is_between(years[0], years[-1]).all():
        return
    year = pl.col("year")
    read = model.for_year(rows, years[0], years[0])["source_row"]
    unread = rows.filter(~pl.col("source_row").is_in(read.implode()))
    if (early := unread.filter(year < years[0])).height:
        said = f"{_first(early)} is before first_year, {years[0]}, so it is not used.{_more(early)}"
        yield "warning" if model in _ACTS else "note", said
    if (far := rows.filter(year > years[-1] + _YEARS_AHEAD)).height:
        yield "warning", f"{_first(far)} is long after the last valuation. Is it mistyped?"
    if (late := unread.filter(year.is_between(years.stop, years[-1] + _YEARS_AHEAD))).height:
        yield "note", f"{_first(late)} has no effect until that year is valued.{_more(late)}"


def _first(rows: pl.DataFrame) -> str:
    return "{}, row {}: {}".format(*rows.select(*SOURCE, "year").row(0))


def _more(rows: pl.DataFrame) -> str:
    return f" The same goes for {rows.height - 1:,} more." if rows.height > 1 else ""
