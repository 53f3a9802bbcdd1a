"""Read-only queries of warehouse.duckdb. The quick commands import this, so it imports nothing heavy."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import duckdb

from schemas.errors import Fault, Refusal
from warehouse import receipt
from warehouse.corrections import Traits
from warehouse.interrupts import interruptible
from warehouse.layout import Layout, refuse_newer
from warehouse.status import Standing, Version

if TYPE_CHECKING:
    import polars as pl

Beside = Mapping[str, "pl.DataFrame"]
"""Tables in memory that a query may read too, by name."""

REBUILD = "Run `pensionflow rebuild`, which makes it again from the record."

# PIVOT is parsed as several statements.
_READS = {"SELECT", "EXPLAIN", "MULTI"}
_NUMBERS = ("int", "integer", "float", "double", "decimal")
_DAMAGE = re.compile(
    r"(^|Error: )(IO|Serialization|Data Corruption|FATAL) Error|Corrupt database file", re.IGNORECASE
)


@dataclass(frozen=True)
class Answer:
    """A query's rows, with every value as DuckDB writes it. `numeric` says which columns hold numbers."""

    columns: list[str]
    numeric: list[bool]
    rows: Iterator[tuple[str | None, ...]]


@contextmanager
def reading(layout: Layout) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that can read the warehouse, and reach no other file and no network."""
    layout.check_format()
    if not layout.database.is_file():
        first = "Run `pensionflow run` first, or name the results folder with --warehouse."
        remedy = REBUILD if layout.folders("run") else first
        raise Refusal(Fault(str(layout.database), "there is no such file", remedy))
    sealed: dict[str, str | bool | int | float | list[str]] = {
        "enable_external_access": False,
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "temp_directory": "",
    }
    try:
        connection = duckdb.connect(layout.database, read_only=True, config=sealed)
    except duckdb.Error as error:
        raise _unopened(layout, error) from None
    with connection, interruptible(connection):
        try:
            # DuckDB exempts the database and its log from the ban on files, so ban the file system too.
            connection.execute(
                "SET enable_progress_bar = false; SET python_enable_replacements = false; "
                "SET disabled_filesystems = 'LocalFileSystem'; SET lock_configuration = true"
            )
            [(found,)] = connection.execute("SELECT max(version) FROM stored.format").fetchall()
        except duckdb.Error as error:
            raise _unopened(layout, error) from None
        refuse_newer(found, layout.database)
        try:
            yield connection
        except duckdb.Error as error:
            # Each block is checked only as it is read, so damage can show in any query.
            if _DAMAGE.search(first_line(error)):
                raise _unopened(layout, error) from None
            raise


def first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


def _unopened(layout: Layout, error: duckdb.Error) -> Refusal:
    place, detail = str(layout.database), first_line(error)
    if "Conflicting lock" in detail or "another process" in detail:
        remedy = "Close that program, or have it open the file read-only."
        return Refusal(Fault(place, "another program has the file open for writing", remedy))
    if "Permission denied" in detail:
        return Refusal(Fault(place, "you may not read this file", "Ask its owner for access."))
    if layout.logs():
        return Refusal(Fault(place, "a program that wrote to the file left its log beside it", REBUILD))
    return Refusal(Fault(place, f"the file is damaged, and cannot be read ({detail})", REBUILD))


def doubts(layout: Layout) -> Iterator[str]:
    """Why the file may not say what the record says."""
    published = receipt.read(layout)
    if published is None or layout.logs():
        cause = "it is damaged, or a program wrote to it"
        yield f"{layout.database} is not as it was published: {cause}. {REBUILD}"
        return
    recorded = {layout.name(folder) for folder in (*layout.folders("run"), *layout.folders("event"))}
    if recorded - published.entries.keys():
        yield f"{layout.database} is behind the record. Unless a run is under way: {REBUILD}"
    if lost := sorted(published.entries.keys() - recorded):
        yield f"The record has lost {', '.join(lost)}, which was published. Restore it from a backup."


def entries(layout: Layout) -> dict[str, str]:
    """The id of each run and event that the file holds, by folder."""
    with _own_queries(layout) as connection:
        runs = connection.execute("SELECT folder, run_id FROM history.runs").fetchall()
        events = connection.execute("SELECT plan_id, year, number, event_id FROM history.events").fetchall()
    return dict(runs) | {layout.name(layout.folder("event", *row[:3])): row[3] for row in events}


def standings(layout: Layout) -> dict[str, Standing]:
    """Each plan's versions, from the file alone. One from release 0.1 lists no corrections."""
    settings: dict[str, dict[str, str]] = defaultdict(dict)
    inputs: dict[str, set[str]] = defaultdict(set)
    events: dict[str, dict[str, Sequence[str]]] = defaultdict(dict)
    plans: dict[str, list[Version]] = defaultdict(list)
    with _own_queries(layout) as connection:

        def rows(query: str) -> list[dict[str, Any]]:
            names = [column[0] for column in connection.execute(query).description]
            return [dict(zip(names, row, strict=True)) for row in connection.fetchall()]

        for row in rows("SELECT run_id, setting, value FROM history.run_settings"):
            settings[row["run_id"]][row["setting"]] = row["value"]
        for row in rows("SELECT run_id, input FROM history.run_inputs"):
            inputs[row["run_id"]].add(row["input"])
        for row in rows("FROM history.events ORDER BY number"):
            events[row["run_id"]] |= dict.fromkeys(row["views"].split(", "), _corrections(row))
        for row in rows("FROM history.runs ORDER BY plan_id, year, version"):
            run_id = row["run_id"]
            named = ("plan_id", "year", "run_id", "parent_run_id", "is_current", "adopted", "stale")
            plans[row["plan_id"]].append(
                Version(
                    **{name: row[name] for name in named},
                    number=row["version"],
                    traits=Traits(settings[run_id], inputs[run_id], row["parent_run_id"] is None),
                    had=_corrections(row),
                    events=events[run_id],
                )
            )
    return {plan_id: Standing(versions) for plan_id, versions in plans.items()}


