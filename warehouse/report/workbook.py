"""Exhibits as a workbook: a sheet for each, with every row, and figures as numbers."""

from collections.abc import Mapping
from functools import cache
from math import ceil
from pathlib import Path
from typing import Any, NamedTuple

from schemas.errors import Refusal
from warehouse import safe
from warehouse.report.exhibit import Exhibit, Grid
from warehouse.report.forms import FLAG, Form
from warehouse.report.valuation import Valuation

_LAST_ROW, _LONGEST_NAME = 1_048_575, 31
_NAVY, _GREY = "#17365d", "#5b6673"
_SENTENCE_COLUMNS, _FILTERED_FROM = 6, 25


class Heading(NamedTuple):
    """What every sheet says of the valuation. One that is not recorded has no `run_id`."""

    about: str
    status: str
    run_id: str = ""

    @classmethod
    def of(cls, valuation: Valuation) -> "Heading":
        return cls(
            f"{valuation.policy.plan.name}, as of {valuation.dated}, version {valuation.run.version}",
            f"{', '.join(valuation.status_labels)}. {' '.join(valuation.status_sentences)}",
            valuation.run.run_id,
        )


def write_workbook(
    path: Path, source: Valuation | Heading, sheets: Mapping[str, Exhibit], private: bool = False
) -> None:
    """`sheets` are by their names, which are the program's own and never a user's."""
    heading = source if isinstance(source, Heading) else Heading.of(source)
    with safe.workbook(path, private) as book:
        book.set_properties({"title": heading.about, "comments": heading.run_id})

        @cache
        def style(**look: Any) -> Any:
            return book.add_format({"valign": "top"} | look)

        for name, exhibit in sheets.items():
            sheet = _Sheet(book.add_worksheet(name[:_LONGEST_NAME]), style, exhibit)
            sheet.sentence(exhibit.title, bold=True, font_size=14, font_color=_NAVY)
            sheet.sentence(heading.about, font_color=_GREY)
            sheet.sentence(heading.status, bold=True)
            for text in exhibit.sentences:
                sheet.sentence(text)
            sheet.sentence(exhibit.note, font_color=_GREY)
            for grid in exhibit.grids:
                if sheet.row + grid.length + 4 > _LAST_ROW:
                    raise Refusal.of("report/too-many-rows", str(path), title=grid.title, rows=grid.length)
                sheet.table(grid, filtered=grid is exhibit.grids[-1] and grid.length >= _FILTERED_FROM)


class _Sheet:
    """A worksheet that is written from the top down."""

    def __init__(self, sheet: Any, style: Any, exhibit: Exhibit) -> None:
        self.sheet, self.style, self.row = sheet, style, 0
        self.widths = _widths(exhibit)
        for index, width in enumerate(self.widths):
            sheet.set_column(index, index, width)
        sheet.hide_gridlines(2)
        sheet.set_landscape()
        sheet.set_paper(1)
        sheet.fit_to_pages(1, 0)

    def sentence(self, text: str, **look: Any) -> None:
        if not text:
            return
        style = self.style(text_wrap=True, **look)
        self.sheet.merge_range(self.row, 0, self.row, _SENTENCE_COLUMNS - 1, "", style)
        self.sheet.write_string(self.row, 0, text, style)
        # Excel does not fit a row's height to merged cells.
        lines = ceil(len(text) / sum(self.widths[:_SENTENCE_COLUMNS]))
        self.sheet.set_row(self.row, lines * (look.get("font_size", 11) + 5))
        self.row += 1

    def table(self, grid: Grid, filtered: bool) -> None:
        self.row += 1
        self.sentence(grid.title, bold=True, font_color=_NAVY)
        top = self.row
        for index, (heading, numeric) in enumerate(zip(grid.headings, grid.written(1).numeric, strict=True)):
            look = {"bottom": 1, "bg_color": "#e9eff6", "align": "right" if numeric else "left"}
            self.sheet.write_string(top, index, heading, self.style(bold=True, text_wrap=True, **look))
        cell_style = cache(self._cell_style)
        for self.row, (cells, forms, strong) in enumerate(grid.rows(), top + 1):
            for index, (cell, form) in enumerate(zip(cells, forms, strict=True)):
                value = form(cell) if cell is None or form is FLAG else cell
                self.sheet.write(
                    self.row, index, None if value == "" else value, cell_style(form, strong, index > 0)
                )
        if filtered:
            self.sheet.autofilter(top, 0, self.row - strong, len(grid.headings) - 1)
        self.row += 1
        self.sentence(grid.note, font_color=_GREY)

    def _cell_style(self, form: Form, strong: bool, past_first: bool) -> Any:
        look = {"align": "right"} if form.is_number and past_first else {"align": "left", "text_wrap": True}
        return self.style(num_format=form.excel, bold=strong, top=int(strong), **look)


def _widths(exhibit: Exhibit) -> list[int]:
    """Room for a sum in the trillions, and for text as long as the first rows have."""
    widths = [20] * max([_SENTENCE_COLUMNS, *(len(grid.headings) for grid in exhibit.grids)])
    for grid in exhibit.grids:
        for row in grid.written(60).rows:
            for index, text in enumerate(row):
                widths[index] = max(widths[index], min(len(text) + 2, 60))
    return widths
