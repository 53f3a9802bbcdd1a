"""From a file to its tables: each with its header, its body, and what the file says about its units."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest

import polars as pl

from schemas.errors import Fault, collecting, refuse
from schemas.policy.sources import FixedWidth
from schemas.sources import examples, fixed_width, grids, naming, senses, sheets, statements
from schemas.sources.formats import delimited
from schemas.sources.formats.sources import Source, kind_of
from schemas.sources.formats.workbooks import Workbook, parquet_cells
from schemas.sources.headers import FIGURE, SET_AREA, Header, Top, Vocabulary
from schemas.sources.read_log import Account
from schemas.sources.rows import is_members, uneven_rows
from schemas.sources.sheets import Sheet
from schemas.sources.units import Said

_DATA_LINE = re.compile(rb"[^\n]*?[1-9]\d|$")


@dataclass(frozen=True)
class Part:
    """One table in a file. `separator` is None where cells have types, as in a workbook.

    `said` is what the file states apart from its header, and `named` the columns that its name gives.
    """

    source: Source
    header: Header
    header_row: int
    separator: str | None
    body: bytes | pl.DataFrame
    said: tuple[Said, ...] = ()
    titles: tuple[str, ...] = ()
    named: Mapping[str, str] = field(default_factory=dict)
    from_1904: bool = False
    sheet: str = ""

    def without_body(self) -> "Part":
        head = (self.source, self.header, self.header_row, self.separator)
        return Part(*head, b"", self.said, self.titles, self.named, self.from_1904, self.sheet)


def parts_of(source: Source, words: Vocabulary, account: Account, faults: list[Fault]) -> list[Part]:
    content = source.content()
    kind = kind_of(content)
    if kind == "text":
        examples.refuse_in_text(source, text := delimited.as_utf8(source, content))
        if (fixed := source.format.fixed_width) and not _is_delimited(text, words):
            return _fixed_parts(source, text, fixed, words, account, faults)
    if source.format.fixed_width:
        what = "the setting fixed_width has no effect on this file, which has columns of its own"
        account.add(source.place, "setting", "left_out", what, level="warning")
    if kind == "text":
        return list(_text_parts(source, text, words, account, faults))
    if kind == "parquet":
        found = [Sheet(source, parquet_cells(source, content))]
    else:
        found = sheets.chosen(source, Workbook(source, content), words, account, faults)
    for sheet in found:
        examples.refuse_in_cells(sheet.source, sheet.cells)
    return [part for sheet in found for part in _sheet_parts(sheet, None, words, account, faults)]


def _is_delimited(text: bytes, words: Vocabulary) -> bool:
    first = text[:65536].partition(b"\n")[0].decode(errors="ignore")
    return any(words.score(first.split(mark)) > 2 for mark in delimited.SEPARATORS if mark != "|")


def _fixed_parts(
    source: Source, text: bytes, fixed: FixedWidth, words: Vocabulary, account: Account, faults: list[Fault]
) -> list[Part]:
    """The layout's names are the header."""
    found: list[Fault] = []
    header = words.match(source, 0, [name for name, _ in fixed.in_order()], found)
    faults += [replace(fault, place=f"{fault.place}, by its layout", row=None) for fault in found]
    if not header:
        return []
    body, others = fixed_width.cells(source, text, fixed, words, account)
    # A record's letter may run into its first word.
    lines = {row: f"{line.strip()}; {line[1:].strip()}" for row, line in others.items()}
    said = tuple(one for row, line in lines.items() for one in statements.in_text(line, "a heading", row))
    return [Part(source, header, 0, " ", body, said, tuple(lines.values()), naming.from_names(source, ""))]


def _sheet_parts(
    whole: Sheet, separator: str | None, words: Vocabulary, account: Account, faults: list[Fault]
) -> Iterator[Part]:
    for sheet in grids.areas(whole, account):
        top = grids.top_of(sheet, words)
        if part := _headed(sheet.source, sheet.name, top, separator, words, account, faults):
            cells, said = grids.as_shown(sheet, part.header, part.header_row, words.spec, account, faults)
            body = cells.with_row_index("source_row", 1).slice(part.header_row)
            said = [*part.said, *sheet.said, *said]
            yield replace(
                part, body=body, said=tuple(said), from_1904=sheet.looks.from_1904, sheet=sheet.name
            )


