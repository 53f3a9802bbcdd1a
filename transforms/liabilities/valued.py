"""What the valuation of some members gives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from transforms.liabilities.bins import Bins
from transforms.liabilities.grids import Array


@dataclass(frozen=True)
class ActiveValues:
    """What only actives have."""

    future: Array
    """[rate, benefit, member]: the PVFB less the accrued liability."""
    normal_cost: Array
    """[rate, benefit, member]"""
    pay: Array
    """[(expected pay, the value of all pay at the first rate, covered pay, future service), member]"""
    by_year: Callable[[], list[Array]]
    """The expected payroll and normal cost, each as [member, year]."""


@dataclass(frozen=True)
class MemberValues:
    """`rows` are the members' places in the frame that was valued."""

    rows: Array
    benefits: list[str]
    accrued: Array
    """[rate, benefit, member]: the accrued liability."""
    payments: Callable[[Bins, Array | None, Array], Array]
    """[(payments, their present value, accrued payments), group, year], from the members' groups, and the
    share of each one's payments that counts and that is accrued."""
    active: ActiveValues | None = None


Job = Callable[[], Iterator[MemberValues]]
"""Members who are still to be valued. Jobs do not depend on each other."""
