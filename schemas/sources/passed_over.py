"""Files in `inputs/` that are not read. Each is named, and one that may hold a table gets a warning."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePath

from schemas.errors import collecting
from schemas.findings import Finding
from schemas.sources.archives import DAMAGE, files_in, is_passed_over, is_zip
from schemas.sources.formats import delimited, unpacking
from schemas.sources.formats.sources import SUFFIXES, Source, kind_of
from schemas.sources.headers import count_figures
from schemas.sources.read_log import ReadLog
from schemas.sources.uploads import NOT_READ, OF_THE_SYSTEM

_START = 65536


def log_files(plan_dir: Path, log: ReadLog) -> None:
    for place, may_be_table in _passed_over(plan_dir):
        place = place.encode(errors="replace").decode()
        if may_be_table:
            log.add(place, "sheet", "left_out", Finding.of("reading/file-passed-over"))
        else:
            log.add(place, "note", "left_out", "a README, or a hidden or temporary file")


def _passed_over(plan_dir: Path) -> Iterator[tuple[str, bool]]:
    for folder, folders, files in os.walk(plan_dir / "inputs", followlinks=True):
        prefix = Path(folder).relative_to(plan_dir).as_posix()
        for name in sorted(filter(NOT_READ.fullmatch, folders)):
            folders.remove(name)
            inner = (path for path in Path(folder, name).rglob("*") if not OF_THE_SYSTEM.fullmatch(path.name))
            yield f"{prefix}/{name}", any(path.suffix.lower() in (*SUFFIXES, ".zip") for path in inner)
        folders.sort()
        for name in sorted(files):
            if NOT_READ.fullmatch(name):
                yield f"{prefix}/{name}", may_hold_a_table(Path(folder, name))
            elif is_zip(name):
                yield from _in_zip(Source(Path(folder, name), f"{prefix}/{name}"))


def may_hold_a_table(path: Path) -> bool:
    return _may_be_table(path.name, _start(path))


def _start(path: Path) -> bytes:
    if path.is_file():
        with suppress(OSError), path.open("rb") as file:
            return file.read(_START)
    return b""


def _in_zip(source: Source) -> Iterator[tuple[str, bool]]:
    """A zip that cannot be opened is rejected when its year is read."""
    with collecting([]), suppress(*DAMAGE, RuntimeError):
        archive = unpacking.opened(source, source.content())
        for path, entry in files_in(archive):
            if is_passed_over(path):
                with archive.open(entry) as file:
                    yield f"{source.place}/{path}", _may_be_table(PurePath(path).name, file.read(_START))


def _may_be_table(name: str, start: bytes) -> bool:
    """By its suffix or its first bytes, or by a line with several cells of which two are figures."""
    if OF_THE_SYSTEM.fullmatch(name):
        return False
    if PurePath(name.rstrip("~")).suffix.lower() in set(SUFFIXES) - {".txt"} or kind_of(start) != "text":
        return True
    lines = start.replace(b"\0", b"").decode(errors="replace").splitlines()
    rows = (line.split(mark) for line in lines for mark in delimited.SEPARATORS)
    return any(len(row) > 3 and count_figures(row) > 1 for row in rows)