def _text_parts(
    source: Source, text: bytes, words: Vocabulary, account: Account, faults: list[Fault]
) -> Iterator[Part]:
    first_line, _, rest = text.partition(b"\n")
    if first_line in words.first_lines and _DATA_LINE.match(rest):
        (header, separator), row, part = words.first_lines[first_line], 1, None
    else:
        if not text.strip():
            raise source.refusal("the file is empty", "Fill it in, or remove it.")
        text, separators = delimited.separators(text)
        separator, top = _top_rows(source, text, separators, words)
        if top.score < 2 and len(top.cells) < 2:
            fixed_width.refuse_without_layout(source, text, words)
        if source.format.area:
            yield from _sheet_parts(_as_sheet(source, text, separator), separator, words, account, faults)
            return
        if not (part := _headed(source, "", top, separator, words, account, faults)):
            return
        header, row = part.header, part.header_row
        lines = row + _line_breaks(source, text, separator, row)
        rest = b"".join(text.split(b"\n", lines)[lines:])
        if lines == 1 and words.is_certain(top.cells):
            words.first_lines[first_line] = header, separator
    body: bytes | pl.DataFrame
    body = rest if rest.endswith(b"\n") and not rest.endswith(b"\n\n") else rest.rstrip(b"\n") + b"\n"
    body = b"" if body == b"\n" else body
    source.within_shape(body.count(b"\n"), len(header.cells))
    if not delimited.is_regular(body, separator, len(header.cells)):
        body = uneven_rows(source, rest, separator, header, row + 1, words, faults)
    yield (
        replace(part, body=body)
        if part
        else Part(source, header, row, separator, body, (), (), naming.from_names(source, ""))
    )


def _line_breaks(source: Source, text: bytes, separator: str, rows: int) -> int:
    """Those within the cells of the first rows."""
    first = zip(range(rows), delimited.rows_of(source, text, separator), strict=False)
    return sum(cell.count("\n") for _, cells in first for cell in cells)


def _as_sheet(source: Source, text: bytes, separator: str) -> Sheet:
    rows = list(delimited.rows_of(source, text, separator))
    source.within_shape(len(rows), max(map(len, rows), default=0))
    columns = enumerate(zip_longest(*rows))
    return Sheet(source, pl.DataFrame([pl.Series(str(index), cells, pl.String) for index, cells in columns]))


def _top_rows(source: Source, text: bytes, separators: Sequence[str], words: Vocabulary) -> tuple[str, Top]:
    """The separator under which a row names the most columns, and the rows down to that one."""
    best, separator, top = (0, 0), separators[0], Top()
    refused: list[Fault] = []
    start = text[:65536]
    for candidate in [one for one in separators if one.encode() in start] or separators[:1]:
        with collecting(refused):
            found = words.find(delimited.rows_of(source, text, candidate))
            if found.score and (found.score, len(found.cells)) > best:
                best, separator, top = (found.score, len(found.cells)), candidate, found
                if words.is_certain(top.cells):
                    break
    if not top.score:
        refuse(refused)
    return separator, top


def _headed(
    source: Source,
    sheet: str,
    top: Top,
    separator: str | None,
    words: Vocabulary,
    account: Account,
    faults: list[Fault],
) -> Part | None:
    """A part with no body yet, if its header is sound and the rows above that are only titles."""
    # One word in common, such as a member's status or surname, does not make a row of an extract its header.
    if top.score < (2 if words.spec.member_level else 1):
        faults.append(words.no_header(source))
        return None
    titles = _titles(source, top, words, account, faults)
    if not (header := words.match(source, len(top.rows), top.cells, faults)):
        return None
    means = set(re.findall("geometric|arithmetic", " ".join(titles).lower()))
    if (across := source.format.across) and means and across.partition("_")[0] not in means:
        cause = f'the title says that the returns are {means.pop()}, but across = "{across}" is set'
        faults.append(Fault(source.place, cause, "Correct the setting, or convert the returns."))
    if words.spec.name == "cmam" and any(map(senses.says_real, titles)):
        what = (
            "the title speaks of real returns, and these are read as including inflation. Add it if need be"
        )
        account.add(source.place, "title", "left_out", what, level="warning")
    if "salary" in header.names and any(map(senses.says_earned, titles)):
        what = "the title speaks of last year's pay. If salary is that, map it to prior_salary"
        account.add(source.place, "title", "left_out", what, level="warning")
    said = tuple(statements.in_titles(top, header))
    return Part(source, header, len(top.rows), separator, b"", said, titles, naming.from_names(source, sheet))


def _titles(
    source: Source, top: Top, words: Vocabulary, account: Account, faults: list[Fault]
) -> tuple[str, ...]:
    titles, figured = {}, []
    width = sum(map(bool, top.cells))
    for row, cells in enumerate(top.rows[: -top.depth], 1):
        filled = [cell for cell in cells if cell]
        figures = sum(bool(FIGURE.fullmatch(cell)) for cell in filled)
        if figures > 1 and (len(filled) > width / 2 or (words.spec.member_level and is_members(cells))):
            cause = f"this looks like data, but it is above the header in row {len(top.rows)}"
            faults.append(
                Fault(source.place, cause, source.or_set("Move it below the header", SET_AREA), row)
            )
        elif figures > 1:
            figured.append(row)
        elif filled:
            titles[row] = " ".join(filled)
    if titles:
        account.add(source.place, "title", "left_out", "a title, which was searched for units", titles)
    if figured:
        what = "figures above the header were left out"
        account.add(source.place, "rows", "left_out", what, figured, level="warning")
    if top.depth > 1:
        account.add(source.place, "title", "used", "a header of two rows", (len(top.rows) - 1, len(top.rows)))
    return tuple(titles.values())
