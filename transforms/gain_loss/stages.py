"""The stages that explain the year's changes."""

import polars as pl

from schemas.inputs.assets import Returns
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Mergers
from schemas.inputs.history import OpeningChanges, ValuationHistory
from schemas.inputs.layers import Elections, OpeningLayers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.published import PublishedFigures
from schemas.results.assets import Assets
from schemas.results.contributions import ContributionBuildup, ContributionRates
from schemas.results.cost_method import NormalCostBuildup
from schemas.results.estimates import RetireeEstimates
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups
from schemas.results.gain_sources import DemographicPrices
from schemas.results.history import (
    FirstGainLoss,
    FirstRateChanges,
    PublishedGroupValuations,
    PublishedValuations,
)
from schemas.results.layers import GainLoss, Layers, RateChanges
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from schemas.results.rates import RateDecisions
from schemas.results.working import DecidedRate
from schemas.table import Result
from transforms.amortization import stage as amortization
from transforms.assets.stage import SMOOTHED_FROM, SMOOTHED_FROM_EARLIER
from transforms.contributions.adc import COSTS_FROM
from transforms.decimals import share
from transforms.funding.opening import OPENED_FROM
from transforms.gain_loss import first_rate, first_year, rate_changes
from transforms.gain_loss import unfunded as gain_loss
from transforms.gain_loss.changes import CHANGES
from transforms.gain_loss.payments import GROSS, on_old_assumptions
from transforms.keys import ACCOUNT, attach, keyed, totals
from transforms.repricing.accounts import REVALUED_FROM
from transforms.stage import Stage
from transforms.step import Step

_DUST = 1e-10
"""A change in a rate that is smaller than this is floating point's."""


def _gain_and_loss(step: Step) -> None:
    if not step.prior or FundedStatus not in step.results or FundedStatus not in step.prior.results:
        return
    accounts = gain_loss.by_source(gain_loss.two_years(step, step.prior))
    lines = gain_loss.as_lines(accounts, ACCOUNT, gain_loss.LINES, "amount")
    lines = lines.filter(~pl.col("source").is_in(["spread_cost", "delay"]) | pl.col("amount").is_not_null())
    lines = lines.with_columns(line=pl.int_range(1, pl.len() + 1).over(keyed(lines, *ACCOUNT)))
    step.put(GainLoss, gain_loss.with_effects(lines, accounts))
    step.verify(
        "Gains and losses explain the unfunded liability",
        accounts.drop_nulls(gain_loss.SOURCES),
        pl.col("actuarial_assets") + pl.sum_horizontal(gain_loss.LINES[:-2]),
        pl.col("accrued_liability"),
    )


def _change_in_rate(step: Step) -> None:
    if GainLoss not in step.results or step.last(ContributionRates).is_empty():
        return
    groups = rate_changes.rate_changes(step, rate_changes.last_year(step), on_old_assumptions(step))
    _put_rates(step, RateChanges, groups, rate_changes.LINES)
    losses = step.results[GainLoss].filter(source="demographic")
    gross = attach(groups, totals(losses, "rate_group", gross=pl.col("amount").abs().sum()), "rate_group")
    step.put(DemographicPrices, gross.with_columns(rate_per_dollar=share(pl.col(GROSS), pl.col("gross"))))


def _put_rates(step: Step, model: type[Result], groups: pl.DataFrame, names: tuple[str, ...]) -> None:
    lines = gain_loss.as_lines(groups, ("rate_group",), names, "rate")
    lines = lines.filter((pl.col("source") != "merger") | pl.col("rate").is_not_null())
    lines = lines.with_columns(rate=pl.when(pl.col("rate").abs() < _DUST).then(0.0).otherwise("rate"))
    step.put(model, lines.with_columns(line=pl.int_range(1, pl.len() + 1).over("rate_group")))
    step.verify(
        "The changes add up to the contribution rate",
        groups,
        pl.sum_horizontal(names[:-1]),
        pl.col("closing"),
        within=1e-7,
    )


