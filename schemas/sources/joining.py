"""From many parts to one frame of text: a row for each of theirs, and only the declared columns."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from schemas.findings import Finding
from schemas.inputs.admission import PartKind
from schemas.names import folded
from schemas.sources import statements, units
from schemas.sources.headers import WIDE, Header, by_letter
from schemas.sources.parts import Part
from schemas.sources.read_log import ReadLog, in_columns
from schemas.sources.rows import counted_errors, tidy, trimmed

_PLACE = {"part": pl.UInt32, "source_row": pl.UInt32, "is_total": pl.Boolean}
_TITLES = {"header": "the header again", "page": "a page's heading or number"}
_LEFT_OUT: dict[str, tuple[PartKind, str]] = {
    "footnote": ("note", "reading/footnote"),
    "summary": ("rows", "reading/summary-row"),
}
_COUNTS = (
    r"(?i)^\W*(\d+) (?:rows?|records?)\b",
    r"(?i)^\W*(?:(?:total|number of) (?:rows|records|members)|(?:row|record|member) count)\W*(\d+)\W*$",
)
_PAGE = r"(?i)\bpage (\d+) of (\d+)"
_CELLS_IN_ONE = re.compile(r"(?:[^;|\t]*[;|\t]){3}|(?:\S+ {2,}){3}")


def joined(parts: list[Part], log: ReadLog, errors: list[Finding]) -> pl.DataFrame:
    """Every part's rows, with `part` and `source_row`. Parts with one header are parsed at once.

    What a part's footnotes state is added to it.
    """
    groups: dict[tuple[Header, str | None], list[int]] = defaultdict(list)
    for index, part in enumerate(parts):
        groups[part.header, part.separator].append(index)
    frames = [pl.DataFrame(schema=_PLACE)]
    for (header, separator), members in groups.items():
        cells = pl.concat(_bodies(parts, members, len(header.cells), separator), how="diagonal")
        if len(members) > 1:
            cells = _in_order(cells)
        if any(_may_be_padded(parts[index]) for index in members):
            cells = trimmed(cells)
        kept, asides, unmapped = tidy(cells, header)
        for index, roles, rows, texts in (
            asides.group_by("part", maintain_order=True).agg("role", "source_row", "words").rows()
        ):
            _set_aside(parts[index], list(zip(roles, rows, texts, strict=True)), log, errors)
        _log_unmapped({index: parts[index] for index in members}, header, unmapped, log)
        _check_counts(parts, kept, asides, log)
        frames.append(_long(kept, header, header.known.spec.name) if header.matrix else kept)
    return _in_order(pl.concat(frames, how="diagonal")).rechunk()


def _log_unmapped(
    parts: Mapping[int, Part], header: Header, unmapped: dict[int, list[int]], log: ReadLog
) -> None:
    """One warning for all the files that share the header. It gives letters: a header may be personal."""
    # A first column with no header is the rows' numbers, as pandas and R write them.
    numbers = {0} if any(header.cells) and not header.cells[0] else set()
    filled = {index: found for index, columns in unmapped.items() if (found := set(columns) - numbers)}
    if filled:
        columns, first = sorted(set().union(*filled.values())), parts[min(filled)].source
        names = [f'"{by_letter(at)}"' for at in columns]
        example = first.place if len(filled) > 1 else None
        warning = first.finding(
            "reading/unmapped-columns", columns=in_columns(columns), names=names, first=example
        )
        for index, own in filled.items():
            log.add(parts[index].source.place, "columns", "left_out", warning, columns=own)
    headed = {at for at in header.unmapped if header.cells[at]}
    for index, part in parts.items() if header.unmapped else ():
        if rest := (headed - filled.get(index, set())) | numbers.intersection(unmapped.get(index, ())):
            log.add(part.source.place, "columns", "left_out", "no values, or only row numbers", columns=rest)


def _set_aside(part: Part, asides: list[tuple[str, int, str]], log: ReadLog, errors: list[Finding]) -> None:
    """Log the rows that are not data, or reject them."""
    left_out = defaultdict(list)
    found: list[tuple[int, str, dict[str, Any]]] = []
    second = next((row for role, row, _ in asides if role == "second"), None)
    for role, row, text in asides:
        if role == "total":
            continue
        if role == "heading" and text in part.titles:
            role = "page"
        if role == "footnote" and _CELLS_IN_ONE.match(text) and len(re.findall(r"\d+", text)) > 2:
            found.append((row, "reading/row-in-one-cell", {}))
        elif role in _LEFT_OUT or role in _TITLES:
            left_out[role].append(row)
            part.hints += tuple(statements.in_note(text, "a footnote", row)) if role == "footnote" else ()
        elif role == "second":
            found.append((row, "reading/second-table", {}))
        elif role == "stray":
            found.append((row, "reading/value-under-no-header", {}))
        elif second is None or row < second - 3:
            stated = (units.spoken(one.unit) for one in statements.in_note(text, "") if not one.is_mention)
            found.append((row, "reading/words-among-rows", {"unit": next(stated, None)}))
    errors += counted_errors(part.source, found)
    for role, rows in left_out.items():
        if role in _TITLES:
            log.add(part.source.place, "title", "left_out", _TITLES[role], rows)
        else:
            log.add(part.source.place, _LEFT_OUT[role][0], "left_out", Finding.of(_LEFT_OUT[role][1]), rows)


def _check_counts(parts: Sequence[Part], kept: pl.DataFrame, asides: pl.DataFrame, log: ReadLog) -> None:
    """An export that ends with its number of rows, or on an early page, shows whether it was cut short."""
    if asides.is_empty():
        return
    words = pl.col("words").str.replace_all(r"(\d),(\d{3})", "${1}${2}")
    count = pl.coalesce(words.str.extract(pattern) for pattern in _COUNTS).cast(pl.Int64, strict=False)
    page, pages = (words.str.extract(_PAGE, group).cast(pl.Int64, strict=False) for group in (1, 2))
    sizes = kept.filter(~pl.col("is_total")).group_by("part").agg(rows=pl.len(), last=pl.max("source_row"))
    below = asides.join(sizes, on="part").filter(pl.col("source_row") > pl.col("last"))
    what = Finding.of("reading/fewer-rows-than-counted")
    for index, row in below.filter((count > pl.col("rows")) | (page < pages))["part", "source_row"].rows():
        log.add(parts[index].source.place, "note", "left_out", what, [row])


def _may_be_padded(part: Part) -> bool:
    if not isinstance(part.body, bytes) or not part.body.isascii():
        return True
    return b" " in part.body or b'"' in part.body or (part.separator != "\t" and b"\t" in part.body)


def _in_order(rows: pl.DataFrame) -> pl.DataFrame:
    return rows if rows["part"].is_sorted() else rows.sort("part", maintain_order=True)


def _bodies(
    parts: Sequence[Part], members: list[int], width: int, separator: str | None
) -> list[pl.DataFrame]:
    frames, texts = [], {}
    for index in members:
        if isinstance(body := parts[index].body, bytes):
            texts[index] = body
        else:
            frames.append(body.with_columns(part=pl.lit(index, pl.UInt32)))
    if texts and separator:
        names = separator.join(map(str, range(width))).encode() + b"\n"
        cells = pl.read_csv(b"".join([names, *texts.values()]), separator=separator, infer_schema=False)
        spans = pl.DataFrame(
            [(index, parts[index].header_row + 1, body.count(b"\n")) for index, body in texts.items()],
            dict.fromkeys(("part", "first", "rows"), pl.UInt32),
            orient="row",
        ).filter(pl.col("rows") > 0)
        rows = pl.int_ranges("first", pl.col("first") + pl.col("rows"), dtype=pl.UInt32)
        frames.append(cells.hstack(spans.select("part", source_row=rows).explode("source_row")))
    return frames


def _long(rows: pl.DataFrame, header: Header, table: str) -> pl.DataFrame:
    """A row for each filled cell of a matrix. A row with none keeps one, to be rejected as blank."""
    across, cell = header.wide
    down: list[str] = rows[WIDE[table][0]].drop_nulls().to_list() if table in WIDE else []
    labels = {folded(label): label for label in down}
    heads = {str(index): header.cells[index] for index in header.matrix}
    classes = {at: head if head in down else labels.get(folded(head), head) for at, head in heads.items()}
    long = rows.unpivot(
        list(classes),
        index=[name for name in rows.columns if name not in classes],
        variable_name=across,
        value_name=cell,
    )
    place = ("part", "source_row")
    only = pl.col(cell).is_null().all().over(place) & pl.struct(place).is_first_distinct()
    if table in WIDE:
        # Half a matrix may lack its diagonal, which leaves one class with no cell but that.
        is_own = pl.col(across).replace_strict(classes, return_dtype=pl.String) == pl.col(WIDE[table][0])
        is_empty = pl.col(cell).is_null().all().over(place) & pl.col(cell).is_not_null().any()
        long = long.with_columns(pl.when(is_empty & is_own).then(pl.lit("1")).otherwise(cell).alias(cell))
    if across == "firm":
        # A survey prints a dash where a firm makes no forecast.
        long = long.with_columns(pl.col(cell).replace(["n/a", "N/A", "NA", "-", "--", "–", "—"], None))
    return (
        long.filter(pl.col(cell).is_not_null() | only)
        .with_columns(pl.col(across).replace_strict(classes, return_dtype=pl.String))
        .sort(place, maintain_order=True)
    )
