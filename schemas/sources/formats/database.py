"""An input's rows from a PostgreSQL database, handed on as the bytes of a Parquet file.

No message has the address, or the driver's words, unless those are known to quote only the query.
"""

import io
import os
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from schemas.errors import Refusal
from schemas.policy.intake import FileFormat
from schemas.policy.sources import Database
from schemas.sources.formats.database_session import Session
from schemas.sources.formats.sources import Source

Secrets = Callable[[str], object]
"""Gives the value of a Prefect Secret, or None if there is no such block."""

LONGEST_CELL = 100_000
MOST_SECONDS = 600
GRACE_SECONDS = 30
"""How much longer we wait for a server that does not stop the query itself."""

_WAITS = {"connect_timeout": 15, "keepalives_idle": 30, "keepalives_interval": 10, "keepalives_count": 3}
_SESSION = (
    "set session characteristics as transaction read only",
    "set datestyle = 'ISO'",
    "set extra_float_digits = 3",
    "set client_min_messages = error",  # The driver would print a notice, which may quote a row.
)
# The server writes each value as text. The driver would give money in cents, and a time in UTC's day.
_AS_TEXT = (
    "left(case pg_typeof({0})"
    " when 'money'::regtype then {0}::text::money::numeric::text"
    " when 'timestamptz'::regtype then {0}::text::timestamptz::timestamp::text"
    " when 'numeric'::regtype then case when strpos({0}::text, '.') > 0"
    " then rtrim(rtrim({0}::text, '0'), '.') else {0}::text end"
    " else {0}::text end, {1})"
)
_LOST = r"closed the connection|terminating connection|no connection|connection (lost|reset)|receive data"
_OF_THE_QUERY = ("42", "0A", "3F")
_NOT_CONVERTED = r"invalid byte sequence|has no equivalent in encoding|onversion between"
# The driver gives no code for a failure to connect. The first pattern that matches decides.
_AT_CONNECTING = {
    r"authentication failed|no password supplied|role .* does not exist": "file-formats/database-login",
    r"database .* does not exist": "file-formats/no-such-database",
    r"pg_hba|permission denied|not permitted to log in": "file-formats/database-user-not-admitted",
    r"database system is|too many (clients|connections)|connection slots|no more connections"
    r"|not currently accepting": "file-formats/database-busy",
    rf"is the server running|timeout expired|temporary failure|ssl syscall|unexpected eof|{_LOST}": (
        "file-formats/database-unreachable"
    ),
    r"could not translate host name": "file-formats/database-host-unknown",
    r"\bssl\b|certificate": "file-formats/database-not-secure",
    r"invalid|\buri\b": "file-formats/database-address-unreadable",
}


def no_secrets(name: str) -> None:
    """For callers that cannot reach Prefect."""


def source_of(
    name: str, database: Database, format: FileFormat, secrets: Secrets, year: int | None = None
) -> Source:
    """Nothing is fetched until its content is asked for."""
    place = f"inputs/{name}{f'/{year}' if year else ''} (database)"
    fetch = partial(_fetched, database=database, secrets=secrets, year=year)
    return Source(Path(name), place, format, f"inputs.{name}", fetch=fetch)


def in_order(content: bytes) -> bytes:
    """What a digest is of. A database may give the same rows in another order each time."""
    rows = pl.read_parquet(content)
    return rows.sort(pl.all()).write_csv().encode()


def _fetched(source: Source, database: Database, secrets: Secrets, year: int | None) -> bytes:
    try:
        from adbc_driver_manager import Error
        from adbc_driver_postgresql import dbapi
    except ImportError:
        raise source.rejection("file-formats/no-database-driver") from None
    address, session = _address(source, database, secrets), Session()

    def fetch() -> bytes:
        with session.holding(dbapi.connect(address, autocommit=True)) as cursor:
            return _rows(source, cursor, database.select(year))

    try:
        return session.wait_for(fetch, MOST_SECONDS + GRACE_SECONDS)
    except TimeoutError:
        state, reply = "57014", "timeout expired"
    except UnicodeError:
        state, reply = "22021", ""
    except (Error, OSError, ValueError) as error:
        state, reply = getattr(error, "sqlstate", None) or "", str(error)
    # Raised here, so that it does not carry the driver's error with it.
    if session.has_connected:
        raise _of_query(source, state, reply, address)
    raise source.rejection(
        code_at_connecting(reply), is_variable=bool(database.env), name=database.env or database.secret
    )


def code_at_connecting(reply: str) -> str:
    """Words that are not known, as from a server in another language, are not taken for an outage."""
    codes = (code for pattern, code in _AT_CONNECTING.items() if re.search(pattern, reply, re.IGNORECASE))
    return next(codes, "file-formats/database-did-not-accept")


def _address(source: Source, database: Database, secrets: Secrets) -> str:
    key, name = ("env", database.env) if database.env else ("secret", str(database.secret))
    place = f"plan.toml, {source.section}.database.{key}"
    value = os.environ.get(name) if database.env else secrets(name)
    if not value:
        code = "file-formats/database-variable-not-set" if database.env else "file-formats/no-such-secret"
        raise Refusal.of(code, place, name=name)
    if not isinstance(value, str) or not (
        found := re.fullmatch(r"postgres(?:ql)?(?:\+\w+)?://(\S*)", value.strip())
    ):
        raise Refusal.of("file-formats/not-a-database-address", place, name=name)
    options = [f"{key}={seconds}" for key, seconds in _WAITS.items() if f"{key}=" not in found[1]]
    options.append("client_encoding=UTF8")  # Last, so that it outranks the address's own.
    given = found[1].rstrip("?&")
    return f"postgresql://{given}{'&' if '?' in given else '?'}{'&'.join(options)}"


