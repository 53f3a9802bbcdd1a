"""Each census row's employer and rate group, as a number, and its count of members."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.inputs.census import MEMBERS
from transforms.liabilities.grids import Array


@dataclass(frozen=True)
class Units:
    """The distinct keys, sorted. Rate groups are numbered in that order too."""

    names: pl.DataFrame
    of_row: Array
    group: Array
    counts: Array | None
    """The members that each row stands for; None where the census gives no `count`."""

    @property
    def groups(self) -> int:
        return int(self.group.max(initial=-1)) + 1


def units_of(census: pl.DataFrame, keys: list[str]) -> Units:
    """The last key usually settles the others, and checking that is quicker than grouping by all."""
    rows, last = census.select(keys), census[keys[-1]]
    known = last.unique()
    place = last.cast(pl.Enum(known)).to_physical()
    one = np.zeros(len(known), dtype=np.uint32)
    one[place.to_numpy()] = np.arange(rows.height, dtype=np.uint32)
    names = rows[one].with_row_index("place")
    if not all((names[key].gather(place) == rows[key]).all() for key in keys[:-1]):
        names = rows.unique().with_row_index("place")
        place = rows.join(names, on=keys, maintain_order="left")["place"]
    names = names.sort(keys)
    of_row = np.argsort(names["place"].to_numpy()).astype(np.int32).take(place.to_numpy())
    group = names["rate_group"].rle_id().to_numpy().astype(np.int32)
    counts = census.select(MEMBERS).to_series().to_numpy() if census["count"].count() else None
    return Units(names.drop("place"), of_row, group, counts)
