"""The one path from a form of payment to its payments and their value, for actives and retirees alike."""

from collections.abc import Callable
from functools import cached_property
from itertools import takewhile
from typing import assert_never

import numpy as np

from transforms.liabilities.axes import ASSUMED_RATE, MONEY
from transforms.liabilities.basis import Basis
from transforms.liabilities.cola import ColaSchedule
from transforms.liabilities.forms import Annuity, CashRefund, DeathBenefit, Form, LumpSum, Payees
from transforms.liabilities.grids import Array
from transforms.liabilities.payments import (
    Payments,
    annuity_payments,
    death_payments,
    lump_sum_payments,
    years_repaid,
)


def payments_of(basis: Basis, form: Form, payees: Payees) -> tuple[Payments, ColaSchedule | None]:
    """The payments of 1 in this form, and the COLAs that raise them."""
    match form:
        case Annuity():
            payments, cola = annuity_payments(basis, form, payees), ColaSchedule.of(basis, form, payees)
            if cola:
                payments = payments.divided_at_cola(cola.month)
            return payments.in_drop(form.drop, basis.months_in_arrears) if form.drop else payments, cola
        case DeathBenefit() | CashRefund():
            return death_payments(basis, form, payees), None
        case LumpSum():
            return lump_sum_payments(form, payees), None
        case _:
            assert_never(form)


class Factors:
    """A form's payments with their COLAs, for each 1 of each part (see `expansion_of`) of each payee."""

    def __init__(self, basis: Basis, form: Form, payees: Payees, rates: Array) -> None:
        payments, cola = payments_of(basis, form, payees)
        self.form, self.payees = form, payees
        self.payments, self.cola, self.rates = payments, cola, rates
        self._repaid = years_repaid(basis, payments.years) if isinstance(form, CashRefund) else None
        self.has_few_parts = cola.expansion in ("whole", "simple") if cola else self._repaid is None
        level = np.ones((1, 1, payments.years + 1)) if self._repaid is None else None
        schedules = cola.schedules(payments.years) if cola else level
        if schedules is not None:
            schedules = np.broadcast_to(schedules, (len(schedules), len(payments.wait), payments.years + 1))
        self._schedules = schedules

    def parts(
        self,
        amount: Array,
        cola_rate: Array | float,
        payee: Callable[[], Array],
        less_each_year: Array | None = None,
        original: Array | None = None,
        floor: Array | None = None,
    ) -> list[Array]:
        """Members' amounts, as the parts that multiply the factors. `payee` finds each member's row.

        A cash refund has what is left in each year of death, until it has run out for all.
        """
        if self._repaid is not None:
            assert less_each_year is not None
            left = (np.maximum(amount - less_each_year * years, 0.0) for years in self._repaid)
            return [next(left), *takewhile(np.any, left)]
        if self.cola is None:
            return [amount]
        return self.cola.parts(amount, cola_rate, self.payments.years, payee, original, floor)

    @cached_property
    def values(self) -> Array:
        """[payee, part, rate]: today's value."""
        if self._schedules is not None and self.has_few_parts:
            return np.stack([self.payments.values(self.rates, sizes) for sizes in self._schedules], axis=1)
        by_size = self.payments.values_by_size(self.rates)
        return by_size if self._schedules is None else np.asarray(self._schedules.swapaxes(0, 1) @ by_size)

    @cached_property
    def by_year(self) -> Array:
        """[money, payee, part, year], at the assumed rate, where parts are few.

        A pension that would have started in the past has none.
        """
        assert self._schedules is not None
        ahead = np.flatnonzero(self.payments.wait >= 0)
        each = [self._dated(ahead, sizes[ahead]) for sizes in self._schedules]
        paid = np.zeros((len(MONEY), len(self.payments.wait), len(each), max(one.shape[2] for one in each)))
        for part, one in enumerate(each):
            paid[:, ahead, part, : one.shape[2]] = one
        return paid

    def by_year_of(self, rows: Array, parts: Array) -> Array:
        """[money, set, row, year] of these payees, from [set, row, part]."""
        sizes = self.sizes(rows, parts)
        paid = self._dated(np.tile(rows, len(sizes)), sizes.reshape(-1, sizes.shape[2]))
        return paid.reshape(len(MONEY), len(sizes), len(rows), -1)

    def sizes(self, rows: Array, parts: Array) -> Array:
        """[set, row, n]: what these payees are paid after n COLA dates, from [set, row, part]."""
        if self._schedules is not None:
            return np.asarray(parts.swapaxes(0, 1) @ self._schedules[:, rows].swapaxes(0, 1)).swapaxes(0, 1)
        missing = self.payments.years + 1 - parts.shape[2]
        return np.pad(parts, ((0, 0), (0, 0), (0, missing))) if missing else parts

    @cached_property
    def _calendar(self) -> list[Array]:
        return self.payments.calendar(self.rates[ASSUMED_RATE])

    def _dated(self, rows: Array, sizes: Array) -> Array:
        return self.payments[rows].by_year(self.rates[ASSUMED_RATE], sizes, self._calendar)