def _corrections(row: dict[str, Any]) -> list[str]:
    return str(row.get("corrections") or "").split(", ")


@contextmanager
def _own_queries(layout: Layout) -> Iterator[duckdb.DuckDBPyConnection]:
    """For queries that every whole warehouse answers, so that any failure is the file's."""
    try:
        with reading(layout) as connection:
            yield connection
    except duckdb.Error as error:
        raise _unopened(layout, error) from None


@contextmanager
def asking(layout: Layout, query: str, beside: Beside | None = None) -> Iterator[Answer]:
    """Answer one query as text, a row at a time."""
    with _asked(layout, query, beside) as relation:
        # By position, since two columns may share a name.
        text = relation.project(", ".join(f"#{index + 1}::VARCHAR" for index in range(len(relation.columns))))
        rows = text.iter_rows()
        first = list(islice(rows, 1))  # Most faults show by now, before a header is written.
        numeric = [kind.id.endswith(_NUMBERS) for kind in relation.types]
        yield Answer(relation.columns, numeric, chain(first, rows))


def as_frame(layout: Layout, query: str, beside: Beside | None = None) -> "pl.DataFrame":
    with _asked(layout, query, beside) as relation:
        frame: pl.DataFrame = relation.pl()
    return frame


@contextmanager
def _asked(layout: Layout, query: str, beside: Beside | None) -> Iterator[duckdb.DuckDBPyRelation]:
    """What DuckDB finds wrong with the query, now or among its rows, is a refusal."""
    with reading(layout) as connection:
        for name, rows in (beside or {}).items():
            connection.register(name, rows.to_arrow())
        try:
            yield _relation(connection, query)
        except duckdb.PermissionException:
            cause = "a query may read the warehouse, and no other file or address"
            raise Refusal(Fault("The query", cause, "To save its rows, use --format csv.")) from None
        except duckdb.Error as error:
            if _DAMAGE.search(first_line(error)):
                raise
            cause = " ".join(str(error).partition("\n\nLINE")[0].split()).rstrip("?")
            private = re.search(r"name (census|member_\w+) does not exist", cause) and beside is None
            remedy = "Members' rows need --members." if private else "`SHOW TABLES` lists the views."
            raise Refusal(Fault("The query", cause, remedy)) from None


def _relation(connection: duckdb.DuckDBPyConnection, query: str) -> duckdb.DuckDBPyRelation:
    statements = connection.extract_statements(query)
    if len(statements) != 1:
        raise Refusal(Fault("The query", f"it has {len(statements)} statements", "Give exactly one."))
    relation = connection.sql(query) if statements[0].type.name in _READS else None
    if relation is None:
        remedy = "Use SELECT. To change a result, change the plan's inputs and run again."
        raise Refusal(Fault("The query", "the warehouse is read-only", remedy))
    return relation
