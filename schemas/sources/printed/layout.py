"""Placing each figure of a sheet: its bands, status and sex, from the labels beside it and above it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise

from schemas.errors import reject
from schemas.findings import Finding
from schemas.names import folded
from schemas.policy.grids import PrintedGrid, listed
from schemas.sources.parse.bands import Band, axis_above, axis_of
from schemas.sources.printed.labels import Label, Vocabulary, plain
from schemas.sources.printed.sheets import Sheet
from schemas.sources.read_log import ReadLog, letters

Keys = dict[str, Band | str]
"""A band for each axis, and a value for each census column that the table gives."""
Row = Mapping[int, str]

_NAMED = {folded(name): name for name in ("status", "sex", "tier", "employer_id", "rate_group", "fund")}
_NAMED |= {"gender": "sex", "employer": "employer_id"}
_REMARKS = ("remarks", "notes", "comments")
_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d?|\d\d?/\d\d?/\d+")


@dataclass(eq=False)
class Block:
    """Rows of figures with no title or heading among them. `titles` has the nearest first."""

    sheet: Sheet
    headings: list[Row]
    titles: list[Label]
    values: dict[str, str]
    rows: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """The sheet's names, and what stands above and below all its figures."""


@dataclass(eq=False)
class Figure:
    """One place where a figure is printed, or left blank. A total lacks the keys that it adds over."""

    block: Block
    row: int
    at: int
    keys: Keys
    labels: tuple[Label, ...]
    in_total_row: bool
    in_total_column: bool

    @property
    def text(self) -> str:
        return self.block.sheet.rows[self.row].get(self.at, "")

    @property
    def is_total(self) -> bool:
        return self.in_total_row or self.in_total_column

    def finding(self, code: str, /, **parameters: object) -> Finding:
        return self.block.sheet.finding(code, self.row, self.at, **parameters)


@dataclass
class _Line:
    """A row or a column, as its labels place it."""

    keys: Keys
    labels: tuple[Label, ...]
    is_total: bool = False

    @property
    def is_sum(self) -> bool:
        return any(label.is_sum for label in self.labels)


def figures_of(sheet: Sheet, grid: PrintedGrid, words: Vocabulary, log: ReadLog) -> list[Figure]:
    layout = _Layout(sheet, grid, words, log)
    figures = [figure for block in layout.blocks() for figure in layout.figures(block)]
    reject(layout.errors)
    return figures


def _is_numbering(cells: Row) -> bool:
    """The columns' numbers, (1) (2) (3), which a spreadsheet takes for -1, -2 and -3."""
    return len(cells) > 1 and all(re.fullmatch(r"\(\d\d?\)|-\d\d?", text) for text in cells.values())


