"""Spreading each cell's members evenly over its ages and its service.

The valuation takes age at the nearest birthday, so a band is cut where that changes. It takes exact service,
so a band is cut into half years. Each piece is valued at its middle, which is never a whole or a half year,
and so never on a threshold.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise, product
from math import ceil, floor

import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.policy.grids import PrintedGrid
from schemas.sources.parse.bands import ENDS, Band, spans
from schemas.sources.printed.cells import Cell
from schemas.sources.read_log import ReadLog

Span = tuple[float, float]
"""Exact years: from the first, and short of the second."""

_USUAL_WIDTH, _WIDEST_OPEN = 5, 10
_YOUNGEST_BAND = 14
_OPEN_BELOW, _OPEN_ABOVE = ("under", "down"), ("up", "over")


def shift_of(grid: PrintedGrid, axis: str) -> float:
    """What is taken from a band's edges to give exact years."""
    return 0.5 * (grid.ages == "nearest_birthday" if axis == "age" else grid.service == "nearest")


def spans_of(cells: Sequence[Cell], grid: PrintedGrid, axis: str, log: ReadLog) -> dict[Cell, Span]:
    """Each cell's exact years on one axis. The blocks, statuses or sexes of a grid may differ in bands."""
    tables: dict[object, list[Cell]] = {}
    for cell in cells:
        tables.setdefault(frozenset(one for one in cell.keys.items() if isinstance(one[1], str)), []).append(
            cell
        )
    every = {band for cell in cells if (band := cell.band(axis))}
    found, errors = {}, list[Finding]()
    for own in tables.values():
        first = {band: cell for cell in own[::-1] if (band := cell.band(axis))}
        # One status or sex may lack some bands, so the others' help to read its own.
        whole = _whole_years(every, axis)
        whole = _whole_years(first, axis) if any(_overlaps(whole)) else whole
        for before, band in _overlaps({band: whole[band] for band in first}):
            given = {"axis": axis, "first": _words(before), "second": _words(band)}
            errors.append(first[band].figures["count"].finding("grids/bands-overlap", **given))
        exact = _exact(whole, grid, axis)
        for cell, band in ((cell, one) for cell in own if cell.count and (one := cell.band(axis))):
            low, high = found[cell] = exact[band]
            if low >= high:
                given = {"axis": axis, "band": _words(band)}
                errors.append(cell.figures["count"].finding("grids/empty-band", **given))
    reject(errors)
    _log_bands(found, axis, grid, log)
    _log_gaps(cells, _whole_years(every, axis), axis, log)
    return found


def _whole_years(bands: Iterable[Band], axis: str) -> dict[Band, tuple[int, int]]:
    """A band that is given only by its start runs to the next."""
    bands = set(bands)
    starts = sorted(band.numbers[0] for band in bands if band.form == "from")
    ends = dict(pairwise(starts))
    closed = {
        band: band
        if band.form != "from"
        else Band("short_of", (band.numbers[0], ends[band.numbers[0]]))
        if band.numbers[0] in ends
        else Band("up", band.numbers)
        for band in bands
    }
    whole = spans((band._replace(is_ordinal=False) for band in closed.values()), axis)
    found = {band: whole[one._replace(is_ordinal=False)] for band, one in closed.items()}
    # Before 5-9, "4-5" and "up to 5" can only stop short of 5.
    firsts = {first for first, _ in found.values()}
    return {
        band: (first, last - (band.form in ("closed", "down") and last in firsts and last > first))
        for band, (first, last) in found.items()
    }


def _overlaps(whole: dict[Band, tuple[int, int]]) -> Iterator[tuple[Band, Band]]:
    distinct = {band[:2]: band for band in whole}.values()
    ordered = sorted(distinct, key=lambda band: (whole[band], band.form))
    return ((one, next) for one, next in pairwise(ordered) if whole[next][0] <= whole[one][1])


def _exact(whole: dict[Band, tuple[int, int]], grid: PrintedGrid, axis: str) -> dict[Band, Span]:
    most, shift = ENDS[axis][1], shift_of(grid, axis)
    closed = sorted(span for band, span in whole.items() if band.form not in _OPEN_BELOW and span[1] < most)
    widths = [min(last + 1 - first, _WIDEST_OPEN) for first, last in closed] or [_USUAL_WIDTH]
    least = grid.youngest_age if axis == "age" else 0
    end = grid.longest_service if axis == "service" else None
    if axis == "age" and grid.oldest_age is not None:
        end = grid.oldest_age + 1 - shift
    found = {}
    for band, (first, last) in whole.items():
        if least is None and band.form in _OPEN_BELOW:
            first = last + 1 - widths[0]
        high = last + 1 - shift
        if end is None and last >= most:
            high = min(first + widths[-1], most) - shift
        found[band] = max(max(first, least or 0) - shift, 0.0), min(high, end or high)
    return found


