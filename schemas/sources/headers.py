"""Finding a file's header, and the declared column that each of its cells stands for."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

from schemas.errors import Fault
from schemas.names import folded
from schemas.policy.intake import FileFormat
from schemas.sources import senses, synonyms, units
from schemas.sources.formats.sources import Source
from schemas.sources.read_log import letters
from schemas.table import Spec

MOST_TITLE_ROWS = 50

WIDE = {"correlations": ("asset_class", "other_class", "correlation")}
"""Inputs that are a matrix in the file: the column of row labels, then those that take header and cell."""
STAND_INS = ("hire_date", "prior_salary", "hourly_rate", "hours")
"""Columns of an extract that are read only in the rows that need them."""
FIGURE = re.compile(r"[-+($\s]*\d[\d.,/%):\s-]*")
SET_AREA = 'area = "A1:F20" to the cells to read (or a list, to read several tables)'

_PERSONAL = re.compile(r"ssn|socialsecurity|socsec")
_MAPPED, _NAMED, _ALIAS, _PLAIN, _IN_OTHER_UNITS = range(5)

Cells = Sequence[str | None]


class Top(NamedTuple):
    """A file's rows down to the end of its header, which has `depth` rows that together read as `cells`."""

    score: int = 0
    rows: Sequence[Cells] = ()
    cells: Cells = ()
    depth: int = 1


@dataclass(frozen=True)
class Header:
    """`names` gives each cell's declared column, or None for one that is left out.

    `matrix` has the positions of a wide input's classes or firms, and `wide` the columns that take their
    headers and cells. `unnamed` must stay empty. `guessed` are the names that no header gives outright.
    """

    cells: tuple[str, ...]
    names: tuple[str | None, ...]
    matrix: tuple[int, ...] = ()
    unnamed: tuple[int, ...] = ()
    ignored: tuple[int, ...] = ()
    remarks: tuple[int, ...] = ()
    guessed: tuple[str, ...] = ()
    wide: tuple[str, ...] = ()

    @property
    def left_out(self) -> list[int]:
        kept = {*self.matrix, *self.unnamed}
        return [index for index, name in enumerate(self.names) if not name and index not in kept]

    @property
    def unknown(self) -> list[int]:
        """The columns that are left out, but not by a setting or as remarks."""
        return [index for index in self.left_out if index not in self.ignored and index not in self.remarks]

    @property
    def has_others(self) -> bool:
        """Whether the file has columns that may hold anything."""
        return bool(self.left_out or self.guessed)

    def positions(self, name: str) -> list[int]:
        """The file's columns that a declared one is read from."""
        if self.matrix and name == self.wide[1]:
            return list(self.matrix)
        return [index for index, matched in enumerate(self.names) if matched == name]


