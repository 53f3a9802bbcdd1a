"""Last year's rows of a census, used in place of this year's."""

from datetime import date, timedelta
from math import inf

import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS
from schemas.policy import Policy
from schemas.policy.benefits import Cola
from schemas.policy.salary_cap import SalaryCap
from schemas.policy.varying import Varying, windows
from transforms.census.counts import NOISE
from transforms.liabilities.cola import cola_date, floor_today, months_to_next_cola, without_cola
from transforms.liabilities.dates import months_to, years_since
from transforms.liabilities.row_rules import disability_has_ended
from transforms.roll import with_interest


def a_year_on(members: pl.DataFrame, policy: Policy, year: int) -> pl.DataFrame:
    """The same members at valuation `year`, as if nobody had joined, left, retired or died.

    Actives with pay: service + 1, and salary × (1 + payroll_growth). Annuitants gain their
    COLA: rate × benefit if compound, and rate × original_benefit if simple, each within any base, unless
    it is delayed or frozen. A DROP
    account or a cash balance gains a year's credits and interest, and a DROP account that fell due is gone.
    So is a pension that has reached its end. A cash refund falls by the year's pension.
    """
    status, benefit, day = pl.col("status"), pl.col("benefit"), policy.plan.valuation_date(year)
    active, in_drop = status == "active", pl.col("drop_end_date") > day
    age = years_since("birth_date", policy.plan.coming_year_start(year))
    opening = policy.plan.coming_year_start(year - 1)
    cola_added, drop_balance, cash_balance = pl.lit(0.0), pl.col("drop_balance"), pl.col("cash_balance")
    for name, tier in policy.tiers.items():
        in_tier = pl.col("tier") == name
        if cola := tier.cola:
            due = in_tier & ((status != "retired") | (age >= cola.start_age)) & _is_granted(cola, opening)
            if tier.drop and not tier.drop.increases:
                due &= ~in_drop.fill_null(False)
            added = _cola_added(cola, due, opening, policy.assumptions.inflation or 0.0)
            cola_added = pl.when(in_tier).then(added).otherwise(cola_added)
        if drop := tier.drop:
            grown = _credited("drop_balance", drop.credit * benefit, drop.interest)
            drop_balance = pl.when(in_tier).then(grown).otherwise(drop_balance)
        if account := next((part.account for part in tier.parts() if part.account), None):
            credit, interest = (_in_year(rate, policy, year) for rate in (account.credit, account.interest))
            grown = _credited("cash_balance", credit * pl.col("salary"), interest)
            cash_balance = pl.when(in_tier & active).then(grown).otherwise(cash_balance)
    growth = policy.assumptions.payroll_growth or 0.0
    raised = benefit + pl.when(active | (status == "deferred")).then(0.0).otherwise(cola_added)
    is_paid, balance = status.is_in(IN_PAYMENT), pl.col("contribution_balance")
    return members.filter(~(is_paid & has_ended(policy, year))).with_columns(
        pl.col("pop_up_benefit") * (raised / benefit).fill_nan(1.0),
        pl.when(is_paid).then((balance - benefit).clip(0)).otherwise(balance).alias("contribution_balance"),
        pl.col("service", "eligibility_service") + (active & (pl.col("salary") > 0)).cast(pl.Float64),
        pl.col("salary") * pl.when(active).then(1 + growth).otherwise(1.0),
        raised,
        drop_balance=pl.when(in_drop).then(drop_balance),
        cash_balance=cash_balance,
    )


def has_ended(policy: Policy, year: int) -> pl.Expr:
    """Whether a pension in payment has reached its end by valuation `year`."""
    opening, end = policy.plan.coming_year_start(year), pl.col("benefit_end_date")
    is_duty, ended = pl.col("disability_kind").eq_missing("duty"), [(end < opening).fill_null(False)]
    for name, tier in policy.tiers.items():
        for status, kind in (("disabled", ~is_duty), ("duty_disabled", is_duty)):
            rows = (pl.col("tier") == name) & (pl.col("status") == "disabled") & kind
            ended.append(
                rows
                & disability_has_ended(
                    tier.disability_of(status), opening, years_since("birth_date", opening)
                )
            )
    return pl.any_horizontal(ended)


def _is_granted(cola: Cola, opening: date) -> pl.Expr:
    """Whether the year from `opening` has a COLA that is neither delayed nor frozen."""
    months = months_to_next_cola(opening, cola)
    granted = months <= 12 if cola.delay_years else pl.lit(True)
    return granted & (cola_date(months) >= months_to(cola.from_date, opening)) if cola.from_date else granted


def _cola_added(cola: Cola, due: pl.Expr, opening: date, inflation: float) -> pl.Expr:
    """On the part of the pension that gets COLAs, and at least enough to reach any floor."""
    level = without_cola(cola, "retired").fill_null(0.0)
    benefit, original = pl.col("benefit") - level, pl.col("original_benefit") - level
    base = {"compound": benefit, "simple": original}[cola.kind].fill_null(0.0).clip(upper_bound=cola.base)
    added = pl.when(due).then(pl.col("cola_rate").fill_null(cola.rate) * base).otherwise(0.0)
    if not cola.floor:
        return added
    prices = (1 + inflation) ** (cola_date(months_to_next_cola(opening, cola)) / 12)
    return pl.max_horizontal(
        added, floor_today(opening, cola, inflation, benefit, original) * prices - benefit
    )


def _in_year(rate: Varying, policy: Policy, year: int) -> pl.Expr:
    """An account's rate in the middle of the year that ended at this valuation, over all of the pay."""
    day = policy.plan.coming_year_start(year - 1) + timedelta(days=182)

    def pay_up_to(limit: SalaryCap | float | None, otherwise: float) -> pl.Expr:
        if isinstance(limit, SalaryCap):
            growth = 1 + limit.yearly_growth(policy.assumptions.inflation)
            limit = limit.amount * growth ** (policy.plan.coming_year(year - 1) - limit.year)
        return ((limit or otherwise) / pl.col("salary")).fill_nan(0.0).clip(upper_bound=1.0)

    return pl.sum_horizontal(
        (pl.col("interest_rate") if isinstance(one.rate, str) else one.rate)
        * (pl.col("service") + 0.5).is_between(one.up_to[0] or 0.0, one.up_to[1] or inf, "left")
        * (pay_up_to(one.pay_up_to[1], inf) - pay_up_to(one.pay_up_to[0], 0.0))
        for one in windows(rate)
        if all((first or date.min) <= day < (end or date.max) for first, end in (one.before, one.paid_before))
    )


def _credited(balance: str, credits: pl.Expr, interest: pl.Expr | float) -> pl.Expr:
    return pl.col(balance) * (1 + interest) + with_interest(credits, interest)


def not_moved(members: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Those of last year's members whom no other employer has begun to report, so that none counts twice.

    A row for several members loses as many as have arrived elsewhere.
    """
    arrivals = after.join(before, on=["member_id", "employer_id"], how="anti")
    person = ["member_id", "birth_date"]
    each = arrivals.group_by(*person, "employer_id", "status").agg(moved=MEMBERS.max())
    rows = members.join(
        each.group_by(person).agg(pl.sum("moved")), on=person, how="left", maintain_order="left"
    )
    rows = rows.with_columns(count=pl.coalesce(MEMBERS - pl.col("moved"), "count"))
    return rows.filter(pl.col("moved").is_null() | (MEMBERS > NOISE)).drop("moved")
