"""Pay, average pay, pensions and contribution balances along a career."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transforms.liabilities import provisions
from transforms.liabilities.basis import Basis
from transforms.liabilities.careers import Careers
from transforms.liabilities.exits import Exit
from transforms.liabilities.grids import Array

_EVERY_AGE = slice(None)


@dataclass(frozen=True)
class Lives:
    """What is valued: members, or stand-ins for them. `cell` is each one's row of the careers, in order.

    `balance` is NaN where it must be estimated from past pay.
    """

    cell: Array
    service: Array
    salary: Array
    balance: Array

    def __getitem__(self, rows: slice) -> "Lives":
        return Lives(self.cell[rows], self.service[rows], self.salary[rows], self.balance[rows])


class Terms:
    """What turns pay into amounts, worked out once for all who share these careers."""

    def __init__(self, basis: Basis, careers: Careers) -> None:
        self.basis, self.careers = basis, careers
        self.cap = basis.pay_cap(careers.ages - np.arange(careers.age.max() + 1)[:, None])
        """[age today, age then]"""
        self.earning = careers.working * careers.in_service
        self.interest = 1 + (basis.tier.refund.interest if basis.tier.refund else 0.0)
        self.averaging = {at: self._averaging(at) for at in {basis.retires_at, basis.leaves_at}}
        self.saving = {at: self._saving(at) for at in (0.0, basis.leaves_at)}

    def _since(self, at: float) -> Array:
        """[year paid, year of exit]: from the first one's start to an exit `at` this far into its year."""
        years = np.arange(len(self.careers.ages))
        return years + at - years[:, None]

    def _averaging(self, at: float) -> tuple[Array, Array]:
        """Each year's part in the last `average_years`; and, by year of entry, 1 / the years that count."""
        years, since = self.basis.tier.average_years or 1, self._since(at)
        worked = np.clip(since, 0, years)
        return np.clip(since, 0, 1) - np.clip(since - years, 0, 1), 1 / np.where(worked > 0, worked, 1.0)

    def _saving(self, at: float) -> Array:
        """Each year's contribution earns interest from when pay is valued; a part year's is in proportion."""
        since = self._since(at)
        grown = np.clip(since, 0, 1) * self.interest ** (since - self.basis.retires_at)
        return np.asarray((self.basis.tier.member_rate or 0.0) * grown)


class Amounts:
    """A row for each life and a column for each age of the careers."""

    def __init__(self, terms: Terms, lives: Lives) -> None:
        self.terms, self.basis, self.careers, self.lives = terms, terms.basis, terms.careers, lives
        self.age = self.careers.age[lives.cell]
        self.entry_service = lives.service - self.age
        """Service at any age is this plus the age."""
        self.has_balances = not np.isnan(lives.balance).all()

    def of(self, exit: Exit, from_entry: bool = False) -> Array:
        """The amount that an exit pays a share of. From entry, no balance is known but the estimate."""
        if exit.amount == "retirement_pension":
            return self.retirement_pension(exit.span)
        name = "estimated_balance" if from_entry and exit.amount == "balance" else exit.amount
        return np.asarray(getattr(self, name)[:, exit.span])

    @cached_property
    def pay(self) -> Array:
        """min(salary × growth, cap)."""
        pay, cap = self.careers.growth.take(self.lives.cell, axis=0), self.terms.cap
        pay *= self.lives.salary[:, None]
        return pay if cap is None else np.minimum(pay, cap.take(self.age, axis=0), out=pay)

    @cached_property
    def leaving_fraction(self) -> Array:
        return self.fraction(self.basis.leaves_at)

    @cached_property
    def leaving_average(self) -> Array:
        return self.average_pay(self.basis.leaves_at)

    @cached_property
    def accrued_pension(self) -> Array:
        return np.asarray(self.leaving_fraction * self.leaving_average)

    @cached_property
    def disability_pension(self) -> Array:
        least = self.basis.tier.disability and self.basis.tier.disability.min_fraction
        return (
            np.maximum(self.leaving_fraction, least) * self.leaving_average if least else self.accrued_pension
        )

    def retirement_pension(self, span: slice) -> Array:
        """accrued fraction × average pay × the share paid, at the moment of retirement."""
        at = self.basis.retires_at
        if self.basis.mid_year:
            full = self.accrued_pension[:, span]
        else:
            full = self.fraction(at, span) * self.average_pay(at, span)
        age = self.careers.ages[span, None] + at  # NumPy is quicker with the long axis last.
        return np.asarray(full * provisions.share_paid(self.basis.tier, age, self.entry_service + age).T)

    def fraction(self, at: float, span: slice = _EVERY_AGE) -> Array:
        service = self.entry_service[:, None] + (self.careers.ages[span] + at)
        return provisions.accrued_fraction(self.basis.tier, service)

    def average_pay(self, at: float, span: slice = _EVERY_AGE) -> Array:
        """The mean pay of the last `average_years`, or of all since entry, `at` this far into each year.

        With no time since entry, it is the pay of the year that is starting.
        """
        window, per_year = self.terms.averaging[at]
        entry = self.age - provisions.whole_years(self.lives.service) - self.careers.ages[0]
        average = self.pay @ window[:, span]
        average *= per_year[:, span].take(entry, axis=0)
        if not at:
            rows, columns = np.nonzero(entry[:, None] == np.arange(len(window))[span])
            average[rows, columns] = self.pay[rows, entry[rows]]
        return np.asarray(average)

    @cached_property
    def estimated_balance(self) -> Array:
        """Contributions since entry with interest, on leaving in each year."""
        return np.asarray(self.pay @ self.terms.saving[self.basis.leaves_at])

    @cached_property
    def balance(self) -> Array:
        """The census's balance, where it gives one, in place of the estimate for past years."""
        if not self.has_balances:
            return self.estimated_balance
        now, interest = self.careers.now[self.lives.cell], self.terms.interest
        estimate = np.einsum("ij,ij->i", self.pay, self.terms.saving[0.0].T[now])
        excess = np.nan_to_num(self.lives.balance - estimate)
        later = interest ** (np.arange(len(self.careers.ages)) + self.basis.leaves_at)
        return np.asarray(self.estimated_balance + np.outer(excess / interest**now, later))
