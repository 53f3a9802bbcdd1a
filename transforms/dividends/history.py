"""The adjustments over the years, beside inflation."""

import polars as pl

from schemas.inputs.reserves import Cpi, OpeningAdjustments
from schemas.results.dividends import AnnuityFunds, DividendHistory, Dividends
from transforms.dividends.adjustment import adjustment, annuity_change, average
from transforms.keys import attach, stack
from transforms.step import Step

PERIODS = (5, 10, 20, 35)
_COLUMNS = ("fund", "adjustment_year", "market_return", "effective_rate", "adjustment", "average_adjustment")


def history(step: Step) -> pl.DataFrame:
    this_year = step.results[Dividends].join(step.results[AnnuityFunds], on="fund")
    # A history that release 0.1 recorded has no averages, but its last year's can be recovered.
    last_year = step.last(Dividends).select(
        "fund", adjustment_year=pl.lit(step.year - 1, pl.Int64), made=annuity_change
    )
    earlier = attach(step.last(DividendHistory), last_year, "fund", "adjustment_year")
    rows = stack(
        step.inputs[OpeningAdjustments].rename({"year": "adjustment_year"}).select(_COLUMNS),
        earlier.with_columns(average.fill_null(pl.col("made"))).select(_COLUMNS),
        this_year.with_columns(adjustment_year=step.year, average_adjustment=annuity_change).select(_COLUMNS),
    )
    floored = pl.col("fund").is_in([name for name, policy in step.policy.dividends.items() if policy.floor])
    rows = rows.with_columns(average.fill_null(pl.when(~floored | (adjustment >= 0)).then(adjustment)))
    prices = step.inputs[Cpi].select("inflation", adjustment_year="year")
    return attach(rows, prices, "adjustment_year").sort("fund", "adjustment_year")


def compound_averages(rows: pl.DataFrame, year: int) -> pl.DataFrame:
    """(Π (1 + rate))^(1/n) − 1 over the n years to this one. A period with a year missing has none."""
    years = pl.col("years").first()

    def compound(rate: pl.Expr) -> pl.Expr:
        return pl.when(rate.count() == years).then((1 + rate).product() ** (1 / years) - 1)

    def lacking(rate: pl.Expr, sentence: str) -> pl.Expr:
        absent = pl.col("adjustment_year").filter(rate.is_null())
        first, last = absent.min(), absent.max()
        when = pl.when(first == last).then(first.cast(pl.String))
        return pl.format(
            sentence, when.otherwise(pl.format("{} years from {} to {}", absent.len(), first, last))
        )

    unknown_cut = "Only the largest cut is known for {}, not its `average_adjustment`."
    return (
        rows.join(pl.DataFrame({"years": PERIODS}), how="cross")
        .filter(pl.col("adjustment_year") > year - pl.col("years"))
        .group_by("fund", "years")
        .agg(
            adjustment=compound(average),
            maximum_adjustment=compound(adjustment),
            inflation=compound(pl.col("inflation")),
            no_average=lacking(average, unknown_cut),
            no_inflation=lacking(pl.col("inflation"), "`cpi` has no inflation for {}."),
        )
        .drop_nulls("maximum_adjustment")
        .with_columns(
            note=pl.concat_str("no_average", "no_inflation", separator=" ", ignore_nulls=True).replace(
                "", None
            )
        )
        .sort("fund", "years")
    )
