"""The rate groups and how well each is funded."""

from schemas import fields
from schemas.table import Result, column


class RateGroups(Result, table="rate_groups"):
    """Each rate group's class and fund."""

    rate_group: str = fields.rate_group()
    employer_class: str = column("The `[classes.NAME]` whose policy applies.", name="class", optional=True)
    fund: str = fields.fund(key=False)
    opening_rate: float = column("The contribution rate before the first valuation.", "rate", optional=True)
    opening_surcharge: float = column("The surcharge before the first valuation.", "rate", optional=True)


class FundedStatus(Result, table="funded_status"):
    """Each account's assets beside its liability."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    market_assets: float = column("Its market value of assets.", "dollars", optional=True)
    actuarial_assets: float = column("Its actuarial value of assets.", "dollars")
    accrued_liability: float = column("Its accrued liability.", "dollars")
    unfunded_liability: float = column("Accrued liability less actuarial assets.", "dollars")
    funded_ratio: float = column("Actuarial assets over accrued liability.", "ratio", optional=True)
    contributions: float = column("The year's contributions, where they are known.", "dollars", optional=True)
    benefits: float = column(
        "The year's benefits and net transfers to other accounts, where they are known.",
        "dollars",
        optional=True,
    )
    expenses: float = column("The year's expenses, where they are known.", "dollars", optional=True)
    assets_from: str = column(
        "`fund` (it owns the fund), `liabilities` (given there), `accounts` (rolled forward), or `estimate` "
        "(rolled forward with estimated flows).",
        optional=True,
        isin=("fund", "liabilities", "accounts", "estimate"),
    )
    timing_adjustment: float = fields.timing_adjustment()
    other_changes: float = fields.other_changes()


class AccountBalances(Result, table="account_balances"):
    """The year of each account that shares a fund. With any reserve, they add up to the fund to the cent."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    fund: str = fields.fund(key=False)
    opening_balance: float = column("Last year's balance, with those merged into it.", "dollars")
    contributions: float = column("Contributions received.", "dollars")
    benefits: float = column("Benefits and refunds paid.", "dollars")
    expenses: float = column("Its own expenses, and its share of the fund's others.", "dollars")
    transfers: float = column("Received from other accounts, less paid to them.", "dollars")
    investment_income: float = column("Income at the fund's return, or at regular interest.", "dollars")
    excess_interest: float = column("Its share of what the system's reserve gave out.", "dollars")
    market_assets: float = column("Its balance at the valuation date.", "dollars")
    actuarial_assets: float = column("Its actuarial value of assets.", "dollars")
    estimated: bool = column("Whether its flows are estimates.", "flag")
    timing_adjustment: float = fields.timing_adjustment()
    other_changes: float = fields.other_changes()


class InternalBalances(Result, table="internal_balances"):
    """The year of the three accounts within each rate group. They add up to its `account_balances`."""

    rate_group: str = fields.rate_group()
    holder: str = column(
        "`members`, `employer` or `retirees`.", key=True, isin=("members", "employer", "retirees")
    )
    opening_balance: float = column("Last year's balance.", "dollars")
    contributions: float = column("Contributions received.", "dollars")
    benefits: float = column("Refunds, or pensions, paid.", "dollars")
    expenses: float = column("Expenses charged.", "dollars")
    at_retirement: float = column("Moved in for new pensions; negative where moved out.", "dollars")
    transfers: float = column("Received from other rate groups, less paid to them.", "dollars")
    interest: float = column("Regular interest.", "dollars")
    excess_interest: float = column("Its part of the rate group's, shared as interest is.", "dollars")
    balance: float = column("Its balance at the valuation date.", "dollars")


class SystemReserve(Result, table="system_reserve"):
    """What each fund holds beyond its accounts, where those are credited at regular interest."""

    fund: str = fields.fund()
    regular_interest: float = column("The rate credited: the one in force during the year.", "rate")
    opening_reserve: float = column("The fund less its accounts, a year earlier.", "dollars")
    investment_income: float = column("What the fund earned.", "dollars")
    interest_credited: float = column("Regular interest on the accounts.", "dollars")
    expenses: float = column("The fund's expenses that no account was charged.", "dollars")
    excess_interest: float = column("What was allocated to the accounts beyond regular interest.", "dollars")
    excess_interest_rate: float = column("That, over the balances that earned interest.", "rate", blank=True)
    closing_reserve: float = column("The fund less its accounts; negative for a deficit.", "dollars")
    account_balances: float = column("The accounts' total at the valuation date.", "dollars")
    reserve_ratio: float = column("The closing reserve over the accounts' total.", "ratio", blank=True)
    other_changes: float = column(
        "The fund's other changes that no account was given.", "dollars", default=0.0
    )


class Studies(Result, table="studies"):
    """When each periodic study is next due."""

    study: str = column("The `[studies.NAME]`.", key=True)
    last_year: int = column("The valuation at which it was last done.", "year")
    due_year: int = column("The valuation by which it must be done again.", "year")
    status: str = column(
        "`current`, `upcoming`, `due` or `overdue`.", isin=("current", "upcoming", "due", "overdue")
    )
    data_years: int = column("The years of experience at hand, if it needs any.", "years", optional=True)


class DecrementExperience(Result, table="decrement_experience"):
    """Members who left each status since the last census, beside the number that the tables expected."""

    tier: str = column("The members' tier at the start of the year.", key=True)
    decrement: str = column(
        "Actives' `retirement`, `disability`, `termination` and `death_in_service`, and the `death` of those "
        "drawing a pension. In a year whose extracts name no death, `termination` has the deaths in service.",
        key=True,
    )
    exposed: int = column("The members who could have left this way.", "count")
    actual: int = column("Those who did.", "count")
    expected: float = column("The sum of their probabilities, on last year's tables.", "number")
    actual_to_expected: float = column("Actual over expected.", "ratio", blank=True)
    study_years: int = column("The years in the study period, which ends with this one.", "years")
    study_actual: int = column("The actual number in the study period.", "count")
    study_expected: float = column("The expected number in the study period.", "number")
    study_actual_to_expected: float = column("Actual over expected in that period.", "ratio", blank=True)
    actual_headcount: float = column(
        "`actual` before it is rounded, where the census's counts are not whole. The ratios use it. Releases "
        "0.1 and 0.2 did not record it.",
        "number",
        optional=True,
    )
