"""One decrement's bands of age, service or year, as a chart and a table."""

from typing import Any

import polars as pl

from schemas.results.experience_rates import BOTH_SEXES
from warehouse.report.exhibit import SPAN, Chart, Columns, Grid, Plot, listing, page_only
from warehouse.report.forms import COUNT, RATE, SAMPLE, SHARE, TENTHS, TEXT, WEIGHTED, YEAR, Form
from warehouse.report.study.comparison_charts import against

AXES = {"age": "Age", "service": "Service", "year": "Year"}
TITLES = AXES | {"service": "Years of service"}
SEXES = {"M": "Men", "F": "Women", BOTH_SEXES: "Both"}
_BAND = ["axis", "band_from", "band_to"]
_RATES = {
    "actual": "actual_rate",
    "low": "actual_rate_low",
    "high": "actual_rate_high",
    "current": "current_rate",
    "proposed": "proposed_rate",
}
_EVERY_ROW = 200


def label(axis: str, first: int | None, last: int | None) -> str:
    if first is None:
        return "Total"
    write = YEAR if axis == "year" else str
    return write(first) if last in (first, None) else f"{write(first)}–{write(last)}"


def side_by_side(rows: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    """One row for both weights. Each figure is `count_NAME` and `amount_NAME`."""
    count, amount = (
        rows.filter(weight=weight).select(*keys, pl.exclude(keys).name.prefix(f"{weight}_"))
        for weight in ("count", "amount")
    )
    return count.join(amount, on=keys, how="left", nulls_equal=True, maintain_order="left")


def _columns(across: str, weight: str, form: Form, proposes: bool, full: bool) -> Columns:
    columns: dict[str, tuple[str | pl.Expr, Form]] = {across: ("label", TEXT)}
    for one, (whole, part) in {"count": (COUNT, TENTHS), "amount": (WEIGHTED, WEIGHTED)}.items():
        figures = {
            "Exposure": ("exposure", whole, True),
            "Actual": ("actual", whole, True),
            "Expected": ("expected", part, True),
            "A/E": ("actual_to_expected", SHARE, True),
            "Expected, proposed": ("expected_proposed", part, full and proposes),
            "A/E, proposed": ("proposed_actual_to_expected", SHARE, proposes and (full or one == weight)),
        }
        columns |= {
            f"By {one}{SPAN}{heading}": (f"{one}_{name}", written)
            for heading, (name, written, is_given) in figures.items()
            if is_given
        }
    for name, source in _RATES.items():
        if {"low": full, "high": full, "proposed": proposes}.get(name, True):
            columns[_rate(weight, name)] = (f"{weight}_{source}", form)
    return columns


def _rate(weight: str, name: str) -> str:
    return f"Rate, by {weight}{SPAN}{name.capitalize()}"


def blocks(
    title: str, rows: pl.DataFrame, axis: str, conclusion: dict[str, Any], chart: bool, table: bool
) -> list[Chart | Grid]:
    """`rows` are those of one table and sex. The workbook has both blocks, and the page those asked for."""
    weight, proposes = conclusion["weight"], conclusion["moves"]
    both = side_by_side(rows.filter(pl.col("axis").is_in([axis, "total"])), _BAND).sort("band_from")
    both = both.with_columns(label=pl.Series([label(*band) for band in both.select(_BAND).rows()]))
    bands, total = both.filter(axis=axis), both.filter(axis="total")
    if bands.is_empty():
        return []
    drawn = bands.select("label", **{name: f"{weight}_{source}" for name, source in _RATES.items()})
    drawn = drawn.with_columns(pl.when(proposes).then("proposed"))
    form = SAMPLE if (drawn["current"] < 0.001).any() else RATE

    def grid(full: bool) -> Grid:
        columns = _columns(AXES[axis], weight, form, proposes, full)
        sums = total.select(**{name: source for name, (source, _) in columns.items()}).to_dicts()
        shown = 0 if full else _EVERY_ROW
        return listing(f"{title}, by {axis}", bands, columns, shown=shown, total=next(iter(sums), None))

    whole = grid(full=True)
    actual, low, high, current, proposed = (_rate(weight, name) for name in _RATES)
    is_logarithmic = (
        axis == "age" and conclusion["decrement"].endswith("mortality") and (drawn["current"] > 0).all()
    )
    plot = Plot(whole, actual, (low, high), (current, proposed), is_logarithmic)
    heading = f"{title}: yearly rates by {axis}" + ", weighted by amount" * (weight == "amount")
    return [
        *against(heading, drawn, TITLES[axis], form, plot, chart),
        *[page_only(grid(full=False))] * table,
        whole,
    ]
