"""Pensions of 1 a year: the chance of each payment, its value, and the years that it falls in."""

from dataclasses import dataclass, replace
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

    def __getitem__(self, rows: Array) -> "Streams":
        return replace(self, opening=self.opening[rows], closing=self.closing[rows], wait=self.wait[rows])

    def scaled(self, by: Array) -> "Streams":
        return replace(self, opening=self.opening * by, closing=self.closing * by)

    def values(self, rates: Array) -> Array:
        """At each rate: Σ over years k and payments u of v^(start + k + u) × the rate of payment then / m."""
        v = 1 / (1 + rates)
        within = self._instants()[:, None]
        yearly = v ** np.arange(self.opening.shape[1])[:, None]
        early, late = ((1 - within) * v**within).mean(axis=0), (within * v**within).mean(axis=0)
        at_start = self.opening @ (yearly * early) + self.closing @ (yearly * late)
        return np.asarray(at_start * v ** (self.wait[:, None] + 0.5 * self.mid_year))

    def payments(self, rate: float, years: int) -> Array:
        """[(payments, their present value), pension, year after the valuation date]. No wait is negative."""
        # With a year of no payments before each row's first, "the year before" is one place back in all.
        opening, closing = (self._dated(rates, years).ravel() for rates in (self.opening, self.closing))
        instants = self._instants()
        times = instants + 0.5 * self.mid_year
        paid = np.zeros((2, len(opening)))
        for kind, weights in enumerate((np.ones_like(times), (1 + rate) ** -(times % 1))):
            for spill in range(int(times[-1]) + 1):
                part = weights * (times.astype(int) == spill) / len(times)
                amounts = opening * (part @ (1 - instants)) + closing * (part @ instants)
                paid[kind, spill:] += amounts[: len(amounts) - spill]
        dated = paid.reshape(2, -1, years + 1)[:, :, 1:]
        dated[1] *= (1 + rate) ** -np.arange(years, dtype=float)
        return dated

    def _dated(self, rates: Array, years: int) -> Array:
        """Each row moved on by its wait and 1: it is written after room for that, and read from before."""
        count, length = rates.shape
        room = int(self.wait.max(initial=0)) + 1
        padded = np.zeros((count, room + max(years, length)))
        padded[:, room : room + length] = rates
        windows: Array = sliding_window_view(padded, years + 1, axis=1)
        return np.asarray(windows[np.arange(count), room - 1 - self.wait])

    @property
    def lasts(self) -> Array:
        """For each pension, enough years after the valuation date to hold every payment."""
        return np.asarray(self.wait + self.opening.shape[1] - (self.opening[:, ::-1] != 0).argmax(axis=1) + 1)

    @property
    def years(self) -> int:
        return int(self.lasts.max(initial=1))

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
