"""A table of rates as a report prints it or a workbook lays it out, in any kind of file."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from schemas.decrements import choosing, doubts, expanding, figures
from schemas.decrements.bands import band_of
from schemas.decrements.figures import Context, Use
from schemas.decrements.layout import FIGURE, Sheet
from schemas.errors import Fault, Refusal, refuse
from schemas.names import folded
from schemas.sources.cells import sheets_of
from schemas.sources.formats.appearance import PERCENT
from schemas.sources.formats.sources import Source, kind_of
from schemas.sources.formats.workbooks import Workbook
from schemas.sources.read_log import Account
from schemas.sources.units import SHARES

_LONGEST_QUOTE = 120
_SHOWN = {PERCENT: 0} | {unit: power for unit, power in SHARES.items() if power}


@dataclass(frozen=True)
class Printed:
    """`sex` is the one that the titles name, where the rates are not by sex."""

    rows: pl.DataFrame
    account: Account
    sex: str | None = None


def read(source: Source, sheet: str | None, column: Sequence[str], use: Use) -> Printed:
    account, place = Account(), source.place
    grids = sheets_of(source)
    named = [name for name in grids if sheet is None or folded(name) == folded(sheet)]
    if not named:
        raise source.refusal(f"there is no sheet {sheet}", f"Its sheets are {', '.join(grids)}.")
    places = {name: f"{place}, sheet {name}" if len(grids) > 1 else place for name in grids}
    wanted = set(map(folded, column))
    sheets = [Sheet(places[name], name, list(grids[name].rows()), wanted) for name in named]
    pieces = [piece for one in sheets for piece in one.pieces]
    if not pieces:
        remedy = "Head one column age or service, and another rate, or Male and Female."
        raise source.refusal("there is no header with rates below it", remedy)
    tables = choosing.chosen(place, pieces, column, account)
    used = [one for one in sheets if one.name in {piece.sheet for table in tables for piece in table}]
    faults = [fault for one in used for fault in one.faults]
    faults += [fault for table in tables for piece in table for fault in piece.faults][:1]
    refuse(faults[:5] or [fault for table in tables for fault in expanding.key_faults(table)])
    for name in (name for name in grids if name not in named):
        account.add(places[name], "sheet", "ignored", "the setting sheet does not name it")
    for one in (one for one in sheets if not one.pieces and one.words):
        _pass_over(one, account)
    labels = {label for piece in pieces for label in (*piece.label, *piece.group)}
    formatted, comments = _appearance(source, used)
    elsewhere = [text for one in sheets if one in used or not one.pieces for _, text in one.words]
    context = Context([*elsewhere, *comments], labels, formatted)
    given = [list(figures.fractions(table, use, context, account)) for table in tables]
    frames = [expanding.expanded(rates, use) for rates in given]
    has_steps = use.between == "step" and any(frame["in_band"].any() for frame in frames)
    if use.between and not has_steps and all(not frame["is_filled"].any() for frame in frames):
        what = "the setting between has no effect, as the table has no gaps"
        account.add(place, "setting", "left_out", what, level="warning")
    for table, frame in zip(tables, frames, strict=True):
        for what in (*doubts.of_words(table, use), *doubts.of_sizes(frame, use)):
            account.add(place, "cells", "used", what, level="warning")
    if len(frames) > 1 and all(frame.height for frame in frames):
        words = [text for table in tables for text in (*table[0].titles, *table[0].headings)]
        frames = [expanding.select_then_ultimate(frames[0], frames[1], words, place)]
    for one in used:
        _enter_words(one, {title for piece in one.pieces for title in piece.titles}, comments, account)
    sexes = {piece.sex or piece.title_sex for table in tables for piece in table}
    return Printed(min(frames, key=len), account, sexes.pop() if len(sexes) == 1 else None)


def _appearance(
    source: Source, sheets: list[Sheet]
) -> tuple[dict[tuple[str, int, int], int] | None, list[str]]:
    """The cells whose format gives their unit, and the words of comments and text boxes."""
    if (kind := kind_of(source.content())) != "xlsx":
        return None if kind == "xls" else {}, []
    book = Workbook(source, source.content())
    looks = {sheet.name: book.appearance(sheet.name) for sheet in sheets}
    refuse(
        Fault(
            sheet.place, "this formula was never calculated", "Open the workbook, and save it again.", rows[0]
        )
        for sheet in sheets
        for column, rows in looks[sheet.name].zeros.items()
        if any(piece.column == column for piece in sheet.pieces)
    )
    formatted = {
        (name, row, column): _SHOWN[meaning]
        for name in looks
        for (column, meaning), rows in looks[name].formats.items()
        if meaning in _SHOWN
        for row in rows
    }
    return formatted, [note for one in looks.values() for note in one.notes]


def _pass_over(sheet: Sheet, account: Account) -> None:
    rows = [[cell for cell in row if cell] for row in sheet.rows]
    alike = [
        len(row) > 1 and bool(band_of(row[0])) and all(map(FIGURE.fullmatch, row[1:])) for row in rows if row
    ]
    if sum(alike) > len(alike) / 2:
        remedy = "Give it a header to read it, or name the sheet that is meant as `sheet`."
        raise Refusal(Fault(sheet.place, "this sheet seems to have rates under no header", remedy))
    what = "this sheet has no table of rates, and was left out (set `sheet` to say which is read)"
    account.add(sheet.place, "sheet", "left_out", what, level="warning")


def _enter_words(sheet: Sheet, titles: set[str], comments: list[str], account: Account) -> None:
    account.entries += sheet.account.entries
    subheadings = {text for piece in sheet.pieces for text in piece.headings}
    for row, text in (*sheet.words, *((0, comment) for comment in comments)):
        rows, quoted = [row] if row else [], text[:_LONGEST_QUOTE] + "..." * (len(text) > _LONGEST_QUOTE)
        if text in subheadings:
            account.add(sheet.place, "title", "used", "subheading", rows)
        elif text in titles and not doubts.adjusts(text):
            continue
        elif doubts.qualifies(text):
            what = f'the note "{quoted}" is not applied to the rates'
            account.add(sheet.place, "note", "left_out", what, rows, level="warning")
        else:
            account.add(sheet.place, "note", "left_out", f'the note "{quoted}"', rows)
