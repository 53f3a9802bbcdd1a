"""Finding a file's header, and proposing the declared column that each of its cells stands for."""

from collections.abc import Iterable, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

from schemas.names import folded
from schemas.policy.intake import FileFormat
from schemas.sources import units
from schemas.sources.detect import synonyms
from schemas.sources.headers import (
    FIGURE,
    MOST_TITLE_ROWS,
    STAND_INS,
    WIDE,
    Cells,
    Header,
    Names,
    by_letter,
)
from schemas.table import Spec

_MAPPED, _NAMED, _ALIAS, _PLAIN, _IN_OTHER_UNITS = range(5)


class Top(NamedTuple):
    """A file's rows down to the end of its header, which has `depth` rows that together read as `cells`."""

    score: int = 0
    rows: Sequence[Cells] = ()
    cells: Cells = ()
    depth: int = 1


class Vocabulary(Names):
    """The headers that may stand for a table's columns.

    A mapping outranks a name, a name an alias, and an alias the same thing in other words or units.
    """

    def __init__(self, spec: Spec, format: FileFormat) -> None:
        super().__init__(spec, format)
        self._known = {form: (_ALIAS, name) for form, name in self.aliases.items()}
        self._known |= {
            form: (_PLAIN if name in STAND_INS else _NAMED, name) for form, name in self.own.items()
        }
        self._known |= {form: (_MAPPED, name) for form, name in self.mapped.items()}
        self.seen: set[str] = set()
        """Every header and column letter of the files so far, folded."""
        self.proposed: dict[object, tuple[FileFormat, Header]] = {}
        """The settings of each layout so far."""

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

    def name_of(self, cell: str | None) -> str | None:
        return meaning[1] if (meaning := self._meaning(cell)) else None

    def is_certain(self, cells: Cells) -> bool:
        """Whether the row names so many columns that no later one need be tried."""
        return self.score(cells) >= 3 and self.named(cells).issuperset(self.required)

    def has_required(self, cells: Cells) -> bool:
        return self.spec.name in WIDE or self.named(cells).issuperset(self.required)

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
        if self._meaning(both) or units.is_only_units(lower):
            return both
        return upper if self._meaning(upper) and not self._meaning(lower) else lower

    def at_rows(self, rows: Sequence[Cells], depth: int) -> Top:
        """The header that is the last `depth` of the rows, as the setting `header_rows` states."""
        rows = [[cell.strip() if cell else None for cell in cells] for cells in rows]
        cells: Cells = []
        for row in rows[len(rows) - depth :]:
            cells = [self._stacked(*pair) for pair in zip_longest(cells, row)]
        return Top(self.score(cells), rows, cells, depth)

    def column_settings(self, cells: Cells, texts: Sequence[str]) -> dict[str, Any]:
        """`columns`, `ignore` and `where_needed`, with what the user's own leave open filled in.

        `cells` are the words that tell each column's meaning, and `texts` its whole header.
        """
        places = [by_letter(index) for index in range(len(texts))]
        forms = [folded(text) for text in texts]
        self.seen |= {folded(form) for cell in filter(None, cells) for form in (cell, units.split(cell)[0])}
        self.seen |= {*forms, *map(folded, places)}
        keys = [
            text if form and forms.count(form) == 1 else place
            for text, form, place in zip(texts, forms, places, strict=True)
        ]
        ranked: dict[int, tuple[int, str]] = {}
        columns, ignore = dict(self.format.columns), list(self.format.ignore)
        where_needed = list(self.format.where_needed)
        for index, (cell, form, place) in enumerate(zip_longest(cells, forms, map(folded, places))):
            if place in self.ignored or (form and form in self.ignored and place not in self.mapped):
                continue
            if name := self.mapped.get(place) or (form and self.mapped.get(form)):
                ranked[index] = _MAPPED, name
            elif cell and self._is_ignored(cell):
                ignore.append(keys[index])
            elif meaning := self._meaning(cell):
                ranked[index] = meaning
        for index, (rank, name) in ranked.items():
            # An extract may well have both `employer_id` and `employer`, its name.
            if self.spec.member_level:
                rivals = [other[0] for other in ranked.values() if other[1] == name]
                if min(rivals) < rank or (rank >= _PLAIN and rivals.count(rank) > 1):
                    continue
            is_settled = folded(places[index]) in self.mapped or forms[index] in self.mapped
            if not is_settled and self.own.get(forms[index]) != name:
                columns[keys[index]] = name
                where_needed += [name] * (self.spec.member_level and rank >= _PLAIN)
        return {"columns": columns, "ignore": ignore, "where_needed": list(dict.fromkeys(where_needed))}

    def _is_ignored(self, cell: str) -> bool:
        bare = folded(units.split(cell)[0]) or None
        return folded(cell) in self.ignored or (bare in self.ignored and folded(cell) not in self._known)

    def second_table(self, header: Header) -> int | None:
        """The first column of a table that stands to the right of the first."""
        asked = {at for at in header.ignored if self._is_ignored(header.cells[at])}
        asked |= {at for at in header.ignored if folded(by_letter(at)) in self.ignored}
        names = [None if at in asked else self.name_of(cell) for at, cell in enumerate(header.cells)]
        again = [index for index, name in enumerate(names) if name and name in names[:index]]
        twice = {names[index] for index in again}
        for gap in (index for index, cell in enumerate(header.cells) if not cell):
            if self.score(header.cells[:gap]) < 2 or not self.has_required(header.cells[:gap]):
                continue
            right = [at for at in range(gap, len(names)) if header.cells[at] and at not in asked]
            repeated = [index for index in right if index in again]
            if self.spec.member_level:
                if len(repeated) > 1 or any(names[at] == "birth_date" for at in repeated):
                    return right[0]
            elif len(right) > 1 and (repeated or set(right) & set(header.unmapped) - set(header.remarks)):
                return right[0]
        keys = {"member_id", "birth_date"} if self.spec.member_level else set(self.required)
        return again[0] if len(twice) > 1 and twice >= keys else None
