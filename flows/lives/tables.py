"""Tables of live figures, which are made a column at a time."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from warehouse.report.exhibit import Exhibit, Grid, Row
from warehouse.report.forms import Form
from warehouse.report.live import Figure

Cells = dict[str, tuple[Form, Sequence[Any]]]
"""By heading: a column's form and its cells."""


class Worked(NamedTuple):
    """One census row's working: the summary's own parts, the further sheets, and the results by measure."""

    sentences: list[str]
    grids: list[Grid]
    sheets: dict[str, Exhibit]
    figures: dict[str, Figure]


def given(values: Iterable[float]) -> list[Figure]:
    return [*map(Figure, values)]


def quoted(figures: Iterable[Figure]) -> list[Figure]:
    return [one.quoted() for one in figures]


def products(first: Sequence[Figure], *others: Sequence[Figure]) -> list[Figure]:
    for column in others:
        first = [one * other for one, other in zip(first, column, strict=True)]
    return [*first]


def discount(rate: Figure, years: float) -> Figure:
    factor: Figure = 1 / (1 + rate) ** years
    return factor


def table(title: str, columns: Cells, *last: Mapping[str, Any], note: str = "") -> Grid:
    """`last` are closing rows, such as a total, by heading."""
    forms = [form for form, _ in columns.values()]
    rows = [Row(cells, forms) for cells in zip(*(cells for _, cells in columns.values()), strict=True)]
    rows += [Row([one.get(heading) for heading in columns], forms, strong=True) for one in last]
    return Grid.of(title, [*columns], rows, note)
