"""A sheet's cells as its reader sees them: within an area, with merges filled and formats applied."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal

import polars as pl

from schemas.findings import Finding
from schemas.policy.intake import FileFormat
from schemas.sources import statements
from schemas.sources.examples import MARK
from schemas.sources.formats import delimited
from schemas.sources.formats.appearance import PERCENT, SHOWN_SMALLER, STRUCK, Appearance
from schemas.sources.formats.appearance import Area as Area
from schemas.sources.formats.sources import MOST_ROWS, Source
from schemas.sources.formats.workbooks import UNCALCULATED
from schemas.sources.headers import Cells, Header
from schemas.sources.read_log import ReadLog, column_index, letters
from schemas.sources.statements import FORMAT
from schemas.sources.units import UnitHint

PARTLY_SMALLER = "partly"
_MOST_MERGES = 1000


@dataclass(frozen=True)
class Grid:
    """Cells of text in columns "0", "1", ..., whose first row is the file's row 1.

    A text file stays as `text` until its separator is known. `hints` are the units that other sheets state.
    """

    source: Source
    cells: pl.DataFrame = field(default_factory=pl.DataFrame)
    name: str = ""
    looks: Appearance = field(default_factory=Appearance)
    hints: tuple[UnitHint, ...] = ()
    text: bytes | None = None


def as_cells(grid: Grid, separator: str | None) -> Grid:
    if grid.text is None:
        return grid
    rows = list(delimited.rows_of(grid.source, grid.text, separator or ","))
    return replace(grid, cells=delimited.as_frame(grid.source, rows), text=None)


def reject_examples(source: Source, content: bytes | pl.DataFrame) -> None:
    """A template's example rows are made up, and are never valued."""
    row = None
    if isinstance(content, bytes):
        row = content.count(b"\n", 0, at) if (at := content.find(MARK.encode())) >= 0 else None
    elif content.width:
        marked = content.select(pl.any_horizontal(pl.all().str.contains(MARK, literal=True))).to_series()
        row = marked.arg_true()[0] if marked.any() else None
    if row is not None:
        raise source.rejection("reading/example-rows", row=row + 1, mark=MARK)


def areas(settings: FileFormat) -> list[Area]:
    return list(map(area_of, as_list(settings.area)))


def as_list(setting: str | list[str] | None) -> list[str]:
    return [setting] if isinstance(setting, str) else setting or []


def _inside(area: Area, name: str) -> pl.Expr:
    return pl.int_range(1, pl.len() + 1).is_between(area.top, area.bottom) & (
        area.left <= int(name) <= area.right
    )


def within(grid: Grid, area: Area) -> Grid:
    """The grid with every cell outside the area blank."""
    cells = grid.cells.select(
        pl.when(_inside(area, name)).then(name).alias(name) for name in grid.cells.columns
    )
    merges = [one for one in grid.looks.merges if _within(one, area)]
    return replace(grid, cells=cells, looks=replace(grid.looks, merges=merges))


def outside_areas(grid: Grid, log: ReadLog) -> Iterator[UnitHint]:
    """Log the cells that the setting `area` leaves out, and give the units that they state."""
    boxes, names = areas(grid.source.format), grid.cells.columns
    if not boxes or not names:
        return
    outside = grid.cells.select(
        pl.when(~pl.any_horizontal(_inside(box, name) for box in boxes)).then(name).alias(name)
        for name in names
    ).with_row_index("row", 1)
    filled = pl.sum_horizontal(pl.col(names).str.strip_chars().ne("").fill_null(False))
    if (outside := outside.filter(filled > 0)).height:
        columns = [int(name) for name in names if (outside[name] != "").any()]
        found = Finding.of("reading/outside-area")
        log.add(grid.source.place, "cells", "ignored", found, outside["row"], columns)
        for row, text in outside.filter(filled == 1).head(200).select("row", pl.coalesce(names)).rows():
            search = statements.in_title if row < min(box.top for box in boxes) else statements.in_note
            yield from search(text, "a cell outside area", row)


