"""A table of rates as a report prints it or a workbook lays it out, in any kind of file."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.decrements import choosing, detect, expanding, figures, headings, xtbml
from schemas.decrements.figures import Context, Use
from schemas.decrements.layout import Sheet
from schemas.decrements.places import Row
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.names import folded
from schemas.policy.table_format import TableFormat
from schemas.sources.cells import sheets_of
from schemas.sources.formats.appearance import PERCENT
from schemas.sources.formats.sources import Source, kind_of
from schemas.sources.formats.workbooks import Workbook
from schemas.sources.parse.bands import band_of
from schemas.sources.parse.numbers import FIGURE
from schemas.sources.parse.rate_units import is_statement
from schemas.sources.read_log import ReadLog
from schemas.sources.units import SHARES

_OF_A_DOWNLOAD = ("sheet", "column", "encoding", "separator", "rates", "between")
_SHOWN = {PERCENT: 0} | {unit: power for unit, power in SHARES.items() if power}


@dataclass(frozen=True)
class Printed:
    """`sex` is the one that the titles name, where the rates are not by sex.

    `title` is the SOA's for one of its own tables, and `has_choice` says that its file has several.
    """

    rows: pl.DataFrame
    log: ReadLog
    sex: str | None = None
    title: str = ""
    has_choice: bool = False


def grids_of(source: Source, given: TableFormat) -> tuple[dict[str, list[Row]], dict[str, str]]:
    """The cells of the sheets that may be read, and the place of every sheet."""
    grids = sheets_of(source)
    named = [name for name in grids if given.sheet is None or folded(name) == folded(given.sheet)]
    if not named:
        raise Refusal.of("rate-tables/no-such-sheet", source.place, sheet=given.sheet, sheets=list(grids))
    places = {name: f"{source.place}, sheet {name}" if len(grids) > 1 else source.place for name in grids}
    return {name: list(grids[name].rows()) for name in named}, places


def laid_out(place: str, name: str, rows: list[Row], given: TableFormat) -> Sheet:
    """The sheet as it is read with the given settings, and the proposed ones for those that are not given."""
    layout, findings = detect.proposed(place, rows, given)
    sheet = Sheet(place, name, rows, layout, given)
    sheet.errors[:0] = [one for one in findings if one.level == "error"]
    for warning in (one for one in findings if one.level != "error"):
        sheet.note("columns", "used", warning)
    return sheet


def published(found: xtbml.Publication, column: tuple[str, ...], place: str, use: Use) -> Printed:
    """One of the SOA's tables. `rates` and `between` apply to a download."""
    title, rows = xtbml.read(found, column, place, SHARES[use.rates or "fraction"])
    log = ReadLog()
    log.add(place, "cells", "used", f"the rates of {title or 'an XTbML file'}", parts=rows.height)
    if use.between and rows.height:
        others = ["sex", *({"calendar_year"} & set(rows.columns))]
        rows = rows.with_columns(sex=pl.lit(None, pl.String), is_filled=False, in_band=False)
        rows = expanding.filled(rows, "age", others, use.between)
    return Printed(rows, log, title=title, has_choice=len(found.tables) > 1)


def _downloaded(found: xtbml.Publication, given: TableFormat, place: str, use: Use) -> Printed:
    """A download describes its own layout. The SOA writes no notes, so any there are a user's."""
    table = published(found, given.chosen, place, use)
    figures.check_periods(place, found.notes, use.words, use, table.log)
    if not use.rates:
        is_stated = any(is_statement(note, use.words) for note in found.notes)
        figures.check_units(place, found.notes, may_be_percent=is_stated)
    for note in map(figures.quoted, found.notes):
        table.log.add(place, "note", "left_out", Finding.of("rate-tables/note-not-applied", note=note))
    for key in (key for key in given.given() if key not in _OF_A_DOWNLOAD):
        _unused(table.log, place, "rate-tables/setting-on-download", key=key)
    if use.between and table.rows.height and not table.rows["is_filled"].any():
        _unused(table.log, place, "rate-tables/between-unused")
    return table


def read(source: Source, given: TableFormat, use: Use) -> Printed:
    grids, places = grids_of(source, given)
    download = None if given.area or given.columns else xtbml.from_download(list(grids.values()))
    if download:
        table = _downloaded(download, given, source.place, use)
    else:
        table = _laid_out_table(source, grids, places, given, use)
    for name in (name for name in places if name not in grids):
        table.log.add(places[name], "sheet", "ignored", "the setting sheet does not name it")
    for key in ("encoding", "separator") if kind_of(source.content()) != "text" else ():
        if getattr(given, key):
            _unused(table.log, source.place, "rate-tables/setting-for-text", key=key)
    return table


