"""Who was studied and when, and everything that was left out."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from schemas.formats import counted
from schemas.results.experience_study import (
    ExperienceExclusions,
    ExperiencePeriods,
    ExperienceYears,
)
from warehouse.report.assumption_words import ASSUMPTION, in_order, span
from warehouse.report.exhibit import Columns, Exhibit, listing
from warehouse.report.forms import COUNT, TEXT, YEAR, listed
from warehouse.report.study.recorded import RecordedStudy
from warehouse.report.words import in_words


def _in_runs(years: pl.Series) -> str:
    """Such as "2018 to 2020 and 2023"."""
    known = set(years)
    firsts, lasts = (sorted(year for year in known if year + way not in known) for way in (-1, 1))
    return listed([span(first, last) for first, last in zip(firsts, lasts, strict=True)])


def _with_years(rows: pl.DataFrame, *names: str) -> pl.DataFrame:
    return rows.with_columns(pl.Series(name, map(_in_runs, rows[name]), pl.String) for name in names)


def members(study: RecordedStudy) -> Iterator[Exhibit]:
    years, periods = study[ExperienceYears].sort("exposure_year"), in_order(study[ExperiencePeriods])
    if years.is_empty():
        return
    counts: Columns = {
        "Year": ("exposure_year", YEAR),
        "Actives": ("actives", COUNT),
        "Annuitants": ("annuitants", COUNT),
        "All members": ("members", COUNT),
    }
    year = pl.col("exposure_year")
    each = periods.group_by("assumption", maintain_order=True).agg(
        used=year.filter("studied"), left_out=year.filter(~pl.col("studied"))
    )
    alike = _with_years(each, "used", "left_out").group_by("used", "left_out", maintain_order=True)
    named = pl.when(pl.len() < each.height).then(ASSUMPTION.str.join(", "))
    columns: Columns = {
        "Assumptions": ("names", TEXT),
        "Years studied": (pl.col("used").replace("", "None"), TEXT),
        "Years left out": (pl.col("left_out").replace("", None), TEXT),
    }
    yield Exhibit(
        "Members and periods",
        [
            f"The study followed {COUNT(study.about['member_years'])} member-years. A member-year is one "
            "member of one census, followed to the next. Each year is named for the valuation that ends it."
        ],
        listing(
            "Members followed, at the start of each year",
            years,
            counts,
            note="All members includes deferred members.",
        ),
        listing("Periods", alike.agg(names=named.otherwise(pl.lit("All that the censuses show"))), columns),
    )


def exclusions(study: RecordedStudy) -> Iterator[Exhibit]:
    rows = in_order(study[ExperienceExclusions].sort("exposure_year"))
    if rows.is_empty():
        yield Exhibit("What was left out", ["No member or year was left out of the exposures."])
        return
    size = pl.col("member_years")
    reasons = rows.group_by("description", "assumption", maintain_order=True).agg(
        years="exposure_year", member_years=pl.when(size.is_not_null().all()).then(size.sum())
    )
    shared: Columns = {
        "What": ("description", TEXT),
        "From": (ASSUMPTION.fill_null("Every assumption"), TEXT),
    }
    sized: Columns = {"Member-years": ("member_years", COUNT.or_else("Not known"))}
    yield Exhibit(
        "What was left out",
        ["These are neither exposure nor exits. Each is listed under the first reason that applies."],
        listing("Exclusions", _with_years(reasons, "years"), {**shared, "Years": ("years", TEXT), **sized}),
        listing("Exclusions, by year", rows, {**shared, "Year": ("exposure_year", YEAR), **sized}, shown=0),
    )


def notes(study: RecordedStudy) -> Iterator[Exhibit]:
    rows = study.notes.filter(~pl.col("repeated") | (pl.col("level") == "warning"))
    if rows.is_empty():
        return
    columns: Columns = {
        "Level": (in_words("level"), TEXT),
        "About": (ASSUMPTION.fill_null("The study"), TEXT),
        "Note": ("message", TEXT),
    }
    warnings = rows.filter(level="warning").height
    raised = [
        counted(count, noun)
        for count, noun in ((warnings, "warning"), (rows.height - warnings, "note"))
        if count
    ]
    yield Exhibit(
        "Notes and warnings",
        [f"Beyond its findings, the study raised {listed(raised)}."],
        replace(listing("", rows, columns, shown=25), may_break=True),
    )
