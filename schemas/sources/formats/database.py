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

from schemas.errors import Fault, Refusal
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
    r"authentication failed|no password supplied|role .* does not exist": (
        "the database refused the user name or password"
    ),
    r"database .* does not exist": "the server has no database of that name",
    r"pg_hba|permission denied": "the server does not admit this user from this machine",
    r"\bssl\b|certificate": "no secure connection could be made",
    r"invalid|\buri\b": "the address cannot be read (in a password, write @ as %40 and % as %25)",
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
        remedy = "Install pensionflow[database]; in a checkout, `uv sync --extra database`."
        raise source.refusal("the database driver is not installed", remedy) from None
    address, connected = _address(source, database, secrets), False
    try:
        with dbapi.connect(address, autocommit=True) as connection, connection.cursor() as cursor:
            connected = True
            return _rows(source, cursor, database.select(year))
    except (Error, OSError, ValueError) as error:
        state, said = getattr(error, "sqlstate", None) or "", str(error)
    # Raised here, so that it does not carry the driver's error with it.
    if connected:
        raise source.refusal(*_of_query(state, said, address))
    causes = (cause for pattern, cause in _AT_CONNECTING.items() if re.search(pattern, said, re.IGNORECASE))
    kept = f"the variable {database.env}" if database.env else f"the Prefect secret {database.secret}"
    raise source.refusal(
        next(causes, "the database cannot be reached"), f"Check the address in {kept}, and the server."
    )


def _address(source: Source, database: Database, secrets: Secrets) -> str:
    key, name = ("env", database.env) if database.env else ("secret", str(database.secret))
    place, value = (
        f"plan.toml, {source.section}.database.{key}",
        os.environ.get(name) if database.env else secrets(name),
    )
    form = "postgresql://USER:PASSWORD@HOST/DATABASE"
    if not value:
        cause = f"the variable {name} is not set" if database.env else f"Prefect has no secret {name}"
        raise Refusal(Fault(place, cause, f"Put the address there, like {form}."))
    if not isinstance(value, str) or not (
        found := re.fullmatch(r"postgres(?:ql)?(?:\+\w+)?://(\S*)", value.strip())
    ):
        raise Refusal(
            Fault(
                place, f"{name} does not hold the address of a PostgreSQL database", f"Write it like {form}."
            )
        )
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
        raise source.refusal(
            "the query has no columns, or two of one name", "Give each its own name, with `as`."
        )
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
        remedy = "Check the query. If there are none yet, take out the year, or this input's `database`."
        raise source.refusal("the database gives no rows", remedy)
    buffer = io.BytesIO()
    pl.concat(batches).rename(dict(zip(labels, names, strict=True))).write_parquet(buffer, statistics=False)
    return buffer.getvalue()


def _of_query(state: str, said: str, address: str) -> tuple[str, str]:
    """The cause and remedy of a failure after connecting. The server's words for a bad value quote it."""
    if state == "25006" or "read-only transaction" in said:
        return "the query would change the database, which is opened read-only", "Give a plain select."
    if state == "57014" or "statement timeout" in said:
        return f"the query was stopped, or took over {MOST_SECONDS} seconds", "Try again, or make it simpler."
    if state[:2] in ("42", "0A", "3F") and (found := re.search(r"ERROR:\s+([^\n]{1,200})", said)):
        words, parts = found[1], set(re.split(r"[:/@?&=,]+", address)) - {""}
        for part in sorted({*parts, *map(unquote, parts)}, key=len, reverse=True):
            words = re.sub(rf"(?<!\w){re.escape(part)}(?!\w)", "...", words)
        return f"the database refused the query: {words}", "Correct it, or the user's rights."
    if state[:2] in ("08", "57") or re.search(
        _LOST,
        said,
    ):
        return "the connection was lost before all the rows had come, so none is used", "Try again."
    code = f" with the code {state}" if re.fullmatch(r"\w{5}", state) else ""
    return (
        f"the query failed{code}",
        "Run it in your own client: its message may quote a row, so it is not shown.",
    )
