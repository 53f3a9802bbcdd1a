"""A result by year, reaching back through the published valuations, and how those years are marked."""

from typing import Any

import polars as pl

from schemas.results.history import FundingHistory
from schemas.results.rates import RateDecisions
from schemas.results.solvency import PlanSolvencyTest
from schemas.results.summary import PlanContributions, PlanFunding, PlanReturns
from schemas.table import Result
from warehouse.report.forms import YEAR, Form, listed
from warehouse.report.valuation import Valuation

MARK = "†"
_RENAMED: dict[type[Result], dict[str, str]] = {
    PlanFunding: {"actuarial_assets": "actuarial_value", "market_assets": "market_value"},
    PlanReturns: {"assumed_return": "expected_return"},
    PlanSolvencyTest: {"actuarial_assets": "actuarial_value"},
    RateDecisions: {"rate_before": "expected_return", "rate_after": "assumed_return"},
}
"""The columns of each table that `funding_history` has under another name."""
_NEEDS_ONE: dict[type[Result], tuple[str, ...]] = {
    PlanFunding: ("accrued_liability", "unfunded_liability"),
    PlanReturns: ("market_return", "smoothed_return", "market_value", "actuarial_value"),
    PlanContributions: ("contribution_amount", "contribution_rate", "adc_rate"),
    PlanSolvencyTest: ("member_balances",),
    RateDecisions: ("rate_after",),
}


def by_year(valuation: Valuation, model: type[Result]) -> pl.DataFrame:
    """`valuation.history(model)`, after the published years that have such figures. Those have a `source`."""
    renamed = {name: pl.col(other) for name, other in _RENAMED.get(model, {}).items()}
    published = valuation[FundingHistory].filter("is_published").with_columns(**renamed)
    published = published.filter(pl.any_horizontal(pl.col(_NEEDS_ONE[model]).is_not_null()))
    figures = [name for name in model.spec().columns if name in published.columns]
    published = published.select(*figures, "source", "is_published", year="valuation_year")
    return pl.concat([valuation.history(model), published], how="diagonal").sort("year")


def year_before(valuation: Valuation, model: type[Result]) -> dict[str, Any]:
    """Last year's row of the table, computed or published. Each figure is None if there is none."""
    if valuation.prior:
        return valuation.last_row(model)
    rows = by_year(valuation, model).filter(year=valuation.year - 1)
    return next(rows.iter_rows(named=True), dict.fromkeys(rows.columns))


def last_year_words(valuation: Valuation) -> str:
    """For a comparison with `year_before`."""
    return "a year earlier" if valuation.prior else "a year earlier, as published"


def marked(rows: pl.DataFrame, name: str = "year") -> tuple[str | pl.Expr, Form]:
    """A table's column of years, in which a published one has the `MARK`."""
    years = rows.select(name, "source").drop_nulls(name).rows()
    if not any(source for _, source in years):
        return name, YEAR
    label = pl.col(name).replace_strict({year: YEAR(year) for year, _ in years}, return_dtype=pl.String)
    return pl.when(pl.col("source").is_null()).then(label).otherwise(label + f"\u00a0{MARK}"), YEAR


def _spans(years: list[int]) -> list[str]:
    """Three or more years in a row are written as the first to the last."""
    runs = pl.DataFrame({"year": sorted(years)}).with_columns(run=pl.col("year") - pl.int_range(pl.len()))
    return [
        text
        for (run,) in runs.group_by("run", maintain_order=True).agg("year").select("year").rows()
        for text in ([f"{YEAR(run[0])} to {YEAR(run[-1])}"] if len(run) > 2 else map(YEAR, run))
    ]


def publishers(rows: pl.DataFrame, name: str = "year") -> str:
    """A sentence that says whose the published rows are. It is empty if there are none."""
    published = rows.drop_nulls(["source", name]).sort(name)
    sources = published.group_by("source", maintain_order=True).agg(name).rows()
    if not sources:
        return ""
    whose = " ".join(
        f"Source for {listed(_spans(years))}: {source.rstrip('.')}." for source, years in sources
    )
    return (
        f"Figures for {listed(_spans(published[name].to_list()))} are as published, not computed here. "
        + (whose if len(sources) > 1 else f"Source: {sources[0][0].rstrip('.')}.")
    )


def footnote(rows: pl.DataFrame, name: str = "year") -> str:
    """The note of a table whose years are `marked`."""
    sentence = publishers(rows, name)
    return sentence and f"{MARK} {sentence}"
