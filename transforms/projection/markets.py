"""The returns that each path earns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.table import PATH


@dataclass(frozen=True)
class Lognormal:
    """1 + return is lognormal, with this compound return G and this standard deviation S."""

    geometric_return: float
    volatility: float

    def returns(self, normal: NDArray[np.float64]) -> NDArray[np.float64]:
        """exp(μ + σz) − 1, where μ = ln(1 + G).

        σ² = ln(1 + S²/(1+A)²) and 1 + A = (1 + G) × exp(σ²/2), so x = exp(σ²) solves x² − x = S²/(1+G)².
        """
        spread = (self.volatility / (1 + self.geometric_return)) ** 2
        sigma = math.sqrt(math.log((1 + math.sqrt(1 + 4 * spread)) / 2))
        return np.expm1(math.log1p(self.geometric_return) + sigma * normal)


@dataclass(frozen=True)
class Market:
    """Each fund's lognormal returns. Without them, the `given` returns and then the assumed one."""

    funds: Mapping[str, Lognormal] = field(default_factory=dict)
    seed: int = 0
    given: tuple[float, ...] = ()

    def returns(self, years_ahead: int, paths: range, funds: list[str]) -> pl.DataFrame:
        """`path`, `fund` and `market_return`, which is null where the path earns its assumed return."""
        numbers = pl.int_range(paths.start, paths.stop, dtype=pl.Int64, eager=True).alias(PATH)
        if self.funds:
            normal = normal_draws(self.seed, years_ahead, paths)
            earned = [pl.lit(pl.Series(self.funds[fund].returns(normal))) for fund in funds]
        else:
            given = self.given[years_ahead - 1] if years_ahead <= len(self.given) else None
            earned = [pl.lit(given, pl.Float64)] * len(funds)
        return pl.concat(
            numbers.to_frame().with_columns(fund=pl.lit(fund), market_return=its)
            for fund, its in zip(funds, earned, strict=True)
        )


def normal_draws(seed: int, years_ahead: int, paths: range) -> NDArray[np.float64]:
    """One standard normal draw for each path, which depends on the seed, the year and the path alone.

    Each year has a stream, and each path two places in it (Box and Muller's method). NumPy's own normal
    sampler uses up a varying number of places, so a chunk could not skip to its first path.
    """
    stream = np.random.PCG64([seed, years_ahead]).advance(2 * paths.start)
    radius, angle = np.random.Generator(stream).random((len(paths), 2)).T
    draws: NDArray[np.float64] = np.sqrt(-2 * np.log1p(-radius)) * np.cos(2 * np.pi * angle)
    return draws
