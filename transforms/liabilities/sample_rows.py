"""The whole working of a member's census rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from transforms.liabilities.basis import Basis
from transforms.liabilities.career import Actives
from transforms.liabilities.costs import Valued
from transforms.liabilities.members import with_forms
from transforms.liabilities.present_values import AnnuityTables
from transforms.liabilities.sample import each_row, rows_of
from transforms.liabilities.sample_exits import Run, run_from_entry, run_from_today
from transforms.liabilities.sample_owed import Entitlement, entitlement
from transforms.step import Step


@dataclass(frozen=True)
class Careers:
    """An active member's runs. They are of the whole member, of whom the row has the two shares."""

    today: Run
    from_entry: Run | None
    """None under unit credit, which needs none."""
    past_share: float
    future_share: float


@dataclass(frozen=True)
class RowWorking:
    """For one of the members whom the row stands for."""

    row: dict[str, Any]
    valued: Careers | Entitlement


def workings(step: Step, member_id: str) -> list[RowWorking]:
    """One for each of the member's rows, in the order of the census."""
    rows, rates, found = rows_of(step, member_id), np.array([step.rate_after]), {}
    for basis, status, member in each_row(step, rows):
        index = member["row"].item()
        found[index] = RowWorking(
            rows.row(index, named=True),
            _careers(basis, member, step.rate_after)
            if status == "active"
            else entitlement(basis, status, with_forms(basis, status, member, step.valuation_date), rates),
        )
    return [found[index] for index in sorted(found)]


def _careers(basis: Basis, member: pl.DataFrame, rate: float) -> Careers:
    active = Actives.of(member)
    valued = Valued(AnnuityTables(basis, active, np.array([rate])), active)
    from_entry = None if basis.valuation.method == "projected_unit_credit" else run_from_entry(valued)
    past, future = (member[name].item() if name in member else 1.0 for name in ("past_share", "future_share"))
    return Careers(run_from_today(valued), from_entry, past, future)
