"""The last check before a table is recorded: it must be what its declaration says."""

import polars as pl
from pandera.errors import SchemaErrors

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


def _problems(model: type[Table], frame: pl.DataFrame) -> list[str]:
    spec = model.spec()
    problems = [
        f"{name} is not a finite number"
        for name, dtype in spec.dtypes.items()
        if dtype.is_float() and not frame[name].is_finite().all()
    ]
    if spec.keys and frame.select(spec.keys).n_unique() < frame.height:
        problems.append(f"two rows have the same {', '.join(spec.keys)}")
    try:
        model.validate(frame, lazy=True)
    except SchemaErrors as errors:
        failed = errors.failure_cases.select("column", "check").unique(maintain_order=True)
        problems += [f"{name} fails {check}" for name, check in failed.rows()]
    return problems
