"""Participant data: how many members there are, with their pay, pensions and averages."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.formats import counted, rounded
from schemas.inputs.census import STATUSES
from schemas.results.checks import Messages
from schemas.results.liabilities import Liabilities
from schemas.results.participants import FEWEST, ParticipantData, ParticipantTotals
from warehouse.derived.participants import bands
from warehouse.report import statuses
from warehouse.report.comparisons import moved
from warehouse.report.exhibit import Columns, Exhibit, Grid, Line, heading, listing, statement
from warehouse.report.exhibits.record import grids_mark
from warehouse.report.figures import FEW
from warehouse.report.forms import COUNT, DOLLARS, MONEY, SHARE, TENTHS, TEXT, YEAR, worded
from warehouse.report.presentation import from_grids
from warehouse.report.valuation import Valuation

_AGE: Columns = {"Average age": ("average_age", TENTHS), "Share who are women": ("share_of_women", SHARE)}
_ACTIVES: Columns = {
    "Annual pay": ("annual_amount", DOLLARS),
    "Average pay": ("average_amount", DOLLARS),
    "Average service": ("average_service", TENTHS),
    "Average age at entry": ("average_entry_age", TENTHS),
    **_AGE,
}
_OTHERS: Columns = {
    "Of whom due only a refund": ("without_amount", COUNT),
    "Annual pensions": ("annual_amount", DOLLARS),
    "Average pension": ("average_amount", DOLLARS),
    **_AGE,
}
_TOTALS: Columns = {
    "Year": ("year", YEAR),
    "Active members": ("actives", COUNT),
    "Annual pay": ("annual_pay", MONEY),
    "Average pay": ("average_pay", DOLLARS),
    "Pensions in payment": ("annuitants", COUNT),
    "Annual pensions": ("annual_pensions", MONEY),
    "Average pension": ("average_pension", DOLLARS),
    "Deferred members": ("deferred_members", COUNT),
}
_RECORDS = "A member with several employers, tiers or funds counts once for each."


def _by_status(years: list[Valuation]) -> Grid:
    each = [{row["statuses"]: row for row in one[ParticipantData].iter_rows(named=True)} for one in years]
    lines = []
    for group in dict.fromkeys(group for rows in each for group in rows):
        lines.append(heading(statuses.name_of(group), len(years), COUNT))
        figures = {"Number": ("headcount", COUNT), **(_ACTIVES if group == "active" else _OTHERS)}
        for label, (name, form) in figures.items():
            values = [rows.get(group, {}).get(str(name)) for rows in each]
            if any(values):
                lines.append(Line(label, form, values))
    lines.append(Line("All members", COUNT, [one.row(ParticipantTotals)["headcount"] for one in years], True))
    return statement("By status", [YEAR(one.year) for one in years], lines)


def _by_tier(valuation: Valuation) -> Grid:
    """Counts only: a tier's dollars would cut across the totals by age and service."""
    counts = bands(valuation).pivot("status", index="tier", values="headcount", aggregate_function="sum")
    present = [status for status in STATUSES if status in counts.columns]
    counts = counts.with_columns(all=pl.sum_horizontal(present)).sort("tier")
    columns: Columns = {
        worded(name): (pl.when(pl.col(name) > 0).then(name), COUNT) for name in [*present, "all"]
    }
    return listing(
        "Number of members, by tier",
        counts if counts.height > 1 else counts.clear(),
        {"Tier": (pl.col("tier").map_elements(worded, pl.String), TEXT), **columns},
        total={"Tier": "All"} | {worded(name): counts[name].sum() for name in [*present, "all"]},
        shown=2 * FEW,
    )


def _sentences(now: dict[str, Any], before: dict[str, Any]) -> Iterator[str]:
    for name, noun, where, whole, mean in (
        ("actives", "member", "in service", "annual_pay", "average_pay"),
        ("annuitants", "pension", "in payment", "annual_pensions", "average_pension"),
    ):
        if count := int(rounded(now[name])):
            yield f"The plan has {counted(count, noun)} {where}{moved(now[name], before[name], COUNT)}."
        if count and now[mean] is not None:
            they = "Their pay comes" if name == "actives" else "They come"
            yield f"{they} to {MONEY(now[whole])} a year, or {DOLLARS(now[mean])} on average."


def _supplied(valuation: Valuation) -> str:
    if "grids/assumed" not in valuation[Messages]["code"]:
        return ""
    return (
        "What those tables leave out, such as each member's sex or tier, is an assumption and not data"
        f"{grids_mark(valuation)}; “Data findings and waivers” lists it."
    )


def participant_data(valuation: Valuation) -> Iterator[Exhibit]:
    if (groups := valuation[ParticipantData]).is_empty():
        return
    now, before = valuation.row(ParticipantTotals), valuation.last_row(ParticipantTotals)
    years = [one for one in (valuation, valuation.prior) if one and one[ParticipantData].height]
    history = valuation.history(ParticipantTotals).reverse()
    others = (valuation[Liabilities].group_by("rate_group").agg(pl.col("origin").ne("census").all()))[
        "origin"
    ]
    notes = [_RECORDS, "Pay is for the coming year, before any cap." * bool(now["actives"])]
    notes.append(statuses.why_joined(valuation))
    if bands(valuation)["women"].has_nulls():
        notes.append("The release that recorded this version did not store every figure.")
    elif groups["annual_amount"].has_nulls():
        notes.append(f"Figures for fewer than {FEWEST} people are withheld.")
    yield Exhibit(
        "Participant data",
        [
            *_sentences(now, before),
            from_grids(valuation),
            _supplied(valuation),
            "Members of the rate groups that are valued from an actuary's totals are not counted."
            * others.any(),
        ],
        _by_status(years),
        _by_tier(valuation),
        listing("By year, latest first", history, _TOTALS, shown=12 if history.height > 2 else 0),
        note=" ".join(filter(None, notes)),
    )
