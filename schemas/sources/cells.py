"""A file's cells as text, for files that are not laid out as a declared table."""

from collections.abc import Sequence
from itertools import islice

import polars as pl

from schemas.errors import reject
from schemas.names import folded
from schemas.sources.formats import delimited
from schemas.sources.formats.sources import Source, kind_of
from schemas.sources.formats.workbooks import Workbook, parquet_cells
from schemas.sources.headers import MOST_TITLE_ROWS
from schemas.sources.rows import trimmed

_LABELS = 3
"""A row of no more cells than this can only name something, so it has no figure that could have shifted."""


def sheets_of(source: Source) -> dict[str, pl.DataFrame]:
    """Each sheet's trimmed cells, with null for a blank. A file without sheets has one, named "".

    The columns are "0", "1", ..., and row i is the file's row i + 1.
    """
    return _sheets(source)[0]


def read_text(source: Source, headers: Sequence[str]) -> pl.DataFrame:
    """The rows below the row, on any sheet, that has most of `headers`; with `source_row`.

    Those headers match in any case or spacing, and take the spelling given. Of repeats, the first is kept.
    """
    sheets, widths = _sheets(source)
    wanted = {folded(header): header for header in headers}
    candidates = [
        (len(wanted.keys() & {folded(cell) for cell in row if cell}), cells, index)
        for cells in sheets.values()
        for index, row in enumerate(cells.head(MOST_TITLE_ROWS).rows())
    ]
    score, cells, index = max(candidates, key=lambda found: found[0], default=(0, pl.DataFrame(), 0))
    if not score:
        raise source.rejection("file-formats/no-header", headers=list(headers[:5]))
    names: dict[str, str] = {}
    for position, cell in zip(cells.columns, cells.row(index), strict=True):
        if cell and cell != "source_row":
            names.setdefault(wanted.get(folded(cell), cell), position)
    filled = pl.any_horizontal(pl.col(cells.columns).is_not_null())
    rows = cells.with_row_index("source_row", 1).slice(index + 1).filter(filled)
    reject(
        source.finding("file-formats/row-width", row=row, cells=width, header_cells=widths[index])
        for row in (rows["source_row"] if widths else ())
        if (width := widths[row - 1]) != widths[index] and width > _LABELS
    )
    return rows.select(
        *(pl.col(heading).alias(name) for name, heading in names.items()), pl.col("source_row").cast(pl.Int64)
    )


def _sheets(source: Source) -> tuple[dict[str, pl.DataFrame], list[int]]:
    """The sheets and, for a text file, the number of cells in each row."""
    content = source.content()
    widths: list[int] = []
    if kind_of(content) == "parquet":
        sheets = {"": parquet_cells(source, content)}
    elif kind_of(content) == "text":
        text, separators = delimited.separators(delimited.as_utf8(source, content))
        separators = (source.format.separator,) if source.format.separator else separators
        lines = list(islice(filter(bytes.strip, text[:1_000_000].split(b"\n")), 2 * MOST_TITLE_ROWS))
        # The separator is in the most lines. A decimal comma may be in as many, so a comma loses a tie.
        separator = max(reversed(separators), key=lambda one: sum(one.encode() in line for line in lines))
        rows = list(delimited.rows_of(source, text, separator))
        widths = [len(row) for row in rows]
        sheets = {"": delimited.as_frame(source, rows)}
    else:
        book = Workbook(source, content)
        sheets = {name: book.cells(name) for name in book.names}
    return {name: trimmed(cells) for name, cells in sheets.items()}, widths
