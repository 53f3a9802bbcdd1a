"""Finding a file's header, and the declared column that each of its cells stands for."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from schemas.errors import Fault
from schemas.names import folded, nearest_name
from schemas.policy.intake import FileFormat
from schemas.reading.sources import Source
from schemas.table import Spec

MOST_TITLE_ROWS = 50

WIDE = {"correlations": ("asset_class", "other_class", "correlation")}
"""Inputs that are a matrix in the file: the column of row labels, then those that take header and cell."""

_PERSONAL = re.compile(r"ssn|socialsecurity|socsec")

Cells = Sequence[str | None]


@dataclass(frozen=True)
class Header:
    """`names` gives each cell's declared column, or None for one that is left out.

    `matrix` has the positions of a wide input's classes, and `unnamed` those that must stay empty.
    """

    cells: tuple[str, ...]
    names: tuple[str | None, ...]
    matrix: tuple[int, ...] = ()
    unnamed: tuple[int, ...] = ()

    @property
    def left_out(self) -> list[int]:
        kept = {*self.matrix, *self.unnamed}
        return [index for index, name in enumerate(self.names) if not name and index not in kept]


class Vocabulary:
    """The headers that stand for a table's columns. A mapping outranks a name, and a name an alias."""

    def __init__(self, spec: Spec, format: FileFormat) -> None:
        self.spec = spec
        self._ignored = {folded(header) for header in format.ignore}
        self._known = {
            folded(alias): (2, name) for name, own in spec.columns.items() for alias in own.aliases
        }
        self._known |= {folded(name): (1, name) for name in spec.columns}
        self._known |= {folded(header): (0, name) for header, name in format.columns.items()}
        self._required = [name for name, own in spec.columns.items() if not own.optional]
        self._matched: dict[tuple[str, ...], Header] = {}
        # Thousands of files begin alike, so each first line's header and separator are found once.
        self.first_lines: dict[bytes, tuple[Header, str]] = {}

    def score(self, cells: Cells) -> int:
        """How many of the table's columns a row names."""
        named = len(
            {self._known[form][1] for cell in cells if cell and (form := folded(cell)) in self._known}
        )
        if not named and self.spec.name in WIDE and len(cells) > 1 and not cells[0] and all(cells[1:]):
            return 1
        return named

    def is_certain(self, cells: Cells) -> bool:
        """Whether the row names so many columns that no later one need be tried."""
        return self.score(cells) >= max(len(self._required), 3)

    def find(self, rows: Iterable[Cells]) -> tuple[int, list[Cells]]:
        """The header's score, and the rows down to it. Of equal rows the first is taken, then the fuller."""
        seen: list[Cells] = []
        best, end, filled = (0, False), 0, 0
        for cells in rows:
            seen.append(cells)
            if (rank := (self.score(cells), sum(map(bool, cells)) > 1)) > best and rank[0]:
                best, end = rank, len(seen)
                if self.is_certain(cells):
                    break
            if (filled := filled + any(cells)) > MOST_TITLE_ROWS:
                break
        return best[0], seen[:end]

    def has_required(self, cells: Cells) -> bool:
        named = {self._known.get(folded(cell or ""), (0, ""))[1] for cell in cells}
        return self.spec.name in WIDE or named.issuperset(self._required)

    def no_header(self, source: Source) -> Fault:
        wanted = ", ".join(name for name in self._required if name not in WIDE.get(self.spec.name, ())[1:])
        remedy = source.or_set(f"Begin it with a row that names its columns ({wanted})", "columns")
        return Fault(source.place, "no row names the columns", remedy)

    def match(self, source: Source, row: int, found: Cells, faults: list[Fault]) -> Header | None:
        """The header, unless it has faults. No message quotes a header that a census does not use."""
        cells = tuple(unicodedata.normalize("NFC", cell or "").strip() for cell in found)
        if cells not in self._matched:
            header = self._header(cells)
            if own := list(self._faults(source, header)):
                faults += [Fault(source.place, cause, remedy, row, name) for name, cause, remedy in own]
                return None
            self._matched[cells] = header
        return self._matched[cells]

    def _header(self, cells: tuple[str, ...]) -> Header:
        forms = [folded(cell) for cell in cells]
        ranked = [None if form in self._ignored else self._known.get(form) for form in forms]
        names = [own[1] if own else None for own in ranked]
        if self.spec.member_level:
            # An extract may well have both `employer_id` and `employer`, for the name.
            for index, own in enumerate(ranked):
                if own and any(other and other[1] == own[1] and other < own for other in ranked):
                    names[index] = None
        free = [index for index, name in enumerate(names) if not name and forms[index] not in self._ignored]
        matrix: list[int] = []
        if (wide := WIDE.get(self.spec.name)) and wide[1] not in names:
            matrix = [index for index in free if cells[index]]
            if wide[0] not in names and matrix and matrix[0] - 1 in free:
                names[matrix[0] - 1] = wide[0]
        last = max(index for index, cell in enumerate(cells) if cell)
        blank = [index for index in free if not cells[index] and not names[index]]
        unnamed = [index for index in blank if index > last or not self.spec.member_level]
        return Header(cells, tuple(names), tuple(matrix), tuple(unnamed))

    def _faults(self, source: Source, header: Header) -> Iterable[tuple[str, str, str]]:
        absent = [name for name in self.spec.columns if name not in header.names]
        meant = set()
        for index in () if self.spec.member_level else header.left_out:
            if folded(cell := header.cells[index]) not in self._ignored:
                meant.add(close := nearest_name(cell, absent))
                remedy = f"Did you mean {close}? Rename it" if close else "Remove it"
                others = f" (its others are {', '.join(absent)})" if absent and not close else ""
                cause = f"{self.spec.name} has no such column{others}"
                yield cell, cause, source.or_set(remedy, "columns or ignore")
        in_matrix = WIDE[self.spec.name][1:] if self.spec.name in WIDE and "other_class" in absent else ()
        for name in self._required:
            if name in absent and name not in meant and name not in in_matrix:
                setting = f'columns = {{ "its header" = "{name}" }}'
                yield name, "the column is missing", source.or_set("Add it", setting)
        named = [*filter(None, header.names), *(header.cells[index] for index in header.matrix)]
        for name in dict.fromkeys(name for name in named if named.count(name) > 1):
            yield name, "several columns stand for this one", source.or_set("Keep one", "columns")
        for cell, used in zip(header.cells, header.names, strict=True):
            if used and _PERSONAL.match(folded(cell)):
                cause = "this is mapped from Social Security numbers, which are never stored"
                yield used, cause, "Give each member an id of the plan's own."
