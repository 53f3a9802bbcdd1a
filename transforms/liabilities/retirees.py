"""Deferred members and those in payment. All who share an age, a start and a form share their factors."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from schemas.results.liabilities import BENEFITS
from transforms.liabilities.axes import ASSUMED_RATE, DOLLARS, MONEY, PRESENT_VALUE, Measures
from transforms.liabilities.basis import Basis
from transforms.liabilities.bins import Bins
from transforms.liabilities.cola import expansion_of
from transforms.liabilities.deferred import starting_age
from transforms.liabilities.factors import Factors
from transforms.liabilities.forms import Annuity, ColaRates, DeathBenefit, Life, LumpSum, Payees, drop_period
from transforms.liabilities.grids import Array
from transforms.liabilities.payments import YEARS
from transforms.liabilities.statuses import RULES, Status
from transforms.liabilities.valued import Job, MemberValues

_MOST_MEMBERS = 250_000
_MOST_WITH_OWN_SIZES = 8_000  # Each pension then has a figure for every year of payment.


def payees_of(basis: Basis, status: Status, members: pl.DataFrame) -> tuple[Payees, Array]:
    """The distinct payees among members who come with their forms, and each member's row among them."""
    own = ["age", "survivor_share", "spouse_sex", "spouse_age", "certain_years"]
    if status != "deferred":
        own += ["next_cola", "months_paid"]
    terms = {name: members[name].to_numpy() for name in own}
    return Payees(start=starting_age(basis, status, members), **terms).distinct()


@dataclass(frozen=True)
class _Owed:
    """A benefit of each member: the weights of its parts, on the factors of the member's row, `payee`."""

    name: str
    factors: Factors
    payee: Array
    parts: list[Array]

    def values(self) -> Array:
        """[rate, member]"""
        factors = np.moveaxis(self.factors.values, 0, -1)  # [part, rate, payee]
        return np.asarray(
            sum(part * one.take(self.payee, axis=1) for part, one in zip(self.parts, factors, strict=True))
        )

    def payments(self, groups: Bins, shares: Array) -> Iterator[list[Array]]:
        """Some of the payments, as [money, group, year]."""
        if not self.factors.has_few_parts:
            paid = self.factors.by_year_of(self.payee, np.stack(self.parts, axis=1)[None]).squeeze(axis=1)
            yield [groups.sum(money, shares) for money in paid]
            return
        for index, part in enumerate(self.parts):
            yield [groups.sum(money[:, index], part * shares, self.payee) for money in self.factors.by_year]


def value_retirees(basis: Basis, status: Status, members: pl.DataFrame, rates: Array) -> Iterator[Job]:
    """The members come with their forms. Those in a DROP are valued with all who leave it in that month."""
    cola = basis.tier.cola
    own_sizes = cola and expansion_of(cola, _cola_rates(members)) == "sizes"
    most = _MOST_WITH_OWN_SIZES if own_sizes else _MOST_MEMBERS
    members = members.with_row_index("place")
    for together in members.partition_by("drop_months") if members["drop_months"].count() else [members]:
        yield from (partial(_value, basis, status, some, rates) for some in together.iter_slices(most))


def _cola_rates(members: pl.DataFrame) -> ColaRates:
    return "census" if members["cola_rate"].count() else "tier"


def _value(basis: Basis, status: Status, members: pl.DataFrame, rates: Array) -> Iterator[MemberValues]:
    """A deferred member with no pension is owed any `contribution_balance` at once, where the tier has
    refunds. With `better_of`, so is one whose pension is worth less.
    """
    owed = list(_benefits(basis, status, members, rates))
    values = [one.values() for one in owed]
    elected = [np.ones(members.height)] * len(owed)
    if status == "deferred" and (refund := basis.tier.refund):
        balance = members["contribution_balance"].fill_null(0.0).to_numpy()
        cashes = (members["benefit"].to_numpy() == 0) | (refund.better_of & (balance > sum(values)))
        owed.append(_lump_sum(basis, "refund", balance, rates))
        values = [*(one * ~cashes for one in values), balance * cashes]
        elected = [*(one * ~cashes[ASSUMED_RATE] for one in elected), 1.0 * cashes[ASSUMED_RATE]]
    names = [name for name in BENEFITS if any(one.name == name for one in owed)]
    accrued = np.zeros((len(rates), len(names), members.height))
    for one, value in zip(owed, values, strict=True):
        accrued[:, names.index(one.name)] += value

    def payments(groups: Bins, *_: Array | None) -> Measures:
        paid = np.zeros((len(MONEY), groups.count, YEARS))
        for one, shares in zip(owed, elected, strict=True):
            for some in one.payments(groups, shares):
                paid[:, :, : some[DOLLARS].shape[1]] += some
        dollars = paid[DOLLARS]
        return {"benefits": dollars, "present_value": paid[PRESENT_VALUE], "accrued_benefits": dollars}

    yield MemberValues(members["place"].to_numpy(), names, {"accrued_liability": accrued}, payments)


def _benefits(basis: Basis, status: Status, members: pl.DataFrame, rates: Array) -> Iterator[_Owed]:
    """Any DROP account; the pension with its COLAs; and the sum that is paid on death."""
    tier, life, benefit = basis.tier, Life(status, basis.sex), members["benefit"].to_numpy()
    payees, payee = payees_of(basis, status, members)
    months = members["drop_months"].first()
    drop = drop_period(basis, months) if isinstance(months, int) else None
    if drop:
        account = members["drop_balance"].to_numpy() * (1 + drop.interest) ** (drop.months / 12)
        yield _lump_sum(basis, "drop", account, rates, drop.months)

    form = Annuity(life, cola=tier.cola, cola_rates=_cola_rates(members), drop=drop)
    factors = Factors(basis, form, payees, rates)
    cola_rate = members["cola_rate"].fill_null(tier.cola.rate).to_numpy() if tier.cola else 0.0
    original = benefit if status == "deferred" else members["original_benefit"].fill_null(members["benefit"])
    parts = factors.parts(benefit, cola_rate, lambda: payee, np.asarray(original))
    yield _Owed("drop" if drop else RULES[status].benefit, factors, payee, parts)

    if tier.retiree_death_benefit and status != "beneficiary":
        dollars = tier.retiree_death_benefit * (benefit > 0)
        yield _Owed("death", Factors(basis, DeathBenefit(life), payees, rates), payee, [dollars])


def _lump_sum(basis: Basis, name: str, dollars: Array, rates: Array, months: int = 0) -> _Owed:
    today = np.zeros(1, dtype=np.int64)
    factors = Factors(basis, LumpSum(months=months), Payees(age=today, start=today), rates)
    return _Owed(name, factors, np.zeros(len(dollars), dtype=np.int64), [dollars])
