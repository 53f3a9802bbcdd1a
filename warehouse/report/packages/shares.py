"""The record's tables cut up by employer, once: a frame operation for each would take too long."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from schemas.inputs.census import whole_members
from schemas.inputs.employers import Mergers
from schemas.results.disclosures import GasbLiabilities, GasbProjection
from schemas.results.gasb import GasbEmployers, GasbExpense
from schemas.results.liabilities import HEADCOUNT, LiabilitiesByStatus
from schemas.results.statements import (
    GasbEmployerDeferrals,
    GasbEmployerNotes,
    GasbEmployerSchedules,
    GasbJournal,
    GasbSchedules,
)
from warehouse.report.gasb_lines import Figures
from warehouse.report.valuation import Valuation


@dataclass(frozen=True)
class Share:
    """One employer in one rate group. `notes` are its amounts by section and item."""

    own: Figures
    group: Figures
    is_whole: bool
    bases: list[Figures]
    notes: dict[str, Figures]
    journal: list[Figures]
    members: dict[str, int]
    own_years: dict[int, Figures]
    group_years: dict[int, Figures]
    merged: bool
    """Whether the rate group took in another this year."""
    depletion_test: list[Figures]
    """The years of the rate group's test. Those for the page are `selected`."""


def _depletion_tests(valuation: Valuation) -> pl.DataFrame:
    """A few round years, the last, and those where the assets begin or cease to cover benefits.

    A test that fails sets the discount rate, so it keeps every year, for the auditor.
    """
    ahead, covered = pl.int_range(1, pl.len() + 1), pl.col("covered")
    turns = (covered != covered.shift(1)) | (covered != covered.shift(-1))
    selected = ahead.is_in([1, 2, 5, 10, 20, 30, 40, 50]) | (ahead == pl.len()) | turns.fill_null(False)
    years = valuation[GasbProjection].with_columns(
        selected=selected.over("rate_group", order_by="future_year")
    )
    return years.filter(pl.col("selected") | ~covered.all().over("rate_group"))


def shares(valuation: Valuation, employers: list[str]) -> Iterator[tuple[str, list[Share]]]:
    own = valuation[GasbEmployers].with_columns(whole=pl.len().over("rate_group") == 1)
    own = own.filter(pl.col("employer_id").is_in(employers))
    keys = ["rate_group", "employer_id"]

    def by(frame: pl.DataFrame, key: str | list[str]) -> dict[object, list[Figures]]:
        theirs = frame.join(own, key, "semi", maintain_order="left")
        return defaultdict(list, theirs.rows_by_key(key, named=True))

    measured = valuation[GasbLiabilities].rename(
        {"note": "liability_note", "note_codes": "liability_note_codes", "service_life": "next_life"}
    )
    groups = by(valuation[GasbExpense].join(measured, "rate_group", suffix="_again"), "rate_group")
    bases, notes, journal, own_years = (
        by(valuation[model], keys)
        for model in (GasbEmployerDeferrals, GasbEmployerNotes, GasbJournal, GasbEmployerSchedules)
    )
    statuses = valuation[LiabilitiesByStatus].group_by(*keys, "status")
    members = by(statuses.agg(members=whole_members(HEADCOUNT.sum())), keys)
    group_years = by(valuation[GasbSchedules], "rate_group")
    tests = by(_depletion_tests(valuation), "rate_group")
    merged = set(valuation[Mergers].filter(year=valuation.year)["merged_into"])

    def share(row: Figures) -> Share:
        name = row["rate_group"]
        key, sections = (name, row["employer_id"]), defaultdict[str, Figures](dict)
        for one in notes[key]:
            sections[one["section"]][one["item"]] = one["amount"]
        return Share(
            row,
            groups[name][0],
            row["whole"],
            bases[key],
            sections,
            journal[key],
            {one["status"]: one["members"] for one in members[key]},
            {one["measurement_year"]: one for one in own_years[key]},
            {one["measurement_year"]: one for one in group_years[name]},
            name in merged,
            tests[name],
        )

    for employer, rows in own.rows_by_key("employer_id", named=True, include_key=True).items():
        yield employer, list(map(share, rows))
