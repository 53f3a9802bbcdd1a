"""An active member's path from entry to the last exit, which does not depend on the amount of pay."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from transforms.liabilities import provisions
from transforms.liabilities.basis import Basis
from transforms.liabilities.grids import LAST_AGE, Array

DECREMENTS = ("retirement", "termination", "disability", "death")
_USUAL_END = 82  # Most plans retire everyone before this age, so later ones are laid out only if needed.


@dataclass(frozen=True)
class Careers:
    """`age` has a value for each cell. The rest have a row for each cell and a column for each of `ages`.

    The four decrements are the chances, for one in service as that year starts, of leaving it in that way.
    """

    age: Array
    ages: Array
    service: Array
    growth: Array
    """The year's pay for each 1 of the coming year's. It is 0 before entry."""
    retirement: Array
    termination: Array
    disability: Array
    death: Array
    working: Array
    """The share of the year's pay that one in service as it starts is expected to earn."""
    in_service: Array
    """The chance of being in service as the year starts: seen from entry for past years, else from today."""
    came_this_far: Array
    """For each cell, the chance at entry of being in service today."""

    @cached_property
    def cohorts(self) -> Array:
        """The distinct ages today."""
        return np.unique(self.age)

    @cached_property
    def cohort(self) -> Array:
        """Each cell's place among them."""
        return np.searchsorted(self.cohorts, self.age)

    @cached_property
    def now(self) -> Array:
        """Each cell's column for the coming year."""
        return np.asarray(self.age - self.ages[0])

    @property
    def reached(self) -> Array:
        return np.asarray(self.in_service > 0)


def careers_of(basis: Basis, age: Array, service: Array) -> Careers:
    """Each (age, service) from its entry age, age − whole years of service, until nobody is left."""
    careers = _until(min(max(age.max() + 1, _USUAL_END), LAST_AGE), basis, age, service)
    return _until(LAST_AGE, basis, age, service) if careers.ages[-1] >= _USUAL_END else careers


def _until(last_age: int, basis: Basis, age: Array, service: Array) -> Careers:
    tier = basis.tier
    whole = provisions.whole_years(service)
    ages = np.arange((age - whole).min(), last_age + 1)
    ahead = ages - age[:, None]
    served = service[:, None] + ahead
    keys = {"age": ages, "service": whole[:, None] + ahead}
    if basis.looks_up("years_to_retirement"):
        keys["years_to_retirement"] = provisions.years_to_retirement(tier, ages, served)
    moment = (ages + basis.retires_at, served + basis.retires_at)
    unreduced, early = provisions.meets(tier.unreduced or [], *moment), provisions.meets(tier.early, *moment)
    retire = (unreduced | early) * basis.rates("retirement", **keys)
    if tier.tables.retirement_early:
        retire = np.where(unreduced, retire, early * basis.rates("retirement_early", **keys))
    leave = ~(unreduced | early) * basis.rates("termination", **keys)
    disable = basis.rates("disability", **keys)
    die = basis.deaths("active").rates[age, ages[0] : last_age + 1]
    stay = (1 - retire) * (1 - leave) * (1 - disable) * (1 - die)

    entered, past = keys["service"] >= 0, ahead < 0
    from_entry = _products(np.where(entered, stay, 1.0)) * entered
    in_service = np.where(past, from_entry, _products(np.where(past, 1.0, stay)))
    kept = slice(0, np.flatnonzero(in_service.any(axis=0))[-1] + 1)

    def cut(values: Array) -> Array:
        return np.ascontiguousarray(np.broadcast_to(values, stay.shape)[:, kept])

    today = (np.arange(len(age)), age - ages[0])
    rises = _products(1 + cut(basis.rates("salary_growth", **keys)))
    growth = cut(entered) * rises / rises[today][:, None]
    chances = (_competing if basis.mid_year else _in_turn)(cut(retire), cut(leave), cut(disable), cut(die))
    working = (1 + cut(stay)) / 2 if basis.mid_year else 1 - chances[0]
    return Careers(
        age, ages[kept], cut(served), growth, *chances, working, cut(in_service), from_entry[today]
    )


def _in_turn(retire: Array, leave: Array, disable: Array, die: Array) -> tuple[Array, Array, Array, Array]:
    """Retirement at the start of the year. At its end, death, then disablement, then leaving."""
    alive = (1 - retire) * (1 - die)
    return retire, alive * (1 - disable) * leave, alive * disable, (1 - retire) * die


def _competing(retire: Array, leave: Array, disable: Array, die: Array) -> tuple[Array, Array, Array, Array]:
    """Each rate is spread evenly over the year: a rate a beside b and c takes a × (1 − (b + c)/2 + bc/3)."""

    def beside(one: Array, other: Array) -> Array:
        return np.asarray(1 - (one + other) / 2 + one * other / 3)

    go = retire + leave  # Nobody is subject to both.
    free = beside(disable, die)
    return retire * free, leave * free, disable * beside(go, die), die * beside(go, disable)


def _products(factors: Array) -> Array:
    """For each column, the product of those before it."""
    products = np.ones(factors.shape)
    np.cumprod(factors[:, :-1], axis=1, out=products[:, 1:])
    return products
