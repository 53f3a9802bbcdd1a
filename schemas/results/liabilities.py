"""The liabilities of each rate group, however they were valued."""

from schemas import fields
from schemas.table import Result, column

ORIGINS = ("census", "totals", "rolled_forward")


class Liabilities(Result, table="liabilities"):
    """Each rate group's liabilities, at the rate after the year's decision."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    present_value_of_benefits: float = column("The value of all future benefits.", "dollars", optional=True)
    accrued_liability: float = column("The part of that value that is for past service.", "dollars")
    normal_cost: float = column("The coming year's cost, with the members' part.", "dollars")
    payroll: float = column("The rate group's payroll for the coming year, on each account.", "dollars")
    member_contributions: float = column("The coming year's member contributions.", "dollars")
    origin: str = column("`census`, an actuary's `totals`, or `rolled_forward` from last year.", isin=ORIGINS)


class BenefitPayments(Result, table="benefit_payments"):
    """The benefits that today's members are expected to draw in each future year."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    years_ahead: int = column("1 is the year after the valuation date.", "years", key=True)
    benefits: float = column("The payments expected in that year.", "dollars")
    present_value: float = column("Their value at the valuation date. It adds up to the PVFB.", "dollars")
    accrued_benefits: float = column("The part of the payments that is for past service.", "dollars")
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
