"""Text whose columns stand at fixed places. No message quotes a line, which may hold anything."""

import re
from collections.abc import Iterator

import polars as pl

from schemas.errors import reject
from schemas.findings import Finding
from schemas.policy.sources import FixedWidth, Position
from schemas.sources.formats.sources import Source
from schemas.sources.headers import MOST_TITLE_ROWS, Names
from schemas.sources.read_log import ReadLog
from schemas.sources.units import counted_in

# A mainframe writes a number's sign into its last digit.
_PUNCHED = {"+": "{ABCDEFGHI", "-": "}JKLMNOPQR"}
_MOST_ERRORS = 3
_LINE = pl.col("line")


def cells(
    source: Source, text: bytes, fixed: FixedWidth, words: Names, log: ReadLog
) -> tuple[pl.DataFrame, dict[int, str]]:
    """`source_row`, which is the line, and a column "0", "1", ... for each of the layout's, from the left.

    Then the words of the lines above and below the rows, by line.
    """
    layout = fixed.in_order()
    source.within_shape(text.count(b"\n"), len(layout))
    lines = pl.DataFrame({"line": text.decode().split("\n")}).with_row_index("source_row", 1)
    filled = lines.filter(_LINE.str.contains(r"\S"))
    lines = _rows(source, filled, fixed, words, log)
    reject(_errors(source, lines, fixed, words))
    row = pl.col("source_row")
    above = filled.filter(row < lines["source_row"].first()).head(MOST_TITLE_ROWS)
    below = filled.filter(row > lines["source_row"].last()).tail(MOST_TITLE_ROWS)
    _check_ends(source, lines, pl.concat([above.head(1), below.tail(1)]), fixed, words, log)
    for first, last in _gaps(fixed):
        if (outside := lines.filter(_slice(first, last).str.contains(r"\S"))).height:
            rows = outside["source_row"].head(1)
            if fixed.starts_with and last and last <= len(fixed.starts_with):
                log.add(source.place, "cells", "left_out", "the mark of the record's kind", rows)
            else:
                what = Finding.of("reading/characters-in-no-column", first=first, last=last)
                log.add(source.place, "cells", "left_out", what, rows)
    values = (_value(at).alias(str(index)) for index, (_, at) in enumerate(layout))
    return lines.select("source_row", *values), dict(pl.concat([above, below]).rows())


def _check_ends(
    source: Source, lines: pl.DataFrame, ends: pl.DataFrame, fixed: FixedWidth, words: Names, log: ReadLog
) -> None:
    """A first or last line of another kind may be a row after all, or may count more than there are."""
    shapes = [
        _slice(at.first, at.last).str.replace_all(r"\d", "9").str.replace_all(r"\pL", "A").alias(name)
        for name, at in fixed.in_order()
        if {"birth_date", "sex", "year"} & words.named([name])
    ]
    if ends.is_empty():
        return
    usual = set(lines.head(1000).select(shapes).rows())
    for row, line in ends.rows():
        count = re.match(r"\D+0*(\d{1,7})(?![\d/.-])", line) if row > lines["source_row"][-1] else None
        if shapes and ends.filter(source_row=row).select(shapes).row(0) in usual:
            what = Finding.of("reading/record-left-out")
        elif count and lines.height < int(count[1]) < 20 * lines.height and int(count[1]) != lines.height + 2:
            what = Finding.of("reading/fewer-records-than-counted")
        else:
            continue
        log.add(source.place, "rows", "left_out", what, [row])


def _slice(first: int, last: int | None) -> pl.Expr:
    return _LINE.str.slice(first - 1, last and last - first + 1)


def _gaps(fixed: FixedWidth) -> Iterator[tuple[int, int | None]]:
    """The characters that no column has. The last gap has no end."""
    following = 1
    for _, at in fixed.in_order():
        if at.first > following:
            yield following, at.first - 1
        following = at.last + 1
    yield following, None


def _rows(source: Source, lines: pl.DataFrame, fixed: FixedWidth, words: Names, log: ReadLog) -> pl.DataFrame:
    """Without the records of other kinds, and any header and rule."""
    if fixed.starts_with:
        others = lines.filter(~_LINE.str.starts_with(fixed.starts_with))["source_row"]
        ends = {lines["source_row"].first(), lines["source_row"].last()}
        if len(others):
            found = Finding.of("reading/other-records", mark=fixed.starts_with)
            log.add(source.place, "rows", "ignored", found.cause if set(others) <= ends else found, others)
        lines = lines.filter(_LINE.str.starts_with(fixed.starts_with))
    top = 0
    for line in lines["line"].head(2):
        names = not re.search(r"\d\d", line) and words.score(line.split()) > 1
        if not (names or re.fullmatch(r"[-=_+|\s]+", line)):
            break
        top += 1
    if top:
        rows = lines["source_row"][:top]
        log.add(source.place, "title", "left_out", "a header, which the layout replaces", rows)
    if lines.height == top:
        raise source.rejection("reading/no-records")
    return lines.slice(top)


