"""A zip of extracts. Each is read in memory as a file of its own, and nothing is unpacked to disk."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress

from schemas.errors import Refusal
from schemas.sources import readmes
from schemas.sources.findings import rejection
from schemas.sources.formats import unpacking
from schemas.sources.formats.sources import Source

DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)
_MOST_READMES = 100


def is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def extracts(source: Source, is_harmless: Callable[[str], object]) -> list[tuple[str, bytes | Refusal]]:
    """Each file's path in the zip, and its bytes. A zip that is rejected gives that, under no name."""
    try:
        return list(_extracts(source, is_harmless))
    except Refusal as refusal:
        return [("", refusal)]
    except DAMAGE:
        return [("", rejection(source, "census/zip-damaged"))]


def readme_lines(source: Source) -> list[tuple[str, list[readmes.Line]]]:
    """What each README in a sound zip says, with the folder that it is in."""
    archive = unpacking.opened(source, source.content())
    found: list[tuple[str, list[readmes.Line]]] = []
    for entry in archive.infolist():
        folder, _, name = entry.filename.replace("\\", "/").removeprefix("./").rpartition("/")
        if readmes.is_readme(name) and len(found) < _MOST_READMES:
            with suppress(*DAMAGE, RuntimeError), archive.open(entry) as file:
                found.append((folder, list(readmes.lines_of(name, file.read(readmes.MOST_BYTES)))))
    return found


def _extracts(source: Source, is_harmless: Callable[[str], object]) -> Iterator[tuple[str, bytes]]:
    archive = unpacking.opened(source, source.content())
    named = (
        (entry.filename.replace("\\", "/").strip("/").removeprefix("./"), entry)
        for entry in archive.infolist()
    )
    entries = [
        (name, entry)
        for name, entry in named
        if not entry.filename.endswith(("/", "\\"))
        and not any(is_harmless(part) for part in name.split("/") if part not in (".", ".."))
    ]
    if not entries:
        raise rejection(source, "census/zip-empty")
    if any(entry.flag_bits & 1 for _, entry in entries):
        raise rejection(source, "census/zip-has-password")
    if any(is_zip(name) for name, _ in entries):
        raise rejection(source, "census/zip-in-zip")
    if len({name for name, _ in entries}) < len(entries):
        raise rejection(source, "census/zip-repeats-a-name")
    source.within(max(entry.file_size for _, entry in entries), source.limits.bytes, "bytes in one extract")
    unpacked = 0
    for name, entry in sorted(entries, key=lambda pair: pair[0]):
        content = unpacking.read(archive, entry)
        unpacked += _unpacked(source, content)
        source.within(unpacked, source.limits.unpacked, "bytes when unpacked")
        yield name, content


def _unpacked(source: Source, content: bytes) -> int:
    """A workbook is itself a zip. One that is damaged is rejected under its own name, when it is read."""
    if not zipfile.is_zipfile(io.BytesIO(content)):
        return len(content)
    try:
        return sum(entry.file_size for entry in unpacking.opened(source, content).infolist())
    except zipfile.BadZipFile:
        return len(content)
