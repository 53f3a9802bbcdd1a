"""Proposing where a file's tables are: the sheet, the separator and the header's rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

from schemas.errors import collecting, reject
from schemas.findings import Finding
from schemas.policy.intake import FileFormat
from schemas.sources import fixed_width, grids, statements
from schemas.sources.detect import sheets
from schemas.sources.detect.headers import Top, Vocabulary
from schemas.sources.formats import delimited
from schemas.sources.formats.sources import Source, kind_of
from schemas.sources.formats.workbooks import Workbook, parquet_cells
from schemas.sources.grids import Grid
from schemas.sources.headers import MOST_TITLE_ROWS, Header, count_figures, header_of, header_text
from schemas.sources.read_log import ReadLog, letters
from schemas.sources.rows import is_members
from schemas.sources.units import UnitHint

_PAY, _LAST = r"\b(salar|pay\b|wages|earnings)", r"\b(last|prior|previous) (fiscal |plan )?year"
_REAL = re.compile(r"\breal (rates? of |expected )?returns?\b|\b(net of|after|excluding) inflation\b")


class Proposal(NamedTuple):
    """One table's grid, all the settings that read it, and what stands around it."""

    grid: Grid
    settings: FileFormat
    hints: tuple[UnitHint, ...] = ()
    titles: tuple[str, ...] = ()
    is_first_line_enough: bool = False
    """Whether any text with the same first line would get the same settings."""


def proposals(
    source: Source, content: bytes, is_text: bool, words: Vocabulary, log: ReadLog, errors: list[Finding]
) -> Iterator[Proposal]:
    """One for each table in the file. The `content` of a text is in UTF-8."""
    if (fixed := source.format.fixed_width) and is_text and not _is_delimited(content, words):
        names = tuple(name for name, _ in fixed.in_order())
        yield Proposal(Grid(source, text=content), _settings(words, names, names)[0])
        return
    if fixed:
        log.add(source.place, "setting", "left_out", source.finding("reading/fixed-width-unused"))
    separator = None
    if is_text:
        if not content.strip():
            raise source.rejection("reading/empty-file")
        content, separators = delimited.separators(content)
        separator, top = _text_top(source, content, source.format.separator or separators, words)
        if top.score < 2 and len(top.cells) < 2 and source.format.header_rows is None:
            fixed_width.reject_without_layout(source, content, words)
        found = [Grid(source, text=content)]
        if not source.format.area:
            yield _proposal(found[0], top, words, log, errors, separator=separator)
            return
    elif kind_of(content) == "parquet":
        found = [Grid(source, parquet_cells(source, content))]
    else:
        found = sheets.chosen(source, Workbook(source, content), words, log, errors)
    for grid in found:
        whole = grids.as_cells(grid, separator)
        grids.reject_examples(grid.source, whole.cells)
        grid = replace(grid, hints=(*grid.hints, *grids.outside_areas(whole, log)))
        for text in grids.as_list(source.format.area) or [""]:
            area = grids.area_of(text) if text else None
            top = _grid_top(grids.within(whole, area) if area else whole, area, words)
            where = {"separator": separator, "area": text or None, "sheet": grid.name or None}
            with collecting(errors):
                yield _proposal(grid, top, words, log, errors, **where)


def _is_delimited(text: bytes, words: Vocabulary) -> bool:
    first = text[:65536].partition(b"\n")[0].decode(errors="ignore")
    return any(words.score(first.split(mark)) > 2 for mark in delimited.SEPARATORS if mark != "|")


def _text_top(source: Source, text: bytes, separators: Sequence[str], words: Vocabulary) -> tuple[str, Top]:
    """The separator under which a row names the most columns, and the rows down to that one."""
    best, separator, top = (0, 0), separators[0], Top()
    rejected: list[Finding] = []
    start, stated = text[:65536], source.format.header_rows
    for candidate in [one for one in separators if one.encode() in start] or separators[:1]:
        with collecting(rejected):
            rows = delimited.rows_of(source, text, candidate)
            if stated is None:
                found = words.find(rows)
            else:
                first = list(islice(rows, max(stated, default=1)))
                found = words.at_rows(first, len(stated)) if stated else Top(0, (), [None] * len(first[0]), 0)
            if (found.score or stated is not None) and (found.score, len(found.cells)) > best:
                best, separator, top = (found.score, len(found.cells)), candidate, found
                if words.is_certain(top.cells):
                    break
    if not top.score:
        reject(rejected)
    return separator, top


