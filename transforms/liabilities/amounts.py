"""What a formula gives each member who leaves in each year."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from schemas.policy.amounts import Accrual, Amount, Boundary, PensionAccount
from schemas.policy.tables import Rates
from transforms.liabilities import eligibility
from transforms.liabilities.basis import MIDDLE
from transforms.liabilities.career import Career, between_rows
from transforms.liabilities.decrements import ratio
from transforms.liabilities.grids import Array
from transforms.liabilities.payments import life_annuities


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

    @cached_property
    def age(self) -> Array:
        return np.asarray(self.career.ages[self.years] + self.at)

    @property
    def mid_year(self) -> bool:
        return self.at == MIDDLE

    @cached_property
    def worked(self) -> Array:
        """The years since entry."""
        return np.asarray(self.career.service[self.years] + self.at * self.career.worked[self.years])

    @cached_property
    def eligibility_service(self) -> Array:
        return self.career.qualifying(self.worked)

    @cached_property
    def service(self) -> Array:
        """The service that amounts count: years worked × (1 + service_load) + bought_service."""
        tier = self.career.basis.tier
        load = tier.service_load * self.retiring
        return self.worked * (1 + load) + tier.bought_service if load or tier.bought_service else self.worked

    @property
    def pay(self) -> Array:
        return np.asarray(self.career.pay[self.years])

    @cached_property
    def final_average_salary(self) -> Array:
        """The mean pay of the last `average_years`, or of all since entry; × (1 + average_pay_load).

        It is the first year's pay + the mean excess over that, which holds for a part year of entry too.
        """
        career, tier = self.career, self.career.basis.tier
        period, (first_pay, excess) = tier.average_years or 1, career.pay_since_entry
        within = np.clip(self._since, 0, 1) - np.clip(self._since - period, 0, 1)
        average = within @ excess
        average /= np.clip(self.worked, eligibility.NOISE, period)
        average += first_pay
        return np.asarray(average * (1 + tier.average_pay_load) if self.retiring else average)

    @cached_property
    def contributions(self) -> Array:
        """The member's contributions with interest."""
        tier = self.career.basis.tier
        assert tier.refund
        balance, since = self.career.members.contribution_balance, tier.refund.contributions_from
        return self.accumulated(tier.member_rate or 0.0, tier.refund.interest, balance, since)

    @cached_property
    def early_factor(self) -> Array:
        return eligibility.early_factor(self.career.basis.tier, self.age, self.eligibility_service)

    @cached_property
    def may_retire(self) -> Array:
        tier = self.career.basis.tier
        return eligibility.meets([*(tier.unreduced or []), *tier.early], self.age, self.eligibility_service)

    @cached_property
    def accrued_pension(self) -> Array:
        """The tier's pension, unreduced and starting at once."""
        return Award(self).pension()

    def service_within(self, first: Boundary | None, end: Boundary | None) -> tuple[Array | None, Array]:
        """The service that the member had when a period began, and when it ended."""
        last = self.service if end is None else np.minimum(self.service, self.career.service_by(end))
        return None if first is None else np.minimum(last, self.career.service_by(first)), last

    def accumulated(
        self,
        share: float,
        interest: float,
        balance: Array,
        first: Boundary | None,
        end: Boundary | None = None,
    ) -> Array:
        """Σ share × each year's pay within a period, with interest from when that pay is valued.

        Today's `balance`, where the census gives it, replaces the estimate for past years.
        """
        career, earned = self.career, self.career.earned
        if first or end:
            began = np.maximum(career.service, career.service_by(first) if first else 0.0)
            ended = np.minimum(career.service + career.worked, career.service_by(end) if end else np.inf)
            earned = career.pay * np.maximum(ended - began, 0.0)
        grown = share * np.clip(self._since, 0, 1) * (1 + interest) ** (self._since - career.basis.pay_at)
        total: Array = grown @ earned
        if not self.from_entry and not np.isnan(balance).all():
            to_today = share * (career.ahead < 0) * (1 + interest) ** -(career.ahead + career.basis.pay_at)
            excess = np.nan_to_num(balance - (earned * to_today).sum(axis=0))
            total += excess * (1 + interest) ** (career.ahead[self.years] + self.at)
        return total

    @cached_property
    def _since(self) -> Array:
        """[year of exit, year of pay]: the years from the start of the one to the exit in the other."""
        return np.asarray(self.age - self.career.ages.T)


