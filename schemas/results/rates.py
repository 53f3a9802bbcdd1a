"""The target return, the decision on the assumed return, and what follows from it."""

from datetime import date, datetime
from typing import Any

from schemas.table import Event, Result, column


def _horizon() -> Any:
    return column("The years that the forecasts cover.", "years", key=True)


class TargetReturns(Result, table="target_returns"):
    """The portfolio's expected return at each horizon: the mean over the survey's firms."""

    horizon: int = _horizon()
    arithmetic_return: float = column("The mean yearly return.", "rate", optional=True)
    volatility: float = column("The standard deviation of the yearly return.", "rate", optional=True)
    geometric_return: float = column("The compound return.", "rate", optional=True)
    real_arithmetic_return: float = column("The mean less the plan's inflation.", "rate", optional=True)
    real_geometric_return: float = column("The compound return less that inflation.", "rate", optional=True)
    firms: int = column("The number of firms.", "count")


class FirmReturns(Result, table="firm_returns"):
    """The portfolio's expected return on each firm's forecast, at the plan's inflation."""

    firm: str = column("Who made the forecast.", key=True)
    horizon: int = _horizon()
    inflation: float = column("The firm's own inflation, which the plan's replaced.", "rate", optional=True)
    arithmetic_return: float = column("The mean yearly return.", "rate", optional=True)
    volatility: float = column("The standard deviation of the yearly return.", "rate", optional=True)
    geometric_return: float = column("The compound return.", "rate", optional=True)


class BuildingBlocks(Result, table="building_blocks"):
    """Each asset class's part in the portfolio's mean return, over the firms that forecast by class."""

    horizon: int = _horizon()
    asset_class: str = column("The class.", key=True)
    weight: float = column("Its share of the portfolio.", "rate")
    nominal_return: float = column("Its mean yearly return, at the plan's inflation.", "rate")
    real_return: float = column("That return less the plan's inflation.", "rate", optional=True)
    weighted_return: float = column("Weight × nominal return. These add up to the portfolio's.", "rate")


class ReturnPercentiles(Result, table="return_percentiles"):
    """The compound return that the portfolio reaches with each level of confidence."""

    horizon: int = _horizon()
    confidence: float = column("The probability of earning at least this return.", "rate", key=True)
    percentile: float = column("1 − confidence: the probability of earning less.", "rate")
    nominal_return: float = column("The compound return over the horizon.", "rate")
    real_return: float = column("That return less the plan's inflation.", "rate", optional=True)
    is_minimum: bool = column("Whether this is the Board's minimum confidence.", "flag")
    origin: str = column("`lognormal` from the survey, or `simulated`.", isin=("lognormal", "simulated"))


class ReturnChances(Result, table="return_chances"):
    """The probability that the portfolio's compound return meets each of the year's rates."""

    horizon: int = _horizon()
    rate_name: str = column(
        "`rate_before`, `recommended_rate`, `rate_after` or `long_term_return`.", key=True
    )
    rate: float = column("The rate.", "rate")
    chance: float = column("The probability; null beyond the ends of a simulated table.", "rate", blank=True)
    meets_minimum: bool = column("Whether it reaches the Board's minimum confidence.", "flag", optional=True)


class RateDecisions(Result, table="rate_decisions"):
    """What the rule recommends for the assumed return, and what was decided."""

    target_return: float = column("The mean of the survey's compound returns.", "rate", optional=True)
    actual_return: float = column("The year's return, as the rule measures it.", "rate", optional=True)
    rate_before: float = column("The assumed return in force during the year.", "rate")
    recommended_rate: float = column("What the rule recommends.", "rate", optional=True)
    rate_after: float = column("The assumed return for this valuation and the next year.", "rate")
    break_even_return: float = column(
        "The market return at which the actual return is `margin` above the assumed.", "rate", optional=True
    )
    decision: str = column(
        "`none`, `automatic` (by the rule), `adopted` (by the Board) or `lapsed`.",
        isin=("none", "automatic", "adopted", "lapsed"),
    )
    free_cut_return: float = column(
        "The market return at which the year's asset gain just pays for the cut: the recommended one, else "
        "the one adopted. Below it, employers pay more.",
        "rate",
        optional=True,
    )
    free_cut_smoothed_return: float = column("The smoothed return at that point.", "rate", optional=True)
    dedicated_gain: float = column(
        "The gain that is recognized at once to pay for a cut.", "dollars", optional=True
    )
    board_rate: float = column("The rate that the Board voted for, lapsed or not.", "rate", optional=True)
    decided_on: date = column("The date of that vote.", "date", optional=True)
    tolerance: float = column("The move in market value that the vote allows.", "rate", optional=True)
    market_change: float = column(
        "For a conditional decision: the move in market value since the Board saw it.", "ratio", optional=True
    )


class RateTests(Result, table="rate_tests"):
    """Each test that the rule made: its two figures and its answer."""

    line: int = column("The order of the tests.", "count", key=True)
    direction: str = column("The change that the test is for.", isin=("cut", "raise"))
    question: str = column("The test, in plain words.")
    figure: float = column("The figure that is tested.", "number")
    comparison: str = column("`>`, `>=` or `<`.", isin=(">", ">=", "<"))
    threshold: float = column("What it is compared with.", "number")
    unit: str = column("Whether the two are a `rate` or `dollars`.", isin=("rate", "dollars"))
    passed: bool = column("The answer.", "flag")


