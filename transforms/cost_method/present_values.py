"""The present values of each account's future normal costs, pay and member contributions."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.inputs.employers import Mergers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.liabilities import BenefitPayments, Liabilities
from schemas.results.rates import RateDecisions
from schemas.results.working import FutureValues
from transforms.decimals import share
from transforms.funding.expected import with_columns_of
from transforms.funding.mergers import successor
from transforms.keys import ACCOUNT, attach, keyed, stack, totals
from transforms.projected_step import ProjectedStep
from transforms.row_findings import in_rows
from transforms.step import Step
from transforms.timing import timing_factor

col = pl.col
VALUED_FROM = (LiabilityTotals, Mergers, Liabilities, BenefitPayments)
"""What a stage declares in order to call `future_values`, with `VALUED_FROM_EARLIER` as its last year."""
VALUED_FROM_EARLIER = (*VALUED_FROM, RateDecisions)
VALUE_OF = {
    "future_costs": "normal_cost",
    "present_value_of_pay": "payroll",
    "present_value_of_member_contributions": "member_contributions",
}
"""Each present value, and the yearly flow that it is the value of."""
_KNOWN = (*VALUE_OF, "payroll", "normal_cost", "valued_at")
_FUTURE_COSTS = col("present_value_of_benefits") - col("accrued_liability")


def future_values(step: Step, needed: pl.Series) -> pl.DataFrame:
    """The present values of `VALUE_OF`: a census's, an actuary's, or carried from last year's.

    Totals must state them for the rate groups that are `needed`.
    """
    if step.results.has(FutureValues):
        return step.results[FutureValues]
    accounts, origin = step.results[Liabilities], col("origin")
    if isinstance(step, ProjectedStep):
        known = {name: f"next_{name}" for name in _KNOWN[:-1]} | {"valued_at": pl.lit(step.base.rate_after)}
        return _carried(step, accounts, step.accounts.with_columns(**known))
    parts = [_of_census(step, accounts.filter(origin == "census"))]
    if (stated := accounts.filter(origin == "totals")).height:
        reject(_totals_errors(step, needed))
        given = step.inputs[LiabilityTotals].with_columns(
            col("present_value_of_member_contributions").fill_null(0.0),
            future_costs=_FUTURE_COSTS,
            valued_at=col("discount_rate").fill_null(step.rate_after),
        )
        parts.append(_carried(step, stated, given))
    if step.prior and (rolled := accounts.filter(origin == "rolled_forward")).height:
        parties = step.last(Liabilities).filter(successor(step).is_in(needed.implode()))["rate_group"]
        last = future_values(step.prior, parties).with_columns(rate_group=successor(step))
        sums = {name: pl.sum(name) for name in _KNOWN[:-1]}
        parts.append(_carried(step, rolled, totals(last, *ACCOUNT, **sums, valued_at=pl.first("valued_at"))))
    return stack(*parts)


def discounted(flow: str, rate: float) -> pl.Expr:
    """A row of `benefit_payments` at the valuation date. Pay has the normal cost's date."""
    within_year = timing_factor(col("normal_cost_at"), pl.lit(rate))
    return col(flow) * within_year / (1 + rate) ** (col("years_ahead") - 1)


def _of_census(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
    """Each year's expected pay and member contributions, discounted. No discount rate changes those flows."""
    rate = step.rate_after
    years = step.results[BenefitPayments].join(accounts.select(*ACCOUNT, "normal_cost_at"), on=ACCOUNT)
    sums = {name: discounted(flow, rate).sum() for name, flow in VALUE_OF.items() if name != "future_costs"}
    rows = attach(accounts, totals(years, *ACCOUNT, **sums), *ACCOUNT)
    return rows.with_columns(future_costs=_FUTURE_COSTS, valued_at=rate).select(*ACCOUNT, *_KNOWN)


def pay_factor(value: pl.Expr, payroll: pl.Expr, old: pl.Expr, new: pl.Expr) -> pl.Expr:
    """What another discount rate does to a present value of pay whose years are not known.

    factor = ((1 + old) / (1 + new))^D, where D = value / payroll − 1 is the duration of a payroll that runs
    off by the same share every year.
    """
    return ((1 + old) / (1 + new)) ** (share(value, payroll) - 1).clip(0).fill_null(0.0)


def _carried(step: Step, accounts: pl.DataFrame, known: pl.DataFrame) -> pl.DataFrame:
    """Present values that are `known` for another payroll or at another rate. At their own, they stay.

    Hires are taken to replace those who leave, so pay and member contributions keep their ratio to payroll,
    and future normal costs theirs to the normal cost. Each then moves by the `pay_factor`.
    """
    rows = step.with_rates(with_columns_of(accounts, known, **{f"known_{name}": name for name in _KNOWN}))
    pay, rate = col("known_present_value_of_pay"), col("rate_after")
    factor = pay_factor(pay, col("known_payroll"), col("known_valued_at"), rate)
    growth = share(col("payroll"), col("known_payroll")).fill_null(1.0)
    cost_growth = pl.coalesce(share(col("normal_cost"), col("known_normal_cost")), growth)
    rows = rows.with_columns(
        future_costs=col("known_future_costs") * cost_growth * factor,
        present_value_of_pay=pay * growth * factor,
        present_value_of_member_contributions=col("known_present_value_of_member_contributions")
        * growth
        * factor,
        valued_at=rate,
    )
    return rows.select(*keyed(rows, *ACCOUNT), *_KNOWN)


def _totals_errors(step: Step, needed: pl.Series) -> Iterator[Finding]:
    """The present values that the totals of a rate group with a payroll lack, or that cannot be right."""
    payroll, pay = col("payroll"), col("present_value_of_pay")
    benefits, members = col("present_value_of_benefits"), col("present_value_of_member_contributions")
    with_census = step.results[Liabilities].filter(payroll > 0, origin="census")["rate_group"]
    has_pay = (payroll.max().over("rate_group") > 0) | col("rate_group").is_in(with_census.implode())
    rows = step.inputs[LiabilityTotals].filter(has_pay, col("rate_group").is_in(needed.implode()))
    no_pay = pay.is_null().all().over("rate_group") & ~col("rate_group").is_in(with_census.implode())
    for name, lacking in {
        "present_value_of_benefits": benefits.is_null(),
        "present_value_of_pay": no_pay & (payroll > 0),
        "present_value_of_member_contributions": members.is_null() & (col("member_contributions") > 0),
    }.items():
        yield from in_rows("cost-method/present-value-missing", rows.filter(lacking), name)
    # A member who is about to retire earns half a year's pay, and no one works for more than 60 years.
    implausible = (payroll > 0) & ~pay.is_between(payroll / 4, payroll * 60)
    for code, broken, name in (
        ("cost-method/pay-value-implausible", implausible, "present_value_of_pay"),
        (
            "cost-method/pay-values-differ",
            (pay > 0) & (pay != pay.max().over("rate_group")),
            "present_value_of_pay",
        ),
        ("cost-method/benefits-below-liability", _FUTURE_COSTS < -0.5, "present_value_of_benefits"),
        ("cost-method/contributions-above-pay", members > pay, "present_value_of_member_contributions"),
    ):
        yield from in_rows(code, rows.filter(broken), name)
