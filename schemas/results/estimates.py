"""An estimate from a census of retirees alone, and how far a final version is from its estimate."""

from schemas import fields
from schemas.table import Result, column

FIGURES = {
    "retirees": "Liability of retirees",
    "rest": "Liability of other members",
    "accrued_liability": "Accrued liability",
    "normal_cost": "Normal cost",
    "actuarial_assets": "Actuarial value of assets",
    "funded_ratio": "Funded ratio",
    "contribution_rate": "Employer rate",
}
RATIOS = ("funded_ratio", "contribution_rate")


class RetireeEstimates(Result, table="retiree_estimates"):
    """How an estimate's liability is made up, where its census had only the retirees."""

    rate_group: str = fields.rate_group()
    account: str = fields.account()
    rest_last_year: float = column(
        "Last year's accrued liability of actives and deferred members, or all of an actuary's totals.",
        "dollars",
    )
    rest_rolled: float = column("The same a year on, at the rate before, with any incentive.", "dollars")
    new_retirees: float = column(
        "The value of the pensions that those members have begun, on last year's basis. It comes off "
        "`rest_rolled`.",
        "dollars",
    )
    rest: float = column("What is left, at the rate after the year's decision.", "dollars")
    retirees: float = column("The value of every pension in payment, from this year's census.", "dollars")
    accrued_liability: float = column("`rest` + `retirees`, as in `liabilities`.", "dollars")
    benefit_change: float = column("The retirees' change of benefits, and any incentive.", "dollars")
    assumption_change: float = column(
        "The retirees' change of assumptions, and the rest's change of assumed return.", "dollars"
    )
    method_change: float = column("The retirees' change of method.", "dollars")


class _Difference(Result):
    estimate_version: int = column(
        "The version compared: the last earlier estimate that valued the retirees alone, or else the last "
        "earlier estimate.",
        "count",
    )
    figure: str = column(
        "In dollars: `retirees` and `rest`, which add up to `accrued_liability`; `normal_cost` and "
        "`actuarial_assets`. As fractions: `funded_ratio` and `contribution_rate`.",
        key=True,
        isin=tuple(FIGURES),
    )
    estimate: float = column("The estimate's figure. Null where it had none.", "number", blank=True)
    final: float = column("This version's figure. Null where it has none.", "number", blank=True)
    difference: float = column("`final` less `estimate`.", "number", blank=True)


class EstimateDifferences(_Difference, table="estimate_differences"):
    """Each rate group's figures in a final version, beside those of the year's estimate."""

    rate_group: str = fields.rate_group()


class PlanEstimateDifferences(_Difference, table="plan_estimate_differences"):
    """The whole plan's figures in a final version, beside those of the year's estimate."""
