"""Actual against expected decrements, from one census to the next."""

import polars as pl

from schemas.inputs.census import IN_PAYMENT, MEMBERS, whole_members
from transforms.census.counts import apart, flows
from transforms.decimals import share
from transforms.keys import totals

_MEMBER = ("member_id", "fund")
_STATUSES = ("active", *IN_PAYMENT)
_KEYS = ("tier", "decrement")
status = pl.col("status")


def _statuses(census: pl.DataFrame, prefix: str) -> pl.DataFrame:
    held = {f"{prefix}_{name}": (status == name).any() for name in _STATUSES}
    return census.group_by(_MEMBER).agg(**held)


def _exposed(probabilities: pl.DataFrame) -> pl.DataFrame:
    return probabilities.group_by(*_MEMBER, "tier", "status").agg(
        pl.col("retirement", "termination", "disability", "death").mean(), MEMBERS.max()
    )


def _single_members(probabilities: pl.DataFrame, census: pl.DataFrame) -> pl.DataFrame:
    return (
        _exposed(probabilities)
        .join(_statuses(probabilities, "was"), on=_MEMBER, how="left", nulls_equal=True)
        .join(_statuses(census, "is"), on=_MEMBER, how="left", nulls_equal=True)
    )


def _parts_of_groups(probabilities: pl.DataFrame, census: pl.DataFrame, combined: bool) -> pl.DataFrame:
    """A row for each part of a group that went the same way, with its number as `count`.

    A group's rows at several employers are different members, unless their service is `combined`.
    """
    if not combined:
        whole = MEMBERS.sum().over(*_MEMBER, "tier", "status")
        probabilities, census = (rows.with_columns(whole) for rows in (probabilities, census))
    keys = [*_MEMBER, "status"]
    parts = flows(probabilities, census, _MEMBER).select(
        *_MEMBER,
        *((pl.col("status_before") == name).alias(f"was_{name}") for name in _STATUSES),
        *((status == name).alias(f"is_{name}") for name in _STATUSES),
        status="status_before",
        share=pl.col("members") / pl.sum("members").over(*_MEMBER, "status_before"),
    )
    rows = _exposed(probabilities).join(parts, on=keys, nulls_equal=True)
    return rows.with_columns(MEMBERS * pl.col("share")).drop("share")


def count_decrements(
    probabilities: pl.DataFrame, census: pl.DataFrame, combined: bool = False
) -> pl.DataFrame:
    """`exposed`, `actual` and `expected`, from last year's census with its probabilities, and this year's.

    A member with several employers counts once, and has left service only if active at none. A census does
    not say why an active is gone, so deaths in service count as terminations, on both sides.
    """
    single, groups = apart(probabilities, census, _MEMBER)
    members = pl.concat(
        [_single_members(*single), _parts_of_groups(groups[0], groups[1], combined)], how="diagonal"
    )
    members = members.with_columns(pl.col("^is_.*$").fill_null(False))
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
        .agg(exposed=MEMBERS.sum(), actual=(MEMBERS * happened).sum(), expected=(MEMBERS * probability).sum())
        .with_columns(decrement=pl.lit(name))
        for name, (among, happened, probability) in decrements.items()
    ]
    return pl.concat(counts).with_columns(
        whole_members(pl.col("exposed", "actual")), actual_headcount="actual"
    )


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
