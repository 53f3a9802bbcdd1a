"""The SQL that makes an empty warehouse from the declared tables.

Rows are kept in the schema `stored`. Analysts use the views: `history` has every version, and the default
schema the current ones.
"""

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
_IS_CURRENT = "run_id IN (SELECT run_id FROM stored.runs WHERE is_current)"


def published() -> dict[str, type[Table]]:
    """The tables that have views, by name: every result and event that is not about single members."""
    models: dict[str, type[Table]] = {**declared(Result), **declared(Event)}
    return {name: model for name, model in models.items() if not model.spec().member_level}


def definition() -> str:
    statements = ["CREATE SCHEMA stored", "CREATE SCHEMA history", *_format()]
    models = published()
    # The other views refer to these two.
    for name in sorted(models, key=lambda name: name not in ("runs", "events")):
        statements += _statements(models[name])
    return ";\n".join(statements)


def _format() -> list[str]:
    about = "The format of the results folder that this file was published from."
    return [
        f"CREATE TABLE stored.format AS SELECT {FORMAT} AS version",
        *_comments("TABLE", "stored.format", about, {"version": "The format's number."}),
    ]


def described(column: Column) -> tuple[str, str]:
    """A column's SQL type and its comment."""
    return _TYPES[column.dtype.base_type()], column.description + _UNITS.get(column.unit, "")


def scope(model: type[Table]) -> str:
    """What the default schema shows of a table."""
    if issubclass(model, Study):
        return "The last one made from each current version."
    return (
        "Every event, whichever version is current." if issubclass(model, Event) else "Current versions only."
    )


def _statements(model: type[Table]) -> list[str]:
    spec, is_event = model.spec(), issubclass(model, Event)
    labels = EVENT_LABELS if is_event else RUN_LABELS
    if taken := labels.keys() & spec.columns.keys():
        raise TypeError(f"{spec.name} declares {', '.join(sorted(taken))}, which the warehouse adds itself.")
    columns = labels | {name: described(column) for name, column in spec.columns.items()}
    notes = {name: note for name, (_, note) in columns.items()}
    table, about = f'"{spec.name}"', " ".join(spec.description.split())
    fields = ", ".join(f'"{name}" {kind}' for name, (kind, _) in columns.items())
    current = everything = f"SELECT * FROM stored.{table}"
    if issubclass(model, Study):
        current += f" WHERE event_id IN ({_last_studies()})"
    elif not is_event:
        current += f" WHERE {_IS_CURRENT}"
    return [
        f"CREATE TABLE stored.{table} ({fields})",
        f"CREATE VIEW history.{table} AS {everything}",
        f"CREATE VIEW main.{table} AS {current}",
        *_comments(
            "TABLE", f"stored.{table}", f"The rows behind history.{spec.name}. Query that view.", notes
        ),
        *_comments("VIEW", f"history.{table}", f"{about} Every {'event' if is_event else 'version'}.", notes),
        *_comments("VIEW", f"main.{table}", f"{about} {scope(model)}", notes),
    ]


def _last_studies() -> str:
    names = ", ".join(map(literal, declared(Study)))
    return (
        f"SELECT arg_max(event_id, number) FROM stored.events WHERE {_IS_CURRENT} "
        f"AND list_has_any(string_split(views, ', '), [{names}]) GROUP BY run_id"
    )


def _comments(kind: str, name: str, about: str, notes: dict[str, str]) -> list[str]:
    return [
        f"COMMENT ON {kind} {name} IS {literal(about)}",
        *(f'COMMENT ON COLUMN {name}."{column}" IS {literal(note)}' for column, note in notes.items()),
    ]


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
