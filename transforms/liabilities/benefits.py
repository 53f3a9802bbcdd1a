"""The benefits that an active member may leave with.

Each is a decrement × who is eligible × the share who elect it × an amount × when it starts × a form.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from schemas.policy.benefits import Death, Disability
from transforms.liabilities.amounts import Award, Exit
from transforms.liabilities.axes import ASSUMED_RATE
from transforms.liabilities.decrements import Decrements, ratio
from transforms.liabilities.eligibility import reaches, unreduced_age
from transforms.liabilities.forms import (
    Annuity,
    DeathBenefit,
    Form,
    LumpSum,
    drop_period,
    future_pension,
    spouses_pension,
)
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.payments import deferral
from transforms.liabilities.statuses import Status


@dataclass(frozen=True)
class Benefit:
    """`probability` and `amount` have a row for each of the exit's years, and a column for each member."""

    name: str
    exit: Exit
    probability: Array
    """That of leaving with this benefit, and of living until it starts."""
    amount: Array
    form: Form
    deferred_to: Array | None = None
    """The age at which it starts, if not at once."""
    chosen_at: int | None = None
    """Where the election depends on the discount rate: which of the valuation's rates this is for."""

    @property
    def applies_at_assumed_rate(self) -> bool:
        return self.chosen_at in (None, ASSUMED_RATE)

    @property
    def start(self) -> Array:
        """The age in whose year the payments begin."""
        return self.exit.age.astype(np.int64) if self.deferred_to is None else self.deferred_to

    @property
    def cola_rate(self) -> Array | float:
        """cola.rate × the service before `cola.earned_before` / all service."""
        cola = self.form.cola if isinstance(self.form, Annuity) else None
        if cola is None:
            return 0.0
        if not cola.earned_before:
            return cola.rate
        return cola.rate * ratio(self.exit.service_within(None, cola.earned_before)[1], self.exit.service)


Worth = Callable[[Benefit], list[Array]]
"""At each discount rate, the value of a benefit to each member who comes to it in each year."""


def benefits_of(
    decrements: Decrements, worth: Worth | None = None, from_entry: bool = False
) -> list[Benefit]:
    """Each benefit that the tier pays. Without `worth`, nobody compares a refund with the pension."""
    benefits = _Benefits(decrements, worth, from_entry)
    found = [
        *benefits.on_retirement(),
        *benefits.on_disability(),
        *benefits.on_death(),
        *benefits.on_termination(),
    ]
    return [*found, *benefits.refunds()]


