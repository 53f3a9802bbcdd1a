"""The read log of a file: what became of each of its sheets, rows, columns, titles and notes."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import polars as pl

from schemas.findings import UNCODED, Finding
from schemas.inputs.admission import Fate, FileParts, Level, PartKind

_MOST_SPANS = 6
_MOST_EXAMPLES = 3


class Entry(NamedTuple):
    """Some parts of one file, and what became of them. `what` never quotes a cell of an extract."""

    place: str
    part: PartKind
    fate: Fate
    what: str
    parts: int
    at: str
    level: Level = "detail"
    code: str | None = None
    layout: str | None = None
    parameters: str | None = None


@dataclass
class ReadLog:
    """Whoever uses or passes over a part of a file records it here."""

    entries: list[Entry] = field(default_factory=list)

    def add(
        self,
        place: str,
        part: PartKind,
        fate: Fate,
        what: str | Finding,
        rows: Iterable[int] = (),
        columns: Iterable[int] = (),
        parts: int = 1,
    ) -> None:
        """`rows` count from 1 and `columns` from 0.

        A finding is also printed by `check` and `run`. Plain words are only a detail of the log: a clause
        that can follow "FILE, row 3: ", and is the same for every file that it is true of.
        """
        rows, columns = sorted(set(rows)), sorted(set(columns))
        at = ", ".join(filter(None, (in_rows(rows), in_columns(columns))))
        words: dict[str, Any] = {"what": what} if isinstance(what, str) else logged(what)
        self.entries.append(Entry(place, part, fate, parts=len(rows or columns) or parts, at=at, **words))

    def frame(self, name: str) -> pl.DataFrame:
        """As rows of `FileParts`, for the input `name`, with each file's entries together."""
        names = ("file", "part", "fate", "what", "parts", "places", "level", "code", "layout", "parameters")
        dtypes = FileParts.spec().dtypes
        columns = list(zip(*dict.fromkeys(self.entries), strict=True))
        entries = pl.DataFrame(columns or None, {key: dtypes[key] for key in names}, orient="col")
        entries = entries.with_columns(pl.col("places").replace("", None), input=pl.lit(name))
        return FileParts.conform(entries.sort("file", maintain_order=True))


def logged(finding: Finding) -> dict[str, Any]:
    """The columns of the read log that hold a finding."""
    return {
        "what": finding.message.removesuffix("."),
        "level": "note" if finding.level == "note" else "warning",
        "code": finding.code,
        "parameters": finding.parameters_json,
    }


def stored_finding(place: str, words: str, level: Any, code: str | None, parameters: str | None) -> Finding:
    """A run of release 0.2 or earlier has neither codes nor parameters."""
    given = json.loads(parameters or "{}")
    return Finding(place, words, "", code=code or UNCODED, level=level, parameters=given)


def findings_in(parts: pl.DataFrame) -> Iterator[Finding]:
    """Each kind of note or warning in `FileParts`: once, with three of its places."""
    kinds: dict[tuple[Any, ...], list[str]] = defaultdict(list)
    printed = parts.filter(pl.col("level") != "detail")[
        "file", "places", "what", "level", "code", "parameters"
    ]
    for file, at, *kind in dict.fromkeys(printed.rows()):
        kinds[*kind].append(f"{file}, {at}" if at else file)
    for alike, found in kinds.items():
        more = f" and {len(found) - _MOST_EXAMPLES:,} more" if len(found) > _MOST_EXAMPLES else ""
        yield stored_finding("; ".join(found[:_MOST_EXAMPLES]) + more, *alike)


def letters(column: int) -> str:
    """A spreadsheet's name for the column that is counted from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def column_index(name: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(name.upper()))) - 1


def in_rows(rows: list[int]) -> str:
    spans = [(str(first), str(last)) for first, last in _spans(rows, _MOST_SPANS)]
    more = f", ... ({len(rows):,} in all)" if len(spans) > _MOST_SPANS else ""
    return _listed("row", spans[:_MOST_SPANS], len(rows)) + more


def in_columns(columns: list[int]) -> str:
    spans = [(letters(first), letters(last)) for first, last in _spans(columns, len(columns))]
    return _listed("column", spans, len(columns))


def _spans(numbers: list[int], most: int) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for number in numbers:
        if spans and spans[-1][1] == number - 1:
            spans[-1] = spans[-1][0], number
        elif len(spans) > most:
            break
        else:
            spans.append((number, number))
    return spans


def _listed(noun: str, spans: list[tuple[str, str]], count: int) -> str:
    shown = ", ".join(first if first == last else f"{first}-{last}" for first, last in spans)
    return f"{noun}{'s' if count > 1 else ''} {shown}" if spans else ""