def _grid_top(grid: Grid, area: grids.Area | None, words: Vocabulary) -> Top:
    if (stated := words.format.header_rows) is not None:
        own = [row for row in stated if not area or area.top <= row <= area.bottom]
        if stated and not own:
            return Top()
        top = words.at_rows(grids.top_rows(grid, max(own, default=0)), len(own))
        return top if own else Top(0, (), [None] * grid.cells.width, 0)
    # The rows above an area are blank, so they do not count toward the most titles.
    top = words.find(grid.cells.iter_rows(buffer_size=MOST_TITLE_ROWS))
    if not top.score or not grid.looks.merges:
        return top
    return words.find([*grids.top_rows(grid, len(top.rows)), *grid.cells.slice(len(top.rows), 1).rows()])


def _settings(
    words: Vocabulary, cells: Sequence[str | None], texts: tuple[str, ...], **where: Any
) -> tuple[FileFormat, Header]:
    if (key := (tuple(cells), texts, repr(where))) not in words.proposed:
        unused = {"fixed_width": None} if where else {}
        settings = words.format.model_copy(update=words.column_settings(cells, texts) | where | unused)
        words.proposed[key] = settings, header_of(texts, settings, words.spec)
    return words.proposed[key]


def _proposal(
    grid: Grid, top: Top, words: Vocabulary, log: ReadLog, errors: list[Finding], **where: Any
) -> Proposal:
    source, last, stated = grid.source, len(top.rows), words.format.header_rows
    # One word in common, such as a member's status or surname, does not make a row of an extract its header.
    is_found = top.score >= (2 if words.spec.member_level else 1)
    if not (is_found if stated is None else top.cells and last >= min(stated, default=0)):
        raise source.rejection("reading/no-header", wanted=words.required)
    titles = _titles(source, top, words, log, errors)
    rows = list(range(last - top.depth + 1, last + 1))
    texts = header_text(top.rows[last - top.depth :] or [top.cells])
    settings, header = _settings(words, top.cells, texts, header_rows=rows, **where)
    if (beside := words.second_table(header)) is not None:
        raise source.rejection("reading/second-table-beside", row=last, column=letters(beside))
    _check_titles(source, " ".join(titles).lower(), header, log, errors)
    hints = (*statements.in_titles(top.rows, top.depth, header), *grid.hints)
    is_one_line = rows == [1] and not any("\n" in text for text in texts)
    is_plain = grid.text is not None and not settings.area and not source.format.fixed_width
    is_enough = is_plain and is_one_line and (stated is not None or words.is_certain(top.cells))
    return Proposal(grid, settings, hints, titles, is_enough)


def _check_titles(source: Source, title: str, header: Header, log: ReadLog, errors: list[Finding]) -> None:
    """A title may state that the figures are not what their column holds."""
    means = sorted(set(re.findall("geometric|arithmetic", title)))
    if (across := source.format.across) and means and across.partition("_")[0] not in means:
        errors.append(source.finding("reading/title-contradicts-across", mean=means[0], across=across))
    if header.known.spec.name == "cmam" and _REAL.search(title):
        log.add(source.place, "title", "left_out", source.finding("reading/title-says-real-returns"))
    if "salary" in header.names and re.search(rf"{_PAY}.*{_LAST}|{_LAST}.*{_PAY}", title):
        log.add(source.place, "title", "left_out", source.finding("reading/title-says-prior-pay"))


def _titles(
    source: Source, top: Top, words: Vocabulary, log: ReadLog, errors: list[Finding]
) -> tuple[str, ...]:
    titles, figured = {}, []
    width, last = sum(map(bool, top.cells)), len(top.rows)
    for row, cells in enumerate(top.rows[: last - top.depth], 1):
        filled = [cell for cell in cells if cell]
        figures = count_figures(filled)
        if figures > 1 and (len(filled) > width / 2 or (words.spec.member_level and is_members(cells))):
            errors.append(source.finding("reading/data-above-header", row=row, header_row=last))
        elif figures > 1:
            figured.append(row)
        elif filled:
            titles[row] = " ".join(filled)
    if titles:
        log.add(source.place, "title", "left_out", "a title, which was searched for units", titles)
    if figured:
        log.add(source.place, "rows", "left_out", source.finding("reading/figures-above-header"), figured)
    if top.depth > 1:
        what = "a header of two rows" if top.depth == 2 else "a header of several rows"
        log.add(source.place, "title", "used", what, range(last - top.depth + 1, last + 1))
    return tuple(titles.values())
