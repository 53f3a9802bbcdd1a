"""Whether a table has the right shape by age or service."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from schemas.small_cells import joined
from transforms.experience.decrements import credibility

col = pl.col
COLUMNS = {"age": "age", "service": "whole_service"}
_IN_A_BAND = 10
"""The exits that a band of the test of shape expects."""


def misfit_score(cells: pl.DataFrame, axis: str) -> float:
    """Pearson's test of the rates times their A/E, m, as a standard score (by Wilson and Hilferty's rule).

    χ² = Σ (actual − m × expected)² / Σ mq (1 − mq) b², over bands that each expect enough exits.
    """
    rows = credibility.sums(cells, [COLUMNS[axis]])
    actual, expected, squares, rate_squares = (
        rows[name].to_numpy() for name in ("actual", "expected", "expected_squares", "rate_squares")
    )
    if not (expected.sum() and actual.sum()):
        return -np.inf
    ratio = actual.sum() / expected.sum()
    mean, variance = (
        ratio * expected,
        np.maximum(ratio * squares - ratio**2 * rate_squares, 0.1 * ratio * squares),
    )

    def is_enough(band: Sequence[int]) -> bool:
        return bool(mean.take(band).sum() ** 2 > _IN_A_BAND * ratio * squares.take(band).sum())

    bands = joined(range(rows.height), is_enough)
    if len(bands) < 2:
        return -np.inf
    statistic = sum((actual - mean)[band].sum() ** 2 / variance[band].sum() for band in bands)
    spread = 2 / (9 * (len(bands) - 1))
    return float((np.cbrt(statistic / (len(bands) - 1)) - 1 + spread) / np.sqrt(spread))
