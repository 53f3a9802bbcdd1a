"""Telling a file's rows apart: data, blanks, repeated headers, totals, footnotes, and those out of line."""

import re
from itertools import compress
from typing import Any, NamedTuple

import polars as pl

from schemas.findings import Finding
from schemas.inputs.census import STATUSES
from schemas.sources import units
from schemas.sources.formats import delimited
from schemas.sources.formats.sources import Source
from schemas.sources.headers import FIGURE, Cells, Header, count_figures
from schemas.table import Column, Spec

STATISTIC = (
    r"averages?|avg|means?|medians?|high(est)?|low(est)?|max(imum)?|min(imum)?|count|range|variance|var"
    r"|std\.? ?dev\w*|standard deviation|\d+(st|nd|rd|th)?[ -]?(percentile|pctl|pct|%ile)|\w+ quartile"
)
SOME_TOTAL = r"(?i)\b(sub[- ]?)?totals?\b"

_SPACES = " \t\n\r\u00a0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000\ufeff"
_TOTAL = (
    r"(?i)^((grand|report|plan|employer) |sub[- ]?)?(totals?|sum)"
    r"( (for|of|all|members|employees)\b.*|:? ?\(?\d[\d, ]*\w*\)?)?:?$"
)
_SUMMARY = rf"(?i)\b({STATISTIC})\b"
_FOOTNOTE = r"(?i)^(#\s|\*|†|\(?\d+ (rows?|records?)\b|\(?\d\)\s|\(?[a-z]\)\s"
_FOOTNOTE += r"|(source|notes?|generated|printed|exported|prepared|page|end of)\b)"
_NOTE_LABEL = re.compile(r"(?i)(sources?|notes?|units?)( \d)?( ?:.*)?|\*+( .*)?")
_PAGE = r"(?i)^\W*(page \d+( of \d+)?|continued( on next page)?)\W*$"
_BORN = re.compile(
    r"(19\d\d|200\d)-?[01]\d-?[0-3]\d\b.*|([01]?\d[0-3]\d|[0-3]\d[01]\d)(19\d\d|200\d)"
    r"|\d\d?([-/. ]\d\d?[-/. ]|[-/. ]?[a-z]{3}[-/. ]?)(19\d\d|200\d)"
    r"|\d\d?[-/.](\d\d?|[a-z]{3})[-/.]([3-9]\d|0\d)|[a-z]{3,9}\.? \d\d?,? (19\d\d|200\d)",
    re.IGNORECASE,
)
_MOST_ERRORS = 1000


class Tidied(NamedTuple):
    """`rows` are the data and totals, in their declared columns. `asides` are the other rows that have cells.

    An aside has `part`, `source_row`, its `role`, and its `words`, which may be personal.
    `unmapped` has, for each part, the filled columns that are neither mapped nor ignored.
    """

    rows: pl.DataFrame
    asides: pl.DataFrame
    unmapped: dict[int, list[int]]


def is_members(cells: Cells) -> bool:
    """Whether a row with no header above it looks like a member's."""
    filled = [cell for cell in cells if cell]
    has_sex = any(cell.lower() in ("m", "f", "male", "female") for cell in filled)
    figures = count_figures(filled)
    has_status = len(filled) > 5 and any(cell.lower() in STATUSES for cell in filled[1:])
    is_born = len(filled) > 2 and any(map(_BORN.fullmatch, filled))
    return is_born or ((has_sex or has_status) and figures > 1)


