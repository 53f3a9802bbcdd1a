"""Choosing the cells of a public table, so that no amount rests on a few people."""

from collections.abc import Iterable, Mapping
from itertools import combinations

from schemas.results.participants import FEWEST
from schemas.small_cells import is_few
from warehouse.public.suppression import Part, Total, Unit, to_withhold

Cell = tuple[int, int]
"""A row and a column."""


def withheld(people: Mapping[Cell, float]) -> tuple[set[Cell], set[int]]:
    """The cells to withhold from a grid whose rows' and columns' totals are not small; and the columns whose
    totals must go too.

    `to_withhold` protects a tree of totals. A grid's rows and columns cross, so some rows' totals less some
    columns' may still leave a small cell. Each such difference is added as one more total to protect.
    """
    # A cell whose people are all counted in other cells is not empty.
    sizes = {cell: count or 1e-3 for cell, count in people.items()}
    units = {_unit(cell): cell for cell in sizes}

    def total(name: str, cells: Iterable[Cell]) -> Total:
        ordered = sorted(cells, key=lambda cell: (sizes[cell], cell))
        return Total(
            ("total", name), [Part(_unit(cell), frozenset({(str(cell), sizes[cell])})) for cell in ordered]
        )

    rows, columns = (
        [total(f"{side} {at}", (one for one in sizes if one[side] == at)) for at in sorted(ends)]
        for side, ends in enumerate(({row for row, _ in sizes}, {column for _, column in sizes}))
    )
    totals = [*rows, *columns]
    while (hidden := to_withhold(totals, {}, FEWEST)) <= units.keys():
        cells = {units[unit] for unit in hidden}
        if not (crossing := _small_difference(sizes, cells)):
            return cells, set()
        totals.append(total(str(len(totals)), crossing))
    cells = {units[unit] for unit in to_withhold(rows, {}, FEWEST) & units.keys()}
    return cells, {column for _, column in cells}


def _unit(cell: Cell) -> Unit:
    return ("cell", *map(str, cell))


def _small_difference(sizes: Mapping[Cell, float], hidden: set[Cell]) -> list[Cell]:
    """The cells of a difference between rows' and columns' totals whose withheld part is small, if any is.

    For each set of columns, a row is added or not, whichever leaves less of its withheld cells.
    """
    columns, rows = sorted({column for _, column in hidden}), {row for row, _ in sizes}
    for chosen in (some for size in range(1, len(columns)) for some in combinations(columns, size)):
        left = {(row, inside): 0.0 for row in rows for inside in (True, False)}
        for row, column in hidden:
            left[row, column in chosen] += sizes[row, column]
        side = {row: left[row, True] <= left[row, False] for row in rows}
        if (rest := sum(left[row, side[row]] for row in rows)) and is_few(rest):
            return [(row, column) for row, column in sizes if (column in chosen) == side[row]]
    return []
