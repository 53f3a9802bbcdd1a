"""An exhibit is declared once. The page, the workbook and the terminal each draw it in their own way."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import Any, NamedTuple

import polars as pl

from warehouse.report.forms import (
    CENTS,
    DOLLARS,
    MILLIONS,
    MONEY,
    MONEY_CHANGE,
    OF_PAY,
    TEXT,
    THOUSANDS,
    WEIGHTED,
    Form,
    with_sign,
)

_ADDITIVE = (MONEY, DOLLARS, CENTS, OF_PAY)
ROUNDED_FROM = 1e9
"""A table or chart with a sum this large is written in millions."""
_UNITS = {"": DOLLARS, "thousands": THOUSANDS, "millions": MILLIONS}
_SUMS = {
    MONEY: {"millions": ROUNDED_FROM},
    MONEY_CHANGE: {"millions": ROUNDED_FROM},
    WEIGHTED: {"millions": 1e11, "thousands": 1e8},
}
"""The forms that a table writes in one unit, and the size from which each unit is used."""
SPAN = "\u00a0· "
"""Joins a heading that spans several columns to a column's own."""


class Row(NamedTuple):
    cells: Sequence[Any]
    forms: Sequence[Form]
    strong: bool = False


@dataclass(frozen=True)
class Grid:
    """A table. The workbook has all its rows, and the page the first `shown`: with 0, none.

    On the page, `narrow` ones that follow each other stand side by side, a heading with `SPAN` is set in
    two rows, and a `verbatim` table is text to copy. One that is `page_only` abridges another, and one that
    `may_break` has rows too tall to be kept on one page.
    """

    title: str
    headings: Sequence[str]
    rows: Callable[[], Iterable[Row]]
    length: int
    shown: int
    note: str = ""
    narrow: bool = False
    verbatim: bool = False
    page_only: bool = False
    may_break: bool = False

    @classmethod
    def of(cls, title: str, headings: Sequence[str], rows: Sequence[Row], note: str = "") -> "Grid":
        """A table that the page shows whole."""
        return cls(title, headings, lambda: rows, len(rows), len(rows), note)

    @property
    def is_short(self) -> bool:
        """Whether print keeps it on one page. A table of words has taller rows."""
        return not self.may_break and self.shown <= (22 if any(self.headings) else 10)

    @property
    def spans(self) -> list[tuple[str, int]]:
        """The upper row of headings, each with its number of columns. Empty if there is none."""
        upper = [heading.rpartition(SPAN)[0] for heading in self.headings]
        return [(name, len(list(same))) for name, same in groupby(upper)] if any(upper) else []

    @property
    def lower_headings(self) -> list[str]:
        return [heading.rpartition(SPAN)[2] for heading in self.headings]

    def written(self, most: int | None = None) -> "Written":
        """The first rows as text: by default, those that the page shows."""
        rows = list(islice(self.rows(), most or self.shown))
        cells = [(cell, form) for row in rows for cell, form in zip(row.cells, row.forms, strict=True)]
        sums = [(abs(cell), form) for cell, form in cells if form in _SUMS and isinstance(cell, int | float)]
        largest, its_form = max(sums, key=lambda one: one[0], default=(0, MONEY))
        unit = next((name for name, least in _SUMS[its_form].items() if largest >= least), "")
        money = {form: _UNITS[unit].or_else(form.missing) for form in _SUMS}
        money[MONEY_CHANGE] = with_sign(_UNITS[unit])
        text = [[money.get(form, form)(cell) for cell, form in zip(*row[:2], strict=True)] for row in rows]
        # The first column names the rows, so it is set like text even when it is a year.
        numeric = [
            index > 0 and any(row.forms[index].is_number for row in rows)
            for index in range(len(self.headings))
        ]
        return Written(text, [row.strong for row in rows], numeric, unit)


class Written(NamedTuple):
    rows: list[list[str]]
    strong: list[bool]
    numeric: list[bool]
    unit: str

    @property
    def in_millions(self) -> bool:
        return self.unit == "millions"


class Plot(NamedTuple):
    """How a workbook draws a chart from a table's own cells, over the table's first column.

    `points`, `bounds` and `lines` are headings. A last row that is a total is not drawn.
    """

    grid: Grid
    points: str
    bounds: Sequence[str]
    lines: Sequence[str]
    logarithmic: bool = False


