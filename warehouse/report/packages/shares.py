"""The record's tables cut up by employer, once: a frame operation for each would take too long."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from schemas.inputs.census import whole_members
from schemas.inputs.employers import Mergers
from schemas.results.disclosures import GasbLiabilities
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
        )

    for employer, rows in own.rows_by_key("employer_id", named=True, include_key=True).items():
        yield employer, list(map(share, rows))
