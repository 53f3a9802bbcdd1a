"""Adding batches of members up by rate group, employer and year."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from schemas.results.liabilities import BENEFITS
from transforms.liabilities.basis import Basis
from transforms.liabilities.grids import Array
from transforms.liabilities.valued import Batch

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


class Summer:
    """Sums lives' figures into bins, through the members that they make up."""

    def __init__(self, bins: Array, count: int, batch: Batch) -> None:
        self.shape = (count, len(batch.values.accrued))
        self.bins, self.batch = bins, batch
        self.dense = self.shape[0] * self.shape[1] <= max(8 * batch.lives.size, 50_000)
        if not self.dense:
            used = np.flatnonzero(batch.weights.ravel())
            of_part = np.repeat(bins, batch.lives.shape[1])[used]
            self.order = used[np.argsort(of_part.astype(np.min_scalar_type(count)), kind="stable")]
            self.starts = np.concatenate([[0], np.cumsum(np.bincount(of_part, minlength=count))])

    def matrix(self, shares: Array | None = None) -> Any:
        """[bin, life]: the weights, with each member's taken at a share."""
        weights = self.batch.weights if shares is None else self.batch.weights * shares[:, None]
        if self.dense:
            places = self.bins[:, None] * self.shape[1] + self.batch.lives
            return np.bincount(places.ravel(), weights.ravel(), self.shape[0] * self.shape[1]).reshape(
                self.shape
            )
        from scipy.sparse import csr_array  # Slow to import, and a small plan does without.

        return csr_array(
            (weights.ravel()[self.order], self.batch.lives.ravel()[self.order], self.starts), self.shape
        )


def _sums(matrix: Any, figures: Array) -> Array:
    return np.asarray(matrix @ figures.reshape(len(figures), -1)).reshape(-1, *figures.shape[1:])


@dataclass
class Totals:
    """One valuation's sums. A unit is an employer within a rate group; with no `detail`, a rate group."""

    unit_of_row: Array
    group_of_unit: Array
    rates: Array
    detail: bool
    by_part: dict[tuple[str, str], Array] = field(default_factory=dict)
    """(tier, status): [unit, (accrued, future, normal cost), rate, benefit]"""
    pay: dict[tuple[str, str], Array] = field(default_factory=dict)
    """(tier, status): [unit, (members, payroll, member contributions, PV of pay)]"""

    def __post_init__(self) -> None:
        self.units, self.groups = len(self.group_of_unit), int(self.group_of_unit.max(initial=-1)) + 1
        self.flows = np.zeros((self.groups if self.detail else 0, len(FLOWS), YEARS))
        """[group, flow, year]"""

    def add(
        self, basis: Basis, status: str, members: pl.DataFrame, batch: Batch
    ) -> tuple[Array, Array] | None:
        """Add a batch. With `detail`, gives its census rows and their [member, measure]."""
        values, rows = batch.values, members["row"].to_numpy()[batch.rows]
        unit, shared = self.unit_of_row[rows], "past_share" in members.columns
        past, future = (
            (members[name].to_numpy()[batch.rows] for name in ("past_share", "future_share"))
            if shared
            else (None, None)
        )
        summer = Summer(unit, self.units, batch)
        of_past = summer.matrix(past)
        key, member_rate = (basis.name, status), basis.tier.member_rate or 0.0
        if key not in self.by_part:
            self.by_part[key] = np.zeros((self.units, 3, len(self.rates), len(BENEFITS)))
            self.pay[key] = np.zeros((self.units, 4))
        self.by_part[key][:, 0] += _sums(of_past, values.accrued)
        self.pay[key][:, 0] += np.bincount(unit, minlength=self.units)
        pay = values.pay[:, [0, 0, 1]] * [1.0, member_rate, 1.0]
        if status == "active":
            of_future = summer.matrix(future) if shared else of_past
            self.by_part[key][:, 1] += _sums(of_future, values.future)
            self.by_part[key][:, 2] += _sums(of_future, values.normal_cost)
            self.pay[key][:, 1:] += _sums(of_future, pay)
        if not self.detail:
            return None

        totals = [part[:, 0].sum(axis=1) for part in (values.future, values.accrued, values.normal_cost)]
        of_lives = np.column_stack([*totals, pay][: None if status == "active" else 2])
        each = np.zeros((len(rows), len(MEASURES)))
        each[:, : of_lives.shape[1]] = np.einsum(
            "ij,ijk->ik", batch.weights, of_lives.take(batch.lives, axis=0)
        )
        whole = each[:, 0] + each[:, 1]
        accrued_share = np.divide(each[:, 1], whole, out=np.ones_like(whole), where=whole != 0)
        benefit_share = None
        if past is not None and future is not None:
            each *= np.column_stack([future, past, future, future, future, future])
            benefit_share = past * accrued_share + future * (1 - accrued_share)
            accrued_share = past * accrued_share
        each[:, 0] += each[:, 1]
        if self.groups < self.units:
            summer = Summer(self.group_of_unit[unit], self.groups, batch)
        self._add_flows(summer, (benefit_share, accrued_share, future), member_rate)
        return rows, each

    def _add_flows(
        self, summer: Summer, shares: tuple[Array | None, Array, Array | None], member_rate: float
    ) -> None:
        payments, pay = summer.batch.values.benefit_flows, summer.batch.values.pay_flows
        assert payments is not None
        benefit_share, accrued_share, pay_share = shares
        matrix, years = summer.matrix(benefit_share), payments.shape[2]
        sums = _sums(matrix, payments)
        self.flows[:, :2, :years] += sums
        if pay is None:
            self.flows[:, 2, :years] += sums[:, 0]
            return
        self.flows[:, 2, :years] += _sums(summer.matrix(accrued_share), payments[:, 0])
        sums = _sums(matrix if pay_share is None else summer.matrix(pay_share), pay)
        self.flows[:, 3:5, : pay.shape[2]] += sums
        self.flows[:, 5, : pay.shape[2]] += member_rate * sums[:, 0]

    def by_group(self, by_unit: Array) -> Array:
        sums = np.zeros((self.groups, *by_unit.shape[1:]))
        np.add.at(sums, self.group_of_unit, by_unit)
        return sums
