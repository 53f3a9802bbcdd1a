"""Which sheets of a workbook are read, and what is reported of the others."""

import re
from collections.abc import Iterator

import polars as pl

from schemas.findings import Finding
from schemas.names import folded
from schemas.policy.intake import FileFormat
from schemas.sources import naming, statements, units
from schemas.sources.detect.headers import Top, Vocabulary
from schemas.sources.formats.sources import Source
from schemas.sources.formats.workbooks import Workbook
from schemas.sources.grids import Grid, as_list
from schemas.sources.headers import FIGURE, Cells, count_figures
from schemas.sources.read_log import ReadLog
from schemas.sources.rows import is_members, trimmed
from schemas.sources.shared_workbooks import census_year
from schemas.sources.units import UnitHint

_SAMPLE = 200
_SUMMED = re.compile(r"summ|total|count|stat(istic)?s|recon|pivot|\bby\b")
_COVER = re.compile(r"cover|read ?me|about|instruction|^notes?$")
# A sheet of an extract may be named for a person, so only such names as these are ever shown.
_HARMLESS = re.compile(
    r"(sheet|tab|table|page|cover|notes?|read|me|summary|totals?|pivot|charts?|codes?|look|ups?|lists?|key"
    r"|legend|instructions?|about|contents|index|info|data|census|members?|employ(er|ee)s?|control|checks?"
    r"|calc\w*|work\w*|old|prior|last|year|copy|of|and|by|more|other|extra|new|hires?|tiers?|address(es)?"
    r"|contacts?|log|changes?|dictionary|layout|recon\w*|deaths?|refunds?|term\w*|cont\w*|fy|rates?|report"
    r"|(in)?actives?|retire\w*|annuitants?|pension\w*|benefi\w*|survivors?|deferreds?|disab\w*|vested"
    r"|police|fire|general|returns|decisions|(19|20)\d\d|\d{1,2}(?!\d)|[\W_])+"
)


def chosen(
    source: Source, book: Workbook, words: Vocabulary, log: ReadLog, errors: list[Finding]
) -> list[Grid]:
    """The sheets that the settings name, or else the one that has the table's columns."""
    asked = as_list(source.format.sheet)
    names = [name for name in book.names if folded(name) in map(folded, asked)]
    if len(names) < len(asked):
        shown = [_label(book, name, words) for name in book.names]
        raise source.rejection("reading/no-such-sheet", asked=asked, sheets=shown)
    grids = {name: book.cells(name) for name in book.names if name in names or name not in source.others}
    tops = {name: words.find(cells.iter_rows(buffer_size=64)) for name, cells in grids.items()}
    names = names or _found(source, grids, tops, words)
    hints: list[UnitHint] = []
    for name in (name for name in grids if name not in names):
        rows = _sample(grids[name])
        label, notes = _label(book, name, words), book.appearance(name).notes
        holds = _input_held(source, name, rows, tops[name], tops[names[0]], words) if rows else None
        if words.spec.member_level and source.others:  # The workbook's other inputs log its sheets.
            if holds:
                errors.append(source.on_sheet(label).finding("reading/unread-sheet-of-members"))
        elif holds and not asked:
            errors.append(_unread(source.on_sheet(name), name, holds, words))
        elif rows or notes:
            place = source.on_sheet(name if holds and tops[name].score > 1 else label).place
            if not asked:
                log.add(place, "sheet", "left_out", Finding.of("reading/sheet-left-out"))
            elif holds:
                log.add(place, "sheet", "ignored", Finding.of("reading/sheet-not-listed", input=holds))
            else:
                log.add(place, "sheet", "ignored", "the setting sheet does not name it")
        # A table has units of its own. Only a cover, or another sheet of words, may speak for the others.
        is_table = any(count_figures(cells) > 1 for cells in rows)
        if not is_table or _COVER.search(name.lower()):
            texts = [*(cell for cells in rows for cell in cells if cell), *notes]
            hints += [one for text in texts for one in statements.in_note(text, f"the sheet {label}")]
    return [
        Grid(
            source.on_sheet(name) if len(book.names) > 1 else source,
            grids[name],
            name,
            book.appearance(name),
            (*hints, *statements.in_title(name, "the sheet's name")),
        )
        for name in names
    ]


