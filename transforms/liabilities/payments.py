"""Payments of 1: the probability of each, its value, and the year that it falls in."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import assert_never

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from transforms.liabilities.axes import DOLLARS, MONEY, PRESENT_VALUE
from transforms.liabilities.basis import SEXES, Basis
from transforms.liabilities.forms import Annuity, CashRefund, DeathBenefit, DropPeriod, Life, LumpSum, Payees
from transforms.liabilities.grids import AGES, LAST_AGE, Array

YEARS = 180  # More than any pension can run: a wait of up to 120 years, then up to 50 certain.


@dataclass(frozen=True)
class Installments:
    """In year k from the start, payee p is paid probability[p, k] × share[k, i] at month[k, i].

    Once the payments are divided at their COLA, `share` is [COLA month, k, i].
    """

    probability: Array
    share: Array
    month: Array
    valued_at: Array
    """The month from which each is discounted: its own, but for the 11/24 rule or payment in arrears."""
    after_cola: bool = False
    """Whether these come after that year's COLA date."""


@dataclass(frozen=True)
class Payments:
    """Some pensions, each starting `wait` years after the valuation date, and half a year more if `mid_year`.

    `sizes[p, n]`, where it is given, is the size of each pension after n COLA dates.
    """

    installments: list[Installments]
    wait: Array
    mid_year: bool
    cola_month: Array | None = None
    """Where the pensions' COLAs fall in several months: each one's row of the installments' shares."""

    @property
    def years(self) -> int:
        return int(self.installments[0].probability.shape[1])

    def __getitem__(self, rows: Array | slice) -> "Payments":
        chosen = [replace(one, probability=one.probability[rows]) for one in self.installments]
        cola_month = None if self.cola_month is None else self.cola_month[rows]
        return replace(self, installments=chosen, wait=self.wait[rows], cola_month=cola_month)

    def scaled(self, by: Array) -> "Payments":
        return replace(
            self, installments=[replace(one, probability=one.probability * by) for one in self.installments]
        )

    def divided_at_cola(self, month: Array | int) -> "Payments":
        """With a COLA this many months into each year from the start, for all the pensions or for each."""
        months, row = np.unique(month, return_inverse=True)
        months = months[:, None, None]
        split = [
            replace(one, share=one.share * among, after_cola=after)
            for one in self.installments
            for after, among in ((False, one.month % 12 < months), (True, one.month % 12 >= months))
            if (one.share * among).any() or not one.share.any()
        ]
        return replace(self, installments=split, cola_month=row if len(months) > 1 else None)

    def divided_at(self, months: Array, after: bool) -> "Payments":
        """Only what is due before this many months from each pension's start, a multiple of 6; or `after`.

        A yearly payment is for both halves of its year.
        """
        split = []
        for one in self.installments:
            for first_month in (0, 6):
                is_before = 12 * np.arange(self.years) + first_month < months[:, None]
                in_half = 0.5 if one.month.shape[1] == 1 else (one.month % 12 >= 6) == bool(first_month)
                probability = one.probability * (is_before != after)
                split.append(replace(one, probability=probability, share=one.share * in_half))
        return replace(self, installments=split)

    def after_waiting(self, months: int) -> "Payments":
        """Each payment loses the part of its month or year that is within the first months."""

        def later(one: Installments) -> Installments:
            length = 12 // one.month.shape[1]
            return replace(one, share=one.share * np.clip((one.month + length - months) / length, 0, 1))

        return replace(self, installments=list(map(later, self.installments)))

    def in_drop(self, drop: DropPeriod, lag: int) -> "Payments":
        """The first months' payments × `credit` go into an account, paid with interest at their end.

        Each is credited `lag` months after its period begins.
        """
        months = drop.months

        def held(one: Installments) -> Installments:
            grown = drop.credit * (1 + drop.interest) ** ((months - one.month - lag) / 12)
            share = np.where(one.month < months, one.share * grown, one.share)
            valued_at = np.where(one.month < months, months, one.valued_at)
            return replace(one, share=share, month=np.maximum(one.month, months), valued_at=valued_at)

        return replace(self, installments=list(map(held, self.installments)))

    def values(self, rates: Array, sizes: Array | None = None) -> Array:
        """[payee, rate]: Σ the probability × the size × the share of each payment × v^(its time)."""
        at_start = sum(self._summed(one, sizes, self._discounted(one, rates)) for one in self.installments)
        return np.asarray(at_start * (1 + rates) ** -self.wait[:, None].astype(float))

    def values_by_size(self, rates: Array) -> Array:
        """[payee, n, rate]: the value of the payments that follow just n COLA dates."""
        values = np.zeros((len(self.wait), self.years + 1, len(rates)))
        for one in self.installments:
            after = int(one.after_cola)
            discounted = self._discounted(one, rates)[0 if self.cola_month is None else self.cola_month]
            values[:, after : after + self.years] += one.probability[:, :, None] * discounted
        return np.asarray(values * (1 + rates) ** -self.wait[:, None, None].astype(float))

    def of_one(self, payee: int, rate: float, sizes: Array) -> tuple[Array, Array, Array]:
        """For each year from one pension's start: its payments in full, those expected, and their value.

        `sizes[n]` is its size after n COLA dates. The value is at the whole age in whose year it starts.
        """
        month = 0 if self.cola_month is None else self.cola_month[payee]
        in_full, expected, value = np.zeros((3, self.years))
        for one in self.installments:
            size = sizes[int(one.after_cola) :][: self.years]
            share = one.share.reshape(-1, *one.month.shape)[month].sum(axis=1)
            in_full += size * share
            expected += size * share * one.probability[payee]
            value += size * self._discounted(one, np.array([rate]))[month, :, 0] * one.probability[payee]
        return in_full, expected, value

    def calendar(self, rate: float) -> list[Array]:
        """For each of the installments, [COLA month, money, pension's year, plan's year]."""
        length, found = max(int(self._times(one.month).max()) for one in self.installments) + 1, []
        for one in self.installments:
            times = self._times(one.month)
            discount = np.ones((len(MONEY), *times.shape))
            discount[PRESENT_VALUE] = (1 + rate) ** -self._times(one.valued_at)
            shares = one.share.reshape(-1, 1, *times.shape) * discount
            rows = np.arange(len(MONEY) * len(shares) * self.years).reshape(-1, len(MONEY), self.years, 1)
            places = (rows * length + times.astype(int)).ravel()
            each = np.bincount(places, shares.ravel(), rows.size * length)
            found.append(each.reshape(-1, len(MONEY), self.years, length))
        return found

    def by_year(self, rate: float, sizes: Array | None = None, calendar: list[Array] | None = None) -> Array:
        """[money, payee, year after the valuation date]. No wait is negative."""
        each = zip(self.installments, calendar or self.calendar(rate), strict=True)
        paid = reduce(np.add, (self._summed(one, sizes, years) for one, years in each))
        length = paid.shape[2]
        paid[PRESENT_VALUE] *= (1 + rate) ** -self.wait[:, None].astype(float)
        dated = np.zeros((len(MONEY), len(self.wait), int(self.wait.max(initial=0)) + length))
        windows: Array = sliding_window_view(dated, length, axis=2, writeable=True)
        windows[:, np.arange(len(self.wait)), self.wait] = paid
        return dated[:, :, : np.flatnonzero(dated[DOLLARS].any(axis=0)).max(initial=0) + 1]

    def _times(self, month: Array) -> Array:
        return np.asarray((month + 6 * self.mid_year) / 12)

    def _discounted(self, one: Installments, rates: Array) -> Array:
        """[COLA month, year from the start, rate]"""
        force = np.log1p(rates)[:, None, None]
        shares = one.share.reshape(-1, *one.month.shape)
        return np.asarray(np.einsum("mki,rki->mkr", shares, np.exp(-force * self._times(one.valued_at))))

    def _summed(self, one: Installments, sizes: Array | None, weights: Array) -> Array:
        """Σ over the pension's years of the probability × the size × the `weights` of its COLA month."""
        after = int(one.after_cola)
        sized = one.probability if sizes is None else one.probability * sizes[:, after : after + self.years]
        if self.cola_month is None:
            return np.asarray(sized @ weights[0])
        sums = np.empty((*weights.shape[1:-2], len(sized), weights.shape[-1]))
        for index, of_month in enumerate(weights):
            rows = np.flatnonzero(self.cola_month == index)
            sums[..., rows, :] = sized[rows] @ of_month
        return sums


