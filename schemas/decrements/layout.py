"""A sheet's cells and its settings, as columns of rates with their keys, headings, titles and notes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, NamedTuple

from schemas.decrements.places import FOOTNOTE, IGNORED, Box, Layout, Names, Row, is_key, text_of, title_start
from schemas.findings import Finding
from schemas.names import folded
from schemas.policy.table_format import TableFormat
from schemas.sources.parse.bands import axis_above, axis_across, axis_of, band_of, sex_in, without_sex
from schemas.sources.parse.numbers import FIGURE
from schemas.sources.read_log import ReadLog, letters

Keys = tuple[tuple[str, str | None], ...]

_ERROR = re.compile(r"#[A-Z/0]+[!?]?")
_NAMED_FIGURE = re.compile(r".*[:=] *(?!(19|20)\d\d$)[\d.,]+ ?%?")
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
    own_titles: list[str]
    """The titles that may state its unit, which a footnote above it may not."""
    upper_titles: list[str]
    """Those of an earlier table that stand over this one too."""
    stated_keys: set[str]
    """The keys that plan.toml itself names."""
    key_across: str | None = None
    cells: list[Cell] = field(default_factory=list)
    errors: list[Finding] = field(default_factory=list)


class _Heading(NamedTuple):
    """`meant` is the text, or what the settings say that it stands for."""

    text: str
    meant: str
    is_stated: bool = False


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
    """`given` are those of the layout's settings that plan.toml has."""

    def __init__(self, place: str, name: str, rows: list[Row], layout: Layout, given: TableFormat) -> None:
        self.place, self.name, self.rows, self.layout = place, name, rows, layout
        self.settings = settings = layout.settings
        self.log = ReadLog()
        self.note = partial(self.log.add, place)
        self.errors: list[Finding] = []
        self.words: list[tuple[int, str]] = []
        """Every title and note, with its row."""
        self.beside: list[str] = []
        """Words outside the areas that may belong to some other table."""
        self.pieces: list[Piece] = []
        self.kinds = {"rate"}
        """What its columns stand for, and so what `codes` can apply to."""
        self.names, self._given = Names(settings, rows), Names(given, rows)
        self._wanted = set(map(folded, settings.chosen))
        self._codes: dict[tuple[str, str], str] = {
            (key, code.strip().lower()): meant
            for key, codes in settings.codes.items()
            for code, meant in codes.items()
        }
        self._title: tuple[str, ...] = ()
        self._titles: list[str] = []
        self._own_titles: list[str] = []
        self._upper_titles: list[str] = []
        self._grid = rows
        """The area that is being read."""
        boxes = [box for box, _ in layout.tables]
        outside: list[Row] = [
            [
                None if any(row in box.rows and at in box.columns for box in boxes) else cell
                for at, cell in enumerate(cells)
            ]
            for row, cells in enumerate(rows)
        ]
        for box, height in layout.tables:
            self._read_titles(box, boxes, outside)
            self._grid = box.cut(rows)
            self._read(box.rows[:height], box.rows[height:], box.columns)
        self._leave_out(outside, boxes, bool(given.area or given.ignore_others))

    def _reject(self, code: str, column: int, **parameters: Any) -> None:
        self.errors.append(Finding.of(code, self.place, column=letters(column), **parameters))

    def _read_titles(self, box: Box, boxes: list[Box], outside: list[Row]) -> None:
        """The words above an area, but for those over something else. They are taken out of `outside`."""
        taken = {
            at for row in box.rows for at, cell in enumerate(self.rows[row]) if cell and at not in box.columns
        }
        above: list[Row] = [
            [None if at in taken else cell for at, cell in enumerate(cells)]
            for cells in outside[: box.rows.start]
        ]
        ends = [one.rows.stop for one in boxes if one.rows.stop <= box.rows.start]
        ends += [row + 1 for row, cells in enumerate(above) if sum(map(_is_data, cells)) > 1]
        start = title_start(above, box.rows.start, max(ends)) if ends else 0
        titled = {row: text for row in range(start, box.rows.start) if (text := text_of(above[row]))}
        if not titled:
            return
        self.words += [(row + 1, text) for row, text in titled.items()]
        self._titles = list(titled.values())
        earlier = [*self._upper_titles, *self._own_titles]
        self._upper_titles = earlier[: max(len(earlier) - len(titled), 0)]
        self._own_titles = [
            text
            for row, text in titled.items()
            if not (FOOTNOTE.match(text) or _NAMED_FIGURE.fullmatch(": ".join(filter(None, above[row]))))
        ]
        title = tuple(filter(None, map(residue, self._titles)))
        self._title = (*self._title[: max(len(self._title) - len(title), 0)], *title)
        self.note("title", "used", "title", [row + 1 for row in titled])
        for row in titled:
            outside[row] = [cell if at in taken else None for at, cell in enumerate(outside[row])]

    def _leave_out(self, outside: list[Row], boxes: list[Box], is_asked: bool) -> None:
        figures = [
            (row, at) for row, cells in enumerate(outside) for at, cell in enumerate(cells) if _is_data(cell)
        ]
        rows, columns = [row + 1 for row, _ in figures], [at for _, at in figures]
        last = max((*rows, *(box.rows.stop for box in boxes))) if boxes else 0
        for row, cells in enumerate(outside):
            if row >= last and any(cells):
                self.words.append((row + 1, text_of(cells)))
            else:
                self.beside += [cell for cell in cells if cell and not _is_data(cell)]
        if boxes and figures:
            code = "rate-tables/outside-area" if is_asked else "rate-tables/figures-beside-table"
            self.note("cells", "ignored" if is_asked else "left_out", Finding.of(code), rows, columns)

    def _read(self, header: range, body: range, across: range) -> None:
        self.note("rows", "used", "header", [row + 1 for row in header])
        kinds = {index: kind for index in across if (kind := self._kind(header, index))}
        self.kinds |= set(kinds.values())
        stacks = self._stacks(header, across, kinds)
        self._compare_headings(header, stacks)
        ignored = {index for index in across if kinds.get(index) == IGNORED}
        ignored |= {index for index in stacks if any(one.meant == IGNORED for one in stacks[index])}
        if self.settings.ignore_others:
            ignored |= {
                index
                for index in across
                if index not in stacks and any(self._grid[row][index] for row in body)
            }
        if ignored:
            self.note("columns", "ignored", "the settings leave them out", columns=ignored)
        if ignored or self._codes:
            self._grid = [
                [
                    None
                    if at in ignored
                    else cell and self._codes.get((kinds.get(at, ""), cell.lower()), cell)
                    for at, cell in enumerate(cells)
                ]
                for cells in self._grid
            ]
        blocks = self._blocks({index: kinds.get(index, "rate") for index in sorted(stacks.keys() - ignored)})
        notes = self._notes(body, blocks, stacks)
        for block in blocks:
            self._read_block(block, header, body, stacks, notes)

    def _compare_headings(self, header: range, stacks: dict[int, list[_Heading]]) -> None:
        """A setting is obeyed where the heading names the other sex or another key, but it may be a slip."""
        for index, stack in stacks.items():
            meaning, texts = self._given.of_column(header, index) or "", [one.text for one in stack]
            key = axis_of(texts[-1]) if is_key(meaning) else None
            # "Year" may be one of service, and a corner may name the key that runs across.
            is_other_key = (
                key and key not in meaning and key not in ("calendar_year", self.settings.key_across)
            )
            if is_other_key or {_first_sex(texts[::-1]), *map(sex_in, meaning.split(","))} >= {"F", "M"}:
                found = Finding.of("rate-tables/mapped-against-heading", headings=texts, meaning=meaning)
                self.note("columns", "used", found, columns=[index])

    def _kind(self, header: range, index: int) -> str | None:
        """That of a column that is not of rates. A key's name above some bands is theirs alone."""
        meaning = self.names.of_column(header, index)
        if not meaning or not (is_key(meaning) or meaning in ("label", "note", IGNORED)):
            return None
        is_column = any((row, index) in self.names.places for row in (None, *header))
        is_column |= not any(any(cells[:index]) for cells in self._grid)
        has_bands = any(band_of(without_sex(self._grid[row][index] or "")) for row in header[1:])
        return None if is_key(meaning) and has_bands and not is_column else meaning

    def _stacks(self, header: range, across: range, kinds: dict[int, str]) -> dict[int, list[_Heading]]:
        """Each column's headings, from the top. An upper one spans the columns up to the next."""
        stacks: dict[int, list[_Heading]] = {}
        spanning: dict[int, _Heading] = {}
        for index in across:
            own = {row: text for row in header if (text := self._grid[row][index])}
            has_keys = is_key(kinds.get(index, ""))
            if own:
                kept = {row: one for row, one in spanning.items() if row < min(own) and row != header[-1]}
                if has_keys and not any(band_of(without_sex(one.text)) for one in kept.values()):
                    kept = {}
                meant = {row: self.names.at(row, index) for row in own}
                if index in kinds:
                    meant = {row: IGNORED if one == IGNORED else None for row, one in meant.items()}
                spanning = kept | {
                    row: _Heading(text, meant[row] or text, bool(meant[row])) for row, text in own.items()
                }
                stacks[index] = [one for _, one in sorted(spanning.items())]
                if has_keys:  # Of a key's headings, only one above its name spans anything.
                    named = next((row for row in own if self.names.at(row, index)), header[-1])
                    spanning = {row: one for row, one in spanning.items() if row < named}
            whole = self.names.at(None, index) or (None if own else self.names.of_column(header, index))
            if whole and not (own and index in kinds):
                texts = [one.text for one in stacks.get(index, [])] or [whole]
                stacks[index] = [
                    *(_Heading(text, "") for text in texts[:-1]),
                    _Heading(texts[-1], whole, True),
                ]
        return stacks

    def _blocks(self, kinds: dict[int, str]) -> list[_Block]:
        blocks, last_rate = [_Block()], max((index for index in kinds if kinds[index] == "rate"), default=0)
        for index, kind in kinds.items():
            if is_key(kind) and blocks[-1].rates and index < last_rate:
                blocks.append(_Block())
            if kind == "note":
                self.note("columns", "left_out", "remarks", columns=[index])
            elif not is_key(kind):
                (blocks[-1].labels if kind == "label" else blocks[-1].rates).append(index)
            elif blocks[-1].keys.setdefault(_axis(kind), index) != index:
                self._reject("rate-tables/key-in-two-columns", index, key=kind)
        return blocks

    def _notes(self, body: range, blocks: list[_Block], stacks: dict[int, list[_Heading]]) -> list[str]:
        """Words beside the table, and on rows of their own. A figure under no heading is an error."""
        read = {index for block in blocks for index in (*block.keys.values(), *block.labels, *block.rates)}
        notes = []
        for row in body:
            cells, is_words = self._grid[row], self._is_words(row)
            beside = {at: cell for at, cell in enumerate(cells) if cell and (is_words or at not in read)}
            if stray := [at for at in beside if at not in stacks and FIGURE.fullmatch(beside[at])]:
                at = stray[0]
                self._reject("rate-tables/figure-under-no-heading", at, row=row + 1, value=cells[at])
            elif beside:
                notes.append((row + 1, " ".join(beside.values())))
        self.words += notes
        return [text for _, text in notes]

    def _is_words(self, row: int) -> bool:
        return not any(_is_data(cell) or _ERROR.fullmatch(cell) for cell in self._grid[row] if cell)

    def _read_block(
        self, block: _Block, header: range, body: range, stacks: dict[int, list[_Heading]], notes: list[str]
    ) -> None:
        groups: dict[tuple[tuple[str, ...], str], list[tuple[int, Keys]]]
        groups, own, subheading = defaultdict(list), [*block.keys.values(), *block.labels, *block.rates], ""
        blank_keys = []
        for row in body:
            cells = self._grid[row]
            if not any(cells[index] for index in own):
                continue
            if self._is_words(row):
                text = " ".join(str(cells[index]) for index in own if cells[index])
                subheading = subheading if FOOTNOTE.match(text) else text
            elif any(_SUMMARY.fullmatch(cells[index] or "") for index in block.keys.values()):
                self.note("rows", "left_out", Finding.of("rate-tables/total-left-out"), [row + 1])
            else:
                labels = tuple(cells[index] or "" for index in block.labels)
                rows, keys = groups[labels, subheading], _keys(block.keys, cells)
                if rows and (carried := _carried(keys, rows[-1][1])) != keys:
                    blank_keys.append(row + 1)
                    keys = carried
                rows.append((row, keys))
        if blank_keys:
            self.note("cells", "used", "a blank key was read as the one above it", blank_keys)
        banded = any(self._band(one, strictly=True) for at in block.rates for one in stacks[at])
        for index in block.rates:
            for (labels, subheading), rows in groups.items():
                named = [
                    f"{stacks[at][-1].text} {label}" for at, label in zip(block.labels, labels, strict=True)
                ]
                piece, across = self._piece(
                    block, index, stacks, [*labels, subheading], notes, header, banded
                )
                piece.names |= set(map(folded, named))
                for row, keys in rows:
                    cell = self._grid[row][index]
                    cell = self._codes.get(("rate", (cell or "").lower()), cell)
                    piece.cells.append(Cell(row + 1, cell, keys + across))
                self.pieces.append(piece)

    def _piece(
        self,
        block: _Block,
        index: int,
        stacks: dict[int, list[_Heading]],
        labels: list[str],
        notes: list[str],
        header: range,
        banded: bool,
    ) -> tuple[Piece, Keys]:
        """The piece without its cells, and the keys that its headings add to each of them."""
        stack = stacks[index]
        headings = [one.text for one in stack]
        band = next((one.text for one in stack if banded and self._band(one)), None)
        words = [
            one.meant
            for one in stack
            if not one.is_stated and one.text != band and not (banded and axis_above(one.text))
        ]
        over_keys = [one.text for at in block.keys.values() for one in stacks[at][:-1]]
        titles = [*self._titles, *over_keys]
        stated = dict(_stated_keys(stack))
        meant = [part for one in stack for part in (one.meant.split(",") if one.is_stated else [one.meant])]
        label = (word for word in map(residue, words) if not (banded and word in ("select", "ultimate")))
        given_keys = (self._given.of_column(header, at) for at in block.keys.values())
        piece = Piece(
            place=self.place,
            sheet=self.name,
            column=index,
            titles=titles,
            title=self._title,
            headings=[*headings, *filter(None, labels)],
            label=tuple(filter(None, label)),
            group=tuple(filter(None, map(residue, labels))),
            names={folded(form) for text in (*headings, *labels, *titles) for form in (text, residue(text))},
            sex=_first_sex([*reversed(meant), *labels]),
            title_sex=_first_sex([*reversed(titles), self.name]),
            key_headings={axis: " ".join(one.text for one in stacks[at]) for axis, at in block.keys.items()},
            notes=notes,
            has_others=len(block.rates) > 1,
            own_titles=[*self._own_titles, *over_keys],
            upper_titles=self._upper_titles,
            stated_keys={*stated, *filter(None, given_keys)},
        )
        if band is not None:
            texts = [one.meant for at in (*block.keys.values(), *block.rates) for one in stacks[at]]
            if axis := self.settings.key_across or axis_across(without_sex(band), block.keys, texts, titles):
                piece.key_headings[_axis(axis)] = " ".join(text for text in texts if axis_of(text) == axis)
                piece.stated_keys |= {axis} & {
                    self.settings.key_across,
                    *(one.meant for at in block.rates for one in stacks[at] if one.is_stated),
                }
                piece.key_across, stated[axis] = axis, without_sex(band)
            else:
                code = "rate-tables/unknown-key-across"
                piece.errors.append(
                    Finding.of(code, self.place, row=header.stop, column=letters(index), value=band)
                )
        for key in stated.keys() & block.keys.keys():
            piece.errors.append(
                Finding.of("rate-tables/key-in-two-columns", self.place, column=letters(index), key=key)
            )
        return piece, tuple((_axis(key), text) for key, text in stated.items())

    def _band(self, heading: _Heading, strictly: bool = False) -> bool:
        """A heading that the setting `column` names is a label, even if it is a number."""
        is_label = heading.is_stated or folded(heading.text) in self._wanted
        found = not is_label and band_of(without_sex(heading.meant))
        return bool(found and (found.numbers or (found.form == "rest" and not strictly)))


def is_none(text: str) -> bool:
    """Whether a cell says that there is no rate."""
    return folded(text) in ("", "na", "none") and text[0] != "#"


def _first_sex(texts: list[str]) -> str | None:
    return next(filter(None, map(sex_in, texts)), None)


def _is_data(cell: str | None) -> bool:
    return bool(cell and (FIGURE.fullmatch(cell) or band_of(cell)))


def _axis(key: str) -> str:
    """A year of service that counts from 1 is still service."""
    return key.replace("service_year", "service")


def _stated_keys(stack: list[_Heading]) -> Iterator[tuple[str, str]]:
    """Those of a meaning such as "male, service 0-4"."""
    for part in (part for one in stack if one.is_stated for part in one.meant.split(",")):
        key, _, band = part.strip().partition(" ")
        if band:
            yield key, band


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