def _rows(source: Source, cursor: Any, select: str) -> bytes:
    from adbc_driver_manager import Error

    for setting in (*_SESSION, f"set statement_timeout = '{MOST_SECONDS}s'"):
        cursor.execute(setting)
    # The server then stops the query even if we are killed. One on Windows, or before release 14, cannot.
    with suppress(Error):
        cursor.execute("set client_connection_check_interval = '1s'")
    cursor.execute("select current_setting('server_encoding')")
    # Such a database keeps whatever bytes it was given, and cannot convert them.
    as_bytes = cursor.fetchall() == [("SQL_ASCII",)]
    cursor.execute("begin read only")
    # As a subquery it can only be one statement, and one that reads.
    cursor.execute(f"select * from (\n{select}\n) as input limit 0")
    names = cursor.fetch_arrow_table().schema.names
    source.within_shape(0, len(names))
    if not names or len(set(names)) < len(names):
        raise source.rejection("file-formats/query-column-names")
    labels = [f"c{index}" for index in range(len(names))]
    cell = f"convert_to({_AS_TEXT}, 'SQL_ASCII')" if as_bytes else _AS_TEXT
    texts = ", ".join(f"{cell.format(label, LONGEST_CELL + 1)} as {label}" for label in labels)
    cursor.execute(
        f"select {texts} from (\n{select}\n) as input ({', '.join(labels)}) limit {source.limits.rows + 1}"
    )
    batches, rows, size = [], 0, 0
    for batch in _batches(cursor):
        batches.append(pl.DataFrame(batch))
        rows, size = rows + batch.num_rows, size + batch.nbytes
        source.within_shape(rows, len(names))
        source.within(size, source.limits.bytes, "bytes")
        lengths = pl.all().bin.size() if as_bytes else pl.all().str.len_chars()
        longest = batches[-1].select(pl.max_horizontal(lengths.max())).item()
        source.within(longest or 0, LONGEST_CELL, "characters in one cell")
    if not rows:
        raise source.rejection("file-formats/query-has-no-rows")
    buffer = io.BytesIO()
    table = pl.concat(batches).rename(dict(zip(labels, names, strict=True)))
    if as_bytes:
        table = pl.DataFrame([_decoded(column, source.format.encoding) for column in table])
    table.write_parquet(buffer, statistics=False)
    return buffer.getvalue()


def _batches(cursor: Any) -> Iterator[Any]:
    from adbc_driver_manager import Error

    public = cursor.fetch_record_batch()
    try:
        # The public reader's errors have lost the server's code. The one that wraps it keeps that.
        yield from getattr(getattr(cursor, "_results", None), "reader", public)
    except Error as error:
        if (error.sqlstate or "")[:2] in _OF_THE_QUERY:  # Among the rows, even these words may quote one.
            error.args = ()
        raise


def _decoded(column: pl.Series, stated: str | None) -> pl.Series:
    """In the stated encoding. With none, each value is UTF-8 or else Windows-1252, since clients differ."""

    def text(value: bytes) -> str:
        try:
            return value.decode(stated or "utf-8")
        except UnicodeError:
            return value.decode(stated or "cp1252")

    if not stated:
        with suppress(pl.exceptions.PolarsError):
            return column.cast(pl.String)
    return pl.Series(column.name, [None if value is None else text(value) for value in column], pl.String)


def _of_query(source: Source, state: str, reply: str, address: str) -> Refusal:
    """A failure after connecting. The server's words for a bad value quote it."""
    if state == "25006" or "read-only transaction" in reply:
        return source.rejection("file-formats/query-would-write")
    if state == "57014" or "statement timeout" in reply:
        return source.rejection("file-formats/query-stopped", seconds=MOST_SECONDS)
    if state in ("22021", "22P05") or re.search(_NOT_CONVERTED, reply):
        return source.rejection("file-formats/database-text-unreadable")
    # A deadlock or a standby's conflict, a lack of memory or disk, or a lock that was not granted.
    if state[:2] in ("40", "53") or state == "55P03":
        return source.rejection("file-formats/database-busy")
    if state[:2] in _OF_THE_QUERY and (found := re.search(r"ERROR:\s+([^\n]{1,200})", reply)):
        words, parts = found[1], set(re.split(r"[:/@?&=,]+", address)) - {""}
        for part in sorted({*parts, *map(unquote, parts)}, key=len, reverse=True):
            words = re.sub(rf"(?<!\w){re.escape(part)}(?!\w)", "...", words)
        return source.rejection("file-formats/query-rejected", reply=words)
    if state[:2] in ("08", "57") or re.search(_LOST, reply):
        return source.rejection("file-formats/connection-lost")
    return source.rejection("file-formats/query-failed", state=state if re.fullmatch(r"\w{5}", state) else "")
