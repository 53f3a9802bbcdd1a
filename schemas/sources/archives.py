"""A zip of extracts. Each is read in memory as a file of its own, and nothing is unpacked to disk."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress

from schemas.errors import Refusal
from schemas.sources import readmes
from schemas.sources.formats import unpacking
from schemas.sources.formats.sources import Source
from schemas.sources.uploads import NOT_READ, is_unfinished

DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)
_MOST_READMES = 100


def is_zip(name: str) -> bool:
    return name.lower().endswith(".zip")


def extracts(source: Source) -> list[tuple[str, bytes | Refusal]]:
    """Each file's path in the zip, and its bytes. A zip that is rejected gives that, under no name."""
    try:
        return list(_extracts(source))
    except Refusal as refusal:
        return [("", refusal)]
    except DAMAGE:
        return [("", source.rejection("census/zip-damaged"))]


def files_in(archive: zipfile.ZipFile) -> Iterator[tuple[str, zipfile.ZipInfo]]:
    """Each file, with its path written with forward slashes."""
    for entry in archive.infolist():
        if not entry.filename.endswith(("/", "\\")):
            yield entry.filename.replace("\\", "/").strip("/").removeprefix("./"), entry


def is_passed_over(path: str) -> bool:
    """An upload in progress is not passed over, whatever its name: it is rejected."""
    is_named_so = any(NOT_READ.fullmatch(part) for part in path.split("/") if part.strip("."))
    return is_named_so and not is_unfinished(path)


def readme_lines(source: Source) -> list[tuple[str, list[readmes.Line]]]:
    """The lines of each README in a sound zip, with its folder."""
    archive = unpacking.opened(source, source.content())
    found: list[tuple[str, list[readmes.Line]]] = []
    for path, entry in files_in(archive):
        folder, _, name = path.rpartition("/")
        if readmes.is_readme(name) and len(found) < _MOST_READMES:
            with suppress(*DAMAGE, RuntimeError), archive.open(entry) as file:
                found.append((folder, list(readmes.lines_of(name, file.read(readmes.MOST_BYTES)))))
    return found


def _extracts(source: Source) -> Iterator[tuple[str, bytes]]:
    archive = unpacking.opened(source, source.content())
    entries = [(name, entry) for name, entry in files_in(archive) if not is_passed_over(name)]
    if not entries:
        raise source.rejection("census/zip-empty")
    if any(entry.flag_bits & 1 for _, entry in entries):
        raise source.rejection("census/zip-has-password")
    if any(is_zip(name) for name, _ in entries):
        raise source.rejection("census/zip-in-zip")
    if len({name for name, _ in entries}) < len(entries):
        raise source.rejection("census/zip-repeats-a-name")
    source.within(max(entry.file_size for _, entry in entries), source.limits.bytes, "bytes in one extract")
    unpacked = 0
    for name, entry in sorted(entries, key=lambda pair: pair[0]):
        content = unpacking.read(archive, entry)
        unpacked += _unpacked(source, content)
        source.within(unpacked, source.limits.unpacked, "bytes when unpacked")
        yield name, content


def _unpacked(source: Source, content: bytes) -> int:
    """A workbook is itself a zip. One that is damaged is rejected under its own name, when it is read."""
    with suppress(zipfile.BadZipFile):
        if zipfile.is_zipfile(io.BytesIO(content)):
            return sum(entry.file_size for entry in unpacking.opened(source, content).infolist())
    return len(content)