def area_of(text: str) -> Area:
    (left, top), (right, bottom) = re.findall(r"([A-Z]+)(\d*)", text.upper())
    return Area(int(top or 1), column_index(left), int(bottom or MOST_ROWS), column_index(right))


def _within(inner: Area, outer: Area) -> bool:
    return outer.top <= inner.top <= outer.bottom and outer.left <= inner.left <= outer.right


def top_rows(grid: Grid, last: int) -> list[Cells]:
    """The rows down to the header's last. A cell that is merged across the one above heads each column."""
    rows = [list(cells) for cells in grid.cells.head(last).rows()]
    for span in grid.looks.merges if len(rows) == last else ():
        stop = min(span.right + 1, grid.cells.width)
        if span.bottom == last - 1 and span.left + 1 < stop:
            is_title = sum(map(bool, rows[-1][span.left : stop])) == sum(map(bool, rows[-1]))
            if not is_title:
                rows[-2][span.left : stop] = [rows[span.top - 1][span.left]] * (stop - span.left)
    return list(rows)


def as_shown(
    sheet: Grid, header: Header, header_row: int, log: ReadLog, errors: list[Finding]
) -> tuple[pl.DataFrame, list[UnitHint]]:
    """The cells, and the units that their formats state."""
    cells, hints = _unmerged(sheet, header, header_row, log, errors), []
    names, spec = header.columns, header.known.spec
    for (index, meaning), numbers in sheet.looks.formats.items():
        rows = [row - 1 for row in numbers if header_row < row <= cells.height]
        if index not in names or not rows or meaning == STRUCK:
            continue
        column, name = cells[str(index)], names[index]
        texts, unit = column.gather(rows), spec.columns[name].unit
        if meaning == SHOWN_SMALLER:
            amounts = (column.slice(header_row).cast(pl.Float64, strict=False) != 0).sum()
            whole = (texts.cast(pl.Float64, strict=False) != 0).sum() == amounts
            hints.append(UnitHint(SHOWN_SMALLER if whole else PARTLY_SMALLER, FORMAT, None, (name,), True))
        elif meaning == PERCENT:
            # 7.25 that was typed, and then formatted, is shown as 725%. It is left for the bare number it is.
            if unit == "rate" and not (texts.cast(pl.Float64, strict=False).abs() > 1).any():
                shown = {text: _as_percent(text) for text in texts.drop_nulls().unique()}
                cells = cells.with_columns(column.clone().scatter(rows, texts.replace(shown)))
        elif not meaning.startswith("0"):
            hints.append(UnitHint(meaning, FORMAT, rows[0] + 1, (name,), True))
        elif unit == "date":
            shown = {text: _masked(text, meaning) for text in texts.drop_nulls().unique()}
            cells = cells.with_columns(column.clone().scatter(rows, texts.replace(shown)))
    for index in sorted(sheet.looks.unconfirmed_zeros.keys() & names.keys()):
        if rows := [row for row in sheet.looks.unconfirmed_zeros[index] if row > header_row]:
            unsure = Finding.of("file-formats/zero-not-confirmed")
            log.add(sheet.source.place, "cells", "used", unsure, rows, [index])
    for index, numbers in sheet.looks.zeros.items():
        if index in names:
            column = cells[str(index)].clone()
            rows = [row - 1 for row in numbers if header_row < row <= cells.height and column[row - 1] == "0"]
            cells = cells.with_columns(column.scatter(rows, UNCALCULATED)) if rows else cells
    log_looks(sheet, header_row, log)
    hints += [one for note in sheet.looks.notes for one in statements.in_note(note, "a comment")]
    return cells, hints


def _as_percent(text: str) -> str:
    return f"{Decimal(text).scaleb(2):f}%" if re.fullmatch(r"-?[\d.]+(e-?\d\d?)?", text) else text


