"""A batch's results, added up by employer and by rate group."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from transforms.liabilities.grids import Array
from transforms.liabilities.valued import Batch


class Bins:
    """Sums lives' figures into bins, through the members that they make up. `used` are the bins summed."""

    def __init__(self, bins: Array, count: int, batch: Batch) -> None:
        members = np.bincount(bins, minlength=count)
        self.used: Array | slice = slice(None)
        if 2 * np.count_nonzero(members) < count:
            self.used, bins = np.flatnonzero(members), (np.cumsum(members > 0) - 1)[bins]
        self.members = members[self.used]
        self._shape = (len(self.members), len(batch.values.accrued))
        self._dense = self._shape[0] * self._shape[1] <= max(8 * batch.lives.size, 50_000)
        parts = np.flatnonzero(batch.weights != 0)
        self._member, self._weights = parts // batch.lives.shape[1], batch.weights.take(parts)
        self._bins, self._lives = bins[self._member], batch.lives.take(parts)
        self._whole = self._matrix(self._weights)

    def sum(self, figures: Array, shares: Array | None = None) -> Array:
        """[bin, ...] from [life, ...], with each member taken at a share."""
        matrix = self._whole if shares is None else self._matrix(self._weights * shares[self._member])
        return np.asarray(matrix @ figures.reshape(len(figures), -1)).reshape(-1, *figures.shape[1:])

    def _matrix(self, weights: Array) -> Any:
        if self._dense:
            places = self._bins.astype(np.int64) * self._shape[1] + self._lives
            return np.bincount(places, weights, self._shape[0] * self._shape[1]).reshape(self._shape)
        from scipy.sparse import coo_array  # Slow to import, and a small plan does without.

        return coo_array((weights, (self._bins, self._lives)), self._shape)


@dataclass(frozen=True)
class Shares:
    """Each row's part of a member who serves several employers; None where every row is a whole member."""

    past: Array | None = None
    future: Array | None = None


def by_unit(bins: Bins, batch: Batch, shares: Shares, member_rate: float) -> tuple[list[Array], Array]:
    """[unit, rate, benefit] of the accrued liability, the rest of the PVFB and the normal cost, where there
    are any; and [unit, (members, payroll, member contributions, PV of pay)].
    """
    values, pay = batch.values, np.zeros((len(bins.members), 4))
    sums, pay[:, 0] = [bins.sum(values.accrued, shares.past)], bins.members
    if values.active:
        sums += [
            bins.sum(figures, shares.future) for figures in (values.active.future, values.active.normal_cost)
        ]
        pay[:, 1:] = bins.sum(values.active.pay, shares.future)[:, [0, 0, 1]] * [1.0, member_rate, 1.0]
    return sums, pay


def by_member(batch: Batch, shares: Shares, member_rate: float) -> tuple[Array, Array]:
    """[member, measure], and each one's accrued liability / PVFB before any sharing."""
    accrued, active = batch.values.accrued[:, 0].sum(axis=1), batch.values.active
    if active is None:
        each = np.zeros((len(batch.rows), 6))
        each[:, :2] = np.einsum("ij,ij->i", batch.weights, accrued[batch.lives])[:, None]
        return each, np.ones(len(each))
    future, cost = (figures[:, 0].sum(axis=1) for figures in (active.future, active.normal_cost))
    of_lives = np.column_stack([future, accrued, cost, active.pay[:, [0, 0, 1]] * [1.0, member_rate, 1.0]])
    each = np.einsum("ij,ijk->ik", batch.weights, of_lives.take(batch.lives, axis=0))
    whole = each[:, 0] + each[:, 1]
    earned = np.divide(each[:, 1], whole, out=np.ones_like(whole), where=whole != 0)
    if shares.past is not None and shares.future is not None:
        each *= np.column_stack([shares.future, shares.past, *[shares.future] * 4])
    each[:, 0] += each[:, 1]
    return each, earned


def by_year(bins: Bins, batch: Batch, shares: Shares, earned: Array, member_rate: float) -> list[Array]:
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