def _errors(source: Source, lines: pl.DataFrame, fixed: FixedWidth, words: Names) -> Iterator[Finding]:
    """Signs that the layout does not fit, where a wrong number could come of it."""
    length, layout = _LINE.str.len_chars(), fixed.in_order()
    signs: list[tuple[pl.Expr, str, str | None]] = [
        (_LINE.str.contains("\t"), "reading/tab-in-fixed-width", None)
    ]
    usual = None
    if lines.select(_LINE.str.ends_with(" ").any()).item():  # So the lines are padded, to one length.
        usual = lines.select(length.mode().max()).item()
        signs.append((length != usual, "reading/line-of-another-length", None))
    if lines.height == 1:
        signs.append((length >= 2 * layout[-1][1].last, "reading/no-line-breaks", None))
    edges = {edge for first, last in _gaps(fixed) for edge in (first, last)}
    for name, at in layout:
        if not (declared := [words.spec.columns[one] for one in words.named([name])]):
            continue
        cut = length.is_between(at.first, at.last - 1) & _slice(at.first, at.last).str.contains(
            r"^(0\d| +\d)"
        )
        if at.decimals and counted_in(source.format, declared[0]) == "cents":
            yield source.finding("reading/decimals-and-cents", column=name)
        if declared[0].dtype.is_numeric():
            signs.append((cut, "reading/line-ends-in-figure", name))
        beside = [(at.first - 1, at.first)] * (
            at.first - 1 in edges and at.first > len(fixed.starts_with or "") + 1
        )
        for first, last in (*beside, *[(at.last, at.last + 1)] * (at.last + 1 in edges)):
            runs_on = _slice(first, last).str.contains(r"^[-\d.,]{2}$")
            signs.append((runs_on, "reading/figure-past-edge", name))
    for sign, code, column in signs:
        rows = lines.filter(sign)["source_row"]
        count = len(rows) if len(rows) > _MOST_ERRORS else 0
        for row in rows.head(_MOST_ERRORS):
            yield source.finding(code, row=row, column=column, lines=count, length=usual)


def _value(at: Position) -> pl.Expr:
    text = _slice(at.first, at.last).str.strip_chars()
    if not at.decimals:
        return text
    signs = {
        letter: f"{digit}{sign}" for sign, letters in _PUNCHED.items() for digit, letter in enumerate(letters)
    }
    parts = (text.str.head(-1) + text.str.tail(1).replace(signs)).str.extract_groups(
        r"^([-+]?)0*(\d+)([-+]?)$"
    )
    before, digits, after = (parts.struct[index] for index in range(3))
    digits = digits.str.zfill(at.decimals + 1)
    decimals = digits.str.tail(at.decimals).str.strip_chars_end("0")
    number = pl.concat_str(
        before, after, digits.str.head(-at.decimals), pl.lit("."), decimals
    ).str.strip_suffix(".")
    return pl.coalesce(number, text)  # A figure that shows its own point stands.


def reject_without_layout(source: Source, text: bytes, words: Names) -> None:
    """For a file in which no header was found. Where its header shows the layout, the remedy has it."""
    lines = [line for line in text[:1_000_000].decode(errors="ignore").split("\n") if line.strip()]
    top = next(
        (at for at, line in enumerate(lines[:MOST_TITLE_ROWS]) if words.score(_headings(line)) > 1), None
    )
    packed = len(lines) > 1 and len(set(map(len, lines[:-1][:50]))) == 1 and len(lines[0]) > 15
    if top is None and (not packed or any(lines[0].count(mark) > 1 for mark in ",;\t|")):
        return
    layout = "member_id = [1, 9], ..." if words.spec.member_level else "year = [1, 4], ..."
    if top is not None:
        layout = _suggested(lines[top:], words) or layout
    raise source.rejection("reading/fixed-width-needs-layout", layout=layout)


def _headings(line: str) -> list[str]:
    return re.split(r"\s{2,}", line.strip()) if "  " in line.strip() and "_" not in line else line.split()


def _suggested(lines: list[str], words: Names) -> str | None:
    """Each run of characters that is between two gutters, if it has just one heading."""
    width = max(map(len, lines[:2000]))
    if width > 2000:
        return None
    filled = "".join(
        " " if not "".join(column).strip() else "x"
        for column in zip(*(line.ljust(width) for line in lines[:2000]), strict=True)
    )
    found: list[str] = []
    runs = list(re.finditer("x+", filled))
    for run, following in zip(runs, [*runs[1:], None], strict=True):
        if not (heading := lines[0][run.start() : run.end()].strip()):
            return None
        name = next(iter(words.named([heading])), f"other_{len(found) + 1}")
        found.append(f"{name} = [{run.start() + 1}, {following.start() if following else run.end()}]")
    return ", ".join(found)