def uneven_rows(
    source: Source, body: bytes, separator: str, header: Header, first: int, errors: list[Finding]
) -> pl.DataFrame:
    """The cells of a text that is not one full row to a line. A row that may have shifted is rejected."""
    width = len(header.cells)
    rows = [
        (number, [" ".join(cells)] if len(cells) != width and _is_note(cells) else cells)
        for number, cells in enumerate(delimited.rows_of(source, body, separator, first), first)
        if "".join(cells).strip()
    ]
    fewest = _fewest_cells(header, header.known.spec)
    widths = {len(cells) for _, cells in rows if len(cells) > 1}
    kept = []
    found: list[tuple[int, str, dict[str, Any]]] = []
    for number, cells in rows:
        sizes: dict[str, Any] = {"cells": len(cells), "width": width}
        cut_off = number == rows[-1][0] and not body.endswith(b"\n") and len(widths) > 1
        is_long = len(cells) > width and (len(widths) > 1 or "".join(cells[width:]).strip())
        is_short = 1 < len(cells) < (width if cut_off else fewest)
        if (is_long or is_short) and len(found) < _MOST_ERRORS and header.known.is_header(cells):
            found.append((number, "reading/second-table", {}))
            break
        if any(line.count(separator) >= max(width - 2, 2) for cell in cells for line in cell.split("\n")[1:]):
            found.append((number, "reading/unclosed-quote", {}))
        elif is_long:
            found.append((number, "reading/long-row", sizes | {"separator": repr(separator)}))
        elif is_short and not re.search(SOME_TOTAL, next(filter(None, cells))):
            found.append((number, "reading/short-row", sizes))
        else:
            kept.append((number, *cells[:width], *[None] * (width - len(cells))))
    errors += counted_errors(source, found)
    schema = {"source_row": pl.UInt32} | dict.fromkeys(map(str, range(width)), pl.String)
    return pl.DataFrame(list(zip(*kept, strict=True)) or None, schema, orient="col")


def counted_errors(source: Source, found: list[tuple[int, str, dict[str, Any]]]) -> list[Finding]:
    """Errors from rows, codes and parameters. The last that is listed counts the rest."""
    more = max(len(found) - _MOST_ERRORS, 0)
    return [
        source.finding(code, row=row, more=more if count == _MOST_ERRORS else 0, **parameters)
        for count, (row, code, parameters) in enumerate(found[:_MOST_ERRORS], 1)
    ]


def _is_note(cells: Cells) -> bool:
    """A footnote that its commas, or a label of its own, have cut into several cells."""
    if not cells or not (first := (cells[0] or "").strip()) or not _NOTE_LABEL.fullmatch(first):
        return False
    rest = [cell.strip() for cell in cells[1:] if cell and cell.strip()]
    return bool(rest) and not any(
        FIGURE.fullmatch(cell) and not re.fullmatch(r"20\d\d\.?", cell) for cell in rest
    )


def _fewest_cells(header: Header, spec: Spec) -> int:
    """A row may stop short of optional columns only where a shift could not pass unseen.

    That is so for a matrix's triangle, and for an extract with no other columns, as each status has its own.
    """
    is_triangle = bool(header.matrix) and header.wide[0] != "firm"
    may_stop = (spec.member_level and not header.left_out) or is_triangle
    spare = (*header.unnamed, *(() if spec.member_level else header.remarks))
    needed = [
        index
        for index, name in enumerate(header.names)
        if index not in spare and not (may_stop and (not name or spec.columns[name].optional))
    ]
    return max(needed, default=0) + 1


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """Text without spaces around it, and null for a blank."""
    text = pl.col(pl.String).str.strip_chars(_SPACES)
    return cells.with_columns(pl.when(text != "").then(text).name.keep())


def tidy(cells: pl.DataFrame, header: Header) -> Tidied:
    """Every column that is not declared is dropped here, before anything can quote or store it."""
    spec = header.known.spec
    named = {str(index): name for index, name in enumerate(header.names) if name}
    is_odd = cells.select(_may_not_be_data(header, spec)).to_series()
    asides = pl.DataFrame(
        schema={"part": pl.UInt32, "source_row": pl.UInt32, "role": pl.String, "words": pl.String}
    )
    if is_odd.any():
        roles = _roles(cells.with_row_index("at"), is_odd, header)
        role = pl.repeat(None, cells.height, dtype=pl.String, eager=True).scatter(roles["at"], roles["role"])
        is_sum = (pl.col("role") == "total") & (pl.col("filled") > 1)
        asides = roles.filter(~is_sum, pl.col("role") != "blank").select(asides.columns)
        cells = cells.with_columns(is_total=role.eq_missing("total")).filter(
            role.is_null() | (role == "total")
        )
    else:
        cells = cells.with_columns(is_total=False)
    unmapped: dict[int, list[int]] = {}
    if at := header.unmapped:
        filled = cells.group_by("part", maintain_order=True).agg(pl.col(list(map(str, at))).count() > 0)
        unmapped = {part: list(compress(at, found)) for part, *found in filled.rows() if any(found)}
    others = {}
    if header.remarks and not spec.member_level:
        others["remark"] = pl.concat_str(list(map(str, header.remarks)), separator="; ", ignore_nulls=True)
    columns = [pl.col(position).alias(name) for position, name in named.items()]
    rows = cells.select("part", "source_row", "is_total", *columns, *map(str, header.matrix), **others)
    return Tidied(rows, asides, unmapped)


