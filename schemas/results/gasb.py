"""GASB 67 and 68: the year's changes, pension expense and deferrals, for rate groups and for employers."""

from typing import Any

from schemas import fields
from schemas.inputs.gasb import EMPLOYER_KINDS, POOL_KINDS
from schemas.table import Result, column

NONEMPLOYER = "(non-employer)"
"""The `employer_id` of one that must pay for others' employees, such as a state."""


def _dollars(description: str) -> Any:
    return column(description, "dollars", optional=True)


class GasbExpense(Result, table="gasb_expense"):
    """Each rate group's year under GASB 67 and 68. A loss is positive. A null has its reason in `note`."""

    rate_group: str = fields.rate_group()
    opening_liability: float = _dollars("Last year's total pension liability.")
    service_cost: float = _dollars("Last year's entry age normal cost, at its single rate.")
    interest: float = _dollars("Interest on the liability, at last year's single rate.")
    benefit_change: float = _dollars("What changes of benefit terms added.")
    experience: float = _dollars("What is left of the change in the liability.")
    assumption_change: float = _dollars("What changes of assumptions, methods and the single rate added.")
    benefits: float = _dollars("Benefits and refunds paid.")
    total_pension_liability: float = _dollars("The liability at the measurement date.")
    opening_position: float = _dollars("Last year's fiduciary net position.")
    employer_contributions: float = _dollars("Paid by employers.")
    nonemployer_contributions: float = _dollars("Paid by others for them.")
    member_contributions: float = _dollars("Paid by members.")
    investment_income: float = _dollars("Net investment income.")
    expenses: float = _dollars("Administrative expenses.")
    transfers: float = _dollars("Other changes in the net position.")
    fiduciary_net_position: float = _dollars("The net position at the measurement date.")
    net_pension_liability: float = _dollars("The liability less the net position.")
    projected_earnings: float = _dollars(
        "As stated, or else what last year's long-term return would have earned."
    )
    service_life: float = column("The period of this year's bases: last year's.", "years", optional=True)
    experience_recognized: float = _dollars("This year's part of all bases for experience.")
    assumption_change_recognized: float = _dollars("The same for assumptions.")
    investment_recognized: float = _dollars("The same for projected less actual earnings.")
    pension_expense: float = _dollars("The year's pension expense.")
    deferred_outflows: float = _dollars("What is left of losses, with investment bases netted.")
    deferred_inflows: float = _dollars("What is left of gains, as a positive amount.")
    covered_payroll: float = _dollars("The year's covered payroll.")
    payroll_is_expected: bool = column("Whether that is last year's forecast of it.", "flag", optional=True)
    adc: float = _dollars("The ADC that was due in this year. Null if no recorded valuation set it.")
    note: str = column("Why a figure is null, or what it leaves out.", optional=True)
    note_codes: str = fields.note_codes()


class _Base(Result):
    rate_group: str = fields.rate_group()
    employer_id: str = column("Null for a base of the whole rate group.", key=True, optional=True)
    kind: str = column("What it arose from.", key=True, isin=(*POOL_KINDS, *EMPLOYER_KINDS))
    established: int = column("The year in which it arose.", "year", key=True)
    arose_in: str = column("The rate group that it arose in, which may since have merged.", key=True)


class GasbDeferrals(_Base, table="gasb_deferrals"):
    """Every base with something recognized this year or later. A loss is positive, and a gain negative."""

    amount: float = _dollars("The original amount. Null if it could not be had.")
    years: float = column("Its original period. Null if the service life is not known.", "years", blank=True)
    recognized: float = _dollars("The part in this year's expense.")
    balance: float = _dollars("What is left at the measurement date.")


class GasbRunOff(_Base, table="gasb_run_off"):
    """What each base will add to the expense of each later year."""

    future_year: int = column("The measurement year.", "year", key=True)
    recognized: float = _dollars("That year's part.")


class GasbEmployers(Result, table="gasb_employers"):
    """Each employer's figures under GASB 68, and those of a non-employer. They add up to the rate group's."""

    rate_group: str = fields.rate_group()
    employer_id: str = fields.employer_id()
    name: str = column("Its name.", optional=True)
    proportion: float = column("1 for a rate group's only employer.", "ratio", optional=True)
    last_proportion: float = column("Last year's.", "ratio", optional=True)
    opening_net_liability: float = _dollars("Its net pension liability last year.")
    opening_outflows: float = _dollars("Its deferred outflows last year.")
    opening_inflows: float = _dollars("Its deferred inflows last year.")
    net_pension_liability: float = _dollars("Its share at the measurement date.")
    contributions: float = _dollars("What it paid in the measurement year.")
    share_of_expense: float = _dollars("Its proportion of the rate group's expense.")
    own_recognized: float = _dollars("This year's part of its own bases.")
    pension_expense: float = _dollars("The sum of those two and `own_liability_expense`.")
    own_outflows: float = _dollars("What is left of its own losses.")
    own_inflows: float = _dollars("What is left of its own gains.")
    deferred_outflows: float = _dollars("Its share of the rate group's, and its own.")
    deferred_inflows: float = _dollars("The same.")
    revenue: float = _dollars("Its share of what a non-employer paid without being bound to.")
    nonemployer_liability: float = _dollars("The part of a non-employer's share that is for its employees.")
    nonemployer_support: float = _dollars("The same part of the expense, which is also revenue to it.")
    paid_since: float = _dollars("What it has paid since the measurement date: a further deferred outflow.")
    covered_payroll: float = _dollars("Its covered payroll, as given or else its share of the group's.")
    note: str = column("Why a figure is null.", optional=True)
    for_own_liability: float = _dollars(
        "The part of its contributions that finances its own liability alone."
    )
    own_liability_expense: float = _dollars("That less its proportion of all such payments: expense at once.")
    required_contribution: float = _dollars(
        "What an earlier valuation required of it for the year, on its actual payroll if that is given, "
        "and without `additions`. Null if no recorded valuation set it."
    )
    nonemployer_paid: float = _dollars("Its part of what a non-employer paid for the rate group.")
    note_codes: str = fields.note_codes()


class MoneyWeightedReturns(Result, table="money_weighted_returns"):
    """Each fund's return under GASB 67, from its monthly flows."""

    fund: str = fields.fund()
    money_weighted_return: float = column("Net of investment expenses.", "rate", blank=True)
    note: str = column("Why it is null.", optional=True)
