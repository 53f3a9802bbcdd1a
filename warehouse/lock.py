"""One writer at a time. The operating system holds the lock, so it ends with its process."""

import errno
import os
import threading
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from schemas.errors import Refusal
from schemas.findings import Finding
from warehouse import disk, sharing
from warehouse.layout import Layout

WAIT_SECONDS = 30.0
FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_guard = threading.Lock()
_depth: Counter[Path] = Counter()
_held: dict[Path, tuple[FileLock, list[Path]]] = {}


@contextmanager
def writing(layout: Layout) -> Iterator[None]:
    """Hold the results folder. A process may enter again, from any thread."""
    key = layout.root.resolve()
    with _guard:
        if not _depth[key]:
            made = [folder for folder in (key, *key.parents) if not folder.exists()]
            with _explained(layout):
                _held[key] = _acquire(layout), made
            disk.remove(layout.staging)  # What a killed writer left.
        _depth[key] += 1
    try:
        with _explained(layout):
            layout.check_format()
            yield
    finally:
        with _guard:
            _depth[key] -= 1
            if not _depth[key]:
                _release(layout, *_held.pop(key))


@contextmanager
def _explained(layout: Layout) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in FULL:
            raise no_space(layout, os.strerror(error.errno)) from error
        raise


def no_space(layout: Layout, detail: str) -> Refusal:
    return Refusal.of("record/no-space", str(layout.root), detail=detail)


def _acquire(layout: Layout) -> FileLock:
    deadline, warned = time.monotonic() + WAIT_SECONDS, False
    while True:
        # Each try makes the folder again, since a rejected first run takes it away.
        layout.root.mkdir(parents=True, exist_ok=True)
        lock = FileLock(layout.lock.absolute(), timeout=0, thread_local=False)
        try:
            lock.acquire()
        except (Timeout, FileNotFoundError):
            pass
        except PermissionError:
            raise Refusal.of("record/not-writable", str(layout.root)) from None
        else:
            sharing.extend(layout.lock)
            return lock
        if time.monotonic() >= deadline:
            raise Refusal.of("record/locked", str(layout.root), seconds=WAIT_SECONDS)
        if not warned:
            warnings.warn(str(Finding.of("record/waiting", folder=str(layout.root))), stacklevel=1)
            warned = True
        time.sleep(0.05)


def _release(layout: Layout, lock: FileLock, made: list[Path]) -> None:
    unused = bool(made) and list(layout.root.iterdir()) == [layout.lock]
    if unused:
        with suppress(OSError):
            layout.lock.unlink()  # While still held, so that no other writer has this file.
    lock.release()
    if unused:
        with suppress(OSError):
            if os.name == "nt":  # There, only a file that nobody has open can be deleted.
                layout.lock.unlink(missing_ok=True)
            for folder in made:
                folder.rmdir()
