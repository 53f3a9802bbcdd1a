"""Writing so that a crash or a power cut leaves a file either whole or absent."""

import os
import shutil
import stat
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from warehouse import sharing
from warehouse.layout import Layout

HELD_SECONDS = 10.0
_HELD = (5, 32, 33)  # Windows's errors: access denied, sharing violation and lock violation.


@contextmanager
def staged(layout: Layout) -> Iterator[Path]:
    """A new folder to work in. Whatever is still there at the end is removed."""
    folder = layout.staging / uuid.uuid4().hex
    folder.mkdir(parents=True)
    try:
        sharing.extend(folder)
        yield folder
    finally:
        remove(folder)
        with suppress(OSError):
            layout.staging.rmdir()


def write(path: Path, content: bytes, private: bool = False) -> None:
    """Write a new read-only file through to the disk. A private one is its owner's from the first byte."""
    with _create(path, 0o400 if private else 0o444) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def drafted(path: Path, private: bool = False) -> Iterator[BinaryIO]:
    """A file that takes this path once it is written. It is not synced: the record can give it again."""
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with _create(draft, 0o600 if private else 0o666) as file:
            yield file
        move(draft, path)
    finally:
        draft.unlink(missing_ok=True)


def _create(path: Path, mode: int) -> BinaryIO:
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    file = os.fdopen(os.open(path, flags, mode), "wb")
    sharing.extend(path)
    return file


def put(layout: Layout, path: Path, content: bytes) -> None:
    """Write or replace one small file in one step."""
    with staged(layout) as folder:
        write(folder / path.name, content)
        replace(folder / path.name, path)


def replace(source: Path, target: Path) -> None:
    if os.name == "nt" and target.is_file():  # Windows will not replace a read-only file.
        target.chmod(stat.S_IWRITE)
    move(source, target)
    sync_folder(target.parent)


def move(source: Path, target: Path) -> None:
    """Rename. On Windows a virus scanner or the indexer holds a new file for a moment, so try for a while."""
    deadline = time.monotonic() + HELD_SECONDS
    while True:
        try:
            source.replace(target)
        except OSError as error:
            if getattr(error, "winerror", None) not in _HELD or time.monotonic() >= deadline:
                raise
            time.sleep(0.1)
        else:
            return


def is_denied(path: Path) -> bool:
    """Whether the file is there but may not be read. `os.access` does not see Windows's access lists."""
    try:
        path.open("rb").close()
    except OSError as error:
        return isinstance(error, PermissionError)
    return False


def make_folder(folder: Path) -> None:
    if not folder.is_dir():
        make_folder(folder.parent)
        folder.mkdir()
        sharing.extend(folder)
        sync_folder(folder.parent)


def sync_folder(folder: Path) -> None:
    # Windows and some network shares cannot sync a folder.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def delete(path: Path) -> None:
    """Remove one read-only file, through to the disk."""
    if os.name == "nt":
        path.chmod(stat.S_IWRITE)
    path.unlink()
    sync_folder(path.parent)


def remove(folder: Path) -> None:
    if os.name == "nt":  # Nor will it delete one.
        for path in folder.rglob("*"):
            path.chmod(stat.S_IWRITE)
    shutil.rmtree(folder, ignore_errors=True)
