"""Active members, each valued on their own figures, in blocks of a few thousand."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np
import polars as pl

from transforms.liabilities.basis import Basis
from transforms.liabilities.career import Actives
from transforms.liabilities.cola import expansion_of
from transforms.liabilities.costs import value_members
from transforms.liabilities.forms import future_cola_rates
from transforms.liabilities.grids import Array
from transforms.liabilities.present_values import AnnuityTables
from transforms.liabilities.valued import Job

T = TypeVar("T")
_BLOCK, _JOB = 6000, 20_000
_BLOCK_OF_MANY_PARTS = {"powers": 400, "sizes": 160}


def _block_size(basis: Basis) -> int:
    """Smaller, where a benefit has an array for each year of payment or of deferral."""
    tier, cola = basis.tier, basis.cola
    most = _BLOCK_OF_MANY_PARTS.get(expansion_of(cola, future_cola_rates(cola)), _BLOCK) if cola else _BLOCK
    if tier.deferred_death or any(form.kind == "cash_refund" for form in tier.forms()):
        most = min(most, _BLOCK_OF_MANY_PARTS["powers"])
    return min(most, _block_size(basis.ultimate)) if basis.ultimate else most


def value_actives(basis: Basis, members: pl.DataFrame, rates: Array, accumulates: bool) -> Iterator[Job]:
    return in_jobs(basis, members, rates, partial(value_members, accumulates=accumulates))


def in_jobs(
    basis: Basis, members: pl.DataFrame, rates: Array, of_block: Callable[[AnnuityTables, Actives, Array], T]
) -> Iterator[Callable[[], Iterator[T]]]:
    """`of_block` gets each block of members with their rows. The blocks of a job share annuity factors."""
    actives, most = Actives.of(members), _block_size(basis)

    def value(blocks: list[Array]) -> Iterator[T]:
        these, edges = actives[np.concatenate(blocks)], pairwise(np.cumsum([0, *map(len, blocks)]))
        tables = AnnuityTables(basis, these, rates)
        return (of_block(tables, these[slice(*ends)], rows) for rows, ends in zip(blocks, edges, strict=True))

    blocks: list[Array] = []
    for rows in in_blocks(actives, most):
        if sum(map(len, blocks)) >= _JOB:
            yield partial(value, blocks)
            blocks = []
        blocks.append(rows)
    yield partial(value, blocks)


def in_blocks(members: Actives, most: int = _BLOCK) -> Iterator[Array]:
    """Rows in order of age and service, so that a block spans few years. A numerous age stands alone."""
    key = members.age * 128 + members.service.astype(np.int64)
    order = np.argsort(key.astype(np.uint16), kind="stable")  # Narrow keys sort faster.
    edges = [0, *(np.flatnonzero(np.diff(members.age[order])) + 1), len(order)]
    waiting = 0
    for first, end in pairwise(edges):
        numerous = end - first > min(most // 8, 256)
        if first > waiting and (numerous or end - waiting > most):
            yield order[waiting:first]
            waiting = first
        if numerous:
            yield from np.array_split(order[first:end], -((first - end) // most))
            waiting = end
    if waiting < len(order):
        yield order[waiting:]
