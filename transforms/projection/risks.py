"""Percentiles and risks, over the paths."""

from collections.abc import Collection, Iterator

import polars as pl

from schemas.policy.projection import Projection
from schemas.results.projection import ProjectionDividends, ProjectionPaths, ProjectionRisks
from schemas.table import PATH
from transforms.decimals import above

PERCENTILES = (5, 25, 50, 75, 95)
_OF_PATHS = (
    "funded_ratio",
    "contribution_rate",
    "contribution_amount",
    "unfunded_liability",
    "assumed_return",
    "market_return",
    "market_value",
)
_OF_DIVIDENDS = ("average_adjustment", "risk_measure")


def percentiles(paths: pl.DataFrame, dividends: pl.DataFrame) -> pl.DataFrame:
    """Each measure's mean and percentiles by year, interpolated between the two nearest paths."""
    shares = [point / 100 for point in PERCENTILES]
    frames = [
        rows.lazy()
        .select("policy", key, "projection_year", measure)
        .drop_nulls(measure)
        .group_by("policy", key, "projection_year", maintain_order=True)
        .agg(
            # Sorted, so that not even the last digit depends on the order in which chunks came.
            pl.col(measure).sort().mean().alias("mean"),
            *(pl.col(measure).quantile(q, "linear").alias(f"p{q * 100:.0f}") for q in shares),
        )
        .with_columns(measure=pl.lit(measure))
        for rows, key, measures in ((paths, "rate_group", _OF_PATHS), (dividends, "fund", _OF_DIVIDENDS))
        for measure in measures
    ]
    return pl.concat(frames, how="diagonal").collect(engine="in-memory")


def risks(
    paths: pl.DataFrame, dividends: pl.DataFrame, settings: Projection, floored: Collection[str] = ()
) -> pl.DataFrame:
    """The share of paths on which each risk comes about. Each path's rows must be in order of year.

    `floored` are the annuity funds with a floor: only their dividends can run out.
    """
    found = [ProjectionRisks.no_rows()]
    for model, rows, key in (
        (ProjectionPaths, paths, "rate_group"),
        (ProjectionDividends, dividends, "fund"),
    ):
        if rows.is_empty():
            continue
        tests = list(_funding_risks(settings) if model is ProjectionPaths else _dividend_risks(floored))
        projected = pl.col("projection_year") > paths["projection_year"].min()
        by_path = rows.group_by("policy", key, PATH, maintain_order=True).agg(
            happens
            for number, (*_, test) in enumerate(tests)
            for happens in (
                test.filter(projected).max().alias(f"ever {number}"),
                test.last().alias(f"last {number}"),
            )
        )
        for number, (risk, threshold, description, _) in enumerate(tests):
            probabilities = by_path.group_by("policy", key, maintain_order=True).agg(
                chance=pl.col(f"ever {number}").mean(),
                chance_in_last_year=pl.col(f"last {number}").fill_null(False).mean(),
            )
            named = {"risk": pl.lit(risk), "threshold": pl.lit(threshold), "description": pl.lit(description)}
            found.append(ProjectionRisks.conform(probabilities.drop_nulls("chance").with_columns(**named)))
    return pl.concat(found)


Risk = tuple[str, float | None, str, pl.Expr]


def _funding_risks(settings: Projection) -> Iterator[Risk]:
    for limit in sorted(set(settings.funded_below)):
        description = f"Funded ratio below {limit * 100:g}%"
        yield "funded_below", limit, description, above(pl.lit(limit), pl.col("funded_ratio"))
    for limit in sorted(set(settings.rate_rise_above)):
        description = f"Rate up over {limit * 100:g}% of pay in a year"
        yield "rate_rise_above", limit, description, above(pl.col("contribution_rate").diff(), limit)
    yield "assets_run_out", None, "A fund or an account runs out", pl.col("shortfall") > 0
    yield "reserve_deficit", None, "The system's reserve is in deficit", pl.col("reserve_deficit") > 0.005


def _dividend_risks(floored: Collection[str]) -> Iterator[Risk]:
    yield "negative_dividend", None, "A negative dividend", pl.col("average_adjustment") < 0
    run_out = pl.when(pl.col("fund").is_in(list(floored))).then(pl.col("shortfall") > 0)
    yield "dividends_run_out", None, "Dividends run out", run_out