@dataclass(frozen=True)
class Award:
    """The terms on which amounts are worked out at an exit."""

    exit: Exit
    reduced: bool = False
    """Whether the reduction for early retirement applies."""
    deferred_to: Array | None = None
    """The age at which the pension starts, if not at once."""

    def pension(self) -> Array:
        formula = self.exit.career.basis.tier.formula
        assert formula
        return self.amount(formula)

    def amount(self, terms: Amount) -> Array:
        exit, amount = self.exit, self._unconditional(terms)
        if terms.when:
            amount = amount * eligibility.meets(terms.when, exit.age, exit.eligibility_service)
        if terms.unless:
            amount = amount * ~eligibility.meets(terms.unless, exit.age, exit.eligibility_service)
        return amount

    def _unconditional(self, terms: Amount) -> Array:
        exit, basis = self.exit, self.exit.career.basis
        before, until = exit.service_within(terms.earned_from, terms.earned_before)
        service = until if before is None else until - before
        most = terms.max_fraction or basis.tier.max_fraction or np.inf
        match terms:
            case Amount(greater_of=list(amounts)):
                return reduce(np.maximum, map(self.amount, amounts))
            case Amount(lesser_of=list(amounts)):
                return reduce(np.minimum, map(self.amount, amounts))
            case Amount(sum=list(amounts)):
                return reduce(np.add, map(self.amount, amounts))
            case Amount(accrual=list(steps)):
                fraction = accrued_fraction(steps, until)
                if before is not None:
                    fraction -= accrued_fraction(steps, before)
                return self._after_reduction(np.minimum(fraction, most) * exit.final_average_salary)
            case Amount(multiplier=Rates() as table):
                rate = between_rows(basis, table, self._starting_age.astype(int), exit.eligibility_service)
                return np.asarray(np.minimum(rate * service, most) * exit.final_average_salary)
            case Amount(per_year=float(dollars)):
                return self._after_reduction(dollars * service)
            case Amount(dollars=float(dollars)):
                return np.full(service.shape, dollars)
            case Amount(account=PensionAccount() as account):
                return self._bought_by(account, terms)
            case Amount(average_pay=float(share)):
                return share * exit.final_average_salary
            case Amount(pay=float(share)):
                return share * exit.pay
            case Amount(contributions=float(multiple)):
                return multiple * exit.contributions
            case Amount(accrued_pension=float(share)):
                return share * exit.accrued_pension
            case Amount(retirement_pension=float(share)):
                return np.asarray(share * replace(self, reduced=True).pension() * exit.may_retire)
        raise TypeError(f"no formula for {terms.kind}")

    @property
    def _starting_age(self) -> Array:
        return self.exit.age if self.deferred_to is None else self.deferred_to

    def _after_reduction(self, amount: Array) -> Array:
        return (
            amount * self.exit.early_factor if self.reduced and self.exit.career.basis.tier.early else amount
        )

    def _bought_by(self, account: PensionAccount, terms: Amount) -> Array:
        """The account, with interest until the pension starts, / the level life annuity then."""
        exit, career = self.exit, self.exit.career
        known, period = career.members.cash_balance, (terms.earned_from, terms.earned_before)
        balance = exit.accumulated(account.credit, account.interest, known, *period)
        if account.annuity_rate is None:
            return balance
        if self.deferred_to is not None:
            balance = balance * (1 + account.interest) ** (self.deferred_to - exit.age)
        mid_year = self.deferred_to is None and exit.mid_year
        annuity = life_annuities(career.basis, account.annuity_rate, mid_year)
        return ratio(balance, annuity[career.age_today, self._starting_age.astype(int)])


def accrued_fraction(steps: list[Accrual], service: Array) -> Array:
    """Σ each step's rate × the service within it."""
    fraction, before = steps[0].rate * service, steps[0]
    for step in steps[1:]:
        fraction += (step.rate - before.rate) * np.maximum(service - (before.up_to or 0.0), 0.0)
        before = step
    return fraction
