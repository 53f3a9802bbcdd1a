"""A version's figures for the whole plan."""

import polars as pl

from schemas.inputs.assets import Returns
from schemas.inputs.peers import Peers
from schemas.policy.rates import OWN_RULE
from schemas.results.assets import Assets
from schemas.results.contributions import AccountContributions, ContributionRates, EmployerRates
from schemas.results.funding import FundedStatus, SystemReserve
from schemas.results.history import FirstGainLoss, FirstRateChanges, PublishedValuations
from schemas.results.layers import GainLoss, RateChanges
from schemas.results.rates import ComparedRules, RateBacktest, RateDecisions, RatePrices
from schemas.results.summary import (
    BacktestImpacts,
    GroupFunding,
    PeerStatistics,
    PlanContributions,
    PlanFunding,
    PlanGainLoss,
    PlanRateChanges,
    PlanReturns,
    TrailingReturns,
)
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share, total, weighted

col = pl.col
RATE_PARTS = ("normal_cost_rate", "amortization_rate", "other_rate", "adc_rate", "contribution_rate")
# Half of the last digit of a printed rate.
_NO_RATE = 5e-5
PERIODS = (1, 3, 5, 10, 15, 20, 30)
EXPECTED = (
    "opening",
    "interest",
    "amortization",
    "spread_cost",
    "delay",
    "pay_as_you_go",
    "paid_beyond_cost",
    "closing",
)
"""The lines of `plan_gain_loss` that are neither a gain nor a loss."""


def newest(returns: pl.DataFrame) -> pl.DataFrame:
    """Each fund's latest row. One with no date is final."""
    return returns.sort("as_of", nulls_last=True).unique("fund", keep="last")


@derives(PlanReturns)
def _returns(run: StoredRun) -> pl.DataFrame:
    flow = col("contributions") - col("benefits") - col("expenses") + col("other_changes")
    invested = flow / 2 + col("timing_adjustment")
    # Expenses that come off the smoothed return are no part of its flow.
    charged = pl.when("net_of_expenses").then(col("expenses") / 2).otherwise(0.0)
    if Assets in run:
        rows = run[Assets].select(
            weighted("market_return", col("market_value_start") + invested),
            weighted("smoothed_return", col("actuarial_value_start") + invested + charged),
            col("market_value", "actuarial_value", "deferred_gain").sum(),
        )
    else:
        rows = run[Returns].sort("as_of", nulls_last=True).tail(1).select("market_return", "smoothed_return")
    return rows.with_columns(
        assumed_return=pl.lit(run[RateDecisions]["rate_before"].first(), pl.Float64),
        system_reserve=pl.lit(run[SystemReserve]["closing_reserve"].sum() if SystemReserve in run else None),
    )


def compounded(n: int) -> pl.Expr:
    """(the product of 1 + each return)^(1/n) − 1 over n years' rows, if every one of them is known."""
    each = col("market_return", "smoothed_return", "assumed_return")
    return pl.when(each.count() == n).then((each + 1).product() ** (1 / n) - 1)


@derives(TrailingReturns)
def _trailing_returns(run: StoredRun) -> pl.DataFrame:
    years = run.history(PlanReturns)
    periods = [period for period in PERIODS if period <= years.height]
    return pl.concat(years.tail(n).select(compounded(n), years=n) for n in periods or [1])


@derives(BacktestImpacts, needs=RatePrices)
def _backtest_impacts(run: StoredRun) -> pl.DataFrame:
    """The price of a step × the steps cut, plus the price of a point of gain × the points gained."""
    prices = dict(run[RatePrices].select("case", "adc_rate").drop_nulls().rows())
    rule = run.policy.return_rule if len(prices) == 3 and run.has_policy else None
    if not rule or rule.measure != "smoothed":
        return BacktestImpacts.no_rows()
    today, cut, both = (prices[case] for case in ("today", "with_cut", "with_cut_and_gain"))
    before = col("rule_rate_before")
    impact = (cut - today) * (before - col("rule_rate")) / rule.step
    impact += (both - cut) * (col("actual_return") - before) / 0.01
    own = run.history(RateBacktest).with_columns(rule=pl.lit(OWN_RULE))
    years = pl.concat([own, run.history(ComparedRules)], how="diagonal")
    return years.select("rule", backtest_year="year", impact=impact).drop_nulls()


@derives(PeerStatistics, needs=Peers)
def _peer_statistics(run: StoredRun) -> pl.DataFrame:
    rates, quantiles = (
        run[Peers].filter(col("year") == col("year").max())["assumed_return"],
        ("lowest", "p25", "median", "p75", "highest"),
    )
    figures = {name: rates.quantile(at / 4, "linear") for at, name in enumerate(quantiles)}
    rows = [*figures.items(), ("mean", rates.mean())]
    return pl.DataFrame(rows, PeerStatistics.spec().dtypes, orient="row").drop_nulls()


def funding(status: pl.DataFrame, by: str | pl.Expr) -> pl.DataFrame:
    """Rows of `funded_status`, added up."""
    amounts = ("accrued_liability", "actuarial_assets", "market_assets", "unfunded_liability")
    sums = status.group_by(by, maintain_order=True).agg(map(total, amounts))
    return sums.with_columns(
        funded_ratio=share("actuarial_assets", "accrued_liability"),
        market_ratio=share("market_assets", "accrued_liability"),
    )


