"""A grid's files as sheets of text, and the figures among their cells."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any

import polars as pl

from schemas.findings import Finding
from schemas.names import folded
from schemas.policy.grids import PrintedGrid, listed
from schemas.sources import grids
from schemas.sources.formats import delimited
from schemas.sources.formats.sources import Source, kind_of
from schemas.sources.formats.workbooks import Workbook, parquet_cells
from schemas.sources.parse.numbers import taken_apart, valued
from schemas.sources.read_log import ReadLog, letters

MOST_CELLS = 200_000

_NOTHING = re.compile(r"\$?\s*[-−–—‐‑]*")
_WITHHELD = re.compile(r"\$?\s*[*†]+")


@dataclass(frozen=True)
class Sheet:
    """`rows` has each row's filled cells: rows count from 1, and columns from 0. `names` are the file's
    and the sheet's, and `separator` is None where cells have types."""

    source: Source
    rows: dict[int, dict[int, str]]
    names: tuple[str, ...]
    separator: str | None
    name: str = ""
    """Its own name, if it is a workbook's."""

    @cached_property
    def _numbers(self) -> dict[str, dict[str, Any]]:
        texts = sorted({text for cells in self.rows.values() for text in cells.values()})
        text, shows = pl.col("text"), pl.col("shows")
        cells = pl.DataFrame({"written": texts}, {"written": pl.String})
        cells = taken_apart(cells.with_columns(text=pl.col("written").str.strip_chars_end("*† ")))
        is_stored = text.cast(pl.Float64, strict=False).is_not_null() & (self.separator is None)
        shown = set(cells.filter(~is_stored)["shows"].drop_nulls())
        # 1,250 is read as the file's other numbers are. Without them, only a comma is surely for thousands.
        is_comma = text.str.contains(",", literal=True)
        usual = pl.when(~pl.col("either") | (is_comma & (self.separator != ";"))).then(pl.lit("point"))
        settled = self.source.format.decimal or (min(shown) if len(shown) == 1 else None)
        if settled == "comma" and not self.source.format.decimal and self.separator == ",":
            settled = None  # 12,00 is more likely a typo than a decimal comma.
        stored = pl.when(is_stored & ~(pl.col("either") & text.str.ends_with("0"))).then(pl.lit("point"))
        mark = stored.otherwise(
            pl.lit(settled) if settled else pl.when(shows.ne_missing("comma")).then(usual)
        )
        cells = valued(cells.with_columns(mark=mark, scale=0)).filter("is_number")
        return {row["written"]: row for row in cells.rows(named=True)}

    def is_number(self, text: str) -> bool:
        return text in self._numbers

    def is_figure(self, text: str) -> bool:
        """A number, or what is printed in place of one."""
        return self.is_number(text) or self.is_nothing(text) or is_withheld(text)

    def is_nothing(self, text: str) -> bool:
        return bool(_NOTHING.fullmatch(text)) or text.lower() in map(str.lower, self.source.format.blanks)

    def value(self, text: str) -> float | str:
        """A count or an amount, or else the code of what is wrong with it."""
        if not (number := self._numbers.get(text)) or number["percent"]:
            return "grids/not-a-figure"
        if number["value"] is None:
            return "grids/decimal-mark"
        return "grids/not-a-figure" if number["value"] < 0 else float(number["value"])

    def finding(self, code: str, row: int | None = None, at: int | None = None, /, **given: Any) -> Finding:
        value = self.rows.get(row or 0, {}).get(at) if at is not None else None
        column = None if at is None else letters(at)
        return self.source.finding(code, row=row, column=column, value=value and value[:60], **given)


def is_withheld(text: str) -> bool:
    return bool(_WITHHELD.fullmatch(text))


def sheets_of(source: Source, grid: PrintedGrid, log: ReadLog) -> Iterator[Sheet]:
    """One for each sheet and area that the grid's settings name, in their order."""
    for whole, separator in _pages(source, grid, log):
        source.within(whole.cells.height * whole.cells.width, MOST_CELLS, "cells")
        grids.reject_examples(whole.source, whole.cells)
        grids.log_looks(whole, 0, log)
        names = (source.path.stem, *filter(None, [whole.name]), *whole.looks.notes)
        for area in listed(grid.area) or [""]:
            cells = grids.within(whole, grids.area_of(area)).cells if area else whole.cells
            rows = {
                row: filled
                for row, texts in enumerate(cells.iter_rows(), 1)
                if (filled := {at: one for at, text in enumerate(texts) if (one := _tidy(text))})
            }
            yield Sheet(whole.source, rows, names, separator, whole.name or "")
        if grid.area:
            # The cells that another grid reads are not left out.
            sharing = [one for one in source.grids.values() if _reads(one, whole.name)] or [grid]
            settings = source.format.model_copy(
                update={"area": [at for one in sharing for at in listed(one.area)]}
            )
            list(grids.outside_areas(replace(whole, source=replace(whole.source, format=settings)), log))


def _reads(grid: PrintedGrid, sheet: str) -> bool:
    return not grid.sheet or folded(sheet) in map(folded, listed(grid.sheet))


def _tidy(text: str | None) -> str:
    """A report sets its dollar signs apart from the figures, so they may have cells of their own."""
    text = " ".join((text or "").replace("\u200b", "").split())
    return "" if text == "$" else text


def _pages(source: Source, grid: PrintedGrid, log: ReadLog) -> Iterator[tuple[grids.Grid, str | None]]:
    content = source.content()
    if (kind := kind_of(content)) == "parquet":
        yield grids.Grid(source, parquet_cells(source, content)), None
    elif kind == "text":
        text, separators = delimited.separators(delimited.as_utf8(source, content))
        separator = source.format.separator or _separator(source, text, separators)
        yield grids.as_cells(grids.Grid(source, text=text), separator), separator
    else:
        book = Workbook(source, content)
        by_form = {folded(name): name for name in book.names}
        asked = listed(grid.sheet or (source.format.sheet if source.others else None))
        if not all(folded(name) in by_form for name in asked):
            raise source.rejection("reading/no-such-sheet", asked=asked, sheets=book.names)
        for name in [by_form[folded(name)] for name in asked] or book.names:
            own = source.on_sheet(name) if len(book.names) > 1 else source
            yield grids.Grid(own, book.cells(name), name, book.appearance(name)), None
        unread = (
            name
            for name in book.names
            if not any(_reads(one, name) for one in (grid, *source.grids.values()))
        )
        for name in (name for name in unread if name not in source.others and book.cells(name).width):
            log.add(source.on_sheet(name).place, "sheet", "left_out", Finding.of("grids/sheet-left-out"))


def _separator(source: Source, text: bytes, separators: tuple[str, ...]) -> str:
    """Figures hold commas, so any other mark comes first if it divides most of the rows that they do."""

    def divided(mark: str) -> int:
        return sum(len(cells) > 1 for cells in islice(delimited.rows_of(source, text, mark), 200))

    counts = {mark: divided(mark) for mark in separators}
    others = [mark for mark in separators if mark != "," and counts[mark] > counts.get(",", 0) / 2]
    return max(others, key=counts.__getitem__, default=separators[0])
