"""Finding the tables on a sheet: their titles, headings, keys and columns of rates."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

from schemas.decrements.bands import axis_of, band_of, sex_in, without_sex
from schemas.errors import Fault
from schemas.names import folded
from schemas.sources.read_log import Account, letters

Row = Sequence[str | None]
Keys = tuple[tuple[str, str | None], ...]

FIGURE = re.compile(r"[-−+(]*\s*(\d[\d.,]*|[.,]\d+)([eE][-+]?\d{1,3})?\s*[%‰]?\)?[*†]*")

_REMARKS = re.compile(r"(notes?|remarks?|comments?|sources?|descriptions?|footnotes?)")
_LABELS = re.compile(r"(tier|class|group|plan|table|kind|type|status|fund|division|storedas)(id|no|name)?")
_ERROR = re.compile(r"#[A-Z/0]+[!?]?")
_FOOTNOTE = re.compile(r"[*†#]|(sources?|notes?)\b", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub-?)?totals?|(weighted )?(average|mean)", re.IGNORECASE)
_GENERIC = re.compile(
    r"\b(?:(?:table|exhibit|page) \w{0,2}-?\d+|rates?|q|x|qx|probabilit(?:y|ies)|of|for|the|by|and|in"
    r"|per|both|sex(?:es)?|members?|lives|cont(?:inue|')?d|cont|1,?000 ?qx?|10{1,2},?000|m/f)\b"
)


@dataclass(frozen=True)
class Cell:
    """One rate as it is written. `keys` has the text of each axis; `row` counts from 1."""

    row: int
    text: str | None
    keys: Keys


@dataclass
class Piece:
    """The rates of one column, in the rows that have the same labels.

    `title`, `label` and `group` are what is left of its titles, headings and rows' labels without their
    sexes, units and keys: together they tell one table from another. `names` are all that `column` can name.
    """

    place: str
    sheet: str
    column: int
    titles: list[str]
    title: tuple[str, ...]
    headings: list[str]
    label: tuple[str, ...]
    group: tuple[str, ...]
    names: set[str]
    sex: str | None
    title_sex: str | None
    key_headings: dict[str, str]
    notes: list[str]
    has_others: bool
    cells: list[Cell] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)


@dataclass
class _Block:
    """Columns that share their keys."""

    keys: dict[str, int] = field(default_factory=dict)
    labels: list[int] = field(default_factory=list)
    rates: list[int] = field(default_factory=list)


@lru_cache(maxsize=4096)
def residue(text: str) -> str:
    """The words that could tell one table from another."""
    return " ".join(re.findall(r"[^\W_]+", _GENERIC.sub(" ", without_sex(text))))


class Sheet:
    """`wanted` are the folded names of the setting `column`: such a heading is a label, even if a number."""

    def __init__(self, place: str, name: str, rows: list[Row], wanted: Collection[str]) -> None:
        self.place, self.name, self.rows, self.wanted = place, name, rows, wanted
        self.account = Account()
        self.faults: list[Fault] = []
        self.words: list[tuple[int, str]] = []
        """Every title and note, with its row."""
        self.pieces: list[Piece] = []
        self._title: tuple[str, ...] = ()
        self._titles: list[str] = []
        self._filled = [[index for index, cell in enumerate(row) if cell] for row in rows]
        headers = list(self._headers())
        starts = [
            self._title_start(top, end)
            for (top, _, _), (_, end, _) in zip(headers, [(0, 0, 0), *headers], strict=False)
        ]
        for (top, body, key), start, end in zip(headers, starts, [*starts[1:], len(rows)], strict=False):
            self._read(range(start, top), range(top, body), range(body, end), key)
        if not headers:
            self.words = [(row + 1, self._text(row)) for row in range(len(rows)) if self._filled[row]]

    def _text(self, row: int) -> str:
        return " ".join(str(self.rows[row][index]) for index in self._filled[row])

    def _axis(self, row: int, column: int) -> str | None:
        """A heading may be broken over two rows. In a corner such as Age/Service the first runs down."""
        cell, above = self.rows[row][column] or "", self.rows[row - 1][column] if row else None
        if len(cell) > 80 or not re.search("[A-Za-z]", cell):
            return None
        if len(corner := re.split(r"[/\\]", cell)) == 2 and all(map(axis_of, corner)):
            return axis_of(corner[0])
        return (axis_of(f"{above} {cell}") if above and not sex_in(above) else None) or axis_of(cell)

    def _key_columns(self, row: int) -> list[int]:
        named = [index for index in self._filled[row] if self._axis(row, index)]
        years = [index for index in self._filled[row] if _is_year(self.rows[row][index] or "")]
        if len(years) > 2 and years[0] and not named:  # A scale need not head its ages.
            below = (cells for cells in self.rows[row + 1 : row + 4] if any(cells[: years[0]]))
            return [index for cells in below for index in range(years[0]) if band_of(cells[index] or "")][:1]
        return named

    def _headers(self) -> Iterator[tuple[int, int, int]]:
        """Each header's first row, the row after its last, and its leftmost key."""
        row = floor = 0
        while row < len(self.rows):
            if not (keys := self._key_columns(row)):
                row += 1
                continue
            top, key = row, keys[0]
            for row in range(top + 1, min(top + 8, len(self.rows))):
                if more := self._key_columns(row):
                    key = min(key, more[0]) if any(self._axis(row, index) for index in more) else key
                elif self._is_data(row, key, top):
                    break
            else:
                row = top + 1
                continue
            body = row
            while body > top + 1 and self._filled[body - 1] in ([], *([index] for index in range(key + 1))):
                if self._key_columns(body - 1):
                    break
                body -= 1
            while len(self._filled[top]) == 1 and self._filled[top][0] <= key and self._key_columns(top + 1):
                top += 1  # A title such as "Years of service".
            while top > floor and self._is_heading(top - 1, key):
                top -= 1
            yield top, body, key
            floor = row + 1

    def _is_data(self, row: int, key: int, top: int) -> bool:
        cells, first = self.rows[row], self.rows[row][key]
        if not any(FIGURE.fullmatch(cells[index] or "") for index in self._filled[row] if index != key):
            return bool(first and FIGURE.fullmatch(first))
        # Bands across the top, such as years of service, are under one heading that spans them.
        headed = all(any(above[index] for above in self.rows[top:row]) for index in self._filled[row])
        return bool(first) or (headed and not all(band_of(cells[index] or "") for index in self._filled[row]))

    def _is_heading(self, row: int, key: int) -> bool:
        """Whether a row just above a header names groups of its columns."""
        filled = self._filled[row]
        if not filled or filled[-1] <= key or (self.rows[row][key] and band_of(self.rows[row][key] or "")):
            return False
        if self.rows[row][key] and any(FIGURE.fullmatch(self.rows[row][index] or "") for index in filled):
            return False
        return len(filled) > 1 or filled[0] > key + 1 or not self.rows[row][key]

    def _title_start(self, top: int, floor: int) -> int:
        """Words between two tables are the second's title, but for a footnote."""
        while floor and top > floor:
            row, text = self.rows[top - 1], self._text(top - 1)
            if _FOOTNOTE.match(text) or any(FIGURE.fullmatch(cell) for cell in row if cell):
                break
            top -= 1
        return top if floor else 0

    def _read(self, above: range, header: range, body: range, key: int) -> None:
        titled = [row for row in above if self._filled[row]]
        for row in titled:
            if sum(bool(FIGURE.fullmatch(cell)) for cell in self.rows[row] if cell) > 1:
                cause = f"this looks like rates, but it is above the header in row {header.stop}"
                self.faults.append(Fault(self.place, cause, "Move it below a header, or remove it.", row + 1))
        self.words += [(row + 1, self._text(row)) for row in titled]
        if titled:
            self._titles = [self._text(row) for row in titled]
            title = tuple(filter(None, map(residue, self._titles)))
            self._title = (*self._title[: max(len(self._title) - len(title), 0)], *title)
            self.account.add(self.place, "title", "used", "title", [row + 1 for row in titled])
        self.account.add(self.place, "rows", "used", "header", [row + 1 for row in header])
        axes = self._axes(header, key)
        stacks = self._stacks(header, axes)
        blocks = self._blocks(stacks, axes, body)
        notes = self._notes(body, blocks, stacks)
        for block in blocks:
            self._read_block(block, header, body, stacks, notes)

    def _axes(self, header: range, key: int) -> dict[int, str]:
        """The key columns. A key's name above some bands is the axis of those, and no column."""
        axes = {key: "age"}
        for index in range(len(self.rows[header[0]])):
            own = [row for row in header if self.rows[row][index]]
            named = [row for row in own if self._axis(row, index)]
            if named and not any(band_of(without_sex(self.rows[row][index] or "")) for row in own):
                axes[index] = str(self._axis(named[-1], index))
        return axes

    def _stacks(self, header: range, axes: dict[int, str]) -> dict[int, list[str]]:
        """Each column's headings, from the top. An upper one spans the columns up to the next."""
        stacks: dict[int, list[str]] = {}
        spanning: dict[int, str] = {}
        for index in range(len(self.rows[header[0]])):
            own = [row for row in header if self.rows[row][index]]
            if own:
                kept = {row: text for row, text in spanning.items() if row < own[0] and row != header[-1]}
                if index in axes and not any(band_of(without_sex(text)) for text in kept.values()):
                    kept = {}
                spanning = kept | {row: str(self.rows[row][index]) for row in own}
                stacks[index] = [text for _, text in sorted(spanning.items())]
                if index in axes:  # Of a key's headings, only one above its name spans anything.
                    named = next((row for row in own if self._axis(row, index)), header[-1])
                    spanning = {row: text for row, text in spanning.items() if row < named}
        return stacks | {index: ["age"] for index in axes if index not in stacks}

    def _blocks(self, stacks: dict[int, list[str]], axes: dict[int, str], body: range) -> list[_Block]:
        kinds = {}
        for index in sorted(stacks):
            name, cells = folded(stacks[index][-1]), {self.rows[row][index] for row in body} - {None}
            worded = cells and not any(FIGURE.fullmatch(str(cell)) or str(cell)[0] == "#" for cell in cells)
            if index in axes:
                kinds[index] = "key"
            elif _REMARKS.fullmatch(name):
                self.account.add(self.place, "columns", "left_out", "remarks", columns=[index])
            elif _LABELS.fullmatch(name) or (
                worded
                and residue(stacks[index][-1])
                and not band_of(name)
                and not all(is_none(str(cell)) for cell in cells)
            ):
                kinds[index] = "label"
            else:
                kinds[index] = "rate"
        blocks, last_rate = [_Block()], max((index for index in kinds if kinds[index] == "rate"), default=0)
        for index, kind in kinds.items():
            if kind == "key" and blocks[-1].rates and index < last_rate:
                blocks.append(_Block())
            if kind != "key":
                (blocks[-1].labels if kind == "label" else blocks[-1].rates).append(index)
            elif blocks[-1].keys.setdefault(axes[index], index) != index:
                cause = f"several columns stand for {axes[index]}"
                self.faults.append(Fault(self.place, cause, "Keep one.", column=letters(index)))
        return blocks

    def _notes(self, body: range, blocks: list[_Block], stacks: dict[int, list[str]]) -> list[str]:
        """Words beside the table, and on rows of their own. A figure under no heading is refused."""
        keys = [index for block in blocks for index in block.keys.values()]
        read = {*keys, *(index for block in blocks for index in (*block.labels, *block.rates))}
        notes = []
        for row in body:
            cells = self.rows[row]
            beside = (
                self._filled[row] if self._is_words(row) else [i for i in self._filled[row] if i not in read]
            )
            if stray := [i for i in beside if i not in stacks and FIGURE.fullmatch(cells[i] or "")]:
                cause = "this figure is under no heading, so the row's cells may have shifted"
                remedy = "Line the row up with the header, or head that column."
                self.faults.append(
                    Fault(self.place, cause, remedy, row + 1, letters(stray[0]), cells[stray[0]])
                )
            elif beside:
                notes.append((row + 1, " ".join(str(cells[index]) for index in beside)))
        self.words += notes
        return [text for _, text in notes]

    def _is_words(self, row: int) -> bool:
        cells = (str(self.rows[row][index]) for index in self._filled[row])
        return not any(FIGURE.fullmatch(cell) or band_of(cell) or _ERROR.fullmatch(cell) for cell in cells)

    def _read_block(
        self, block: _Block, header: range, body: range, stacks: dict[int, list[str]], notes: list[str]
    ) -> None:
        groups: dict[tuple[tuple[str, ...], str], list[tuple[int, Keys]]]
        groups, own, subheading = defaultdict(list), [*block.keys.values(), *block.labels, *block.rates], ""
        for row in body:
            cells = self.rows[row]
            if not any(cells[index] for index in own):
                continue
            if self._is_words(row):
                text = " ".join(str(cells[index]) for index in own if cells[index])
                subheading = subheading if _FOOTNOTE.match(text) else text
            elif any(_SUMMARY.fullmatch(cells[index] or "") for index in block.keys.values()):
                what = "a total or average was left out"
                self.account.add(self.place, "rows", "left_out", what, [row + 1], level="note")
            else:
                labels = tuple(cells[index] or "" for index in block.labels)
                rows, keys = groups[labels, subheading], _keys(block.keys, cells)
                if rows and (carried := _carried(keys, rows[-1][1])) != keys:
                    what = "a blank key was read as the one above it"
                    self.account.add(self.place, "cells", "used", what, [row + 1])
                    keys = carried
                rows.append((row, keys))
        for index in block.rates:
            for (labels, subheading), rows in groups.items():
                named = [f"{stacks[at][-1]} {label}" for at, label in zip(block.labels, labels, strict=True)]
                piece, across = self._piece(block, index, stacks, [*labels, subheading], notes, header)
                piece.names |= set(map(folded, named))
                piece.cells = [Cell(row + 1, self.rows[row][index], keys + across) for row, keys in rows]
                self.pieces.append(piece)

    def _piece(
        self,
        block: _Block,
        index: int,
        stacks: dict[int, list[str]],
        labels: list[str],
        notes: list[str],
        header: range,
    ) -> tuple[Piece, tuple[tuple[str, str], ...]]:
        """The piece without its cells, and the band that its heading adds to each of them."""
        headings = stacks[index]
        banded = any(self._band(text, strictly=True) for at in block.rates for text in stacks[at])
        band = next((text for text in headings if banded and self._band(text)), None)
        words = [text for text in headings if text != band and not (banded and _names_an_axis(text))]
        titles = [*self._titles, *(text for at in block.keys.values() for text in stacks[at][:-1])]
        piece = Piece(
            self.place,
            self.name,
            index,
            titles,
            self._title,
            [*headings, *filter(None, labels)],
            tuple(
                word
                for word in map(residue, words)
                if word and not (banded and word in ("select", "ultimate"))
            ),
            tuple(filter(None, map(residue, labels))),
            {folded(text) for text in (*headings, *labels, *titles)}
            | set(map(folded, map(residue, [*headings, *labels, *titles]))),
            next(filter(None, map(sex_in, [*reversed(headings), *labels])), None),
            next(filter(None, map(sex_in, [*reversed(titles), self.name])), None),
            {axis: " ".join(stacks[at]) for axis, at in block.keys.items()},
            notes,
            len(block.rates) > 1,
        )
        if band is None:
            return piece, ()
        said = [text for at in (*block.keys.values(), *block.rates) for text in stacks[at]]
        if (axis := _across(without_sex(band), block.keys, said, titles)) is None:
            remedy = 'Put "Years of service" or "Age" above the bands, or name one of them as `column`.'
            cause = "nothing says what the numbers across the top are"
            piece.faults.append(Fault(self.place, cause, remedy, header.stop, letters(index), band))
            return piece, ()
        piece.key_headings[axis] = " ".join(text for text in said if axis_of(text) == axis)
        return piece, ((axis, without_sex(band)),)

    def _band(self, heading: str, strictly: bool = False) -> bool:
        found = folded(heading) not in self.wanted and band_of(without_sex(heading))
        return bool(found and (found.numbers or (found.form == "rest" and not strictly)))


