"""A README among the files is no table, but it may state what their figures are counted in."""

import codecs
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from schemas.findings import Finding
from schemas.policy import Policy
from schemas.sources import statements
from schemas.sources.formats.sources import SUFFIXES, Source
from schemas.sources.read_log import ReadLog
from schemas.sources.units import SCALES, UnitHint
from schemas.sources.uploads import is_temporary

MOST_BYTES = 200_000

_NAME = re.compile(r"readme.*[^~]|readme|[^.~].*\.md", re.IGNORECASE)
_FILE = re.compile(rf"[\w.-]+(?:{'|'.join(map(re.escape, SUFFIXES))})\b", re.IGNORECASE)
_PLAIN = ("yearly", "years", "units")

Line = tuple[frozenset[str], tuple[UnitHint, ...]]
"""The files that a line names, if any, and the units that it states."""


def is_readme(name: str) -> bool:
    return bool(_NAME.fullmatch(name)) and not is_temporary(name)


def in_folder(folder: Path, names: Iterable[str]) -> list[Line]:
    lines: list[Line] = []
    for path in (folder / name for name in sorted(names) if is_readme(name)):
        if path.is_file():
            with suppress(OSError), path.open("rb") as file:
                lines += lines_of(path.name, file.read(MOST_BYTES))
    return lines


def lines_of(name: str, content: bytes) -> Iterator[Line]:
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content[:MOST_BYTES].decode("utf-16" if is_wide else "utf-8", "replace")
    if "\0" in text or text.startswith("%PDF"):
        return
    where = f"the file {name}".encode(errors="replace").decode()
    for line in text.splitlines():
        if hints := tuple(statements.in_note(_FILE.sub(" ", line), where)):
            yield frozenset(file.lower() for file in _FILE.findall(line)), hints


def warn_of_scales(inputs: Path, policy: Policy, log: ReadLog) -> None:
    """A README of all the inputs may be about any of them, so it is only a warning."""
    stated = {unit for one in policy.inputs.values() for unit in (one.dollars, *one.units.values())}
    if not stated & set(SCALES):
        for _, hints in in_folder(inputs, (path.name for path in inputs.glob("*"))):
            for one in (one for one in hints if SCALES.get(one.unit)):
                found = Finding.of("reading/readme-gives-scale", where=one.where, unit=one.unit)
                log.add("inputs", "note", "left_out", found)


def with_notes(sources: list[Source], notes: Mapping[Path, list[Line]]) -> list[Source]:
    """Each file, with the units that are stated in its own folder and those above it."""
    if not any(notes.values()):
        return sources
    names = frozenset(source.path.name.lower() for source in sources)
    above = {
        folder: [line for one in (folder, *folder.parents) for line in notes.get(one, ())]
        for folder in {source.path.parent for source in sources}
    }
    return [replace(one, hints=_hints_for(one.path.name, above[one.path.parent], names)) for one in sources]


def _hints_for(name: str, lines: Sequence[Line], others: frozenset[str]) -> tuple[UnitHint, ...]:
    """The hints about one file. A line that names only `others` that are there is not about it."""
    hints = [one for files, some in lines if name.lower() in files or not files & others for one in some]
    return tuple(dict.fromkeys(hints)) if any(one.unit not in _PLAIN for one in hints) else ()
