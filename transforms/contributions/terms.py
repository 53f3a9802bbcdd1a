"""Each account's contribution policy, as columns."""

from datetime import date, timedelta
from typing import Any

import polars as pl

from schemas.policy import Policy
from schemas.policy.contributions import Surcharge
from schemas.policy.core import Identity
from schemas.results.funding import RateGroups
from transforms.funding.groups import by_class
from transforms.keys import ACCOUNT, IS_BASE, attach
from transforms.step import Step
from transforms.timing import dates_of, with_dates

base_payroll = pl.when("on_covered_payroll").then("covered_payroll").otherwise("payroll")
"""The coming year's payroll on which the rate is collected."""

_TERMS: dict[str, Any] = {
    "class": pl.String,
    "is_base": pl.Boolean,
    "rule": pl.String,
    "toward": pl.String,
    "delay": pl.Int64,
    "payment_date": pl.Date,
    "in_dollars": pl.Boolean,
    "rounds_up": pl.Boolean,
    "may_fall": pl.Boolean,
    "until_funded": pl.Boolean,
    "lag": pl.Int64,
    "contribution_year": pl.Int64,
} | dict.fromkeys(
    ("hold_below", "release_at", "step_share", "fixed_rate", "max_rise", "other_costs", "payroll_growth"),
    pl.Float64,
)
_TERMS |= dict.fromkeys(("appropriation", "appropriation_before", "round_to", "delay_growth"), pl.Float64)


def _payment_date(plan: Identity, year: int, paid_at: float | None) -> date | None:
    """The day by whose end that share of a plan year has passed.

    A whole number of months ends with a month, whatever the months' lengths.
    """
    if paid_at is None:
        return None
    start, months = plan.plan_year(year)[0], round(12 * paid_at)
    if abs(12 * paid_at - months) < 0.005:
        days = (pl.Series([start]).dt.offset_by(f"{months}mo").item() - start).days
    else:
        days = round(365 * paid_at)
    return start + timedelta(days=max(days - 1, 0))


def _of_class(step: Step, name: str | None, is_base: bool) -> dict[str, Any]:
    contributions, amortization = step.policy.contributions_for(name), step.policy.amortization_for(name)
    wait, growth = step.policy.years_to_contribution(name), step.policy.assumptions.payroll_growth or 0.0
    year = step.coming_year + wait
    delay_growth = growth if contributions.delay_growth is None else contributions.delay_growth
    shared = {
        "class": name,
        "is_base": is_base,
        "in_dollars": contributions.in_dollars,
        "round_to": contributions.round_to,
        "rounds_up": contributions.rounding == "up",
        "lag": amortization.lag,
        "delay": contributions.delay,
        "delay_growth": None if delay_growth == "interest" else delay_growth,
        "payment_date": _payment_date(step.policy.plan, year, contributions.paid_at),
        "contribution_year": year,
        "payroll_growth": growth,
    }
    if not is_base:
        limits = contributions.surcharge
        if limits is None or contributions.in_dollars or year > (limits.through or year):
            limits = Surcharge()
        rule = {"pay_as_you_go": "pay_as_you_go", "appropriated": "adc"}.get(contributions.rule, "surcharge")
        return shared | {
            "rule": rule,
            "other_costs": 0.0,
            "may_fall": limits.may_fall,
            "max_rise": limits.max_rise,
        }
    paid = contributions.appropriation if contributions.in_dollars else None
    copied = ("rule", "toward", "hold_below", "release_at", "step_share", "fixed_rate")
    return shared | {
        **{key: getattr(contributions, key) for key in copied},
        "other_costs": 0.0
        if contributions.rule == "pay_as_you_go"
        else sum(contributions.other_costs.values()),
        "until_funded": paid is not None and paid.until_funded,
        "appropriation": paid.for_year(year) if paid else None,
        "appropriation_before": paid.for_year(year - 1) if paid else None,
    }


def account_terms(step: Step, accounts: pl.DataFrame) -> pl.DataFrame:
    """The class's rule governs the base account. Any other pays a surcharge, or dollars beside dollars."""
    groups = step.results[RateGroups]
    rows = accounts.select(ACCOUNT).unique().with_columns(is_base=IS_BASE).join(groups, "rate_group")
    kinds = rows.select("class", "is_base").unique().rows()
    terms = pl.DataFrame([_of_class(step, *kind) for kind in kinds], schema=_TERMS)
    rows = rows.join(terms, on=["class", "is_base"], nulls_equal=True).select(
        *ACCOUNT,
        *(name for name in _TERMS if name != "class"),
        opening=pl.when("is_base").then("opening_rate").otherwise("opening_surcharge"),
    )
    return with_payroll_base(with_dates(rows, groups, dates_of(step.policy)), groups, step.policy)


def with_payroll_base(rows: pl.DataFrame, groups: pl.DataFrame, policy: Policy) -> pl.DataFrame:
    """Add `on_covered_payroll`, from which `base_payroll` follows, for each row's rate group."""
    bases = by_class(
        groups, lambda name: {"on_covered_payroll": policy.contributions_for(name).payroll == "covered"}
    )
    return attach(rows, bases, "rate_group")
