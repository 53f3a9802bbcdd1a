"""The liabilities of each rate group, however they were valued."""

from typing import Any

import polars as pl

from schemas import fields
from schemas.table import Result, column

ORIGINS = ("census", "totals", "rolled_forward")
BENEFIT_NAMES = {
    "retirement": "Retirement pensions",
    "drop": "Accounts and pensions of the DROP",
    "termination": "Deferred pensions",
    "refund": "Refunds",
    "disability": "Disability pensions",
    "duty_disability": "Duty disability pensions",
    "death": "Death benefits",
    "duty_death": "Duty death benefits",
    "supplement": "Temporary supplements",
}
BENEFITS = tuple(BENEFIT_NAMES)
HEADCOUNT = pl.coalesce("headcount", "members")
"""The exact number of members in a row of `liabilities_by_status`, in a run of any release."""


def _covered_payroll() -> Any:
    return column(
        "Active members' pay for the coming year, within any cap and before any exit. Releases 0.1 and 0.2 "
        "did not record it.",
        "dollars",
        optional=True,
    )


class Liabilities(Result, table="liabilities"):
    """Each rate group's liabilities, at the rate after the year's decision."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    present_value_of_benefits: float = column("The value of all future benefits.", "dollars", optional=True)
    accrued_liability: float = column("The part of that value that is for past service.", "dollars")
    normal_cost: float = column("The coming year's cost, with the members' part.", "dollars")
    payroll: float = column(
        "The rate group's expected pay for the coming year, on each account: the base of the normal cost "
        "rate. From a census, a member who leaves is paid only until then.",
        "dollars",
    )
    member_contributions: float = column("The coming year's member contributions.", "dollars")
    origin: str = column("`census`, an actuary's `totals`, or `rolled_forward` from last year.", isin=ORIGINS)
    covered_payroll: float = _covered_payroll()
    normal_cost_at: str = column(
        "The date in the year of a census's normal cost and pay: `start` or `middle`. Null for totals.",
        optional=True,
        isin=("start", "middle"),
    )


class RollForwards(Result, table="roll_forwards"):
    """What a final roll-forward took off each account's liability and added to it, at any discount rate."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    benefits: float = column("The benefits paid in the year, less transfers received.", "dollars")
    incentive: float = column("The cost of the year's early retirement incentives.", "dollars")


class BenefitPayments(Result, table="benefit_payments"):
    """The benefits that today's members are expected to draw in each future year."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    years_ahead: int = column("1 is the year after the valuation date.", "years", key=True)
    benefits: float = column("The payments expected in that year.", "dollars")
    present_value: float = column("Their value at the valuation date. It adds up to the PVFB.", "dollars")
    accrued_benefits: float = column(
        "The part of the payments that is for past service. It discounts to the accrued liability.", "dollars"
    )
    payroll: float = column("That year's expected pay of today's actives.", "dollars")
    normal_cost: float = column("That year's expected normal cost of today's actives.", "dollars")
    member_contributions: float = column("That year's expected contributions of today's actives.", "dollars")


class LiabilitySensitivities(Result, table="liability_sensitivities"):
    """Each rate group's liabilities at other discount rates."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    shift: float = column("The discount rate less the rate after the year's decision.", "rate", key=True)
    discount_rate: float = column("The discount rate.", "rate")
    present_value_of_benefits: float = column("The value of all future benefits.", "dollars", optional=True)
    accrued_liability: float = column("The accrued liability.", "dollars")
    normal_cost: float = column("The coming year's normal cost.", "dollars")


class MemberLiabilities(Result, table="member_liabilities", member_level=True):
    """Each census row's liabilities, over all accounts, in the order of the census.

    The amounts are the row's totals: one member's, times its `count`.
    """

    member_id: str = column("The member's id.", key=True)
    employer_id: str = fields.employer_id()
    tier: str = column("The member's tier.", key=True)
    status: str = column("The member's status.", key=True)
    fund: str = fields.fund()
    rate_group: str = fields.rate_group(key=False)
    age: int = column("The age at the nearest birthday.", "years")
    present_value_of_benefits: float = column("The value of all future benefits.", "dollars")
    accrued_liability: float = column("The part of that value that is for past service.", "dollars")
    normal_cost: float = column("The coming year's cost, with the member's part.", "dollars")
    payroll: float = column("The coming year's expected pay, within any cap.", "dollars")
    member_contributions: float = column("The coming year's expected contributions.", "dollars")
    present_value_of_pay: float = column("The value of all future pay.", "dollars")
    covered_payroll: float = _covered_payroll()
    count: float = column("The number of members that the row stands for.", "number", default=1.0)