@derives(GroupFunding, needs=FundedStatus)
def _group_funding(run: StoredRun) -> pl.DataFrame:
    return funding(run[FundedStatus], "rate_group").sort("rate_group")


@derives(PlanFunding, needs=FundedStatus)
def _funding(run: StoredRun) -> pl.DataFrame:
    lines = run[PlanGainLoss]
    loss = lines.filter(~col("source").is_in(EXPECTED))["amount"].sum()
    is_known = lines.height and not lines["has_unknown_payment"].any()
    return funding(run[FundedStatus].with_columns(plan=0), "plan").with_columns(
        net_loss=pl.lit(loss if is_known else None)
    )


@derives(PlanContributions, needs=ContributionRates)
def _contributions(run: StoredRun) -> pl.DataFrame:
    rated = col("contribution_rate").is_not_null()
    by_rate = pl.when(col("addition_rate") != 0).then(col("addition_rate") * col("contribution_payroll"))
    added = run[EmployerRates].select(by_rate.otherwise(0.0) + col("addition_amount")).to_series()
    return run[ContributionRates].select(
        *(weighted(name, col("contribution_payroll") * rated) for name in RATE_PARTS),
        col("contribution_amount", "adc_amount", "contribution_payroll").sum(),
        col("contribution_year").max(),
        first_contribution_year=col("contribution_year").min(),
        groups_with_a_rate=rated.sum(),
        billed_in_dollars=col("contribution_amount").filter(~rated).sum(),
        p25_rate=col("contribution_rate").quantile(0.25, "linear"),
        p75_rate=col("contribution_rate").quantile(0.75, "linear"),
        agreed_additions=pl.lit(None if added.has_nulls() else added.sum()),
    )


@derives(PlanGainLoss)
def _gain_loss(run: StoredRun) -> pl.DataFrame:
    """A pay-as-you-go fund's notional payments, and its shortfall from them, add up to what it was paid
    beyond its normal cost. If that is unknown, it is not attributed.
    """
    if GainLoss not in run:
        return _added_up(run[FirstGainLoss].with_columns(has_unknown_payment=False))
    source, minimums = col("source"), run.last(AccountContributions).drop_nulls("solvency_minimum")
    notional = col("rate_group").is_in(minimums["rate_group"].implode())
    notional &= source.is_in(["amortization", "contributions"])
    known = col("amount").filter(source == "contributions").count().over("rate_group", "account") > 0
    instead = pl.when(known).then(pl.lit("pay_as_you_go")).otherwise(pl.lit("remainder"))
    lines = run[GainLoss].with_columns(
        source=pl.when(notional).then(instead).otherwise(source),
        has_unknown_payment=notional & ~known,
        line=pl.when(notional & ~known).then(pl.max("line") - 1).otherwise("line"),
    )
    return _added_up(lines)


def _added_up(lines: pl.DataFrame) -> pl.DataFrame:
    sums = lines.drop_nulls("amount").group_by("source")
    return _numbered(sums.agg(pl.sum("amount"), pl.min("line"), col("has_unknown_payment").any()))


def staying_at_floor(run: StoredRun) -> set[str]:
    """The rate groups that pay other costs alone in both years, their layers' credit being so large."""
    floored = col("normal_cost_rate") + col("amortization_rate") < 0
    floored &= (col("contribution_rate") - col("other_rate")).abs() < _NO_RATE
    now, last = (
        rates.filter(floored)["rate_group"] for rates in (run[ContributionRates], run.last(ContributionRates))
    )
    return set(now) & set(last)


@derives(PlanRateChanges)
def _rate_changes(run: StoredRun) -> pl.DataFrame:
    """The lines of a rate that stays at its floor cancel out. A merger moves costs among the plan's own
    employers, so it is left to their changing `mix`.
    """
    if RateChanges in run:
        changes, last = run[RateChanges], run.last(PlanContributions)
    elif FirstRateChanges in run:
        changes, last = run[FirstRateChanges], run[PublishedValuations].filter(valuation_year=run.year - 1)
        # The rate groups that are not explained must not pass for a changing mix.
        if changes["rate_group"].n_unique() < run[ContributionRates]["contribution_rate"].count():
            return PlanRateChanges.no_rows()
    else:
        return PlanRateChanges.no_rows()
    old, new = (rates["contribution_rate"].first() for rates in (last, run[PlanContributions]))
    rated, source = run[ContributionRates].drop_nulls("contribution_rate"), col("source")
    weights = rated.select("rate_group", weight=col("contribution_payroll") / pl.sum("contribution_payroll"))
    unfelt = col("rate_group").is_in(sorted(staying_at_floor(run))) & (source != "other_costs")
    lines = changes.drop_nulls("rate").join(weights, on="rate_group")
    lines = lines.filter(~unfelt, ~source.is_in(["opening", "closing", "merger"]))
    steps = lines.group_by("source").agg(pl.min("line"), rate=(col("rate") * col("weight")).sum())
    if not isinstance(old, float) or not isinstance(new, float) or steps.is_empty():
        return PlanRateChanges.no_rows()
    mix = new - old - float(steps["rate"].sum())
    ends = [("opening", 0, old), *[("mix", 98, mix)] * (abs(mix) > 1e-9), ("closing", 99, new)]
    return _numbered(pl.concat([steps, pl.DataFrame(ends, steps.schema, orient="row")]))


def _numbered(lines: pl.DataFrame) -> pl.DataFrame:
    return lines.sort("line", "source").with_columns(line=pl.int_range(1, pl.len() + 1))
