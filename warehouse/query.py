"""Read-only queries of warehouse.duckdb. The quick commands import this, so it imports nothing heavy."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice

import duckdb

from schemas.errors import Fault, Refusal
from warehouse import receipt
from warehouse.layout import Layout, refuse_newer

REBUILD = "Run `pensionflow rebuild`, which makes it again from the record."

# PIVOT is parsed as several statements.
_READS = {"SELECT", "EXPLAIN", "MULTI"}
_NUMBERS = ("int", "integer", "float", "double", "decimal")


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
    with connection:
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
        yield connection


def _unopened(layout: Layout, error: duckdb.Error) -> Refusal:
    place, detail = str(layout.database), str(error).partition("\n")[0]
    if "Conflicting lock" in detail or "another process" in detail:
        remedy = "Close that program, or have it open the file read-only."
        return Refusal(Fault(place, "another program has the file open for writing", remedy))
    if layout.logs():
        return Refusal(Fault(place, "a program that wrote to the file left its log beside it", REBUILD))
    return Refusal(Fault(place, f"the file cannot be read ({detail})", REBUILD))


def doubts(layout: Layout) -> Iterator[str]:
    """Why the file may not say what the record says."""
    published = receipt.read(layout)
    if published is None or layout.logs():
        yield f"{layout.database} is not as it was published: a program may have written to it. {REBUILD}"
        return
    recorded = {layout.name(folder) for folder in (*layout.folders("run"), *layout.folders("event"))}
    if recorded - published.entries.keys():
        yield f"{layout.database} is behind the record. Unless a run is under way: {REBUILD}"
    if lost := sorted(published.entries.keys() - recorded):
        yield f"The record has lost {', '.join(lost)}, which was published. Restore it from a backup."


@contextmanager
def asking(layout: Layout, query: str) -> Iterator[Answer]:
    """Answer one query. What DuckDB finds wrong with it, now or among its rows, is a refusal."""
    with reading(layout) as connection:
        try:
            yield _answer(connection, query)
        except duckdb.PermissionException:
            cause = "a query may read the warehouse, and no other file or address"
            raise Refusal(Fault("The query", cause, "To save its rows, use --format csv.")) from None
        except duckdb.Error as error:
            cause = " ".join(str(error).partition("\n\nLINE")[0].split()).rstrip("?")
            raise Refusal(Fault("The query", cause, "`SHOW TABLES` lists the views.")) from None


def _answer(connection: duckdb.DuckDBPyConnection, query: str) -> Answer:
    statements = connection.extract_statements(query)
    if len(statements) != 1:
        raise Refusal(Fault("The query", f"it has {len(statements)} statements", "Give exactly one."))
    relation = connection.sql(query) if statements[0].type.name in _READS else None
    if relation is None:
        remedy = "Use SELECT. To change a result, change the plan's inputs and run again."
        raise Refusal(Fault("The query", "the warehouse is read-only", remedy))
    # By position, since two columns may share a name.
    text = relation.project(", ".join(f"#{index + 1}::VARCHAR" for index in range(len(relation.columns))))
    rows = text.iter_rows()
    first = list(islice(rows, 1))  # Most faults show by now, before a header is written.
    numeric = [kind.id.endswith(_NUMBERS) for kind in relation.types]
    return Answer(relation.columns, numeric, chain(first, rows))
