"""Actual against expected decrements, from one census to the next."""

import polars as pl

from schemas.inputs.census import IN_PAYMENT, whole_members
from transforms.decimals import share
from transforms.keys import totals
from transforms.liabilities.decrements import DECREMENTS

_KEYS = ("tier", "decrement")
col = pl.col


def count_decrements(exposures: pl.DataFrame, probabilities: pl.DataFrame) -> pl.DataFrame:
    """`exposed`, `actual` and `expected`, from the year's exposures and last year's census's probabilities.

    Where the extracts name no death, deaths in service are among the terminations, on both sides.
    """
    rows = exposures.select("row_before", "tier", "status", "outcome", "status_after", "lives", "excluded")
    rows = rows.filter(col("row_before").is_not_null(), col("excluded").is_null(), col("outcome") != "ended")
    rows = rows.hstack(probabilities.select(*DECREMENTS)[rows["row_before"]])
    working, drawing, lives = col("status") == "active", col("status").is_in(IN_PAYMENT), col("lives")
    named = rows.select(((col("status_after") == "died") | (working & (col("outcome") == "death"))).any())
    decrements = {
        "retirement": (working, ["retirement"]),
        "disability": (working, ["disability"]),
        "termination": (working, ["termination", "death"]),
        "death": (drawing, ["death"]),
    }
    if named.item():
        decrements |= {"termination": (working, ["termination"]), "death_in_service": (working, ["death"])}
    counts = []
    for name, (among, ways) in decrements.items():
        happened, probability = col("outcome").is_in(ways), pl.sum_horizontal(ways)
        sums = (
            rows.lazy()
            .filter(among, happened | (probability > 0))
            .group_by("tier")
            .agg(exposed=lives.sum(), actual=(lives * happened).sum(), expected=(lives * probability).sum())
        )
        counts.append(sums.with_columns(decrement=pl.lit(name)).collect())
    return pl.concat(counts).with_columns(whole_members(col("exposed", "actual")), actual_headcount="actual")


def over_study_period(years: list[pl.DataFrame]) -> pl.DataFrame:
    """This year's counts, which come first, beside their sums with the earlier years'."""
    exact = pl.coalesce("actual_headcount", "actual")
    counts = [frame.select(*_KEYS, "exposed", "expected", actual=exact) for frame in years]
    sums = totals(
        pl.concat(counts),
        *_KEYS,
        study_actual=pl.col("actual").sum(),
        study_expected=pl.col("expected").sum(),
    )
    return (
        sums.join(counts[0], on=_KEYS, how="left")
        .with_columns(pl.col("exposed", "actual", "expected").fill_null(0), study_years=len(years))
        .with_columns(
            actual_to_expected=share(pl.col("actual"), pl.col("expected")),
            study_actual_to_expected=share(pl.col("study_actual"), pl.col("study_expected")),
        )
        .with_columns(whole_members(pl.col("actual", "study_actual")), actual_headcount="actual")
        .sort(_KEYS)
    )
