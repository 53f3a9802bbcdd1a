"""Graduated rates, and the rows of a table file that has them."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.policy.experience_rates import is_mortality
from schemas.policy.tables import Mortality, Rates
from transforms.experience.decrements import credibility, graduation
from transforms.experience.decrements.groups import Group
from transforms.experience.decrements.misfit import COLUMNS
from transforms.experience.decrements.tables import Assumed
from transforms.liabilities.basis import Basis
from transforms.liabilities.career import between_rows
from transforms.liabilities.grids import AGES, LAST_AGE, Array

col = pl.col
FEWEST_TO_GRADUATE = 100
_END_SHARE, _END_EXITS = 0.02, (10, 50)
"""A graduated curve swings at its ends, so each end row takes in this share of the exits, within limits."""
_WORKING = {"age": AGES[15:], "service": np.arange(61)}


@dataclass(frozen=True)
class Graduation:
    """`rates` are for each of `values`, the ages or years of service that have enough exits about them."""

    axis: str
    values: Array
    rates: Array
    smoothing: float


def graduate(group: Group, cells: pl.DataFrame, axis: str, weight: float) -> Graduation | None:
    """weight × g / aim + (1 − weight) × the cells' `rate`, less their `other_rate`.

    None if there are too few exits, or they are at too few ages or years of service.
    """
    study, column = group.study, COLUMNS[axis]
    differences = study.differences or (3 if is_mortality(group.decrement) else 2)
    rows = credibility.sums(
        cells, [column], (col("other_rate") * col("exposure")).sum(), col("squares").sum()
    )
    if rows["exits"].sum() < FEWEST_TO_GRADUATE or not weight:
        return None
    rows = _with_ends_pooled(rows.filter(col("exposure") > 0), column)
    if rows.height <= differences:
        return None
    values = np.arange(rows[column][0], rows[column][-1] + 1)
    given = rows[column].to_numpy()

    def spread(figure: pl.Expr) -> Array:
        return np.interp(values, given, rows.select(figure / col("exposure")).to_series())

    exposure = np.zeros(len(values))
    exposure[given - values[0]] = rows["exposure"]
    raw, start, other = spread(col("actual")), spread(col("expected")), spread(col("other_rate"))
    smoothing = study.smoothing
    if smoothing is None:
        pilot = np.clip(graduation.graduated(raw, exposure, 1.0, differences), raw.mean() / 20, 0.95)
        with np.errstate(divide="ignore"):
            variance = pilot * (1 - pilot) * spread(col("squares")) / exposure
        smoothing = graduation.best_smoothing(raw, exposure, variance, differences)
    smooth = np.clip(graduation.graduated(raw, exposure, smoothing, differences), 0.0, 1.0)
    rates = weight * smooth / study.aim + (1 - weight) * start - other
    return Graduation(axis, values, np.clip(rates, 0.0, 1.0), smoothing)


def _with_ends_pooled(rows: pl.DataFrame, column: str) -> pl.DataFrame:
    """The thin rows at each end join the next, with the exposure that would expect as many exits there.

    Dropping them would bias the ends upward, since they are chosen for having few exits.
    """
    exits, rate = col("exits"), col("expected") / col("exposure")
    least = (_END_SHARE * exits.sum()).clip(*_END_EXITS)
    inside = rows.filter(exits.cum_sum() >= least, exits.cum_sum(reverse=True) >= least)
    if inside.is_empty():
        return inside
    ends = inside.select(column, end_rate=rate, end_other=col("other_rate") / col("exposure"))
    rows = rows.with_columns(col(column).clip(inside[column][0], inside[column][-1])).join(ends, on=column)
    scale = pl.when(col("end_rate") > 0).then(rate / col("end_rate")).otherwise(1.0)
    return (
        rows.with_columns(col("exposure", "squares") * scale)
        .with_columns(
            expected=col("end_rate") * col("exposure"), other_rate=col("end_other") * col("exposure")
        )
        .sort(column, "exposure")
        .group_by(column, maintain_order=True)
        .agg(col("actual", "exposure", "squares", "expected", "other_rate").sum())
    )


def _means(cells: pl.DataFrame, found: Graduation, rates: Array) -> Array:
    """The cells' rates averaged at each graduated value."""
    place, exposure = cells[COLUMNS[found.axis]].to_numpy(), cells["exposure"].to_numpy()
    total, weighted = (
        np.bincount(place, one, len(AGES) + 1)[found.values] for one in (exposure, exposure * rates)
    )
    seen = total > 0
    return np.asarray(np.interp(found.values, found.values[seen], weighted[seen] / total[seen]))


