"""Payments of 1: the chance of each, its value, and the year that it falls in."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from transforms.liabilities.basis import SEXES, Basis
from transforms.liabilities.grids import AGES, LAST_AGE, Array

YEARS = 180  # More than any pension can run: a wait of up to 120 years, then up to 50 certain.


@dataclass(frozen=True)
class Forms:
    """Each pension's form. `spouse_sex` indexes `SEXES`; `spouse_age` is at the valuation date."""

    survivor_share: Array
    spouse_sex: Array
    spouse_age: Array
    certain_years: Array

    @classmethod
    def of_tier(cls, basis: Basis, age: Array) -> Self:
        form = basis.tier.form
        return cls(
            np.full(len(age), (form.survivor_share or 0.0) * basis.tier.spouses.married_share),
            np.full(len(age), SEXES.index(basis.spouse_sex)),
            age + basis.spouse_older_by,
            np.full(len(age), form.certain_years or 0),
        )


@dataclass(frozen=True)
class Instalments:
    """In year k from its start, pension p pays chance[p, k] × share[k, i] at month[k, i] from its start.

    Once the payments are divided at their COLA, `share` is [COLA month, k, i].
    """

    chance: Array
    share: Array
    month: Array
    after_increase: bool = False
    """Whether these come after that year's date of increase."""


@dataclass(frozen=True)
class Payments:
    """Some pensions, each starting `wait` years after the valuation date, and half a year more if `mid_year`.

    `sizes[p, n]`, where it is given, is the size of each pension after n dates of increase.
    """

    instalments: list[Instalments]
    wait: Array
    mid_year: bool
    cola_month: Array | None = None
    """Where the pensions' COLAs fall in several months: each one's row of the instalments' shares."""

    @property
    def years(self) -> int:
        return int(self.instalments[0].chance.shape[1])

    def __getitem__(self, rows: Array | slice) -> "Payments":
        chosen = [replace(one, chance=one.chance[rows]) for one in self.instalments]
        cola_month = None if self.cola_month is None else self.cola_month[rows]
        return replace(self, instalments=chosen, wait=self.wait[rows], cola_month=cola_month)

    def scaled(self, by: Array) -> "Payments":
        return replace(self, instalments=[replace(one, chance=one.chance * by) for one in self.instalments])

    def increased_in(self, month: Array | int) -> "Payments":
        """With a COLA this many months into each year from the start, for all the pensions or for each."""
        months, row = np.unique(month, return_inverse=True)
        months = months[:, None, None]
        split = [
            replace(one, share=one.share * among, after_increase=after)
            for one in self.instalments
            for after, among in ((False, one.month % 12 < months), (True, one.month % 12 >= months))
            if (one.share * among).any()
        ]
        return replace(self, instalments=split, cola_month=row if len(months) > 1 else None)

    def in_drop(self, months: int, interest: float, credit: float) -> "Payments":
        """The first months' payments × `credit` go into an account, paid with interest at their end."""

        def held(one: Instalments) -> Instalments:
            grown = credit * (1 + interest) ** ((months - one.month) / 12)
            share = np.where(one.month < months, one.share * grown, one.share)
            return replace(one, share=share, month=np.maximum(one.month, months))

        return replace(self, instalments=list(map(held, self.instalments)))

    def values(self, rates: Array, sizes: Array | None = None) -> Array:
        """[pension, rate]: Σ the chance × the size × the share of each payment × v^(its time)."""
        at_start = sum(self._summed(one, sizes, self._discounted(one, rates)) for one in self.instalments)
        return np.asarray(at_start * (1 + rates) ** -self.wait[:, None].astype(float))

    def values_by_size(self, rates: Array) -> Array:
        """[pension, n, rate]: the value of the payments that follow just n dates of increase."""
        values = np.zeros((len(self.wait), self.years + 1, len(rates)))
        for one in self.instalments:
            after = int(one.after_increase)
            discounted = self._discounted(one, rates)[0 if self.cola_month is None else self.cola_month]
            values[:, after : after + self.years] += one.chance[:, :, None] * discounted
        return np.asarray(values * (1 + rates) ** -self.wait[:, None, None].astype(float))

    def calendar(self, rate: float) -> list[Array]:
        """For each of the instalments, [COLA month, (payments, their value), pension's year, plan's year]."""
        length, found = max(int(self._times(one).max()) for one in self.instalments) + 1, []
        for one in self.instalments:
            times = self._times(one)
            shares = one.share.reshape(-1, 1, *times.shape) * (1 + rate) ** -np.stack([0 * times, times])
            rows = np.arange(2 * len(shares) * self.years).reshape(-1, 2, self.years, 1)
            each = np.bincount(
                (rows * length + times.astype(int)).ravel(), shares.ravel(), rows.size * length
            )
            found.append(each.reshape(-1, 2, self.years, length))
        return found

    def by_year(self, rate: float, sizes: Array | None = None, calendar: list[Array] | None = None) -> Array:
        """[(payments, their present value), pension, year after the valuation date]. No wait is negative."""
        each = zip(self.instalments, calendar or self.calendar(rate), strict=True)
        paid = reduce(np.add, (self._summed(one, sizes, years) for one, years in each))
        length = paid.shape[2]
        paid[1] *= (1 + rate) ** -self.wait[:, None].astype(float)
        dated = np.zeros((2, len(self.wait), int(self.wait.max(initial=0)) + length))
        windows: Array = sliding_window_view(dated, length, axis=2, writeable=True)
        windows[:, np.arange(len(self.wait)), self.wait] = paid
        return dated[:, :, : np.flatnonzero(dated[0].any(axis=0)).max(initial=0) + 1]

    def _times(self, one: Instalments) -> Array:
        return np.asarray((one.month + 6 * self.mid_year) / 12)

    def _discounted(self, one: Instalments, rates: Array) -> Array:
        """[COLA month, year from the start, rate]"""
        force = np.log1p(rates)[:, None, None]
        shares = one.share.reshape(-1, *one.month.shape)
        return np.asarray(np.einsum("mki,rki->mkr", shares, np.exp(-force * self._times(one))))

    def _summed(self, one: Instalments, sizes: Array | None, weights: Array) -> Array:
        """Σ over the pension's years of the chance × the size × the `weights` of its COLA month."""
        after = int(one.after_increase)
        sized = one.chance if sizes is None else one.chance * sizes[:, after : after + self.years]
        if self.cola_month is None:
            return np.asarray(sized @ weights[0])
        sums = np.empty((*weights.shape[1:-2], len(sized), weights.shape[-1]))
        for index, of_month in enumerate(weights):
            rows = np.flatnonzero(self.cola_month == index)
            sums[..., rows, :] = sized[rows] @ of_month
        return sums


