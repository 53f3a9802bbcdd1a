"""An input's rows from a PostgreSQL database, handed on as the bytes of a Parquet file.

No message has the address, or the driver's words, unless those are known to quote only the query.
"""

import io
import os
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from schemas.errors import Refusal
from schemas.policy.intake import FileFormat
from schemas.policy.sources import Database
from schemas.sources.formats.sources import Source

Secrets = Callable[[str], object]
"""Gives the value of a Prefect Secret, or None if there is no such block."""

LONGEST_CELL = 100_000
MOST_SECONDS = 600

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
_AT_CONNECTING = {
    r"authentication failed|no password supplied|role .* does not exist": "file-formats/database-login",
    r"database .* does not exist": "file-formats/no-such-database",
    r"pg_hba|permission denied": "file-formats/database-user-not-admitted",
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
    address, connected = _address(source, database, secrets), False
    try:
        with dbapi.connect(address, autocommit=True) as connection, connection.cursor() as cursor:
            connected = True
            return _rows(source, cursor, database.select(year))
    except (Error, OSError, ValueError) as error:
        state, reply = getattr(error, "sqlstate", None) or "", str(error)
    # Raised here, so that it does not carry the driver's error with it.
    if connected:
        raise _of_query(source, state, reply, address)
    codes = (code for pattern, code in _AT_CONNECTING.items() if re.search(pattern, reply, re.IGNORECASE))
    code = next(codes, "file-formats/database-unreachable")
    raise source.rejection(code, is_variable=bool(database.env), name=database.env or database.secret)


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
    waits = "&".join(f"{key}={seconds}" for key, seconds in _WAITS.items() if f"{key}=" not in found[1])
    return f"postgresql://{found[1]}{'&' if '?' in found[1] else '?'}{waits}".rstrip("&")


def _rows(source: Source, cursor: Any, select: str) -> bytes:
    for setting in (*_SESSION, f"set statement_timeout = '{MOST_SECONDS}s'", "begin read only"):
        cursor.execute(setting)
    # As a subquery it can only be one statement, and one that reads.
    cursor.execute(f"select * from (\n{select}\n) as input limit 0")
    names = cursor.fetch_arrow_table().schema.names
    source.within_shape(0, len(names))
    if not names or len(set(names)) < len(names):
        raise source.rejection("file-formats/query-column-names")
    labels = [f"c{index}" for index in range(len(names))]
    texts = ", ".join(f"{_AS_TEXT.format(label, LONGEST_CELL + 1)} as {label}" for label in labels)
    cursor.execute(
        f"select {texts} from (\n{select}\n) as input ({', '.join(labels)}) limit {source.limits.rows + 1}"
    )
    batches, rows, size = [], 0, 0
    for batch in cursor.fetch_record_batch():
        batches.append(pl.DataFrame(batch))
        rows, size = rows + batch.num_rows, size + batch.nbytes
        source.within_shape(rows, len(names))
        source.within(size, source.limits.bytes, "bytes")
        longest = batches[-1].select(pl.max_horizontal(pl.all().str.len_chars().max())).item()
        source.within(longest or 0, LONGEST_CELL, "characters in one cell")
    if not rows:
        raise source.rejection("file-formats/query-has-no-rows")
    buffer = io.BytesIO()
    pl.concat(batches).rename(dict(zip(labels, names, strict=True))).write_parquet(buffer, statistics=False)
    return buffer.getvalue()


def _of_query(source: Source, state: str, reply: str, address: str) -> Refusal:
    """A failure after connecting. The server's words for a bad value quote it."""
    if state == "25006" or "read-only transaction" in reply:
        return source.rejection("file-formats/query-would-write")
    if state == "57014" or "statement timeout" in reply:
        return source.rejection("file-formats/query-stopped", seconds=MOST_SECONDS)
    if state[:2] in ("42", "0A", "3F") and (found := re.search(r"ERROR:\s+([^\n]{1,200})", reply)):
        words, parts = found[1], set(re.split(r"[:/@?&=,]+", address)) - {""}
        for part in sorted({*parts, *map(unquote, parts)}, key=len, reverse=True):
            words = re.sub(rf"(?<!\w){re.escape(part)}(?!\w)", "...", words)
        return source.rejection("file-formats/query-rejected", reply=words)
    if state[:2] in ("08", "57") or re.search(_LOST, reply):
        return source.rejection("file-formats/connection-lost")
    return source.rejection("file-formats/query-failed", state=state if re.fullmatch(r"\w{5}", state) else "")
