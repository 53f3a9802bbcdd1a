"""The solvency test and the plan's accumulated benefits. The warehouse draws them from the record."""

from schemas import fields
from schemas.table import Result, column


class _Solvency(Result):
    member_balances: float = column("First: active members' contributions with interest.", "dollars")
    inactive_liability: float = column(
        "Second: the accrued liability of retirees, survivors and deferred members.", "dollars"
    )
    employer_financed: float = column("Third: the rest of the active members' accrued liability.", "dollars")
    actuarial_assets: float = column("The actuarial value of assets.", "dollars")
    member_balances_covered: float = column(
        "The share of the first that assets cover. Each share is null where there is nothing to cover.",
        "ratio",
        optional=True,
    )
    inactive_covered: float = column("The share of the second that the rest covers.", "ratio", optional=True)
    employer_financed_covered: float = column(
        "The share of the third that is then covered.", "ratio", optional=True
    )


class SolvencyTest(_Solvency, table="solvency_test"):
    """The solvency, or short condition, test: each rate group's accrued liability in the order of its claims.

    It needs a census, or `member_balances` and `inactive_liability` in `liabilities`.
    """

    rate_group: str = fields.rate_group()


class PlanSolvencyTest(_Solvency, table="plan_solvency_test"):
    """`solvency_test` for the whole plan, if every rate group has one. No group's assets cover another's."""


class PlanAccumulatedBenefits(Result, table="plan_accumulated_benefits"):
    """`accumulated_benefits` (ASC 960) over all rate groups."""

    status: str = column("The members' status.", key=True)
    vested: float = column("The part that today's service has vested.", "dollars")
    nonvested: float = column("The rest.", "dollars")
    accumulated_benefits: float = column("The two together.", "dollars")


class PlanAccumulatedFunding(Result, table="plan_accumulated_funding"):
    """The census's accumulated benefits (ASC 960), beside the market value of its rate groups' assets."""

    vested: float = column("The part that today's service has vested.", "dollars")
    nonvested: float = column("The rest.", "dollars")
    accumulated_benefits: float = column("The two together.", "dollars")
    market_assets: float = column(
        "The assets at market value. Null unless all of them are known, and are for these members alone.",
        "dollars",
        optional=True,
    )
    accumulated_ratio: float = column("Those assets over the accumulated benefits.", "ratio", optional=True)
    benefits_paid: float = column(
        "What its rate groups paid in the year. This and the next two lead from last year's "
        "`accumulated_benefits` to this year's, and are null unless both years value the same rate groups.",
        "dollars",
        optional=True,
    )
    interest: float = column(
        "A year's interest on last year's, less half a year's on those.", "dollars", optional=True
    )
    other_changes: float = column(
        "The rest: benefits earned, experience, and any change of benefits or assumptions.",
        "dollars",
        optional=True,
    )