class _Layout:
    def __init__(self, sheet: Sheet, grid: PrintedGrid, words: Vocabulary, log: ReadLog) -> None:
        self.sheet, self.grid, self.words, self.log = sheet, grid, words, log
        self.errors: list[Finding] = []
        self.rows = self._without_ignored()
        self.sides = self._sides()
        """The columns of labels, each with the axis or the census column that its heading names."""

    def _ignored(self, rows: list[int], columns: list[int]) -> None:
        if rows or columns:
            part, why = self.sheet.source.place, "the setting ignore names them"
            self.log.add(part, "rows" if rows else "columns", "ignored", why, rows, columns)

    def _without_ignored(self) -> dict[int, Row]:
        """Those that `ignore` names by their place, and a column of remarks."""
        whole = self.sheet.rows
        filled = {at for cells in whole.values() for at in cells}
        rows = [row for row in whole if self.words.ignores(f"row {row}")]
        columns = [at for at in filled if self.words.ignores(f"column {letters(at)}")]
        self._ignored(rows, [])
        self._ignored([], columns)
        headed = (cell for cells in whole.values() for cell in list(cells.items())[1:])
        if remarks := [at for at, text in headed if text.lower() in _REMARKS]:
            self.log.add(self.sheet.source.place, "columns", "left_out", "remarks", columns=remarks)
        left_out = {*columns, *remarks}
        kept = {row: {at: text for at, text in whole[row].items() if at not in left_out} for row in whole}
        return {row: cells for row, cells in kept.items() if cells and row not in rows}

    def _sides(self) -> dict[int, str | None]:
        down, is_figure = listed(self.grid.down), self.sheet.is_figure
        sides: dict[int, str | None] = {}
        for cells in (cells for cells in self.rows.values() if len(cells) > 1):
            for at, text in cells.items():
                axis = axis_of(text) or ""
                if name := axis if axis.partition("_")[0] in down else _NAMED.get(folded(text)):
                    sides.setdefault(at, name)
        numeric = [one for one in self.rows.values() if len(one) > 1 and any(map(is_figure, one.values()))]
        columns = sorted({at for cells in numeric for at in cells})
        unnamed = len(set(down) - {str(name).partition("_")[0] for name in sides.values()})
        for at in (at for at in columns if at not in sides):
            texts = [cells[at] for cells in numeric if at in cells]
            worded = {text for text in texts if not is_figure(text)}
            is_worded = sum(text in worded for text in texts) > len(texts) / 2
            if unnamed < 1 and not (is_worded and (len(worded) > 1 or len(texts) > len(numeric) / 4)):
                break
            above = (
                self.words.label(cells[at]) for cells in self.rows.values() if len(cells) > 1 and at in cells
            )
            if sides and not is_worded and any(label.kind for label in above):
                break  # Numbers under the heading of a count or an amount are no bands.
            labels = map(self.words.label, texts)
            unnamed -= any(label.band for label in labels)
            sides[at] = None
        return dict(sorted(sides.items()))

    def _parts(self, row: int) -> tuple[Row, Row]:
        cells = self.rows[row]
        beside = {at: text for at, text in cells.items() if at in self.sides}
        return beside, {at: text for at, text in cells.items() if at not in beside}

    def _has_figures(self, row: int, headings: list[Row]) -> bool:
        """Whether it is a row of the table's body, and not a title or a heading."""
        beside, rest = self._parts(row)
        labels = [self.words.label(text) for text in beside.values()]
        if _is_numbering(self.rows[row]):
            return False
        if any(label.band for label in labels):
            return bool(rest or headings)
        texts = list(rest.values())
        numbers = [text for text in texts if self.sheet.is_number(text)]
        if not any(map(self.sheet.is_figure, texts)):
            return False
        if any(label.values for label in labels):
            return True
        is_year = len(numbers) == 1 and re.fullmatch(r"(19|20)\d\d", numbers[0])
        if is_year and not all(self.words.label(text).is_known for text in self.rows[row].values()):
            return False  # A date's comma has cut a title in two.
        if not (self.grid.across and all(re.fullmatch(r"\d{1,3}(\.0)?", text) for text in numbers)):
            return True
        if any(self.words.label(text).band for text in texts if not self.sheet.is_figure(text)):
            return False
        is_rising = len(numbers) > 1 and all(float(a) < float(b) for a, b in pairwise(numbers))
        is_headed = any(self.words.label(text).band for cells in headings for text in cells.values())
        names_axis = any(axis_above(part) for text in beside.values() for part in re.split(r"[/\\]", text))
        return not (is_rising and (not is_headed or names_axis or self.rows[row] in headings))

    def blocks(self) -> list[Block]:
        """A block keeps the headings of the one before unless it has its own, and so what titles gave."""
        blocks: list[Block] = []
        headings: list[Row] = []
        names = [self.words.title(name) for name in self.sheet.names]
        values = {name: value for label in names for name, value in label.values.items()}
        notes, above, worded = list(self.sheet.names), list[int](), list[int]()
        for row in self.rows:
            if not self._has_figures(row, headings + [self.rows[one] for one in above]):
                above.append(row)
                continue
            if above or not blocks:
                texts = [self.rows[one] for one in above]
                if any(len(cells) > 1 and cells.keys() - self.sides for cells in texts):
                    headings = texts
                titles = [self.words.title(text) for one in texts if len(one) == 1 for text in one.values()]
                titles += [self.words.title(text) for text in self._beside_headings(texts)]
                values = values | {name: value for label in titles for name, value in label.values.items()}
                notes += [] if blocks else [text for cells in texts for text in cells.values()]
                blocks.append(Block(self.sheet, headings, titles[::-1] + names, values, notes=notes))
                worded, above = worded + above, []
            blocks[-1].rows.append(row)
        notes += [" ".join(self.rows[row].values()) for row in above]
        place = self.sheet.source.place
        if worded:
            self.log.add(place, "title", "used", "titles and headings", worded)
        if above:
            self.log.add(place, "note", "left_out", "words, which were searched for units", above)
        return blocks

    def _beside_headings(self, rows: list[Row]) -> Iterator[str]:
        """The corner of a table, or the start of a title that a comma has cut in two."""
        for cells in (cells for cells in rows if len(cells) > 1):
            yield from (text for at, text in cells.items() if at in self.sides)

    def figures(self, block: Block) -> Iterator[Figure]:
        rows = self._rows(block)
        filled = {at for row in rows for at in self._parts(row)[1]}
        headed = next((set(cells) for cells in block.headings[::-1] if len(cells) > 1), set())
        columns = self._columns(block, sorted((filled | headed) - self.sides.keys()), filled)
        for row, line in rows.items():
            for at, column in columns.items():
                keys = block.values | column.keys | line.keys
                labels = (*line.labels, *column.labels)
                yield Figure(block, row, at, keys, labels, line.is_total, column.is_total)

    def _unknown(self, code: str, row: int | None, at: int | None, text: str) -> None:
        is_date = bool(_DATE.fullmatch(text))
        self.errors.append(self.sheet.finding(code, row, at, text=text[:60], is_date=is_date))

    def _rows(self, block: Block) -> dict[int, _Line]:
        """A row with no keys of its own is a further line of the one above, or else a total."""
        own = {row: self._row(row) for row in block.rows}
        keyed = [row for row, line in own.items() if line and line.keys]
        second = keyed[1] if len(keyed) > 1 else None
        wordings = {row: plain("".join(self._parts(row)[0].values())) for row in own}
        further = [
            row for row in own if keyed and keyed[0] < row < (second or keyed[0] + len(self.grid.figures))
        ]
        lines = {wordings[row] for row in further if second or self.words.label(wordings[row]).kind}
        lines -= {wordings[row] for row in further if self._is_subtotal(row, own, wordings)}
        every = {name for line in own.values() if line for name in line.keys} | {*listed(self.grid.down)}
        found: dict[int, _Line] = {}
        last: _Line | None = _Line({}, ())
        dittoed: dict[int, str] = {}
        ignored = []
        for row, line in own.items():
            beside, rest = self._parts(row)
            if line and not line.keys and (not line.is_sum or wordings[row] in lines):
                line = last and _Line(last.keys, line.labels, last.is_total)
            elif line:
                # A label stands for the rows below it, until the next in its column or to its left.
                dittoed = {at: text for at, text in dittoed.items() if at < min(beside)} | dict(beside)
                whole = self._labeled(row, dittoed)
                line = _Line(whole.keys, line.labels, whole.is_sum and bool(every - whole.keys.keys()))
            last = line
            if line is None:
                ignored.append(row)
            elif rest:
                found[row] = line
                if not line.is_total and (lacking := sorted({*listed(self.grid.down)} - line.keys.keys())):
                    self.errors.append(self.sheet.finding("grids/no-band", row, axis=lacking[0]))
        self._ignored(ignored, [])
        reject(self.errors)
        return found

    def _is_subtotal(self, row: int, own: Mapping[int, _Line | None], wordings: Mapping[int, str]) -> bool:
        """A line's label comes again under most bands. A subtotal's does not."""
        keyed = sum(bool(line and line.keys) for line in own.values())
        return list(wordings.values()).count(wordings[row]) <= keyed / 2

    def _row(self, row: int) -> _Line | None:
        """None if `ignore` names it."""
        beside = self._parts(row)[0]
        return None if self.words.ignores(*beside.values()) else self._labeled(row, beside)

    def _labeled(self, row: int, beside: Row) -> _Line:
        keys: Keys = {}
        labels = {at: self.words.label(text) for at, text in beside.items()}
        free = [
            axis for axis in listed(self.grid.down) if not {axis, f"{axis}_from"} & {*self.sides.values()}
        ]
        banded = [at for at, name in self.sides.items() if not name and at in labels and labels[at].band]
        for at, label in labels.items():
            name = self.sides[at] or (free[banded.index(at)] if at in banded[: len(free)] else None)
            if name in _NAMED.values() and name not in ("status", "sex") and not label.values:
                keys |= {} if label.is_sum and label.is_known else {str(name): label.text}
            elif not label.is_known or (label.band and name in (None, "status", "sex")):
                self._unknown("grids/unknown-label", row, at, label.text)
            elif label.band and name:
                keys[name] = label.band
            keys |= label.values
        for axis in listed(self.grid.down):
            low, high = keys.pop(f"{axis}_from", None), keys.pop(f"{axis}_to", None)
            if isinstance(low, Band) and isinstance(high, Band):
                keys[axis] = Band("closed", (low.numbers[0], high.numbers[-1]))
            elif isinstance(low, Band):
                keys[axis] = Band("up" if f"{axis}_to" in self.sides.values() else "from", low.numbers[:1])
        return _Line(keys, tuple(labels.values()))

    def _columns(self, block: Block, columns: list[int], filled: set[int]) -> dict[int, _Line]:
        rows = [one for one in block.headings if not _is_numbering(one)]
        # A cell that is alone in its row is a title, unless it is the first line of a column's heading.
        is_lone = [
            len(one) == 1 and (bool(self.grid.across) or min(one) <= min(columns, default=0)) for one in rows
        ]
        rows = [one for one, lone in zip(rows, is_lone, strict=True) if not lone or len(rows) == 1]
        lines = {at: self._column(block, at, rows, at in filled) for at in columns}
        self._ignored([], [at for at, line in lines.items() if line is None and at in filled])
        found = {at: line for at, line in lines.items() if line}
        every = {name for line in found.values() for name in line.keys} | {*listed(self.grid.across)}
        for at, line in list(found.items()):
            line.is_total = line.is_sum and bool(every - line.keys.keys())
            if self.grid.across and not line.is_total and self.grid.across not in line.keys:
                del found[at]
                if at in filled:
                    self._unheaded(block, at, rows)
        self._check_axes(block)
        return found

    def _unheaded(self, block: Block, at: int, headings: list[Row]) -> None:
        cells = next((cells for cells in headings[::-1] if at in cells), None)
        rows = (row for row in range(block.rows[0], 0, -1) if cells and self.rows.get(row) is cells)
        if row := next(rows, None):
            self._unknown("grids/unknown-heading", row, at, self.rows[row][at])
        else:
            first = next(row for row in block.rows if at in self.rows[row])
            self.errors.append(self.sheet.finding("grids/no-heading", first, at, name=letters(at)))

    def _column(self, block: Block, at: int, rows: list[Row], is_filled: bool) -> _Line | None:
        """Its own headings, joined where they make one label, and those to its left that span it."""
        own = [cells[at] for cells in rows if at in cells]
        joined = (self.words.label(" ".join(own[start:])) for start in range(len(own) - 1))
        whole = next((label for label in joined if label.is_known), None)
        labels = [whole] if whole else []
        for cells in rows[::-1]:
            start = max((one for one in cells if one <= at and one not in self.sides), default=None)
            if start is not None and (start == at or cells is not rows[-1]):
                label = self.words.label(cells[start])
                if self.words.ignores(label.text, " ".join(own)):
                    return None
                if start == at or (label.is_known and (label.has_keys or (label.is_sum and not label.kind))):
                    labels.append(label)
        keys: Keys = {}
        for label in (label for label in labels[::-1] if label.is_known):
            keys |= label.values
            if self.grid.across and label.band:
                keys[self.grid.across] = label.band
        nearest = labels[0] if labels else Label(is_known=not rows)
        if is_filled and (not (nearest.is_known or nearest.kind) or (nearest.band and not self.grid.across)):
            self._unheaded(block, at, rows)
        return _Line(keys, tuple(labels))

    def _check_axes(self, block: Block) -> None:
        """The headings may show that `down` and `across` are the wrong way round."""
        corner = (
            text
            for cells in block.headings
            if len(cells) > 1
            for at, text in cells.items()
            if at in self.sides
        )
        named = {axis for text in corner if (axis := axis_of(text))}
        down = listed(self.grid.down)
        if named and down and not {axis.partition("_")[0] for axis in named} & {*down}:
            self.errors.append(self.sheet.finding("grids/other-axis", named=min(named), down=down))
