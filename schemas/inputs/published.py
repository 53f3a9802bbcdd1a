"""Figures that someone else has published, for comparison."""

import polars as pl

from schemas.inputs.uses import only_shown
from schemas.table import Input, RowRule, column

FIGURES = (
    *("backtest_rate", "backtest_impact"),
    *("cost_today", "cost_with_cut", "cost_with_cut_and_gain"),
    *("layer_balance", "layer_payment", "proposed_layer_balance", "proposed_layer_payment"),
    *("years_to_half", "years_to_half_real", "years_to_quarter"),
)


class PublishedFigures(Input, table="published_figures"):
    """Others' figures, which the report sets beside its own. No result uses them."""

    year: int = column("The valuation whose report shows it.", "year", key=True, ge=1900, le=2200)
    figure: str = column("Which [figure](../reports.md#published-figures) it is.", key=True, isin=FIGURES)
    row_year: int = column(
        "The year of a backtest's row, or in which a layer was set up.", "year", key=True, optional=True
    )
    rate: float = column("The figure, if it is a rate.", "rate", optional=True)
    amount: float = column("The figure, if it is in dollars.", "dollars", optional=True)
    years: float = column("The figure, if it is a number of years.", "years", optional=True)
    source: str = column("Who published it.")

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        figure = pl.col("figure")
        holds = {
            "rate": figure.str.contains("^(backtest|cost)_"),
            "amount": figure.str.contains("layer_"),
            "years": figure.str.starts_with("years_"),
        }
        return [
            RowRule(wanted != pl.col(name).is_not_null(), name, "rows/figure-in-wrong-column")
            for name, wanted in holds.items()
        ]


only_shown(PublishedFigures, "figure", "row_year", "rate", "amount", "years", "source")
