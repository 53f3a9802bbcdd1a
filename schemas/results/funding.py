"""The rate groups and how well each is funded."""

from schemas import fields
from schemas.table import Result, column


class RateGroups(Result, table="rate_groups"):
    """Each rate group's class and fund."""

    rate_group: str = fields.rate_group()
    employer_class: str = column("The `[classes.NAME]` whose policy applies.", name="class", optional=True)
    fund: str = fields.fund(key=False)
    opening_rate: float = column("The contribution rate before the first valuation.", "rate", optional=True)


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
    benefits: float = column("The year's benefits, where they are known.", "dollars", optional=True)
    expenses: float = column("The year's expenses, where they are known.", "dollars", optional=True)
