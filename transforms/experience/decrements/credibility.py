"""Actual to expected, with its confidence interval and its credibility.

These work on cells whose members have one rate q. With b a member's weight and e their part of a year,
`exposure` is Σ b e, `years` is Σ e, and `squares` is Σ b² e. `exits` counts those who left, and `actual` is
their Σ b.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl
from scipy.special import betaincinv

from schemas.policy.experience_rates import Credibility
from transforms.liabilities.grids import AGES, Array

IRS_FEWEST_DEATHS = 100
IRS_GRADED_AGES = (95, 110)


def sums(cells: pl.DataFrame, by: Sequence[str], *others: pl.Expr) -> pl.DataFrame:
    """What `measured` needs, at the cells' `rate`."""
    rate, squares = pl.col("rate"), pl.col("squares")
    figures = [
        pl.col("exposure", "actual", "exits").sum(),
        (rate * pl.col("exposure")).sum().alias("expected"),
        (rate * pl.col("years")).sum().alias("expected_exits"),
        (rate * squares).sum().alias("expected_squares"),
        (rate**2 * squares).sum().alias("rate_squares"),
        *others,
    ]
    return (
        cells.lazy().group_by(by).agg(figures).sort(by).collect(engine="in-memory")
        if by
        else cells.select(figures)
    )


def measured(totals: pl.DataFrame, standard: Credibility, confidence: float, of_deaths: bool) -> pl.DataFrame:
    """A/E = actual / expected, and N = (z / r)² × Σq × Σqb² / (Σqb)².

    credibility = min(1, √(exits / N)), and multiplier = credibility × A/E + 1 − credibility.
    """
    expected = pl.when(pl.col("expected") > 0).then("expected")
    ratio = pl.col("actual") / expected
    dispersion = pl.col("expected_exits") * pl.col("expected_squares") / expected**2
    full = (standard.z / standard.r) ** 2 * dispersion
    credibility = (pl.col("exits") / full).sqrt().clip(upper_bound=1.0)
    if of_deaths and standard.rule == "irs":
        credibility *= pl.col("exits") >= IRS_FEWEST_DEATHS - 1e-9
    low, high = interval(totals, confidence)
    return totals.with_columns(
        actual_to_expected=ratio,
        actual_to_expected_low=pl.Series(low, nan_to_null=True),
        actual_to_expected_high=pl.Series(high, nan_to_null=True),
        full_credibility_exits=full,
        credibility=credibility,
        multiplier=credibility * ratio + 1 - credibility,
    )


def interval(totals: pl.DataFrame, confidence: float) -> tuple[Array, Array]:
    """Jeffreys's interval for the binomial that has the mean and variance of the actual amount.

    Its exits are each of size s = Σqb² / Σqb, and its rate is p = Σq²b² / Σqb². So it has x = actual / s
    exits in n = expected / (s p) trials, and A/E is a quantile of Beta(x + ½, n − x + ½), over p.
    """
    actual, expected, squares, rate_squares = (
        totals[name].to_numpy() for name in ("actual", "expected", "expected_squares", "rate_squares")
    )
    tail = (1 - confidence) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        size, rate, ratio = squares / expected, rate_squares / squares, actual / expected
        exits = actual / size
        stayed = np.maximum(expected / (size * rate) - exits, 0.0)
        low, high = (betaincinv(exits + 0.5, stayed + 0.5, share) / rate for share in (tail, 1 - tail))
    return np.minimum(low, ratio), np.maximum(high, ratio)


def graded(multipliers: Array) -> Array:
    """Multipliers by age, moved in a straight line from their values at age 95 to 1 at age 110."""
    return np.asarray(1 + (multipliers - 1) * np.interp(AGES, IRS_GRADED_AGES, (1.0, 0.0)))
