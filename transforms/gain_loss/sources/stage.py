"""The stage that splits the `demographic` line by source. No other result depends on it."""

import polars as pl

from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.employers import Mergers
from schemas.inputs.layers import Elections
from schemas.results.exposures import MemberExposures
from schemas.results.funding import AccountBalances, FundedStatus, RateGroups
from schemas.results.gain_sources import (
    DEMOGRAPHIC_SOURCES,
    DemographicGainLoss,
    DemographicPrices,
    DemographicSplits,
    MemberGainLoss,
)
from schemas.results.layers import GainLoss, RateChanges
from schemas.results.liabilities import Liabilities, MemberLiabilities
from schemas.results.rates import RateDecisions
from schemas.results.working import DecidedRate
from transforms.gain_loss.sources import groups as by_group
from transforms.gain_loss.sources.members import member_losses
from transforms.stage import Stage
from transforms.step import Step

col = pl.col


def _compute(step: Step) -> None:
    if not step.prior or GainLoss not in step.results:
        return
    groups = by_group.rate_groups(step, step.prior)
    is_split = col("no_split_reason").is_null()
    parts = [groups.filter(~is_split).select("rate_group", "demographic", "no_split_reason")]
    if (split := groups.filter(is_split)).height:
        parts.append(_split(step, step.prior, split))
    rows = groups.select("rate_group").join(
        pl.concat(parts, how="diagonal"), on="rate_group", maintain_order="left"
    )
    step.put(DemographicSplits, rows)


def _split(step: Step, prior: Step, groups: pl.DataFrame) -> pl.DataFrame:
    members = member_losses(step, prior, by_group.cost_interest(step))
    if not (is_split := members["rate_group"].is_in(groups["rate_group"].implode())).all():
        members = members.filter(is_split)
    total = pl.sum_horizontal(DEMOGRAPHIC_SOURCES)
    step.verify("Each member's sources add up to their gain or loss", members, total, col("loss"))
    groups = by_group.with_members(groups, members)
    step.verify("The sources add up to the demographic gain or loss", groups, total, col("demographic"), 0.5)
    step.put(MemberGainLoss, members)
    step.put(DemographicGainLoss, by_group.with_rates(step, groups))
    return groups


STAGE = Stage(
    "Gain and loss by source",
    _compute,
    reads=(DecidedRate,),
    optional=(
        *(Census, DecrementRates, Elections, Mergers, MemberExposures, MemberLiabilities),
        *(Liabilities, RateGroups, FundedStatus, AccountBalances, GainLoss, RateChanges, DemographicPrices),
    ),
    last_year=(Census, DecrementRates, RateDecisions, MemberLiabilities, Liabilities, RateGroups),
    writes=(DemographicGainLoss, DemographicSplits, MemberGainLoss),
)