class RuleFigures(Result, table="rule_figures"):
    """What `dedicated_gains` and `regular_interest` know of the plan before the rate is decided."""

    accrued_liability: float = column(
        "The plan's liability at the rate before: last year's rolled forward, or the first year's own.",
        "dollars",
        optional=True,
    )
    liability_sensitivity: float = column(
        "The share by which it rises when the rate falls by one point.", "rate", optional=True
    )
    retiree_share: float = column(
        "The share of the liability for pensions in payment.", "rate", optional=True
    )
    annuity_rate: float = column("The annuity rate, averaged over `annuity_years`.", "rate", optional=True)
    expense_share: float = column("Administrative expenses over market value.", "rate", optional=True)


class RateBacktest(Result, table="rate_backtest"):
    """The rate had the rule been followed in every year since it began, beside the one adopted."""

    actual_return: float = column("The year's return, as it was recorded.", "rate", optional=True)
    target_return: float = column("The year's target.", "rate", optional=True)
    rule_rate_before: float = column("The rule's own rate during the year.", "rate")
    rule_rate: float = column("The rate that the rule would have given.", "rate")
    adopted_rate: float = column("The rate that the valuation used.", "rate")
    difference: float = column("The rule's rate less the adopted one.", "rate")


class ComparedRules(RateBacktest, table="compared_rules"):
    """The same for each rule of `[return_rule.compare]`."""

    rule: str = column("Its name.", key=True)


class BacktestTests(RateTests, table="backtest_tests"):
    """The tests of each backtest, which are made against that rule's own rate."""

    rule: str = column("`own`, or a name in `[return_rule.compare]`.", key=True)


class RatePrices(Result, table="rate_prices"):
    """What one step of a two- or three-test rule costs the whole plan, and what a point of gain saves."""

    case: str = column(
        "`today`: the rate before, with assets as if they had earned it. `with_cut`: one step lower. "
        "`with_cut_and_gain`: also with a smoothed return that is one point higher.",
        key=True,
        isin=("today", "with_cut", "with_cut_and_gain"),
    )
    assumed_return: float = column("The discount rate.", "rate")
    accrued_liability: float = column("The accrued liability at that rate.", "dollars")
    actuarial_assets: float = column("The actuarial value of assets.", "dollars")
    normal_cost_rate: float = column("As in `rate_costs`.", "rate", optional=True)
    amortization_rate: float = column("As in `rate_costs`.", "rate", optional=True)
    other_rate: float = column("As in `rate_costs`.", "rate", optional=True)
    adc_rate: float = column("The actuarially determined total, as a share of pay.", "rate", optional=True)
    adc_amount: float = column("The actuarially determined contribution.", "dollars")


class RateCosts(Result, table="rate_costs"):
    """The whole plan's contribution at each assumed return, without and with the year's asset gain."""

    proposal: str = column(
        "`before`, `recommended` where that is another rate, and `adopted` where that is a third.",
        key=True,
        isin=("before", "recommended", "adopted"),
    )
    with_gain: bool = column(
        "False puts actuarial assets where they would be had they earned the rate before.", "flag", key=True
    )
    assumed_return: float = column("The discount rate.", "rate")
    accrued_liability: float = column("The accrued liability at that rate.", "dollars")
    actuarial_assets: float = column("The actuarial value of assets.", "dollars")
    normal_cost_rate: float = column("The employers' normal cost, as a share of pay.", "rate", optional=True)
    amortization_rate: float = column(
        "The layers' payments, as a share of pay. A credit counts only as far as it lowers the ADC.",
        "rate",
        optional=True,
    )
    other_rate: float = column("The other costs, as a share of pay.", "rate", optional=True)
    adc_rate: float = column("The actuarially determined total, as a share of pay.", "rate", optional=True)
    contribution_rate: float = column("The rate that would be billed.", "rate", optional=True)
    adc_amount: float = column("The actuarially determined contribution.", "dollars")
    adc_rate_change: float = column("`adc_rate` less that of `before` with no gain.", "rate", optional=True)
    origin: str = column(
        "How liabilities were moved to the rate: `census`, or `sensitivities`.",
        isin=("census", "sensitivities"),
    )
    dividends_follow: bool = column(
        "Whether the liability counts on the dividends that the row's assumed return would pay.",
        "flag",
        optional=True,
    )


class FollowingRates(Result, table="following_rates"):
    """The rates that follow the assumed return, each on its own cycle."""

    name: str = column("Its `[following_rates.NAME]`.", key=True)
    previous_rate: float = column("Its rate during the year.", "rate")
    rate: float = column("Its rate for the next year.", "rate")
    indicated_rate: float = column("The assumed return plus its spread: where an update takes it.", "rate")
    updated: bool = column("Whether this valuation is one of its updates.", "flag")
    next_update: int = column("The next valuation that is.", "year")


class DecemberChecks(Event, table="december_checks"):
    """Each December check. `run_id` is the version that the newest market value was compared with."""

    checked_at: datetime = column("When the check was made, in UTC.", "time")
    market_change: float = column("The move in market value since that version.", "ratio", blank=True)
    rerun: bool = column("Whether the year was valued again.", "flag")
    reason: str = column("Why, or why not, in plain words.")
    tolerance: float = column("The move that calls for a re-run.", "rate")
    as_of: date = column("The date of the newest market value; null if it is final.", "date", optional=True)
    market_value_used: float = column("The market value that the version used.", "dollars", optional=True)
    market_value: float = column("The newest market value.", "dollars", optional=True)
    new_run_id: str = column("The version that the re-run recorded.", optional=True)
    outcome: str = column(
        "`quiet`, `rerun`, or `lapsed` if the re-run ended the Board's decision. Null from release 0.1.",
        optional=True,
    )