def _declared(header: Header) -> dict[str, Column]:
    return {str(index): header.known.spec.columns[name] for index, name in enumerate(header.names) if name}


def _required(header: Header) -> dict[str, Column]:
    return {at: column for at, column in _declared(header).items() if not column.optional}


def _may_not_be_data(header: Header, spec: Spec) -> pl.Expr:
    """A cheap test, so that the others need be made of few rows."""
    required = _required(header)
    integers = [at for at, column in required.items() if column.dtype.is_integer()]
    dates = [at for at, column in required.items() if column.unit == "date"]
    tests = [pl.col(at).cast(pl.Float64, strict=False).is_null() for at in integers]
    tests += [~pl.col(at).is_between(pl.lit("0"), pl.lit(":")) for at in dates]
    if not tests:
        return pl.col("part").is_not_null()
    if not spec.member_level:
        tests += [pl.col(str(index)).str.contains("(?i)total|sum") for index in range(len(header.cells))]
    return pl.any_horizontal(
        *tests,
        *(pl.col(position).is_null() for position in _required(header)),
        *(pl.col(str(index)).is_not_null() for index in header.unnamed),
    ).fill_null(False)


def _roles(cells: pl.DataFrame, is_odd: pl.Series, header: Header) -> pl.DataFrame:
    """The rows that are not data, each with its `role`."""
    positions = [str(index) for index in range(len(header.cells))]
    row, first = pl.col("source_row"), pl.coalesce(positions)
    sound = cells.filter(~is_odd).group_by("part").agg(last_sound=row.max())
    odd = cells.filter(is_odd).join(sound, on="part", how="left", maintain_order="left")
    odd = odd.with_columns(
        filled=pl.sum_horizontal(pl.col(positions).is_not_null()),
        words=pl.concat_str(positions, separator=" ", ignore_nulls=True),
    )
    odd = odd.with_columns(role=_by_cells(odd, header))
    role, filled = pl.col("role"), pl.col("filled")
    is_total, is_summary = _labeled(header, header.known.spec, first)
    has_several = sum(map(bool, header.names)) + len(header.matrix) > 1
    lone = ((filled == 1) | role.eq_missing("note")) & has_several
    prose = lone & pl.col("words").str.contains(
        r"\pL{2}.*\s\S|^#\s|^\W*\$\W*000|^\((\d+ )?\pL+\)$|(?i)^(thousands|millions)$"
    )
    odd = odd.with_columns(
        prose=prose.fill_null(False),
        role=pl.when(filled == 0)
        .then(pl.lit("blank"))
        .when(role.is_not_null())
        .then(role)
        .when(is_total & ~(prose & ~first.str.contains(_TOTAL) & first.str.contains(r"(\S+\s){3}")))
        .then(pl.lit("total"))
        .when(is_summary & (filled > 1))
        .then(pl.lit("summary")),
    )
    stray = pl.any_horizontal(pl.lit(False), *(pl.col(str(index)).is_not_null() for index in header.unnamed))
    required = _required(header)
    typed = [at for at, column in required.items() if column.unit != "text"]
    heading = lone & first.str.contains(r"\pL{2}") & bool(len(required) > 1 or typed)
    second = pl.when(role == "second").then(row).min().over("part")
    return odd.with_columns(
        role=pl.when(row > second)
        .then(pl.lit("blank"))
        .when(_is_footnote() & role.ne_missing("total"))
        .then(pl.lit("footnote"))
        .when(stray & role.ne_missing("second"))
        .then(pl.lit("stray"))
        .when(role.is_not_null() & (role != "note"))
        .then(role)
        .when(heading & first.str.contains(_PAGE))
        .then(pl.lit("page"))
        .when(heading)
        .then(pl.lit("heading"))
    ).drop_nulls("role")


