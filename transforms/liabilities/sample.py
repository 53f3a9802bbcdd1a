"""One member's results, by year of payment and by kind of benefit. `sample_rows` has their working."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.errors import Refusal
from schemas.inputs.admission import RetireeCensus
from schemas.inputs.census import Census
from transforms.liabilities.axes import ASSUMED_RATE, LIABILITIES, with_pvfb
from transforms.liabilities.basis import Basis, bases_of
from transforms.liabilities.bins import Bins
from transforms.liabilities.grids import Array
from transforms.liabilities.members import in_parts
from transforms.liabilities.statuses import Status
from transforms.liabilities.sums import Shares, by_year
from transforms.liabilities.valuation import jobs
from transforms.liabilities.valued import MemberValues
from transforms.step import Step

_KEYS = ("employer_id", "tier", "status", "fund")
_MONEY = ("benefits", "present_value", "present_value_of_pay", "normal_cost")


def sample_life(step: Step, member_id: str) -> pl.DataFrame:
    """A row for each of the member's census rows and each future year.

    `age` is at the year's start. `benefits` are the year's expected payments of every kind, and
    `present_value` adds up to the row's PVFB.
    """
    rows, frames = rows_of(step, member_id), {}
    for basis, status, member in each_row(step, rows):
        columns = _money(step, basis, status, member)
        years = max(1, *(len(np.trim_zeros(yearly, "b")) for yearly in columns.values()))
        ahead = np.arange(1, years + 1)
        row = member["row"].item()
        frames[row] = pl.DataFrame(
            {key: [rows[key][row]] * years for key in _KEYS}
            | {"years_ahead": ahead, "year": basis.coming_year + ahead - 1}
            | {"age": member["age"].item() + ahead - 1}
            | {name: _padded(columns.get(name), years) for name in _MONEY}
        )
    return pl.concat(frames[row] for row in sorted(frames))


def _valued(step: Step, basis: Basis, status: Status, member: pl.DataFrame) -> MemberValues:
    return next(next(jobs(basis, status, member, step.valuation_date, np.array([step.rate_after])))())


def _money(step: Step, basis: Basis, status: Status, member: pl.DataFrame) -> dict[str, Array]:
    """The row's part of the member's payments, and of the pay and normal cost."""
    values = _valued(step, basis, status, member)
    flows = by_year(Bins(np.zeros(1, dtype=int)), values, Shares.of(member, values))
    money = {name: yearly.ravel() for name, yearly in flows.items()}
    if "payroll" in money:
        years = np.arange(len(money["payroll"])) + basis.pay_at
        money["present_value_of_pay"] = money["payroll"] * (1 + step.rate_after) ** -years
    return money


def sample_benefits(step: Step, member_id: str) -> pl.DataFrame:
    """A row for each of the member's census rows and each benefit that has a value."""
    rows, found = rows_of(step, member_id), []
    for basis, status, member in each_row(step, rows):
        values = _valued(step, basis, status, member)
        costs = Shares.of(member, values).taken_from(values.costs)
        liabilities = with_pvfb({name: figures[ASSUMED_RATE].ravel() for name, figures in costs.items()})
        for benefit, *figures in zip(values.benefits, *liabilities.values(), strict=True):
            if any(figures):
                found.append((*rows.select(_KEYS).row(member["row"].item()), benefit, *figures))
    schema = dict.fromkeys((*_KEYS, "benefit"), pl.String) | dict.fromkeys(LIABILITIES, pl.Float64)
    return pl.DataFrame(found, schema, orient="row")


def rows_of(step: Step, member_id: str) -> pl.DataFrame:
    rows = step.inputs[Census].filter(pl.col("member_id") == member_id)
    if rows.is_empty() and step.inputs.has(RetireeCensus):
        raise Refusal.of("roll-forward/not-among-retirees", "--member", year=step.year)
    if rows.is_empty():
        raise Refusal.of("liabilities/no-such-member", "--member", year=step.year)
    return rows


def each_row(step: Step, rows: pl.DataFrame) -> Iterator[tuple[Basis, Status, pl.DataFrame]]:
    for basis, status, part in in_parts(rows, bases_of(step.policy, step.inputs, step.year)):
        yield from ((basis, status, member) for member in part.iter_slices(1))


def _padded(values: Array | None, years: int) -> pl.Series:
    known = pl.Series([] if values is None else values[:years], dtype=pl.Float64)
    return known.extend_constant(0.0, years - len(known))
