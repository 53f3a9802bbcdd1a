"""What a formula gives each member who leaves in each year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce
from typing import Self

import numpy as np

from schemas.policy.amounts import Accrual, Amount, Boundary, Eligibility, PensionAccount
from schemas.policy.forms import Option
from schemas.policy.tables import Rates
from transforms.liabilities import eligibility
from transforms.liabilities.basis import MIDDLE, START
from transforms.liabilities.career import Career, between_rows
from transforms.liabilities.decrements import ratio
from transforms.liabilities.grids import Array
from transforms.liabilities.options import Equivalence
from transforms.liabilities.payments import life_annuities
from transforms.liabilities.savings import Interest, Savings, member_savings


@dataclass(frozen=True)
class Exit:
    """Members as they are on leaving, `at` this far into each of some `years` of their careers."""

    career: Career
    at: float
    years: slice
    from_entry: bool = False
    """Seen from entry, no balance is known but the estimate."""
    retiring: bool = False
    """The loads apply only to those who retire from service."""
    frozen: bool = False
    """For accumulated benefits: amounts go by today's service, pay and balances."""

    @cached_property
    def age(self) -> Array:
        return np.asarray(self.career.ages[self.years] + self.at)

    @property
    def mid_year(self) -> bool:
        return self.at == MIDDLE

    @cached_property
    def worked(self) -> Array:
        """The years since entry."""
        return self.career.worked_by(self.at, self.years)

    @cached_property
    def eligibility_service(self) -> Array:
        return self.career.qualifying(self.worked)

    @cached_property
    def service(self) -> Array:
        """The service that amounts count: years worked × (1 + service_load) + bought_service."""
        career, tier = self.career, self.career.basis.tier
        service = career.members.service[None] if self.frozen else self.worked
        if self.retiring and tier.service_load:
            service = service * (1 + career.assumed(tier.service_load, self.years))
        if tier.bought_service and not self.frozen:
            service = service + career.basis.years_at(tier.bought_service, self.age)
        return service

    @property
    def pay(self) -> Array:
        career = self.career
        return career.in_year(career.pay, career.coming_year)[None] if self.frozen else career.pay[self.years]

    @cached_property
    def final_average_salary(self) -> Array:
        """The mean pay of the last `average_years`, or of all since entry; × (1 + average_pay_load)."""
        career, load = self.career, self.career.basis.tier.average_pay_load
        if self.frozen:
            first, last = career.coming_year.min(), career.coming_year.max()
            today = Exit(career, START, slice(first, last + 1))._average_pay()
            average = career.in_year(today, career.coming_year - first)[None]
        else:
            average = career.once(("average pay", self.at), self.years, self._average_pay)
        return average * (1 + career.assumed(load, self.years)) if self.retiring and load else average

    def _average_pay(self) -> Array:
        """The first year's pay + the mean excess over that, which holds for a part year of entry too."""
        career, since = self.career, self.age - self.career.ages.T
        period, (first_pay, excess) = career.basis.tier.average_years or 1, career.pay_since_entry
        average: Array = (np.clip(since, 0, 1) - np.clip(since - period, 0, 1)) @ excess
        average /= np.clip(self.worked, eligibility.NOISE, period)
        average += first_pay
        return average

    def contributions(self, age: Array | None = None) -> Array:
        """The member's contributions with interest: on leaving, or at a later age."""
        return self.balance_of(self._contributions, age)

    @cached_property
    def _contributions(self) -> list[tuple[Interest, Array]]:
        return member_savings(self.career, self.from_entry, self.frozen).at_exit(self.years, self.at)

    def balance_of(self, at_exit: list[tuple[Interest, Array]], age: Array | None) -> Array:
        if age is None:
            return reduce(np.add, (balance for _, balance in at_exit))
        times = (self.age - self.career.age_today, age - self.career.age_today)
        return reduce(np.add, (one * interest.after_exit(self.worked, *times) for interest, one in at_exit))

    @cached_property
    def early_factor(self) -> Array:
        factor = partial(eligibility.early_factor, self.career.basis.tier, self.age, self.eligibility_service)
        return self.career.once(("early factor", self.at), self.years, factor)

    def meets(self, conditions: Sequence[Eligibility]) -> Array:
        return eligibility.meets(conditions, self.age, self.eligibility_service)

    @cached_property
    def may_retire(self) -> Array:
        tier = self.career.basis.tier
        return self.meets([*(tier.unreduced or []), *tier.early])

    @property
    def vested(self) -> Array:
        """The share of the pension that is kept: all of it, for one who may retire."""
        share = eligibility.vested_share(self.career.basis.tier, self.eligibility_service)
        return np.asarray(np.maximum(share, self.may_retire))

    @cached_property
    def accrued_pension(self) -> Array:
        """The tier's pension, unreduced and starting at once."""
        if self.frozen:  # Its amount may be one row for all the years.
            return Award(self).pension()
        what = ("accrued pension", self.at, self.from_entry, self.retiring)
        return self.career.once(what, self.years, Award(self).pension)

    def service_until(self, end: Boundary | None, to_age: int | None = None) -> Array:
        """The service that the member had when a period ended, or would have had by working to an age."""
        service = self.service + np.maximum(to_age - self.age, 0.0) if to_age else self.service
        return service if end is None else np.minimum(service, self.career.service_by(end))


