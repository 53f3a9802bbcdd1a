"""The adjustments over the years, beside inflation."""

import polars as pl

from schemas.inputs.reserves import Cpi, OpeningAdjustments
from schemas.results.dividends import AnnuityFunds, DividendHistory, Dividends
from transforms.keys import attach, stack
from transforms.step import Step

PERIODS = (5, 10, 20, 35)


def history(step: Step) -> pl.DataFrame:
    this_year = step.results[Dividends].join(step.results[AnnuityFunds], on="fund")
    columns = ("fund", "adjustment_year", "market_return", "effective_rate", "adjustment")
    rows = stack(
        step.inputs[OpeningAdjustments].rename({"year": "adjustment_year"}).select(columns),
        step.last(DividendHistory).select(columns),
        this_year.with_columns(adjustment_year=step.year).select(columns),
    )
    prices = step.inputs[Cpi].select("inflation", adjustment_year="year")
    return attach(rows, prices, "adjustment_year").sort("fund", "adjustment_year")


def compound_averages(rows: pl.DataFrame, year: int) -> pl.DataFrame:
    """(Π (1 + rate))^(1/n) − 1 over the n years to this one. A period with a year missing has none."""
    years = pl.col("years").first()

    def compound(name: str) -> pl.Expr:
        rate = pl.col(name)
        return pl.when(rate.count() == years).then((1 + rate).product() ** (1 / years) - 1)

    return (
        rows.join(pl.DataFrame({"years": PERIODS}), how="cross")
        .filter(pl.col("adjustment_year") > year - pl.col("years"))
        .group_by("fund", "years")
        .agg(adjustment=compound("adjustment"), inflation=compound("inflation"))
        .drop_nulls("adjustment")
        .sort("fund", "years")
    )
