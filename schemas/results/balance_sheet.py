"""The actuarial balance sheet, and the year of the assets. The warehouse draws them from the record."""

from typing import Any

from schemas import fields
from schemas.table import Result, column


def _dollars(description: str) -> Any:
    return column(description, "dollars", optional=True)


class _BalanceSheet(Result):
    active_benefits: float = _dollars("The value of active members' future benefits.")
    inactive_benefits: float = _dollars("The same for all other members.")
    present_value_of_benefits: float = _dollars("The two together: the PVFB.")
    actuarial_assets: float = _dollars("The actuarial value of assets.")
    future_normal_costs: float = _dollars("The PVFB less assets and `future_amortization`.")
    future_member_contributions: float = _dollars("The part of those that members are to pay.")
    future_employer_costs: float = _dollars("The rest of them, without expenses.")
    future_amortization: float = _dollars(
        "The unfunded liability. Under `[funding]`, only the part that layers pay."
    )
    present_value_of_pay: float = _dollars("The value of active members' future pay.")


class BalanceSheet(_BalanceSheet, table="balance_sheet"):
    """Each rate group's future benefits, and what is to pay for them. A figure that is not known is null."""

    rate_group: str = fields.rate_group()


class PlanBalanceSheet(_BalanceSheet, table="plan_balance_sheet"):
    """`balance_sheet` for the whole plan. A total is null if any rate group's figure is unknown."""


class AssetChanges(Result, table="plan_asset_changes"):
    """From last year's market value of all funds to this year's."""

    market_value_start: float = column("The market value a year earlier.", "dollars")
    contributions: float = column("All contributions received.", "dollars")
    member_contributions: float = _dollars("The members' part. Null unless `returns` has it for every fund.")
    employer_contributions: float = _dollars("The employers' part. Null where the members' is.")
    nonemployer_contributions: float = _dollars("The part that another paid for the employers, if any.")
    investment_income: float = column("Income net of investment fees.", "dollars")
    benefits: float = column("Benefits and refunds paid.", "dollars")
    expenses: float = column("Administrative expenses.", "dollars")
    other_changes: float = column("Any other change; negative for a deduction.", "dollars")
    market_value: float = column("The market value at the valuation date.", "dollars")
    net_cash_flow: float = column("Contributions, less benefits and expenses.", "dollars")
    cash_flow_share: float = column("That over `market_value`.", "ratio", optional=True)
