"""Placing each figure of a sheet: its bands, status and sex, from the labels beside it and above it."""

from dataclasses import dataclass
from itertools import groupby

from schemas.errors import reject
from schemas.findings import Finding
from schemas.policy.grids import PrintedGrid
from schemas.sources.printed.labels import Label, Vocabulary
from schemas.sources.printed.lines import Keys, check_axes, columns_of, rows_of
from schemas.sources.printed.page import Block, Page
from schemas.sources.printed.sheets import Sheet
from schemas.sources.read_log import ReadLog


@dataclass(eq=False)
class Figure:
    """One place where a figure is printed, or left blank. A total lacks the keys that it adds over."""

    block: Block
    row: int
    at: int
    keys: Keys
    labels: tuple[Label, ...]
    in_total_row: bool
    in_total_column: bool

    @property
    def text(self) -> str:
        return self.block.sheet.rows[self.row].get(self.at, "")

    @property
    def place(self) -> str:
        return self.block.sheet.source.place

    @property
    def is_total(self) -> bool:
        return self.in_total_row or self.in_total_column

    def finding(self, code: str, /, **parameters: object) -> Finding:
        return self.block.sheet.finding(code, self.row, self.at, **parameters)


def figures_of(sheet: Sheet, grid: PrintedGrid, words: Vocabulary, log: ReadLog) -> list[Figure]:
    """In reading order."""
    page, figures = Page(sheet, grid, words, log), []
    for block in page.blocks():
        check_axes(page, block)
        reject(page.errors)
        rows = rows_of(page, block)
        # A label that is not understood also leaves its row with no band, and that is no second error.
        reject(next(errors) for _, errors in groupby(page.errors, lambda error: error.row))
        columns = columns_of(page, block, rows)
        for row, line in rows.items():
            for at, column in columns.items():
                keys, labels = block.values | column.keys | line.keys, (*line.labels, *column.labels)
                figures.append(Figure(block, row, at, keys, labels, line.is_total, column.is_total))
    reject(page.errors)
    return figures
