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


class Amounts:
    """A row for each life and a column for each age of the careers."""

    def __init__(self, basis: Basis, careers: Careers, lives: Lives) -> None:
        self.basis, self.careers, self.lives = basis, careers, lives
        self.age = careers.age[lives.cell]
        self.entry_service = (lives.service - self.age)[:, None]
        """Service at any age is this plus the age."""

    def of(self, exit: Exit, from_entry: bool = False) -> Array:
        """The amount that an exit pays a share of. From entry, no balance is known but the estimate."""
        if exit.amount == "retirement_pension":
            return self.retirement_pension(exit.span)
        name = "estimated_balance" if from_entry and exit.amount == "balance" else exit.amount
        return np.asarray(getattr(self, name)[:, exit.span])

    @cached_property
    def pay(self) -> Array:
        """min(salary × growth, cap)."""
        pay: Array = self.careers.growth[self.lives.cell] * self.lives.salary[:, None]
        youngest = self.age.min()
        ahead = self.careers.ages - np.arange(youngest, self.age.max() + 1)[:, None]
        cap = self.basis.pay_cap(ahead)
        return pay if cap is None else np.minimum(pay, cap[self.age - youngest], out=pay)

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
        age = self.careers.ages[span] + at
        return np.asarray(full * provisions.share_paid(self.basis.tier, age, self.entry_service + age))

    def fraction(self, at: float, span: slice = _EVERY_AGE) -> Array:
        service = self.entry_service + (self.careers.ages[span] + at)
        return provisions.accrued_fraction(self.basis.tier, service)

    def average_pay(self, at: float, span: slice = _EVERY_AGE) -> Array:
        """The mean pay of the last `average_years`, or of all since entry, `at` this far into each year.

        With no time since entry, it is the pay of the year that is starting.
        """
        years, ages = self.basis.tier.average_years or 1, np.arange(len(self.careers.ages))
        since = ages[span] + at - ages[:, None]  # [year paid, year of exit]
        window = np.clip(since, 0, 1) - np.clip(since - years, 0, 1)
        entry = self.age - provisions.whole_years(self.lives.service) - self.careers.ages[0]
        worked = np.clip(since, 0, years)
        average = (self.pay @ window) / np.where(worked > 0, worked, 1.0)[entry]
        if not at:
            rows, columns = np.nonzero(entry[:, None] == ages[span])
            average[rows, columns] = self.pay[rows, entry[rows]]
        return np.asarray(average)

    @cached_property
    def estimated_balance(self) -> Array:
        """Contributions since entry with interest, on leaving in each year."""
        return self._contributed(self.basis.leaves_at)

    @cached_property
    def balance(self) -> Array:
        """The census's balance, where it gives one, in place of the estimate for past years."""
        given = ~np.isnan(self.lives.balance)
        if not given.any():
            return self.estimated_balance
        now = self.careers.now[self.lives.cell]
        excess = np.where(given, self.lives.balance - self._contributed(0.0)[np.arange(len(now)), now], 0.0)
        later = self._interest ** (np.arange(len(self.careers.ages)) + self.basis.leaves_at)
        return np.asarray(self.estimated_balance + np.outer(excess / self._interest**now, later))

    @property
    def _interest(self) -> float:
        return 1 + (self.basis.tier.refund.interest if self.basis.tier.refund else 0.0)

    def _contributed(self, at: float) -> Array:
        """Each year's contribution earns interest from when pay is valued; a part year's is in proportion."""
        ages = np.arange(len(self.careers.ages))
        since = ages + at - ages[:, None]
        grown = np.clip(since, 0, 1) * self._interest ** (since - self.basis.retires_at)
        return np.asarray(self.pay @ ((self.basis.tier.member_rate or 0.0) * grown))
