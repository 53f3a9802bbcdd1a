"""What each exit's benefit is worth, and the years that its payments fall in, for each 1 that starts."""

from functools import cached_property

import numpy as np

from transforms.liabilities.basis import Basis
from transforms.liabilities.careers import Careers
from transforms.liabilities.exits import Exit
from transforms.liabilities.grids import Array

Runs = list[tuple[int, slice]]
"""Each cohort among lives in order of age, with its rows. A cohort is all of one age today."""


class Payout:
    """An exit's benefit, with a column for each age at which its payments start.

    A deferred pension has two columns for each, as it may come of a past exit or of a future one.
    """

    def __init__(self, basis: Basis, careers: Careers, exit: Exit, rates: Array) -> None:
        self.exit, self._careers, self._rates = exit, careers, rates
        cohorts, left = careers.cohorts[:, None], careers.ages[exit.span]
        starts, self._column = exit.start, None
        self.future = left >= cohorts
        """[cohort, column]: whether the exit is after the valuation date."""
        if exit.start.ndim == 2:
            ages = np.flatnonzero(np.bincount(exit.start.ravel()))
            self._column = 2 * np.searchsorted(ages, exit.start) + (left >= careers.age[:, None])
            starts = np.repeat(ages, 2)
            self.future = (starts >= cohorts) & (np.arange(len(starts)) % 2 == 1)
        self.streams = exit.streams(basis, np.repeat(cohorts, len(starts)), (starts - cohorts).ravel())
        """A row for each cohort and column."""

    def starting(self, amounts: Array, cell: Array) -> Array:
        """[life, column]: the amounts × their chances."""
        expected: Array = self.exit.chance.take(cell, axis=0)
        expected *= amounts
        if self._column is None:
            return expected
        width = self.future.shape[1]
        places = self._column.take(cell, axis=0) + np.arange(0, len(cell) * width, width)[:, None]
        return np.bincount(places.ravel(), expected.ravel(), len(cell) * width).reshape(-1, width)

    @cached_property
    def _factors(self) -> Array:
        """[cohort, column, (future, past) × rate]: today's value of each 1 that starts."""
        values = self.streams.values(self._rates).reshape(*self.future.shape, -1)
        return np.concatenate([values * when[:, :, None] for when in (self.future, ~self.future)], axis=2)

    def value(self, starting: Array, runs: Runs) -> Array:
        """[(future exits, past exits), rate, life]"""
        values = np.empty((len(starting), 2 * len(self._rates)))
        for cohort, rows in runs:
            np.matmul(starting[rows], self._factors[cohort], out=values[rows])
        return values.T.reshape(2, len(self._rates), -1)

    def unit_values(self, cell: Array) -> Array:
        """[life, year of exit]: the value at the first rate of each 1 that a future exit starts."""
        column = np.arange(self.future.shape[1]) if self._column is None else self._column[cell]
        return np.asarray(self._factors[self._careers.cohort[cell, None], column, 0])


class Payments:
    """The payments of future exits, by year after the valuation date."""

    def __init__(self, payouts: list[Payout], rate: float) -> None:
        self._payouts, self._rate = payouts, rate
        self._lasts = [
            (own.streams.lasts.reshape(own.future.shape) * own.future).max(axis=1) for own in payouts
        ]
        self.years = int(np.max(self._lasts, initial=1))
        self._pensions = {
            index: np.split(
                own.streams[own.future.ravel()].payments(rate, self.years),
                own.future.sum(axis=1).cumsum(),
                axis=1,
            )
            for index, own in enumerate(payouts)
            if own.exit.paid_as is not None
        }

    def fill(self, out: Array, cohort: int, starting: list[Array]) -> None:
        """Put some lives of one cohort into `out`: [(payments, their present value), life, year], all 0."""
        due = [own[:, _ahead(payout, cohort)] for own, payout in zip(starting, self._payouts, strict=True)]
        if self._pensions:
            years = max(lasts[cohort] for lasts in self._lasts)
            paid = np.concatenate([own[cohort][:, :, :years] for own in self._pensions.values()], axis=1)
            np.matmul(np.hstack([due[index] for index in self._pensions]), paid, out=out[:, :, :years])
        for index, payout in enumerate(self._payouts):
            if index not in self._pensions and due[index].size:
                wait = payout.streams.wait.reshape(payout.future.shape)[cohort, payout.future[cohort]]
                within = slice(wait[0], wait[-1] + 1)
                out[0, :, within] += due[index]
                out[1, :, within] += due[index] * (1 + self._rate) ** -(wait + 0.5 * payout.streams.mid_year)


def _ahead(payout: Payout, cohort: int) -> slice:
    """The columns of a cohort's future exits."""
    future = payout.future[cohort]
    return slice(future.argmax() if future[-1] else len(future), None, payout.exit.start.ndim)
