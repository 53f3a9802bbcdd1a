"""Checking the record itself: that nothing in it was changed, lost or left open."""

import os
from collections.abc import Iterable

from schemas.catalog import declared
from schemas.errors import Fault, collecting
from schemas.table import Table
from warehouse import folders, receipt
from warehouse.record import EventManifest, Manifest, Record


def identities(record: Record) -> dict[str, str]:
    """The id of every run and event, by folder."""
    return {record.layout.name(record.folder(entry)): entry.identity for entry in record.entries()}


def losses(record: Record, plan_id: str | None = None) -> list[Fault]:
    """What was published, and has since been removed from the record or replaced in it."""
    published, present = receipt.read(record.layout), identities(record)
    return [
        folders.lost(record.root / name, identity)
        for name, identity in (published.entries if published else {}).items()
        if present.get(name) != identity and plan_id in (None, name.split("/")[1])
    ]


def tampering(record: Record, entries: Iterable[Manifest | EventManifest]) -> list[Fault]:
    """Files that differ from their manifests, and manifests that name a run which is not there.

    A manifest that was rewritten to match a changed file has a new id, so whatever named the old id shows it.
    """
    faults: list[Fault] = []
    for entry in entries:
        faults += folders.damage(record.folder(entry), entry)
        with collecting(faults):
            if isinstance(entry, Manifest):
                record.parent(entry)
            else:
                record.base(entry)
    return faults


def close_member_files(record: Record) -> int:
    """Make members' data private again, and count the files. A zip file or a checkout loses permissions."""
    if os.name == "nt":  # There, the folder's access list decides.
        return 0
    private = {f"{name}.parquet" for name, model in declared(Table).items() if model.spec().member_level}
    paths = [
        record.folder(entry) / name
        for entry in record.entries()
        for name in entry.files
        if name.partition("/")[2] in private
    ]
    exposed = [path for path in paths if path.exists() and path.stat().st_mode & 0o077]
    for path in exposed:
        path.chmod(0o400)
    return len(exposed)