def _masked(text: str, mask: str) -> str:
    """30480 under the mask 00/00/00 is 03/04/80."""
    if not text.isdigit() or not int(text):
        return text
    first, middle, last = re.split(r"\D", mask)
    month_end, mark = -len(last), mask[len(first)]
    month_start = month_end - len(middle)
    text = text.zfill(len(first + middle + last))
    return mark.join((text[:month_start], text[month_start:month_end], text[month_end:]))


def _unmerged(
    sheet: Grid, header: Header, header_row: int, log: ReadLog, errors: list[Finding]
) -> pl.DataFrame:
    """A cell that is merged down a column stands for each of its rows. An amount cannot."""
    cells, place = sheet.cells, sheet.source.place
    names, spec = header.columns, header.known.spec
    merges = [
        one for one in sheet.looks.merges if header_row < one.top <= cells.height and one.left < cells.width
    ]
    if not merges:
        return cells
    counts = cells.select(pl.sum_horizontal(pl.all().is_not_null())).to_series().to_list()
    columns = {index: cells[str(index)].to_list() for index in {merge.left for merge in merges}}
    filled: dict[int, dict[int, str]] = defaultdict(dict)
    wrong = []
    for merge in merges:
        value = columns[merge.left][merge.top - 1]
        covered = [
            names[index] for index in range(merge.left, min(merge.right + 1, cells.width)) if index in names
        ]
        rows = [row for row in range(merge.top, min(merge.bottom, cells.height)) if counts[row]]
        is_label = merge.right > merge.left and (counts[merge.top - 1] == 1 or "total" in str(value).lower())
        if value is None or not covered or is_label:
            continue
        if len(covered) > 1 or merge.left not in names:
            wrong.append((merge, covered[0], "reading/merged-across-columns"))
        elif rows and (spec.columns[covered[0]].unit == "dollars" or covered[0] == "weight"):
            wrong.append((merge, covered[0], "reading/merged-amount"))
        else:
            filled[merge.left] |= dict.fromkeys(rows, value)
    errors += _merge_errors(place, wrong)
    for index, values in filled.items():
        if values:
            rows = sorted(values)
            cells = cells.with_columns(cells[str(index)].clone().scatter(rows, [values[row] for row in rows]))
            found = Finding.of("reading/merged-cell-repeated")
            log.add(place, "cells", "used", found, [row + 1 for row in rows], [index])
    return cells


def _merge_errors(place: str, wrong: list[tuple[Area, str, str]]) -> Iterator[Finding]:
    for count, (merge, name, code) in enumerate(wrong[:_MOST_MERGES], 1):
        span = f"{letters(merge.left)}{merge.top}:{letters(merge.right)}{merge.bottom}"
        more = len(wrong) - count if count == _MOST_MERGES else 0
        yield Finding.of(code, place, row=merge.top, column=name, more=more, cells=span)


def log_looks(sheet: Grid, header_row: int, log: ReadLog) -> None:
    place, looks = sheet.source.place, sheet.looks
    if looks.notes:
        what = "comments, text boxes and page headings were searched for units"
        log.add(place, "note", "left_out", what, parts=len(looks.notes))
    hidden = [row for row in looks.hidden_rows if header_row < row <= sheet.cells.height]
    if hidden := [row for row in hidden if any(sheet.cells.row(row - 1))] if len(hidden) < 1000 else hidden:
        log.add(place, "cells", "used", Finding.of("reading/hidden-rows"), hidden)
    struck = {row for (_, meaning), rows in looks.formats.items() if meaning == STRUCK for row in rows}
    if struck := {row for row in struck if row > header_row}:
        log.add(place, "cells", "used", Finding.of("reading/struck-through"), struck)
    if looks.is_hidden:
        log.add(place, "sheet", "used", Finding.of("reading/hidden-sheet"))
    if looks.is_manual:
        log.add(place, "cells", "used", Finding.of("reading/manual-calculation"))