def _factors(found: Graduation, start: Array) -> Array:
    """At every age or service. Beyond the graduation, those of its end rows hold."""
    inside = np.divide(found.rates, start, out=np.ones(len(start)), where=start > 0)
    return np.asarray(np.interp(AGES, found.values, inside))


def mortality_rows(
    group: Group, cells: pl.DataFrame, found: Graduation, table: Mortality, sex: str, assumed: Assumed
) -> pl.DataFrame:
    """The table's rates in its base year, times the graduated rates over its own in the years studied."""
    table = table.model_copy(update={"floor": None})
    rates = assumed.with_table(group.tiers, group.setting, table).rates(cells) - cells["other_rate"]
    factors = _factors(found, _means(cells, found, rates.to_numpy()))
    if group.settings.credibility.rule == "irs":
        factors = credibility.graded(factors)
    unimproved = table.model_copy(update={"improvement": None, "project_to": None})
    base = assumed.bases[group.tiers[0], sex].tables.mortality(unimproved, None, sex, True)
    new = np.where(base.rates.diagonal() == 1, 1.0, np.minimum(base.rates.diagonal() * factors, 1.0))
    covered = base.covered & ((AGES < LAST_AGE) | base.covered[LAST_AGE - 1])
    return pl.DataFrame({"age": AGES, "rate": new}).filter(covered)


def is_by_age_and_service(table: Rates, basis: Basis) -> bool:
    """Whether a table file can hold its shape."""
    return not any(map(basis.grid(table).varies_by, ("years_to_retirement", "years_eligible")))


def exit_rows(
    cells: pl.DataFrame, found: Graduation, table: Rates, basis: Basis, last_age: int | None
) -> pl.DataFrame:
    """Rates that average to the graduated ones, and keep the table's shape along the other axis.

    From `last_age`, everyone retires.
    """
    age, service = np.meshgrid(AGES, AGES, indexing="ij")
    shape = np.ones(age.shape)
    if is_by_age_and_service(table, basis):
        shape = between_rows(basis, table, age, service.astype(float))
    at_cells = shape[cells["age"].to_numpy(), np.minimum(cells["whole_service"].to_numpy(), LAST_AGE)]
    start = _means(cells, found, at_cells)
    along = age if found.axis == "age" else service
    rates = np.minimum(shape * _factors(found, start)[along], 1.0)
    unshaped = np.isin(along, found.values[start == 0])
    rates = np.where(unshaped, np.interp(along, found.values, found.rates), rates)
    if last_age is not None:
        rates[last_age:] = 1.0
    rows = pl.DataFrame({"age": age.ravel(), "service": service.ravel(), "rate": rates.ravel().round(6)})
    rows = rows.filter(col(axis).is_in(values.tolist()) for axis, values in _WORKING.items())
    return _trimmed(_trimmed(rows, "age", "service"), "service", "age")


def _trimmed(rows: pl.DataFrame, axis: str, other: str) -> pl.DataFrame:
    """Without the rows at each end that repeat their neighbor: a table's nearest row serves for those."""
    changed = col("rate") != (
        col("rate").shift().over(other) if other in rows.columns else col("rate").shift()
    )
    moves = rows.filter(changed)[axis].to_list()
    if moves:
        return rows.filter(col(axis).is_between(min(moves) - 1 if axis == "age" else 0, max(moves)))
    first = rows.filter(col(axis) == col(axis).min())
    return first.drop(axis) if other in rows.columns else first