def _words(band: Band) -> str:
    forms = {
        "under": "under {}",
        "down": "up to {}",
        "up": "{} and over",
        "over": "over {}",
        "from": "from {}",
    }
    return forms.get(band.form, "{}").format("-".join(map(str, band.numbers)))


def _log_bands(found: dict[Cell, Span], axis: str, grid: PrintedGrid, log: ReadLog) -> None:
    bands = {(span, _words(band)): cell for cell, span in found.items() if (band := cell.band(axis))}
    if bands:
        place = next(iter(found)).figures["count"].block.sheet.source.file
        exact = ", ".join(f"{words} is {low:g} to {high:g}" for (low, high), words in sorted(bands))
        log.add(place, "cells", "used", f"in exact years of {axis}, {exact}")


def _log_gaps(cells: Sequence[Cell], whole: dict[Band, tuple[int, int]], axis: str, log: ReadLog) -> None:
    covered = {year for first, last in whole.values() for year in range(first, last + 1)}
    if covered and (gaps := sorted(set(range(min(covered), max(covered))) - covered)):
        place = cells[0].figures["count"].block.sheet.source.file
        log.add(place, "cells", "used", Finding.of("grids/gap-in-bands", axis=axis, years=gaps))


def _pieces(span: Span, cuts: Iterable[float]) -> list[tuple[float, float]]:
    """The middle and the width of each."""
    low, high = span
    edges = sorted({low, high, *(cut for cut in cuts if low < cut < high)})
    return [((first + last) / 2, last - first) for first, last in pairwise(edges)]


def spread(cells: Sequence[Cell], grid: PrintedGrid, log: ReadLog) -> pl.DataFrame:
    """A row for each piece of each cell: `cell`, its place in `cells`; exact `age` and `service`; `count`."""
    ages = spans_of(cells, grid, "age", log)
    services = spans_of(cells, grid, "service", log) if "service" in grid.axes else {}
    if services:
        _check_working_ages(ages)
    wheres = [rule.where for rule in grid.rules.values()]
    shift = shift_of(grid, "age")
    age_cuts = [cut - shift for one in wheres for cut in (one.age_from, one.age_under) if cut]
    service_cuts = [cut for one in wheres for cut in (one.service_from, one.service_under) if cut]
    rows = []
    for index, cell in ((index, cell) for index, cell in enumerate(cells) if cell.count):
        low, high = ages[cell]
        by_age = _pieces(ages[cell], [*age_cuts, *(age + 0.5 for age in range(floor(low), ceil(high)))])
        points: list[tuple[float, float | None, float]] = [(age, None, width) for age, width in by_age]
        if services:
            low, high = services[cell]
            halves = (half / 2 for half in range(floor(2 * low), ceil(2 * high)))
            by_service = _pieces(services[cell], [*service_cuts, *halves])
            points = [
                (age, service, tall * wide)
                for (age, tall), (service, wide) in product(by_age, by_service)
                if age - service >= grid.entry_age
            ]
            if not points:
                points = [(by_age[-1][0], by_service[0][0], 1.0)]
                figure = cell.figures["count"]
                found = Finding.of("grids/entered-young", age=grid.entry_age)
                log.add(figure.place, "cells", "used", found, [figure.row], [figure.at])
        area = sum(weight for _, _, weight in points)
        rows += [(index, age, service, cell.count * weight / area) for age, service, weight in points]
    schema = {"cell": pl.Int64, "age": pl.Float64, "service": pl.Float64, "count": pl.Float64}
    return pl.DataFrame(rows, pl.Schema(schema), orient="row")


def _check_working_ages(ages: dict[Cell, Span]) -> None:
    """With no heading to say so, ages that no worker has show that the axes are the wrong way round."""
    young = [cell for cell, (_, high) in ages.items() if high <= _YOUNGEST_BAND]
    reject(cell.figures["count"].finding("grids/ages-too-young") for cell in young[:1])
