"""Some members' results, added up by employer and by rate group."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.results.liabilities import BENEFITS
from transforms.liabilities.basis import Basis
from transforms.liabilities.bins import Bins
from transforms.liabilities.grids import Array
from transforms.liabilities.units import Units
from transforms.liabilities.valued import MemberValues


@dataclass(frozen=True)
class Sums:
    """`liabilities` and `pay` have a row for each of `units`, and `flows` for each of `groups`."""

    units: Array
    liabilities: Array
    pay: Array
    groups: Array
    flows: list[Array]


@dataclass(frozen=True)
class Shares:
    """Each row's part of a member who serves several employers; None where every row is a whole member."""

    past: Array | None = None
    future: Array | None = None

    @classmethod
    def of(cls, part: pl.DataFrame, values: MemberValues) -> "Shares":
        return cls(
            *(part[name].to_numpy()[values.rows] for name in ("past_share", "future_share") if name in part)
        )


def sums_of(
    basis: Basis, part: pl.DataFrame, values: MemberValues, units: Units, members: Array | None
) -> Sums:
    """In detail, `members` is [measure, census row]: it is filled in, and the flows are summed too."""
    rows, member_rate = (
        part["row"].to_numpy().take(values.rows).astype(np.intp),
        basis.tier.member_rate or 0.0,
    )
    shares, unit = Shares.of(part, values), units.of_row.take(rows)
    employers, groups = Bins(unit), Bins(units.group.take(unit))
    flows = []
    if members is not None:
        for measure, figures in zip(members, _by_member(values, shares, member_rate), strict=False):
            measure[rows] = figures
        flows = by_year(groups, values, shares, member_rate)
    return Sums(employers.used, *_by_unit(employers, values, shares, member_rate), groups.used, flows)


def _by_unit(bins: Bins, values: MemberValues, shares: Shares, member_rate: float) -> tuple[Array, Array]:
    """[unit, (the accrued liability, the rest of the PVFB, the normal cost), rate, benefit]; and
    [unit, (members, payroll, member contributions, PV of pay, covered payroll, future service)].
    """
    pay = np.zeros((bins.count, 6))

    def added(figures: Array, shares: Array | None) -> Array:
        sums = bins.sum(figures.reshape(-1, figures.shape[-1]).T, shares)
        return sums.reshape(bins.count, *figures.shape[:-1])

    sums, pay[:, 0] = [added(values.accrued, shares.past)], bins.members
    if active := values.active:
        sums += [added(figures, shares.future) for figures in (active.future, active.normal_cost)]
        pay[:, 1:] = added(active.pay, shares.future)[:, [0, 0, 1, 2, 3]] * [1.0, member_rate, 1.0, 1.0, 1.0]
    liabilities = np.zeros((bins.count, 3, len(values.accrued), len(BENEFITS)))
    for index, name in enumerate(values.benefits):
        for measure, figures in enumerate(sums):
            liabilities[:, measure, :, BENEFITS.index(name)] = figures[:, :, index]
    return liabilities, pay


def _by_member(values: MemberValues, shares: Shares, member_rate: float) -> list[Array]:
    """Each of `MEASURES` that the members have."""
    accrued, active = values.accrued[0].sum(axis=0), values.active
    if active is None:
        return [accrued, accrued]
    future, (payroll, future_pay, covered, _) = active.future[0].sum(axis=0), active.pay
    each = [active.normal_cost[0].sum(axis=0), payroll, member_rate * payroll, future_pay, covered]
    if shares.past is None or shares.future is None:
        return [accrued + future, accrued, *each]
    accrued *= shares.past
    return [accrued + future * shares.future, accrued, *(figures * shares.future for figures in each)]


def by_year(bins: Bins, values: MemberValues, shares: Shares, member_rate: float) -> list[Array]:
    """[group, year] for each of the flows that the members have, in the order of `FLOWS`."""
    accrued, active = values.accrued[0].sum(axis=0), values.active
    whole = accrued + active.future[0].sum(axis=0) if active else accrued
    earned, counted = np.divide(accrued, whole, out=np.ones_like(whole), where=whole != 0), None
    if shares.past is not None and shares.future is not None:
        counted, earned = shares.past * earned + shares.future * (1 - earned), shares.past * earned
    paid = values.payments(bins, counted, earned)
    if active is None:
        return [*paid]
    payroll, normal_cost = (bins.sum(yearly, shares.future) for yearly in active.by_year())
    return [*paid, payroll, normal_cost, member_rate * payroll]
