"""The SQL that makes an empty warehouse from the declared tables, and keeps its default schema current.

`history` has every version, and the default schema the current ones. What analysts know as views are tables:
DuckDB 1.0 cannot bind a view in a database that it has attached.
"""

from collections.abc import Collection

import polars as pl

from schemas.catalog import declared
from schemas.results.record import Study
from schemas.table import Column, Event, Result, Table
from warehouse.layout import FORMAT

_TYPES = {
    pl.String: "VARCHAR",
    pl.Int64: "BIGINT",
    pl.Float64: "DOUBLE",
    pl.Boolean: "BOOLEAN",
    pl.Date: "DATE",
    pl.Datetime: "TIMESTAMP",
}
_UNITS = {"dollars": " In dollars.", "rate": " A fraction: 0.05 is 5%.", "ratio": " A ratio: 1 is 100%."}
RUN_LABELS = {
    "plan_id": ("VARCHAR", "The plan's id."),
    "year": ("BIGINT", "The calendar year of the valuation date."),
    "run_id": ("VARCHAR", "The run that the row belongs to. See `runs`."),
}
EVENT_LABELS = RUN_LABELS | {
    "run_id": ("VARCHAR", "The base run that the event belongs to, current or not. See `history.runs`."),
    "event_id": ("VARCHAR", "The event that the row belongs to. See `events`."),
}
# Not `version` and `basis`: release 0.1's queries join `history.runs` for those, and would become ambiguous.
HISTORY_LABELS = {
    "run_version": ("BIGINT", "That run's version."),
    "run_basis": ("VARCHAR", "That run's basis: `estimate` or `final`."),
}
RESTATED = ("runs", "summary", "current_periods")
"""The tables whose old rows a later run or adoption can change."""
_IS_CURRENT = "run_id IN (SELECT run_id FROM history.runs WHERE is_current)"


def published() -> dict[str, type[Table]]:
    """The tables that have views, by name: every result and event that is not about single members."""
    models: dict[str, type[Table]] = {**declared(Result), **declared(Event)}
    return {name: model for name, model in models.items() if not model.spec().member_level}


def definition() -> str:
    statements = ["CREATE SCHEMA stored", "CREATE SCHEMA history", *_format()]
    for model in published().values():
        statements += _statements(model)
    return ";\n".join(statements)


def refreshing(
    names: Collection[str], runs: Collection[str], gone: Collection[str], events: Collection[str]
) -> str:
    """Bring these tables of the default schema up to `history`.

    `runs` have become current, `gone` no longer are, and `events` are new. Other rows are left as they are.
    """

    def among(key: str, ids: Collection[str]) -> str | None:
        return f"{key} IN ({', '.join(map(literal, sorted(ids)))})" if ids else None

    statements = []
    for name, model in published().items():
        old: str | None
        new: str | None
        if name in RESTATED:
            old, new = "true", _IS_CURRENT
        elif issubclass(model, Study):
            old, new = "true", f"event_id IN ({_last_studies(model.kind_of_study())})"
        elif issubclass(model, Event):
            old, new = None, among("event_id", events)
        else:
            old, new = among("run_id", gone), among("run_id", runs)
        if old and name in names:
            statements.append(f'DELETE FROM main."{name}" WHERE {old}')
        if new and name in names:
            rows = f'SELECT * EXCLUDE ({", ".join(HISTORY_LABELS)}) FROM history."{name}" WHERE {new}'
            statements.append(f'INSERT INTO main."{name}" {rows} ORDER BY rowid')
    return ";\n".join(statements)


def _format() -> list[str]:
    about = "The format of the results folder that this file was published from."
    return [
        f"CREATE TABLE stored.format AS SELECT {FORMAT} AS version",
        *_comments("stored.format", about, {"version": "The format's number."}),
    ]


def described(column: Column) -> tuple[str, str]:
    """A column's SQL type and its comment."""
    return _TYPES[column.dtype.base_type()], column.description + _UNITS.get(column.unit, "")


def scope(model: type[Table]) -> str:
    """What the default schema shows of a table."""
    if issubclass(model, Study):
        return "The last one made from each current version."
    if issubclass(model, Event):
        return "Every event, whichever version is current."
    return "Current versions only."


def _statements(model: type[Table]) -> list[str]:
    spec, is_event = model.spec(), issubclass(model, Event)
    labels = EVENT_LABELS if is_event else RUN_LABELS
    if taken := labels.keys() & spec.columns.keys():
        raise TypeError(f"{spec.name} declares {', '.join(sorted(taken))}, which the warehouse adds itself.")
    columns = labels | {name: described(column) for name, column in spec.columns.items()}
    about, statements = " ".join(spec.description.split()), []
    for schema, held, rows in (
        ("history", columns | HISTORY_LABELS, f"Every {'event' if is_event else 'version'}."),
        ("main", columns, scope(model)),
    ):
        table = f'{schema}."{spec.name}"'
        fields = ", ".join(f'"{name}" {kind}' for name, (kind, _) in held.items())
        notes = {name: note for name, (_, note) in held.items()}
        statements += [f"CREATE TABLE {table} ({fields})", *_comments(table, f"{about} {rows}", notes)]
    return statements


def _last_studies(kind: str) -> str:
    names = ", ".join(
        literal(name) for name, model in declared(Study).items() if model.kind_of_study() == kind
    )
    return (
        f"SELECT arg_max(event_id, number) FROM history.events WHERE {_IS_CURRENT} "
        f"AND list_has_any(string_split(views, ', '), [{names}]) GROUP BY run_id"
    )


def _comments(name: str, about: str, notes: dict[str, str]) -> list[str]:
    return [
        f"COMMENT ON TABLE {name} IS {literal(about)}",
        *(f'COMMENT ON COLUMN {name}."{column}" IS {literal(note)}' for column, note in notes.items()),
    ]


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
