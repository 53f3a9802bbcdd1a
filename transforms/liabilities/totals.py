"""One account's running totals, by rate group, employer and year."""

from dataclasses import dataclass, field

import numpy as np

from schemas.results.liabilities import BENEFITS
from transforms.liabilities.grids import Array
from transforms.liabilities.payments import YEARS
from transforms.liabilities.sums import Sums

MEASURES = (
    "present_value_of_benefits",
    "accrued_liability",
    "normal_cost",
    "payroll",
    "member_contributions",
    "present_value_of_pay",
    "covered_payroll",
)
FLOWS = ("benefits", "present_value", "accrued_benefits", "payroll", "normal_cost", "member_contributions")


@dataclass
class Totals:
    """A unit is an employer within a rate group; with no `detail`, a rate group."""

    group_of_unit: Array
    rates: Array
    detail: bool
    by_part: dict[tuple[str, str], Array] = field(default_factory=dict)
    """(tier, status): [unit, (accrued, future, normal cost), rate, benefit]"""
    pay: dict[tuple[str, str], Array] = field(default_factory=dict)
    """(tier, status): [unit, (members, the last four `MEASURES`, future service)]"""

    def __post_init__(self) -> None:
        self.units, self.groups = len(self.group_of_unit), int(self.group_of_unit.max(initial=-1)) + 1
        self.flows = np.zeros((len(FLOWS), self.groups if self.detail else 0, YEARS)).swapaxes(0, 1)
        """[group, flow, year]"""

    def add(self, tier: str, status: str, sums: Sums) -> None:
        key = (tier, status)
        if key not in self.by_part:
            self.by_part[key] = np.zeros((self.units, 3, len(self.rates), len(BENEFITS)))
            self.pay[key] = np.zeros((self.units, 6))
        self.pay[key][sums.units] += sums.pay
        self.by_part[key][sums.units] += sums.liabilities
        for index, yearly in enumerate(sums.flows):
            self.flows[sums.groups, index, : yearly.shape[1]] += yearly

    def by_group(self, by_unit: Array) -> Array:
        grouped = np.zeros((self.groups, *by_unit.shape[1:]))
        np.add.at(grouped, self.group_of_unit, by_unit)
        return grouped
