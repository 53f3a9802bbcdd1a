"""Members by age and service: their numbers, and their dollars where enough people share them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from schemas.results.bands import MemberBands
from schemas.results.participants import FEWEST, ParticipantData, PayGrid, PensionsByAge
from warehouse.derived.participants import ACTIVE_AGES, INACTIVE, INACTIVE_AGES, SERVICE, bands
from warehouse.report import statuses
from warehouse.report.exhibit import Exhibit, Grid, Line, Row, statement
from warehouse.report.forms import COUNT, DOLLARS, MONEY, TEXT, worded
from warehouse.report.valuation import Valuation

_WITHHELD = "*"


def by_age_and_service(valuation: Valuation) -> Iterator[Exhibit]:
    if MemberBands not in valuation:
        return
    rows = bands(valuation)
    actives = rows.filter(status="active").with_columns(column=pl.col("service_from").clip(*SERVICE))
    others = rows.filter(pl.col("status") != "active").with_columns(column="status")
    years = {start: _five_years(start, SERVICE) for start in actives["column"].sort()}
    present = {status: worded(status) for status in INACTIVE if status in others["status"]}
    is_whole = ((rows["headcount"] - rows["members"]).abs() < 1e-6).all()
    yield Exhibit(
        "Members by age and service",
        [
            "Ages are to the nearest birthday.",
            f"Amounts are in bands that are wide enough to have at least {FEWEST} people.",
            "Some rows of the census stand for part of a member, so the numbers are rounded."
            * (not is_whole),
        ],
        _counts("Active members, by age and years of service", actives, years, ACTIVE_AGES),
        *_pay(valuation[PayGrid]),
        _counts(
            f"{'Other members' if actives.height else 'Members'}, by age", others, present, INACTIVE_AGES
        ),
        *_pensions(valuation),
    )


def _band(start: int, last: int | None, is_first: bool) -> str:
    if last is None:
        return "Any" if is_first else f"{start} and over"
    return f"Under {last + 1}" if is_first else f"{start}–{last}"


def _five_years(start: int, ends: tuple[int, int]) -> str:
    return _band(start, None if start == ends[1] else start + 4, start == ends[0])


def _labels(rows: pl.DataFrame, side: str) -> dict[int | None, str]:
    found = rows.select(f"{side}_from", f"{side}_to").drop_nulls(f"{side}_from").unique().sort(f"{side}_from")
    return {start: _band(start, last, not place) for place, (start, last) in enumerate(found.rows())}


def _by_age(title: str, headings: list[str], lines: list[Line], note: str = "") -> Grid:
    return replace(statement(title, headings, lines, note=note), headings=["Age", *headings])


def _counts(title: str, rows: pl.DataFrame, headings: dict[Any, str], ages: tuple[int, int]) -> Grid:
    def across(some: pl.DataFrame) -> list[float | None]:
        sums = dict(some.group_by("column").agg(pl.sum("headcount")).rows())
        return [*(sums.get(column) for column in headings), sum(sums.values()) or None]

    rows = rows.with_columns(pl.col("age_from").clip(*ages)).sort("age_from")
    lines = [
        Line(_five_years(age, ages), COUNT, across(some))
        for (age,), some in rows.group_by("age_from", maintain_order=True)
    ]
    return _by_age(title, [*headings.values(), "All"], [*lines, Line("All ages", COUNT, across(rows), True)])


def _pay(grid: pl.DataFrame) -> Iterator[Grid]:
    if grid.drop_nulls(["age_from", "service_from"]).height < 2:
        return
    ages, years = _labels(grid, "age") | {None: "All ages"}, _labels(grid, "service") | {None: "All"}
    cells = {(row["age_from"], row["service_from"]): row for row in grid.iter_rows(named=True)}
    note = (
        f"{_WITHHELD} Withheld: the cell has fewer than {FEWEST} people, or the totals would give away "
        "one that has." * grid["annual_amount"].has_nulls()
    )

    def figure(age: int | None, service: int | None, name: str) -> object:
        if not (cell := cells.get((age, service))):
            return None
        return _WITHHELD if cell["annual_amount"] is None else cell[name]

    for title, name, form in (("Average", "average_amount", DOLLARS), ("Total", "annual_amount", MONEY)):
        lines = [
            Line(label, form, [figure(age, service, name) for service in years], age is None)
            for age, label in ages.items()
        ]
        yield _by_age(f"{title} pay, by age and years of service", [*years.values()], lines, note=note)


def _pensions(valuation: Valuation) -> Iterator[Grid]:
    forms, figures = (TEXT, COUNT, MONEY, DOLLARS), ("headcount", "annual_amount", "average_amount")
    for whole in valuation[ParticipantData].iter_rows(named=True):
        if (rows := valuation[PensionsByAge].filter(statuses=whole["statuses"])).is_empty():
            continue
        ages = _labels(rows, "age")
        lines = [Row([ages[age], *cells], forms) for age, *cells in rows.select("age_from", *figures).rows()]
        lines = [*lines * (rows.height > 1), Row(["All ages", *map(whole.get, figures)], forms, True)]
        headings = ["Age", "Number", "Annual pensions", "Average"]
        yield replace(Grid.of(statuses.name_of(whole["statuses"]), headings, lines), narrow=True)
