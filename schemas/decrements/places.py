"""Where things are on a sheet, as the settings name them. Rows and columns count from 0."""

import re
from collections.abc import Sequence
from typing import NamedTuple, Self, get_args

from schemas.names import folded
from schemas.policy.table_format import Key, TableFormat
from schemas.sources.parse.numbers import FIGURE
from schemas.sources.read_log import column_index, letters

Row = Sequence[str | None]

IGNORED = "ignored"
FOOTNOTE = re.compile(r"[*†#]|(sources?|notes?)\b", re.IGNORECASE)

_PLACE = re.compile(r"column ([a-z]{1,3})|cell ([a-z]{1,3})([1-9]\d*)", re.IGNORECASE)


class Box(NamedTuple):
    rows: range
    columns: range

    @classmethod
    def of(cls, area: str, whole: "Box") -> Self:
        """The part of the sheet that an area such as A3:J40 covers."""
        (left, top), (right, bottom) = re.findall(r"([A-Z]+)(\d*)", area.upper())
        rows = whole.rows[max(int(top or 1) - 1, 0) : int(bottom) if bottom else None]
        return cls(rows, whole.columns[column_index(left) : column_index(right) + 1])

    def as_area(self, whole: "Box") -> str:
        """One that reaches the sheet's end is left open, so that a row which is added later is read."""
        bottom = "" if self.rows.stop == whole.rows.stop else self.rows.stop
        return f"{letters(self.columns.start)}{self.rows.start + 1}:{letters(self.columns[-1])}{bottom}"

    def cut(self, rows: list[Row]) -> list[Row]:
        """The sheet with every other cell blank."""
        if rows and (len(self.rows), len(self.columns)) == (len(rows), len(rows[0])):
            return rows
        return [
            [cell if row in self.rows and index in self.columns else None for index, cell in enumerate(cells)]
            for row, cells in enumerate(rows)
        ]


class Layout(NamedTuple):
    """A sheet's settings in full, and for each area its cells and how many of its rows are the header."""

    settings: TableFormat
    tables: list[tuple[Box, int]]


class Names:
    """What `columns` and `ignore` say of a heading, of "column B", or of the header's "cell B3"."""

    def __init__(self, settings: TableFormat, rows: list[Row]) -> None:
        self.places: dict[tuple[int | None, int], tuple[str, str]] = {}
        self._headings: dict[str, tuple[str, str]] = {}
        self.used: set[str] = set()
        for name, meaning in (*settings.columns.items(), *((name, IGNORED) for name in settings.ignore)):
            if found := _PLACE.fullmatch(name):
                row = int(found[3]) - 1 if found[3] else None
                self.places[row, column_index(found[1] or found[2])] = name, meaning
            else:
                self._headings[form_of(name)] = name, meaning
        self._rows = rows

    def of_heading(self, text: str) -> str | None:
        return self._meaning(self._headings.get(form_of(text))) if self._headings and text else None

    def at(self, row: int | None, column: int) -> str | None:
        """The meaning of one cell of a header or, with no row, of a whole column."""
        text = "" if row is None else self._rows[row][column] or ""
        return self._meaning(self.places.get((row, column))) or self.of_heading(text)

    def of_column(self, header: range, column: int) -> str | None:
        return next(filter(None, (self.at(row, column) for row in (None, *reversed(header)))), None)

    def _meaning(self, entry: tuple[str, str] | None) -> str | None:
        self.used |= set(entry[:1] if entry else ())
        return entry[1] if entry else None


def form_of(heading: str) -> str:
    """Case and punctuation make no difference to words, but <10 is not 10+."""
    return folded(heading) + "".join(re.findall(r"[<>≤≥+%]", heading))


def address(column: int, row: int) -> str:
    return f"cell {letters(column)}{row + 1}"


def is_key(meaning: str) -> bool:
    return meaning.removesuffix("_from").removesuffix("_to") in ("sex", *get_args(Key))


def text_of(cells: Row) -> str:
    return " ".join(filter(None, cells))


def title_start(rows: list[Row], top: int, floor: int) -> int:
    """Words between two tables are the second's title, but for a footnote."""
    while top > floor:
        if FOOTNOTE.match(text_of(rows[top - 1])) or any(
            FIGURE.fullmatch(cell) for cell in rows[top - 1] if cell
        ):
            break
        top -= 1
    return top
