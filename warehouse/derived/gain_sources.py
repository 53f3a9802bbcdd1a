"""Gain and loss by source as it may be published, for the plan and for each rate group."""

import polars as pl

from schemas.results.contributions import ContributionRates
from schemas.results.gain_sources import DemographicGainLoss, DemographicSplits
from schemas.results.gain_summaries import (
    COMBINED,
    NOT_SPLIT,
    PlanDemographicGainLoss,
    PublicDemographicGainLoss,
)
from schemas.results.layers import RateChanges
from schemas.results.participants import FEWEST
from schemas.results.summary import PlanRateChanges
from warehouse.derived.plan import staying_at_floor
from warehouse.derived.run import StoredRun, derives
from warehouse.public.sources import LINE, by_group, hidden_in_plan

col = pl.col


@derives(PublicDemographicGainLoss, needs=DemographicGainLoss)
def _by_group(run: StoredRun) -> pl.DataFrame:
    return by_group(run[DemographicGainLoss])


@derives(PlanDemographicGainLoss, needs=DemographicGainLoss)
def _plan(run: StoredRun) -> pl.DataFrame:
    """The rates are averaged as in `plan_rate_changes`."""
    split = run[DemographicGainLoss]
    unsplit = (
        run[DemographicSplits]
        .drop_nulls(["no_split_reason", "demographic"])
        .join(run[RateChanges].filter(source="demographic"), "rate_group", "left")
        .select("rate_group", "rate", source=pl.lit(NOT_SPLIT), amount="demographic")
    )
    rated = run[ContributionRates].drop_nulls("contribution_rate")
    felt = ~col("rate_group").is_in(sorted(staying_at_floor(run)))
    weights = rated.select(
        "rate_group", weight=felt * col("contribution_payroll") / pl.sum("contribution_payroll")
    )
    hidden = hidden_in_plan(split, FEWEST)
    source = pl.when(col("source").is_in(hidden)).then(pl.lit(COMBINED)).otherwise("source")
    sums = (
        pl.concat([split, unsplit], how="diagonal")
        .join(weights, "rate_group", "left", maintain_order="left")
        .group_by(source=source)
        .agg(pl.sum("amount"), rate=(col("rate") * col("weight")).sum())
    )
    if "demographic" not in run[PlanRateChanges]["source"]:
        sums = sums.with_columns(rate=pl.lit(None, pl.Float64))
    blanks = pl.DataFrame({"source": hidden}, {"source": pl.String})
    return pl.concat([sums, blanks], how="diagonal").with_columns(line=LINE).sort("line")