def _first_year(step: Step) -> None:
    if step.prior:
        return
    if ValuationHistory in step.inputs and FundedStatus in step.results:
        last = first_year.last_published(step)
        if last.height:
            _from_published(step, last)
    # The read log reports changes in `liabilities` where there is no valuation a year ago at all.
    stated = step.inputs[LiabilityTotals].filter(pl.any_horizontal(pl.col(CHANGES).is_not_null()))
    follows = step.year - 1 in step.inputs[ValuationHistory]["year"]
    if FirstGainLoss not in step.results and (OpeningChanges in step.inputs or (follows and stated.height)):
        step.report("history/changes-unused")


def _from_published(step: Step, last: pl.DataFrame) -> None:
    changes = first_year.first_changes(step)
    groups = first_year.first_lines(step, last, changes)
    has_schedule = pl.col("scheduled").is_not_null()
    if (unknown := groups.filter(~has_schedule, pl.col("paid_beyond_cost").is_null())).height:
        step.report_groups("history/flows-unknown", first_year.named(unknown))
        return
    lines = gain_loss.as_lines(groups, ("rate_group",), first_year.LINES, "amount")
    scheduled = pl.col("rate_group").is_in(groups.filter(has_schedule)["rate_group"].implode())
    source = pl.col("source")
    lines = lines.filter(
        pl.when(scheduled)
        .then(source != "paid_beyond_cost")
        .otherwise(~source.is_in(["amortization", "contributions"]))
    )
    step.put(FirstGainLoss, lines.with_columns(pl.col("rate_group").replace(first_year.WHOLE, None)))
    step.verify(
        "Gains and losses explain the first unfunded liability",
        groups.drop_nulls(["investment", "demographic", *CHANGES]),
        pl.sum_horizontal(first_year.LINES[:-2]),
        pl.col("closing"),
    )
    first_year.report_limits(step, groups)

    rated = step.results[ContributionRates].drop_nulls("contribution_rate")
    single = changes.filter(pl.col("rate_group").is_unique(), not step.policy.cost_method)
    last = last.drop_nulls(first_rate.NEEDED).filter(pl.col("payroll") > 0)
    last = last.join(single, "rate_group", "semi").join(rated, "rate_group", "semi")
    if last.height:
        rates = first_rate.first_rate_changes(step, last, groups, single)
        _put_rates(step, FirstRateChanges, rates, first_rate.LINES)
    unexplained = rated.join(step.results[FirstRateChanges], "rate_group", "anti")
    step.report_groups(
        "history/no-change-in-rate", unexplained, year=step.year - 1, columns=first_rate.NEEDED
    )


GAIN_AND_LOSS = Stage(
    "Gain and loss",
    _gain_and_loss,
    reads=(DecidedRate, Liabilities, RateGroups),
    optional=(
        *(*SMOOTHED_FROM, *REVALUED_FROM, Elections, Mergers),
        *(Assets, AccountBalances, FundedStatus, RetireeEstimates),
    ),
    last_year=(
        *(*SMOOTHED_FROM_EARLIER, DecrementRates, Mergers),
        *(Liabilities, RateGroups, FundedStatus, Layers, ContributionBuildup, NormalCostBuildup),
    ),
    writes=(GainLoss,),
)
CHANGE_IN_RATE = Stage(
    "Change in rate",
    _change_in_rate,
    lambda policy: policy.amortization is not None,
    reads=(DecidedRate, Liabilities, RateGroups, FundedStatus, Layers, ContributionRates),
    optional=(*COSTS_FROM, Elections, GainLoss),
    last_year=(*COSTS_FROM, RateDecisions, Liabilities, Layers, ContributionRates, NormalCostBuildup),
    writes=(RateChanges, DemographicPrices),
    reruns=(amortization.STAGE,),
)
FIRST_YEAR = Stage(
    "First year's gain and loss",
    _first_year,
    inputs=(OpeningChanges,),
    reads=(DecidedRate,),
    optional=(
        *(ValuationHistory, PublishedValuations, PublishedGroupValuations, PublishedFigures),
        *(*OPENED_FROM, *REVALUED_FROM, *COSTS_FROM),
        *(Returns, LiabilityTotals, OpeningLayers, Elections),
        *(Assets, Liabilities, LiabilitiesByStatus, Layers, ContributionRates),
    ),
    writes=(FirstGainLoss, FirstRateChanges),
    reruns=(amortization.STAGE,),
)