@dataclass(frozen=True)
class Award:
    """The terms on which amounts are worked out at an exit."""

    exit: Exit
    reduction: Array | None = None
    """The share of an accrual that is left by a reduction for early retirement."""
    deferred_to: Array | None = None
    """The age at which the pension starts, if not at once."""
    pay_growth: float = 0.0
    """Reciprocal service: the yearly growth of pay until then."""
    service_to_age: int | None = None
    reduction_then: Array | None = None
    """For a spouse's pension that is deferred: the `reduction` of the member's own at that age."""
    vested: Array | float = 1.0
    """And the share of it that had vested."""

    @classmethod
    def on_retiring(cls, exit: Exit) -> Self:
        return cls(exit, exit.early_factor if exit.career.basis.tier.early else None)

    def pension(self) -> Array:
        formula = self.exit.career.basis.tier.formula
        assert formula
        return self.amount(formula)

    def amount(self, terms: Amount) -> Array:
        amount = self.within(terms).unconditional(terms)
        if terms.reduced:
            amount = self._after_reduction(amount)
        if terms.joint_survivor:
            amount = amount * self.joint_factor(terms.joint_survivor)
        if terms.less:
            amount = np.maximum(amount - self.amount(terms.less), 0.0)
        if terms.when:
            amount = amount * self.exit.meets(terms.when)
        if terms.unless:
            amount = amount * ~self.exit.meets(terms.unless)
        return amount

    def within(self, terms: Amount) -> Self:
        """The terms for the amount's own kind, and so for any amounts that it is made of."""
        projected = replace(self, service_to_age=terms.service_to_age) if terms.service_to_age else self
        return projected if terms.reduced is None else replace(projected, reduction=None)

    def joint_factor(self, survivor_share: float) -> Array:
        option = Option(kind="joint_survivor", survivor_share=survivor_share, share=1.0)
        return self._equivalence.factor(option)

    def service(self, terms: Amount) -> Array:
        """The years that the amount counts."""
        before, until = self._period(terms)
        return until if before is None else until - before

    def _period(self, terms: Amount) -> tuple[Array | None, Array]:
        """The member's service when the amount's period began, if not at entry; and when it ended."""
        until, began = self.exit.service_until(terms.earned_before, self.service_to_age), terms.earned_from
        return np.minimum(until, self.exit.career.service_by(began)) if began else None, until

    def fraction(self, terms: Amount) -> Array:
        """The share of final average salary that an `accrual` or a `multiplier` earns, before any maximum."""
        exit = self.exit
        if terms.multiplier:
            years = exit.career.members.eligibility_service if exit.frozen else exit.eligibility_service
            rate = between_rows(exit.career.basis, terms.multiplier, self._starting_age, years)
            return np.asarray(rate * self.service(terms))
        before, until = self._period(terms)
        fraction = accrued_fraction(terms.accrual or [], until)
        if before is not None:
            fraction -= accrued_fraction(terms.accrual or [], before)
        return fraction

    @property
    def final_average_salary(self) -> Array:
        return self._grown(self.exit.final_average_salary)

    @property
    def pay(self) -> Array:
        return self._grown(self.exit.pay)

    def balance(self, terms: Amount) -> Array:
        """Of an `account` or of `contributions`: on leaving, or when the pension that it buys starts."""
        exit, account = self.exit, terms.account
        age = None if (account or terms).annuity_rate is None else self.deferred_to
        if account is None:
            return exit.contributions(age)
        known = None if exit.from_entry else exit.career.members.cash_balance
        period = (terms.earned_from, terms.earned_before)
        saved = Savings(exit.career, account.credit, account.interest, known, period, exit.frozen)
        return exit.balance_of(saved.at_exit(exit.years, exit.at), age)

    def for_pension(self, terms: Amount) -> tuple[Self, Array | float]:
        """For `accrued_pension` or `retirement_pension`: that pension's terms, and the part that is due."""
        if terms.accrued_pension is not None:
            return replace(self, reduction=None), 1.0
        if self.deferred_to is not None:
            return replace(self, reduction=self.reduction_then), self.vested
        return replace(self.on_retiring(self.exit), service_to_age=self.service_to_age), self.exit.may_retire

    def unconditional(self, terms: Amount) -> Array:
        """What the amount's kind gives, before `reduced`, `joint_survivor`, `less`, `when` and `unless`."""
        exit = self.exit
        most = terms.max_fraction or exit.career.basis.tier.max_fraction or np.inf
        match terms:
            case Amount(greater_of=list(amounts)):
                return reduce(np.maximum, map(self.amount, amounts))
            case Amount(lesser_of=list(amounts)):
                return reduce(np.minimum, map(self.amount, amounts))
            case Amount(sum=list(amounts)):
                return reduce(np.add, map(self.amount, amounts))
            case Amount(accrual=list()):
                fraction = np.minimum(self.fraction(terms), most)
                return self._after_reduction(fraction * self.final_average_salary)
            case Amount(multiplier=Rates()):
                return np.asarray(np.minimum(self.fraction(terms), most) * self.final_average_salary)
            case Amount(per_year=float(dollars)):
                return self._after_reduction(dollars * self.service(terms))
            case Amount(dollars=float(dollars)):
                return np.full(self.service(terms).shape, dollars)
            case Amount(account=PensionAccount(annuity_rate=float() | str() as interest)):
                return self.buys(self.balance(terms), interest)
            case Amount(account=PensionAccount()):
                return self.balance(terms)
            case Amount(average_pay=float(share)):
                return share * self.final_average_salary
            case Amount(pay=float(share)):
                return share * self.pay
            case Amount(contributions=float(multiple), annuity_rate=float() | str() as interest):
                return multiple * self.buys(self.balance(terms), interest)
            case Amount(contributions=float(multiple)):
                return multiple * self.balance(terms)
            case Amount(accrued_pension=float(share)) if not self.service_to_age and self.deferred_to is None:
                return share * exit.accrued_pension
            case Amount(accrued_pension=float(share)) | Amount(retirement_pension=float(share)):
                award, due = self.for_pension(terms)
                return np.asarray(share * due * award.pension())
        raise TypeError(f"no formula for {terms.kind}")

    @property
    def _starting_age(self) -> Array:
        """The whole age in whose year the pension starts."""
        return self.exit.age.astype(np.int64) if self.deferred_to is None else self.deferred_to

    @property
    def _mid_year(self) -> bool:
        return self.deferred_to is None and self.exit.mid_year

    @property
    def _equivalence(self) -> Equivalence:
        career = self.exit.career
        return Equivalence(career.basis, self._mid_year, career.age_today, self._starting_age)

    def _after_reduction(self, amount: Array) -> Array:
        return amount if self.reduction is None else amount * self.reduction

    def _grown(self, pay: Array) -> Array:
        """No higher than the cap of the year before the start. Accumulated benefits have no growth."""
        if not self.pay_growth or self.exit.frozen:
            return pay
        career, start = self.exit.career, self._starting_age
        grown: Array = pay * (1 + self.pay_growth) ** (start - self.exit.age)
        if cap := career.basis.tier.salary_cap:
            return np.asarray(
                np.minimum(grown, np.maximum(pay, career.basis.pay_limit(cap, start - career.age_today - 1)))
            )
        return grown

    def buys(self, balance: Array, interest: float | str) -> Array:
        """The balance when the pension starts / the life annuity then: level, or on the option basis."""
        if isinstance(interest, str):
            return ratio(balance, self._equivalence.life_annuity())
        annuity = life_annuities(self.exit.career.basis, interest, self._mid_year)
        return ratio(balance, annuity[self.exit.career.age_today, self._starting_age])


def accrued_fraction(steps: list[Accrual], service: Array) -> Array:
    """Σ each step's rate × the service within it."""
    fraction, before = steps[0].rate * service, steps[0]
    for step in steps[1:]:
        beyond = service - (before.up_to or 0.0)
        np.maximum(beyond, 0.0, out=beyond)
        beyond *= step.rate - before.rate
        fraction += beyond
        before = step
    return fraction
