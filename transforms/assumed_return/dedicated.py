"""`dedicated_gains`: the gain that pays for a cut is recognized at once, and only the rest is smoothed."""

import polars as pl

from schemas.inputs.assets import Returns
from schemas.policy.rates import ReturnRule
from schemas.results.assets import AssetRecognition, Assets
from schemas.results.working import SmoothedAssets, SmoothedRecognition
from transforms.assets.market import newest
from transforms.assets.smoothing import rolled_value
from transforms.assets.stage import smooth_funds
from transforms.assumed_return.rules import added_liability, spare_gain
from transforms.decimals import share
from transforms.keys import attach, keyed, stack, totals
from transforms.step import Step

dedicated = pl.col("dedicated")


def with_dedicated_gain(year: pl.DataFrame, rule: ReturnRule) -> pl.DataFrame:
    """The liability added by the cut that was really made, as far as the spare gain goes."""
    return year.with_columns(dedicated_gain=added_liability(pl.col("rate_after")).clip(0, spare_gain(rule)))


def book_assets(step: Step) -> None:
    """The year's assets are as smoothed, unless the rule dedicated a gain."""
    if (step.decision["dedicated_gain"] > 0).any():
        _recognize_at_once(step, step.decision)
    else:
        step.results[Assets] = step.results[SmoothedAssets]
        step.results[AssetRecognition] = step.results[SmoothedRecognition]


def _recognize_at_once(step: Step, year: pl.DataFrame) -> None:
    """Smooth the year again with the dedicated gain as if it were expected, then book it as a gain.

    Funds give in proportion to their gains.
    """
    before, gains = step.results[SmoothedAssets], pl.col("gain").clip(0)
    by_fund = keyed(before, "fund")
    parts = attach(before, totals(before, all_gains=gains.sum()))
    parts = attach(parts, year.select(*keyed(year), "dedicated_gain")).select(
        *by_fund,
        "expected_income",
        dedicated=(pl.col("dedicated_gain") * share(gains, pl.col("all_gains"))).fill_null(0.0),
    )
    # An older row of `returns` may be the one that gives the opening value.
    opening = pl.col("market_value_start")
    rows = step.inputs[Returns]
    if rows["as_of"].is_not_null().any():
        rows = newest(rows.with_columns(opening.fill_null(opening.max().over(keyed(rows, "fund")))))
    raised = parts.select(*by_fund, expected_income=pl.col("expected_income") + dedicated)
    assets, schedule = smooth_funds(step, attach(rows.drop("expected_income"), raised, "fund"))
    assets = attach(assets, parts.drop("expected_income"), "fund").with_columns(
        pl.col("expected_income") - dedicated, pl.col("gain", "recognized_gain") + dedicated
    )
    this_year = pl.lit(step.year, pl.Int64)
    at_once = parts.select(*by_fund, gain_year=this_year, recognized_in=this_year, amount=dedicated)
    now = (pl.col("gain_year") == step.year) & (pl.col("recognized_in") == step.year)
    first = totals(
        stack(schedule.filter(now), at_once), "fund", "gain_year", "recognized_in", amount=pl.sum("amount")
    )
    step.put(Assets, assets)
    step.put(AssetRecognition, stack(schedule.filter(~now), first))
    step.verify(
        "Actuarial value rolls forward with the dedicated gain",
        assets,
        rolled_value("recognized_gain"),
        pl.col("actuarial_value"),
    )
