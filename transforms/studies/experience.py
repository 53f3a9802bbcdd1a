"""Actual against expected decrements, from one census to the next."""

import polars as pl

from schemas.inputs.census import IN_PAYMENT
from transforms.decimals import share
from transforms.keys import totals

_MEMBER = ("member_id", "fund")
_KEYS = ("tier", "decrement")
status = pl.col("status")


def _statuses(census: pl.DataFrame, prefix: str) -> pl.DataFrame:
    held = {f"{prefix}_{name}": (status == name).any() for name in ("active", *IN_PAYMENT)}
    return census.group_by(_MEMBER).agg(**held)


def count_decrements(probabilities: pl.DataFrame, census: pl.DataFrame) -> pl.DataFrame:
    """`exposed`, `actual` and `expected`, from last year's census with its probabilities, and this year's.

    A member with several employers counts once, and has left service only if active at none. A census does
    not say why an active is gone, so deaths in service count as terminations, on both sides.
    """
    before = probabilities.group_by(*_MEMBER, "tier", "status").agg(
        pl.col("retirement", "termination", "disability", "death").mean()
    )
    members = (
        before.join(_statuses(probabilities, "was"), on=_MEMBER, how="left", nulls_equal=True)
        .join(_statuses(census, "is"), on=_MEMBER, how="left", nulls_equal=True)
        .with_columns(pl.col("^is_.*$").fill_null(False))
    )
    left = ~pl.col("is_active")
    disabled = left & pl.col("is_disabled") & ~pl.col("was_disabled")
    retired = left & pl.col("is_retired") & ~pl.col("was_retired") & ~disabled
    alive = (
        pl.when(status == "beneficiary")
        .then("is_beneficiary")
        .otherwise(pl.any_horizontal("is_active", "is_retired", "is_disabled"))
    )
    working, drawing = status == "active", status.is_in(IN_PAYMENT)
    decrements = {
        "retirement": (working, retired, pl.col("retirement")),
        "disability": (working, disabled, pl.col("disability")),
        "termination": (working, left & ~retired & ~disabled, pl.col("termination") + pl.col("death")),
        "death": (drawing, ~alive, pl.col("death")),
    }
    counts = [
        members.filter(among, happened | (probability > 0))
        .group_by("tier")
        .agg(exposed=pl.len(), actual=happened.sum(), expected=probability.sum())
        .with_columns(decrement=pl.lit(name))
        for name, (among, happened, probability) in decrements.items()
    ]
    return pl.concat(counts).with_columns(pl.col("exposed", "actual").cast(pl.Int64))


def over_study_period(years: list[pl.DataFrame]) -> pl.DataFrame:
    """This year's counts, which come first, beside their sums with the earlier years'."""
    counts = [frame.select(*_KEYS, "exposed", "actual", "expected") for frame in years]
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
        .sort(_KEYS)
    )
