"""The units that a column can be in, and the factors that the settings give it."""

from collections.abc import Mapping

import polars as pl

from schemas.policy.intake import FileFormat
from schemas.sources.reading import Reading
from schemas.sources.units import PERIODS, SCALES, SHARES, SPANS, counted_in
from schemas.table import Column

FOR_A_YEAR = (
    *("salary", "prior_salary", "hours", "benefit", "original_benefit", "floor_benefit"),
    *("payroll", "normal_cost", "member_contributions", "expected_benefits", "annuities", "payment_due"),
)
"""The columns that are so much a year."""


def units_for(column: Column) -> list[str]:
    """The values that `units` may give a column."""
    periods = list(PERIODS) if column.name in FOR_A_YEAR else ["yearly"]
    if column.unit == "years":
        return list(SPANS) if column.dtype.is_float() else []
    return {"dollars": [*SCALES, *periods], "rate": [*SHARES, "yearly"]}.get(
        column.unit, periods if column.name in FOR_A_YEAR else []
    )


def power(format: FileFormat, column: Column) -> int:
    return (SCALES | SHARES).get(counted_in(format, column) or "", 0)


def to_years(reading: Reading) -> None:
    """Make amounts yearly and service years, as the setting `units` asks."""

    def factor(name: str, by_unit: Mapping[str, int]) -> pl.Expr:
        return reading.by_format(lambda format: by_unit.get(format.units.get(name, ""), 1), pl.Int32)

    for name in {name for format in reading.formats for name in format.units} & set(reading.rows.columns):
        times, per = factor(name, PERIODS), factor(name, SPANS)
        value = pl.col(name)
        if reading.rows[name].dtype.is_float():
            yearly = pl.when(times > 1).then((value * times).round(8)).otherwise(value / per)
            reading.rows = reading.rows.with_columns(yearly.alias(name))
