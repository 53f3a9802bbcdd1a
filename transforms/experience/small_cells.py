"""Keeping small cells out of a study's published tables.

One death's amount is one person's pension, and the exposure less the actual amount is the survivors'. So a
cell is small if those who left, or those who did not, are more than none and fewer than `FEWEST`. Five
member-years may all be one person's, so people are counted in the one year that has the most of them.

Each function takes rows with `exposure_year`. `people` and `exits` give a row's head counts.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import polars as pl

from schemas.small_cells import is_few, joined

_Key = tuple[Any, ...]


@dataclass
class _Cell:
    """Head counts, by year."""

    people: Counter[int] = field(default_factory=Counter)
    exits: Counter[int] = field(default_factory=Counter)

    @classmethod
    def pooled(cls, cells: Iterable["_Cell"]) -> "_Cell":
        whole = cls()
        for cell in cells:
            whole.people.update(cell.people)
            whole.exits.update(cell.exits)
        return whole

    @property
    def headcount(self) -> float:
        return max(self.people.values(), default=0)

    @property
    def left(self) -> float:
        return self.exits.total()

    @property
    def is_small(self) -> bool:
        stayed = max((count - self.exits[year] for year, count in self.people.items()), default=0)
        return any(count > 1e-9 and is_few(count) for count in (self.headcount, self.left, stayed))


def _cells(
    rows: pl.DataFrame, within: Sequence[str], parts: Sequence[str], people: pl.Expr, exits: pl.Expr | None
) -> dict[_Key, dict[_Key, _Cell]]:
    keys = list(dict.fromkeys([*within, *parts, "exposure_year"]))
    counted = rows.with_columns(_people=people, _exits=pl.lit(0) if exits is None else exits)
    sums = counted.group_by(keys).agg(pl.col("_people", "_exits").cast(pl.Float64).sum()).sort(keys)
    groups: dict[_Key, dict[_Key, _Cell]] = defaultdict(lambda: defaultdict(_Cell))
    for row in sums.iter_rows(named=True):
        cell = groups[tuple(row[name] for name in within)][tuple(row[name] for name in parts)]
        cell.people[row["exposure_year"]] += row["_people"]
        cell.exits[row["exposure_year"]] += row["_exits"]
    return groups


def with_bands(
    rows: pl.DataFrame,
    within: Sequence[str],
    along: str,
    people: pl.Expr,
    exits: pl.Expr | None = None,
    width: int = 1,
) -> pl.DataFrame:
    """The rows with `band_from` and `band_to`, the first and last value of `along` in their band.

    Each value of `along` starts `width` whole years, and none is null. In each group of `within`, neighbors
    are joined until no band is small and each has exits. Both columns are null in a group too small for one.
    """

    def is_enough(cells: dict[_Key, _Cell], starts: Sequence[int]) -> bool:
        band = _Cell.pooled(cells[start,] for start in starts)
        has_exits = exits is None or not is_few(band.left)
        return has_exits and not (is_few(band.headcount) or band.is_small)

    bands = [
        (*group, start, band[0], band[-1] + width - 1)
        for group, cells in _cells(rows, within, [along], people, exits).items()
        for band in joined((start for (start,) in cells), partial(is_enough, cells))
        if is_enough(cells, band)
        for start in band
    ]
    keys = [*within, along]
    schema = {**rows.select(keys).schema, "band_from": pl.Int64(), "band_to": pl.Int64()}
    found = pl.DataFrame(bands, schema, orient="row")
    return rows.join(found, on=keys, how="left", nulls_equal=True, maintain_order="left")


def withheld(
    rows: pl.DataFrame,
    within: Sequence[str],
    parts: Sequence[str],
    people: pl.Expr,
    exits: pl.Expr | None = None,
) -> pl.DataFrame:
    """For each part of each group of `within`, whether it is `withheld`.

    Its exposure goes with its exits. Another decrement's exit keeps half a year, so the difference between
    two decrements' exposures would give the withheld amount away.

    Where a group's total less its shown parts would be small, the next smallest parts are withheld as well.
    With no `parts`, it tells whether the total itself may be shown.
    """
    found = [
        (*group, *part, part in hidden)
        for group, cells in _cells(rows, within, parts, people, exits).items()
        for hidden in [_hidden(cells)]
        for part in cells
    ]
    schema = {**rows.select(*within, *parts).schema, "withheld": pl.Boolean()}
    return pl.DataFrame(found, schema, orient="row")


def _hidden(cells: dict[_Key, _Cell]) -> set[_Key]:
    hidden = {part for part, cell in cells.items() if cell.is_small}
    # A part with no exits adds none to the remainder, so it goes last.
    for part in sorted(cells, key=lambda one: (not cells[one].left, cells[one].left, cells[one].headcount)):
        if not _Cell.pooled(cell for one, cell in cells.items() if one in hidden).is_small:
            break
        hidden.add(part)
    return hidden
