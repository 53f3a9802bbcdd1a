"""The layers of all rate groups together. A pay-as-you-go fund's are only notional, and are left out."""

import polars as pl

from schemas.results.disclosures import LayerPayoff
from schemas.results.layers import Layers, ProposedLayers
from schemas.results.summary import PlanLayerPayoff, PlanLayers
from schemas.table import Result
from warehouse.derived.run import StoredRun, derives
from warehouse.derived.sums import total

col = pl.col


def amortized(run: StoredRun, model: type[Result]) -> pl.DataFrame:
    """A table's rows for the rate groups that pay their layers. Only the policy tells which those are."""
    if not run.has_policy:
        return model.no_rows()
    return run[model].filter(~col("rate_group").is_in(run.paying_as_they_go))


@derives(PlanLayers, needs=Layers)
def _layers(run: StoredRun) -> pl.DataFrame:
    keys = PlanLayers.spec().keys
    return pl.concat(
        amortized(run, model)
        .with_columns(proposed=model is ProposedLayers)
        .group_by(keys)
        .agg(
            pl.sum("balance", "projected_balance", "payment"),
            pl.max("years_remaining"),
            total("original_balance"),
            pl.when(col("original_years").is_not_null().all()).then(pl.max("original_years")),
            groups=pl.n_unique("rate_group"),
        )
        for model in (Layers, ProposedLayers)
        if model in run
    ).sort(keys)


@derives(PlanLayerPayoff, needs=LayerPayoff)
def _payoff(run: StoredRun) -> pl.DataFrame:
    """A group that never finishes is followed only so far. Past that, a total would leave its balance out."""
    ahead, year = amortized(run, LayerPayoff), col("future_year")
    unfinished = (year == year.max().over("rate_group")) & (col("closing_balance").abs() >= 0.5)
    followed = ahead.filter(year <= year.filter(unfinished).min().fill_null(year.max()))
    return followed.group_by(year).agg(pl.sum("balance", "payment", "closing_balance")).sort(year)
