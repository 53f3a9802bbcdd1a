"""Whether a plan's files have changed, judged without parsing them. This imports nothing heavy."""

import hashlib
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

Stamps = dict[str, tuple[int, int, int]]

ALWAYS_READ = ("plan.toml", "inputs", "expectations")
_MOST_BYTES = 1_000_000_000


def of(plan_dir: Path, names: Iterable[str] = ALWAYS_READ) -> Stamps:
    """The size and times of each file at or below these paths."""
    stamps = {}
    for name in names:
        for file in _files(plan_dir, name):
            with suppress(OSError, ValueError):  # Reading the plan reports such a file.
                found = (plan_dir / file).stat()
                if stat.S_ISREG(found.st_mode):
                    stamps[file] = (found.st_size, found.st_mtime_ns, found.st_ctime_ns)
    return stamps


def _files(plan_dir: Path, name: str) -> Iterator[str]:
    yield name
    if name in (*ALWAYS_READ, "tables"):
        for folder, _, files in os.walk(plan_dir / name, followlinks=True):
            parent = Path(folder).relative_to(plan_dir).as_posix()
            yield from (f"{parent}/{file}" for file in files)


def digest(stamps: Stamps) -> str:
    return hashlib.sha256(ascii(sorted(stamps.items())).encode()).hexdigest()


def content_digest(plan_dir: Path, stamps: Stamps) -> str:
    """Of the files' names and bytes, which a copy of the folder keeps. Empty if one is too large to read."""
    whole = hashlib.sha256()
    for name in sorted(stamps):
        if stamps[name][0] > _MOST_BYTES:
            return ""
        with (plan_dir / name).open("rb") as file:
            whole.update(ascii(name).encode() + hashlib.file_digest(file, "sha256").digest())
    return whole.hexdigest()
