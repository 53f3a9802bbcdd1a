"""Publishing: warehouse.duckdb is written as a copy, then swapped in, so readers never see it half made."""

import hashlib
import os
import shutil
import time
import warnings
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import polars as pl

from schemas.errors import Fault, Refusal, refuse
from warehouse import audit, disk, provenance, receipt, views
from warehouse.layout import Layout
from warehouse.lock import no_space
from warehouse.record import EventManifest, Manifest, Record, labelled

SWAP_SECONDS = 3.0
_ROWS_AT_ONCE = 1_000_000


def publish(record: Record, afresh: bool = False) -> bool:
    """Bring warehouse.duckdb up to the record. False if it already was.

    `afresh` uses nothing of the present file, and drops whatever the record no longer has.
    """
    layout = record.layout
    with record.lock():
        entries, ids, present = record.entries(), audit.identities(record), receipt.read(layout)
        if not afresh:
            refuse(audit.losses(record))
        if not entries:
            return False
        definition = views.definition()
        digest = hashlib.sha256(definition.encode()).hexdigest()[:16]
        held = present.entries if present and present.definition == digest and not afresh else {}
        if held == ids and not layout.logs():
            return False
        with disk.staged(layout) as work:
            copy = work / layout.database.name
            if held:
                shutil.copyfile(layout.database, copy)
            missing = [entry for entry in entries if layout.name(record.folder(entry)) not in held]
            _fill(record, copy, "" if held else definition, missing)
            receipt.write(layout, receipt.Receipt(receipt.fingerprint(copy), digest, ids), present)
            _swap(layout, copy, altered=present is None)
    return True


def _fill(record: Record, path: Path, definition: str, entries: Sequence[Manifest | EventManifest]) -> None:
    settings: dict[str, str | bool | int | float | list[str]] = {
        "storage_compatibility_version": "v1.0.0",
        "autoinstall_known_extensions": False,
    }
    try:
        with duckdb.connect(path, config=settings) as connection:
            connection.execute("SET enable_progress_bar = false; BEGIN")
            if definition:
                connection.execute(definition)
            _add(connection, record, entries)
            connection.execute("DELETE FROM stored.runs")
            _insert(connection, "runs", [provenance.standing(record)])
            connection.execute("COMMIT; CHECKPOINT")
    except duckdb.Error as error:
        for cause in ("No space left", "File too large", "Disk quota", "not enough space"):
            if cause in str(error):
                raise no_space(record.layout, cause) from error
        raise
    with path.open("rb+") as file:
        os.fsync(file.fileno())
    path.chmod(path.stat().st_mode & 0o444)


def _add(
    connection: duckdb.DuckDBPyConnection, record: Record, entries: Sequence[Manifest | EventManifest]
) -> None:
    """Small tables go in together, since each statement has a cost; large ones as they come."""
    waiting: dict[str, list[pl.DataFrame]] = defaultdict(list)
    for entry in entries:
        stored = record.results(entry)
        frames = {model: stored[model] for model in stored if not model.spec().member_level}
        for model, frame in (frames | provenance.described(entry)).items():
            name = model.spec().name
            waiting[name].append(labelled(frame, entry))
            if sum(map(len, waiting[name])) >= _ROWS_AT_ONCE:
                _insert(connection, name, waiting.pop(name))
    for name, batch in waiting.items():
        _insert(connection, name, batch)


def _insert(connection: duckdb.DuckDBPyConnection, name: str, frames: list[pl.DataFrame]) -> None:
    connection.register("arriving", pl.concat(frames).to_arrow())
    connection.execute(f'INSERT INTO stored."{name}" BY NAME SELECT * FROM arriving')
    connection.unregister("arriving")


def _swap(layout: Layout, copy: Path, altered: bool) -> None:
    kept = layout.root / f"warehouse-altered-{datetime.now(UTC):%Y%m%d-%H%M%S-%f}.duckdb"
    deadline = time.monotonic() + SWAP_SECONDS
    while True:
        try:
            if altered or layout.logs():
                _set_aside(layout, kept, copy.with_name(kept.name))
            disk.replace(copy, layout.database)
            return
        except PermissionError as error:
            if time.monotonic() >= deadline:
                cause = "the file cannot be replaced, probably because another program has it open"
                remedy = "The record is complete. Close that program, then run `pensionflow rebuild`."
                raise Refusal(Fault(str(layout.database), cause, remedy)) from error
            time.sleep(0.1)


def _set_aside(layout: Layout, kept: Path, scratch: Path) -> None:
    """Keep a file that someone wrote to, with its logs. A log would stop the new file from opening."""
    if layout.database.exists() and not kept.exists():
        shutil.copyfile(layout.database, scratch)
        disk.replace(scratch, kept)
        cause = "is not as it was published: a program may have written to it"
        warnings.warn(f"{layout.database} {cause}. That copy is kept as {kept.name}.", stacklevel=1)
    for log in layout.logs():
        log.replace(kept.with_name(log.name.replace(layout.database.name, kept.name)))
