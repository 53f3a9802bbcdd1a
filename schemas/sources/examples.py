"""A template's example rows are made up, and are never valued."""

import polars as pl

from schemas.errors import Refusal
from schemas.sources.formats.sources import Source

MARK = "MADE-UP EXAMPLE"


def refuse_in_text(source: Source, text: bytes) -> None:
    if (at := text.find(MARK.encode())) >= 0:
        raise _refusal(source, text.count(b"\n", 0, at) + 1)


def refuse_in_cells(source: Source, cells: pl.DataFrame) -> None:
    if cells.width:
        marked = cells.select(pl.any_horizontal(pl.all().str.contains(MARK, literal=True))).to_series()
        if marked.any():
            raise _refusal(source, marked.arg_true()[0] + 1)


def _refusal(source: Source, row: int) -> Refusal:
    remedy = f"Delete each row marked {MARK}, or put your own figures in it and take those words out."
    return source.refusal("the template's example rows are still here", remedy, row)
