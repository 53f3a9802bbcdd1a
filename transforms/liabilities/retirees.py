"""Deferred members and those in payment. All who share an age, a start and a form share their factors."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from schemas.results.liabilities import BENEFITS
from transforms.liabilities.axes import ASSUMED_RATE, DOLLARS, MONEY, PRESENT_VALUE, Measures
from transforms.liabilities.basis import Basis
from transforms.liabilities.bins import Bins
from transforms.liabilities.cola import expansion_of
from transforms.liabilities.grids import Array
from transforms.liabilities.payments import YEARS
from transforms.liabilities.pensions import Owed, Pensions, cola_rates_of, lump_sum
from transforms.liabilities.statuses import Status
from transforms.liabilities.valued import Job, MemberValues

_MOST_MEMBERS = 250_000
_MOST_WITH_OWN_SIZES = 8_000  # Each pension then has a figure for every year of payment.


def value_retirees(basis: Basis, status: Status, members: pl.DataFrame, rates: Array) -> Iterator[Job]:
    return (partial(_value, basis, status, some, rates) for some in in_batches(basis, status, members))


def in_batches(basis: Basis, status: Status, members: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The members come with their forms, and get their `place` among them.

    Those in a DROP are valued with all who leave it in that month.
    """
    cola = basis.tier.cola
    own_sizes = (
        (cola and expansion_of(cola, cola_rates_of(members), status != "deferred") == "sizes")
        or (status == "deferred" and (basis.tier.deferred_death or basis.tier.options))
        or basis.tier.form_of(status).kind == "cash_refund"
        or (members["form"].count() and "cash_refund" in members["form"])
    )
    most = _MOST_WITH_OWN_SIZES if own_sizes else _MOST_MEMBERS
    members = members.with_row_index("place")
    for together in members.partition_by("drop_months") if members["drop_months"].count() else [members]:
        yield from together.iter_slices(most)


def entitlements(
    basis: Basis, status: Status, members: pl.DataFrame, rates: Array
) -> tuple[list[Owed], list[Array], list[Array]]:
    """Each benefit; its values as [rate, member]; and whether each member takes it, at the assumed rate.

    A deferred member with no pension is owed any `contribution_balance` at once, where the tier has
    refunds. With `better_of`, so is one whose pension is worth less.
    """
    owed = list(Pensions(basis, status, members, rates).owed())
    values = [one.values() for one in owed]
    elected = [np.ones(members.height)] * len(owed)
    if status == "deferred" and (refund := basis.tier.refund):
        balance = members["contribution_balance"].fill_null(0.0).to_numpy()
        cashes = (members["benefit"].to_numpy() == 0) | (refund.better_of & (balance > sum(values)))
        owed.append(lump_sum(basis, "refund", balance, rates))
        values = [*(one * ~cashes for one in values), balance * cashes]
        elected = [*(one * ~cashes[ASSUMED_RATE] for one in elected), 1.0 * cashes[ASSUMED_RATE]]
    return owed, values, elected


def _value(basis: Basis, status: Status, members: pl.DataFrame, rates: Array) -> Iterator[MemberValues]:
    owed, values, elected = entitlements(basis, status, members, rates)
    names = [name for name in BENEFITS if any(one.name == name for one in owed)]
    accrued = np.zeros((len(rates), len(names), members.height))
    for one, value in zip(owed, values, strict=True):
        accrued[:, names.index(one.name)] += value

    def payments(groups: Bins, counted: Array | None, _: Array) -> Measures:
        paid = np.zeros((len(MONEY), groups.count, YEARS))
        for one, shares in zip(owed, elected, strict=True):
            for some in one.payments(groups, shares if counted is None else shares * counted):
                paid[:, :, : some[DOLLARS].shape[1]] += some
        dollars = paid[DOLLARS]
        return {"benefits": dollars, "present_value": paid[PRESENT_VALUE], "accrued_benefits": dollars}

    yield MemberValues(members["place"].to_numpy(), names, {"accrued_liability": accrued}, payments)