def _by_cells(odd: pl.DataFrame, header: Header) -> pl.Series:
    """`header` for the file's own again, `second` for another, and `note` for a footnote in several cells."""
    positions = [str(index) for index in range(len(header.cells))]
    figures = pl.sum_horizontal(pl.col(positions).str.contains(r"^\W*\d[\d\W]*$").fill_null(False))
    wordy = odd.with_row_index("nth").filter(pl.col("filled") > 1, (figures < 2) | bool(header.matrix))
    roles: list[str | None] = [None] * odd.height
    own = [(name, units.stated(cell)) for name, cell in zip(header.names, header.cells, strict=True) if name]
    kinds: dict[Cells, str | None] = {}
    for nth, *cells in wordy.select("nth", *positions).iter_rows():
        if (key := tuple(cells)) not in kinds and len(kinds) < 10 * _MOST_ERRORS:
            again = [
                (name if cell == (head or None) else header.known.name_of(cell), units.stated(cell or ""))
                for name, cell, head in zip(header.names, cells, header.cells, strict=True)
                if name
            ]
            same_matrix = all(cells[index] == header.cells[index] for index in header.matrix)
            if again == own and same_matrix:
                kinds[key] = "header"
            elif again == own or header.known.is_header(cells):
                kinds[key] = "second"
            else:
                kinds[key] = "note" if _is_note(cells) else None
        roles[nth] = kinds.get(key)
    if len(own) == 1 and not header.matrix:
        at = header.names.index(own[0][0])
        roles = [
            "header" if cell == header.cells[at] else role
            for cell, role in zip(odd[str(at)], roles, strict=True)
        ]
    return pl.Series(roles, dtype=pl.String)


def _labeled(header: Header, spec: Spec, first: pl.Expr) -> tuple[pl.Expr, pl.Expr]:
    """Whether a row is labeled as a total, and whether as some other summary.

    A label such as "Police Total" or "Central High" may be a name, unless the row could not be data anyway.
    """
    declared = _declared(header)
    labels = [first, *(pl.col(position) for position, column in declared.items() if column.key)]
    figures = [pl.col(at) for at, column in declared.items() if column.unit in ("date", "year")]
    dates = [pl.col(position) for position, column in declared.items() if column.unit == "date"]
    either = f"{SOME_TOTAL}|{_TOTAL}|{_SUMMARY}"
    undated = pl.all_horizontal(pl.lit(True), *(date.str.contains(either).fill_null(True) for date in dates))
    lacking = pl.sum_horizontal(pl.lit(0), *(pl.col(position).is_null() for position in _required(header)))
    cannot_be_data = pl.any_horizontal(
        lacking >= (2 if spec.member_level else 1), *(figure.str.contains(either) for figure in figures)
    )

    def matches(pattern: str, cells: list[pl.Expr]) -> pl.Expr:
        return undated & pl.any_horizontal(cell.str.contains(pattern) for cell in cells).fill_null(False)

    if spec.member_level:
        # A member's row that lacks cells still has a sex, and is rejected for what it lacks.
        sexes = [pl.col(position) for position, column in declared.items() if column.name == "sex"]
        cannot_be_data &= pl.all_horizontal(
            pl.lit(True), *(sex.str.contains(either).fill_null(True) for sex in sexes)
        )
        anywhere = [pl.col(str(index)) for index in range(len(header.cells)) if index not in header.remarks]
    else:
        anywhere = [*labels, *figures]
    cannot_be_data = cannot_be_data.fill_null(False)
    is_summary = cannot_be_data & matches(_SUMMARY, anywhere)
    return matches(_TOTAL, labels) | (
        cannot_be_data & matches(SOME_TOTAL, anywhere) & ~is_summary
    ), is_summary


def _is_footnote() -> pl.Expr:
    """Words alone in a row below all the data, which are marked as a note or set off by a blank row."""
    row, role, words, prose = map(pl.col, ("source_row", "role", "words", "prose"))
    is_filled = role.ne_missing("blank")
    prose = prose & role.ne_missing("total")
    last_odd = pl.when(is_filled & ~prose).then(row).max().over("part")
    last_data = pl.max_horizontal(last_odd, "last_sound").fill_null(0)
    before = pl.max_horizontal(pl.when(is_filled).then(row).forward_fill().shift().over("part"), last_data)
    after_total = role.is_in(["total", "summary"]).shift().over("part").fill_null(False)
    set_off = ((row - before > 1) & (before > 0)) | after_total
    begun = prose & (row > last_data) & (set_off | words.str.contains(_FOOTNOTE) | role.eq_missing("note"))
    return prose & (row >= pl.when(begun).then(row).min().over("part")).fill_null(False)
