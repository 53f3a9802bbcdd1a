"""The benefits that an active member may leave with.

Each is a decrement × who is eligible × the share who elect it × an amount × when it starts × a form.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from schemas.policy.amounts import Amount
from schemas.policy.benefits import Death, Disability
from transforms.liabilities.amounts import Award, Exit
from transforms.liabilities.axes import ASSUMED_RATE
from transforms.liabilities.basis import START
from transforms.liabilities.decrements import Decrements, ratio
from transforms.liabilities.deferral import deferred_start, on_death_in_deferral
from transforms.liabilities.eligibility import reaches
from transforms.liabilities.forms import (
    Annuity,
    Claim,
    DeathBenefit,
    DropPeriod,
    Form,
    Life,
    LumpSum,
    drop_period,
    future_pension,
    spouses_pension,
)
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.options import Pension
from transforms.liabilities.payments import deferral
from transforms.liabilities.statuses import Status


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a benefit comes from. No value depends on it: it lets a member's working be set out."""

    occasion: str
    """A cause of leaving; or `vested`, `refund` or `better_of`, which gather those whom several pass on."""
    probability: Array
    """That of coming to the occasion, before any election, marriage or survival."""
    key: str = ""
    """The tier's key for the amount, as in `Tier.amounts`."""
    award: Award | None = None
    compared: tuple[Array, Array] | None = None
    """Under `refund.better_of`: today's values of the refund, and of what is given up for it."""

    def of(self, benefits: Iterable["Benefit"]) -> Iterator["Benefit"]:
        return (replace(one, origin=self) for one in benefits)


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
    less_each_year: Array | None = None
    """For a cash refund: the pension that repays it."""
    origin: Origin | None = None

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
        return cola.rate * ratio(self.exit.service_until(cola.earned_before), self.exit.service)

    def claimed(self, claim: Claim) -> "Benefit":
        """For those of its members who have this claim."""
        return replace(
            self,
            probability=_times(self.probability, claim.share),
            amount=claim.amount,
            form=claim.form,
            deferred_to=self.deferred_to if claim.start is None else claim.start,
            less_each_year=claim.less_each_year,
        )


Worth = Callable[[Benefit], list[Array]]
"""At each discount rate, the value of a benefit to each member who comes to it in each year."""


def benefits_of(
    decrements: Decrements,
    worth: Worth | None = None,
    from_entry: bool = False,
    frozen: bool = False,
    years: slice | None = None,
) -> list[Benefit]:
    """Each benefit that the tier pays. Without `worth`, nobody compares a refund with the pension.

    `from_entry` and `frozen` are as for an `Exit`. `years` leaves out the exits of all other years.
    """
    career = decrements.career
    years = years or slice(int(career.coming_year.min()) if frozen else 0, len(career.ages))
    benefits = _Benefits(decrements, worth, Exit(career, START, years, from_entry, frozen=frozen))
    found = [
        *benefits.on_disability(),
        *benefits.on_death(),
        *benefits.on_termination(),
        *benefits.on_retirement(),  # Last, since its years are among those of the others.
    ]
    return [*found, *benefits.refunds()]


