"""The results before and after the year's changes. The warehouse draws them from the record."""

from schemas import fields
from schemas.table import Result, column

CHANGES = ("benefit_change", "assumption_change", "method_change")


class _OnEachBasis(Result):
    line: int = column("The order of the bases.", "count")
    stage: str = column(
        "`before` any change; then after each in turn: `benefit_change`, `assumption_change` and "
        "`method_change`. The last is the valuation itself.",
        key=True,
        isin=("before", *CHANGES),
    )
    accrued_liability: float = column("The accrued liability.", "dollars", optional=True)
    actuarial_assets: float = column("The actuarial value of assets.", "dollars", optional=True)
    unfunded_liability: float = column("The liability less the assets.", "dollars", optional=True)
    funded_ratio: float = column("The assets over the liability.", "ratio", optional=True)
    employer_normal_cost: float = column(
        "The normal cost less member contributions. Null under `[funding]`.", "dollars", optional=True
    )
    adc_rate: float = column("The ADC, under this year's amortization policy.", "rate", optional=True)
    adc_amount: float = column(
        "That rate in dollars, on this valuation's payroll for the contribution year.",
        "dollars",
        optional=True,
    )


class ResultsOfChanges(_OnEachBasis, table="results_of_changes"):
    """Each rate group's results on this year's data, before and after each change that `gain_loss` prices.

    In the first year, they are those of `first_gain_loss`, if it is by rate group.

    A year with no such change has no rows. A figure is null where a later change's effect on it is unknown.
    """

    rate_group: str = fields.rate_group()


class PlanResultsOfChanges(_OnEachBasis, table="plan_results_of_changes"):
    """`results_of_changes` for the whole plan. Its rate is weighted by the contribution year's payroll."""
