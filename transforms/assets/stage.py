"""The stage that smooths every fund."""

import polars as pl

from schemas.inputs.assets import OpeningGains, Returns
from schemas.policy import Policy
from schemas.policy.assets import Smoothing
from schemas.results.assets import AssetRecognition, Assets
from schemas.results.rates import RateDecisions
from schemas.results.working import SmoothedAssets, SmoothedRecognition
from schemas.table import PATH
from transforms.assets.checks import asset_errors, starting
from transforms.assets.dating import DATED_BY, with_timing_adjustment
from transforms.assets.market import flow, market_year, newest
from transforms.assets.smoothing import amount, opening_schedule, rolled_value, smooth, within_corridor
from transforms.keys import added_up, attach, keyed, stack
from transforms.stage import Stage
from transforms.step import Step

SMOOTHED_FROM = (*DATED_BY, Returns, OpeningGains)
"""What a stage declares in order to call `smooth_funds`, with `SMOOTHED_FROM_EARLIER` as its last year."""
SMOOTHED_FROM_EARLIER = (*DATED_BY, Assets, AssetRecognition, RateDecisions)
# Time-weighted and dollar-weighted returns of a pension fund seldom differ by this much.
_WIDE = 0.02


def opened(step: Step, returns: pl.DataFrame) -> pl.DataFrame:
    """Rows of `returns`, completed from last year's closing values."""
    last = step.last(Assets)
    closing = last.select(
        *keyed(last, "fund"),
        last_end="market_value",
        actuarial_value_start="actuarial_value",
        deferred_start="deferred_gain",
    )
    rows = attach(starting(attach(returns, closing, "fund")), step.rate_before())
    return market_year(with_timing_adjustment(step, rows))


def smooth_funds(
    step: Step, returns: pl.DataFrame, policy: Policy | None = None
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The year's assets and schedule on the newest of these `returns`, under the step's policy or another."""
    funds = newest(opened(step, returns))
    scheduled = step.last(AssetRecognition).filter(pl.col("recognized_in") >= step.year)
    assets, schedules = [], []
    for name in sorted(funds["fund"].unique()):
        smoothing = (policy or step.policy).smoothing(name) or Smoothing()
        mine = pl.col("fund") == name
        fund, carried = funds.filter(mine), scheduled.filter(mine)
        if fund["last_end"].has_nulls():
            carried = opening_schedule(step.inputs[OpeningGains].filter(mine), smoothing, step.year)
            start, deferred = pl.col("market_value_start"), pl.lit(float(carried["amount"].sum()))
            fund = fund.with_columns(
                deferred_start=deferred,
                actuarial_value_start=within_corridor(start - deferred, start, smoothing.corridor),
            )
        elif step.prior and (before := step.prior.policy.smoothing(name)) and before.method == "gap":
            # `gap` keeps no schedule, so on leaving it the distance to market is phased in again.
            parts = pl.DataFrame({"recognized_in": range(step.year, step.year + smoothing.years)})
            carried = fund.select(
                *keyed(fund, "fund"),
                gain_year=pl.lit(step.year - 1, pl.Int64),
                amount=pl.col("deferred_start") / smoothing.years,
            ).join(parts, how="cross")
        fund, schedule = smooth(fund, carried, smoothing, step.year)
        # With no schedule, what the corridor held back last year is part of the gap.
        unscheduled = pl.col("market_value_start") - pl.col("actuarial_value_start")
        assets.append(
            fund.with_columns(deferred_start=unscheduled) if smoothing.method in ("gap", "market") else fund
        )
        schedules.append(schedule)
    return stack(*assets), stack(*schedules)


def _compute(step: Step) -> None:
    assets, schedule = smooth_funds(step, step.inputs[Returns])
    step.put(SmoothedAssets, assets)
    step.put(SmoothedRecognition, schedule)
    step.verify(
        "Market value rolls forward",
        assets,
        pl.col("market_value_start") + flow + pl.col("expected_income") + pl.col("gain"),
        pl.col("market_value"),
    )
    due = pl.when(pl.col("recognized_in") == step.year).then(amount)
    this_year = added_up(step.results[SmoothedRecognition], "fund", installments=due)
    step.verify(
        "Actuarial value rolls forward",
        attach(assets, this_year, "fund"),
        rolled_value("installments"),
        pl.col("actuarial_value"),
    )
    if PATH not in assets.columns:
        apart = assets.filter((pl.col("market_return") - pl.col("dollar_return")).abs() > _WIDE)
        for fund, stated, earned in apart.select("fund", "market_return", "dollar_return").rows():
            step.report("assets/return-differs-from-dollars", fund=fund, stated=stated, earned=earned)
        for fund in assets.filter("net_of_expenses", pl.col("expenses") == 0)["fund"]:
            step.report("assets/no-expenses-to-net", fund=fund, year=step.year)


STAGE = Stage(
    "Smooth assets",
    _compute,
    lambda policy: policy.smooths,
    inputs=(Returns, OpeningGains),
    needs=(Returns,),
    optional=DATED_BY,
    last_year=(*SMOOTHED_FROM_EARLIER, Returns),
    writes=(SmoothedAssets, SmoothedRecognition),
    errors=asset_errors,
    projected=True,
)
