"""Deferred members and those in payment, valued by cell: all who share an age, a start and a form."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from schemas.results.liabilities import BENEFITS
from transforms.liabilities import provisions
from transforms.liabilities.basis import Basis
from transforms.liabilities.grids import Array
from transforms.liabilities.streams import Forms, Streams, deferral, increases, level_pensions, lump_sums
from transforms.liabilities.valued import Batch, Job, Values

BENEFIT = {
    "deferred": "termination",
    "retired": "retirement",
    "disabled": "disability",
    "beneficiary": "death",
}
_MOST_MEMBERS = 250_000


def starting_age(basis: Basis, status: str, members: pl.DataFrame) -> Array:
    """Today's age; or, if deferred, the first at which the service (else `vesting_years`) is unreduced."""
    age = members["age"].to_numpy()
    if status != "deferred":
        return age
    service = members["service"].fill_null(basis.tier.vesting_years or 0.0).to_numpy()
    return np.asarray(np.maximum(age, np.minimum(provisions.unreduced_age(basis.tier, service), 120)))


def pension_cells(basis: Basis, status: str, members: pl.DataFrame) -> tuple[Array, Array, Streams]:
    """Each member's cell; each cell's starting age, and its pension of 1 a year with no increases."""
    age, start = members["age"].to_numpy(), starting_age(basis, status, members)
    share, sex, spouse_age, certain = (
        members[name].to_numpy() for name in ("survivor_share", "spouse_sex", "spouse_age", "certain_years")
    )
    cell, one = _cells(age, start, sex, spouse_age, certain, np.searchsorted(np.unique(share), share))
    age, start = age[one], start[one]
    forms = Forms(share[one], sex[one], spouse_age[one], certain[one])
    streams = level_pensions(basis, basis.deaths(status).rates, age, start - age, forms)
    if (start > age).any():
        streams = streams.scaled(deferral(basis.deaths("active").rates, age, age, start)[:, None])
    return cell, start, streams


def _cells(*traits: Array) -> tuple[Array, Array]:
    """Each member's cell, and one member of each cell. The traits are small whole numbers."""
    key = np.zeros(len(traits[0]), dtype=np.int64)
    for trait in traits:
        if (low := trait.min()) < (high := trait.max()):
            key = key * (high - low + 1) + (trait - low)
    if key.max() < 1_000_000:  # Counting is quicker than sorting.
        cell = (np.cumsum(np.bincount(key) > 0) - 1)[key]
    else:
        cell = np.unique(key, return_inverse=True)[1]
    one = np.empty(cell.max() + 1, dtype=np.int64)
    one[cell] = np.arange(len(cell))
    return cell, one


def value_pensioners(
    basis: Basis, status: str, members: pl.DataFrame, rates: Array, flows: bool
) -> Iterator[Job]:
    """PVFB = benefit × the level annuity + the base of the increases × the value of increases to 1.

    That base is `original_benefit` for simple increases in payment, and otherwise the benefit. A deferred
    member with no pension is owed any `contribution_balance` at once, where the tier has refunds.
    """
    cola = basis.tier.cola

    def value(first: int) -> Batch:
        some = members.slice(first, _MOST_MEMBERS)
        cell, start, level = pension_cells(basis, status, some)
        benefit = some["benefit"].to_numpy()
        parts = [(BENEFIT[status], level, cell, benefit)]
        if cola:
            added = increases(
                cola, level.opening.shape[1], start if status in ("retired", "deferred") else None
            )
            if cola.kind == "simple" and status != "deferred":
                original = some["original_benefit"].fill_null(some["benefit"]).to_numpy()
                parts.append((BENEFIT[status], level.scaled(added), cell, original))
            else:
                parts = [(BENEFIT[status], level.scaled(1 + added), cell, benefit)]
        if status == "deferred" and basis.tier.refund:
            owed = some["contribution_balance"].fill_null(0.0).to_numpy() * (benefit == 0)
            parts.append(("refund", lump_sums(np.zeros(1, dtype=int), False), np.zeros_like(cell), owed))
        return _batch(first + np.arange(some.height), parts, rates, flows)

    return (partial(value, first) for first in range(0, members.height, _MOST_MEMBERS))


def _batch(rows: Array, parts: list[tuple[str, Streams, Array, Array]], rates: Array, flows: bool) -> Batch:
    names, streams, cells, amounts = zip(*parts, strict=True)
    ends = np.cumsum([len(one.wait) for one in streams])
    firsts = [0, *ends[:-1]]
    accrued = np.zeros((len(rates), len(BENEFITS), ends[-1]))
    for name, one, first, end in zip(names, streams, firsts, ends, strict=True):
        accrued[:, BENEFITS.index(name), first:end] = one.values(rates).T
    payments = None
    if flows:
        years = streams[0].years
        payments = np.concatenate([one.payments(rates[0], years) for one in streams], axis=1)
    return Batch(rows, np.stack(cells) + np.c_[firsts], np.stack(amounts), Values(accrued, payments))
