"""From placed figures to cells, each with its count and its amount for a year."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from math import log as ln
from statistics import pvariance

from schemas.errors import reject
from schemas.findings import Finding
from schemas.policy.grids import Measure, PrintedGrid
from schemas.sources import units
from schemas.sources.parse.bands import Band
from schemas.sources.printed.labels import Label, declared_labels
from schemas.sources.printed.layout import Figure
from schemas.sources.printed.lines import Keys
from schemas.sources.printed.page import Block
from schemas.sources.printed.sheets import is_withheld
from schemas.sources.read_log import ReadLog, letters

_AGREES = {"count": ("count",), "average": ("average",), "total": ("total",), "amount": ("total", "average")}
_FEWEST_CELLS, _ENOUGH_CELLS = 3, 5
_FAR_STEADIER, _AMONG_FEW = 4, 10
"""How many times steadier the amounts must be as the other kind, before a warning."""
_PERIODS = (*units.PERIODS, *units.BY_THE_HOUR, units.BY_THE_PERIOD)


@dataclass(eq=False)
class Cell:
    """`figures` and `values` are by kind. A value is in members, or in dollars a year, and None if blank."""

    keys: Keys
    figures: dict[str, Figure] = field(default_factory=dict)
    values: dict[str, float | None] = field(default_factory=dict)

    @property
    def count(self) -> float:
        return self.values.get("count") or 0.0

    @property
    def amount(self) -> float | None:
        """For all its members: the printed total, or else the count × the printed average."""
        total, average = self.values.get("total"), self.values.get("average")
        return total if total or average is None else average * self.count

    @property
    def is_withheld(self) -> bool:
        return not self.amount and any(is_withheld(figure.text) for figure in self.figures.values())

    @property
    def amount_figure(self) -> Figure:
        return self.figures.get("total") or self.figures.get("average") or self.figures["count"]

    def band(self, axis: str) -> Band | None:
        band = self.keys.get(axis)
        return band if isinstance(band, Band) else None


def factor(measure: Measure) -> float:
    """What makes a printed amount dollars a year."""
    return float(units.PERIODS[measure.period or "yearly"] * 10 ** units.SCALES[measure.scale or "units"])


def value_of(figure: Figure, measure: Measure, errors: list[Finding]) -> float | None:
    sheet, text = figure.block.sheet, figure.text
    if sheet.is_nothing(text) or (is_withheld(text) and measure.kind != "count"):
        return None
    if isinstance(value := sheet.value(text), str):
        errors.append(figure.finding(value, is_count=measure.kind == "count"))
        return None
    if measure.kind == "count" and "$" in text:
        errors.append(figure.finding("grids/dollars-for-a-count"))
    return value * factor(measure)


def by_cell(figures: Iterable[Figure]) -> list[list[Figure]]:
    """The figures that have the same keys, in reading order."""
    groups = defaultdict(list)
    for figure in figures:
        groups[frozenset((name, _identity(key)) for name, key in figure.keys.items())].append(figure)
    return list(groups.values())


def _told_apart(groups: Iterable[list[Figure]], size: int) -> Iterator[list[Figure]]:
    """Retirees and members in DROP may have one status, and are still two cells."""
    for group in groups:
        by_label = defaultdict(list)
        for figure in group:
            by_label[declared_labels(figure.keys)].append(figure)
        yield from by_label.values() if all(len(own) == size for own in by_label.values()) else [group]


def _identity(key: Band | str) -> object:
    """One block may print "5-9 years" where another has "5 to 9"."""
    return key[:2] if isinstance(key, Band) else key


def cells_of(figures: Sequence[Figure], grid: PrintedGrid, log: ReadLog) -> list[Cell]:
    """A cell's figures are those of the setting `figures`, in the order in which they are met."""
    measures, cells, errors = grid.measures, [], list[Finding]()
    uneven, empty = [], []
    body = [figure for figure in figures if not figure.is_total]
    reject(_partly_given(body))
    for group in _told_apart(by_cell(body), len(measures)):
        if len(group) == len(measures):
            cells.append(cell := Cell(group[0].keys))
            for figure, measure in zip(group, measures, strict=True):
                if measure.kind != "unused":
                    cell.figures[measure.kind] = figure
                    cell.values[measure.kind] = value_of(figure, measure, errors)
        elif printed := [one for one in group if not _is_empty(one)]:
            places = [f"{letters(one.at)}{one.row}" for one in group]
            given = {"places": places, "figures": grid.figures, "too_many": len(group) > len(measures)}
            uneven.append(printed[-1].finding("grids/other-figures", **given))
        else:  # It has no members, but its bands show how wide the others are.
            empty.append(Cell(group[0].keys, {"count": group[0]}))
    reject(replace(first, more=len(uneven) - 1) for first in uneven[:1])
    # Figures that are taken for the wrong kind would give an error in every cell.
    reject(errors if not cells else [*_contradictions(cells, grid, log)] or errors)
    reject(error for cell in cells for error in _incomplete(cell, grid))
    _log_warnings(cells, grid, log)
    return cells + empty


