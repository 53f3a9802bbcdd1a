"""A sheet's structure: its columns of labels, and its blocks of figures under their titles and headings."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from schemas.findings import Finding
from schemas.names import folded
from schemas.policy.grids import PrintedGrid, listed
from schemas.sources.parse.bands import axis_above, axis_of
from schemas.sources.printed.labels import Label, Vocabulary
from schemas.sources.printed.sheets import Sheet
from schemas.sources.read_log import ReadLog, letters

Row = Mapping[int, str]

FREE_TEXT = ("tier", "employer_id", "rate_group", "fund")
"""The census columns that a column of labels may give, besides `status` and `sex`."""

_NAMED = {folded(name): name for name in ("status", "sex", *FREE_TEXT)}
_NAMED |= {"gender": "sex", "employer": "employer_id"}
_REMARKS = ("remarks", "notes", "comments")
_AS_A_DATE = re.compile(r"\d{4}-\d\d-\d\d.*|\d\d?-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d?|\d\d?/\d\d?/\d+")
_ASIDE = re.compile(r"(?i)\bpage\b|\bcontinued\b|^\W*[*†]")
_CUT_DATE = re.compile(r"[A-Za-z]{3}\.? \d\d?\|(19|20)\d\d\b")


@dataclass(eq=False)
class Block:
    """Rows of figures with no title or heading among them. `titles` has the nearest first."""

    sheet: Sheet
    headings: dict[int, Row]
    titles: list[Label]
    values: dict[str, str]
    """The census columns that its titles, or earlier ones, give."""
    notes: list[str]
    """The sheet's names, and what stands above and below all its figures."""
    rows: list[int] = field(default_factory=list)


def is_numbering(cells: Row) -> bool:
    """The columns' numbers, (1) (2) (3), which a spreadsheet takes for -1, -2 and -3."""
    return len(cells) > 1 and all(re.fullmatch(r"\(\d\d?\)|-\d\d?", text) for text in cells.values())


