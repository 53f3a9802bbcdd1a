"""Members by age and service. It has counts only: one cell's pay could be one person's."""

from collections.abc import Iterator

import polars as pl

from schemas.results.bands import MemberBands
from warehouse.report.exhibit import Exhibit, Grid, Line, statement
from warehouse.report.forms import COUNT, are, worded
from warehouse.report.valuation import Valuation

_LAST_SERVICE = 35


def by_age_and_service(valuation: Valuation) -> Iterator[Exhibit]:
    bands = valuation[MemberBands]
    if bands.is_empty():
        return
    actives, others = (
        bands.filter(is_it) for is_it in (pl.col("status") == "active", pl.col("status") != "active")
    )
    service = pl.col("service_from").clip(upper_bound=_LAST_SERVICE)
    actives = actives.with_columns(column=service).sort("column")
    years = {start: _band(start, 0, _LAST_SERVICE) for start in actives["column"]}
    statuses = {status: worded(status) for status in others["status"].sort()}
    title = f"{'Other members' if actives.height else 'Members'}, by age"
    grids = [
        _counts("Active members, by age and years of service", actives, years, 20, 70),
        _counts(title, others.with_columns(column="status"), statuses, 45, 90),
    ]
    count, working = COUNT(bands["members"].sum()), are(int(actives["members"].sum()))
    yield Exhibit(
        "Members by age and service",
        [f"The census has {count} member records, of which {working} for members in service."],
        *grids,
        note="A member with several employers, tiers or funds has a record for each.",
    )


def _band(start: int, first: int, last: int) -> str:
    if start == last:
        return f"{start} on"
    return f"Under {start + 5}" if start == first else f"{start}–{start + 4}"


def _counts(title: str, rows: pl.DataFrame, headings: dict[object, str], first: int, last: int) -> Grid:
    def across(some: pl.DataFrame) -> list[int | None]:
        sums = dict(some.group_by("column").agg(pl.sum("members")).rows())
        return [*(sums.get(column) for column in headings), sum(sums.values()) or None]

    rows = rows.with_columns(pl.col("age_from").clip(first, last)).sort("age_from")
    lines = [
        Line(_band(age, first, last), COUNT, across(some))
        for (age,), some in rows.group_by("age_from", maintain_order=True)
    ]
    return statement(
        title, [*headings.values(), "All"], [*lines, Line("All ages", COUNT, across(rows), True)]
    )
