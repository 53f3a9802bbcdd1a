"""The valuations before `first_year`, as they were published, and the changes made since the last."""

import polars as pl

from schemas import fields
from schemas.inputs.uses import only_shown
from schemas.table import Input, RowRule, column

# Reports round these to as little as four digits.
ROUNDING = 0.001


class ValuationHistory(Input, table="valuation_history"):
    """The [valuations before `first_year`](../history.md), as published. They change no contribution."""

    year: int = fields.year()
    rate_group: str = column("The rate group. Blank is the whole plan.", key=True, optional=True)
    source: str = column("Who published it, and where.")
    accrued_liability: float = column("The actuarial accrued liability.", "dollars", optional=True, ge=0)
    actuarial_value: float = column("The actuarial value of assets.", "dollars", optional=True, ge=0)
    market_value: float = column("The market value of assets.", "dollars", optional=True, ge=0)
    unfunded_liability: float = column(
        "The first less the second. It checks them, or takes the place of the accrued liability.",
        "dollars",
        optional=True,
    )
    payroll: float = column("The covered payroll.", "dollars", optional=True, ge=0)
    normal_cost: float = column(
        "The coming year's normal cost, with the members' part and without expenses.",
        "dollars",
        optional=True,
        ge=0,
    )
    normal_cost_at: str = column(
        "Its date in the year. Blank is that of the first valuation's.",
        optional=True,
        isin=("start", "middle"),
    )
    member_contributions: float = column(
        "The member contributions expected in the coming year.", "dollars", optional=True, ge=0
    )
    assumed_expenses: float = column(
        "The administrative expenses that were added to the normal cost.", "dollars", optional=True, ge=0
    )
    contribution_year: int = column(
        "The plan year for which it set the contribution. Blank follows the policy's lag and delay.",
        "year",
        optional=True,
    )
    contribution_amount: float = column(
        "The employer contribution that it set, without the members'.", "dollars", optional=True, ge=0
    )
    contribution_rate: float = column("The same, as a share of pay.", "rate", optional=True, ge=0)
    adc_rate: float = column(
        "The actuarially determined rate, if another rate was billed.", "rate", optional=True, ge=0
    )
    assumed_return: float = column(
        "The rate at which it was valued, which is the one assumed for the year after it.",
        "rate",
        optional=True,
        gt=-1,
    )
    market_return: float = column("The year's return on market value.", "rate", optional=True, gt=-1)
    smoothed_return: float = column("The year's return on actuarial value.", "rate", optional=True, gt=-1)
    gain: float = column(
        "The year's gain, before changes of benefits, assumptions and methods; negative for a loss.",
        "dollars",
        optional=True,
    )
    active_members: int = column("The number of active members.", "count", optional=True, ge=0)
    inactive_members: int = column(
        "The number of retirees, survivors and deferred members.", "count", optional=True, ge=0
    )
    member_balances: float = column(
        "For the solvency test: active members' contributions with interest.", "dollars", optional=True, ge=0
    )
    inactive_liability: float = column(
        "For the solvency test: the accrued liability of retirees, survivors and deferred members.",
        "dollars",
        optional=True,
        ge=0,
    )

    @classmethod
    def for_year(cls, frame: pl.DataFrame, year: int, first_year: int) -> pl.DataFrame:
        """Every year has them, so that history entered after an adoption reaches the later reports."""
        return frame

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        col = pl.col
        liability, assets, unfunded = map(col, ("accrued_liability", "actuarial_value", "unfunded_liability"))
        balances, inactive = col("member_balances"), col("inactive_liability")
        apart = (liability - assets - unfunded).abs() > ROUNDING * pl.max_horizontal(liability, assets)
        wait = col("contribution_year") - col("year")
        return [
            RowRule(pl.all_horizontal(col(FIGURES).is_null()), "year", "history/no-figures"),
            RowRule(apart, "unfunded_liability", "history/unfunded-differs"),
            RowRule(assets + unfunded < 0, "unfunded_liability", "history/surplus-too-large"),
            RowRule(~wait.is_between(0, 5), "contribution_year", "history/contribution-year"),
            RowRule(
                balances.is_null() & inactive.is_not_null(), "member_balances", "solvency/one-part-given"
            ),
            RowRule(
                inactive.is_null() & balances.is_not_null(), "inactive_liability", "solvency/one-part-given"
            ),
            RowRule(
                inactive > pl.coalesce(liability, assets + unfunded) + 1,
                "inactive_liability",
                "solvency/part-too-large",
            ),
        ]


class OpeningChanges(Input, table="opening_changes"):
    """What changes since the last published valuation added to a census's first accrued liability.

    They only explain the first year's gain and loss. An actuary's totals have them in `liabilities`.
    """

    rate_group: str = fields.rate_group()
    account: str = fields.account(default=fields.BASE_ACCOUNT)
    benefit_change: float = column(
        "Changes of benefits, early retirement incentives included.", "dollars", optional=True
    )
    assumption_change: float = column(
        "Changes of assumptions, the assumed return included.", "dollars", optional=True
    )
    method_change: float = column("A change of cost method.", "dollars", optional=True)


_COLUMNS = ValuationHistory.spec().columns
ADDITIVE = [name for name, one in _COLUMNS.items() if one.unit in ("dollars", "count")]
FIGURES = [*ADDITIVE, *(name for name, one in _COLUMNS.items() if one.unit == "rate")]

only_shown(
    ValuationHistory,
    *("source", "contribution_year", "contribution_amount", "market_return", "smoothed_return", "gain"),
    *("assumed_return", "active_members", "inactive_members", "member_balances", "inactive_liability"),
)
