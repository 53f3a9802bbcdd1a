"""The rules that recommend an assumed return."""

import polars as pl

from schemas.policy.rates import ReturnRule
from transforms.decimals import above, at_least, exact


def recommend(year: pl.DataFrame, rule: ReturnRule) -> pl.DataFrame:
    """Add `recommended_rate` to `rate_before`, `actual_return` and `target_return`.

    Cut a step when actual > assumed > target, and for `three_test` actual − assumed ≥ margin.
    Raise a step when actual < assumed < target.
    """
    actual, assumed, target = pl.col("actual_return"), pl.col("rate_before"), pl.col("target_return")
    cut = above(actual, assumed) & above(assumed, target)
    if rule.kind == "three_test":
        cut &= at_least(actual - assumed, rule.margin)
    rise = above(assumed, actual) & above(target, assumed)
    steps = rise.cast(pl.Int8) - cut.cast(pl.Int8)
    return year.with_columns(
        recommended_rate=pl.when(actual.is_not_null()).then(exact(assumed + steps * rule.step))
    )
