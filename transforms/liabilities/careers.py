"""An active member's path from entry to the last exit, which does not depend on the amount of pay."""

from dataclasses import dataclass

import numpy as np

from transforms.liabilities import provisions
from transforms.liabilities.basis import Basis
from transforms.liabilities.grids import LAST_AGE, Array

DECREMENTS = ("retirement", "termination", "disability", "death")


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
    from_entry: Array
    """The chance of being in service as the year starts, seen from entry."""
    from_now: Array
    """The same, seen from the valuation date."""

    @property
    def now(self) -> Array:
        """Each cell's column for the coming year."""
        return np.asarray(self.age - self.ages[0])

    @property
    def reached(self) -> Array:
        return np.asarray((self.from_entry > 0) | (self.from_now > 0))


def careers_of(basis: Basis, age: Array, service: Array) -> Careers:
    """Each (age, service) from its entry age, age − whole years of service, until nobody is left."""
    tier = basis.tier
    whole = provisions.whole_years(service)
    ages = np.arange((age - whole).min(), LAST_AGE + 1)
    ahead = ages - age[:, None]
    served = service[:, None] + ahead
    keys = {
        "age": ages,
        "service": whole[:, None] + ahead,
        "years_to_retirement": provisions.years_to_retirement(tier, ages, served),
    }
    moment = (ages + basis.retires_at, served + basis.retires_at)
    unreduced, early = provisions.meets(tier.unreduced or [], *moment), provisions.meets(tier.early, *moment)
    early_table = "retirement_early" if tier.tables.retirement_early else "retirement"
    retire = np.where(unreduced, basis.rates("retirement", **keys), early * basis.rates(early_table, **keys))
    leave = ~(unreduced | early) * basis.rates("termination", **keys)
    disable = basis.rates("disability", **keys)
    die = basis.deaths("active").rates[age, ages[0] :]
    stay = (1 - retire) * (1 - leave) * (1 - disable) * (1 - die)

    entered = keys["service"] >= 0
    from_entry, from_now = _in_service(stay, entered), _in_service(stay, ahead >= 0)
    kept = slice(0, np.flatnonzero((from_entry + from_now).any(axis=0))[-1] + 1)

    def cut(values: Array) -> Array:
        return np.ascontiguousarray(np.broadcast_to(values, stay.shape)[:, kept])

    rises = _products(1 + cut(basis.rates("salary_growth", **keys)))
    growth = cut(entered) * rises / rises[np.arange(len(age)), age - ages[0], None]
    chances = (_competing if basis.mid_year else _in_turn)(cut(retire), cut(leave), cut(disable), cut(die))
    working = (1 + cut(stay)) / 2 if basis.mid_year else 1 - chances[0]
    return Careers(age, ages[kept], cut(served), growth, *chances, working, cut(from_entry), cut(from_now))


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


def _in_service(stay: Array, begun: Array) -> Array:
    return np.asarray(_products(np.where(begun, stay, 1.0)) * begun)


def _products(factors: Array) -> Array:
    """For each column, the product of those before it."""
    products = np.ones(factors.shape)
    np.cumprod(factors[:, :-1], axis=1, out=products[:, 1:])
    return products
