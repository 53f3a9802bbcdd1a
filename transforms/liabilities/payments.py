"""Payments of 1: the probability of each, its value, and the year that it falls in."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from transforms.liabilities.axes import DOLLARS, MONEY, PRESENT_VALUE
from transforms.liabilities.basis import SEXES, Basis
from transforms.liabilities.forms import Annuity, DeathBenefit, DropPeriod, Life, LumpSum, Payees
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
            if (one.share * among).any()
        ]
        return replace(self, installments=split, cola_month=row if len(months) > 1 else None)

    def ending_after(self, months: Array) -> "Payments":
        """Nothing is paid from this many months after each pension's start, which is a multiple of 6."""
        split = [
            replace(
                one,
                probability=one.probability * (12 * np.arange(self.years) + first_month < months[:, None]),
                share=one.share * in_half,
            )
            for one in self.installments
            for first_month, in_half in ((0, one.month % 12 < 6), (6, one.month % 12 >= 6))
            if (one.share * in_half).any()
        ]
        return replace(self, installments=split)

    def in_drop(self, drop: DropPeriod) -> "Payments":
        """The first months' payments × `credit` go into an account, paid with interest at their end."""
        months = drop.months

        def held(one: Installments) -> Installments:
            grown = drop.credit * (1 + drop.interest) ** ((months - one.month) / 12)
            share = np.where(one.month < months, one.share * grown, one.share)
            return replace(one, share=share, month=np.maximum(one.month, months))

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

    def calendar(self, rate: float) -> list[Array]:
        """For each of the installments, [COLA month, money, pension's year, plan's year]."""
        length, found = max(int(self._times(one).max()) for one in self.installments) + 1, []
        for one in self.installments:
            times = self._times(one)
            discount = np.ones((len(MONEY), *times.shape))
            discount[PRESENT_VALUE] = (1 + rate) ** -times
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

    def _times(self, one: Installments) -> Array:
        return np.asarray((one.month + 6 * self.mid_year) / 12)

    def _discounted(self, one: Installments, rates: Array) -> Array:
        """[COLA month, year from the start, rate]"""
        force = np.log1p(rates)[:, None, None]
        shares = one.share.reshape(-1, *one.month.shape)
        return np.asarray(np.einsum("mki,rki->mkr", shares, np.exp(-force * self._times(one))))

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
    """1 a year, before any COLA or DROP.

    The probability of a payment is p + survivor's share × (1 − p) × the spouse's p, and 1 in the years
    certain. Within a year it moves in a straight line.
    """

    def own_or(own: Array | None, usual: Array | float) -> Array:
        return np.broadcast_to(usual, payees.age.shape) if own is None else own

    age, wait, mid_year = payees.age + form.life.older_by, payees.wait, form.mid_year
    survivor_share = own_or(payees.survivor_share, form.survivor_share)
    spouse_sex = own_or(payees.spouse_sex, SEXES.index(basis.spouse_sex))
    spouse_age = own_or(payees.spouse_age, payees.age + basis.spouse_older_by)
    certain_years = own_or(payees.certain_years, form.certain_years)

    youngest = np.minimum(age, spouse_age) if survivor_share.any() else age
    years = max(_years_left(youngest + wait), int(certain_years.max(initial=0)))
    paid = survival(basis.mortality(form.life.status, form.life.sex).rates, age, wait, years, mid_year)
    for sex in np.unique(spouse_sex[survivor_share > 0]):
        spouse = survival(basis.mortality("beneficiary", SEXES[sex]).rates, spouse_age, wait, years, mid_year)
        paid = paid + (survivor_share * (spouse_sex == sex))[:, None] * (1 - paid) * spouse
    opening, closing = paid[:, :-1], paid[:, 1:]
    if certain_years.any():
        certain = np.arange(years) < certain_years[:, None]
        opening, closing = np.where(certain, 1.0, opening), np.where(certain, 1.0, closing)

    count = basis.valuation.payments_per_year
    month = np.arange(0, 12 * years, 12 // count).reshape(years, count)
    gone = month % 12 / 12
    both = [Installments(opening, (1 - gone) / count, month), Installments(closing, gone / count, month)]
    payments = Payments([one for one in both if one.share.any()], wait, mid_year)
    if form.until_age is not None:
        payments = payments.ending_after(12 * (form.until_age - age - wait) - 6 * mid_year)
    return _if_alive_at_start(basis, form.life, payees, payments)


def death_payments(basis: Basis, form: DeathBenefit, payees: Payees) -> Payments:
    """1 on each death, at the moment of its year at which deaths fall."""
    life, wait = form.life, payees.wait
    age, mortality = payees.age + life.older_by, basis.mortality(life.status, life.sex).rates
    years = _years_left(age + wait)
    dying = -np.diff(survival(mortality, age, wait, years, form.mid_year))
    month = 12 * np.arange(years)[:, None] + int(12 * basis.moment_of("death"))
    payments = Payments([Installments(dying, np.ones(month.shape), month)], wait, form.mid_year)
    return _if_alive_at_start(basis, life, payees, payments)


def lump_sum_payments(form: LumpSum, payees: Payees) -> Payments:
    certain = Installments(np.ones((len(payees.age), 1)), np.ones((1, 1)), np.full((1, 1), form.months))
    return Payments([certain], payees.wait, form.mid_year)


def _if_alive_at_start(basis: Basis, life: Life, payees: Payees, payments: Payments) -> Payments:
    """A deferred member must live until the start. For an active member, the benefit allows for that."""
    if life.status != "deferred" or not payees.wait.any():
        return payments
    age, mortality = payees.age + life.older_by, basis.mortality("active", life.sex).rates
    return payments.scaled(deferral(mortality, age, age, age + payees.wait)[:, None])


def life_annuities(basis: Basis, rate: float, mid_year: bool) -> Array:
    """[age today, age then]: the value then of 1 a year for life, on `mortality_retired`."""
    living = 1 - basis.mortality("retired").rates
    if mid_year:
        living = living * (1 + np.roll(living, -1, axis=1)) / (1 + living)
    gone = np.arange(basis.valuation.payments_per_year) / basis.valuation.payments_per_year
    opening, closing = (np.mean(share * (1 + rate) ** -gone) for share in (1 - gone, gone))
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
