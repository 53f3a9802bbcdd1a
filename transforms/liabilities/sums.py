"""A batch's results, added up by employer and by rate group."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from transforms.liabilities.basis import Basis
from transforms.liabilities.grids import Array
from transforms.liabilities.units import Units
from transforms.liabilities.valued import Batch


@dataclass(frozen=True)
class Sums:
    """`liabilities` and `pay` have a row for each of `units`, and `flows` for each of `groups`."""

    units: Array | slice
    liabilities: list[Array]
    pay: Array
    groups: Array | slice
    flows: list[Array]


def sums_of(basis: Basis, part: pl.DataFrame, batch: Batch, units: Units, members: Array | None) -> Sums:
    """In detail, `members` is [measure, census row]: it is filled in, and the flows are summed too."""
    rows, member_rate = part["row"].to_numpy().take(batch.rows).astype(np.intp), basis.tier.member_rate or 0.0
    shares = Shares(
        *(part[name].to_numpy()[batch.rows] for name in ("past_share", "future_share") if name in part)
    )
    unit = units.of_row.take(rows)
    employers = groups = Bins(unit, units.names.height, batch)
    flows = []
    if members is not None:
        each, earned = _by_member(batch, shares, member_rate)
        for measure, own in zip(members, each, strict=False):
            measure[rows] = own
        if units.groups < units.names.height:
            groups = Bins(units.group.take(unit), units.groups, batch)
        flows = _by_year(groups, batch, shares, earned, member_rate)
    return Sums(employers.used, *_by_unit(employers, batch, shares, member_rate), groups.used, flows)


class Bins:
    """Sums lives' figures into bins, through the members that they make up. `used` are the bins summed."""

    def __init__(self, bins: Array, count: int, batch: Batch) -> None:
        members = np.bincount(bins, minlength=count)
        self.used: Array | slice = slice(None)
        if 2 * np.count_nonzero(members) < count:
            self.used, bins = np.flatnonzero(members), (np.cumsum(members > 0) - 1)[bins]
        self.members, self._weights = members[self.used], batch.weights
        self._shape = (len(self.members), batch.values.accrued.shape[-1])
        self._dense = self._shape[0] * self._shape[1] <= max(8 * batch.lives.size, 50_000)
        if self._dense:
            self._places: Any = (bins.astype(np.intp) * self._shape[1] + batch.lives).ravel()
        else:
            # A member's parts stay together, as they go to the same row.
            member, part = np.divmod(np.flatnonzero((batch.weights != 0).T), len(batch.lives))
            self._parts = part * len(bins) + member
            self._places = (bins.take(member), batch.lives.take(self._parts).astype(bins.dtype))
        self._whole = self._matrix(self._weights)

    def sum(self, figures: Array, shares: Array | None = None) -> Array:
        """[bin, figure] from [life, figure], with each member taken at a share."""
        return np.asarray((self._whole if shares is None else self._matrix(self._weights * shares)) @ figures)

    def _matrix(self, weights: Array) -> Any:
        if self._dense:
            sums = np.bincount(self._places, weights.ravel(), self._shape[0] * self._shape[1])
            return sums.reshape(self._shape)
        from scipy.sparse import coo_array  # Slow to import, and a small plan does without.

        return coo_array((weights.take(self._parts), self._places), self._shape)


@dataclass(frozen=True)
class Shares:
    """Each row's part of a member who serves several employers; None where every row is a whole member."""

    past: Array | None = None
    future: Array | None = None


def _by_unit(bins: Bins, batch: Batch, shares: Shares, member_rate: float) -> tuple[list[Array], Array]:
    """[unit, rate, benefit] of the accrued liability, the rest of the PVFB and the normal cost, where there
    are any; and [unit, (members, payroll, member contributions, PV of pay)].
    """
    values, pay = batch.values, np.zeros((len(bins.members), 4))

    def added(figures: Array, shares: Array | None) -> Array:
        sums = bins.sum(figures.reshape(-1, figures.shape[-1]).T, shares)
        return sums.reshape(-1, *figures.shape[:-1])

    sums, pay[:, 0] = [added(values.accrued, shares.past)], bins.members
    if active := values.active:
        sums += [added(figures, shares.future) for figures in (active.future, active.normal_cost)]
        pay[:, 1:] = added(active.pay, shares.future)[:, [0, 0, 1]] * [1.0, member_rate, 1.0]
    return sums, pay


def _by_member(batch: Batch, shares: Shares, member_rate: float) -> tuple[list[Array], Array]:
    """Each of `MEASURES` that the members have, and each one's accrued liability / PVFB before sharing."""
    accrued, active = batch.of_members(batch.values.accrued[0].sum(axis=0)), batch.values.active
    if active is None:
        return [accrued, accrued], np.ones(len(accrued))
    of_lives = (active.future[0].sum(axis=0), active.normal_cost[0].sum(axis=0), *active.pay)
    future, cost, payroll, future_pay = map(batch.of_members, of_lives)
    whole = accrued + future
    earned = np.divide(accrued, whole, out=np.ones_like(whole), where=whole != 0)
    each = [cost, payroll, member_rate * payroll, future_pay]
    if shares.past is None or shares.future is None:
        return [whole, accrued, *each], earned
    accrued *= shares.past
    return [accrued + future * shares.future, accrued, *(own * shares.future for own in each)], earned


def _by_year(bins: Bins, batch: Batch, shares: Shares, earned: Array, member_rate: float) -> list[Array]:
    """[group, year] for each of the flows that the batch has, in the order of `FLOWS`."""
    payments, active = batch.values.payments, batch.values.active
    assert payments is not None
    of_benefits = None
    if shares.past is not None and shares.future is not None:
        of_benefits, earned = shares.past * earned + shares.future * (1 - earned), shares.past * earned
    benefits, present_value = (bins.sum(yearly, of_benefits) for yearly in payments)
    if active is None or active.flows is None:
        return [benefits, present_value, benefits]
    payroll, normal_cost = (bins.sum(yearly, shares.future) for yearly in active.flows)
    return [
        benefits,
        present_value,
        bins.sum(payments[0], earned),
        payroll,
        normal_cost,
        member_rate * payroll,
    ]