def steadier_kind(pairs: Sequence[tuple[float, float]], times: float = 1) -> str | None:
    """Whether amounts vary with their counts as totals do or as averages do, by this many times."""
    if len(pairs := [pair for pair in pairs if all(pair)]) < 2:
        return None
    as_totals = pvariance([ln(amount / count) for count, amount in pairs])
    as_averages = pvariance([ln(amount) for _, amount in pairs])
    return (
        "total" if as_totals * times < as_averages else "average" if as_averages * times < as_totals else None
    )


def _log_warnings(cells: Sequence[Cell], grid: PrintedGrid, log: ReadLog) -> None:
    filled = [cell for cell in cells if cell.count]
    for figure in (cell.amount_figure for cell in filled if cell.amount == 0 and not cell.is_withheld):
        log.add(figure.place, "cells", "used", Finding.of("grids/amount-is-zero"), [figure.row], [figure.at])
    kinds = [measure.kind for measure in grid.measures if measure.kind in ("total", "average")]
    if len(kinds) == 1 and len(filled) >= _FEWEST_CELLS:
        times = _FAR_STEADIER if len(filled) >= _ENOUGH_CELLS else _AMONG_FEW
        like = steadier_kind([(cell.count, cell.values[kinds[0]] or 0.0) for cell in filled], times)
        if like and like != kinds[0]:
            found = Finding.of("grids/like-the-other-kind", kind=kinds[0], like=like)
            log.add(filled[0].amount_figure.place, "cells", "used", found)


def _is_empty(figure: Figure) -> bool:
    sheet = figure.block.sheet
    return sheet.is_nothing(figure.text) or sheet.value(figure.text) == 0


def _partly_given(body: Sequence[Figure]) -> Iterator[Finding]:
    """Where some figures have a status or a sex, those with none are under words that were not understood."""
    for name in sorted({name for figure in body for name in figure.keys}):
        if lacking := [one for one in body if name not in one.keys and not _is_empty(one)]:
            yield lacking[0].finding("grids/partly-given", name=name, others=len(lacking) - 1)


def _incomplete(cell: Cell, grid: PrintedGrid) -> Iterator[Finding]:
    if not cell.count:
        if cell.values.get("total") or cell.values.get("average"):
            yield cell.amount_figure.finding("grids/amount-without-members")
    elif cell.is_withheld:
        if grid.withheld is None:
            yield cell.amount_figure.finding("grids/withheld")
    elif cell.amount is None and len(cell.figures) > 1:
        yield cell.amount_figure.finding("grids/members-without-amount", count=cell.count)


def _contradictions(cells: Sequence[Cell], grid: PrintedGrid, log: ReadLog) -> Iterator[Finding]:
    """The table's own words are checked against `figures`, and never put in its place."""
    kinds: dict[Block, set[str]] = defaultdict(set)
    for cell in cells:
        for kind, figure in cell.figures.items():
            kinds[figure.block].add(kind)
    for measure, setting in zip(grid.measures, grid.figures, strict=True):
        figures = [cell.figures[measure.kind] for cell in cells if measure.kind in cell.figures]
        distinct = {(one.block, *(label.text for label in one.labels)): one for one in figures[::-1]}
        found: dict[tuple[str, str], Finding] = {}
        for figure in list(distinct.values())[::-1]:
            # A title over several kinds of figure may name any of them.
            own = [*figure.labels, *(figure.block.titles if len(kinds[figure.block]) == 1 else ())]
            for code, words, given in _against(figure, own, measure):
                found.setdefault((code, words), figure.finding(code, words=words, figure=setting, **given))
        for finding in found.values():
            if finding.level == "error":
                yield finding
            else:
                log.add(finding.place, "title", "left_out", finding)


def stated_units(figure: Figure, own: Sequence[Label], family: Collection[str]) -> tuple[str, list[str]]:
    """The nearest words that state a unit of a family, and the units that they state."""
    texts = [label.text for label in (*own, *figure.block.titles)] + figure.block.notes
    stated = ((text, [one for one in units.stated(text) if one in family]) for text in texts)
    # A dollar sign does not say that the dollars are single ones.
    return next((pair for pair in stated if pair[1] not in ([], ["units"])), ("", []))


def _against(figure: Figure, own: list[Label], measure: Measure) -> Iterator[tuple[str, str, dict[str, str]]]:
    named = next((label for label in own if label.kind), None)
    if named and measure.kind not in _AGREES[str(named.kind)]:
        yield "grids/other-kind", named.text, {}
    elif measure.kind != "count":
        for family, key, usual in ((_PERIODS, "period", "yearly"), (units.SCALES, "scale", "units")):
            text, found = stated_units(figure, own, family)
            declared = getattr(measure, key)
            if found and declared is None and found != [usual]:
                unit = next(one for one in found if one != usual)
                yield "grids/unit-not-declared", text, {"unit": units.spoken(unit), "kind": measure.kind}
            elif found and declared and declared not in found and text in [label.text for label in own]:
                yield "grids/other-unit", text, {"unit": units.spoken(found[0])}
