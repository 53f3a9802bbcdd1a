"""Every benefit that can start, side by side, so that one product of matrices values them all."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from schemas.results.liabilities import BENEFITS
from transforms.liabilities.basis import Basis
from transforms.liabilities.careers import Careers
from transforms.liabilities.exits import Exit
from transforms.liabilities.grids import Array
from transforms.liabilities.streams import Streams

Runs = list[tuple[int, slice]]


class Payouts:
    """A column for each exit and starting age; a cohort for each of today's ages."""

    def __init__(self, basis: Basis, careers: Careers, exits: list[Exit], rates: Array) -> None:
        self.exits, self.rates = exits, rates
        self.cohorts, self.cohort_of_cell = np.unique(careers.age, return_inverse=True)
        ranges = [np.arange(exit.start.min(), exit.start.max() + 1) for exit in exits]
        self.starts = np.concatenate([np.zeros(0, dtype=int), *ranges])
        ends = np.cumsum([len(ages) for ages in ranges])
        self.columns = [slice(end - len(ages), end) for end, ages in zip(ends, ranges, strict=True)]
        self._streams = [
            exit.streams(basis, np.repeat(self.cohorts, len(ages)), (ages - self.cohorts[:, None]).ravel())
            for exit, ages in zip(exits, ranges, strict=True)
        ]

    @cached_property
    def factors(self) -> Array:
        """[cohort, column, rate × benefit]: the value at the valuation date of each 1 that starts."""
        factors = np.zeros((len(self.cohorts), len(self.starts), len(self.rates), len(BENEFITS)))
        for exit, columns, streams in zip(self.exits, self.columns, self._streams, strict=True):
            values = streams.values(self.rates).reshape(len(self.cohorts), -1, len(self.rates))
            factors[:, columns, :, BENEFITS.index(exit.benefit)] = values
        return factors.reshape(len(self.cohorts), len(self.starts), len(self.rates) * len(BENEFITS))

    @cached_property
    def payments(self) -> Array:
        """[cohort, column, (payments, their present value), year] for each 1 that starts in the future."""
        years = max((streams.years for streams in self._streams), default=1)
        payments = np.zeros((len(self.cohorts), len(self.starts), 2, years))
        for columns, all_ in zip(self.columns, self._streams, strict=True):
            due = all_.wait >= 0
            streams = Streams(
                all_.opening[due], all_.closing[due], all_.wait[due], all_.mid_year, all_.payments_per_year
            )
            payments[:, columns][due.reshape(len(self.cohorts), -1)] = streams.payments(self.rates[0], years)
        return payments

    def starting(self, amounts: list[Array], chances: list[Array], cell: Array) -> Array:
        """[life, column]: each exit's amounts × its chances, by the age at which payments start."""
        starting = np.empty((len(cell), len(self.starts)))
        for exit, columns, due, chance in zip(self.exits, self.columns, amounts, chances, strict=True):
            if exit.start.ndim == 1:
                np.multiply(due, chance.take(cell, axis=0), out=starting[:, columns])
                continue
            width = columns.stop - columns.start
            places = exit.start.take(cell, axis=0)
            places += (np.arange(len(cell)) * width - self.starts[columns.start])[:, None]
            expected = (due * chance.take(cell, axis=0)).ravel()
            starting[:, columns] = np.bincount(places.ravel(), expected, len(cell) * width).reshape(-1, width)
        return starting

    def unit_values(self, exit: Exit, cell: Array) -> Array:
        """[life, year of exit]: the value at the first rate of each 1 of an exit's amount, if it is paid."""
        columns = next(own for other, own in zip(self.exits, self.columns, strict=True) if other is exit)
        start = exit.start[cell] if exit.start.ndim == 2 else exit.start
        column = columns.start + start - self.starts[columns.start]
        return np.asarray(self.factors[self.cohort_of_cell[cell, None], column, BENEFITS.index(exit.benefit)])

    def runs(self, cell: Array) -> Runs:
        """Each cohort among lives in order of age, with its rows."""
        cohort = self.cohort_of_cell[cell]
        edges = [0, *(np.flatnonzero(np.diff(cohort)) + 1), len(cell)]
        return [(cohort[first], slice(first, end)) for first, end in pairwise(edges)]

    def value(self, starting: Array, runs: Runs) -> Array:
        """[life, rate, benefit]"""
        values = np.empty((len(starting), self.factors.shape[2]))
        for cohort, rows in runs:
            np.matmul(starting[rows], self.factors[cohort], out=values[rows])
        return values.reshape(len(starting), len(self.rates), len(BENEFITS))

    def flows(self, starting: Array, runs: Runs, out: Array) -> None:
        """Fill `out`, [(payments, their present value), life, year]."""
        for cohort, rows in runs:
            due = self.starts >= self.cohorts[cohort]
            payments = self.payments[cohort, due].swapaxes(0, 1)
            np.matmul(starting[rows].compress(due, axis=1), payments, out=out[:, rows])
