"""A rate group's demographic gain or loss by source, with every line."""

from collections.abc import Iterator

import polars as pl

from schemas.results.gain_sources import SOURCE_NAMES, DemographicGainLoss, DemographicSplits
from schemas.results.participants import FEWEST
from warehouse.report import words
from warehouse.report.exhibit import Columns, Grid, Row, listing
from warehouse.report.exhibits.gain_sources import AMOUNT, EFFECT, SIGNED_DOLLARS, why_not_split
from warehouse.report.forms import COUNT, FINE_RATE, TEXT
from warehouse.report.valuation import Valuation
from warehouse.report.working import Working

col = pl.col
_TITLE = "Members' pay, exits and deaths, by source"


def of_group(valuation: Valuation, group: str) -> Iterator[Grid]:
    if (lines := valuation[DemographicGainLoss].filter(rate_group=group)).is_empty():
        if reason := why_not_split(valuation, group):
            yield Grid.of(_TITLE, ["There are no sources."], [Row([reason], [TEXT])])
        return
    columns: Columns = {
        "Source": (words.in_words("source", SOURCE_NAMES), TEXT),
        "Members": (pl.when(col("source") != "other").then("members"), COUNT),
        AMOUNT: ("amount", SIGNED_DOLLARS),
        EFFECT: ("rate", FINE_RATE),
    }
    whole = {"Source": "Total", AMOUNT: lines["amount"].sum(), EFFECT: lines["rate"].sum()}
    note = "A line is what happened less what was expected, so it can have an amount and no members."
    if lines["members"].is_between(0, FEWEST, "none").any():
        note += (
            f" One with fewer than {FEWEST} members can give their figures away, so the notice combines it."
        )
    yield listing(_TITLE, lines, columns, total=whole, note=note)
    yield _other(valuation, group, lines.filter(source="other")["amount"].item())


def _other(valuation: Valuation, group: str, other: float) -> Grid:
    parts, working = valuation[DemographicSplits].filter(rate_group=group).row(0, named=True), Working()
    working.line("benefits paid", parts["benefits_paid"], "In the accounts, with interest")
    working.line("benefits implied", parts["benefits_estimated"], "By the two censuses, with interest")
    how = "{benefits paid} − {benefits implied}"
    for name, column in (("members' remainders", "members_other"), ("accounts from totals", "not_in_census")):
        if abs(parts[column] or 0.0) >= 0.5:
            working.line(name, parts[column])
            how += f" + {{{name}}}"
    working.line("other", other, how, strong=True)
    return working.grid('What "Other" holds')
