"""What a table's declaration asks of its rows: pandera's checks, its own rules, and distinct keys."""

from collections.abc import Sequence
from functools import cache

import polars as pl

from schemas.checking import Checks
from schemas.names import folded
from schemas.sources.reading import Reading
from schemas.table import Input

FIRST_FILE, FIRST_ROW = pl.col("first_source_file"), pl.col("first_source_row")
_BOUNDS = {
    "greater_than_or_equal_to": "rows/below-minimum",
    "greater_than": "rows/not-above-bound",
    "less_than_or_equal_to": "rows/above-maximum",
    "less_than": "rows/not-below-bound",
}


@cache
def choices(model: type[Input], name: str) -> list[str] | None:
    checks = model.to_schema().columns[name].checks
    return next((list(check.statistics["allowed_values"]) for check in checks if check.name == "isin"), None)


@cache
def _checked(model: type[Input]) -> set[str]:
    return {name for name, column in model.to_schema().columns.items() if column.checks or column.unique}


@cache
def _checks(model: type[Input], names: tuple[str, ...]) -> Checks:
    return Checks(model, names)


def check_columns(reading: Reading, model: type[Input]) -> None:
    rows = reading.rows
    # pandera's cost is by the column, so it is given only those that can fail.
    names = tuple(
        name
        for name, column in model.spec().columns.items()
        if (not column.nullable and rows[name].has_nulls())
        or (name in _checked(model) and rows[name].count())
    )
    if not names:
        return
    failures = _checks(model, names).failures(rows.select(names))
    for (name, check), failed in failures.group_by("column", "check", maintain_order=True):
        rows = reading.rows.select("index")[failed["index"].drop_nulls()]
        kind, _, bound = str(check).removesuffix(")").partition("(")
        code = "rows/empty-cell" if kind == "not_nullable" else _BOUNDS.get(kind, "rows/fails-check")
        parameters = {"bound": bound} if kind in _BOUNDS else {"check": check}
        reading.reject(rows if rows.height else reading.rows.head(1), str(name), code, **parameters)


def check_rules(reading: Reading, model: type[Input]) -> None:
    """A row with a cell that could not be read is left alone: a rule would take that cell for blank."""
    sound = ~reading.flagged()
    for rule in model.row_rules():
        broken = reading.rows.select("index", broken=rule.broken & sound).filter("broken")
        reading.reject(broken, rule.column, rule.code)


def check_keys(reading: Reading) -> None:
    """Reject each row that repeats an earlier one's key, and name that one's file and row."""
    keys = reading.spec.keys
    if not keys or reading.rows.select(pl.struct(keys).hash().n_unique()).item() == reading.rows.height:
        return
    given = [key for key in keys if key in reading.text.columns] or keys
    repeats = repeated(reading.rows.filter(~reading.flagged(*keys)), keys)
    reading.reject(repeats, given[0], "rows/repeated-key", keys=given, file=FIRST_FILE, first_row=FIRST_ROW)


def repeated(rows: pl.DataFrame, same: Sequence[str | pl.Expr]) -> pl.DataFrame:
    """The rows that have the `same` values as an earlier one, which is at `FIRST_FILE` and `FIRST_ROW`."""
    first = pl.col("index", "source_file", "source_row").first().over(same).name.prefix("first_")
    return rows.with_columns(first).filter(pl.col("index") != pl.col("first_index"))


def check_spellings(reading: Reading) -> None:
    """Warn of names in a key that differ only in case, punctuation or zeros: one would count as two."""
    for key in (key for key in reading.spec.keys if reading.rows.schema[key] == pl.String):
        first: dict[str, str] = {}
        names = reading.rows[key].drop_nulls().unique(maintain_order=True)
        others = [
            name
            for name in names
            if first.setdefault(folded(name) if any(map(str.isalpha, name)) else name.lstrip("0"), name)
            != name
        ]
        reading.report(reading.rows.filter(pl.col(key).is_in(others)), "rows/similar-names", key=key)