class LiabilitiesByStatus(Result, table="liabilities_by_status"):
    """The census's liabilities by employer, tier and status, over all accounts."""

    rate_group: str = fields.rate_group()
    employer_id: str = fields.employer_id()
    tier: str = column("The tier.", key=True)
    status: str = column("The members' status.", key=True)
    members: int = column("`headcount`, to the nearest whole number.", "count")
    present_value_of_benefits: float = column("The value of all future benefits.", "dollars")
    accrued_liability: float = column("The part of that value that is for past service.", "dollars")
    normal_cost: float = column("The coming year's cost, with the members' part.", "dollars")
    payroll: float = column("The coming year's expected pay, within any cap.", "dollars")
    member_contributions: float = column("The coming year's expected member contributions.", "dollars")
    present_value_of_pay: float = column("The value of all future pay.", "dollars")
    future_service: float = column("The years that they are expected still to serve.", "years", optional=True)
    covered_payroll: float = _covered_payroll()
    present_value_of_member_contributions: float = column(
        "The value of all future member contributions. Releases 0.1 and 0.2 did not record it.",
        "dollars",
        optional=True,
    )
    headcount: float = column(
        "The number of members: the census rows, each with its `count`. Where counts are not whole, add this "
        "up and not `members`. Releases 0.1 and 0.2 did not record it.",
        "number",
        optional=True,
    )


class LiabilitiesByBenefit(Result, table="liabilities_by_benefit"):
    """The census's liabilities by account, employer, tier, status and kind of benefit."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    employer_id: str = fields.employer_id()
    tier: str = column("The tier.", key=True)
    status: str = column("The members' status.", key=True)
    benefit: str = column(
        "`retirement`, `drop` (with the pension that follows), `termination` (deferred pensions), `refund`, "
        "`disability`, `duty_disability`, `death` (with death after leaving), `duty_death` or `supplement`.",
        key=True,
        isin=BENEFITS,
    )
    present_value_of_benefits: float = column("The value of those benefits.", "dollars")
    accrued_liability: float = column("The part of that value that is for past service.", "dollars")
    normal_cost: float = column("The coming year's cost, with the members' part.", "dollars")


class AccumulatedBenefits(Result, table="accumulated_benefits"):
    """The present value of accumulated benefits (ASC 960), on today's service and pay, over all accounts."""

    rate_group: str = fields.rate_group()
    status: str = column("The members' status.", key=True)
    vested: float = column("The part that today's service has vested.", "dollars")
    nonvested: float = column("The rest.", "dollars")
    contribution_balance: float = column(
        "Active members' contributions with interest. It is 0 for the other statuses.", "dollars"
    )


class _Duration(Result):
    present_value_of_benefits: float = column("The value of all future benefits.", "dollars")
    benefit_duration: float = column(
        "The percentage by which that value falls for each point on the discount rate.",
        "years",
        optional=True,
    )
    liability_duration: float = column("The same for the accrued liability.", "years", optional=True)
    share_in_5_years: float = column("The share of the PVFB paid within 5 years.", "rate", optional=True)
    share_in_10_years: float = column("The share paid within 10 years.", "rate", optional=True)
    share_in_15_years: float = column("The share paid within 15 years.", "rate", optional=True)
    share_in_20_years: float = column("The share paid within 20 years.", "rate", optional=True)


class Durations(_Duration, table="durations"):
    """How far off each rate group's benefits are, over all its accounts."""

    rate_group: str = fields.rate_group()


class PlanDuration(_Duration, table="plan_duration"):
    """How far off the whole census's benefits are."""
