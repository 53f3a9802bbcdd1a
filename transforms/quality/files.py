"""What is measured in the input files other than the census, with all their years together."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from schemas.inputs.assets import Returns
from schemas.inputs.layers import OpeningLayers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.reserves import Reserves
from schemas.policy import Policy
from schemas.policy.intake import FileFormat
from schemas.results.intake import WHOLE_PLAN
from schemas.sources.percent_signs import has_percent_signs
from schemas.table import SOURCE, Table, Tables
from transforms.quality.evaluator import Measure

SMALLEST_PLAN = 1_000_000
WIDEST_GAP, WIDEST_SMALL_GAP = 0.002, 0.01
_SCALES = ("cents", "units", "thousands", "millions", "billions")
_STEADY: dict[type[Table], tuple[str, ...]] = {
    Returns: ("market_value_start", "market_value_end", "contributions", "benefits"),
    LiabilityTotals: ("accrued_liability", "normal_cost", "payroll"),
    Reserves: ("fund_balance", "reserve"),
}
"""The inputs that give a plan its size, with the amounts that change little from one year to the next."""

Frames = Iterator[pl.DataFrame]


def scale_of(settings: FileFormat, name: str) -> str | None:
    """What the settings state that a column of dollars is counted in."""
    return settings.units[name] if settings.units.get(name) in _SCALES else settings.dollars


@dataclass(frozen=True)
class Files:
    """The inputs, the first year's policy, and the read log."""

    inputs: Tables
    policy: Policy
    log: pl.DataFrame

    def settings(self, model: type[Table]) -> FileFormat:
        return self.policy.inputs.get(model.spec().name, FileFormat())

    def having(self, name: str) -> Iterator[type[Table]]:
        """The inputs in which a column is filled."""
        return (one for one in self.inputs if name in one.spec().columns and self.inputs[one][name].count())

    def measured(
        self, model: type[Table], figure: pl.Expr | pl.Series, name: str | None = None
    ) -> pl.DataFrame:
        """A row belongs to the year of the first valuation that can read it."""
        rows, first = self.inputs[model], self.policy.plan.first_year
        subjects = [key for key in ("employer_id", "rate_group", "firm", "fund") if key in rows.columns]
        is_dated = "year" in rows.columns and not model.spec().name.startswith("opening_")
        return rows.select(
            *SOURCE,
            input=pl.lit(model.spec().name),
            name=pl.lit(name, pl.String),
            subject=pl.coalesce(*subjects, pl.lit(WHOLE_PLAN)),
            year=pl.max_horizontal("year", first) if is_dated else first,
            figure=figure,
        )


def rate(*names: str) -> Measure:
    """The size of each rate. One in a column with percent signs is what its writer meant."""

    def measure(files: Files) -> Frames:
        for name in names:
            for model in files.having(name):
                if not has_percent_signs(files.log, model.spec().name, name):
                    yield files.measured(model, pl.col(name).abs(), name)

    return measure


def largest_rate(*names: str) -> Measure:
    """The size of a file's largest rate, unless all are 0."""

    def measure(files: Files) -> Frames:
        for name in names:
            largest = pl.col(name).abs().max().over("source_file")
            for model in files.having(name):
                yield files.measured(model, pl.when(largest > 0).then(largest), name)

    return measure


def share(input: str, other: str, *names: str) -> Measure:
    """A column over another of its row, unless either is 0 or `units` states the column's unit."""

    def measure(files: Files) -> Frames:
        for name in names:
            for model in files.having(name):
                if model.spec().name == input and name not in files.settings(model).units:
                    yield files.measured(model, _ratio(pl.col(name), pl.col(other)), name)

    return measure


def _ratio(amount: pl.Expr, other: pl.Expr) -> pl.Expr:
    return pl.when(amount != 0, other != 0).then((amount / other).abs())


def cash_flow(files: Files) -> Frames:
    flow = pl.max_horizontal("contributions", "benefits")
    yield files.measured(Returns, _ratio(flow, pl.col("market_value_start")))


