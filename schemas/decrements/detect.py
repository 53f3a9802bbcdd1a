"""Proposing the settings that a sheet's tables lack: their areas, header rows, and columns' meanings.

It reads no rate. Whatever it finds can be written in plan.toml, and what is written there comes first.
"""

import re
from collections.abc import Iterator
from itertools import groupby

from schemas.decrements.layout import is_none, residue
from schemas.decrements.places import IGNORED, Box, Layout, Names, Row, address, is_key, title_start
from schemas.findings import Finding
from schemas.names import folded
from schemas.policy.table_format import TableFormat
from schemas.sources.parse.bands import axis_among, axis_of, band_of, is_year, sex_in, without_sex
from schemas.sources.parse.numbers import FIGURE
from schemas.sources.read_log import letters

_REMARKS = re.compile(r"(notes?|remarks?|comments?|sources?|descriptions?|footnotes?)")
_LABELS = re.compile(r"(tier|class|group|plan|table|kind|type|status|fund|division|storedas)(id|no|name)?")


def proposed(place: str, rows: list[Row], given: TableFormat) -> tuple[Layout, list[Finding]]:
    """The settings in full, with no area if there is no table; and what makes them unsafe or unsure."""
    whole = Box(range(len(rows)), range(len(rows[0]) if rows else 0))
    tables, findings = [], []
    meanings: dict[str, str] = {}
    for box in [Box.of(area, whole) for area in given.areas] or [whole]:
        search = _Search(place, box.cut(rows), given)
        for table, height, columns in search.tables(box):
            tables.append((table, height))
            meanings |= columns
        findings += search.findings
    settings = {
        "area": [table.as_area(whole) for table, _ in tables],
        "columns": given.columns | {name: one for name, one in meanings.items() if one != IGNORED},
        "ignore": [*given.ignore, *(name for name in meanings if meanings[name] == IGNORED)],
    }
    return Layout(given.model_copy(update=settings), tables), findings


