"""Checking what a grid prints twice: its total rows and columns, and averages beside totals."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from schemas.errors import reject
from schemas.findings import Finding
from schemas.policy.grids import Measure, PrintedGrid
from schemas.sources.printed.cells import Cell, by_cell, factor, value_of
from schemas.sources.printed.labels import declared_labels
from schemas.sources.printed.layout import Figure
from schemas.sources.printed.lines import Keys
from schemas.sources.printed.page import Block
from schemas.sources.read_log import ReadLog

_FINEST = -6
_CHECKED = "totals, which agree with the cells and are not valued"


def check_totals(figures: Sequence[Figure], cells: Sequence[Cell], grid: PrintedGrid, log: ReadLog) -> None:
    """Figures agree if their rounding can explain the difference."""
    cells = [cell for cell in cells if cell.values]
    measures = {measure.kind: measure for measure in grid.measures if measure.kind != "unused"}
    slack = {
        kind: _half_unit((cell.values[kind] for cell in cells), measure) for kind, measure in measures.items()
    }
    errors = list(_averages_against_totals(cells, slack)) if len(measures) == 3 else []
    blocks: dict[Block, list[Figure]] = defaultdict(list)
    for figure in figures:
        blocks[figure.block].append(figure)
    kinds = {figure: kind for cell in cells for kind, figure in cell.figures.items()}
    for block, own in blocks.items():
        for figure, kind in _kinds_of_totals(own, kinds, grid):
            if kind in measures and (printed := value_of(figure, measures[kind], errors)) is not None:
                rounding = max(
                    slack[kind], min(_half_unit([printed], measures[kind]), factor(measures[kind]) / 2)
                )
                gaps = (_gap(printed, kind, some, slack, rounding) for some in _added(figure, cells, own))
                if (computed := next(gaps)) is not None and None not in gaps:
                    given = {
                        "computed": computed / factor(measures[kind]),
                        "is_average": kind == "average",
                    }
                    errors.append(figure.finding("grids/total-disagrees", **given))
        place = block.sheet.source.place
        if rows := [one.row for one in own if one.in_total_row]:
            log.add(place, "cells", "used", _CHECKED, rows)
        if columns := [one.at for one in own if one.in_total_column]:
            log.add(place, "cells", "used", _CHECKED, columns=columns)
    if not any(figure.is_total and figure.text for figure in figures):
        log.add(figures[0].place, "cells", "used", "it has no totals to check its cells against")
    reject(errors)


def _half_unit(values: Iterable[float | None], measure: Measure) -> float:
    """Half of the last place in which any of the figures has a digit. Whole counts are exact."""
    printed = [value / factor(measure) for value in values if value]
    coarsest = 3 if measure.kind != "count" and len(set(printed)) > 2 else 0
    places = range(coarsest, _FINEST, -1)
    place = next((at for at in places if all(abs(one - round(one, -at)) < 1e-7 for one in printed)), _FINEST)
    return 0.0 if measure.kind == "count" and not place else 10.0**place / 2 * factor(measure)


def _averages_against_totals(cells: Sequence[Cell], slack: dict[str, float]) -> Iterator[Finding]:
    for cell in cells:
        total, average = cell.values["total"], cell.values["average"]
        if cell.count and total is not None and average is not None:
            allowed = slack["total"] + cell.count * slack["average"] + average * slack["count"]
            if abs(total - cell.count * average) > allowed * (1 + 1e-9):
                given = {"count": cell.count, "total": total, "average": average}
                yield cell.figures["average"].finding("grids/average-disagrees", **given)


def _kinds_of_totals(
    figures: Sequence[Figure], kinds: dict[Figure, str], grid: PrintedGrid
) -> Iterator[tuple[Figure, str]]:
    """A total is of a kind that its row and its column have. Among several, its words or its order tell."""
    in_row, in_column = defaultdict(set), defaultdict(set)
    for figure in (one for one in figures if not one.is_total):
        in_row[figure.row].add(kinds.get(figure, "unused"))
        in_column[figure.at].add(kinds.get(figure, "unused"))
    order = [measure.kind for measure in grid.measures]
    every = set().union(*in_row.values())
    for group in by_cell(one for one in figures if one.is_total):
        turns: dict[tuple[str, ...], int] = defaultdict(int)
        for figure in group:
            found = in_row.get(figure.row, every) & in_column.get(figure.at, every)
            possible = tuple(kind for kind in order if kind in found)
            if possible:
                kind = possible[turns[possible] % len(possible)]
                turns[possible] += 1
                named = next((one.kind for one in figure.labels if one.kind in ("count", "average")), None)
                yield figure, named if named and (named in possible or named == "average") else kind


def _added(total: Figure, cells: Sequence[Cell], figures: Sequence[Figure]) -> Iterator[list[Cell]]:
    """The cells that a total may be of: its block's, those under its own label, those since the last
    subtotal, or the whole grid's."""

    def matching(keys: Keys) -> list[Cell]:
        return [cell for cell in cells if keys.items() <= cell.keys.items()]

    block = total.block
    yield (
        own := [one for one in matching(total.keys) if any(at.block is block for at in one.figures.values())]
    )
    labels = declared_labels(total.keys)
    yield [one for one in own if declared_labels({name: one.keys[name] for name in total.keys}) == labels]
    if last := max((one.row for one in figures if not one.in_total_row and one.row < total.row), default=0):
        first = max((one.row for one in figures if one.in_total_row and one.row < last), default=0)
        if total.in_total_row:
            yield [one for one in own if any(first < at.row <= last for at in one.figures.values())]
    yield matching(total.keys)
    yield matching({name: key for name, key in total.keys.items() if block.values.get(name) != key})


def _gap(printed: float, kind: str, cells: list[Cell], slack: dict[str, float], own: float) -> float | None:
    """What the cells give, if that disagrees with the printed total."""
    cells = [cell for cell in cells if cell.count]
    members, is_partial = sum(cell.count for cell in cells), any(cell.is_withheld for cell in cells)
    if kind == "average":
        if is_partial or not members:
            return None
        computed = sum(cell.amount or 0.0 for cell in cells) / members
        allowed = own + slack["average"] + slack.get("total", 0) * len(cells) / members
        allowed += computed * slack["count"] * len(cells) / members
    else:
        computed = sum(cell.values[kind] or 0.0 for cell in cells)
        allowed = own + slack[kind] * len(cells)
        if is_partial and kind == "total" and printed >= computed:
            return None
    return computed if abs(printed - computed) > allowed + 1e-9 * computed else None
