"""One member's valuation, year by year."""

import numpy as np
import polars as pl

from schemas.errors import Fault, Refusal
from schemas.inputs.census import Census
from transforms.liabilities.amounts import Amounts, Lives, Terms
from transforms.liabilities.basis import Basis, bases_of
from transforms.liabilities.careers import DECREMENTS, careers_of
from transforms.liabilities.grids import LAST_AGE, Array
from transforms.liabilities.members import in_parts
from transforms.liabilities.pensioners import starting_age
from transforms.liabilities.valuation import jobs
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
    own, day = step.inputs[Census].filter(pl.col("member_id") == member_id), step.valuation_date
    if own.is_empty():
        raise Refusal(Fault("--member", f"the {step.year} census has no such member", "Check the id."))
    frames = {}
    for basis, status, part in in_parts(own, bases_of(step.policy, step.inputs, step.year), day):
        for member in part.iter_slices(1):
            columns = _career(basis, member) if status == "active" else _deaths(basis, status, member)
            columns |= _money(step, basis, status, member)
            years = max(len(np.trim_zeros(columns["benefits"], "b")), len(columns.get("pay", ())), 1)
            ahead = np.arange(1, years + 1)
            row = member["row"].item()
            frames[row] = pl.DataFrame(
                {key: [own[key][row]] * years for key in _KEYS}
                | {"years_ahead": ahead, "year": step.year + ahead, "age": member["age"].item() + ahead - 1}
                | {name: _padded(columns.get(name), years, None) for name in _CAREER}
                | {name: _padded(columns.get(name), years, 0.0) for name in _MONEY}
            )
    return pl.concat(frames[row] for row in sorted(frames))


def _career(basis: Basis, member: pl.DataFrame) -> dict[str, Array]:
    age, service, salary = (member[name].to_numpy() for name in ("age", "service", "salary"))
    careers = careers_of(basis, age, service)
    life = Lives(np.zeros(1, dtype=int), service, salary, np.full(1, np.nan))
    amounts = Amounts(Terms(basis, careers), life)
    columns = {name: getattr(careers, name) for name in ("service", *DECREMENTS)} | {
        "pay": amounts.pay,
        "in_service": careers.in_service,
        "average_pay": amounts.average_pay(basis.retires_at),
        "pension": amounts.retirement_pension(slice(None)),
    }
    ahead = careers.reached[0] & (careers.ages >= age[0])
    return {name: values[0, ahead] for name, values in columns.items()}


def _deaths(basis: Basis, status: str, member: pl.DataFrame) -> dict[str, Array]:
    age, start = member["age"].item(), starting_age(basis, status, member)[0]
    waiting = basis.deaths("active").rates[age, age:start] if start > age else np.zeros(0)
    return {"death": np.concatenate([waiting, basis.deaths(status).rates[age, start : LAST_AGE + 1]])}


def _money(step: Step, basis: Basis, status: str, member: pl.DataFrame) -> dict[str, Array]:
    """The row's part of the member's payments, and of the pay and normal cost."""
    batch = next(jobs(basis, status, member, step.valuation_date, np.array([step.rate_after]), True))()
    values, weights, lives = batch.values, batch.weights[:, 0], batch.lives[:, 0]
    assert values.payments is not None
    benefits, present_value = weights @ values.payments[:, lives]
    if values.active is None or values.active.flows is None:
        return {"benefits": benefits, "present_value": present_value}
    payroll, normal_cost = weights @ values.active.flows[:, lives]
    past, future = (
        member[name].item() if name in member.columns else 1.0 for name in ("past_share", "future_share")
    )
    accrued = weights @ values.accrued[0][:, lives].sum(axis=0)
    share = future + (past - future) * accrued / (present_value.sum() or 1.0)
    discount = (1 + step.rate_after) ** -(np.arange(len(payroll)) + basis.retires_at)
    return {
        "benefits": benefits * share,
        "present_value": present_value * share,
        "present_value_of_pay": payroll * discount * future,
        "normal_cost": normal_cost * future,
    }


def _padded(values: Array | None, years: int, fill: float | None) -> pl.Series:
    known = pl.Series([] if values is None else values[:years], dtype=pl.Float64)
    return known.extend_constant(fill, years - len(known))
