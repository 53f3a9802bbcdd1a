"""One account's running totals, by rate group, employer and year."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from schemas.results.liabilities import BENEFITS
from transforms.liabilities import sums
from transforms.liabilities.basis import Basis
from transforms.liabilities.grids import Array
from transforms.liabilities.valued import Job

MEASURES = (
    "present_value_of_benefits",
    "accrued_liability",
    "normal_cost",
    "payroll",
    "member_contributions",
    "present_value_of_pay",
)
FLOWS = ("benefits", "present_value", "accrued_benefits", "payroll", "normal_cost", "member_contributions")
YEARS = 180  # More than any pension can run: a wait of up to 120 years, then up to 50 certain.


@dataclass
class Totals:
    """A unit is an employer within a rate group; with no `detail`, a rate group."""

    unit_of_row: Array
    group_of_unit: Array
    rates: Array
    detail: bool
    members: Array | None
    """[census row, measure], if this account is to fill it in."""
    by_part: dict[tuple[str, str], Array] = field(default_factory=dict)
    """(tier, status): [unit, (accrued, future, normal cost), rate, benefit]"""
    pay: dict[tuple[str, str], Array] = field(default_factory=dict)
    """(tier, status): [unit, (members, payroll, member contributions, PV of pay)]"""

    def __post_init__(self) -> None:
        self.units, self.groups = len(self.group_of_unit), int(self.group_of_unit.max(initial=-1)) + 1
        self.flows = np.zeros((len(FLOWS), self.groups if self.detail else 0, YEARS)).swapaxes(0, 1)
        """[group, flow, year]"""

    def prepare(self, basis: Basis, status: str, members: pl.DataFrame, job: Job) -> Callable[[], None]:
        """Value and sum a batch, on any thread. The function that this gives adds it to the totals."""
        batch, member_rate = job(), basis.tier.member_rate or 0.0
        rows = members["row"].to_numpy()[batch.rows]
        shares = sums.Shares(
            *(
                members[name].to_numpy()[batch.rows]
                for name in ("past_share", "future_share")
                if name in members
            )
        )
        unit = self.unit_of_row[rows]
        units = groups = sums.Bins(unit, self.units, batch)
        liabilities, pay = sums.by_unit(units, batch, shares, member_rate)
        flows = []
        if self.detail:
            each, earned = sums.by_member(batch, shares, member_rate)
            if self.members is not None:
                _whole_rows(self.members)[rows] = _whole_rows(each)
            if self.groups < self.units:
                groups = sums.Bins(self.group_of_unit[unit], self.groups, batch)
            flows = sums.by_year(groups, batch, shares, earned, member_rate)

        def add() -> None:
            key = (basis.name, status)
            if key not in self.by_part:
                self.by_part[key] = np.zeros((self.units, 3, len(self.rates), len(BENEFITS)))
                self.pay[key] = np.zeros((self.units, 4))
            self.pay[key][units.used] += pay
            for index, figures in enumerate(liabilities):
                self.by_part[key][units.used, index] += figures
            for index, yearly in enumerate(flows):
                self.flows[groups.used, index, : yearly.shape[1]] += yearly

        return add

    def by_group(self, by_unit: Array) -> Array:
        grouped = np.zeros((self.groups, *by_unit.shape[1:]))
        np.add.at(grouped, self.group_of_unit, by_unit)
        return grouped


def _whole_rows(table: Array) -> Array:
    """The same memory with each row as one item, which NumPy moves three times as fast."""
    return table.view(np.dtype((np.void, table.shape[1] * table.itemsize)))[:, 0]
