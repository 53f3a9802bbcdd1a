"""Deferred members and those in payment. All who share an age, a start and a form share their factors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from schemas.results.liabilities import BENEFITS
from transforms.liabilities.basis import Basis
from transforms.liabilities.bins import Bins
from transforms.liabilities.cola import Increases, expansion_of
from transforms.liabilities.deferred import starting_age
from transforms.liabilities.factors import Factors
from transforms.liabilities.grids import Array
from transforms.liabilities.payments import (
    YEARS,
    Forms,
    Payments,
    death_benefits,
    deferral,
    lump_sums,
    pensions,
)
from transforms.liabilities.valued import Job, MemberValues

BENEFIT = {
    "deferred": "termination",
    "retired": "retirement",
    "disabled": "disability",
    "duty_disabled": "duty_disability",
    "beneficiary": "death",
}
_MOST_MEMBERS = 250_000
_MOST_WITH_OWN_SIZES = 8_000  # Each pension then has a figure for every year of payment.


class Pensioners:
    """Members with their forms. `cell` is each one's row of the shared figures, and `one` is one of each."""

    def __init__(self, basis: Basis, status: str, members: pl.DataFrame) -> None:
        self.basis, self.mortality = basis, basis.mortality(status).rates
        age, start = members["age"].to_numpy(), starting_age(basis, status, members)
        share, sex, spouse_age, certain = (
            members[name].to_numpy()
            for name in ("survivor_share", "spouse_sex", "spouse_age", "certain_years")
        )
        months, next_cola = members["months_paid"].to_numpy(), members["next_cola"].to_numpy()
        self.cell, one = _cells(
            age,
            start - age,
            sex,
            spouse_age,
            certain,
            months,
            next_cola,
            np.searchsorted(np.unique(share), share),
        )
        self.age, self.start, self.months_paid = age[one], start[one], months[one]
        self.next_cola = next_cola[one]
        self.forms = Forms(share[one], sex[one], spouse_age[one], certain[one])

    def pensions(self) -> Payments:
        """1 a year, with no increases."""
        return self._if_alive(
            pensions(self.basis, self.mortality, self.age, self.start - self.age, self.forms)
        )

    def death_benefits(self) -> Payments:
        return self._if_alive(death_benefits(self.basis, self.mortality, self.age, self.start - self.age))

    def _if_alive(self, payments: Payments) -> Payments:
        if (self.start == self.age).all():
            return payments
        living = deferral(self.basis.mortality("active").rates, self.age, self.age, self.start)
        return payments.scaled(living[:, None])


def _cells(*traits: Array) -> tuple[Array, Array]:
    """Each member's cell, and one member of each cell. The traits are small whole numbers."""
    key = np.zeros(len(traits[0]), dtype=np.int64)
    for trait in traits:
        if (low := trait.min()) < (high := trait.max()):
            key = key * (high - low + 1) + (trait - low)
    if key.max() < 1_000_000:  # Counting is quicker than sorting.
        cell = (np.cumsum(np.bincount(key) > 0) - 1)[key]
    else:
        cell = np.unique(key, return_inverse=True)[1]
    one = np.empty(cell.max() + 1, dtype=np.int64)
    one[cell] = np.arange(len(cell))
    return cell, one


@dataclass(frozen=True)
class _Owed:
    """A benefit of each member: the weights of its parts, on the factors of the member's cell."""

    name: str
    factors: Factors
    cell: Array
    parts: list[Array]

    def values(self) -> Array:
        """[rate, member]"""
        factors = self.factors.values.transpose(1, 2, 0)
        return np.asarray(
            sum(part * one.take(self.cell, axis=1) for part, one in zip(self.parts, factors, strict=True))
        )

    def payments(self, groups: Bins, shares: Array) -> Iterator[list[Array]]:
        """Some of the payments and their present value, each as [group, year]."""
        if not self.factors.has_few_parts:
            paid = self.factors.by_year_of(self.cell, np.stack(self.parts, axis=1)[None])[:, 0]
            yield [groups.sum(kind, shares) for kind in paid]
            return
        for index, part in enumerate(self.parts):
            yield [groups.sum(kind[:, index], part * shares, self.cell) for kind in self.factors.by_year]


