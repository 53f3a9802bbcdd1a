"""A sealed folder of Parquet files and a manifest: written in one step, and checked whenever it is read."""

import hashlib
import io
import json
from collections.abc import Collection, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.table import Table, Tables
from warehouse import corrections, disk, receipt
from warehouse.layout import FORMAT, Kind, Layout, reject_newer
from warehouse.manifest import Entry, code_version, libraries, seal

E = TypeVar("E", bound=Entry)

MANIFEST = "manifest.json"
_LETTER = {"run": "v", "event": "e"}


def write(
    layout: Layout, kind: Kind, number: int, fields: dict[str, Any], parts: Mapping[str, Tables]
) -> Path:
    """Store tables under a manifest of `fields`. The caller holds the lock."""
    plan_id, year = fields["plan_id"], fields["year"]
    folder = layout.folder(kind, plan_id, year, number)
    published = receipt.last(layout)
    if published and layout.name(folder) in published.entries:  # A restored backup will need this place.
        raise Refusal(lost(folder, published.entries[layout.name(folder)]))
    with disk.staged(layout) as work:
        files = {}
        for part, tables in parts.items():
            disk.make_folder(work / part)
            for model in sorted(tables, key=lambda model: model.spec().name):
                if tables[model].height:
                    name = f"{part}/{model.spec().name}.parquet"
                    files[name] = _write_table(work / name, model, tables[model])
            disk.sync_folder(work / part)
        stamp = {
            "format": FORMAT,
            "created_at": datetime.now(UTC).isoformat(),
            "code_version": code_version(),
            "corrections": corrections.names(),
            "libraries": libraries(),
        }
        manifest = json.loads(json.dumps(stamp | fields | {"files": files}))
        identity = f"{plan_id}-{year}-{_LETTER[kind]}{number}-{seal(manifest, f'{kind}_id')}"
        disk.write(
            work / MANIFEST, json.dumps({f"{kind}_id": identity} | manifest, indent=1).encode() + b"\n"
        )
        disk.sync_folder(work)
        if not layout.marker.exists():
            disk.put(layout, layout.marker, json.dumps({"format": FORMAT}).encode() + b"\n")
        disk.make_folder(folder.parent)
        disk.replace(work, folder)
    return folder


def lost(folder: Path, identity: str) -> Finding:
    return Finding.of("record/lost", str(folder), identity=identity)


def _write_table(path: Path, model: type[Table], frame: pl.DataFrame) -> dict[str, object]:
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    content = buffer.getvalue()
    disk.write(path, content, private=model.spec().member_level)
    return {"sha256": hashlib.sha256(content).hexdigest(), "rows": frame.height}


def read_manifest(folder: Path, kind: Kind, model: type[E]) -> E:
    path = folder / MANIFEST
    try:
        fields = json.loads(path.read_bytes())
        reject_newer(fields["format"], folder)
        entry = model.model_validate(fields)
    except FileNotFoundError:
        raise Refusal.of("record/file-missing", str(path)) from None
    except (ValueError, KeyError, TypeError):
        raise Refusal.of("record/file-damaged", str(path)) from None
    identity = fields[f"{kind}_id"]
    if not identity.endswith(f"-{seal(fields, f'{kind}_id')}"):
        raise Refusal.of("record/file-changed", str(path))
    plan_id, year, name = folder.parts[-3:]
    if identity.rpartition("-")[0] != f"{plan_id}-{year}-{_LETTER[kind]}{int(name.partition('-')[2])}":
        raise Refusal.of("record/folder-moved", str(folder), identity=identity)
    return entry


def read_file(folder: Path, entry: Entry, name: str) -> bytes:
    path = folder / name
    try:
        content = path.read_bytes()
    except FileNotFoundError:
        raise Refusal.of("record/file-missing", str(path)) from None
    except PermissionError:
        raise Refusal.of("record/file-private", str(path)) from None
    if hashlib.sha256(content).hexdigest() != entry.files[name].sha256:
        raise Refusal.of("record/file-changed", str(path))
    return content


def read_table(folder: Path, entry: Entry, part: str, model: type[Table]) -> pl.DataFrame:
    """A stored table as it is declared today. A column added since is null, or has its default."""
    frame = pl.read_parquet(read_file(folder, entry, f"{part}/{model.spec().name}.parquet"))
    declared = model.no_rows().schema
    if frame.schema == declared:
        return frame
    added = [pl.lit(None, dtype).alias(name) for name, dtype in declared.items() if name not in frame.columns]
    return model.conform(frame.with_columns(added))


def damage(folder: Path, entry: Entry, members: bool = True, purged: Collection[str] = ()) -> list[Finding]:
    """Every file that is not as the manifest states: changed, missing or added.

    Without `members`, files that only their owner may read are passed over. Those `purged` always are.
    """
    errors: list[Finding] = []
    for name in entry.files:
        if name in purged or (not members and disk.is_denied(folder / name)):
            continue
        try:
            read_file(folder, entry, name)
        except Refusal as rejection:
            errors.extend(rejection.faults)
    for path in sorted(folder.rglob("*.parquet")):
        if path.relative_to(folder).as_posix() not in entry.files:
            errors.append(Finding.of("record/file-added", str(path)))
    return errors
