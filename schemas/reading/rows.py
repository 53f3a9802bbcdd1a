"""Telling a file's rows apart: data, blanks, repeated headers, totals, footnotes, and those out of line."""

import re

import polars as pl

from schemas.errors import Fault
from schemas.reading import delimited
from schemas.reading.headers import Header
from schemas.reading.sources import Source
from schemas.table import Spec

_SPACES = " \t\n\r\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000\ufeff"

_TOTAL = (
    r"(?i)^((grand|report|plan|employer) |sub[- ]?)?(totals?|sum)"
    r"( (for|of|all|members|employees)\b.*|:? ?\(?\d[\d, ]*\w*\)?)?:?$"
)
_FOOTNOTE = r"(?i)^(#\s|\*|(source|notes?|generated|printed|exported|prepared|page|end of)\b)"
_MOST_FAULTS = 1000


def uneven_rows(
    source: Source, body: bytes, separator: str, header: Header, first: int, spec: Spec, faults: list[Fault]
) -> pl.DataFrame:
    """The cells of a text that is not one full row to a line. A row that may have shifted is refused."""
    width = len(header.cells)
    rows = [
        (number, cells)
        for number, cells in enumerate(delimited.rows_of(source, body, separator, first), first)
        if "".join(cells).strip()
    ]
    fewest = _fewest_cells(header, spec)
    widths = {len(cells) for _, cells in rows if len(cells) > 1}
    kept, found = [], []
    for number, cells in rows:
        cut_off = number == rows[-1][0] and not body.endswith(b"\n") and len(widths) > 1
        if any(line.count(separator) >= max(width - 2, 2) for cell in cells for line in cell.split("\n")[1:]):
            found.append((number, "a quote is not closed, so later rows ran into this one", "Close it."))
        elif len(cells) > width and (len(widths) > 1 or "".join(cells[width:]).strip()):
            remedy = f"Put quotes round each value that has {separator!r} in it, or remove the extra cell."
            found.append((number, f"the row has {len(cells)} cells, and the header has {width}", remedy))
        elif 1 < len(cells) < (width if cut_off else fewest) and not re.match(_TOTAL, cells[0].strip()):
            remedy = "Give each column a cell, even an empty one, and check that the file is whole."
            found.append((number, f"the row has {len(cells)} cells, and the header has {width}", remedy))
        else:
            kept.append((number, *cells[:width], *[None] * (width - len(cells))))
    if len(found) > _MOST_FAULTS:
        row, _, remedy = found[_MOST_FAULTS]
        found[_MOST_FAULTS:] = [(row, f"{len(found) - _MOST_FAULTS:,} more rows are out of line", remedy)]
    faults += [Fault(source.place, cause, remedy, row) for row, cause, remedy in found]
    schema = {"source_row": pl.UInt32} | dict.fromkeys(map(str, range(width)), pl.String)
    return pl.DataFrame(list(zip(*kept, strict=True)) or None, schema, orient="col")


def _fewest_cells(header: Header, spec: Spec) -> int:
    """A row may stop short of optional columns only where a shift could not pass unseen.

    That is so for a matrix's triangle, and for an extract with no other columns, as each status has its own.
    """
    may_stop = (spec.member_level and not header.left_out) or bool(header.matrix)
    needed = [
        index
        for index, name in enumerate(header.names)
        if index not in header.unnamed and not (may_stop and (not name or spec.columns[name].optional))
    ]
    return max(needed, default=0) + 1


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Text without spaces round it, and null for a blank."""
    text = pl.col(pl.String).str.strip_chars(_SPACES)
    return cells.with_columns(pl.when(text != "").then(text).name.keep())


def tidy(cells: pl.DataFrame, header: Header, spec: Spec) -> tuple[pl.DataFrame, list[tuple[int, int]]]:
    """The data, totals and footnotes in their declared columns, and the places of rows with a stray value.

    Every other column is dropped here, before anything can quote or store it.
    """
    positions = [str(index) for index in range(len(header.cells))]
    named = {position: name for position, name in zip(positions, header.names, strict=True) if name}
    first = pl.coalesce(positions)
    cells = cells.with_columns(
        filled=pl.sum_horizontal(pl.col(positions).is_not_null()),
        is_header=pl.all_horizontal(
            pl.col(position).str.strip_prefix("\ufeff").eq_missing(header.cells[int(position)] or None)
            for position in named
        ),
        is_total=_is_total(cells, first, named, spec),
    )
    cells = _without(cells, (pl.col("filled") == 0) | pl.col("is_header"))
    has_lone = len(named) + len(header.matrix) > 1 and (cells["filled"] == 1).any()
    cells = cells.with_columns(is_footnote=_is_footnote(first) if has_lone else False)
    stray = pl.any_horizontal(pl.lit(False), *(pl.col(str(index)).is_not_null() for index in header.unnamed))
    stray &= ~pl.col("is_footnote")
    strays = cells.filter(stray).select("part", "source_row").rows()
    columns = [pl.col(position).alias(name) for position, name in named.items()]
    return _without(cells, stray).select(
        "part", "source_row", "is_total", "is_footnote", *columns, *map(str, header.matrix)
    ), strays


def _without(rows: pl.DataFrame, unwanted: pl.Expr) -> pl.DataFrame:
    return rows.filter(~unwanted) if rows.select(unwanted.any()).item() else rows


def _is_total(cells: pl.DataFrame, first: pl.Expr, named: dict[str, str], spec: Spec) -> pl.Expr:
    """A row that is labelled as a total, and has no date as a member's row would."""
    declared = {position: spec.columns[name] for position, name in named.items()}
    dates = [pl.col(position) for position, own in declared.items() if own.unit == "date"]
    undated = pl.all_horizontal(pl.lit(True), *(date.str.contains(_TOTAL).fill_null(True) for date in dates))
    if not cells.select(undated.any()).item():
        return pl.lit(False)
    labels = [first, *(pl.col(position) for position, own in declared.items() if own.key)]
    return undated & pl.any_horizontal(label.str.contains(_TOTAL) for label in labels).fill_null(False)


def _is_footnote(first: pl.Expr) -> pl.Expr:
    """Words alone in a row below all the data, which are marked as a note or set off by a blank row."""
    row = pl.col("source_row")
    words = (pl.col("filled") == 1) & first.str.contains(r"\pL{2}.*\s\S|^#\s")
    last_data = pl.when(~words).then(row).max().over("part").fill_null(0)
    set_off = (row - row.shift().over("part") > 1) | pl.col("is_total").shift().over("part")
    begun = words & (row > last_data) & (set_off.fill_null(False) | first.str.contains(_FOOTNOTE))
    return words & (row >= pl.when(begun).then(row).min().over("part")).fill_null(False)
