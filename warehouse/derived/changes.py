"""The year's results with its changes undone, from the last to the first."""

import polars as pl

from schemas.fields import BASE_ACCOUNT
from schemas.inputs.history import OpeningChanges
from schemas.inputs.layers import OpeningLayers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.results.assets import Assets
from schemas.results.changes import CHANGES, PlanResultsOfChanges, ResultsOfChanges
from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus
from schemas.results.history import FirstGainLoss, FirstRateChanges
from schemas.results.layers import GainLoss, RateChanges
from schemas.results.liabilities import Liabilities
from schemas.results.summary import GroupFunding
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import share, total, weighted

col = pl.col
_AMOUNTS = (
    "accrued_liability",
    "actuarial_assets",
    "unfunded_liability",
    "employer_normal_cost",
    "adc_amount",
)
_EFFECTS = ("amount", "liability", "assets", "cost")
_RATIO = share("actuarial_assets", "accrued_liability")


def _states_new_method(run: StoredRun) -> bool:
    """Whether an input gives the cost of a change of cost method."""
    layers = run[OpeningLayers].filter(source="method_change", established=run.year)
    stated = (run[model]["method_change"] for model in (LiabilityTotals, OpeningChanges))
    return any((amounts != 0).any() for amounts in (*stated, layers["balance"]))


def _in_liability(run: StoredRun) -> pl.Expr:
    """The part of a change that is in the liability. `method_change` also holds a new way of valuing assets,
    and where both methods may have changed, the record does not divide it.
    """
    has_both = _states_new_method(run)
    if GainLoss in run:
        if not (run.prior and run.prior.has_policy):
            return col("amount")
        new, old = run.policy, run.prior.policy
        resmoothed = any(new.smoothing(fund) != old.smoothing(fund) for fund in run[Assets]["fund"])
        if not resmoothed and new.credits_regular_interest == old.credits_regular_interest:
            return col("amount")
        has_both |= new.valuation != old.valuation
    is_plain = (col("source") != "method_change") | (col("amount") == 0)
    return pl.when(is_plain).then("amount").otherwise(None if has_both else 0.0)


def _lines(run: StoredRun) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The changes' lines of the gain and loss, and the lines of the change in the rate.

    In the first year, assets that only differ from the published ones are no change that the plan made.
    """
    is_change = col("source").is_in(CHANGES)
    if GainLoss in run:
        return run[GainLoss].filter(is_change), run[RateChanges]
    of_assets = (col("source") == "method_change") & (not _states_new_method(run))
    lines = run[FirstGainLoss].filter(is_change).drop_nulls("rate_group")
    lines = lines.filter(((col("amount").abs() >= 0.5) & ~of_assets).any())
    lines = lines.with_columns(account=pl.lit(BASE_ACCOUNT), normal_cost_change=pl.when(of_assets).then(0.0))
    return lines, run[FirstRateChanges]


def _effects(run: StoredRun) -> pl.DataFrame:
    """What each change did to each rate group. An account that is new has no last year to differ from."""
    lines, rates = _lines(run)
    lines = lines.filter(col("amount").is_not_null().any().over("rate_group", "account")).with_columns(
        liability=_in_liability(run),
        cost=col("normal_cost_change").fill_null(pl.when(col("amount") == 0).then(0.0)),
    )
    assets = pl.when(col("source") == "method_change").then(col("liability") - col("amount")).otherwise(0.0)
    sums = lines.with_columns(assets=assets).group_by("rate_group", "source").agg(map(total, _EFFECTS))
    rates = rates.select("rate_group", "source", "rate", is_priced=True)
    return sums.join(rates, ["rate_group", "source"], "left").with_columns(
        rate=pl.when(col("is_priced").is_null(), col("amount") == 0).then(0.0).otherwise("rate")
    )


@derives(ResultsOfChanges, needs=FundedStatus)
def _results(run: StoredRun) -> pl.DataFrame:
    """A figure on an earlier basis = the valuation's − the effects of the later changes"""
    if not (run.has_policy and (GainLoss in run or FirstGainLoss in run)):
        return ResultsOfChanges.no_rows()
    effects = _effects(run)
    if effects.filter(
        (col("amount").abs() >= 0.5) | (col("cost").abs() >= 0.5) | (col("rate") != 0)
    ).is_empty():
        return ResultsOfChanges.no_rows()
    costs = (
        run[Liabilities]
        .group_by("rate_group")
        .agg(employer_normal_cost=(col("normal_cost") - col("member_contributions")).sum())
    )
    rates = run[ContributionRates].select(
        "rate_group",
        "adc_rate",
        "adc_amount",
        "contribution_payroll",
        parts=col("normal_cost_rate") + col("amortization_rate"),
    )
    now = run[GroupFunding].join(costs, "rate_group").join(rates, "rate_group", "left")
    names, frames = (*_EFFECTS, "rate"), []
    for made, stage in enumerate(("before", *CHANGES)):
        later = effects.filter(col("source").is_in(CHANGES[made:])).group_by("rate_group")
        rows = now.join(later.agg(*map(total, names), is_changed=pl.lit(True)), "rate_group", "left")
        rows = rows.with_columns(pl.when("is_changed").then(name).otherwise(0.0) for name in names)
        # No ADC goes below zero. One that is billed in dollars has no rate to price a change by.
        lower = col("parts").clip(0) - (col("parts") - col("rate")).clip(0)
        fewer_dollars = pl.when(col("rate") == 0).then(0.0).otherwise(lower * col("contribution_payroll"))
        frames.append(
            rows.with_columns(
                line=made + 1,
                stage=pl.lit(stage),
                accrued_liability=col("accrued_liability") - col("liability"),
                actuarial_assets=col("actuarial_assets") - col("assets"),
                unfunded_liability=col("unfunded_liability") - col("amount"),
                employer_normal_cost=pl.when(not run.policy.cost_method).then(
                    col("employer_normal_cost") - col("cost")
                ),
                adc_rate=col("adc_rate") - lower,
                adc_amount=col("adc_amount") - fewer_dollars,
            )
        )
    return pl.concat(frames).with_columns(funded_ratio=_RATIO).sort("rate_group", "line")


@derives(PlanResultsOfChanges, needs=FundedStatus)
def _plan_results(run: StoredRun) -> pl.DataFrame:
    billed = (
        run[ContributionRates].drop_nulls("contribution_rate").select("rate_group", "contribution_payroll")
    )
    rows, weight = run[ResultsOfChanges].join(billed, "rate_group", "left"), col("contribution_payroll")
    is_known = (col("adc_rate").is_not_null() | weight.is_null()).all()
    sums = rows.group_by("line", "stage").agg(
        *map(total, _AMOUNTS), adc_rate=pl.when(is_known).then(weighted("adc_rate", weight))
    )
    return sums.with_columns(funded_ratio=_RATIO).sort("line")
