"""Whittaker-Henderson graduation."""

import numpy as np

from transforms.liabilities.grids import Array

_TRIED = 10 ** np.arange(-2, 5.01, 0.25)


def graduated(raw: Array, exposure: Array, smoothing: float, differences: int) -> Array:
    """g = (W + h KᵀK)⁻¹ W u, with u the raw rates, W the exposure over its mean, and K the differences."""
    return np.asarray(_smoother(exposure, smoothing, differences) @ raw)


def best_smoothing(raw: Array, exposure: Array, variance: Array, differences: int) -> float:
    """The h with the least Σ (u − g)² / variance + 2 × the parameters in effect fitted: Mallows's Cp."""

    def score(smoothing: float) -> float:
        smoother = _smoother(exposure, smoothing, differences)
        return float(((raw - smoother @ raw) ** 2 / variance).sum() + 2 * smoother.trace())

    return float(f"{min(_TRIED, key=score):.2g}")


def _smoother(exposure: Array, smoothing: float, differences: int) -> Array:
    weights = np.diag(exposure / exposure.mean())
    steps = np.diff(np.eye(len(exposure)), differences, axis=0)
    # With h = 0, the least smoothing still fills in a value that has no exposure.
    return np.linalg.solve(weights + max(smoothing, 1e-10) * steps.T @ steps, weights)
