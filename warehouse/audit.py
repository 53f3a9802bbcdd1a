"""Checking the record itself: that nothing in it was changed, lost or left open."""

import os
from collections.abc import Iterable

from schemas.catalog import declared
from schemas.errors import collecting
from schemas.findings import Finding
from schemas.table import Table
from warehouse import folders, query, receipt, sharing
from warehouse.layout import Kind
from warehouse.record import EventManifest, Manifest, Record


def identities(record: Record) -> dict[str, str]:
    """The id of every run and event, by folder."""
    return {record.layout.name(record.folder(entry)): entry.identity for entry in record.entries()}


def lost_entries(record: Record) -> dict[str, str]:
    """The id, by folder, of what was published and has since been removed from the record or replaced in it.

    The receipt and the warehouse each tell, so a restore that lacks one of them hides nothing.
    """
    layout, present = record.layout, identities(record)
    last = receipt.last(layout)
    published = dict(last.entries) if last else {}
    if receipt.read(layout) is None:
        with collecting([]):
            published = query.entries(layout) | published
    return {name: identity for name, identity in published.items() if present.get(name) != identity}


def skipped_entries(record: Record) -> dict[str, str]:
    """The folders that a later number shows to have been there, though nothing else may name them."""
    last = receipt.last(record.layout)
    known = {*identities(record), *(last.given_up if last else ())}
    skipped = {}
    for entry in record.entries():
        kind: Kind = "run" if isinstance(entry, Manifest) else "event"
        for number in range(1, entry.version if isinstance(entry, Manifest) else entry.number):
            name = record.layout.name(record.layout.folder(kind, entry.plan_id, entry.year, number))
            if name not in known:
                skipped[name] = f"{entry.year}'s {kind} {number}"
    return skipped


def losses(record: Record, plan_id: str | None = None, skipped: bool = False) -> list[Finding]:
    lost = (skipped_entries(record) if skipped else {}) | lost_entries(record)
    return [
        folders.lost(record.root / name, identity)
        for name, identity in lost.items()
        if plan_id in (None, name.split("/")[1])
    ]


def given_up(record: Record, plan_id: str) -> list[str]:
    """What was lost, and `rebuild` went on without."""
    last, present = receipt.last(record.layout), identities(record)
    return [
        f"{identity} ({name})"
        for name, identity in (last.given_up if last else {}).items()
        if present.get(name) != identity and name.split("/")[1] == plan_id
    ]


def tampering(record: Record, entries: Iterable[Manifest | EventManifest]) -> list[Finding]:
    """Files that differ from their manifests, and manifests that name a run which is not there.

    A manifest that was rewritten to match a changed file has a new id, so whatever named the old id shows it.
    """
    errors: list[Finding] = []
    for entry in entries:
        purged: set[str] = set()
        with collecting(errors):
            purged = record.purged(entry)
        errors += folders.damage(record.folder(entry), entry, purged=purged)
        with collecting(errors):
            if isinstance(entry, Manifest):
                record.parent(entry)
            else:
                record.base(entry)
    return list(dict.fromkeys(errors))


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
    others = 0o077 if sharing.group_of(record.root) is None else 0o007
    exposed = [path for path in paths if path.exists() and path.stat().st_mode & others]
    for path in exposed:
        path.chmod(0o400)
        sharing.extend(path)
    return len(exposed)