def is_none(text: str) -> bool:
    """Whether a cell says that there is no rate."""
    return folded(text) in ("", "na", "none") and text[0] != "#"


def _is_year(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20|21)\d\d(\.0)?\s*\+?", text))


def _names_an_axis(heading: str) -> bool:
    return bool(axis_of(re.sub(r"(?i)\b(select|period|rates?|by)\b", " ", without_sex(heading))))


def _keys(columns: dict[str, int], cells: Row) -> Keys:
    """A band may be given by its two edges, in two columns."""
    keys = {axis: cells[index] for axis, index in columns.items()}
    for name in [name for name in keys if name.endswith("_from") and f"{name[:-5]}_to" in keys]:
        first, last = keys.pop(name), keys.pop(f"{name[:-5]}_to")
        keys[name[:-5]] = (
            f"{first}-{last}" if first and last else f"{first}+" if first else last and f"<={last}"
        )
    return tuple(keys.items())


def _carried(keys: Keys, above: Keys) -> Keys:
    """Beside another key, a report prints "All" or "5 & Over" once, for the rows below it too."""

    def runs_on(text: str | None) -> bool:
        return bool((band := band_of(text or "")) and band.form in ("all", "up", "over", "rest"))

    if not any(text for axis, text in keys if axis != "sex"):
        return keys
    return tuple(
        (axis, last if not text and runs_on(last) else text)
        for (axis, text), (_, last) in zip(keys, above, strict=True)
    )


def _across(band: str, down: Collection[str], headings: list[str], titles: list[str]) -> str | None:
    """The axis of the bands across the top: by the header's words, then their own, then the title's."""
    if _is_year(band):
        return "calendar_year"
    parts = [part for text in headings for part in re.split(r"[/\\]", without_sex(text))]
    named = [axis_of(re.sub(r"\b(select|period|rates?|by)\b", " ", part)) for part in parts]
    named += [found.axis for text in headings if (found := band_of(without_sex(text)))]
    words = " ".join([*headings, *titles]).lower()
    patterns = {
        "entry_age": r"(entry|hire|issue) age|age at (entry|hire)",
        "service": r"service|\bselect|\bult",
        "age": r"\bages?\b",
    }
    named += [axis for axis, pattern in patterns.items() if re.search(pattern, words)]
    taken = {"sex", "calendar_year", *down} | (
        {"age", "entry_age"} if {"age", "entry_age"} & set(down) else set()
    )
    return next((axis for axis in named if axis and axis not in taken), None)
