"""Some members' results, added up by employer and by rate group."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from transforms.liabilities.axes import ASSUMED_RATE, Measures, with_pvfb
from transforms.liabilities.bins import Bins
from transforms.liabilities.grids import Array
from transforms.liabilities.units import Units
from transforms.liabilities.valued import MemberValues


@dataclass(frozen=True)
class Sums:
    units: Array
    costs: Measures
    """[unit, rate, benefit], for these `benefits`"""
    benefits: list[str]
    pay: Measures
    """[unit], with the count of `members`"""
    groups: Array
    flows: Measures
    """[group, year]"""
    accumulated: Measures
    """[unit]"""


@dataclass(frozen=True)
class Shares:
    """What one member's figures are multiplied by in each row; None where every row is one whole member.

    `of` gives the row's part of a member who serves several employers, and `times` applies its `count`.
    """

    past: Array | None = None
    future: Array | None = None

    @classmethod
    def of(cls, part: pl.DataFrame, values: MemberValues) -> "Shares":
        return cls(
            *(part[name].to_numpy()[values.rows] for name in ("past_share", "future_share") if name in part)
        )

    def times(self, counts: Array) -> "Shares":
        return Shares(*(counts if share is None else share * counts for share in (self.past, self.future)))

    def of_measure(self, name: str) -> Array | None:
        """Employers share the accrued liability by past service, and everything else by pay."""
        return self.past if name == "accrued_liability" else self.future

    def taken_from(self, measures: Measures) -> Measures:
        """The rows' own parts of whole members' figures."""
        shares = {name: self.of_measure(name) for name in measures}
        return measures | {name: measures[name] * one for name, one in shares.items() if one is not None}


def sums_of(part: pl.DataFrame, values: MemberValues, units: Units, members: Measures | None) -> Sums:
    """In detail, `members` has measures as [census row]: they are filled in, and the flows are summed too."""
    rows = part["row"].to_numpy().take(values.rows).astype(np.intp)
    shares, unit = Shares.of(part, values), units.of_row.take(rows)
    employers, groups = Bins(unit), Bins(units.group.take(unit))
    headcount, flows = employers.members, {}
    if units.counts is not None:
        counts = units.counts.take(rows)
        shares, headcount = shares.times(counts), employers.sum(counts[:, None])[:, 0]
    if members is not None:
        own = with_pvfb(shares.taken_from(_all_benefits(values))) | shares.taken_from(values.pay)
        for name in members.keys() & own.keys():
            members[name][rows] = own[name]
        flows = by_year(groups, values, shares)

    def by_unit(figures: Array, weights: Array | None) -> Array:
        """From [..., member] to [unit, ...]."""
        sums = employers.sum(figures.reshape(-1, len(rows)).T, weights)
        return sums.reshape(employers.count, *figures.shape[:-1])

    costs = {name: by_unit(figures, shares.of_measure(name)) for name, figures in values.costs.items()}
    pay = {"members": headcount}
    if values.pay:
        together = by_unit(np.stack([*values.pay.values()]), shares.future)
        pay |= dict(zip(values.pay, together.T, strict=True))
    accumulated = {name: by_unit(figures, shares.past) for name, figures in values.accumulated.items()}
    return Sums(employers.used, costs, values.benefits, pay, groups.used, flows, accumulated)


def by_year(bins: Bins, values: MemberValues, shares: Shares) -> Measures:
    """[group, year] for each of the `FLOWS` that the members have."""
    totals = with_pvfb(_all_benefits(values))
    accrued, whole = totals["accrued_liability"], totals["present_value_of_benefits"]
    earned, counted = np.divide(accrued, whole, out=np.ones_like(whole), where=whole != 0), None
    if shares.past is not None and shares.future is not None:
        counted, earned = shares.past * earned + shares.future * (1 - earned), shares.past * earned
    paid = values.payments(bins, counted, earned)
    return paid | values.pay_by_year(lambda yearly: bins.sum(yearly, shares.future))


def _all_benefits(values: MemberValues) -> Measures:
    """[member]: the costs of all the benefits together, at the assumed rate."""
    return {name: figures[ASSUMED_RATE].sum(axis=0) for name, figures in values.costs.items()}
