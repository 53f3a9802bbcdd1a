"""Increases to pensions: their dates, and the size of a pension after each."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import Literal, Self

import numpy as np
import polars as pl

from schemas.policy.benefits import Cola
from transforms.liabilities.basis import Basis
from transforms.liabilities.dates import months_until, months_until_each
from transforms.liabilities.grids import Array

Expansion = Literal["whole", "simple", "powers", "sizes"]
_ROUNDING = 1e-14


def months_to_next_cola(basis: Basis, cola: Cola) -> pl.Expr:
    """For a census row in payment: from the opening to the first monthly payment that has a new COLA.

    COLAs come on the day `each`, or on the anniversaries of `start_date`, and only after that date.
    """
    start = months_until("start_date", basis.opening)
    due = pl.lit(months_until_each(cola.each, basis.opening)) if cola.each else (start % 12).fill_null(12)
    too_soon = ((start - due) // 12 + 1).clip(0).fill_null(0)
    return (due + 12 * too_soon).ceil().cast(pl.Int64)


def expansion_of(cola: Cola, in_payment: bool = False, own_rates: bool | None = None) -> Expansion:
    """How a pension P at a rate r is written as a sum of parts, each a member's weight × a shared schedule.

    `whole`: all pensions grow alike, so there is one part.
    `simple`: P, and the yearly increase × the number granted.
    `powers`: P(1 + r)^n = Σ P r^j × C(n, j), for an active member's prorated r, until the terms are rounding.
    `sizes`: nothing is shared, and the parts are the pension itself after each date of increase.

    `own_rates` is whether the census gives rates. For actives it is None, as theirs come of their service.
    """
    prorated = bool(cola.earned_before) if own_rates is None else own_rates
    if cola.kind == "simple":
        return "simple" if prorated or cola.base or in_payment else "whole"
    return "sizes" if cola.base or own_rates else "powers" if prorated else "whole"


@dataclass(frozen=True)
class Increases:
    """The increases to one kind of pension."""

    cola: Cola
    expansion: Expansion
    first: Array | int
    """The months from the start of the payments to the first COLA, for all the pensions or for each."""
    waits_for_age: bool
    withheld_months: int
    """No increase is granted within this time of the start."""

    @classmethod
    def of(
        cls,
        basis: Basis,
        status: str,
        *,
        mid_year: bool = False,
        drop_months: int = 0,
        next_cola: Array | None = None,
        own_rates: bool | None = None,
    ) -> Self | None:
        """`next_cola` is for pensions in payment. One that starts on a COLA's date waits for the next."""
        cola, drop = basis.tier.cola, basis.tier.drop
        if cola is None:
            return None
        month = (ceil(months_until_each(cola.each, basis.opening)) - 6 * mid_year) % 12 if cola.each else 0
        return cls(
            cola,
            expansion_of(cola, next_cola is not None, own_rates),
            (month or 12) if next_cola is None else next_cola,
            waits_for_age=status in ("retired", "deferred") and cola.start_age > 0,
            withheld_months=drop_months if drop and not drop.increases else 0,
        )

    @cached_property
    def month(self) -> Array | int:
        """Where the COLA's date falls in each year of payments: 0 to 12."""
        return self.first - 12 * (self.first > 12) * (self.first // 12)

    def granted(self, number: int, starting_age: Array, months_paid: Array | int = 0) -> Array | float:
        """The share of a full increase that is granted on a date, numbered from 0."""
        month = self.month + 12 * number
        share: Array | float = 1.0 * (month >= self.first)
        if self.withheld_months:
            share = share * (month > self.withheld_months)
        if self.cola.each and self.cola.prorate_first and np.any(month == self.first):
            share = share * np.where(month == self.first, np.clip((months_paid + month) / 12, 0, 1), 1.0)
        return share * (starting_age + month / 12 >= self.cola.start_age) if self.waits_for_age else share

    def schedules(self, years: int, starting_age: Array, months_paid: Array | int = 0) -> Array | None:
        """[part, pension, n]; one pension stands for all, where they agree.

        n increases add n × rate if simple, and (1 + rate)^n − 1 if compound.
        """
        if self.expansion == "sizes":
            return None
        each = (self.granted(number, starting_age, months_paid) for number in range(years))
        granted = np.atleast_2d(np.stack(np.broadcast_arrays(0.0, *each), axis=-1))
        if self.expansion == "whole":
            growth = self.cola.rate * granted
            simple = self.cola.kind == "simple"
            return np.array([1 + growth.cumsum(axis=1) if simple else (1 + growth).cumprod(axis=1)])
        counts = [np.ones(granted.shape)]
        for _ in range(self._highest_power(years)):
            counts.append((granted * np.roll(counts[-1], 1, axis=1)).cumsum(axis=1))  # Pascal's triangle.
        return np.stack(counts)

    def parts(
        self,
        pension: Array,
        rate: Array | float,
        years: int,
        starting_age: Array,
        original: Array | None = None,
        months_paid: Array | int = 0,
    ) -> list[Array]:
        """Each increase is rate × min(the latest pension, base), or if simple the original pension."""
        parts, base = [pension], self.cola.base or np.inf
        if self.expansion == "simple":
            parts.append(rate * np.minimum(pension if original is None else original, base))
        elif self.expansion == "powers":
            for _ in range(self._highest_power(years)):
                parts.append(parts[-1] * rate)
        elif self.expansion == "sizes":
            for number in range(years):
                increase = np.minimum(parts[-1], base) * (
                    rate * self.granted(number, starting_age, months_paid)
                )
                parts.append(parts[-1] + increase)
        return parts

    def _highest_power(self, years: int) -> int:
        """Beyond it, a term is lost in rounding, even at the full rate and the last payment."""
        if self.expansion == "simple":
            return 1
        powers = np.arange(1, years + 1)
        terms = np.cumprod(self.cola.rate * (years + 1 - powers) / powers) / (1 + self.cola.rate) ** years
        return int(powers[terms > _ROUNDING].max(initial=0))
