"""What to tell staff about a year's exposures."""

from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.inputs.census import whole_members
from transforms.exposures.guards import FEWEST, GONE

col = pl.col
_CODES = {
    "not_followed": "exposures/not-followed",
    "carried_forward": "exposures/carried-forward",
    "after_carried_forward": "exposures/after-carried-forward",
    "repeated": "exposures/repeated",
    "not_one_year": "exposures/not-one-year",
    "employer_left": "exposures/employer-left",
    "employer_joined": "exposures/employer-joined",
    "no_actives_left": "exposures/no-actives-left",
    "ids_changed": "exposures/ids-changed",
    "status_missing": "exposures/status-missing",
    "too_many_gone": "exposures/too-many-gone",
    "unknown_tier": "exposures/unknown-tier",
}


def exclusion_findings(exposures: pl.DataFrame, year: int) -> Iterator[Finding]:
    """A finding for each reason for which members are left out of the year to valuation `year`.

    A last one warns where retirements seem to be hidden among the terminations.
    """
    place = f"inputs/census/{year}"
    excluded = exposures.filter(col("excluded").is_not_null())
    for reason, code in _CODES.items():
        if (rows := excluded.filter(excluded=reason)).is_empty():
            continue
        members = col("lives") + (col("count") * (col("outcome") == "new"))
        gone = rows.filter(col("row_after").is_null(), col("status_after").is_null())
        kept = col("status_after").eq_missing(col("status")).any().over("employer_id", "status")
        yield Finding.of(
            code,
            place,
            members=rows.select(whole_members(members.sum())).item(),
            gone=gone.select(whole_members(pl.sum("lives"))).item(),
            employers=rows["employer_id"].unique().sort(),
            statuses=rows["status"].drop_nulls().unique().sort(),
            missing=rows.filter(~kept)["status"].drop_nulls().unique().sort(),
            tiers=rows["tier"].unique().sort(),
            year=year,
            last_year=year - 1,
        )
    gone, retired = (
        exposures.lazy()
        .filter("eligible", col("excluded").is_null())
        .select(
            gone=whole_members(col("lives").filter(GONE & (col("outcome") == "termination")).sum()),
            retired=whole_members(col("lives").filter(col("outcome") == "retirement").sum()),
        )
        .collect()
        .row(0)
    )
    if gone >= FEWEST and gone > retired:
        yield Finding.of("exposures/eligible-members-gone", place, gone=gone, retired=retired, year=year)