def survival(mortality: Array, age: Array, wait: Array, years: int, mid_year: bool = False) -> Array:
    """The probability of living 0 to `years` more years, from `wait` years on (+ ½, if `mid_year`)."""
    age = np.clip(age, 0, LAST_AGE)
    living = np.zeros((LAST_AGE + 1, LAST_AGE + years + 2))
    living[:, : LAST_AGE + 1] = 1 - mortality
    alive = np.ones((len(age), years + 2))
    ahead = sliding_window_view(living, years + 1, axis=1)[age, np.clip(age + wait, 0, LAST_AGE)]
    np.cumprod(ahead, axis=1, out=alive[:, 1:])
    if not mid_year:
        return alive[:, :-1]
    halfway = alive[:, :-1] + alive[:, 1:]
    return np.asarray(halfway / halfway[:, :1])


def _years_left(age: Array) -> int:
    return LAST_AGE + 1 - int(np.clip(age, 0, LAST_AGE).min(initial=LAST_AGE))


def annuity_payments(basis: Basis, form: Annuity, payees: Payees) -> Payments:
    """1 a year, before any COLA or DROP. Within a year, the probability moves in a straight line."""
    age, wait = age_of(basis, form.life, payees), payees.wait
    certain_years = _own_or(payees, payees.certain_years, form.certain_years)
    paid = _probabilities(basis, form, payees, int(certain_years.max(initial=0)))
    opening, closing, years = paid[:, :-1], paid[:, 1:], paid.shape[1] - 1
    if certain_years.any():
        certain = np.arange(years) < certain_years[:, None]
        opening, closing = np.where(certain, 1.0, opening), np.where(certain, 1.0, closing)

    count = basis.valuation.payments_per_year
    month = np.arange(0, 12 * years, 12 // count).reshape(years, count)
    gone, (first, last) = (month % 12 + basis.months_in_arrears) / 12, _valued_at(basis, month)
    both = [
        Installments(opening, (1 - gone) / count, month, first),
        Installments(closing, gone / count, month, last),
    ]
    payments = Payments([one for one in both if one.share.any()], wait, form.mid_year)
    if form.waiting_months:
        payments = payments.after_waiting(form.waiting_months)
    if form.until_age is not None or payees.half_years_left is not None:
        least = 12 * _own_or(payees, payees.least_years, form.least_years)
        end = np.maximum(12 * ((form.until_age or LAST_AGE + YEARS) - age - wait) - 6 * form.mid_year, least)
        own = _own_or(payees, payees.half_years_left, -1)
        payments = payments.divided_at(np.where(own < 0, end, 6 * own), after=form.follows_term)
    return _if_alive_at_start(basis, form.life, payees, payments)


def _probabilities(basis: Basis, form: Annuity, payees: Payees, least: int) -> Array:
    """[payee, whole years from the start]: p + the survivor's share × (1 − p) × the spouse's p.

    The spouse's `first_share` is paid on the deaths of the last `survivor_full_years`.
    """
    age, wait, mid_year = age_of(basis, form.life, payees), payees.wait, form.mid_year
    mortality = basis.mortality(form.life.status, form.life.sex).rates
    if not (form.survivor_share if payees.survivor_share is None else payees.survivor_share.any()):
        return survival(mortality, age, wait, max(_years_left(age + wait), least), mid_year)

    share, spouse_sex, spouse_age = survivors(basis, form, payees)
    years = max(_years_left(np.minimum(age, spouse_age) + wait), least)
    member, spouse = survival(mortality, age, wait, years, mid_year), np.zeros((len(age), years + 1))
    for sex in np.unique(spouse_sex[share > 0]):
        rows, rates = spouse_sex == sex, basis.mortality("beneficiary", SEXES[sex]).rates
        spouse[rows] = survival(rates, spouse_age[rows], wait[rows], years, mid_year)
    widowed = share[:, None] * (1 - member)
    if form.survivor_full_years:
        earlier = member[:, np.maximum(np.arange(years + 1) - form.survivor_full_years, 0)]
        married = _married(basis, form, payees.start)
        first_share = _own_or(payees, payees.first_share, married * (1 - form.survivor_share))
        widowed += first_share[:, None] * (earlier - member)
    match form.while_spouse:
        case None:
            return np.asarray(member + widowed * spouse)
        case "lives":
            return np.asarray((member + widowed) * spouse)
        case "is_dead":
            return np.asarray(member * (1 - spouse))
        case _:
            assert_never(form.while_spouse)


def survivors(basis: Basis, form: Annuity, payees: Payees) -> tuple[Array, Array, Array]:
    """Each payee's survivor: the share × the probability that there is one, the sex, and the age today."""
    return (
        _own_or(payees, payees.survivor_share, _married(basis, form, payees.start) * form.survivor_share),
        _own_or(payees, payees.spouse_sex, SEXES.index(basis.spouse_sex)),
        _own_or(payees, payees.spouse_age, payees.age + basis.spouse_older_by(payees.start)),
    )


def _married(basis: Basis, form: Annuity, age: Array) -> Array | float:
    match form.married:
        case "as_assumed":
            return basis.by_age(basis.tier.spouses.married_share, age)
        case "all":
            return 1.0
        case "without_options":
            return basis.married_without_options(age)
        case _:
            assert_never(form.married)


def _own_or(payees: Payees, own: Array | None, usual: Array | float) -> Array:
    return np.broadcast_to(usual, payees.age.shape) if own is None else own


def age_of(basis: Basis, life: Life, payees: Payees) -> Array:
    return payees.age + basis.spouse_older_by(payees.start) if life.is_spouse else payees.age


def _valued_at(basis: Basis, month: Array) -> tuple[Array, Array]:
    """For the parts of a payment that go by the probability at its year's start, and at its end.

    They come to 13/24 and 11/24 of a year's pension, so discounting them from those dates is the 11/24 rule.
    """
    match rule := basis.valuation.monthly_payments:
        case "exact":
            return month + basis.months_in_arrears, month + basis.months_in_arrears
        case "11/24":
            return month - month % 12, month - month % 12 + 12
        case _:
            assert_never(rule)


def death_payments(basis: Basis, form: DeathBenefit | CashRefund, payees: Payees) -> Payments:
    """1 on each death, at the moment of its year at which deaths fall."""
    life, wait = form.life, payees.wait
    age, mortality = age_of(basis, life, payees), basis.mortality(life.status, life.sex).rates
    years = _years_left(age + wait)
    dying = -np.diff(survival(mortality, age, wait, years, form.mid_year))
    month = 12 * np.arange(years)[:, None] + int(12 * basis.moment_of("death"))
    payments = Payments([Installments(dying, np.ones(month.shape), month, month)], wait, form.mid_year)
    return _if_alive_at_start(basis, life, payees, payments)


def years_repaid(basis: Basis, years: int) -> Array:
    """The years of pension that one who dies in each of its years has drawn."""
    return np.arange(years) + (
        basis.moment_of("death")
        if basis.valuation.payments_per_year == 12
        else float(not basis.valuation.in_arrears)
    )


def lump_sum_payments(form: LumpSum, payees: Payees) -> Payments:
    month = np.full((1, 1), form.months)
    certain = Installments(np.ones((len(payees.age), 1)), np.ones((1, 1)), month, month)
    return Payments([certain], payees.wait, form.mid_year)


def _if_alive_at_start(basis: Basis, life: Life, payees: Payees, payments: Payments) -> Payments:
    """A deferred member must live until the start. For an active member, the benefit allows for that."""
    if life.status != "deferred" or not payees.wait.any():
        return payments
    age, mortality = payees.age, basis.mortality("active", life.sex).rates
    return payments.scaled(deferral(mortality, age, age, age + payees.wait)[:, None])


def life_annuities(basis: Basis, rate: float, mid_year: bool) -> Array:
    """[age today, age then]: the value then of 1 a year for life, on `mortality_retired`."""
    living = 1 - basis.mortality("retired").rates
    if mid_year:
        living = living * (1 + np.roll(living, -1, axis=1)) / (1 + living)
    month = np.arange(0, 12, 12 // basis.valuation.payments_per_year)
    gone = (month + basis.months_in_arrears) / 12
    parts = zip((1 - gone, gone), _valued_at(basis, month), strict=True)
    opening, closing = (np.mean(share * (1 + rate) ** -(at / 12)) for share, at in parts)
    values = np.full((LAST_AGE + 1, LAST_AGE + 2), opening)
    for age in AGES[::-1]:
        values[:, age] += living[:, age] * (closing + values[:, age + 1] / (1 + rate))
    return values


def deferral(mortality: Array, age: Array, from_age: Array, to_age: Array) -> Array:
    """The probability that one who is `age` today lives from one whole age to another."""
    certain = mortality >= 1
    logs, ends = np.zeros((2, LAST_AGE + 1, LAST_AGE + 2))
    np.cumsum(np.log1p(-np.where(certain, 0.0, mortality)), axis=1, out=logs[:, 1:])
    np.cumsum(certain, axis=1, out=ends[:, 1:])
    lives = ends[age, to_age] == ends[age, from_age]
    return np.asarray(np.exp(np.minimum(logs[age, to_age] - logs[age, from_age], 0.0)) * lives)
