"""From many parts to one frame of text: a row for each of theirs, and only the declared columns."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from schemas.errors import Fault
from schemas.inputs.admission import PartKind
from schemas.names import folded
from schemas.sources import statements, units
from schemas.sources.headers import SET_AREA, WIDE, Header, Vocabulary
from schemas.sources.parts import Part
from schemas.sources.read_log import Account
from schemas.sources.rows import SECOND_TABLE, counted_faults, tidy, trimmed

_PLACE = {"part": pl.UInt32, "source_row": pl.UInt32, "is_total": pl.Boolean}
_LEFT_OUT = {
    "header": "the header again",
    "page": "a page's heading or number",
    "footnote": "words below the last row were left out as a footnote",
    "summary": "a row of counts, averages or other summaries was left out",
}
_COUNTS = (
    r"(?i)^\W*(\d+) (?:rows?|records?)\b",
    r"(?i)^\W*(?:(?:total|number of) (?:rows|records|members)|(?:row|record|member) count)\W*(\d+)\W*$",
)
_PAGE = r"(?i)\bpage (\d+) of (\d+)"
_CELLS_IN_ONE = re.compile(r"(?:[^;|\t]*[;|\t]){3}|(?:\S+ {2,}){3}")


def joined(
    parts: list[Part], vocabularies: Mapping[int, Vocabulary], account: Account, faults: list[Fault]
) -> pl.DataFrame:
    """Every part's rows, with `part` and `source_row`. Parts with one header are parsed at once.

    What a part's footnotes say is added to it. `vocabularies` are by the id of a source's format.
    """
    groups: dict[tuple[Header, str | None], list[int]] = defaultdict(list)
    for index, part in enumerate(parts):
        groups[part.header, part.separator].append(index)
    frames = [pl.DataFrame(schema=_PLACE)]
    for (header, separator), members in groups.items():
        words = vocabularies[id(parts[members[0]].source.format)]
        cells = pl.concat(_bodies(parts, members, len(header.cells), separator), how="diagonal")
        if len(members) > 1:
            cells = _in_order(cells)
        if any(_may_be_padded(parts[index]) for index in members):
            cells = trimmed(cells)
        kept, asides, unheaded = tidy(cells, header, words)
        for index, roles, rows, texts in (
            asides.group_by("part", maintain_order=True).agg("role", "source_row", "words").rows()
        ):
            parts[index] = _set_aside(
                parts[index], list(zip(roles, rows, texts, strict=True)), account, faults
            )
        for index, column in unheaded:
            # A first column with no header is the rows' numbers, as pandas and R write them.
            what, place = "a column with no header was left out", parts[index].source.place
            account.add(place, "columns", "left_out", what, (), [column], "warning" if column else "detail")
        _check_counts(parts, kept, asides, account)
        frames.append(_long(kept, header, words.spec.name) if header.matrix else kept)
    return _in_order(pl.concat(frames, how="diagonal")).rechunk()


def _set_aside(part: Part, asides: list[tuple[str, int, str]], account: Account, faults: list[Fault]) -> Part:
    """Account for the rows that are not data, or refuse them."""
    source, said = part.source, list(part.said)
    left_out, found = defaultdict(list), []
    second = next((row for role, row, _ in asides if role == "second"), None)
    for role, row, text in asides:
        if role == "total":
            continue
        if role == "heading" and text in part.titles:
            role = "page"
        if role == "footnote" and _CELLS_IN_ONE.match(text) and len(re.findall(r"\d+", text)) > 2:
            cause = "this looks like a row of data, but it is all in one cell"
            found.append((row, cause, "Give it the same separator as the other rows."))
        elif role in _LEFT_OUT:
            left_out[role].append(row)
            said += statements.in_text(text, "a footnote", row) if role == "footnote" else ()
        elif role == "second":
            found.append((row, SECOND_TABLE, source.or_set("Give all the rows one header", SET_AREA)))
        elif role == "stray":
            cause = "the row has a value under no header, so its cells may have shifted"
            found.append(
                (row, cause, source.or_set("Line it up with the header, or name that column", SET_AREA))
            )
        elif second is None or row < second - 3:
            says = "".join(
                f", and say that figures are {units.spoken(unit)}" for unit in units.stated(text)[:1]
            )
            cause = f"these words stand alone among the rows{says}. They may head another table, or be a note"
            remedy = "Give what they say in a column, or move them below the last row and a blank one"
            found.append((row, cause, source.or_set(remedy, SET_AREA)))
    faults += counted_faults(source.place, found)
    for role, rows in left_out.items():
        if role in ("header", "page"):
            account.add(source.place, "title", "left_out", _LEFT_OUT[role], rows)
        else:
            kind: PartKind = "note" if role == "footnote" else "rows"
            account.add(source.place, kind, "left_out", _LEFT_OUT[role], rows, level="note")
    return replace(part, said=tuple(said))


def _check_counts(parts: Sequence[Part], kept: pl.DataFrame, asides: pl.DataFrame, account: Account) -> None:
    """An export that ends with its number of rows, or on an early page, shows whether it was cut short."""
    if asides.is_empty():
        return
    words = pl.col("words").str.replace_all(r"(\d),(\d{3})", "${1}${2}")
    count = pl.coalesce(words.str.extract(pattern) for pattern in _COUNTS).cast(pl.Int64, strict=False)
    page, pages = (words.str.extract(_PAGE, group).cast(pl.Int64, strict=False) for group in (1, 2))
    sizes = kept.filter(~pl.col("is_total")).group_by("part").agg(rows=pl.len(), last=pl.max("source_row"))
    below = asides.join(sizes, on="part").filter(pl.col("source_row") > pl.col("last"))
    what = "this line counts more rows or pages than the file has. See that the file is whole"
    for index, row in below.filter((count > pl.col("rows")) | (page < pages))["part", "source_row"].rows():
        account.add(parts[index].source.place, "note", "left_out", what, [row], level="warning")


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
    """A row for each filled cell of a matrix. A row with none keeps one, to be refused as blank."""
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
    if across == "firm":
        # A survey prints a dash where a firm makes no forecast.
        long = long.with_columns(pl.col(cell).replace(["n/a", "N/A", "NA", "-", "--", "–", "—"], None))
    return (
        long.filter(pl.col(cell).is_not_null() | only)
        .with_columns(pl.col(across).replace_strict(classes, return_dtype=pl.String))
        .sort(place, maintain_order=True)
    )
