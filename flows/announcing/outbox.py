"""What has yet to be announced.

A version or a check is recorded with the list of those who must hear of it, so no stop can come between the
two. A receipt is written after each delivery. Losing a receipt repeats a delivery, and loses none.
"""

import hashlib
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from flows.announcing.announcement import PREFECT, Announcement
from warehouse import disk
from warehouse.record import EventManifest, Manifest, Record

Entry = Manifest | EventManifest


class Outbox:
    """`recipients` are the labels in today's plan.toml. Nothing is owed to one who has been removed."""

    def __init__(self, record: Record, plan_id: str, recipients: Collection[str]) -> None:
        self._record, self._plan_id, self._channels = record, plan_id, {PREFECT, *recipients}
        self.folder = record.layout.announced(plan_id)

    def __len__(self) -> int:
        return len(self.entries()) + len(list(self.held()))

    def entries(self) -> list[tuple[Entry, set[str]]]:
        """Each version and check that some channels have not had, oldest first, with those channels."""
        receipts = {path.name for path in self.folder.glob("*")}
        found = []
        for entry in sorted(self._record.entries(self._plan_id), key=lambda entry: entry.created_at):
            owed = {PREFECT, *entry.announce.recipients} & self._channels if entry.announce else set()
            if owed := {one for one in owed if _receipt(entry.identity, one) not in receipts}:
                found.append((entry, owed))
        return found

    def held(self) -> Iterator[Announcement]:
        """The announcements of runs that recorded nothing, which could not be delivered at the time."""
        for path in self.folder.glob("unsent-*.json"):
            with suppress(OSError, ValidationError):
                announcement = Announcement.model_validate_json(path.read_bytes())
                announcement.channels &= self._channels
                if announcement.channels:
                    yield announcement

    def delivered(self, announcement: Announcement, channel: str) -> None:
        announcement.channels.remove(channel)
        with suppress(OSError):
            for identity in announcement.entries:
                self._write(self.folder / _receipt(identity, channel), b"")

    def keep(self, announcement: Announcement) -> None:
        """Hold what is left of an announcement that the record cannot give again."""
        path = self.folder / f"unsent-{_digest(announcement.subject + announcement.body)}.json"
        with suppress(OSError, ValidationError):
            held = Announcement.model_validate_json(path.read_bytes())
            if held.at != announcement.at:  # The same has happened again. One delivery serves for both.
                announcement = announcement.model_copy(
                    update={"channels": announcement.channels | held.channels}
                )
        with suppress(OSError):
            if not announcement.channels:
                path.unlink(missing_ok=True)
            elif announcement.channels != {PREFECT} or self._record.root.exists():
                self._write(path, announcement.model_dump_json().encode())

    def _write(self, path: Path, content: bytes) -> None:
        disk.make_folder(self.folder)
        with disk.drafted(path) as file:
            file.write(content)


def _receipt(identity: str, channel: str) -> str:
    return f"{identity}.{_digest(channel)}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
