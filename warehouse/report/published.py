"""Others' published figures, which exhibits set beside their own."""

from collections.abc import Collection, Iterator

import polars as pl

from schemas.inputs.published import IS_COMPARED, PublishedFigures
from warehouse.report.exhibit import Columns, Exhibit, listing
from warehouse.report.forms import DOLLARS, NUMBER, RATE, TEXT, YEAR, listed
from warehouse.report.valuation import Valuation

Key = tuple[str, int | None]
"""A figure's name, and the year that it is for, if it has one."""


def of(valuation: Valuation, wanted: Collection[Key]) -> dict[Key, float]:
    """Those of these figures that were published. They then count as shown."""
    rows = valuation[PublishedFigures].select("figure", "row_year", pl.coalesce("rate", "amount", "years"))
    found = {(figure, year): value for figure, year, value in rows.rows() if (figure, year) in wanted}
    valuation.published_shown.update(found)
    return found


def credit(valuation: Valuation, shown: Collection[Key]) -> str:
    rows = valuation[PublishedFigures].select("figure", "row_year", "source").rows()
    sources = list(dict.fromkeys(source for figure, year, source in rows if (figure, year) in shown))
    return f"Published figures are from {listed(sources)}." if sources else ""


def left_over(valuation: Valuation) -> Iterator[Exhibit]:
    """It comes after every exhibit that can show one."""
    rows = valuation[PublishedFigures].filter(~IS_COMPARED)
    unshown = [key not in valuation.published_shown for key in rows.select("figure", "row_year").rows()]
    if any(unshown):
        columns: Columns = {
            "Figure": ("figure", TEXT),
            "For": ("row_year", YEAR),
            "Rate": ("rate", RATE),
            "Amount": ("amount", DOLLARS),
            "Years": ("years", NUMBER),
            "Source": ("source", TEXT),
        }
        text = "This valuation has no figure of its own to set beside these."
        yield Exhibit("Other published figures", [text], listing("As given", rows.filter(unshown), columns))
