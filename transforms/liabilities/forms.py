"""Forms of payment: everything about a benefit but its amount, its probability and the age when it starts.

A form is a frozen value, and it is the key under which its annuity factors are shared. The factors are made
from the form, and never see the benefit, so a property of a payment cannot be left out of the key.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self, assert_never

import numpy as np

from schemas.policy.benefits import Cola
from transforms.liabilities.basis import Basis
from transforms.liabilities.grids import Array
from transforms.liabilities.statuses import Status

ColaRates = Literal["tier", "prorated", "census"]
"""Whether all have the tier's COLA rate, a share of it that depends on their service, or the census's."""


@dataclass(frozen=True)
class Life:
    """The person on whose life a payment depends. The status and the sex choose the mortality table."""

    status: Status
    sex: str
    older_by: int = 0
    """The years by which this person is older than the member."""


@dataclass(frozen=True)
class DropPeriod:
    """For these first months, `credit` × each payment goes into an account that is paid out at their end."""

    months: int
    interest: float = 0.0
    credit: float = 1.0
    with_cola: bool = True


@dataclass(frozen=True)
class Annuity:
    """1 a year, paid in advance while `life` lasts."""

    life: Life
    mid_year: bool = False
    """Whether it starts halfway through a year of age."""
    survivor_share: float = 0.0
    """Joint and survivor: the share that goes on to the spouse × the probability that there is one."""
    certain_years: int = 0
    """Certain and life: the years that are paid whoever lives."""
    until_age: int | None = None
    """Temporary: nothing falls due from the day on which `life` reaches this age, or would have."""
    cola: Cola | None = None
    cola_rates: ColaRates = "tier"
    drop: DropPeriod | None = None


@dataclass(frozen=True)
class DeathBenefit:
    """1 when `life` ends."""

    life: Life
    mid_year: bool = False


@dataclass(frozen=True)
class LumpSum:
    """1 for certain, `months` after the start."""

    mid_year: bool = False
    months: int = 0


Form = Annuity | DeathBenefit | LumpSum


@dataclass(frozen=True)
class Payees:
    """Those who are paid in one form, with a row for each: the member's age today, and when payments start.

    The other fields are the terms of census rows. Where one is None, the form and the tier supply it.
    """

    age: Array
    start: Array
    survivor_share: Array | None = None
    spouse_sex: Array | None = None
    """An index of `SEXES`."""
    spouse_age: Array | None = None
    certain_years: Array | None = None
    next_cola: Array | None = None
    """For pensions that have started: the months until the next COLA."""
    months_paid: Array | None = None
    """The months already paid, where they prorate the first COLA."""

    @property
    def wait(self) -> Array:
        """The whole years from the valuation date to the start."""
        return np.asarray(self.start - self.age)

    def distinct(self) -> tuple[Self, Array]:
        """One of each set of payees who agree in every field, and each payee's row among those."""
        given = {name: values for name, values in vars(self).items() if values is not None}
        key = np.zeros(len(self.age), dtype=np.int64)
        for values in given.values():
            if values.min() < values.max():
                whole = values.dtype.kind == "i"
                code = values - values.min() if whole else np.searchsorted(np.unique(values), values)
                key = key * (int(code.max()) + 1) + code
                if key.max() >= 2**40:  # Renumbered, so that the next field cannot overflow it.
                    key = _numbered(key)
        row = _numbered(key)
        one = np.empty(row.max() + 1, dtype=np.int64)
        one[row] = np.arange(len(row))
        return replace(self, **{name: values[one] for name, values in given.items()}), row


def _numbered(keys: Array) -> Array:
    """The rank of each among the distinct keys."""
    if keys.max() < 1_000_000:  # Counting is quicker than sorting.
        return np.asarray((np.cumsum(np.bincount(keys) > 0) - 1)[keys])
    return np.unique(keys, return_inverse=True)[1]


def future_pension(basis: Basis, status: Status, mid_year: bool = False) -> Annuity:
    """The tier's form for the pension that an active member will draw in this status."""
    tier, annuity = basis.tier, _with_cola(basis, Life(status, basis.sex), mid_year)
    match tier.form.kind:
        case "life":
            return annuity
        case "joint_survivor":
            share = (tier.form.survivor_share or 0.0) * tier.spouses.married_share
            return replace(annuity, survivor_share=share)
        case "certain_life":
            return replace(annuity, certain_years=tier.form.certain_years or 0)
        case _:
            assert_never(tier.form.kind)


def spouses_pension(basis: Basis, mid_year: bool) -> Annuity:
    """For the life of the spouse of a member who dies in service."""
    return _with_cola(basis, Life("beneficiary", basis.spouse_sex, basis.spouse_older_by), mid_year)


def drop_period(basis: Basis, months: int) -> DropPeriod:
    """On the tier's terms. A basis from before the plan had a DROP credits no interest."""
    drop = basis.tier.drop
    return DropPeriod(months, drop.interest, drop.credit, drop.increases) if drop else DropPeriod(months)


def future_cola_rates(cola: Cola | None) -> ColaRates:
    return "prorated" if cola and cola.earned_before else "tier"


def _with_cola(basis: Basis, life: Life, mid_year: bool) -> Annuity:
    return Annuity(life, mid_year, cola=basis.tier.cola, cola_rates=future_cola_rates(basis.tier.cola))
