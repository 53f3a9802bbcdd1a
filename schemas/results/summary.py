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
    system_reserve: float = column(
        "What they hold in `system_reserve`, if anything.", "dollars", optional=True
    )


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
    net_loss: float = column(
        "The year's losses less gains: the lines of `plan_gain_loss` that were not expected, if known.",
        "dollars",
        optional=True,
    )


class GroupFunding(Result, table="group_funding"):
    """`funded_status` for each rate group, over its accounts. A total is null if any account's is."""

    rate_group: str = column("The rate group.", key=True)
    accrued_liability: float = column("The accrued liability.", "dollars", optional=True)
    actuarial_assets: float = column("Its actuarial assets.", "dollars", optional=True)
    market_assets: float = column("Its assets at market value.", "dollars", optional=True)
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
    p25_rate: float = column("The billed rates' 25th percentile, unweighted.", "rate", optional=True)
    p75_rate: float = column("Their 75th percentile. Both are interpolated.", "rate", optional=True)
    agreed_additions: float = column(
        "What employers have agreed to pay on top. Null if a payroll that it needs is unknown.",
        "dollars",
        optional=True,
    )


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


class PlanStatuses(Result, table="plan_statuses"):
    """`liabilities_by_status` for the whole census."""

    status: str = column("The members' status.", key=True)
    members: int = column("The number of census records, each with its `count`, rounded.", "count")
    payroll: float = column("Their expected pay in the coming year.", "dollars")
    present_value_of_benefits: float = column("The value of all their future benefits.", "dollars")
    accrued_liability: float = column("Their accrued liability.", "dollars")
    normal_cost: float = column("Their normal cost, with the members' part.", "dollars")


class PlanCensus(Result, table="plan_census"):
    """The whole census's liabilities. It leaves out rate groups that are valued from an actuary's totals."""

    members: int = column("The number of census records, each with its `count`, rounded.", "count")
    payroll: float = column("The members' expected pay in the coming year.", "dollars")
    present_value_of_benefits: float = column("The value of all future benefits.", "dollars")
    accrued_liability: float = column("The accrued liability.", "dollars")
    normal_cost: float = column("The normal cost, with the members' part.", "dollars")
    total_normal_cost_rate: float = column("`normal_cost` over `payroll`.", "rate", optional=True)
    annuitant_share: float = column(
        "The share of the liability for pensions in payment.", "ratio", optional=True
    )
    change_one_point_lower: float = column(
        "What an assumed return one point lower adds to the liability, as in any `dividend_sensitivity`.",
        "dollars",
        optional=True,
    )


class PlanBenefits(Result, table="plan_benefits"):
    """`liabilities_by_benefit` for the whole census."""

    is_active: bool = column("True for active members, and false for all others.", "flag", key=True)
    benefit: str = column("The kind of benefit.", key=True)
    present_value_of_benefits: float = column("The value of all its future payments.", "dollars")
    accrued_liability: float = column("Its accrued liability.", "dollars")
    normal_cost: float = column("Its normal cost, with the members' part.", "dollars")
    total_normal_cost_rate: float = column("That over the payroll in `plan_census`.", "rate", optional=True)
    normal_cost_share: float = column("Its share of the whole normal cost.", "ratio", optional=True)


class PlanBenefitPayments(Result, table="plan_benefit_payments"):
    """`benefit_payments` for the whole census."""

    years_ahead: int = column("1 is the coming year.", "years", key=True)
    benefits: float = column("What today's members are expected to draw in that year.", "dollars")
    present_value: float = column("Its value at the valuation date.", "dollars")


class PlanLayers(Result, table="plan_layers"):
    """`layers` and `proposed_layers` for the whole plan, without any pay-as-you-go fund."""

    proposed: bool = column("False for `layers`, and true for `proposed_layers`.", "flag", key=True)
    established: int = column("The valuation that set the layers up.", "year", key=True)
    source: str = column("What they arose from.", key=True)
    kind: str = column("How they are paid off, as in `layers`.", key=True)
    groups: int = column("How many rate groups have such a layer.", "count")
    balance: float = column("Their balance at the valuation date.", "dollars")
    projected_balance: float = column("Their balance when payments begin.", "dollars")
    years_remaining: int = column("The longest of their periods.", "years")
    payment: float = column("The payments that are set on them.", "dollars")
    original_balance: float = column(
        "Their balance when set up. Null if any one's is unknown.", "dollars", optional=True
    )
    original_years: int = column("The longest of their first periods. Null likewise.", "years", optional=True)


class PlanLayerPayoff(Result, table="plan_layer_payoff"):
    """`layer_payoff` for the whole plan, without any pay-as-you-go fund.

    Where a layer rolls, it stops at the last year that every rate group is followed to.
    """

    future_year: int = column("The year of payment.", "year", key=True)
    balance: float = column("The balance at its start.", "dollars")
    payment: float = column("The year's payments.", "dollars")
    closing_balance: float = column("The balance at its end.", "dollars")


class AnnuityHistory(Result, table="annuity_history"):
    """The fund's figures in each year of `dividend_history`. One that was not given is null."""

    fund: str = column("The fund.", key=True)
    adjustment_year: int = column("The valuation that set the adjustment.", "year", key=True)
    annuitants: int = column("The number that was stated, or else the census's.", "count", optional=True)
    annuities: float = column("A year's annuities, before the adjustment.", "dollars", optional=True)
    fund_balance: float = column("The annuitants' assets.", "dollars", optional=True)
    reserve: float = column("The value of the annuities.", "dollars", optional=True)
    ratio: float = column("The balance over the reserve.", "ratio", optional=True)
    dividend_liability_before: float = column(
        "The value of past increases, before the adjustment.", "dollars", optional=True
    )
    dividend_liability_change: float = column("What the adjustment added to it.", "dollars", optional=True)
    dividend_liability: float = column("The same value after the adjustment.", "dollars", optional=True)


class RateCostChanges(Result, table="rate_cost_changes"):
    """What each assumed return in `rate_costs` adds to the figures at the rate before."""

    proposal: str = column("As in `rate_costs`.", key=True)
    liability_change: float = column("The change in the accrued liability.", "dollars")
    adc_change: float = column("The change in the ADC, with the year's asset gain on both sides.", "dollars")
    adc_change_with_gain: float = column(
        "The change in the ADC from the rate and the gain together.", "dollars"
    )


class VoteRanges(Result, table="vote_ranges"):
    """Where the Board's conditional decision on the assumed return stands. With none, there is no row."""

    lowest_value: float = column("The lowest market value at which it stands.", "dollars")
    highest_value: float = column("The highest.", "dollars")
    lowest_return: float = column(
        "The year's market return that ends at the lowest. Only an estimate has one.", "rate", optional=True
    )
    highest_return: float = column("The return that ends at the highest.", "rate", optional=True)