class _Benefits:
    """Those whom one benefit does not cover are passed on to the next: to termination, then to a refund."""

    def __init__(self, decrements: Decrements, worth: Worth | None, any_exit: Exit) -> None:
        self.decrements, self.worth, self.any_exit = decrements, worth, any_exit
        self.career, self.basis, self.years = any_exit.career, any_exit.career.basis, any_exit.years
        self.tier = self.basis.tier
        self.exits: dict[float, Exit] = {}
        self.leaving: dict[float, list[Array]] = defaultdict(list)
        self.refunded: dict[float, list[Array]] = defaultdict(list)

    def exit_at(self, at: float) -> Exit:
        return self.exits.setdefault(at, replace(self.any_exit, at=at))

    def years_with(self, probability: Array) -> slice | None:
        """From the first year in which anybody has some, to the last."""
        possible = np.flatnonzero(probability.any(axis=1)) + self.years.start
        return slice(int(possible[0]), int(possible[-1]) + 1) if len(possible) else None

    def on_retirement(self) -> Iterator[Benefit]:
        """The pension, reduced if early, and any supplement. Entry into the DROP fixes them."""
        if not (years := self.years_with(self.decrements.leaving["retirement"][self.years])):
            return
        exit = replace(self.any_exit, at=self.basis.moment_of("retirement"), years=years, retiring=True)
        award, supplement = Award.on_retiring(exit), self.tier.supplement
        pension = award.pension()
        for cause, probability, drop in self.ways_to_retire(exit):
            origin = Origin(cause, probability, "pension", award)
            yield from origin.of(self.for_life(cause, exit, probability, pension, "retired", drop=drop))
            if supplement and supplement.amount:
                life = Life("retired", self.basis.sex)
                form = Annuity(life, exit.mid_year, until_age=supplement.until_age, drop=drop)
                origin = Origin(cause, probability, "supplement.amount", Award(exit))
                amount = Award(exit).amount(supplement.amount)
                yield Benefit("supplement", exit, probability, amount, form, origin=origin)

    def ways_to_retire(self, exit: Exit) -> Iterator[tuple[str, Array, DropPeriod | None]]:
        if (probability := self.decrements.probability("retirement", exit.years)) is not None:
            yield "retirement", probability, None
        if self.tier.drop and (probability := self.decrements.probability("drop", exit.years)) is not None:
            stay = self.basis.years_at(self.tier.drop.years, exit.age)
            for years in np.unique(stay):
                yield "drop", probability * (stay == years), drop_period(self.basis, 12 * int(years))

    def on_disability(self) -> Iterator[Benefit]:
        """A pension at once. With too little service a duty disability is ordinary, and that terminates."""
        exit, left_over = self.exit_at(self.basis.moment_of("disability")), []
        causes: list[tuple[str, Disability | None, Status]] = [
            ("duty_disability", self.tier.duty_disability, "duty_disabled"),
            ("disability", self.tier.disability, "disabled"),
        ]
        for cause, terms, status in causes:
            if (probability := self.decrements.probability(cause, self.years)) is not None:
                left_over.append(probability)
            if not (terms and left_over):
                continue
            covered, *left_over = _split(left_over, reaches(exit.eligibility_service, terms.service))
            term = {key: getattr(terms, key) for key in ("waiting_months", "until_age", "least_years")}
            pensions = self.for_life(cause, exit, covered, Award(exit).amount(terms.formula), status, **term)
            yield from Origin(cause, covered, f"{cause}.pension", Award(exit)).of(pensions)
            if terms.until_age and terms.then:
                form = future_pension(self.basis, status, exit.mid_year, self.tier.form_of(status))
                form = replace(form, follows_term=True, **term)
                start = np.clip(
                    np.ceil(exit.age).astype(np.int64) + terms.least_years, terms.until_age, LAST_AGE
                )
                later = Award(exit, deferred_to=start)
                pensions = self.with_cola(Benefit(cause, exit, covered, later.amount(terms.then), form))
                yield from Origin(cause, covered, f"{cause}.then", later).of(pensions)
        self.leaving[exit.at] += left_over

    def on_death(self) -> Iterator[Benefit]:
        """With too little service a duty death is ordinary, and that leaves only a refund."""
        exit, left_over = self.exit_at(self.basis.moment_of("death")), []
        for cause, terms in (("duty_death", self.tier.duty_death), ("death", self.tier.death)):
            if (probability := self.decrements.probability(cause, self.years)) is not None:
                left_over.append(probability)
            if terms and left_over:
                covered, *left_over = _split(left_over, reaches(exit.eligibility_service, terms.service))
                yield from self.to_survivors(cause, terms, exit, covered)
        self.refunded[exit.at] += left_over

    def to_survivors(self, cause: str, terms: Death, exit: Exit, died: Array) -> Iterator[Benefit]:
        """A lump sum; and a spouse's pension, or else the refund."""
        others = died
        for share, award in self.spouses_awards(terms, exit) if terms.spouses_pension else ():
            assert terms.spouses_pension
            form = spouses_pension(self.basis, exit.mid_year and award.deferred_to is None)
            pension = Benefit(cause, exit, died, award.amount(terms.spouses_pension), form, award.deferred_to)
            married = self.basis.by_age(self.tier.spouses.married_share, pension.start) * share
            widowed = died * (married * (pension.amount > 0) if terms.pension else married)
            others = others - widowed
            origin = Origin(cause, died, f"{cause}.pension", award)
            yield from self.with_cola(replace(pension, probability=widowed, origin=origin))
        if terms.paid_at_once:
            paid = died if terms.lump_sum_with_pension else others
            origin = Origin(cause, died, f"{cause}.lump_sum", Award(exit))
            amount = Award(exit).amount(terms.paid_at_once)
            yield Benefit(cause, exit, paid, amount, LumpSum(exit.mid_year), origin=origin)
        if terms.with_refund:
            self.refunded[exit.at].append(others)

    def spouses_awards(self, terms: Death, exit: Exit) -> list[tuple[Array | float, Award]]:
        """Whose spouse draws at once, and whose waits until the member could have drawn a pension."""
        if not (age := terms.deferred_age):
            return [(1.0, Award(exit))]
        at_once = exit.may_retire & (exit.age >= (age if isinstance(age, int) else 0))
        earliest = np.ceil(exit.age).astype(np.int64)
        start, reduction = deferred_start(self.basis, earliest, exit.eligibility_service, age)
        later = Award(exit, deferred_to=start, reduction_then=reduction, vested=exit.vested)
        return [(at_once, Award(exit)), (~at_once, later)]

    def on_termination(self) -> Iterator[Benefit]:
        """A vested member draws a deferred pension, unless they elect the refund."""
        if (probability := self.decrements.probability("termination", self.years)) is not None:
            self.leaving[self.basis.moment_of("termination")].append(probability)
        refund = self.tier.refund
        for at, terminating in self.leaving.items():
            if not terminating:
                continue
            exit = self.exit_at(at)
            vested = reaches(exit.eligibility_service, self.tier.vesting_steps[0].service)
            if refund and refund.vested_share:
                vested = vested * (1 - self.career.assumed(refund.vested_share, self.years))
            keeping, others = _split(terminating, vested)
            self.refunded[at].append(others)
            if not (years := self.years_with(keeping)):
                continue
            exit, keeping = (
                replace(exit, years=years),
                keeping[years.start - exit.years.start :][: years.stop - years.start],
            )
            deferred = list(self.in_deferral(exit, keeping))
            if not (refund and refund.better_of and self.worth):
                yield from (replace(one, probability=keeping * one.probability) for one in deferred)
                continue
            cash = Benefit("refund", exit, np.ones(()), exit.contributions(), LumpSum(exit.mid_year))
            for index, (now, *later) in enumerate(zip(*map(self.worth, (cash, *deferred)), strict=True)):
                given_up = reduce(np.add, later)
                cashing, waiting = _split([keeping], now > given_up)
                origin = Origin("better_of", keeping, compared=(now, given_up))
                yield replace(cash, probability=cashing, chosen_at=index, origin=origin)
                yield from (
                    replace(one, probability=waiting * one.probability, chosen_at=index) for one in deferred
                )

    def in_deferral(self, exit: Exit, vested: Array) -> Iterator[Benefit]:
        """For one who leaves vested: the pension, and what is paid on death before it starts."""
        earliest = np.ceil(exit.age).astype(np.int64)
        start, reduction = deferred_start(
            self.basis, earliest, exit.eligibility_service, self.tier.deferred_age
        )
        living = self.living_from(exit, earliest)
        survives = self.career.once(("lives until the start", exit.at), exit.years, lambda: living(start))
        for share, growth in self.basis.growth_in_deferral(exit.age.astype(np.int64)):
            award = Award(exit, reduction, start, growth)
            pension = award.pension() if self.depends_on_start(award) else exit.accrued_pension
            if self.tier.vesting:
                pension = pension * exit.vested
            origin = Origin("vested", vested, "pension", award)
            yield from origin.of(
                self.for_life("termination", exit, _times(survives, share), pension, "retired", start)
            )
            for claim in on_death_in_deferral(
                self.basis, earliest, start, living, pension, exit.contributions
            ):
                leaving = Benefit("death", exit, np.asarray(share), pension, claim.form, origin=origin)
                yield from self.with_cola(leaving.claimed(claim))

    def depends_on_start(self, award: Award) -> bool:
        """If not, the accrued pension serves, which other benefits have worked out already."""
        return award.reduction is not None or bool(award.pay_growth or self.tier.pension)

    def living_from(self, exit: Exit, earliest: Array) -> Callable[[Array], Array]:
        """The probability of living, on active mortality, from the exit to a whole age."""
        career, mortality = self.career, self.basis.mortality("active").rates
        cohorts, cohort = np.unique(career.age_today, return_inverse=True)
        row = cohort * len(earliest) + np.arange(len(earliest))[:, None]

        def living(age: Array) -> Array:
            ages = np.arange(age.min(), age.max() + 1)
            table = deferral(mortality, cohorts[:, None, None], earliest, ages)
            if exit.mid_year:
                dying = mortality[cohorts[:, None, None], career.ages[exit.years]]
                table = table * (1 - dying) / (1 - dying / 2)
            return np.asarray(table.take(age + (row * len(ages) - ages[0])))

        return living

    def for_life(
        self,
        name: str,
        exit: Exit,
        probability: Array,
        amount: Array,
        status: Status,
        deferred_to: Array | None = None,
        **terms: Any,
    ) -> Iterator[Benefit]:
        """A member's own pension in each form, with these `terms` of an `Annuity`; and the sum on death."""
        life, mid_year = Life(status, self.basis.sex), deferred_to is None and exit.mid_year
        own = Benefit(name, exit, probability, amount, Annuity(life, mid_year), deferred_to)
        balance = partial(exit.contributions, deferred_to)
        pension = Pension(self.basis, status, mid_year, self.career.age_today, own.start, amount, balance)
        for claim in pension.in_every_form():
            form = replace(claim.form, **terms) if isinstance(claim.form, Annuity) else claim.form
            yield from self.with_cola(own.claimed(replace(claim, form=form)))
        if dollars := self.tier.retiree_death_benefit:
            yield replace(own, name="death", amount=dollars * (amount > 0), form=DeathBenefit(life, mid_year))

    def with_cola(self, benefit: Benefit) -> Iterator[Benefit]:
        """Under `cola.applies_to`, as two pensions. An amount there is a share of the accrued pension."""
        part, form, exit = self.tier.cola.applies_to if self.tier.cola else None, benefit.form, benefit.exit
        if part is None or not isinstance(form, Annuity):
            yield benefit
            return
        share = ratio(Award(exit).amount(part), exit.accrued_pension) if isinstance(part, Amount) else part
        raised = benefit.amount * np.minimum(share, 1.0)
        yield replace(benefit, amount=raised)
        yield replace(benefit, amount=benefit.amount - raised, form=replace(form, cola=None))

    def refunds(self) -> Iterator[Benefit]:
        for at, probabilities in self.refunded.items():
            if self.tier.refund and probabilities:
                exit, probability = self.exit_at(at), reduce(np.add, probabilities)
                form, origin = LumpSum(exit.mid_year), Origin("refund", probability)
                yield Benefit("refund", exit, probability, exit.contributions(), form, origin=origin)


def _split(probabilities: list[Array], share: Array | float) -> tuple[Array, Array]:
    """The probabilities added up, as this share of them and the rest."""
    whole = reduce(np.add, probabilities)
    part = whole * share
    return part, whole - part


def _times(probability: Array, share: Array | float) -> Array:
    return probability if isinstance(share, float) and share == 1 else probability * share
