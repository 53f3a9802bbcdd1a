"""Figures for each row of a census, at one rate, with nothing added up.

They are for one whole member, whatever the row's `count` or its share of a member with several employers.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import polars as pl

from transforms.liabilities.actives import in_jobs
from transforms.liabilities.axes import ASSUMED_RATE, Measures
from transforms.liabilities.basis import Bases, Basis
from transforms.liabilities.career import Actives
from transforms.liabilities.costs import accrued_liability
from transforms.liabilities.grids import Array
from transforms.liabilities.members import in_parts, with_forms
from transforms.liabilities.present_values import AnnuityTables
from transforms.liabilities.retirees import entitlements, in_batches
from transforms.liabilities.statuses import Status
from transforms.liabilities.threads import in_order, pool_for

OfActives = Callable[[AnnuityTables, Actives], Measures]
OfOthers = Callable[[Basis, Status, pl.DataFrame, Array], Measures]
"""For members who come with their forms, at the rates."""
_Found = tuple[Array, Measures]


def by_row(
    census: pl.DataFrame, bases: Bases, rate: float, of_actives: OfActives, of_others: OfOthers
) -> defaultdict[str, Array]:
    """What the two functions give, as [census row]. A figure that a row is not given is NaN."""
    rates = np.array([rate])

    def of_block(tables: AnnuityTables, members: Actives, places: Array) -> _Found:
        return places, of_actives(tables, members)

    def of_batch(basis: Basis, status: Status, members: pl.DataFrame) -> Iterator[_Found]:
        yield members["place"].to_numpy(), of_others(basis, status, members, rates)

    def done(rows: Array, job: Callable[[], Iterator[_Found]]) -> list[_Found]:
        return [(rows[places], measures) for places, measures in job()]

    def work() -> Iterator[Callable[[], list[_Found]]]:
        jobs: Iterable[Callable[[], Iterator[_Found]]]
        for basis, status, part in in_parts(census, bases):
            if status == "active":
                jobs = in_jobs(basis, part, rates, of_block)
            else:
                batches = in_batches(basis, status, with_forms(basis, status, part, basis.day))
                jobs = (partial(of_batch, basis, status, some) for some in batches)
            yield from (partial(done, part["row"].to_numpy(), job) for job in jobs)

    figures = defaultdict[str, Array](lambda: np.full(census.height, np.nan))
    with pool_for(census.height) as pool:
        for found in in_order(pool, work()):
            for rows, measures in found:
                for name, values in measures.items():
                    figures[name][rows] = values
    return figures


def _value_of_pensions(basis: Basis, status: Status, members: pl.DataFrame, rates: Array) -> Array:
    _, values, _ = entitlements(basis, status, members, rates)
    return np.asarray(sum(value[ASSUMED_RATE] for value in values))


def liability_by_row(census: pl.DataFrame, bases: Bases, rate: float) -> Array:
    """The accrued liability, over all accounts."""
    figures = by_row(
        census,
        bases,
        rate,
        lambda *block: {"liability": accrued_liability(*block)},
        lambda *batch: {"liability": _value_of_pensions(*batch)},
    )
    return figures["liability"]
