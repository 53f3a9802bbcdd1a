"""Active members' service and pay in each year, from entry until the last of them has left.

An array has a row for each year of age and a column for each member; where all agree, it may have one.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields, replace
from datetime import date
from functools import cached_property
from typing import Self, assert_never

import numpy as np
import polars as pl

from schemas.inputs.decrements import BY_SERVICE
from schemas.policy.amounts import Boundary
from schemas.policy.assumed_by_member import AssumedRate
from schemas.policy.tables import Rates
from transforms.liabilities import eligibility
from transforms.liabilities.basis import Basis
from transforms.liabilities.grids import LAST_AGE, Array, Grid


@dataclass(frozen=True)
class Actives:
    """Members' figures at the valuation date. A balance is NaN where it must be estimated from past pay."""

    age: Array
    service: Array
    eligibility_service: Array
    prior_service: Array
    salary: Array
    contribution_balance: Array
    cash_balance: Array
    member_rate: Array
    interest_rate: Array

    @classmethod
    def of(cls, members: pl.DataFrame) -> Self:
        filled = members.with_columns(
            pl.col("eligibility_service").fill_null(pl.col("service")), pl.col("prior_service").fill_null(0.0)
        )
        return cls(*(filled[field.name].to_numpy() for field in fields(cls)))

    def __getitem__(self, rows: slice | Array) -> Self:
        return replace(self, **{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def __len__(self) -> int:
        return len(self.age)


def working_ages(basis: Basis, members: Actives) -> Array:
    """From the year of the earliest entry, to the first in which all are unreduced and certain to retire."""
    tier, at = basis.tier, basis.moment_of("retirement")
    ages = np.arange(members.age.max(), LAST_AGE + 1)[:, None]
    began = members.age - members.eligibility_service
    certain = eligibility.meets(tier.unreduced or [], ages + at, ages + at - began.max())
    whole_began = np.arange(int(np.floor(began.min())) - 1, int(began.max()) + 2)
    eligible = eligibility.years_eligible(tier, ages + at, ages + at - whole_began)
    groups = (group.rates for group in tier.retirement_groups)
    for table in filter(None, (tier.tables.retirement, tier.tables.retirement_in_window, *groups)):
        # Service between two whole years has the one's years of eligibility or the other's.
        for years in (eligible, np.maximum(eligible - 1, 0), eligible + 1):
            rates = _at_whole_years(basis, basis.grid(table), ages, whole_began, years)
            certain &= (rates == 1).all(axis=1, keepdims=True)
    last = ages[certain].min(initial=LAST_AGE)
    return np.arange(int((members.age - np.ceil(members.service)).min()), last + 1)


class Career:
    """Years run between anniversaries of the valuation date, so the year of entry may be a part year."""

    def __init__(self, basis: Basis, members: Actives, ages: Array | None = None) -> None:
        """Fewer `ages` than the whole career's are enough for the rates of those years, and for no value."""
        self.basis, self.members = basis, members
        self.ages = (working_ages(basis, members) if ages is None else ages)[:, None]
        """The age at the start of each year."""
        self.age_today = members.age if np.ptp(members.age) else members.age[:1]
        self.ahead = self.ages - self.age_today
        """The years from the valuation date to the start of each year."""
        self.coming_year = members.age - self.ages[0]
        self.entry_year = self.coming_year - np.ceil(members.service).astype(np.int64)
        since_entry = members.service + self.ahead
        self.worked = since_entry + 1
        """The share of each year that is since entry."""
        self.worked.clip(0.0, 1.0, out=self.worked)
        self.service = np.maximum(since_entry, 0.0, out=since_entry)
        """At the start of each year, or at entry."""
        self._known: dict[Hashable, tuple[range, Array]] = {}

    def once(self, what: Hashable, years: slice, compute: Callable[[], Array]) -> Array:
        """A figure for each of these years, taken from an earlier answer if that had them all.

        Several benefits, the value at entry and the accumulated benefits ask for the same ones.
        """
        wanted = range(len(self.ages))[years]
        had, figures = self._known.get(what, (None, np.zeros(())))
        if had and had.start <= wanted.start and wanted.stop <= had.stop:
            return figures[wanted.start - had.start : wanted.stop - had.start]
        self._known[what] = (wanted, figures := compute())
        return figures

    def qualifying(self, service: Array) -> Array:
        """The service for eligibility, which stays as far from `service` as it is today."""
        extra = self.members.eligibility_service - self.members.service
        return np.maximum(service + extra, 0.0) if extra.any() else service

    def from_today(self, yearly: Array) -> Array:
        """[member, year after the valuation date]"""
        first = self.coming_year.min()
        if len(self.age_today) == 1:
            return np.ascontiguousarray(yearly[first:].T)
        years = self.coming_year[:, None] + np.arange(len(yearly) - first)
        return np.asarray(
            np.take_along_axis(yearly.T, np.minimum(years, len(yearly) - 1), 1) * (years < len(yearly))
        )

    def in_year(self, yearly: Array, year: Array) -> Array:
        """Each member's figure for one year of theirs."""
        return np.asarray(yearly[year, np.arange(len(year))])

    def rate(self, table: Rates | None) -> Array:
        """A table at the age and the service for eligibility at the start of each year, between its rows."""
        if table is None:
            return np.zeros((len(self.ages), 1))
        if self.basis.grid(table).varies_by("years_eligible"):
            eligible = eligibility.years_eligible(
                self.basis.tier, *self.at(self.basis.moment_of("retirement"))
            )
            service = np.maximum(self.members.eligibility_service + self.ahead, 0.0)
            return between_rows(self.basis, table, self.ages, service, eligible)
        whole = eligibility.whole_years(self.members.eligibility_service)
        began = self.members.age - whole
        rates, slopes = _rows(self.basis, table, self.ages, np.arange(began.min(), began.max() + 1))
        if slopes is None:
            return rates
        column = began - began.min()
        between = slopes.take(column, axis=1)
        between *= self.members.eligibility_service - whole
        between += rates.take(column, axis=1)
        return np.asarray(between)

    def assumed(self, share: AssumedRate, years: slice = slice(None)) -> Array | float:
        """An assumption that may be a table, in these years."""
        return self.rate(share)[years] if isinstance(share, Rates) else share

    def worked_by(self, moment: float, years: slice = slice(None)) -> Array:
        """The years since entry, this far into each year."""
        return self.once(("worked", moment), years, lambda: self.service[years] + moment * self.worked[years])

    def at(self, moment: float) -> tuple[Array, Array]:
        """The age and the service for eligibility, this far into each year."""
        return self.ages + moment, self.qualifying(self.worked_by(moment))

    @cached_property
    def pay(self) -> Array:
        """min(salary × growth, cap): the yearly rate of pay, forward and back from the coming year's."""
        growth = self.rate(self.basis.tier.tables.salary_growth)
        scale = products(np.broadcast_to(1 + growth, self.worked.shape))
        scale *= self.members.salary / self.in_year(scale, self.coming_year)
        cap = self.basis.tier.salary_cap
        return scale if cap is None else np.minimum(scale, self.basis.pay_limit(cap, self.ahead), out=scale)

    @cached_property
    def pay_since_entry(self) -> tuple[Array, Array]:
        """The first year's rate of pay, and each later year's excess over it."""
        first = self.in_year(self.pay, self.entry_year)
        excess = self.pay - first
        excess[self.worked == 0] = 0.0
        return first, excess

    @cached_property
    def earned(self) -> Array:
        """The pay of one who stays all year."""
        return np.asarray(self.pay * self.worked)

    def service_by(self, boundary: Boundary) -> Array:
        """Each member's service when the terms changed. A date takes service as unbroken."""
        match boundary:
            case "prior_service":
                return self.members.prior_service
            case date():
                return np.asarray(np.maximum(self.members.service + self.basis.years_until(boundary), 0.0))
            case _:
                assert_never(boundary)


def between_rows(basis: Basis, table: Rates, age: Array, service: Array, eligible: Array | int = 0) -> Array:
    """A table at whole ages and exact service."""
    row = eligibility.whole_years(service)
    rates, slopes = _rows(basis, table, age, age - row, eligible)
    return rates if slopes is None else np.asarray(rates + (service - row) * slopes)


def _rows(
    basis: Basis, table: Rates, ages: Array, began: Array, eligible: Array | int = 0
) -> tuple[Array, Array | None]:
    """The rates at whole service and, where service plays a part, their slope over the next year of it.

    A straight line joins two single years. Into or out of a band, the rate changes at the boundary.
    """
    grid, bands = basis.grid(table), basis.bands(table)
    rates = _at_whole_years(basis, grid, ages, began, eligible)
    if not any(map(grid.varies_by, BY_SERVICE)):
        return rates, None
    slopes = _at_whole_years(basis, grid, ages, began - 1, eligible) - rates
    if bands:
        slopes *= sum(_at_whole_years(basis, bands, ages, one, eligible) for one in (began, began - 1)) == 0
    return rates, slopes


def _at_whole_years(basis: Basis, grid: Grid, ages: Array, began: Array, eligible: Array | int) -> Array:
    """For those whose service `began` at these whole ages; shaped as `ages`, if service plays no part."""
    keys = {"age": ages, "service": np.maximum(ages - began, 0), "years_eligible": np.asarray(eligible)}
    if grid.varies_by("years_to_retirement"):
        keys["years_to_retirement"] = eligibility.years_to_retirement(basis.tier, ages, keys["service"])
    return np.asarray(grid.at(**keys) + np.zeros(ages.shape))


def products(factors: Array) -> Array:
    """For each year, the product of those before it."""
    found = np.empty(factors.shape)
    found[0] = 1.0
    for year in range(1, len(found)):  # Several times as fast as cumprod, which goes member by member.
        np.multiply(found[year - 1], factors[year - 1], out=found[year])
    return found
