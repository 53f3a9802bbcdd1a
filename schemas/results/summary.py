"""The first questions' answers. No stage computes these: the warehouse draws them from the record."""

from datetime import date, datetime

from schemas.table import Result, column


class Summary(Result, table="summary"):
    """One row for each plan and year: the whole plan's main figures."""

    version: int = column("1, 2, ... within the plan and year.", "count")
    basis: str = column("`estimate` or `final`.", isin=("estimate", "final"))
    as_of: date = column("The date of the market value: the valuation date, unless it is estimated.", "date")
    adopted: bool = column("Whether this is the version that the Board adopted last.", "flag")
    stale: bool = column("Whether an earlier year has changed since. See `runs`.", "flag")
    market_value: float = column("The market value of all funds.", "dollars", optional=True)
    actuarial_value: float = column("Their actuarial value.", "dollars", optional=True)
    accrued_liability: float = column("The accrued liability of all rate groups.", "dollars", optional=True)
    funded_ratio: float = column(
        "The rate groups' actuarial assets over it. A system's reserve does not count.",
        "ratio",
        optional=True,
    )
    assumed_return: float = column("The rate after the year's decision.", "rate", optional=True)
    contribution_rate: float = column(
        "The billed rates' average, weighted by payroll.", "rate", optional=True
    )


class CurrentPeriods(Result, table="current_periods"):
    """When each version was its year's current one. An adoption can make an older one current again."""

    current_from: datetime = column("When it was recorded, or its adoption was, in UTC.", "time", key=True)
    current_until: datetime = column("When another took its place. Null if none has.", "time", optional=True)


class PlanReturns(Result, table="plan_returns"):
    """The year's returns for all funds together. Each fund's is weighted by what it had invested."""

    market_return: float = column("The return on market value.", "rate", optional=True)
    smoothed_return: float = column("The return on actuarial value.", "rate", optional=True)
    assumed_return: float = column("The return that was assumed for the year.", "rate", optional=True)
    market_value: float = column("The market value of all funds.", "dollars", optional=True)
    actuarial_value: float = column("Their actuarial value.", "dollars", optional=True)
    deferred_gain: float = column("Their gains less losses not yet recognized.", "dollars", optional=True)


class TrailingReturns(Result, table="trailing_returns"):
    """Compound yearly averages of `plan_returns`. One is null unless every year's return is known."""

    years: int = column("The length of the period, which ends with this year.", "years", key=True)
    market_return: float = column("The return on market value.", "rate", optional=True)
    smoothed_return: float = column("The return on actuarial value.", "rate", optional=True)
    assumed_return: float = column("The return that was assumed.", "rate", optional=True)


class BacktestImpacts(Result, table="backtest_impacts"):
    """Each year of a backtest, priced at this valuation's `rate_prices`."""

    rule: str = column("`own`, or a name in `[return_rule.compare]`.", key=True)
    backtest_year: int = column("The year that is priced.", "year", key=True)
    impact: float = column("What its change of rate and its smoothed gain add to the employer rate.", "rate")


class PeerStatistics(Result, table="peer_statistics"):
    """The spread of the assumed returns in the input `peers`. Percentiles are interpolated."""

    statistic: str = column("`lowest`, `p25`, `median`, `p75`, `highest` or `mean`.", key=True)
    assumed_return: float = column("That statistic of the other systems' rates.", "rate")


class PlanFunding(Result, table="plan_funding"):
    """`funded_status` for the whole plan. A total is null if any rate group's figure is unknown."""

    accrued_liability: float = column("The accrued liability.", "dollars", optional=True)
    actuarial_assets: float = column("The rate groups' actuarial assets.", "dollars", optional=True)
    market_assets: float = column("Their assets at market value.", "dollars", optional=True)
    unfunded_liability: float = column("The liability less actuarial assets.", "dollars", optional=True)
    funded_ratio: float = column("Actuarial assets over the liability.", "ratio", optional=True)
    market_ratio: float = column("Market assets over the liability.", "ratio", optional=True)


class PlanContributions(Result, table="plan_contributions"):
    """`contribution_rates` for the whole plan.

    Rates are weighted by payroll, over the rate groups that are billed a rate. Dollars cover all groups.
    """

    normal_cost_rate: float = column("The employers' normal cost.", "rate", optional=True)
    amortization_rate: float = column("The payments on the layers.", "rate", optional=True)
    other_rate: float = column("Other costs.", "rate", optional=True)
    adc_rate: float = column("The actuarially determined contribution.", "rate", optional=True)
    contribution_rate: float = column("The rate that is billed.", "rate", optional=True)
    contribution_amount: float = column("The amount that is billed.", "dollars", optional=True)
    adc_amount: float = column("The actuarially determined contribution.", "dollars", optional=True)
    contribution_payroll: float = column("The payroll of the contribution year.", "dollars", optional=True)
    contribution_year: int = column("The last of the rate groups' contribution years.", "year")
    first_contribution_year: int = column("The first of them. Classes may differ in their lag.", "year")
    groups_with_a_rate: int = column("How many rate groups are billed a rate.", "count")
    billed_in_dollars: float = column("What the other rate groups are billed.", "dollars")


class PlanGainLoss(Result, table="plan_gain_loss"):
    """`gain_loss` for the whole plan. A pay-as-you-go fund has its real payments, not notional ones."""

    line: int = column("The order of the lines.", "count", key=True)
    source: str = column("A source of `gain_loss`, or `pay_as_you_go`: what was paid beyond the normal cost.")
    amount: float = column("What it added to the unfunded liability.", "dollars")
    has_unknown_payment: bool = column(
        "Whether the line includes a pay-as-you-go fund's payment that the inputs do not give.", "flag"
    )


class PlanRateChanges(Result, table="plan_rate_changes"):
    """`rate_changes` for the plan's average rate, weighted by this year's payrolls."""

    line: int = column("The order of the lines.", "count", key=True)
    source: str = column("A source of `rate_changes`, or `mix`: the shift in payroll among the rate groups.")
    rate: float = column("What it added to the average rate, or the rate at either end.", "rate")
