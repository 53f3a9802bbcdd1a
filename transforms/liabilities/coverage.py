"""The ages at which members need each mortality table."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.liabilities.actives import in_cells
from transforms.liabilities.basis import SEXES, Basis
from transforms.liabilities.careers import careers_of
from transforms.liabilities.exits import exits_of
from transforms.liabilities.grids import AGES, LAST_AGE, Array
from transforms.liabilities.pensioners import starting_age


@dataclass(frozen=True)
class Need:
    """Some census rows, each of which needs a status's mortality from age `first` until before `end`."""

    status: str
    sex: str
    rows: Array
    first: Array
    end: Array | int = LAST_AGE

    def touches(self, ages: Array) -> Array:
        """The rows that need any of the ages marked."""
        before = np.concatenate([[0], np.cumsum(ages)])
        first, end = np.clip(self.first, 0, LAST_AGE + 1), np.clip(self.end, 0, LAST_AGE + 1)
        return np.asarray(self.rows[before[end] > before[first]])


def needs_of(basis: Basis, status: str, members: pl.DataFrame) -> Iterator[Need]:
    """Pensioners must come with their forms. An assumed spouse younger than a table takes its first rate."""
    rows, age = members["row"].to_numpy(), members["age"].to_numpy()
    if status == "active":
        yield from _of_actives(basis, rows, age, members["service"].to_numpy())
        return
    start = starting_age(basis, status, members)
    yield Need(status, basis.sex, rows, start)
    if status == "deferred":
        yield Need("active", basis.sex, rows, age, start)
    spouse_start = members["spouse_age"].to_numpy() + start - age
    named = members["survivor_birth_date"].is_not_null().to_numpy()
    for index, sex in enumerate(SEXES):
        joint = ((members["survivor_share"] > 0) & (members["spouse_sex"] == index)).to_numpy()
        if joint.any():
            first = np.where(named, spouse_start, np.maximum(spouse_start, _first_age(basis, sex)))
            yield Need("beneficiary", sex, rows[joint], first[joint])


def _of_actives(basis: Basis, rows: Array, age: Array, service: Array) -> Iterator[Need]:
    for some, cell, firsts in in_cells(basis, age, service):
        careers = careers_of(basis, age[some[firsts]], service[some[firsts]])
        exposed = careers.reached & (careers.working > 0)
        last = np.where(exposed, careers.ages + 1, 0).max(axis=1)
        first = np.where(exposed, careers.ages, LAST_AGE).min(axis=1)
        for exit in exits_of(basis, careers):
            if exit.paid_as is None:
                continue
            possible = exit.chance > 0
            start = np.where(possible, exit.start, LAST_AGE + 1).min(axis=1)
            if exit.paid_as == "deferred":
                last = np.maximum(last, np.where(possible, exit.start, 0).max(axis=1))
            if exit.paid_as != "beneficiary":
                yield Need(exit.paid_as, basis.sex, rows[some], start[cell])
            if exit.paid_as == "beneficiary" or basis.tier.form.survivor_share:
                youngest = np.maximum(start + basis.spouse_older_by, _first_age(basis, basis.spouse_sex))
                youngest = np.where(possible.any(axis=1), youngest, LAST_AGE)
                yield Need("beneficiary", basis.spouse_sex, rows[some], youngest[cell])
        yield Need("active", basis.sex, rows[some], first[cell], last[cell])


def _first_age(basis: Basis, sex: str) -> int:
    return int(basis.deaths("beneficiary", sex).covered[:LAST_AGE].argmax())


def runs(ages: Array) -> list[Array]:
    """Each unbroken run of the ages marked, marked alone."""
    number = np.cumsum(np.diff(ages, prepend=False) & ages) * ages
    return [number == one for one in range(1, number.max() + 1)]


def spans(ages: Array) -> str:
    """The ages marked, as "18 to 49 and 81 to 119"."""
    ends = (AGES[run][[0, -1]] for run in runs(ages))
    return " and ".join(f"{first} to {last}" if first < last else f"{first}" for first, last in ends)
