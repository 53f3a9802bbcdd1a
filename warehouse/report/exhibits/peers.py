"""What other systems assume, and what they assumed in earlier years."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from schemas.formats import counted
from schemas.inputs.peers import Peers
from schemas.results.peers import PeerHistory
from schemas.results.summary import PeerStatistics
from warehouse.report import charts
from warehouse.report.comparisons import difference, moved
from warehouse.report.exhibit import Columns, Exhibit, Line, listing, statement
from warehouse.report.figures import decided
from warehouse.report.forms import ASSUMED, COUNT, RATE, SHARE, TEXT, YEAR
from warehouse.report.valuation import Valuation
from warehouse.report.words import in_words

_QUARTILES = {"p25": "25th percentile", "p75": "75th percentile"}


def among_peers(valuation: Valuation) -> Iterator[Exhibit]:
    if Peers in valuation:
        yield _latest(valuation)
        yield from _over_the_years(valuation[PeerHistory])


def _latest(valuation: Valuation) -> Exhibit:
    others = valuation[Peers].filter(pl.col("year") == pl.max("year"))
    assumed, rates = decided(valuation)["rate_after"], others["assumed_return"]
    gaps = [difference(rate, assumed, ASSUMED) for rate in rates]
    lower, higher = sum(gap < 0 for gap in gaps), sum(gap > 0 for gap in gaps)
    year = others["year"][0]
    statistics = valuation[PeerStatistics].select(in_words("statistic", _QUARTILES), "assumed_return")
    figures = dict(statistics.rows()) | {"This plan": assumed}
    columns: Columns = {
        "System": ("peer", TEXT),
        "State": ("state", TEXT),
        "Assumed return": ("assumed_return", ASSUMED),
    }
    return Exhibit(
        "Among other systems",
        [
            f"This plan assumes {ASSUMED(assumed)}. Of {counted(len(rates), 'other system')} "
            f"in {YEAR(year)}, {lower:,} assumed less, {len(rates) - lower - higher:,} the same "
            f"and {higher:,} more.",
            f"Their median was {ASSUMED(figures['Median'])}.",
        ],
        *charts.histogram(
            f"Assumed returns of other systems in {YEAR(year)}, to the nearest quarter point",
            rates.to_list(),
            ASSUMED,
            "Systems",
            ("This plan", assumed),
            centered_on=0.0025,
        ),
        statement("The spread", list(figures), [Line("Assumed return", ASSUMED, list(figures.values()))]),
        listing("Each system", others.sort("assumed_return", "peer"), columns, shown=0),
    )


def _over_the_years(history: pl.DataFrame) -> Iterator[Exhibit]:
    if history.height < 2:
        return
    years = history.rename({"peer_year": "year"})
    first, last = years.row(0, named=True), years.row(-1, named=True)
    since = moved(last["median"], first["median"], ASSUMED, f"in {YEAR(first['year'])}")
    sentences = [
        f"Other systems' median assumed return was {ASSUMED(last['median'])} in {YEAR(last['year'])}{since}."
    ]
    sentences += map(_standing, years.drop_nulls("own_return").tail(1).rows(named=True))
    columns: Columns = {
        "Year": ("year", YEAR),
        "Systems": ("systems", COUNT),
        "Lowest": ("lowest", ASSUMED),
        _QUARTILES["p25"]: ("p25", ASSUMED),
        "Median": ("median", ASSUMED),
        _QUARTILES["p75"]: ("p75", ASSUMED),
        "Highest": ("highest", ASSUMED),
        "Mean": ("mean", RATE),
        "This plan": ("own_return", ASSUMED),
        "Systems below it": ("share_lower", SHARE),
    }
    lines = {"This plan": "own_return", "Median": "median"} | {
        _QUARTILES[name]: name for name in ("p75", "p25")
    }
    notes = ["The systems need not be the same in every year."]
    if sources := years["own_source"].drop_nulls().unique(maintain_order=True).to_list():
        notes.append(
            f"This plan's earlier returns are as published. Source: {'; '.join(sources).rstrip('.')}."
        )
    if years["own_return"].has_nulls():
        notes.append("This plan's return is blank in a year for which it was not given.")
    yield Exhibit(
        "Other systems over the years",
        sentences,
        *charts.over_time(
            "Assumed returns of other systems and of this plan", years, ASSUMED, lines, least_span=0.005
        ),
        listing("By year, latest first", years.reverse(), columns, shown=15),
        note=" ".join(notes),
    )


def _standing(year: dict[str, Any]) -> str:
    own, place = year["own_return"], "within the middle half of them"
    if difference(own, year["p75"], ASSUMED) > 0:
        place = f"above their 75th percentile of {ASSUMED(year['p75'])}"
    elif difference(own, year["p25"], ASSUMED) < 0:
        place = f"below their 25th percentile of {ASSUMED(year['p25'])}"
    return f"In {YEAR(year['year'])}, this plan's {ASSUMED(own)} was {place}."