def survival(mortality: Array, age: Array, wait: Array, years: int, mid_year: bool = False) -> Array:
    """The chance of living 0, 1, ... `years` more years, from `wait` years on (and a half, if `mid_year`)."""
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


def pensions(
    basis: Basis,
    mortality: Array,
    age: Array,
    wait: Array,
    forms: Forms | None = None,
    mid_year: bool = False,
) -> Payments:
    """Pensions of 1 a year, paid in advance, to people who are alive when they start.

    The chance of a payment is p + survivor's share × (1 − p) × the spouse's p, and 1 in the years certain.
    Within a year it moves in a straight line.
    """
    joint = forms is not None and forms.survivor_share.any()
    youngest = np.minimum(age, forms.spouse_age) if forms and joint else age
    years = max(_years_left(youngest + wait), int(forms.certain_years.max(initial=0)) if forms else 0)
    paid = survival(mortality, age, wait, years, mid_year)
    if forms and joint:
        for index in np.unique(forms.spouse_sex[forms.survivor_share > 0]):
            theirs = basis.mortality("beneficiary", SEXES[index]).rates
            share = forms.survivor_share * (forms.spouse_sex == index)
            paid = paid + share[:, None] * (1 - paid) * survival(
                theirs, forms.spouse_age, wait, years, mid_year
            )
    opening, closing = paid[:, :-1], paid[:, 1:]
    if forms and forms.certain_years.any():
        certain = np.arange(years) < forms.certain_years[:, None]
        opening, closing = np.where(certain, 1.0, opening), np.where(certain, 1.0, closing)
    count = basis.valuation.payments_per_year
    month = np.arange(0, 12 * years, 12 // count).reshape(years, count)
    gone = month % 12 / 12
    instalments = [Instalments(opening, (1 - gone) / count, month), Instalments(closing, gone / count, month)]
    return Payments([one for one in instalments if one.share.any()], wait, mid_year)


def death_benefits(
    basis: Basis, mortality: Array, age: Array, wait: Array, mid_year: bool = False
) -> Payments:
    """1 on the death of each pensioner, at the moment of its year at which deaths fall."""
    years = _years_left(age + wait)
    dying = -np.diff(survival(mortality, age, wait, years, mid_year))
    month = 12 * np.arange(years)[:, None] + int(12 * basis.moment_of("death"))
    return Payments([Instalments(dying, np.ones(month.shape), month)], wait, mid_year)


def lump_sums(wait: Array, mid_year: bool = False, months: int = 0) -> Payments:
    """1 for certain, these months after each wait."""
    return Payments(
        [Instalments(np.ones((len(wait), 1)), np.ones((1, 1)), np.full((1, 1), months))], wait, mid_year
    )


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
    """The chance that one who is `age` today lives from one whole age to another."""
    certain = mortality >= 1
    logs, ends = np.zeros((2, LAST_AGE + 1, LAST_AGE + 2))
    np.cumsum(np.log1p(-np.where(certain, 0.0, mortality)), axis=1, out=logs[:, 1:])
    np.cumsum(certain, axis=1, out=ends[:, 1:])
    lives = ends[age, to_age] == ends[age, from_age]
    return np.asarray(np.exp(np.minimum(logs[age, to_age] - logs[age, from_age], 0.0)) * lives)
