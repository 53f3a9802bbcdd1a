"""Text whose columns stand at fixed places. No message quotes a line, which may hold anything."""

import re
from collections.abc import Iterator

import polars as pl

from schemas.errors import refuse
from schemas.findings import Finding
from schemas.formats import counted
from schemas.policy.sources import FixedWidth, Position
from schemas.sources.formats.sources import Source
from schemas.sources.headers import MOST_TITLE_ROWS, Names
from schemas.sources.read_log import ReadLog
from schemas.sources.units import counted_in

# A mainframe writes a number's sign into its last digit.
_PUNCHED = {"+": "{ABCDEFGHI", "-": "}JKLMNOPQR"}
_MOST_FAULTS = 3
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
    refuse(_faults(source, lines, fixed, words))
    row = pl.col("source_row")
    above = filled.filter(row < lines["source_row"].first()).head(MOST_TITLE_ROWS)
    below = filled.filter(row > lines["source_row"].last()).tail(MOST_TITLE_ROWS)
    _check_ends(source, lines, pl.concat([above.head(1), below.tail(1)]), fixed, words, log)
    for first, last in _gaps(fixed):
        if (outside := lines.filter(_slice(first, last).str.contains(r"\S"))).height:
            what = f"the characters {first} to {last or 'the end'} are in no column, and were left out"
            is_marker = fixed.starts_with and last and last <= len(fixed.starts_with)
            log.add(
                source.place,
                "cells",
                "left_out",
                what,
                outside["source_row"].head(1),
                level="detail" if is_marker else "warning",
            )
    values = (_value(at).alias(str(index)) for index, (_, at) in enumerate(layout))
    return lines.select("source_row", *values), dict(pl.concat([above, below]).rows())


def _check_ends(
    source: Source,
    lines: pl.DataFrame,
    ends: pl.DataFrame,
    fixed: FixedWidth,
    words: Names,
    log: ReadLog,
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
            what = "this line is laid out as a row, and was left out as it does not match starts_with"
        elif count and lines.height < int(count[1]) < 20 * lines.height and int(count[1]) != lines.height + 2:
            what = "this line seems to count more rows than the file has. See that the file is whole"
        else:
            continue
        log.add(source.place, "rows", "left_out", what, [row], level="warning")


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
            what = f'lines that do not begin with "{fixed.starts_with}" were left out'
            log.add(
                source.place,
                "rows",
                "ignored",
                what,
                others,
                level="detail" if set(others) <= ends else "warning",
            )
        lines = lines.filter(_LINE.str.starts_with(fixed.starts_with))
    top = 0
    for line in lines["line"].head(2):
        names = not re.search(r"\d\d", line) and words.score(line.split()) > 1
        if not (names or re.fullmatch(r"[-=_+|\s]+", line)):
            break
        top += 1
    if top:
        log.add(
            source.place,
            "title",
            "left_out",
            "a header, which the layout replaces",
            lines["source_row"][:top],
        )
    if lines.height == top:
        raise source.refusal("the file has no rows", "Fill it in, or remove it. Check any `starts_with`.")
    return lines.slice(top)


def _faults(source: Source, lines: pl.DataFrame, fixed: FixedWidth, words: Names) -> Iterator[Finding]:
    """Signs that the layout does not fit, where a wrong number could come of it."""
    length, layout = _LINE.str.len_chars(), fixed.in_order()
    check = "Check the line, and the layout."
    doubts: list[tuple[pl.Expr, str, str, str | None]] = [
        (
            _LINE.str.contains("\t", literal=True),
            "a tab has no fixed width",
            "Save the file with spaces.",
            None,
        )
    ]
    if lines.select(_LINE.str.ends_with(" ").any()).item():  # So the lines are padded, to one length.
        usual = lines.select(length.mode().max()).item()
        remedy = f'{check} If the places count bytes and a name has an accent, set encoding = "latin-1".'
        doubts.append(
            (length != usual, f"the line is not {usual} characters long, as the others are", remedy, None)
        )
    if lines.height == 1:
        cause = "the one line is long enough to be several rows"
        doubts.append((length >= 2 * layout[-1][1].last, cause, "Put a line break after each.", None))
    edges = {edge for first, last in _gaps(fixed) for edge in (first, last)}
    for name, at in layout:
        if not (declared := [words.spec.columns[one] for one in words.named([name])]):
            continue
        cut = length.is_between(at.first, at.last - 1) & _slice(at.first, at.last).str.contains(
            r"^(0\d| +\d)"
        )
        if at.decimals and counted_in(source.format, declared[0]) == "cents":
            cause = "the layout gives this decimals, and a setting says that it is in cents as well"
            yield Finding(
                source.place, cause, "Give each amount decimals, and remove the setting.", None, name
            )
        if declared[0].dtype.is_numeric():
            doubts.append((cut, "the line ends in the middle of this figure", check, name))
        beside = [(at.first - 1, at.first)] * (
            at.first - 1 in edges and at.first > len(fixed.starts_with or "") + 1
        )
        for first, last in (*beside, *[(at.last, at.last + 1)] * (at.last + 1 in edges)):
            remedy = "Correct its position. If what is beside it is another field, add that to the layout."
            doubts.append(
                (
                    _slice(first, last).str.contains(r"^[-\d.,]{2}$"),
                    "the figure runs on past this column's edge",
                    remedy,
                    name,
                )
            )
    for doubt, cause, remedy, column in doubts:
        rows = lines.filter(doubt)["source_row"]
        more = f" ({counted(len(rows), 'line')} in all)" if len(rows) > _MOST_FAULTS else ""
        yield from (
            Finding(source.place, cause + more, remedy, row, column) for row in rows.head(_MOST_FAULTS)
        )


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


def refuse_without_layout(source: Source, text: bytes, words: Names) -> None:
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
    section = f" under [{source.section}.fixed_width]" if source.section else ""
    remedy = (
        f"Give each column's first and last character{section}: layout = {{ {layout} }}. Or save it as CSV."
    )
    raise source.refusal(
        "this text seems to be in fixed widths, with no separator between its columns", remedy
    )


def _headings(line: str) -> list[str]:
    return re.split(r"\s{2,}", line.strip()) if "  " in line.strip() and "_" not in line else line.split()


def _suggested(lines: list[str], words: Names) -> str | None:
    """Each run of characters that is between two gutters, if it has just one heading."""
    width = max(map(len, lines[:2000]))
    if width > 2000:
        return None
    marks = "".join(
        " " if not "".join(column).strip() else "x"
        for column in zip(*(line.ljust(width) for line in lines[:2000]), strict=True)
    )
    found: list[str] = []
    runs = list(re.finditer("x+", marks))
    for run, following in zip(runs, [*runs[1:], None], strict=True):
        if not (heading := lines[0][run.start() : run.end()].strip()):
            return None
        name = next(iter(words.named([heading])), f"other_{len(found) + 1}")
        found.append(f"{name} = [{run.start() + 1}, {following.start() if following else run.end()}]")
    return ", ".join(found)
