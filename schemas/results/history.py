"""The valuations before `first_year`, the year that follows the last of them, and the whole history."""

from schemas import fields
from schemas.table import Result, column


class _Valuation(Result):
    valuation_year: int = column("The calendar year of the row's own valuation date.", "year", key=True)
    source: str = column("Who published its figures. Null where pensionflow computed them.", optional=True)
    accrued_liability: float = column("The accrued liability.", "dollars", optional=True)
    actuarial_value: float = column(
        "The actuarial value of the assets held for it.", "dollars", optional=True
    )
    market_value: float = column("Their market value.", "dollars", optional=True)
    unfunded_liability: float = column("The liability less the actuarial value.", "dollars", optional=True)
    funded_ratio: float = column("The actuarial value over the liability.", "ratio", optional=True)
    market_ratio: float = column("The market value over the liability.", "ratio", optional=True)
    payroll: float = column("The covered payroll.", "dollars", optional=True)
    normal_cost: float = column("The normal cost, with the members' part.", "dollars", optional=True)
    contribution_year: int = column("The plan year for which it set the contribution.", "year", optional=True)
    contribution_amount: float = column("The employer contribution that it set.", "dollars", optional=True)
    contribution_rate: float = column("The same, as a share of pay.", "rate", optional=True)
    adc_rate: float = column("The actuarially determined rate.", "rate", optional=True)
    assumed_return: float = column("The rate at which it was valued.", "rate", optional=True)
    market_return: float = column("The year's return on market value.", "rate", optional=True)
    smoothed_return: float = column("The year's return on actuarial value.", "rate", optional=True)
    gain: float = column(
        "The year's actuarial gain, before changes of benefits, assumptions, methods and actuary; "
        "negative for a loss. A computed one has what could not be attributed.",
        "dollars",
        optional=True,
    )
    active_members: int = column("The number of active members.", "count", optional=True)
    inactive_members: int = column(
        "The number of retirees, survivors and deferred members.", "count", optional=True
    )
    member_balances: float = column("Active members' contributions with interest.", "dollars", optional=True)
    inactive_liability: float = column("The inactive members' accrued liability.", "dollars", optional=True)


class _Published(_Valuation):
    normal_cost_at: str = column("The normal cost's date in the year, if it was stated.", optional=True)
    member_contributions: float = column("The member contributions expected.", "dollars", optional=True)
    assumed_expenses: float = column("The expenses added to the normal cost.", "dollars", optional=True)


class PublishedValuations(_Published, table="published_valuations"):
    """The whole plan's rows of `valuation_history`. A blank there is the rate groups' total, if known."""


class PublishedGroupValuations(_Published, table="published_group_valuations"):
    """The rate groups' rows of `valuation_history`. A plan's only rate group has the plan's."""

    rate_group: str = fields.rate_group()


class FundingHistory(_Valuation, table="funding_history"):
    """The whole plan at each valuation up to this one: first those that were published, then its own.

    Choose one `year` to get the history once.
    """

    is_published: bool = column("Whether the figures are those of `source`, and not computed here.", "flag")
    expected_return: float = column(
        "The return assumed during the year: the valuation before's `assumed_return`.", "rate", optional=True
    )
    unfunded_to_payroll: float = column("The unfunded liability over payroll.", "ratio", optional=True)
    employer_financed: float = column("As in `solvency_test`.", "dollars", optional=True)
    member_balances_covered: float = column("As in `solvency_test`.", "ratio", optional=True)
    inactive_covered: float = column("As in `solvency_test`.", "ratio", optional=True)
    employer_financed_covered: float = column("As in `solvency_test`.", "ratio", optional=True)


class HistoryReturns(Result, table="history_returns"):
    """`trailing_returns` over all of `funding_history`, with its published years."""

    years: int = column("The length of the period, which ends with this year.", "years", key=True)
    market_return: float = column("The return on market value.", "rate", optional=True)
    smoothed_return: float = column("The return on actuarial value.", "rate", optional=True)
    assumed_return: float = column("The return that was assumed.", "rate", optional=True)
    published_years: int = column("How many of the years have published returns.", "years")


class FirstGainLoss(Result, table="first_gain_loss"):
    """From the last published unfunded liability to that of `first_year`. A loss is positive.

    The lines before `closing` add up to it. No layer or contribution rests on them.
    """

    rate_group: str = column(
        "The rate group. Null is the whole plan, where only its figures were published.",
        key=True,
        optional=True,
    )
    line: int = column("The order of the lines.", "count")
    source: str = column(
        "As in `gain_loss`, with two more. `paid_beyond_cost` takes the place of `amortization` and "
        "`contributions` where the last valuation's schedule is not known. `actuary_change` is the accrued "
        "liability less the one that was published for the same date.",
        key=True,
    )
    amount: float = column(
        "Its effect on the unfunded liability; null where it cannot be determined.", "dollars", blank=True
    )


class FirstRateChanges(Result, table="first_rate_changes"):
    """From the last published contribution rate to that of `first_year`, as in `rate_changes`."""

    rate_group: str = fields.rate_group()
    line: int = column("The order of the lines.", "count")
    source: str = column("A source of `rate_changes`, or `actuary_change`.", key=True)
    rate: float = column(
        "Its effect, as a share of pay; null where it cannot be determined.", "rate", blank=True
    )