def _found(
    source: Source, grids: dict[str, pl.DataFrame], tops: dict[str, Top], words: Vocabulary
) -> list[str]:
    table = folded(words.spec.name)
    own = [name for name in tops if folded(name) == table and tops[name].score]
    lacking = {folded(spec.name) for spec in source.lacking}
    candidates = [name for name in tops if folded(name) not in lacking] or list(tops)
    if not candidates:
        raise source.rejection("reading/no-sheet-left")
    best = own[0] if own else max(candidates, key=lambda name: (tops[name].score, folded(name) == table))

    def has_data(name: str) -> bool:
        top = tops[name]
        most = words.has_required(top.cells) or top.score > tops[best].score * 0.6
        keyed = not words.spec.member_level or bool({"member_id", "birth_date"} & words.named(top.cells))
        return top.score > 1 and most and keyed and grids[name].height > len(top.rows)

    names = [name for name in candidates if name == best or has_data(name)]
    if pattern := source.format.sheet_name:
        headed = [name for name in candidates if name in names or words.has_required(tops[name].cells)]
        return [name for name in headed if naming.values(pattern, name) is not None] or names[:1]
    if len(names) > 1:
        raise source.rejection("reading/several-sheets", sheets=names, quoted=[f'"{name}"' for name in names])
    return names


def _label(book: Workbook, name: str, words: Vocabulary) -> str:
    has_members = words.spec.member_level or any(map(census_year, book.names))
    is_safe = not has_members or (len(name) < 40 and _HARMLESS.fullmatch(units.in_words(name)))
    return name if is_safe else f"number {book.names.index(name) + 1}"


def _sample(cells: pl.DataFrame) -> list[Cells]:
    if not cells.width:
        return []
    filled = pl.any_horizontal(pl.all().is_not_null())
    return list(trimmed(cells.filter(filled).head(_SAMPLE)).filter(filled).rows())


def _input_held(
    source: Source, name: str, rows: list[Cells], top: Top, main: Top, words: Vocabulary
) -> str | None:
    """The input whose rows a sheet that is not read seems to hold."""
    for spec in source.lacking:
        other = Vocabulary(spec, FileFormat())
        found = other.find(rows)
        whole = found.score > 1 and found.score == sum(map(bool, found.cells))
        whole = whole and other.has_required(found.cells) and found.score > words.score(found.cells)
        if (whole or folded(name) == folded(spec.name)) and len(rows) > max(len(found.rows), 1):
            return spec.name
    return words.spec.name if any(_data_rows(name, rows, top, main, words)) else None


def _unread(source: Source, sheet: str, holds: str, words: Vocabulary) -> Finding:
    if holds == words.spec.name:
        return source.finding("reading/unread-sheet", is_census=words.spec.member_level)
    other = None if folded(sheet) == folded(holds) else sheet
    return source.finding(
        "reading/sheet-of-another-input", input=holds, workbook=source.path.name, sheet=other
    )


def _data_rows(name: str, rows: list[Cells], top: Top, main: Top, words: Vocabulary) -> Iterator[bool]:
    named = words.named(top.cells)
    figures = [count_figures(cells) for cells in rows]
    if words.spec.member_level:
        amounts = {"salary", "benefit", "prior_salary", "hourly_rate"}
        yield any(figures) and ("birth_date" in named or ("member_id" in named and bool(named & amounts)))
        of_pensions = named & {"form", "survivor_share", "survivor_birth_date"}
        yield "member_id" in named and bool(of_pensions) and len(rows) > 1
        yield from map(is_members, rows)
        return
    yield top.score > 1 and words.has_required(top.cells) and any(figures)
    # Its year or its rate group may be only in its name.
    amounts = {name for name in words.named(main.cells) if words.spec.columns[name].unit == "dollars"}
    yield len(amounts) > 1 and named >= amounts and any(figures) and not _SUMMED.search(name.lower())
    kinds = [next(iter(words.named([cell])), None) for cell in main.cells]
    width = sum(map(bool, main.cells))
    is_headed = not figures[0] and sum(map(bool, rows[0])) > 1
    for cells in rows:
        filled = sum(map(bool, cells))
        if filled == width or (not is_headed and max(width / 2, 1) < filled < width):
            yield _fits(cells, kinds, words)


def _fits(cells: Cells, kinds: list[str | None], words: Vocabulary) -> bool:
    """Whether the row would do under the header of the sheet that is read."""
    figures = 0
    for index, name in enumerate(kinds):
        column, cell = words.spec.columns.get(name or ""), cells[index] if index < len(cells) else None
        if not column or (not cell and column.optional):
            continue
        pattern = (
            r"(19|20)\d\d" if column.unit == "year" else ".+" if column.unit == "text" else FIGURE.pattern
        )
        if not re.fullmatch(pattern, cell or ""):
            return False
        figures += column.unit != "text"
    return figures > 0
