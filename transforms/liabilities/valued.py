"""What the valuation of a batch of members gives."""

from collections.abc import Callable
from dataclasses import dataclass

from transforms.liabilities.grids import Array


@dataclass(frozen=True)
class ActiveValues:
    """What only actives have. A row for each life."""

    future: Array
    """[life, rate, benefit]: the PVFB less the accrued liability."""
    normal_cost: Array
    """[life, rate, benefit]"""
    pay: Array
    """[life, (the coming year's payroll, the present value of all pay)], at the first rate."""
    flows: Array | None
    """[(payroll, normal cost), life, year]"""


@dataclass(frozen=True)
class Values:
    """A row for each life."""

    accrued: Array
    """[life, rate, benefit]: the accrued liability."""
    payments: Array | None
    """[(payments, their present value), life, year]"""
    active: ActiveValues | None = None


@dataclass(frozen=True)
class Batch:
    """Some members, as weighted sums of lives: member i is Σ over j of weights[i, j] × life lives[i, j].

    `rows` are their places in the frame of members.
    """

    rows: Array
    lives: Array
    weights: Array
    values: Values


Job = Callable[[], Batch]
"""A batch that is still to be valued. Jobs do not depend on each other."""
