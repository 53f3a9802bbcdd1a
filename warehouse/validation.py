"""The last check before a table is recorded: it must be what its declaration states."""

from functools import cache

import polars as pl

from schemas.checking import Checks
from schemas.errors import Breach
from schemas.table import Table, Tables


def validated(tables: Tables, place: str) -> Tables:
    """The tables in their declared shape. No message gives a value, since it may be a member's."""
    checked = Tables()
    for model in tables:
        spec = model.spec()
        try:
            frame = model.conform(tables[model]).select(list(spec.columns))
        except pl.exceptions.PolarsError as error:
            cause = "lacks a declared column, or has one of another type"
            raise Breach(f"{place}: the table {spec.name} {cause}.") from error
        if problems := _problems(model, frame):
            raise Breach(f"{place}: the table {spec.name} is not as declared: {'; '.join(problems)}.")
        checked[model] = frame
    return checked


@cache
def _with_checks(model: type[Table]) -> Checks | None:
    """For the columns that have checks."""
    whole = model.to_schema()
    checked = [name for name, column in whole.columns.items() if column.checks]
    return Checks(model, checked) if checked or whole.checks else None


def _problems(model: type[Table], frame: pl.DataFrame) -> list[str]:
    spec = model.spec()
    problems = [
        f"{name} is missing in some row"
        for name, column in spec.columns.items()
        if not column.nullable and frame[name].has_nulls()
    ]
    if floats := [name for name, dtype in spec.dtypes.items() if dtype.is_float()]:
        finite = frame.select(pl.col(floats).is_finite().all()).row(0, named=True)
        problems += [f"{name} is not a finite number" for name in floats if not finite[name]]
    if spec.keys and frame.select(spec.keys).n_unique() < frame.height:
        problems.append(f"two rows have the same {', '.join(spec.keys)}")
    if checks := _with_checks(model):
        failed = checks.failures(frame).select("column", "check").unique(maintain_order=True)
        problems += [f"{name} fails {check}" for name, check in failed.rows()]
    return problems
