"""Pensions of 1 a year: the chance of each payment, its value, and the years that it falls in."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from schemas.policy.benefits import Cola
from transforms.liabilities.basis import SEXES, Basis
from transforms.liabilities.grids import LAST_AGE, Array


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
class Streams:
    """A row for each pension, and a column for each year from its start.

    `opening` and `closing` are the expected yearly rate of payment as that year begins and ends; between
    them it moves in a straight line. A pension starts `wait` years after the valuation date, and half a
    year later if `mid_year`.
    """

    opening: Array
    closing: Array
    wait: Array
    mid_year: bool
    payments_per_year: int

    def scaled(self, by: Array) -> "Streams":
        return Streams(self.opening * by, self.closing * by, self.wait, self.mid_year, self.payments_per_year)

    def values(self, rates: Array) -> Array:
        """At each rate: Σ over years k and payments u of v^(start + k + u) × the rate of payment then / m."""
        v = 1 / (1 + rates)
        within = self._instants()[:, None]
        yearly = v ** np.arange(self.opening.shape[1])[:, None]
        early, late = ((1 - within) * v**within).mean(axis=0), (within * v**within).mean(axis=0)
        at_start = self.opening @ (yearly * early) + self.closing @ (yearly * late)
        return np.asarray(at_start * v ** (self.wait[:, None] + 0.5 * self.mid_year))

    def payments(self, rate: float, years: int) -> Array:
        """[pension, (payments, their present value), year after the valuation date]. No wait is negative."""
        count, length = self.opening.shape
        instants = self._instants()
        times = instants + 0.5 * self.mid_year
        # Each row is written at its own start, after room for the longest wait, and read from its wait back.
        room = int(self.wait.max(initial=0))
        paid = np.zeros((count, 2, room + max(years, length + 1)))
        for kind, weights in enumerate((np.ones_like(times), (1 + rate) ** -(times % 1))):
            for spill in np.unique(times.astype(int)):
                part = weights * (times.astype(int) == spill) / len(times)
                amounts = self.opening * (part @ (1 - instants)) + self.closing * (part @ instants)
                paid[:, kind, room + spill : room + spill + length] += amounts
        moved = sliding_window_view(paid, years, axis=2)[np.arange(count), :, room - self.wait]
        moved[:, 1] *= (1 + rate) ** -np.arange(years, dtype=float)
        return np.asarray(moved)

    @property
    def years(self) -> int:
        """Enough years after the valuation date to hold every payment."""
        lasts = self.opening.shape[1] - (self.opening[:, ::-1] != 0).argmax(axis=1)
        return int((self.wait + lasts).max(initial=0)) + 1

    def _instants(self) -> Array:
        return np.arange(self.payments_per_year) / self.payments_per_year


def survival(deaths: Array, age: Array, wait: Array, years: int, mid_year: bool = False) -> Array:
    """The chance of living 0, 1, ... `years` more years, from `wait` years on (and a half, if `mid_year`)."""
    age = np.clip(age, 0, LAST_AGE)
    living = np.zeros((LAST_AGE + 1, LAST_AGE + years + 2))
    living[:, : LAST_AGE + 1] = 1 - deaths
    alive = np.ones((len(age), years + 2))
    ahead = sliding_window_view(living, years + 1, axis=1)[age, np.clip(age + wait, 0, LAST_AGE)]
    np.cumprod(ahead, axis=1, out=alive[:, 1:])
    if not mid_year:
        return alive[:, :-1]
    halfway = alive[:, :-1] + alive[:, 1:]
    return np.asarray(halfway / halfway[:, :1])


def level_pensions(
    basis: Basis, deaths: Array, age: Array, wait: Array, forms: Forms | None = None, mid_year: bool = False
) -> Streams:
    """Pensions with no increases, to people who are alive when they start.

    The expected payment is p + survivor's share × (1 − p) × the spouse's p, and 1 in the years certain.
    """
    joint = forms is not None and forms.survivor_share.any()
    youngest = np.minimum(age, forms.spouse_age) if forms and joint else age
    years = LAST_AGE + 1 - int(np.clip(youngest + wait, 0, LAST_AGE).min(initial=LAST_AGE))
    years = max(years, int(forms.certain_years.max(initial=0)) if forms else 0)
    paid = survival(deaths, age, wait, years, mid_year)
    if forms and joint:
        for index in np.unique(forms.spouse_sex[forms.survivor_share > 0]):
            theirs = basis.deaths("beneficiary", SEXES[index]).rates
            share = forms.survivor_share * (forms.spouse_sex == index)
            paid = paid + share[:, None] * (1 - paid) * survival(
                theirs, forms.spouse_age, wait, years, mid_year
            )
    opening, closing = paid[:, :-1], paid[:, 1:]
    if forms and forms.certain_years.any():
        certain = np.arange(years) < forms.certain_years[:, None]
        opening, closing = np.where(certain, 1.0, opening), np.where(certain, 1.0, closing)
    return Streams(opening, closing, wait, mid_year, basis.valuation.payments_per_year)


def increases(cola: Cola, years: int, age_at_start: Array | None = None) -> Array:
    """The increases to 1 a year that have been granted by each year of a pension.

    One comes on each anniversary, but none before `start_age` where the age is given.
    n of them add n × rate if simple, and (1 + rate)^n − 1 if compound.
    """
    count = np.arange(years)
    added = count * cola.rate if cola.kind == "simple" else (1 + cola.rate) ** count - 1
    if age_at_start is None or not cola.start_age:
        return np.asarray(added)
    missed = np.maximum(cola.start_age - age_at_start - 1, 0)
    return np.asarray(added[np.maximum(count - missed[:, None], 0)])


def lump_sums(wait: Array, mid_year: bool) -> Streams:
    return Streams(np.ones((len(wait), 1)), np.zeros((len(wait), 1)), wait, mid_year, 1)


def deferral(deaths: Array, age: Array, from_age: Array, to_age: Array) -> Array:
    """The chance that one who is `age` today lives from one whole age to another."""
    certain = deaths >= 1
    logs = np.pad(np.cumsum(np.log1p(-np.where(certain, 0.0, deaths)), axis=1), ((0, 0), (1, 0)))
    ends = np.pad(np.cumsum(certain, axis=1), ((0, 0), (1, 0)))
    lives = ends[age, to_age] == ends[age, from_age]
    return np.asarray(np.exp(logs[age, to_age] - logs[age, from_age]) * lives)
