"""Active members, valued by cell.

A cell's members share an age, whole years of service, and a stretch of the fraction of a year within which
no provision jumps or bends. So they share their decrements, and every result is proportional to pay and a
polynomial in that fraction. Two or three stand-ins therefore give each member's results exactly. One whom
the pay cap will ever touch is valued alone.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from transforms.liabilities import provisions
from transforms.liabilities.amounts import Lives
from transforms.liabilities.basis import Basis
from transforms.liabilities.careers import Careers, careers_of
from transforms.liabilities.costs import value_lives
from transforms.liabilities.grids import Array
from transforms.liabilities.valued import Batch, Job

_MOST_MEMBERS, _MOST_CELLS = 60_000, 4_000  # In one batch: they bound the memory.


def value_actives(basis: Basis, members: pl.DataFrame, rates: Array, flows: bool) -> Iterator[Job]:
    age, service, salary = (members[name].to_numpy() for name in ("age", "service", "salary"))
    balance = members["contribution_balance"].to_numpy() if basis.tier.refund else np.full(len(age), np.nan)

    def value(rows: Array, cell: Array, firsts: Array) -> Batch:
        careers = careers_of(basis, age[rows[firsts]], service[rows[firsts]])
        own = Lives(cell, service[rows], salary[rows], balance[rows])
        lives, index, weights = _stand_ins(
            own, firsts, _curved(basis, careers), _highest_uncapped(basis, careers)
        )
        return Batch(rows, index, weights, value_lives(basis, careers, lives, rates, flows))

    for cells in in_cells(basis, age, service, np.isnan(balance), exact=not _interpolates(basis)):
        yield partial(value, *cells)


def in_cells(
    basis: Basis, age: Array, service: Array, flag: Array | bool = False, exact: bool = False
) -> Iterator[tuple[Array, Array, Array]]:
    """Batches in order of age: the members' rows, each one's cell, and where each cell begins."""
    whole = provisions.whole_years(service)
    if exact:
        stretch = np.unique(service - whole, return_inverse=True)[1]
    else:
        bends = np.subtract.outer(provisions.service_thresholds(basis.tier), [0.0, basis.retires_at]) % 1
        bends = np.unique(bends[(bends > provisions.NOISE) & (bends < 1 - provisions.NOISE)])
        part = service - whole + provisions.NOISE
        stretch = sum((part >= bend for bend in bends), np.zeros(len(part), dtype=np.uint8))
    key = ((age.astype(np.int64) * (whole.max() + 1) + whole) * (int(stretch.max()) + 1) + stretch) * 2 + flag
    key -= key.min()
    order = np.argsort(key.astype(np.min_scalar_type(key.max())), kind="stable")  # Narrow keys sort faster.
    cells = np.cumsum(np.diff(key[order], prepend=-1) != 0)
    first = 0
    while first < len(order):
        end = min(first + _MOST_MEMBERS, int(np.searchsorted(cells, cells[first] + _MOST_CELLS)))
        cell = cells[first:end] - cells[first]
        yield order[first:end], cell, np.flatnonzero(np.diff(cell, prepend=-1))
        first = end


def _interpolates(basis: Basis) -> bool:
    """Whether a cell's results are a polynomial in the fraction of service. If not, it has one service."""
    early = basis.tier.early
    may_bend = any(line.unreduced_service for line in early) and (len(early) > 1 or not early[0].age)
    return basis.valuation.method == "entry_age_normal" and not may_bend


def _curved(basis: Basis, careers: Careers) -> Array:
    """The cells that may be quadratic: those whose early reduction can count the years short of a service."""
    tier = basis.tier
    target = min((line.unreduced_service or np.inf for line in tier.early), default=np.inf)
    latest = provisions.unreduced_age(tier, np.zeros(1))[0]
    return np.asarray(careers.ages[0] - careers.service[:, 0] - 1 + target < latest)


def _highest_uncapped(basis: Basis, careers: Careers) -> Array:
    """For each cell, the highest salary that the cap limits in no year."""
    cap = basis.pay_cap(careers.ages - careers.age[:, None])
    if cap is None:
        return np.full(len(careers.age), np.inf)
    return np.asarray(1 / (careers.growth / cap).max(axis=1, where=_until_last(careers), initial=0.0))


def _until_last(careers: Careers) -> Array:
    return np.maximum.accumulate(careers.reached[:, ::-1], axis=1)[:, ::-1]


def _stand_ins(members: Lives, firsts: Array, curved: Array, uncapped: Array) -> tuple[Lives, Array, Array]:
    """The lives to value, and for each member the lives that make it up, with their weights.

    A cell's stand-ins have a salary of 1, and its least, greatest and (if curved) middle service; Lagrange's
    weights interpolate between them. Where the census gives balances, one more has a balance of 1 and no pay.
    """
    cell = members.cell
    low, high = np.minimum.reduceat(members.service, firsts), np.maximum.reduceat(members.service, firsts)
    has_balance = ~np.isnan(members.balance[firsts])
    nodes = np.where(high > low, 2 + curved, 1)
    shared = members.salary <= uncapped[cell]
    worthwhile = np.add.reduceat(shared, firsts, dtype=np.int64) > nodes + has_balance
    alone = np.flatnonzero(~(shared & worthwhile[cell]))
    counts = (nodes + has_balance) * worthwhile

    of_cell = np.repeat(np.arange(len(firsts)), counts)
    offset = np.cumsum(counts) - counts
    node = np.arange(len(of_cell)) - offset[of_cell]
    paid = node < nodes[of_cell]
    stand_ins = (
        of_cell,
        low[of_cell] + (high - low)[of_cell] * np.array([0.0, 1.0, 0.5, 0.0])[node],
        paid.astype(float),
        np.where(has_balance[of_cell], ~paid, np.nan),
    )
    singles = (cell[alone], members.service[alone], members.salary[alone], members.balance[alone])
    columns = [np.concatenate(pair) for pair in zip(stand_ins, singles, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    place = np.empty(len(order) + 1, dtype=np.int64)
    place[order], place[-1] = np.arange(len(order)), 0

    u = (members.service - low[cell]) / np.where(high > low, high - low, 1.0)[cell]
    bulge = 2 * u * (1 - u) * curved[cell]
    weights = [
        members.salary * weight for weight in (1 - u - bulge, u - bulge, 2 * bulge)[: max(nodes.max(), 1)]
    ]
    index = [(offset + np.minimum(node, nodes - 1))[cell] for node in range(len(weights))]
    if has_balance.any():
        weights.append(np.nan_to_num(members.balance))
        index.append(offset[cell] + nodes[cell] * has_balance[cell])
    parts, shares = np.stack(index), np.stack(weights)
    parts[:, alone], shares[:, alone] = len(of_cell) + np.arange(len(alone)), 0.0
    shares[0, alone] = 1.0
    return Lives(*(column[order] for column in columns)), place[parts], shares
