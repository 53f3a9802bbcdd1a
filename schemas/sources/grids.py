"""A sheet's cells as its reader sees them: within an area, with merges filled and formats applied."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal

import polars as pl

from schemas.errors import Fault
from schemas.sources import statements
from schemas.sources.formats.appearance import PERCENT, SHOWN_SMALLER, STRUCK, Area
from schemas.sources.formats.sources import MOST_ROWS
from schemas.sources.formats.workbooks import UNCALCULATED
from schemas.sources.headers import MOST_TITLE_ROWS, Header, Top, Vocabulary
from schemas.sources.read_log import Account, column_index, letters
from schemas.sources.sheets import Sheet
from schemas.sources.statements import FORMAT
from schemas.sources.units import Said
from schemas.table import Spec

PARTLY_SMALLER = "partly"
_MOST_MERGES = 1000


def areas(sheet: Sheet, account: Account) -> list[Sheet]:
    """The sheet once for each area that the setting names, with every other cell blank."""
    asked = sheet.source.format.area
    if not asked or not sheet.cells.width:
        return [sheet]
    row = pl.int_range(1, pl.len() + 1)

    def inside(area: Area, name: str) -> pl.Expr:
        return row.is_between(area.top, area.bottom) & (area.left <= int(name) <= area.right)

    boxes = [_area(text) for text in ([asked] if isinstance(asked, str) else asked)]
    names = sheet.cells.columns
    outside = sheet.cells.select(
        pl.when(~pl.any_horizontal(inside(box, name) for box in boxes)).then(name).alias(name)
        for name in names
    ).with_row_index("row", 1)
    filled = pl.sum_horizontal(pl.col(names).str.strip_chars().ne("").fill_null(False))
    said = list(sheet.said)
    if (outside := outside.filter(filled > 0)).height:
        columns = [int(name) for name in names if (outside[name] != "").any()]
        what = "these cells are outside the setting area, and were left out"
        account.add(sheet.source.place, "cells", "ignored", what, outside["row"], columns, "note")
        lone = outside.filter(filled == 1).head(200).select("row", pl.coalesce(names))
        said += [
            one for at, text in lone.rows() for one in statements.in_text(text, "a cell outside area", at)
        ]
    return [
        replace(
            sheet,
            cells=sheet.cells.select(pl.when(inside(box, name)).then(name).alias(name) for name in names),
            looks=replace(sheet.looks, merges=[one for one in sheet.looks.merges if _within(one, box)]),
            said=tuple(said),
        )
        for box in boxes
    ]


def _area(text: str) -> Area:
    (left, top), (right, bottom) = re.findall(r"([A-Z]+)(\d*)", text.upper())
    return Area(int(top or 1), column_index(left), int(bottom or MOST_ROWS), column_index(right))


def _within(inner: Area, outer: Area) -> bool:
    return outer.top <= inner.top <= outer.bottom and outer.left <= inner.left <= outer.right


def top_of(sheet: Sheet, words: Vocabulary) -> Top:
    """The header, in which a cell that is merged across the row above heads each column under it."""
    top = words.find(sheet.cells.iter_rows(buffer_size=MOST_TITLE_ROWS))
    above = len(top.rows) - 1
    spans = [one for one in sheet.looks.merges if one.bottom == above and one.right > one.left]
    if not spans:
        return top
    rows = [list(cells) for cells in sheet.cells.head(len(top.rows) + 1).rows()]
    for span in spans:
        stop = min(span.right + 1, sheet.cells.width)
        # One that spans the whole table is a title.
        if sum(map(bool, top.cells[span.left : stop])) < sum(map(bool, top.cells)) and span.left < stop:
            rows[above - 1][span.left : stop] = [rows[span.top - 1][span.left]] * (stop - span.left)
    return words.find(rows)


def as_shown(
    sheet: Sheet, header: Header, header_row: int, spec: Spec, account: Account, faults: list[Fault]
) -> tuple[pl.DataFrame, list[Said]]:
    """The cells, and the units that their formats state."""
    cells, said = _unmerged(sheet, header, header_row, spec, account, faults), []
    names = {at: name for name in spec.columns for at in header.positions(name)}
    for (index, meaning), numbers in sheet.looks.formats.items():
        rows = [row - 1 for row in numbers if header_row < row <= cells.height]
        if index not in names or not rows or meaning == STRUCK:
            continue
        column, name = cells[str(index)], names[index]
        texts, unit = column.gather(rows), spec.columns[name].unit
        if meaning == SHOWN_SMALLER:
            amounts = (column.slice(header_row).cast(pl.Float64, strict=False) != 0).sum()
            whole = (texts.cast(pl.Float64, strict=False) != 0).sum() == amounts
            said.append(Said(SHOWN_SMALLER if whole else PARTLY_SMALLER, FORMAT, None, (name,), True))
        elif meaning == PERCENT:
            # 7.25 that was typed, and then formatted, is shown as 725%. It is left for the bare number it is.
            if unit == "rate" and not (texts.cast(pl.Float64, strict=False).abs() > 1).any():
                shown = {text: _as_percent(text) for text in texts.drop_nulls().unique()}
                cells = cells.with_columns(column.clone().scatter(rows, texts.replace(shown)))
        elif not meaning.startswith("0"):
            said.append(Said(meaning, FORMAT, rows[0] + 1, (name,), True))
        elif unit == "date":
            shown = {text: _masked(text, meaning) for text in texts.drop_nulls().unique()}
            cells = cells.with_columns(column.clone().scatter(rows, texts.replace(shown)))
    for index, numbers in sheet.looks.zeros.items():
        if index in names:
            column = cells[str(index)].clone()
            rows = [row - 1 for row in numbers if header_row < row <= cells.height and column[row - 1] == "0"]
            cells = cells.with_columns(column.scatter(rows, UNCALCULATED)) if rows else cells
    _account_for_looks(sheet, header_row, account)
    return cells, [
        *said,
        *(one for note in sheet.looks.notes for one in statements.in_text(note, "a comment")),
    ]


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
    sheet: Sheet, header: Header, header_row: int, spec: Spec, account: Account, faults: list[Fault]
) -> pl.DataFrame:
    """A cell that is merged down a column stands for each of its rows. An amount cannot."""
    cells, place = sheet.cells, sheet.source.place
    names = {at: name for name in spec.columns for at in header.positions(name)}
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
            wrong.append((merge, covered[0], "it is not clear which of its columns the value is for"))
        elif rows and (spec.columns[covered[0]].unit == "dollars" or covered[0] == "weight"):
            wrong.append(
                (merge, covered[0], "it is not clear whether each row has the amount, or they share it")
            )
        else:
            filled[merge.left] |= dict.fromkeys(rows, value)
    faults += _merge_faults(place, wrong)
    for index, values in filled.items():
        if values:
            rows = sorted(values)
            cells = cells.with_columns(cells[str(index)].clone().scatter(rows, [values[row] for row in rows]))
            what = "a merged cell was read for each row that it spans"
            account.add(place, "cells", "used", what, [row + 1 for row in rows], [index], "note")
    return cells


def _merge_faults(place: str, wrong: list[tuple[Area, str, str]]) -> Iterator[Fault]:
    for count, (merge, name, why) in enumerate(wrong[:_MOST_MERGES], 1):
        span = f"{letters(merge.left)}{merge.top}:{letters(merge.right)}{merge.bottom}"
        more = len(wrong) - count if count == _MOST_MERGES else 0
        remedy = "Unmerge them, and give each cell its own value."
        yield Fault(place, f"the cells {span} are merged, so {why}", remedy, merge.top, name, more=more)


def _account_for_looks(sheet: Sheet, header_row: int, account: Account) -> None:
    place, looks = sheet.source.place, sheet.looks
    if looks.notes:
        what = "comments, text boxes and page headings were searched for units"
        account.add(place, "note", "left_out", what, parts=len(looks.notes))
    hidden = [row for row in looks.hidden_rows if header_row < row <= sheet.cells.height]
    if hidden := [row for row in hidden if any(sheet.cells.row(row - 1))] if len(hidden) < 1000 else hidden:
        what = "hidden or filtered rows were read like any others (delete them if they are not meant)"
        account.add(place, "cells", "used", what, hidden, level="warning")
    struck = {row for (_, meaning), rows in looks.formats.items() if meaning == STRUCK for row in rows}
    if struck := {row for row in struck if row > header_row}:
        what = "cells that are struck through were read like any others (delete them if they are not meant)"
        account.add(place, "cells", "used", what, struck, level="warning")
    if looks.is_hidden:
        account.add(place, "sheet", "used", "this sheet is hidden, and was read", level="warning")
    if looks.is_manual:
        what = "the workbook is calculated only on request, so its formulas' values may be out of date"
        account.add(place, "cells", "used", what, level="warning")
