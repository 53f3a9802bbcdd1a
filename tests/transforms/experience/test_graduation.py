"""Whittaker-Henderson graduation, against its definition and its known properties."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from transforms.experience.decrements.graduation import best_smoothing, graduated

RANDOM = np.random.default_rng(0)
X = np.arange(20.0)
RAW, EXPOSURE = RANDOM.uniform(0.05, 0.2, 20), RANDOM.uniform(100, 5000, 20)


@pytest.mark.parametrize("differences", [2, 3])
def test_it_minimizes_fit_plus_h_times_roughness(differences):
    def residuals(rates):
        return np.r_[
            np.sqrt(EXPOSURE / EXPOSURE.mean()) * (rates - RAW), np.sqrt(7) * np.diff(rates, differences)
        ]

    assert graduated(RAW, EXPOSURE, 7, differences) == pytest.approx(
        least_squares(residuals, RAW).x, abs=1e-7
    )


@pytest.mark.parametrize("differences", [2, 3])
def test_it_runs_from_the_raw_rates_to_a_polynomial_and_keeps_the_exits(differences):
    polynomial = np.polyval(np.polyfit(X, RAW, differences - 1, w=np.sqrt(EXPOSURE)), X)
    assert graduated(RAW, EXPOSURE, 0, differences) == pytest.approx(RAW)
    assert graduated(RAW, EXPOSURE, 1e9, differences) == pytest.approx(polynomial, abs=1e-5)
    assert graduated(RAW, EXPOSURE, 30, differences) @ EXPOSURE == pytest.approx(RAW @ EXPOSURE)


def test_the_chosen_smoothing_removes_noise_and_keeps_a_real_peak():
    def errors(true, members):
        raw, exposure = np.random.default_rng(1).binomial(members, true) / members, np.full(20, members)
        smoothing = best_smoothing(raw, exposure, true * (1 - true) / members, 2)
        return np.abs(graduated(raw, exposure, smoothing, 2) - true), np.abs(raw - true)

    line = 0.1 + 0.005 * X
    smooth, raw = errors(line, 200)
    assert smooth.mean() < raw.mean() / 2
    assert errors(line + 0.2 * (X == 10), 20_000)[0].max() < 0.015
