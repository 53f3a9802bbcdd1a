"""The main figures of every valuation, for a plan whose earlier ones have been entered."""

from collections.abc import Iterator

import polars as pl

from schemas.results.history import FundingHistory, PublishedValuations
from warehouse.report import charts
from warehouse.report.exhibit import Columns, Exhibit, Grid, listing
from warehouse.report.forms import ASSUMED, COUNT, MONEY, RATE, RATIO, YEAR
from warehouse.report.history import footnote, marked
from warehouse.report.valuation import Valuation

_TABLES: dict[str, Columns] = {
    "Members and costs, latest first": {
        "Active members": ("active_members", COUNT),
        "Other members": ("inactive_members", COUNT),
        "Covered payroll": ("payroll", MONEY),
        "Normal cost, with members' part": ("normal_cost", MONEY),
        "Unfunded liability over payroll": ("unfunded_to_payroll", RATIO),
        "Actuarial gain or loss": ("gain", MONEY),
    },
    "Assets and returns, latest first": {
        "Market value": ("market_value", MONEY),
        "Actuarial value": ("actuarial_value", MONEY),
        "Market return": ("market_return", RATE),
        "Smoothed return": ("smoothed_return", RATE),
        "Valued at": ("assumed_return", ASSUMED),
    },
}


def valuations(valuation: Valuation) -> Iterator[Exhibit]:
    if PublishedValuations not in valuation:
        return
    years = valuation[FundingHistory].rename({"valuation_year": "year"})

    def table(title: str, columns: Columns) -> Iterator[Grid]:
        figures = pl.col(str(name) for name, _ in columns.values())
        rows = years.filter(pl.any_horizontal(figures.is_not_null())).reverse()
        if rows["source"].count():
            yield listing(title, rows, {"Year": marked(rows), **columns}, shown=12, note=footnote(rows))

    gains = years.drop_nulls("gain")
    yield Exhibit(
        "History of valuation results",
        [
            f"The valuations computed here begin with {YEAR(valuation.lineage[0].year)}.",
            "Earlier ones are as published.",
        ],
        *(grid for title, columns in _TABLES.items() for grid in table(title, columns)),
        *charts.columns("Actuarial gains and losses by year", gains, MONEY, "Gain", "gain"),
        note="Here a gain is positive and a loss negative. Both are before any changes of benefits, "
        "assumptions and methods." * bool(gains.height),
    )
