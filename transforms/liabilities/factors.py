"""What is shared by all who draw one kind of payment: its values, and the years that it falls in."""

from functools import cached_property

import numpy as np

from transforms.liabilities.cola import Increases
from transforms.liabilities.grids import Array
from transforms.liabilities.payments import Payments


class Factors:
    """Payments with their increases, for each 1 of each part (see `expansion_of`) of each pension."""

    def __init__(
        self,
        payments: Payments,
        rates: Array,
        increases: Increases | None = None,
        starting_age: Array | None = None,
        months_paid: Array | int = 0,
    ) -> None:
        self.payments, self.rates, self.increases = payments, rates, increases
        self.has_few_parts = increases is None or increases.expansion in ("whole", "simple")
        schedules: Array | None = np.ones((1, 1, payments.years + 1))
        if increases and starting_age is not None:
            schedules = increases.schedules(payments.years, starting_age, months_paid)
        if schedules is not None:
            schedules = np.broadcast_to(schedules, (len(schedules), len(payments.wait), payments.years + 1))
        self._schedules = schedules

    @cached_property
    def values(self) -> Array:
        """[pension, part, rate]: today's value."""
        if self._schedules is not None and self.has_few_parts:
            return np.stack([self.payments.values(self.rates, sizes) for sizes in self._schedules], axis=1)
        by_size = self.payments.values_by_size(self.rates)
        return by_size if self._schedules is None else np.asarray(self._schedules.swapaxes(0, 1) @ by_size)

    @cached_property
    def by_year(self) -> Array:
        """[(payments, their present value), pension, part, year], at the first rate, where parts are few.

        A pension that would have started in the past has none.
        """
        assert self._schedules is not None
        ahead = np.flatnonzero(self.payments.wait >= 0)
        each = [self._dated(ahead, sizes[ahead]) for sizes in self._schedules]
        paid = np.zeros((2, len(self.payments.wait), len(each), max(one.shape[2] for one in each)))
        for part, one in enumerate(each):
            paid[:, ahead, part, : one.shape[2]] = one
        return paid

    def by_year_of(self, rows: Array, parts: Array) -> Array:
        """[(payments, their present value), set, row, year] of these pensions, from [set, row, part]."""
        if self._schedules is not None:
            parts = (parts.swapaxes(0, 1) @ self._schedules[:, rows].swapaxes(0, 1)).swapaxes(0, 1)
        paid = self._dated(np.tile(rows, len(parts)), parts.reshape(-1, parts.shape[2]))
        return paid.reshape(2, len(parts), len(rows), -1)

    @cached_property
    def _calendar(self) -> list[Array]:
        return self.payments.calendar(self.rates[0])

    def _dated(self, rows: Array, sizes: Array) -> Array:
        return self.payments[rows].by_year(self.rates[0], sizes, self._calendar)