class Vocabulary:
    """The headers that stand for a table's columns.

    A mapping outranks a name, a name an alias, and an alias the same thing in other words or units.
    """

    def __init__(self, spec: Spec, format: FileFormat) -> None:
        self.spec, self.format = spec, format
        self._ignored = {folded(header) for header in format.ignore}
        self._known = {
            folded(alias): (_ALIAS, name) for name, column in spec.columns.items() for alias in column.aliases
        }
        self._known |= {
            folded(name): (_PLAIN if name in STAND_INS else _NAMED, name) for name in spec.columns
        }
        self._known |= {folded(header): (_MAPPED, name) for header, name in format.columns.items()}
        self._wide = ("firm", format.across) if format.across else WIDE.get(spec.name, ())[1:]
        given = {*format.given_columns(), *self._wide}
        self._required = [name for name, column in spec.columns.items() if not column.optional]
        self._required = [name for name in self._required if name not in given]
        self._matched: dict[tuple[str, ...], Header] = {}
        self.seen: set[str] = set()
        """Every header of the files so far, folded."""
        # Thousands of files begin alike, so each first line's header and separator are found once.
        self.first_lines: dict[bytes, tuple[Header, str]] = {}

    def _meaning(self, cell: str | None) -> tuple[int, str] | None:
        if not cell or (exact := self._known.get(folded(cell))):
            return exact if cell else None
        if len(cell) > 80 or FIGURE.fullmatch(cell):
            return None
        rest, stated = units.split(cell)
        bare = self._known.get(folded(rest)) if stated else None
        if bare and bare[0] == _MAPPED:
            return bare
        name = synonyms.plain_meaning(self.spec.name, cell) or (bare and bare[1])
        if not name or name not in self.spec.columns:
            return None
        if "percent" in stated and self.spec.columns[name].unit == "dollars":
            return None
        return (_PLAIN if {"yearly", "years", "units"}.issuperset(stated) else _IN_OTHER_UNITS), name

    def named(self, cells: Cells) -> set[str]:
        return {meaning[1] for meaning in map(self._meaning, cells) if meaning}

    def score(self, cells: Cells) -> int:
        """How many of the table's columns a row names."""
        named = len(self.named(cells))
        if not named and self.spec.name in WIDE and len(cells) > 1 and not cells[0] and all(cells[1:]):
            return 1
        return named

    def is_certain(self, cells: Cells) -> bool:
        """Whether the row names so many columns that no later one need be tried."""
        return self.score(cells) >= 3 and self.named(cells).issuperset(self._required)

    def has_required(self, cells: Cells) -> bool:
        return self.spec.name in WIDE or self.named(cells).issuperset(self._required)

    def is_header(self, cells: Cells) -> bool:
        """Whether a row among the data is a header of its own."""
        score = self.score(cells)
        return score >= 2 and (score >= 4 or not any(FIGURE.fullmatch(cell) for cell in cells if cell))

    def find(self, rows: Iterable[Cells]) -> Top:
        """The header. Of equal rows the first is taken, then the fuller."""
        seen: list[Cells] = []
        best, end, filled, certain = (0, False), 0, 0, False
        for cells in rows:
            seen.append([cell.strip() if cell else None for cell in cells])
            if certain:
                break
            if (rank := (self.score(seen[-1]), sum(map(bool, cells)) > 1)) > best and rank[0]:
                best, end, certain = rank, len(seen), self.is_certain(seen[-1])
            if (filled := filled + any(cells)) > MOST_TITLE_ROWS and not certain:
                break
        return self._with_second_row(seen, end) if end else Top()

    def _with_second_row(self, seen: list[Cells], end: int) -> Top:
        """The row above or below belongs to the header if it completes a name, or gives only units."""
        own = seen[end - 1]
        top = Top(self.score(own), seen[:end], own)
        for first in (end - 1, end - 2):
            if first < 0 or first + 2 > len(seen):
                continue
            other = [cell for cell in seen[end if first == end - 1 else first] if cell]
            if not other or any(FIGURE.fullmatch(cell) and not units.stated(cell) for cell in other):
                continue
            cells = [self._stacked(*pair) for pair in zip_longest(seen[first], seen[first + 1])]
            if first == end - 1 and all(map(units.is_only_units, other)):
                return Top(top.score, seen[: first + 2], cells, 2)
            # A title in the corner of a sheet is no part of a header, unless the two make a name.
            is_title = len(other) == 1 and other[0] in cells
            if not is_title and self.score(cells) >= top.score and self.named(cells) - self.named(top.cells):
                top = Top(self.score(cells), seen[: first + 2], cells, 2)
        return top

    def _stacked(self, upper: str | None, lower: str | None) -> str | None:
        if not upper or not lower or upper == lower:
            return lower or upper
        both = f"{upper} {lower}"
        if self._meaning(both) or units.is_only_units(lower) or synonyms.concern_of(both):
            return both
        return upper if self._meaning(upper) and not self._meaning(lower) else lower

    def no_header(self, source: Source) -> Fault:
        wanted = ", ".join(self._required)
        remedy = source.or_set(f"Begin it with a row that names its columns ({wanted})", "columns")
        return Fault(source.place, "no row names the columns", remedy)

    def match(self, source: Source, row: int, found: Cells, faults: list[Fault]) -> Header | None:
        """The header, unless it has faults. No message quotes a header that a census has no use for."""
        cells = tuple(unicodedata.normalize("NFC", cell or "").strip() for cell in found)
        if cells not in self._matched:
            self.seen |= {folded(form) for cell in cells for form in (cell, units.split(cell)[0])}
            header = self._header(cells)
            if wrong := list(self._layout_faults(source, header)) or list(self._faults(source, header)):
                faults += [Fault(source.place, cause, remedy, row, name) for name, cause, remedy in wrong]
                return None
            self._matched[cells] = header
        return self._matched[cells]

    def _header(self, cells: tuple[str, ...]) -> Header:
        ignored = [
            index
            for index, cell in enumerate(cells)
            if cell and self._ignored & {folded(cell), folded(units.split(cell)[0]) or None}
            if folded(cell) in self._ignored or folded(cell) not in self._known
        ]
        ranked = [None if index in ignored else self._meaning(cell) for index, cell in enumerate(cells)]
        names = [candidate[1] if candidate else None for candidate in ranked]
        guessed = []
        if self.spec.member_level:
            # An extract may well have both `employer_id` and `employer`, for the name.
            for index, (rank, name) in ((index, one) for index, one in enumerate(ranked) if one):
                rivals = [other[0] for other in ranked if other and other[1] == name]
                if min(rivals) < rank or (rank >= _PLAIN and rivals.count(rank) > 1):
                    names[index] = None
                elif rank >= _PLAIN:
                    guessed.append(name)
        free = [index for index, name in enumerate(names) if not name and index not in ignored]
        remarks = [index for index in free if synonyms.is_remarks(cells[index])]
        matrix: list[int] = []
        if self._wide and self._wide[0] not in names:
            matrix = [index for index in free if cells[index] and index not in remarks]
            down = WIDE.get(self.spec.name, ("",))[0]
            if down and down not in names and matrix and matrix[0] - 1 in free:
                names[matrix[0] - 1] = down
        last = max(index for index, cell in enumerate(cells) if cell)
        blank = [index for index in free if not cells[index] and not names[index]]
        unnamed = [index for index in blank if index > last or not self.spec.member_level]
        kinds = (matrix, unnamed, ignored, remarks)
        matrix_, unnamed_, ignored_, remarks_ = map(tuple, kinds)
        return Header(cells, tuple(names), matrix_, unnamed_, ignored_, remarks_, tuple(guessed), self._wide)

    def _layout_faults(self, source: Source, header: Header) -> Iterator[tuple[str | None, str, str]]:
        if (beside := self._second_table(header)) is not None:
            cause = "a second table begins here, beside the first"
            yield letters(beside), cause, source.or_set("Put its rows under the first table's", SET_AREA)
        elif self.spec.name == "cmam" and not header.wide and "firm" not in header.names:
            returns = {"geometric_return", "arithmetic_return"}
            if len(header.unknown) > 1 and not returns & set(header.names):
                setting = 'across = "geometric_return" or "arithmetic_return", whichever the cells hold,'
                remedy = source.or_set("Give a row for each firm, with its name under firm", setting)
                yield None, "the firms seem to be across the top", remedy
        elif self.format.across and not header.matrix:
            yield None, "across is set, but no firms are across the top", "Remove the setting."

    def _second_table(self, header: Header) -> int | None:
        """The first column of a table that stands to the right of the first."""
        meanings = [
            None if at in header.ignored else self._meaning(cell) for at, cell in enumerate(header.cells)
        ]
        names = [meaning and meaning[1] for meaning in meanings]
        again = [index for index, name in enumerate(names) if name and name in names[:index]]
        twice = {names[index] for index in again}
        for gap in (index for index, cell in enumerate(header.cells) if not cell):
            if self.score(header.cells[:gap]) < 2 or not self.has_required(header.cells[:gap]):
                continue
            right = [at for at in range(gap, len(names)) if header.cells[at] and at not in header.ignored]
            repeated = [index for index in right if index in again]
            if self.spec.member_level:
                if len(repeated) > 1 or any(synonyms.is_members_birth(header.cells[at]) for at in right):
                    return right[0]
            elif len(right) > 1 and (repeated or set(right) & set(header.unknown)):
                return right[0]
        keys = {"member_id", "birth_date"} if self.spec.member_level else set(self._required)
        return again[0] if len(twice) > 1 and twice >= keys else None

    def _faults(self, source: Source, header: Header) -> Iterator[tuple[str, str, str]]:
        absent = [name for name in self.spec.columns if name not in header.names]
        meant = set()
        for cell in () if self.spec.member_level else (header.cells[index] for index in header.unknown):
            meant.add(close := senses.misspelt_column(units.split(cell)[0], absent))
            yield cell, *self._unknown(source, cell, close, absent)
        for name in self._required:
            if name in absent and name not in meant:
                yield name, *self._missing(source, name)
        named = [*filter(None, header.names), *(header.cells[index] for index in header.matrix)]
        for name in (name for name, count in Counter(named).items() if count > 1):
            remedy = source.or_set("Keep the one that is meant", "columns or ignore")
            yield name, "several columns stand for this one", remedy
        for cell, used in zip(header.cells, header.names, strict=True):
            if used and _PERSONAL.match(folded(cell)):
                cause = "this is mapped from Social Security numbers, which are never stored"
                yield used, cause, "Give each member an id of the plan's own."

    def _unknown(self, source: Source, cell: str, close: str | None, absent: list[str]) -> tuple[str, str]:
        cause = f"{self.spec.name} has no such column"
        if self.spec.name == "returns" and folded(cell) in ("month", "quarter", "period", "date"):
            remedy = "Head it as_of, with each row's last day. If the rows are parts of a year, add them up"
            return cause, source.or_set(remedy, "compound = true")
        if close:
            remedy = source.or_set(f"Did you mean {close}? Rename it", "columns or ignore")
        else:
            cause += f" (its others are {', '.join(absent)})" if absent else ""
            remedy = "Rename it if it is one of its columns, and add it in if it is a part of one"
            remedy = source.or_set(remedy, "columns, or ignore if it has no bearing,")
        if kept := [unit for unit in units.stated(cell) if unit not in ("units", "yearly", "years")]:
            remedy += f" It is {units.spoken(kept[0])}: keep those words in the header."
        return cause, remedy

    def _missing(self, source: Source, name: str) -> tuple[str, str]:
        cause, setting = "the column is missing", f'columns = {{ "its header" = "{name}" }}'
        if mapped := [header for header, column in self.format.columns.items() if column == name]:
            cause += f', and no header is "{mapped[0]}", which columns maps to it'
        if name in ("employer_id", "tier", "status", "year"):
            setting += " (or fill, file_name or sheet_name, if all its rows have the same)"
        return cause, source.or_set("Add it", setting)
