"""A decrement's published figures: by tier and sex, and by age, service and year, without small cells."""

from collections.abc import Iterator

import polars as pl
import polars.selectors as cs

from schemas.results.experience_rates import ExperienceRates, ExperienceSummary
from transforms.experience.decrements import credibility
from transforms.experience.decrements.cells import BAND, EXITS
from transforms.experience.decrements.groups import BY_COUNT, Group, measured
from transforms.experience.decrements.tables import Assumed
from transforms.experience.small_cells import with_bands, withheld

col = pl.col
_HEADS = (col("people"), col("exits"))
_PROPOSED = (col("proposed") * col("exposure")).sum().alias("expected_proposed")


def figures_of(groups: list[Group], proposed: Assumed) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The `ExperienceSummary` and the `ExperienceRates` of one decrement."""
    cells = [
        group.cells.with_columns(proposed=proposed.rates(group.cells), study_group=pl.lit(group.name))
        for group in groups
    ]
    rates = (rows for group, own in zip(groups, cells, strict=True) for rows in _by_axis(group, own))
    return _summary(groups[0], pl.concat(cells)), pl.concat(rates)


def _figures(group: Group, cells: pl.DataFrame, *by: str) -> pl.DataFrame:
    def over(name: str, whole: str = "exposure") -> pl.Expr:
        return col(name) / pl.when(col(whole) > 0).then(whole)

    totals = credibility.sums(cells, [*by, "weight"], _PROPOSED)
    return measured(group.settings, group.decrement, totals).with_columns(
        decrement=pl.lit(group.decrement),
        actual_rate=over("actual"),
        actual_rate_low=col("actual_to_expected_low") * over("expected"),
        actual_rate_high=(col("actual_to_expected_high") * over("expected")).clip(upper_bound=1.0),
        current_rate=over("expected"),
        proposed_rate=over("expected_proposed"),
        proposed_actual_to_expected=over("actual", "expected_proposed"),
    )


def _blanked(figures: pl.DataFrame) -> pl.DataFrame:
    return figures.with_columns(pl.when(~col("withheld")).then(cs.numeric()))


def _summary(group: Group, cells: pl.DataFrame) -> pl.DataFrame:
    """A row is withheld if any part of it is, since each series's total is published too."""
    keys = ["tier", "sex"]
    parts = withheld(cells.filter(BY_COUNT), ["study_group", "series"], keys, *_HEADS)
    hidden = parts.group_by(keys).agg(col("withheld").any())
    rows = _figures(group, cells, *keys).join(hidden, on=keys, maintain_order="left")
    return ExperienceSummary.conform(_blanked(rows))


def _by_axis(group: Group, cells: pl.DataFrame) -> Iterator[pl.DataFrame]:
    def labeled(figures: pl.DataFrame, axis: str) -> pl.DataFrame:
        labels = {"study_group": pl.lit(group.name), "sex": col("series"), "axis": pl.lit(axis)}
        return ExperienceRates.conform(figures.with_columns(**labels))

    hidden = withheld(cells.filter(BY_COUNT), ["series"], [], *_HEADS)
    totals = _figures(group, cells, "series").join(hidden, on="series", maintain_order="left")
    yield labeled(_blanked(totals), "total")

    axes = {"age": ("age", 1 if group.decrement == "retirement" else BAND)}
    if EXITS[group.decrement][0] == "active":
        axes["service"] = ("whole_service", 1 if group.decrement == "termination" else BAND)
    axes["year"] = ("exposure_year", 1)
    people, exits = (head * BY_COUNT for head in _HEADS)
    for axis, (column, width) in axes.items():
        starts = cells.filter(col("series").is_in(group.shown)).with_columns(
            start=col(column) // width * width
        )
        banded = with_bands(starts, ["series"], "start", people, exits, width).drop_nulls("band_from")
        figures = _figures(group, banded, "series", "band_from", "band_to")
        yield labeled(figures.with_columns(withheld=False), axis)