def normal_cost(files: Files) -> Frames:
    yield files.measured(LiabilityTotals, _ratio(pl.col("normal_cost"), pl.col("payroll")))


def yearly_change(files: Files) -> Frames:
    """The second largest of a row's factors of change, up or down. One amount alone may truly jump."""
    for model in filter(files.inputs.__contains__, _STEADY):
        keys = [key for key in ("fund", "rate_group", "account") if key in model.spec().keys]
        amounts = map(pl.col, _STEADY[model])
        ratios = [_ratio(amount, amount.shift().over(keys, order_by="year")) for amount in amounts]
        factors = pl.concat_list(pl.max_horizontal(ratio, 1 / ratio).fill_null(1) for ratio in ratios)
        yield files.measured(model, factors.list.sort().list.get(-2))


def repeated_layers(files: Files) -> Frames:
    """The input has no key that would show a layer that was pasted twice."""
    copy = pl.int_range(1, pl.len() + 1).over(list(OpeningLayers.spec().columns))
    if OpeningLayers in files.inputs:
        yield files.measured(OpeningLayers, pl.when(pl.col("balance") != 0).then(copy))


def _amounts(model: type[Table]) -> list[str]:
    return [name for name, column in model.spec().columns.items() if column.unit == "dollars"]


def plan_size(files: Files) -> Frames:
    """Amounts that are all in thousands agree with one another, so only their size can tell."""
    stated = (scale_of(files.settings(model), name) for model in _STEADY for name in _amounts(model))
    if files.policy.valuation or any(stated):
        return
    sizes = {
        model.spec().name: size
        for model in _STEADY
        if (size := files.inputs[model].select(pl.max_horizontal(pl.max(*_amounts(model)))).item())
    }
    if sizes:
        row = {"source_file": f"inputs, {' and '.join(sizes)}", "name": next(iter(sizes))}
        year = files.policy.plan.first_year
        yield pl.DataFrame([row | {"subject": WHOLE_PLAN, "year": year, "figure": max(sizes.values())}])


def _gaps(files: Files, model: type[Table]) -> pl.DataFrame:
    """For each row: its rate group's or fund's largest amount, over that of the next larger one in its year.

    Several may be in thousands, so each has the widest such gap above it. `small_gap` counts only the gaps
    above those that are smaller than a plan can be.
    """
    rows, key = files.inputs[model], "rate_group" if model is LiabilityTotals else "fund"
    size = pl.col("size")
    sizes = rows.group_by("year", key).agg(size=pl.max_horizontal(pl.col(_amounts(model)).abs()).max())
    sizes = sizes.filter(size > 0).sort("size", descending=True)
    gap, is_small = size / size.shift(), (size < SMALLEST_PLAN) & (size.max() >= SMALLEST_PLAN)
    gaps = sizes.with_columns(
        gap=gap.cum_min().over("year"), small_gap=pl.when(is_small).then(gap).cum_min().over("year")
    )
    return rows.join(gaps, ["year", key], "left", maintain_order="left")


def group_size(files: Files) -> Frames:
    for model in filter(files.inputs.__contains__, _STEADY):
        yield files.measured(model, _gaps(files, model)["gap"])


def small_group_size(files: Files) -> Frames:
    """It leaves out what `group_size` reports."""
    figure = pl.when(pl.col("gap") >= WIDEST_GAP).then("small_gap")
    for model in filter(files.inputs.__contains__, _STEADY):
        yield files.measured(model, _gaps(files, model).select(figure).to_series())


def group_payroll(files: Files) -> Frames:
    """Among many rate groups of all sizes, one in thousands leaves no gap. Those that do are left out."""
    payroll = pl.col("payroll").max().over("year", "rate_group")
    has_large = pl.col("payroll").max().over("year") >= 10 * SMALLEST_PLAN
    has_gap = (pl.col("gap") < WIDEST_GAP) | (pl.col("small_gap") < WIDEST_SMALL_GAP)
    figure = pl.when(payroll > 0, has_large, ~has_gap.fill_null(False)).then(payroll)
    yield files.measured(LiabilityTotals, _gaps(files, LiabilityTotals).select(figure).to_series())
