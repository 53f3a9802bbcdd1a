"""Read-only queries of warehouse.duckdb. The quick commands import this, so it imports nothing heavy."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from typing import TYPE_CHECKING, Any

import duckdb

from schemas.errors import Refusal
from schemas.findings import Finding
from warehouse import receipt
from warehouse.corrections import Traits
from warehouse.interrupts import interruptible
from warehouse.layout import Layout, reject_newer
from warehouse.status import PlanStatus, Version

if TYPE_CHECKING:
    import polars as pl

Beside = Mapping[str, "pl.DataFrame"]
"""Tables in memory that a query may read too, by name."""


_SEALED: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "temp_directory": "",
}
_LOCK_DOWN = """
    USE warehouse; DETACH memory;
    SET enable_progress_bar = false; SET python_enable_replacements = false;
    -- The stored times are in UTC, and DuckDB would take the zone and the calendar from the machine.
    SET TimeZone = 'UTC'; SET Calendar = 'gregorian';
    -- DuckDB exempts the database and its log from the ban on files, so ban the file system too.
    SET enable_external_access = false; SET disabled_filesystems = 'LocalFileSystem';
    SET lock_configuration = true
"""
# PIVOT is parsed as several statements.
_READS = {"SELECT", "EXPLAIN", "MULTI"}
_NUMBERS = ("int", "integer", "float", "double", "decimal")
_DAMAGE = re.compile(
    r"(^|Error: )(IO|Serialization|Data Corruption|FATAL) Error|Corrupt database file", re.IGNORECASE
)


@dataclass(frozen=True)
class Answer:
    """A query's rows, with every value as DuckDB writes it. `numeric` states which columns hold numbers."""

    columns: list[str]
    numeric: list[bool]
    rows: Iterator[tuple[str | None, ...]]


@contextmanager
def reading(layout: Layout) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that can read the warehouse, and reach no other file and no network."""
    layout.check_format()
    if not layout.database.is_file():
        code = "warehouse/missing" if layout.folders("run") else "warehouse/no-results"
        raise Refusal.of(code, str(layout.database))
    # DuckDB shares one instance, with its settings, among all the connections to a path in a process, and
    # keeps its old file open. A database in memory that attaches the file shares nothing with them.
    with duckdb.connect(":memory:", config=_SEALED) as connection, interruptible(connection):
        path = str(layout.database.absolute()).replace("'", "''")
        try:
            connection.execute(f"ATTACH '{path}' AS warehouse (TYPE duckdb, READ_ONLY); {_LOCK_DOWN}")
            [(found,)] = connection.execute("SELECT max(version) FROM stored.format").fetchall()
        except duckdb.Error as error:
            raise _unopened(layout, error) from None
        reject_newer(found, layout.database)
        try:
            yield connection
        except duckdb.Error as error:
            if _shows_damage(layout, error):
                raise _unopened(layout, error) from None
            raise


def first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]


def _shows_damage(layout: Layout, error: duckdb.Error) -> bool:
    """Each block is checked only as it is read, so damage can show in any query."""
    return bool(_DAMAGE.search(first_line(error))) and not _is_as_published(layout)


def _is_as_published(layout: Layout) -> bool:
    """An error's words only suggest damage. The file's digest settles it."""
    published = receipt.read(layout)
    return bool(published and published.contents and not receipt.is_damaged(layout, published))


def _unopened(layout: Layout, error: duckdb.Error) -> Refusal:
    place, detail = str(layout.database), first_line(error)
    if isinstance(error, duckdb.InterruptException):
        raise error
    if re.search("Conflicting lock|another process|file handle conflict", detail):
        return Refusal.of("warehouse/open-for-writing", place)
    if "Permission denied" in detail:
        return Refusal.of("warehouse/not-readable", place)
    if layout.logs():
        return Refusal.of("warehouse/log-left", place)
    if re.search("Out of Memory|Too many open files|Could not set lock", detail) or _is_as_published(layout):
        return Refusal.of("warehouse/not-opened", place, detail=detail)
    return Refusal.of("warehouse/damaged", place, detail=detail)


def file_warnings(layout: Layout) -> Iterator[Finding]:
    """Why the file may not agree with the record."""
    published = receipt.read(layout)
    if published is None or layout.logs():
        yield Finding.of("warehouse/altered", file=str(layout.database))
        return
    recorded = {layout.name(folder) for folder in (*layout.folders("run"), *layout.folders("event"))}
    if recorded - published.entries.keys():
        yield Finding.of("warehouse/behind-record", file=str(layout.database))
    if lost := published.entries.keys() - recorded:
        yield Finding.of("warehouse/ahead-of-record", folders=lost)


def entries(layout: Layout) -> dict[str, str]:
    """The id of each run and event that the file holds, by folder."""
    with _own_queries(layout) as connection:
        runs = connection.execute("SELECT folder, run_id FROM history.runs").fetchall()
        events = connection.execute("SELECT plan_id, year, number, event_id FROM history.events").fetchall()
    return dict(runs) | {layout.name(layout.folder("event", *row[:3])): row[3] for row in events}


def plan_statuses(layout: Layout) -> dict[str, PlanStatus]:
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
        first_open = {}
        if any("purges" in views for views in events.values()):  # An older release's file has no such view.
            closed = "SELECT plan_id, max(first_open_year) FROM history.purges GROUP BY plan_id"
            first_open = dict(connection.execute(closed).fetchall())
    return {plan_id: PlanStatus(versions, first_open.get(plan_id, 0)) for plan_id, versions in plans.items()}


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
        first = list(islice(rows, 1))  # Most errors show by now, before a header is written.
        numeric = [kind.id.endswith(_NUMBERS) for kind in relation.types]
        yield Answer(relation.columns, numeric, chain(first, rows))


def as_frame(layout: Layout, query: str, beside: Beside | None = None) -> "pl.DataFrame":
    with _asked(layout, query, beside) as relation:
        frame: pl.DataFrame = relation.pl()
    return frame


@contextmanager
def _asked(layout: Layout, query: str, beside: Beside | None) -> Iterator[duckdb.DuckDBPyRelation]:
    """What DuckDB finds wrong with the query, now or among its rows, is a rejection."""
    with reading(layout) as connection:
        for name, rows in (beside or {}).items():
            connection.register(name, rows.to_arrow())
        try:
            yield _relation(connection, query)
        except duckdb.PermissionException:
            raise Refusal.of("query/outside-warehouse", "The query") from None
        except duckdb.Error as error:
            if _shows_damage(layout, error):
                raise
            detail = " ".join(str(error).partition("\n\nLINE")[0].split()).rstrip("?")
            private = (
                re.search(r"name (\w*census|member_\w+|experience_exposures)\w* does not", detail)
                and beside is None
            )
            code = "query/needs-members" if private else "query/invalid"
            # DuckDB quotes the values that it cannot use, and with `beside` they can be members'.
            found = Finding.of(code, "The query", detail=detail, holds_member_data=bool(beside))
            raise Refusal(found) from None


def _relation(connection: duckdb.DuckDBPyConnection, query: str) -> duckdb.DuckDBPyRelation:
    statements = connection.extract_statements(query)
    if len(statements) != 1:
        raise Refusal.of("query/not-one-statement", "The query", count=len(statements))
    relation = connection.sql(query) if statements[0].type.name in _READS else None
    if relation is None:
        raise Refusal.of("query/read-only", "The query")
    return relation
