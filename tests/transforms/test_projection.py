import math

import numpy as np
import polars as pl
import pytest

from schemas.policy.projection import Projection
from schemas.results.projection import ProjectionDividends, ProjectionPaths
from transforms.projection.markets import Lognormal, normal_draws
from transforms.projection.risks import percentiles, risks


def test_lognormal_returns_have_the_stated_compound_return_and_volatility():
    returns = Lognormal(0.065, 0.15).returns(normal_draws(1, 1, range(1, 400_001)))
    assert math.expm1(np.log1p(returns).mean()) == pytest.approx(0.065, abs=7e-4)
    assert returns.std() == pytest.approx(0.15, abs=7e-4)


def test_a_draw_depends_on_the_seed_the_year_and_the_path_alone():
    draws = normal_draws(4, 2, range(1, 20_001))
    assert normal_draws(4, 2, range(778, 790)).tolist() == draws[777:789].tolist()
    for other in (normal_draws(5, 2, range(1, 20_001)), normal_draws(4, 3, range(1, 20_001))):
        assert abs(np.corrcoef(draws, other)[0, 1]) < 0.03


def paths(**columns):
    """Each column as one list for each path, from the base year on."""
    count, years = np.shape(next(iter(columns.values())))
    frame = pl.DataFrame({name: np.ravel(values) for name, values in columns.items()}).with_columns(
        policy=pl.lit("current"),
        path=np.repeat(np.arange(1, count + 1), years),
        projection_year=np.tile(np.arange(2026, 2026 + years), count),
        assumed_return=0.07,
        market_value=1.0,
        actuarial_value=1.0,
    )
    return ProjectionPaths.conform(frame)


def test_percentiles_are_numpy_s():
    funded = np.random.default_rng(0).random((41, 2))
    found = percentiles(paths(funded_ratio=funded), ProjectionDividends.no_rows())
    row = found.filter(measure="funded_ratio", projection_year=2027)
    expected = [funded[:, 1].mean(), *np.percentile(funded[:, 1], [5, 25, 50, 75, 95])]
    assert row.select("mean", "p5", "p25", "p50", "p75", "p95").row(0) == pytest.approx(expected)


def test_a_risk_counts_paths_in_projected_years_and_a_limit_that_is_only_met_is_not_passed():
    rows = paths(
        funded_ratio=[[0.7, 0.8, 0.9], [0.7, 0.79, 0.9], [0.7, 0.75, 0.7], [0.7, 1.0, 1.0]],
        contribution_rate=[[0.07, 0.09, 0.11], [0.07, 0.091, 0.09], [0.07, 0.0, 0.05], [0.07, 0.1, 0.13]],
    )
    found = risks(rows, ProjectionDividends.no_rows(), Projection(funded_below=[0.8]))
    assert found.select("risk", "threshold", "chance", "chance_in_last_year").rows() == [
        ("funded_below", 0.8, 0.5, 0.25),
        ("rate_rise_above", 0.02, 0.75, 0.5),
    ]