class _Search:
    """Rows and columns count from 0."""

    def __init__(self, place: str, rows: list[Row], given: TableFormat) -> None:
        self.place, self.rows, self.given = place, rows, given
        self.findings: list[Finding] = []
        self._names = Names(given, rows)
        self._filled = [[index for index, cell in enumerate(row) if cell] for row in rows]
        self._is_loose = False
        self._stated_rows = {
            row
            for row, cells in enumerate(rows)
            if given.columns and any(is_key(self._names.of_heading(cell or "") or "") for cell in cells)
        }

    def tables(self, box: Box) -> Iterator[tuple[Box, int, dict[str, str]]]:
        if not any(self._filled):
            return
        headers: list[tuple[int, int, int | None]]
        if self.given.header_rows is None:
            headers = [*self._headers()] or self._other_headers()
        else:
            given = {row - 1 for row in self.given.header_rows}
            runs = [list(run) for is_header, run in groupby(box.rows, given.__contains__) if is_header]
            first = next((row for row in box.rows if len(self._filled[row]) > 1), box.rows.start)
            headers = [(run[0], run[-1] + 1, None) for run in runs] or [(first, first, None)]
        starts = [
            title_start(self.rows, top, end) if end else 0
            for (top, _, _), (_, end, _) in zip(headers, [(0, 0, 0), *headers], strict=False)
        ]
        for (top, body, key), start, end in zip(headers, starts, [*starts[1:], box.rows.stop], strict=False):
            across = box.columns if self.given.area else self._extent(range(top, body), range(body, end))
            for row in range(start, top):
                if sum(bool(FIGURE.fullmatch(self.rows[row][index] or "")) for index in across) > 1:
                    code = "rate-tables/rates-above-header"
                    self.findings.append(Finding.of(code, self.place, row=row + 1, header_row=body))
            meanings = dict(self._meanings(range(top, body), range(body, end), across, key))
            yield Box(range(top, end), across), body - top, meanings

    def _other_headers(self) -> list[tuple[int, int, int | None]]:
        """Where no heading is plainly a key: one that has a key among its words, or the settings' columns."""
        self._is_loose = not (self._names.places or self.given.key_across)
        if self._is_loose:
            return list(self._headers())
        for row, filled in enumerate(self._filled):
            if len(filled) > 1 and any(FIGURE.fullmatch(str(self.rows[row][index])) for index in filled):
                if self.given.key_across:
                    return [(row, row + 1, None)]
                return [(row - (row > 0 and len(self._filled[row - 1]) > 1), row, None)]
        return []

    def _extent(self, header: range, body: range) -> range:
        """The table's columns, without figures that are past an empty column and under no words."""
        width = len(self.rows[0])
        filled = {index for row in (*header, *body) for index in self._filled[row]}
        runs = [list(run) for is_filled, run in groupby(range(width), filled.__contains__) if is_filled]

        def cells(rows: range, run: list[int]) -> list[str]:
            return [cell for row in rows for index in run if (cell := self.rows[row][index])]

        def is_headed(run: list[int]) -> bool:
            stated = any(self._names.at(row, index) for row in (None, *header) for index in run)
            return stated or not all(map(FIGURE.fullmatch, cells(header, run)))

        own = [run for run in runs if is_headed(run)]
        keys = {index for row in header for index in self._key_columns(row)}
        headed = {index for row in header for index in self._filled[row]}
        # Numbers across the top are bands, unless the rates are plainly headed in some other way.
        if any(band_of(text) for run in own for text in cells(header, run)) or not any(
            set(run) & headed - keys for run in own
        ):
            own = [run for run in runs if run in own or set(run) & (keys | headed)]
        both = range(header.start, body.stop)
        beside = [run for run in runs if run not in own and any(map(FIGURE.fullmatch, cells(both, run)))]
        left = max((run[-1] + 1 for run in beside if own and run < own[0]), default=0)
        return range(left, min((run[0] for run in beside if own and run > own[-1]), default=width))

    def _meanings(
        self, header: range, body: range, across: range, key: int | None
    ) -> Iterator[tuple[str, str]]:
        """What each column that the settings do not name stands for, unless it is one of rates."""
        given = {index: self._names.of_column(header, index) for index in across}
        first = min(
            (index for row in (*header, *body) for index in self._filled[row] if index in across), default=0
        )
        wanted = set(map(folded, self.given.chosen))
        for index in (index for index in across if not given[index]):
            own = {row: text for row in header if (text := self.rows[row][index])}
            cells = {cell for row in body if (cell := self.rows[row][index])}
            named = [row for row in own if self._axis(row, index)]
            axis = self._axis(named[-1], index) if named else None
            if index != first and any(band_of(without_sex(text)) for text in own.values()):
                named, axis = [], None  # It is the key of those bands.
            heading = own[max(own)] if own else ""
            if not axis and index == first and sum(map(bool, map(band_of, cells))) > len(cells) / 2:
                axis = axis_among(heading)
            axis = axis or ("age" if index == key else None)
            if not axis and not own:
                continue
            where = address(index, named[0] if named else max(own, default=header.stop - 1))
            if axis and not (self.given.ignore_others and axis in given.values()):
                if axis == axis_among(heading) and not any(map(axis_of, re.split(r"[/\\]", heading))):
                    code = "rate-tables/key-heading-has-other-words"
                    self.findings.append(
                        Finding.of(code, self.place, column=letters(index), heading=heading, key=axis)
                    )
                yield where, axis
                continue
            names = [*own.values(), *cells, *(f"{heading} {cell}" for cell in cells)] if wanted else []
            is_named = any(wanted & {folded(name), folded(residue(name))} for name in names)
            is_plain = not residue(heading) or band_of(without_sex(heading))
            if self.given.ignore_others and not is_named and not is_plain:
                yield where, IGNORED
            elif _REMARKS.fullmatch(folded(heading)):
                yield where, "note"
            elif _LABELS.fullmatch(folded(heading)) or _is_worded(heading, cells):
                yield where, "label"

    def _axis(self, row: int, column: int) -> str | None:
        """A heading may be broken over two rows. In a corner such as Age/Service the first runs down."""
        cell, above = self.rows[row][column] or "", self.rows[row - 1][column] if row else None
        if meaning := self._names.of_heading(cell):
            return meaning if is_key(meaning) else None
        if len(cell) > 80 or not re.search("[A-Za-z]", cell):
            return None
        if len(corner := re.split(r"[/\\]", cell)) == 2 and all(map(axis_of, corner)):
            return axis_of(corner[0])
        axis = (axis_of(f"{above} {cell}") if above and not sex_in(above) else None) or axis_of(cell)
        is_corner = len(self._filled[row]) > 1 and column == self._filled[row][0]
        return axis or (axis_among(cell) if self._is_loose and is_corner else None)

    def _key_columns(self, row: int) -> list[int]:
        named = [index for index in self._filled[row] if self._axis(row, index)]
        if named and self._stated_rows and row not in self._stated_rows:
            # Below the header that the settings name, a key's name beside figures is a row's label.
            is_below = row > min(self._stated_rows)
            return [] if is_below and any(FIGURE.fullmatch(cell or "") for cell in self.rows[row]) else named
        years = [index for index in self._filled[row] if is_year(self.rows[row][index] or "")]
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


def _is_worded(heading: str, cells: set[str]) -> bool:
    has_figures = any(FIGURE.fullmatch(cell) or cell[0] == "#" for cell in cells)
    is_named = bool(residue(heading)) and not band_of(folded(heading))
    return is_named and not has_figures and not all(map(is_none, cells))
