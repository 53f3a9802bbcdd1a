"""One member's valuation, year by year."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.errors import Refusal
from schemas.inputs.census import Census
from transforms.liabilities.amounts import Award, Exit
from transforms.liabilities.axes import ASSUMED_RATE, LIABILITIES, with_pvfb
from transforms.liabilities.basis import Basis, bases_of
from transforms.liabilities.bins import Bins
from transforms.liabilities.career import Actives, Career
from transforms.liabilities.decrements import DECREMENTS, Decrements
from transforms.liabilities.deferred import starting_age
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.members import in_parts
from transforms.liabilities.statuses import Status
from transforms.liabilities.sums import Shares, by_year
from transforms.liabilities.valuation import jobs
from transforms.liabilities.valued import MemberValues
from transforms.step import Step

_KEYS = ("employer_id", "tier", "status", "fund")
_CAREER = ("service", "pay", "in_service", *DECREMENTS, "average_pay", "pension")
_MONEY = ("benefits", "present_value", "present_value_of_pay", "normal_cost")


def sample_life(step: Step, member_id: str) -> pl.DataFrame:
    """A row for each of the member's census rows and each future year.

    `age`, `service` and `in_service` are at the year's start, and the decrements are for one who is in
    service then. `average_pay` and `pension` are those of one who retires in that year. `benefits` are the
    year's expected payments of every kind, and `present_value` adds up to the row's PVFB.
    """
    rows, frames = rows_of(step, member_id), {}
    for basis, status, member in each_row(step, rows):
        columns = _career(basis, member) if status == "active" else _deaths(basis, status, member)
        columns |= _money(step, basis, status, member)
        years = max(len(np.trim_zeros(columns["benefits"], "b")), len(columns.get("pay", ())), 1)
        ahead = np.arange(1, years + 1)
        row = member["row"].item()
        frames[row] = pl.DataFrame(
            {key: [rows[key][row]] * years for key in _KEYS}
            | {"years_ahead": ahead, "year": basis.coming_year + ahead - 1}
            | {"age": member["age"].item() + ahead - 1}
            | {name: _padded(columns.get(name), years, None) for name in _CAREER}
            | {name: _padded(columns.get(name), years, 0.0) for name in _MONEY}
        )
    return pl.concat(frames[row] for row in sorted(frames))


def _career(basis: Basis, member: pl.DataFrame) -> dict[str, Array]:
    career = Career(basis, Actives.of(member))
    decrements = Decrements(career)
    retiring = Exit(career, basis.moment_of("retirement"), slice(None), retiring=True)
    columns = decrements.leaving | {
        "service": career.service,
        "pay": career.pay,
        "in_service": decrements.in_service,
        "pension": Award.on_retiring(retiring).pension() * retiring.may_retire,
    }
    if basis.tier.average_years:
        columns["average_pay"] = retiring.final_average_salary
    ahead = ((decrements.in_service > 0) & (career.ahead >= 0)).ravel()
    return {name: values.ravel()[ahead] for name, values in columns.items()}


def _deaths(basis: Basis, status: Status, member: pl.DataFrame) -> dict[str, Array]:
    age, start = member["age"].item(), starting_age(basis, status, member).item()
    waiting = basis.mortality("active").rates[age, age:start] if start > age else np.zeros(0)
    return {"death": np.concatenate([waiting, basis.mortality(status).rates[age, start : LAST_AGE + 1]])}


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
    if rows.is_empty():
        raise Refusal.of("liabilities/no-such-member", "--member", year=step.year)
    return rows


def each_row(step: Step, rows: pl.DataFrame) -> Iterator[tuple[Basis, Status, pl.DataFrame]]:
    for basis, status, part in in_parts(rows, bases_of(step.policy, step.inputs, step.year)):
        yield from ((basis, status, member) for member in part.iter_slices(1))


def _padded(values: Array | None, years: int, fill: float | None) -> pl.Series:
    known = pl.Series([] if values is None else values[:years], dtype=pl.Float64)
    return known.extend_constant(fill, years - len(known))
