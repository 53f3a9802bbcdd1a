"""COLAs: their dates, and the size of a pension after each."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Literal, Self, assert_never

import numpy as np
import polars as pl

from schemas.policy.benefits import Cola
from transforms.liabilities.basis import Basis
from transforms.liabilities.dates import months_until, months_until_each
from transforms.liabilities.forms import Annuity, ColaRates, Payees
from transforms.liabilities.grids import Array
from transforms.liabilities.statuses import RULES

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


def expansion_of(cola: Cola, rates: ColaRates, in_payment: bool = False) -> Expansion:
    """How a pension P at a rate r is written as a sum of parts, each a member's weight × a shared schedule.

    `whole`: all pensions grow alike, so there is one part.
    `simple`: P, and the yearly COLA × the number granted.
    `powers`: P(1 + r)^n = Σ P r^j × C(n, j), for an active member's prorated r, until the terms are rounding.
    `sizes`: nothing is shared, and the parts are the pension itself after each COLA date.
    """
    match cola.kind:
        case "simple":
            return "simple" if rates != "tier" or cola.base or in_payment else "whole"
        case "compound":
            by_rates: dict[ColaRates, Expansion] = {"tier": "whole", "prorated": "powers", "census": "sizes"}
            return "sizes" if cola.base else by_rates[rates]
        case _:
            assert_never(cola.kind)


@dataclass(frozen=True)
class ColaSchedule:
    """When the COLAs of one form of payment are granted, and what they add."""

    cola: Cola
    expansion: Expansion
    first: Array | int
    """The months from the start of the payments to the first COLA, for all the payees or for each."""
    waits_for_age: bool
    withheld_months: int
    """No COLA is granted within this time of the start."""
    starting_age: Array
    months_paid: Array | int

    @classmethod
    def of(cls, basis: Basis, form: Annuity, payees: Payees) -> Self | None:
        """A pension that starts on a COLA's date waits for the next."""
        cola, drop, mid_year = form.cola, form.drop, form.mid_year
        if cola is None:
            return None
        month = (ceil(months_until_each(cola.each, basis.opening)) - 6 * mid_year) % 12 if cola.each else 0
        return cls(
            cola,
            expansion_of(cola, form.cola_rates, in_payment=payees.next_cola is not None),
            first=(month or 12) if payees.next_cola is None else payees.next_cola,
            waits_for_age=RULES[form.life.status].waits_for_cola_age and cola.start_age > 0,
            withheld_months=drop.months if drop and not drop.with_cola else 0,
            starting_age=payees.start + form.life.older_by + 0.5 * mid_year,
            months_paid=0 if payees.months_paid is None else payees.months_paid,
        )

    def of_payees(self, rows: Array) -> Self:
        """The schedule of these payees, who may be named many times over and in any shape."""
        each = {name: getattr(self, name) for name in ("first", "starting_age", "months_paid")}
        return replace(self, **{name: one[rows] for name, one in each.items() if np.ndim(one)})

    @cached_property
    def month(self) -> Array | int:
        """Where the COLA's date falls in each year of payments: 0 to 12."""
        return self.first - 12 * (self.first > 12) * (self.first // 12)

    def granted(self, number: int) -> Array | float:
        """The share of a full COLA that is granted on a date, numbered from 0."""
        month = self.month + 12 * number
        share: Array | float = 1.0 * (month >= self.first)
        if self.withheld_months:
            share = share * (month > self.withheld_months)
        if self.cola.each and self.cola.prorate_first and np.any(month == self.first):
            share = share * np.where(month == self.first, np.clip((self.months_paid + month) / 12, 0, 1), 1.0)
        if self.waits_for_age:
            share = share * (self.starting_age + month / 12 >= self.cola.start_age)
        return share

    def schedules(self, years: int) -> Array | None:
        """[part, payee, n]: the size of each part after n COLA dates. One payee may stand for all."""
        if self.expansion == "sizes":
            return None
        granted = np.atleast_2d(np.stack(np.broadcast_arrays(0.0, *map(self.granted, range(years))), axis=-1))
        match self.expansion:
            case "whole":
                return self._grown(self.cola.rate * granted)[None]
            case "simple" | "powers":
                counts = [np.ones(granted.shape)]
                for _ in range(self._highest_power(years)):  # Pascal's triangle.
                    counts.append((granted * np.roll(counts[-1], 1, axis=1)).cumsum(axis=1))
                return np.stack(counts)
            case _:
                assert_never(self.expansion)

    def parts(
        self,
        pension: Array,
        rate: Array | float,
        years: int,
        payee: Callable[[], Array],
        original: Array | None = None,
    ) -> list[Array]:
        """Each COLA is rate × min(the latest pension, base), or if simple the original pension."""
        parts, base = [pension], self.cola.base or np.inf
        match self.expansion:
            case "whole":
                pass
            case "simple":
                parts.append(rate * np.minimum(pension if original is None else original, base))
            case "powers":
                for _ in range(self._highest_power(years)):
                    parts.append(parts[-1] * rate)
            case "sizes":
                for granted in map(self.of_payees(payee()).granted, range(years)):
                    parts.append(parts[-1] + np.minimum(parts[-1], base) * (rate * granted))
            case _:
                assert_never(self.expansion)
        return parts

    def _grown(self, rates: Array) -> Array:
        """n COLAs make a pension of 1 into 1 + n × rate if simple, and (1 + rate)^n if compound."""
        match self.cola.kind:
            case "simple":
                return np.asarray(1 + rates.cumsum(axis=1))
            case "compound":
                return np.asarray((1 + rates).cumprod(axis=1))
            case _:
                assert_never(self.cola.kind)

    def _highest_power(self, years: int) -> int:
        """Beyond it, a term is lost in rounding, even at the full rate and the last payment."""
        if self.expansion == "simple":
            return 1
        powers = np.arange(1, years + 1)
        terms = np.cumprod(self.cola.rate * (years + 1 - powers) / powers) / (1 + self.cola.rate) ** years
        return int(powers[terms > _ROUNDING].max(initial=0))