def value_pensioners(basis: Basis, status: str, members: pl.DataFrame, rates: Array) -> Iterator[Job]:
    """The members come with their forms. Those in a DROP are valued with all who leave it in that month."""
    cola = basis.tier.cola
    own_sizes = cola and expansion_of(cola, own_rates=members["cola_rate"].count() > 0) == "sizes"
    most = _MOST_WITH_OWN_SIZES if own_sizes else _MOST_MEMBERS
    members = members.with_row_index("place")
    for together in members.partition_by("drop_months") if members["drop_months"].count() else [members]:
        yield from (partial(_value, basis, status, some, rates) for some in together.iter_slices(most))


def _value(basis: Basis, status: str, members: pl.DataFrame, rates: Array) -> Iterator[MemberValues]:
    """A deferred member with no pension is owed any `contribution_balance` at once, where the tier has
    refunds. With `better_of`, so is one whose pension is worth less.
    """
    owed = list(_benefits(basis, status, members, rates))
    values = [one.values() for one in owed]
    elected = [np.ones(members.height)] * len(owed)
    if status == "deferred" and (refund := basis.tier.refund):
        balance = members["contribution_balance"].fill_null(0.0).to_numpy()
        cashes = (members["benefit"].to_numpy() == 0) | (refund.better_of & (balance > sum(values)))
        owed.append(_lump_sum("refund", balance, rates))
        values = [*(one * ~cashes for one in values), balance * cashes]
        elected = [*(one * ~cashes[0] for one in elected), 1.0 * cashes[0]]
    names = [name for name in BENEFITS if any(one.name == name for one in owed)]
    accrued = np.zeros((len(rates), len(names), members.height))
    for one, value in zip(owed, values, strict=True):
        accrued[:, names.index(one.name)] += value

    def payments(groups: Bins, *_: Array | None) -> Array:
        paid = np.zeros((3, groups.count, YEARS))
        for one, shares in zip(owed, elected, strict=True):
            for some in one.payments(groups, shares):
                paid[:2, :, : some[0].shape[1]] += some
        paid[2] = paid[0]
        return paid

    yield MemberValues(members["place"].to_numpy(), names, accrued, payments)


def _benefits(basis: Basis, status: str, members: pl.DataFrame, rates: Array) -> Iterator[_Owed]:
    """The pension with its increases; the sum that is paid on death; and any DROP account."""
    tier, shared, months = basis.tier, Pensioners(basis, status, members), members["drop_months"][0]
    benefit, payments, cell = members["benefit"].to_numpy(), shared.pensions(), shared.cell
    in_payment, own_rates = status != "deferred", members["cola_rate"].count() > 0
    next_cola = shared.next_cola if in_payment else None
    increases = Increases.of(basis, status, drop_months=months or 0, next_cola=next_cola, own_rates=own_rates)
    parts = [benefit]
    if increases:
        payments = payments.increased_in(increases.month)
        rate = members["cola_rate"].fill_null(increases.cola.rate).to_numpy()
        original = (
            members["original_benefit"].fill_null(members["benefit"]).to_numpy() if in_payment else None
        )
        own = replace(increases, first=shared.next_cola[cell]) if in_payment else increases
        parts = own.parts(
            benefit, rate, payments.years, shared.start[cell], original, shared.months_paid[cell]
        )
    if months is not None:
        # A basis from before the plan had a DROP credits no interest.
        interest, credit = (tier.drop.interest, tier.drop.credit) if tier.drop else (0.0, 1.0)
        payments = payments.in_drop(months, interest, credit)
        yield _lump_sum(
            "drop", members["drop_balance"].to_numpy() * (1 + interest) ** (months / 12), rates, months
        )
    factors = Factors(payments, rates, increases, shared.start, shared.months_paid)
    yield _Owed(BENEFIT[status] if months is None else "drop", factors, cell, parts)
    if tier.retiree_death_benefit and status != "beneficiary":
        dollars = tier.retiree_death_benefit * (benefit > 0)
        yield _Owed("death", Factors(shared.death_benefits(), rates), cell, [dollars])


def _lump_sum(name: str, dollars: Array, rates: Array, months: int = 0) -> _Owed:
    factors = Factors(lump_sums(np.zeros(1, dtype=np.int64), months=months), rates)
    return _Owed(name, factors, np.zeros(len(dollars), dtype=np.int64), [dollars])