class _Benefits:
    """Those whom one benefit does not cover are passed on to the next: to termination, then to a refund."""

    def __init__(self, decrements: Decrements, worth: Worth | None, from_entry: bool) -> None:
        self.decrements, self.career, self.worth, self.from_entry = (
            decrements,
            decrements.career,
            worth,
            from_entry,
        )
        self.basis, self.tier = self.career.basis, self.career.basis.tier
        self.exits: dict[float, Exit] = {}
        self.leaving: dict[float, list[Array]] = defaultdict(list)
        self.refunded: dict[float, list[Array]] = defaultdict(list)

    def exit_at(self, at: float) -> Exit:
        return self.exits.setdefault(at, Exit(self.career, at, slice(None), self.from_entry))

    def on_retirement(self) -> Iterator[Benefit]:
        """The pension, reduced if early. One who enters the DROP has it fixed at that moment."""
        possible = np.flatnonzero(self.decrements.leaving["retirement"].any(axis=1))
        if not len(possible):
            return
        years = slice(int(possible[0]), int(possible[-1]) + 1)
        exit = Exit(self.career, self.basis.moment_of("retirement"), years, self.from_entry, retiring=True)
        pension = Award(exit, reduced=True).pension()
        form = future_pension(self.basis, "retired", exit.mid_year)
        forms = {"retirement": form}
        if self.tier.drop:
            forms["drop"] = replace(form, drop=drop_period(self.basis, 12 * self.tier.drop.years))
        for cause, form in forms.items():
            if (probability := self.decrements.probability(cause, years)) is not None:
                yield from self.for_life(Benefit(cause, exit, probability, pension, form))

    def on_disability(self) -> Iterator[Benefit]:
        """A pension at once. With too little service a duty disability is ordinary, and that terminates."""
        exit, left_over = self.exit_at(self.basis.moment_of("disability")), []
        causes: list[tuple[str, Disability | None, Status]] = [
            ("duty_disability", self.tier.duty_disability, "duty_disabled"),
            ("disability", self.tier.disability, "disabled"),
        ]
        for cause, terms, status in causes:
            if (probability := self.decrements.probability(cause)) is not None:
                left_over.append(probability)
            if terms and left_over:
                covered, *left_over = _split(left_over, reaches(exit.eligibility_service, terms.service))
                form = future_pension(self.basis, status, exit.mid_year)
                yield from self.for_life(
                    Benefit(cause, exit, covered, Award(exit).amount(terms.formula), form)
                )
        self.leaving[exit.at] += left_over

    def on_death(self) -> Iterator[Benefit]:
        """With too little service a duty death is ordinary, and that leaves only a refund."""
        exit, left_over = self.exit_at(self.basis.moment_of("death")), []
        for cause, terms in (("duty_death", self.tier.duty_death), ("death", self.tier.death)):
            if (probability := self.decrements.probability(cause)) is not None:
                left_over.append(probability)
            if terms and left_over:
                covered, *left_over = _split(left_over, reaches(exit.eligibility_service, terms.service))
                yield from self.to_survivors(cause, terms, exit, covered)
        self.refunded[exit.at] += left_over

    def to_survivors(self, cause: str, terms: Death, exit: Exit, died: Array) -> Iterator[Benefit]:
        """A lump sum; and a spouse's pension, or else the refund."""
        if terms.paid_at_once:
            yield Benefit(cause, exit, died, Award(exit).amount(terms.paid_at_once), LumpSum(exit.mid_year))
        if terms.spouses_pension:
            pension = Award(exit).amount(terms.spouses_pension)
            married = self.tier.spouses.married_share
            widowed, died = _split([died], married * (pension > 0) if terms.pension else married)
            yield Benefit(cause, exit, widowed, pension, spouses_pension(self.basis, exit.mid_year))
        if terms.with_refund:
            self.refunded[exit.at].append(died)

    def on_termination(self) -> Iterator[Benefit]:
        """A vested member draws the pension from the unreduced age, unless they elect the refund."""
        if (probability := self.decrements.probability("termination")) is not None:
            self.leaving[self.basis.moment_of("termination")].append(probability)
        refund = self.tier.refund
        for at, terminating in self.leaving.items():
            if not terminating:
                continue
            exit = self.exit_at(at)
            vested = reaches(exit.eligibility_service, self.tier.vesting_years or 0.0)
            keeping, others = _split(
                terminating, vested * (1 - refund.vested_share) if refund and refund.vested_share else vested
            )
            self.refunded[at].append(others)
            deferred = list(self.for_life(self.deferred_pension(exit)))
            if not (refund and refund.better_of and self.worth):
                yield from (replace(one, probability=keeping * one.probability) for one in deferred)
                continue
            cash = Benefit("refund", exit, np.ones(()), exit.contributions, LumpSum(exit.mid_year))
            for index, (now, *later) in enumerate(zip(*map(self.worth, (cash, *deferred)), strict=True)):
                cashing, waiting = _split([keeping], now > sum(later))
                yield replace(cash, probability=cashing, chosen_at=index)
                yield from (
                    replace(one, probability=waiting * one.probability, chosen_at=index) for one in deferred
                )

    def deferred_pension(self, exit: Exit) -> Benefit:
        """Its probability is that of living, on active mortality, from the exit to the unreduced age."""
        career, mortality = self.career, self.basis.mortality("active").rates
        next_age = np.ceil(exit.age).astype(np.int64)
        start = np.clip(unreduced_age(self.tier, exit.eligibility_service), next_age, LAST_AGE + 1)
        cohorts, cohort = np.unique(career.age_today, return_inverse=True)
        starts = np.arange(start.min(), start.max() + 1)
        living = deferral(mortality, cohorts[:, None, None], next_age, starts)
        if exit.mid_year:
            dying = mortality[cohorts[:, None, None], career.ages]
            living = living * (1 - dying) / (1 - dying / 2)
        row = cohort * len(next_age) + np.arange(len(next_age))[:, None]
        survives = living.take(start + (row * len(starts) - starts[0]))
        depends_on_start = self.tier.pension and self.tier.pension.uses("multiplier", "account")
        pension = Award(exit, deferred_to=start).pension() if depends_on_start else exit.accrued_pension
        return Benefit("termination", exit, survives, pension, future_pension(self.basis, "retired"), start)

    def for_life(self, pension: Benefit) -> Iterator[Benefit]:
        """A member's own pension, and the sum that is paid on their death."""
        yield pension
        if dollars := self.tier.retiree_death_benefit:
            assert isinstance(pension.form, Annuity)
            on_death = DeathBenefit(pension.form.life, pension.form.mid_year)
            yield replace(pension, name="death", amount=dollars * (pension.amount > 0), form=on_death)

    def refunds(self) -> Iterator[Benefit]:
        for at, probabilities in self.refunded.items():
            if self.tier.refund and probabilities:
                exit = self.exit_at(at)
                yield Benefit(
                    "refund", exit, reduce(np.add, probabilities), exit.contributions, LumpSum(exit.mid_year)
                )


def _split(probabilities: list[Array], share: Array | float) -> tuple[Array, Array]:
    """The probabilities added up, as this share of them and the rest."""
    whole = reduce(np.add, probabilities)
    part = whole * share
    return part, whole - part