@dataclass(frozen=True)
class Chart:
    """`alternative` states in words what the picture shows. `spec` makes its Vega-Lite, if it is drawn.

    With a `plot` the workbook has it too. One that is not `shown` is in the workbook alone.
    """

    title: str
    alternative: str
    spec: Callable[[], dict[str, Any]]
    plot: Plot | None = None
    shown: bool = True


@dataclass(frozen=True)
class Slider:
    """Written figures to step through. Each of the `lines` has one for each of the `steps`."""

    title: str
    steps: Sequence[str]
    start: int
    lines: Mapping[str, Sequence[str]]
    note: str = ""


class Exhibit:
    """`sentences` open it, the conclusion first; empty ones are dropped. `note` explains a term or limit."""

    def __init__(self, title: str, sentences: Iterable[str], *blocks: Chart | Grid, note: str = "") -> None:
        self.title, self.sentences = title, list(filter(None, sentences))
        self.blocks, self.note = blocks, note

    @property
    def grids(self) -> list[Grid]:
        return [one for one in self.blocks if isinstance(one, Grid) and one.length and not one.page_only]

    def chart_of(self, grid: Grid) -> Chart | None:
        """The chart that a workbook draws from the table."""
        charts = (block for block in self.blocks if isinstance(block, Chart))
        return next((chart for chart in charts if chart.plot and chart.plot.grid is grid), None)

    @property
    def on_page(self) -> list[Chart | Grid]:
        return [block for block in self.blocks if block.shown]

    @property
    def side_by_side(self) -> list[list[Chart | Grid]]:
        """What is on the page, each by itself, but narrow tables in pairs."""
        rows: list[list[Chart | Grid]] = []
        for is_narrow, blocks in groupby(self.on_page, lambda one: isinstance(one, Grid) and one.narrow):
            some, size = list(blocks), 1 + is_narrow
            rows += [some[start : start + size] for start in range(0, len(some), size)]
        return rows


Columns = Mapping[str, tuple[str | pl.Expr, Form]]
"""By heading: where a column's values come from, and their form."""


def listing(
    title: str,
    frame: pl.DataFrame,
    columns: Columns,
    *,
    shown: int = 40,
    total: Mapping[str, Any] | str | None = None,
    note: str = "",
) -> Grid:
    """A row for each of the frame's. A column with no values is left out.

    `total` is a last row by heading, or only its label if it is the sum of each column that adds up.
    """
    table = frame.select(**{name: source for name, (source, _) in columns.items()})
    headings = [name for name, (_, form) in columns.items() if table[name].count() or form.missing]
    forms = [columns[name][1] for name in headings]
    if isinstance(total, str):
        summed = (name for name in headings if columns[name][1] in _ADDITIVE)
        total = {headings[0]: total} | {name: table[name].sum() for name in summed} if headings else None
    has_total = total is not None and table.height > 1

    def rows() -> Iterator[Row]:
        yield from (Row(cells, forms) for cells in zip(*(table[name] for name in headings), strict=True))
        if total and has_total:
            yield Row([total.get(name) for name in headings], forms, strong=True)

    length = table.height + has_total
    return Grid(title, headings, rows, length, length if table.height <= shown else shown, note)


class Line(NamedTuple):
    label: str
    form: Form
    values: Sequence[Any]
    strong: bool = False


def heading(label: str, columns: int, form: Form = TEXT) -> Line:
    """A line that only names those below it. Their `form` tells a workbook how to align the columns."""
    return Line(label, form, [""] * columns, strong=True)


def statement(
    title: str, headings: Sequence[str], lines: Iterable[Line], *, on_page: bool = True, note: str = ""
) -> Grid:
    """Labeled lines, each in its own form, under the headings. A line with no values is left out."""
    rows = [
        Row([line.label, *line.values], [TEXT, *[line.form] * len(line.values)], line.strong)
        for line in lines
        if any(value is not None for value in line.values)
    ]
    return Grid(title, ["", *headings], lambda: rows, len(rows), len(rows) if on_page else 0, note)


def transposed(
    title: str,
    frame: pl.DataFrame,
    headings: Sequence[str],
    lines: Columns,
    *,
    strong: Sequence[str] = (),
    note: str = "",
) -> Grid:
    """A statement with a column for each of the frame's rows."""
    rows = (
        Line(label, form, frame.with_columns(_value=source)["_value"].to_list(), label in strong)
        for label, (source, form) in lines.items()
    )
    return statement(title, headings, rows, note=note)


def page_only(grid: Grid) -> Grid:
    return replace(grid, page_only=True)