def _laid_out_table(
    source: Source, grids: dict[str, list[Row]], places: dict[str, str], given: TableFormat, use: Use
) -> Printed:
    log, place = ReadLog(), source.place
    sheets = [laid_out(places[name], name, rows, given) for name, rows in grids.items()]
    pieces = [piece for one in sheets for piece in one.pieces]
    if not pieces:
        raise Refusal.of("rate-tables/no-header", place)
    for name in (*given.columns, *given.ignore):
        if not any(name in one.names.used for one in sheets):
            _unused(log, place, "rate-tables/no-such-heading", name=name)
    tables = choosing.chosen(place, pieces, given.chosen, log)
    chosen = [piece for table in tables for piece in table]
    used = [one for one in sheets if one.name in {piece.sheet for piece in chosen}]
    errors = [error for one in used for error in one.errors]
    errors += [error for piece in chosen for error in piece.errors][:1]
    reject(errors[:5] or [error for table in tables for error in expanding.key_errors(table)])
    if given.key_across and not any(given.key_across in piece.stated_keys for piece in chosen):
        raise Refusal.of("rate-tables/no-bands-across", place, key=given.key_across)
    for key in sorted(given.codes.keys() - {kind for one in used for kind in one.kinds}):
        _unused(log, place, "rate-tables/codes-unused", key=key)
    for one in (one for one in sheets if not one.pieces and one.words):
        _pass_over(one, log)
    labels = {label for piece in pieces for label in (*piece.label, *piece.group)}
    formatted, comments = _appearance(source, used, log)
    notes = [text for one in sheets if one in used or not one.pieces for _, text in one.words]
    context = Context(
        [*notes, *comments],
        [text for one in used for text in one.beside],
        [text for piece in chosen for text in piece.own_titles],
        {text for piece in pieces for text in piece.titles} - {text for one in chosen for text in one.titles},
        *(labels, formatted, given.decimal, kind_of(source.content()) != "text"),
    )
    frames = [expanding.expanded(figures.fractions(table, use, context, log), use) for table in tables]
    has_steps = use.between == "step" and any(frame["in_band"].any() for frame in frames)
    if use.between and not has_steps and all(not frame["is_filled"].any() for frame in frames):
        _unused(log, place, "rate-tables/between-unused")
    for table in tables:
        heads = [text for piece in table for text in piece.headings]
        titles = [text for piece in table for text in piece.titles]
        for finding in headings.findings(table[0].place, heads, titles, use.key):
            log.add(place, "cells", "used", finding)
    if len(frames) > 1 and all(frame.height for frame in frames):
        words = [text for table in tables for text in (*table[0].titles, *table[0].headings)]
        frames = [expanding.select_then_ultimate(frames[0], frames[1], words, place)]
    for one in used:
        _enter_words(one, {title for piece in one.pieces for title in piece.titles}, comments, log)
    sexes = {piece.sex or piece.title_sex for table in tables for piece in table}
    return Printed(min(frames, key=len), log, sexes.pop() if len(sexes) == 1 else None)


def _unused(log: ReadLog, place: str, code: str, **parameters: Any) -> None:
    log.add(place, "setting", "left_out", Finding.of(code, **parameters))


def _appearance(
    source: Source, sheets: list[Sheet], log: ReadLog
) -> tuple[dict[tuple[str, int, int], int] | None, list[str]]:
    """The cells whose format gives their unit, and the words of comments and text boxes."""
    if (kind := kind_of(source.content())) != "xlsx":
        return None if kind == "xls" else {}, []
    book = Workbook(source, source.content())
    looks = {sheet.name: book.appearance(sheet.name) for sheet in sheets}
    for sheet in sheets:
        read = {(piece.column, cell.row) for piece in sheet.pieces for cell in piece.cells}
        for column, rows in looks[sheet.name].zeros.items():
            if rows := [row for row in rows if (column, row) in read]:
                raise Refusal.of("file-formats/formula-not-calculated", sheet.place, row=rows[0])
        for column, rows in looks[sheet.name].unconfirmed_zeros.items():
            if rows := [row for row in rows if (column, row) in read]:
                found = Finding.of("file-formats/zero-not-confirmed")
                log.add(sheet.place, "cells", "used", found, rows, [column])
    formatted = {
        (name, row, column): _SHOWN[meaning]
        for name in looks
        for (column, meaning), rows in looks[name].formats.items()
        if meaning in _SHOWN
        for row in rows
    }
    return formatted, [note for one in looks.values() for note in one.notes]


def _pass_over(sheet: Sheet, log: ReadLog) -> None:
    rows = [[cell for cell in row if cell] for row in sheet.rows]
    alike = [
        len(row) > 1 and bool(band_of(row[0])) and all(map(FIGURE.fullmatch, row[1:])) for row in rows if row
    ]
    if sum(alike) > len(alike) / 2:
        raise Refusal.of("rate-tables/sheet-without-header", sheet.place)
    log.add(sheet.place, "sheet", "left_out", Finding.of("rate-tables/sheet-left-out"))


def _enter_words(sheet: Sheet, titles: set[str], comments: list[str], log: ReadLog) -> None:
    log.entries += sheet.log.entries
    subheadings = {text for piece in sheet.pieces for text in piece.headings}
    for row, text in (*sheet.words, *((0, comment) for comment in comments)):
        rows, quoted = [row] if row else [], figures.quoted(text)
        if text in subheadings:
            log.add(sheet.place, "title", "used", "subheading", rows)
        elif text in titles and not headings.adjusts(text):
            continue
        elif headings.qualifies(text):
            log.add(
                sheet.place, "note", "left_out", Finding.of("rate-tables/note-not-applied", note=quoted), rows
            )
        else:
            log.add(sheet.place, "note", "left_out", f'the note "{quoted}"', rows)
