"""What the valuation of a batch of members gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from transforms.liabilities.grids import Array


@dataclass(frozen=True)
class ActiveValues:
    """What only actives have."""

    future: Array
    """[rate, benefit, life]: the PVFB less the accrued liability."""
    normal_cost: Array
    """[rate, benefit, life]"""
    pay: Array
    """[(the coming year's payroll, the present value of all pay), life], at the first rate."""
    flows: Array | None
    """[(payroll, normal cost), life, year]"""


@dataclass(frozen=True)
class Values:
    """The figures of some lives."""

    accrued: Array
    """[rate, benefit, life]: the accrued liability."""
    payments: Array | None
    """[(payments, their present value), life, year]"""
    active: ActiveValues | None = None


@dataclass(frozen=True)
class Batch:
    """Some members, as weighted sums of lives: member i is Σ over j of weights[j, i] × life lives[j, i].

    `rows` are their places in the frame of members.
    """

    rows: Array
    lives: Array
    weights: Array
    values: Values

    def of_members(self, of_lives: Array) -> Array:
        return np.asarray(np.einsum("ji,ji->i", self.weights, of_lives.take(self.lives)))


Job = Callable[[], Batch]
"""A batch that is still to be valued. Jobs do not depend on each other."""
