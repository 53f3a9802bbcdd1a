"""How likely the portfolio is to earn a rate: from the survey, or from a consultant's simulation."""

from statistics import NormalDist

import numpy as np
import polars as pl

from transforms.assumed_return.target import geometric, log_variance
from transforms.decimals import exact

_NORMAL = NormalDist()
confidence = pl.col("confidence")


def _lognormals(firms: pl.DataFrame, simulated: pl.DataFrame) -> pl.DataFrame:
    """Each firm's μ and σ/√N, at the horizons that have no simulation."""
    return (
        firms.drop_nulls("volatility")
        .join(simulated, on="horizon", how="anti", maintain_order="left")
        .select("horizon", mean=geometric.log1p(), spread=(log_variance / pl.col("horizon")).sqrt())
    )


def percentiles(firms: pl.DataFrame, simulated: pl.DataFrame, levels: list[float]) -> pl.DataFrame:
    """The return reached with each confidence: the firms' mean of exp(μ + zσ/√N) − 1."""
    scores = pl.DataFrame({"confidence": levels, "z": [-_NORMAL.inv_cdf(level) for level in levels]})
    lognormal = (
        _lognormals(firms, simulated)
        .join(scores, how="cross", maintain_order="left_right")
        .group_by("horizon", "confidence")
        .agg(nominal_return=((pl.col("mean") + pl.col("z") * pl.col("spread")).exp() - 1).mean())
        .with_columns(origin=pl.lit("lognormal"))
    )
    stated = simulated.select("horizon", "confidence", "nominal_return", origin=pl.lit("simulated"))
    return (
        pl.concat([lognormal, stated])
        .with_columns(percentile=exact(1 - confidence))
        .sort("horizon", "percentile")
    )


def probabilities(firms: pl.DataFrame, simulated: pl.DataFrame, rate: float) -> pl.DataFrame:
    """The probability of a compound return of at least the rate: the firms' mean of Φ((μ − ln(1+rate))√N/σ).

    A simulated table is read in straight lines between its rows, and not beyond its ends.
    """
    found: dict[int, float | None] = {}
    for (horizon,), forecasts in _lognormals(firms, simulated).group_by("horizon"):
        leads = zip(forecasts["mean"] - np.log1p(rate), forecasts["spread"], strict=True)
        each = [_NORMAL.cdf(lead / spread) if spread else float(lead > -1e-12) for lead, spread in leads]
        found[horizon] = sum(each) / len(each)
    for (horizon,), table in simulated.sort("nominal_return").group_by("horizon"):
        returns = table["nominal_return"]
        within = returns[0] <= rate <= returns[-1]
        found[horizon] = float(np.interp(rate, returns, table["confidence"])) if within else None
    schema = {"horizon": pl.Int64, "chance": pl.Float64}
    return pl.DataFrame(sorted(found.items()), schema=schema, orient="row")