class Page:
    def __init__(self, sheet: Sheet, grid: PrintedGrid, words: Vocabulary, log: ReadLog) -> None:
        self.sheet, self.grid, self.words, self.log = sheet, grid, words, log
        self.down: list[str] = listed(grid.down)
        self.errors: list[Finding] = []
        self.rows = self._without_ignored()
        self.sides = self._sides()
        """The columns of labels, each with the axis or the census column that its heading names."""

    def beside(self, row: int) -> Row:
        return {at: text for at, text in self.rows[row].items() if at in self.sides}

    def body(self, row: int) -> Row:
        return {at: text for at, text in self.rows[row].items() if at not in self.sides}

    def log_ignored(self, rows: list[int], columns: list[int]) -> None:
        if rows or columns:
            place, why = self.sheet.source.place, "the setting ignore names them"
            self.log.add(place, "rows" if rows else "columns", "ignored", why, rows, columns)

    def not_understood(self, code: str, row: int, at: int, text: str) -> None:
        self.errors.append(self.sheet.finding(code, row, at, is_date=bool(_AS_A_DATE.fullmatch(text))))

    def _without_ignored(self) -> dict[int, Row]:
        """Those that `ignore` names by their place, and a column of remarks."""
        whole = self.sheet.rows
        filled = {at for cells in whole.values() for at in cells}
        rows = [row for row in whole if self.words.ignores(f"row {row}")]
        columns = [at for at in filled if self.words.ignores(f"column {letters(at)}")]
        self.log_ignored(rows, [])
        self.log_ignored([], columns)
        numeric = {at for cells in whole.values() for at in cells if self.sheet.is_number(cells[at])}
        headed = (cell for cells in whole.values() for cell in list(cells.items())[1:])
        if remarks := [at for at, text in headed if text.lower() in _REMARKS and at not in numeric]:
            self.log.add(self.sheet.source.place, "columns", "left_out", "remarks", columns=remarks)
        left_out = {*columns, *remarks}
        kept = {row: {at: text for at, text in whole[row].items() if at not in left_out} for row in whole}
        return {row: cells for row, cells in kept.items() if cells and row not in rows}

    def _sides(self) -> dict[int, str | None]:
        """Those whose headings name them, and then the first columns while they hold words or bands."""
        is_figure, wide = self.sheet.is_figure, [cells for cells in self.rows.values() if len(cells) > 1]
        sides = self._named_sides(wide)
        numeric = [cells for cells in wide if any(map(is_figure, cells.values()))]
        unnamed = len(set(self.down) - {str(name).partition("_")[0] for name in sides.values()})
        for at in sorted({at for cells in numeric for at in cells} - sides.keys()):
            texts = [cells[at] for cells in numeric if at in cells]
            worded = {text for text in texts if not is_figure(text)}
            is_worded = sum(text in worded for text in texts) > len(texts) / 2
            if unnamed < 1 and not (is_worded and (len(worded) > 1 or len(texts) > len(numeric) / 4)):
                break
            labels = [self.words.label(cells[at]) for cells in self.rows.values() if at in cells]
            if sides and not is_worded and any(label.kind or label.values for label in labels):
                break  # Numbers under the heading of a count, an amount or a status are no bands.
            unnamed -= any(label.band for label in labels)
            sides[at] = None
        return dict(sorted(sides.items()))

    def _named_sides(self, rows: list[Row]) -> dict[int, str | None]:
        """Only a row that also heads figures names them, and only once each."""
        sides: dict[int, str | None] = {}
        for cells in rows:
            labels = map(self.words.label, cells.values())
            if not any(one.has_keys or one.kind or axis_of(one.text) for one in labels):
                continue
            for at, text in cells.items():
                axis = axis_of(text) or ""
                name = axis if axis.partition("_")[0] in self.down else _NAMED.get(folded(text))
                if name and name not in sides.values():
                    sides.setdefault(at, name)
        return sides

    def _has_figures(self, row: int, headings: list[Row]) -> bool:
        """Whether it is a row of the table's body, and not a title or a heading."""
        cells, beside, texts = self.rows[row], self.beside(row), list(self.body(row).values())
        labels = [self.words.label(text) for text in beside.values()]
        if is_numbering(cells) or (len(cells) < 4 and _CUT_DATE.search("|".join(cells.values()))):
            return False
        if bands := [label.band for label in labels if label.band]:
            return bool(texts or (headings and bands[0].form != "one"))  # A lone number is a page's.
        if not texts:  # A line may be blank here, and have figures elsewhere.
            is_line = any(label.kind or label.values for label in labels)
            return is_line and any(self._is_line(other, beside) for other in self.rows)
        if not any(map(self.sheet.is_figure, texts)):
            return False
        numbers = [text for text in texts if self.sheet.is_number(text)]
        are_years = all(re.fullmatch(r"\d{1,3}(\.0)?", text) for text in numbers)
        if any(label.values for label in labels) or not (self.grid.across and are_years):
            return True
        if any(self.words.label(text).band for text in texts if not self.sheet.is_figure(text)):
            return False
        is_rising = len(numbers) > 1 and all(float(a) < float(b) for a, b in pairwise(numbers))
        is_headed = any(self.words.label(text).band for above in headings for text in above.values())
        names_axis = any(axis_above(part) for text in beside.values() for part in re.split(r"[/\\]", text))
        return not (is_rising and (not is_headed or names_axis or cells in headings))

    def _is_line(self, row: int, beside: Row) -> bool:
        texts = self.body(row).values()
        is_alike = beside.items() <= self.rows[row].items()
        return is_alike and bool(texts) and all(map(self.sheet.is_figure, texts))

    def blocks(self) -> list[Block]:
        """A block keeps the headings of the one before unless it has its own, and so what titles gave."""
        blocks: list[Block] = []
        headings: dict[int, Row] = {}
        names = [self._title(name, is_name=True) for name in self.sheet.names]
        values = named = {name: value for label in names for name, value in label.values.items()}
        notes, above, worded = list(self.sheet.names), dict[int, Row](), list[int]()
        for row in self.rows:
            if not self._has_figures(row, [*headings.values(), *above.values()]):
                above[row] = self.rows[row]
                continue
            if above or not blocks:
                if any(len(cells) > 1 and self.body(one) for one, cells in above.items()):
                    headings = above
                # Beside the headings stands a table's corner, or the start of a title that a comma cut.
                texts = (cells if len(cells) == 1 else self.beside(one) for one, cells in above.items())
                titles = [self._title(text) for cells in texts for text in cells.values()]
                values = named if any(self._is_new_subject(one, blocks) for one in titles) else values
                values = values | {name: value for label in titles for name, value in label.values.items()}
                notes += [] if blocks else [text for cells in above.values() for text in cells.values()]
                blocks.append(Block(self.sheet, headings, titles[::-1] + names, values, notes))
                worded, above = [*worded, *above], {}
            blocks[-1].rows.append(row)
        notes += [" ".join(cells.values()) for cells in above.values()]
        self._log_words(worded, list(above))
        ignored = [block for block in blocks if self.words.ignores(*(one.text for one in block.titles))]
        self.log_ignored([row for block in ignored for row in block.rows], [])
        return [block for block in blocks if block not in ignored]

    def _is_new_subject(self, title: Label, earlier: list[Block]) -> bool:
        """Words that are not understood may be another status, so earlier titles hold no further."""
        is_repeated = any(title in block.titles for block in earlier)
        is_aside = axis_of(title.text) or _ASIDE.search(title.text)
        return not (title.is_known or title.kind or is_repeated or is_aside)

    def _title(self, text: str, is_name: bool = False) -> Label:
        """Unless `labels` has it, a title's status yields to `fill`, and a file's name gives none."""
        label = self.words.title(text)
        if (is_name or "status" in self.grid.fill) and not self.words.is_declared(text):
            return replace(
                label, values={name: one for name, one in label.values.items() if name != "status"}
            )
        return label

    def _log_words(self, above: list[int], below: list[int]) -> None:
        place = self.sheet.source.place
        if above:
            self.log.add(place, "title", "used", "titles and headings", above)
        if below:
            self.log.add(place, "note", "left_out", "words, which were searched for units", below)
        for row in (row for row in (*above, *below) if len(self.rows[row]) < 3):
            for at, text in self.rows[row].items():
                parts = re.split(r"[\s;|]+", text)
                figures = sum(bool(re.fullmatch(r"[-$\d,.+]+", part)) for part in parts)
                if figures > max(2, len(parts) / 2) and not self.words.label(text).is_known:
                    self.errors.append(self.sheet.finding("grids/row-in-one-cell", row, at))
