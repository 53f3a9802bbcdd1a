"""Exhibits as a workbook: a sheet for each, with every row, and figures as numbers."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from math import isfinite
from pathlib import Path
from textwrap import wrap
from typing import Any, NamedTuple

from schemas.errors import Refusal
from warehouse import safe
from warehouse.report import plots, printing
from warehouse.report.exhibit import Chart, Exhibit, Grid
from warehouse.report.forms import DOLLARS, FLAG, Form
from warehouse.report.live import Address, Figure, Formulas
from warehouse.report.valuation import Valuation

_LAST_ROW, _LONGEST_NAME = 1_048_575, 31
_NAVY, _GREY = "#17365d", "#5b6673"
_FILTERED_FROM = 25
_NARROWEST, _WIDEST_HEADING, _WIDEST, _MOST_SPARE = 9, 24, 60, 8
_SENTENCE_WIDTH, _LONGEST_LINE = 100, 130
"""Widths, in characters."""
_LINE, _TALLEST = 15, 409
"""Heights, in points."""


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
    """`sheets` are by their names, which are the program's own and never a user's.

    A cell that holds a live `Figure` is written as a formula, with its value.
    """
    heading = source if isinstance(source, Heading) else Heading.of(source)
    footer = f"Confidential: members' data. {heading.about}" if private else heading.about
    with safe.workbook(path, private) as book:
        book.set_properties({"title": heading.about, "comments": heading.run_id})

        @cache
        def style(**look: Any) -> Any:
            return book.add_format({"valign": "top"} | look)

        written = []
        for name, exhibit in sheets.items():
            sheet = _Sheet(book.add_worksheet(name[:_LONGEST_NAME]), style)
            sheet.sentence(exhibit.title, bold=True, font_size=14, font_color=_NAVY)
            sheet.sentence(heading.about, font_color=_GREY)
            sheet.sentence(heading.status, bold=True)
            for text in exhibit.sentences:
                sheet.sentence(text)
            sheet.sentence(exhibit.note, font_color=_GREY)
            for grid in exhibit.grids:
                if sheet.row + grid.length + 4 > _LAST_ROW:
                    raise Refusal.of("report/too-many-rows", str(path), title=grid.title, rows=grid.length)
                chart = exhibit.chart_of(grid)
                is_long = grid.length >= _FILTERED_FROM and not (chart or grid.verbatim)
                sheet.table(grid, is_long and grid is exhibit.grids[-1], chart)
            written.append(sheet)
        addresses: dict[int, Address] = {}
        for sheet in written:
            for figure, address, _ in sheet.figures:
                addresses.setdefault(id(figure), address)
        for sheet in written:
            sheet.write_figures(addresses)
            sheet.finish(footer)
            sheet.draw_charts(book)


class _Sheet:
    """A worksheet that is written from the top down. What depends on its widths waits until it is full."""

    def __init__(self, sheet: Any, style: Any) -> None:
        self.sheet, self.style, self.row = sheet, style, 0
        self.figures: list[tuple[Figure, Address, Any]] = []
        self._sentences: dict[int, tuple[str, dict[str, Any]]] = {}
        self._tables: list[printing.Placed] = []
        self._charts: list[tuple[Chart, int, plots.Cells]] = []
        self._long_texts: dict[int, list[tuple[int, str]]] = defaultdict(list)
        self._widths: dict[int, int] = defaultdict(lambda: _NARROWEST)
        sheet.hide_gridlines(2)

    def sentence(self, text: str, **look: Any) -> None:
        if text:
            self._sentences[self.row] = (text, look)
            self.row += 1

    def table(self, grid: Grid, filtered: bool, chart: Chart | None = None) -> None:
        self.row = title = self.row + 1
        self.sentence(grid.title, bold=True, font_color=_NAVY)
        self.row += plots.ROWS if chart else 0
        self._spans(grid)
        top = self.row
        for index, (heading, numeric) in enumerate(
            zip(grid.lower_headings, grid.written(1).numeric, strict=True)
        ):
            look = {"bottom": 1, "bg_color": "#e9eff6", "align": "right" if numeric else "left"}
            look["indent"] = int(index > 0 and not numeric)
            self.sheet.write_string(top, index, heading, self.style(bold=True, text_wrap=True, **look))
            longest = max(map(len, heading.split()), default=0)
            self._widen(index, min(max(longest, len(heading) // 3) + 2, _WIDEST_HEADING))
            self._long_texts[top].append((index, heading))
        cell_style, largest = cache(self._cell_style), defaultdict[tuple[int, Form], float](float)
        for self.row, (cells, forms, strong) in enumerate(grid.rows(), top + 1):
            for index, (cell, form) in enumerate(zip(cells, forms, strict=True)):
                value = form(cell) if cell is None or form is FLAG else cell
                style = cell_style(form, strong, index > 0)
                if isinstance(value, Figure):
                    self.figures.append((value, Address(self.sheet.name, self.row, index), style))
                else:
                    self.sheet.write(self.row, index, None if value == "" else value, style)
                if isinstance(value, int | float) and form.is_number:
                    largest[index, form] = max(largest[index, form], abs(value))
                else:
                    self._fit_text(index, form(value))
        for (index, form), value in largest.items():
            self._widen(index, _length(value, form) + 2)
        if chart:
            self._charts.append((chart, title + 1, plots.Cells(self.sheet.name, top, self.row - strong)))
        if grid.verbatim:
            self._widen(0, _LONGEST_LINE)
        if filtered:
            self.sheet.autofilter(top, 0, self.row - strong, len(grid.headings) - 1)
        self.row += 1
        self.sentence(grid.note, font_color=_GREY)
        self._tables.append(printing.Placed(title, top, self.row, [*grid.headings]))

    def _spans(self, grid: Grid) -> None:
        first, look = 0, {"bold": True, "bg_color": "#e9eff6", "align": "center"}
        for name, size in grid.spans:
            style = self.style(**look, bottom=4 * bool(name), left=5, left_color="white")
            if size > 1:
                self.sheet.merge_range(self.row, first, self.row, first + size - 1, "", style)
            self.sheet.write_string(self.row, first, name, style)
            first += size
        self.row += bool(grid.spans)

    def draw_charts(self, book: Any) -> None:
        """Each stands between its table's title and headings, so that the two print together."""
        for chart, row, cells in self._charts:
            placed = {"object_position": 2, "description": chart.alternative, "y_offset": 4}
            self.sheet.insert_chart(row, 0, plots.native(book, chart, cells), placed)

    def write_figures(self, addresses: Mapping[int, Address]) -> None:
        formulas = Formulas(self.sheet.name, addresses)
        for figure, cell, style in self.figures:
            if formula := formulas.of(figure, cell):
                self.sheet.write_formula(cell.row, cell.column, formula, style, float(figure))
            else:
                self.sheet.write_number(cell.row, cell.column, float(figure), style)

    def finish(self, footer: str) -> None:
        widths = [self._widths[index] for index in range(max(self._widths, default=0) + 1)]
        # The spare room of a narrow sheet goes to its columns, and then to an empty one for the sentences.
        spare = max(_SENTENCE_WIDTH - sum(widths), 0) // len(widths)
        widths = [width + min(spare, _MOST_SPARE) for width in widths]
        if sum(widths) < _SENTENCE_WIDTH - len(widths) or len(widths) == 1:
            widths.append(max(_SENTENCE_WIDTH - sum(widths), _NARROWEST))
        for index, width in enumerate(widths):
            self.sheet.set_column(index, index, width)
        heights = [float(_LINE)] * self.row
        # Excel fits no row's height to merged cells, and the page breaks need the others' too.
        for row, texts in self._long_texts.items():
            heights[row] = _LINE * max(_lines(text, widths[index] - 2) for index, text in texts)
        last = next(
            (at for at in range(1, len(widths)) if sum(widths[: at + 1]) >= _LONGEST_LINE), len(widths) - 1
        )
        for row, (text, look) in self._sentences.items():
            style, size = self.style(text_wrap=True, **look), look.get("font_size", 11)
            self.sheet.merge_range(row, 0, row, last, "", style)
            self.sheet.write_string(row, 0, text, style)
            heights[row] = _lines(text, sum(widths[: last + 1]) * 11 // size) * (size + 4) + 1
        for row, height in enumerate(heights):
            if height != _LINE:
                self.sheet.set_row(row, min(height, _TALLEST))
        printing.set_up(self.sheet, widths, heights, self._tables, footer)

    def _widen(self, index: int, width: int) -> None:
        self._widths[index] = max(self._widths[index], width)

    def _fit_text(self, index: int, text: str) -> None:
        self._widen(index, min(len(text) + 3, _WIDEST))
        if len(text) + 3 > _WIDEST:
            self._long_texts[self.row].append((index, text))

    def _cell_style(self, form: Form, strong: bool, past_first: bool) -> Any:
        look: dict[str, Any] = (
            {"align": "right"} if form.is_number and past_first else {"align": "left", "text_wrap": True}
        )
        if past_first and not form.is_number:  # It would otherwise touch a number on its left.
            look["indent"] = 1
        return self.style(num_format=form.excel, bold=strong, top=int(strong), **look)


def _length(value: float, form: Form) -> int:
    """Of a number in Excel, with room for a sign. It has dollars in full, where the page may round them."""
    if not isfinite(value):
        return 0
    return len((DOLLARS if DOLLARS.excel in form.excel else form)(value)) + 1


def _lines(text: str, width: int) -> int:
    if len(text) <= width and "\n" not in text:
        return 1
    return sum(max(len(wrap(line, width)), 1) for line in text.split("\n"))
