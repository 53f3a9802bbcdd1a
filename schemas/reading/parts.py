"""From files to one frame of text: a row for each of theirs, and only the columns that the table declares."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import polars as pl

from schemas.errors import Fault, collecting, refuse
from schemas.names import folded
from schemas.reading import delimited
from schemas.reading.headers import MOST_TITLE_ROWS, WIDE, Cells, Header, Vocabulary
from schemas.reading.rows import tidy, trimmed, uneven_rows
from schemas.reading.sources import Source, kind_of
from schemas.reading.workbooks import Workbook, parquet_cells
from schemas.table import Spec

_SCALE = re.compile(
    r"(?:\bin|\$|usd|\()\s*(thousands|millions|billions)\b|\$ ?(000)|\b(000)'?s\b", re.IGNORECASE
)
_PLACE = {"part": pl.UInt32, "source_row": pl.UInt32, "is_total": pl.Boolean, "is_footnote": pl.Boolean}
_FIGURE = re.compile(r"[-+($\s]*\d[\d.,/%)\s-]*")


@dataclass(frozen=True)
class Part:
    """One table in a file. `separator` is None where cells have types, as in a workbook."""

    source: Source
    header: Header
    header_row: int
    separator: str | None
    body: bytes | pl.DataFrame

    def without_body(self) -> "Part":
        return replace(self, body=b"")


def parts_of(source: Source, words: Vocabulary, faults: list[Fault]) -> list[Part]:
    content = source.content()
    if kind_of(content) == "text":
        return list(_text_part(source, delimited.as_utf8(source, content), words, faults))
    if kind_of(content) == "parquet":
        sheets = [(source, parquet_cells(source, content))]
    else:
        sheets = _sheets(source, Workbook(source, content), words)
    parts = []
    for own, cells in sheets:
        top = words.find(cells.iter_rows(buffer_size=MOST_TITLE_ROWS))[1]
        if header := _header(own, top, words, faults):
            body = cells.with_row_index("source_row", 1).slice(len(top))
            parts.append(Part(own, header, len(top), None, body))
    return parts


def _text_part(source: Source, text: bytes, words: Vocabulary, faults: list[Fault]) -> Iterator[Part]:
    first_line, _, rest = text.partition(b"\n")
    if first_line in words.first_lines:
        (header, separator), row = words.first_lines[first_line], 1
    else:
        if not text.strip():
            raise source.refusal("the file is empty", "Fill it in, or remove it.")
        text, separators = delimited.separators(text)
        separator, top = _top_rows(source, text, separators, words)
        if not (found := _header(source, top, words, faults)):
            return
        header, row = found, len(top)
        lines = row + sum(cell.count("\n") for cells in top for cell in cells if cell)
        rest = b"".join(text.split(b"\n", lines)[lines:])
        if lines == 1 and words.is_certain(top[0]):
            words.first_lines[first_line] = header, separator
    body = rest.rstrip(b"\n")
    body += b"\n" if body else b""
    source.within_shape(body.count(b"\n"), len(header.cells))
    if delimited.is_regular(body, separator, len(header.cells)):
        yield Part(source, header, row, separator, body)
    else:
        cells = uneven_rows(source, rest, separator, header, row + 1, words.spec, faults)
        yield Part(source, header, row, separator, cells)


def _top_rows(
    source: Source, text: bytes, separators: Sequence[str], words: Vocabulary
) -> tuple[str, list[Cells]]:
    """The separator under which a row names the most columns, and the rows down to that one."""
    best, separator = (0, 0), separators[0]
    top: list[Cells] = []
    refused: list[Fault] = []
    start = text[:65536]
    for candidate in [one for one in separators if one.encode() in start] or separators[:1]:
        with collecting(refused):
            score, rows = words.find(delimited.rows_of(source, text, candidate))
            if score and (score, len(rows[-1])) > best:
                best, separator, top = (score, len(rows[-1])), candidate, rows
                if words.is_certain(top[-1]):
                    break
    if not top:
        refuse(refused)
    return separator, top


def _sheets(source: Source, book: Workbook, words: Vocabulary) -> list[tuple[Source, pl.DataFrame]]:
    """The sheets that the settings name, or else the one that has the table's columns."""
    asked = [source.format.sheet] if isinstance(source.format.sheet, str) else source.format.sheet or []
    chosen = {name: book.cells(name) for name in book.names if folded(name) in map(folded, asked)}
    if len(chosen) < len(asked):
        cause = f"the setting sheet names {', '.join(asked)}, but the sheets are {', '.join(book.names)}"
        raise source.refusal(cause, "Correct one or the other.")
    if not asked:
        sheets = {name: book.cells(name) for name in book.names}
        found = {name: words.find(cells.iter_rows()) for name, cells in sheets.items()}
        best = max(found, key=lambda name: found[name][0])
        # A sheet with most of the columns holds data too, and is not to be passed over.
        chosen = {
            name: sheets[name]
            for name, (score, top) in found.items()
            if name == best
            or (
                (score > 1 and (words.has_required(top[-1]) or score > found[best][0] * 0.6))
                and sheets[name].height > len(top)
            )
        }
        if len(chosen) > 1:
            setting = f'sheet = "{best}" (or a list, to read several)'
            cause = f"the sheets {', '.join(chosen)} all have this input's columns"
            raise source.refusal(cause, source.or_set("Keep one", setting))
    if len(book.names) == 1:
        return [(source, cells) for cells in chosen.values()]
    return [(replace(source, place=f"{source.place}, sheet {name}"), own) for name, own in chosen.items()]


def _header(source: Source, top: Sequence[Cells], words: Vocabulary, faults: list[Fault]) -> Header | None:
    """The last of the rows as a header, if those above it are only titles."""
    # One word in common, such as a member's status or surname, does not make a row of an extract its header.
    if not top or (words.spec.member_level and words.score(top[-1]) < 2):
        faults.append(words.no_header(source))
        return None
    has_dollars = len(top) > 1 and any(own.unit == "dollars" for own in words.spec.columns.values())
    for row, cells in enumerate(islice(top, len(top) - 1), 1):
        filled = [cell for cell in cells if cell and cell.strip()]
        figures = sum(bool(_FIGURE.fullmatch(cell)) for cell in filled)
        width = sum(map(bool, top[-1]))
        if figures > 1 and len(filled) > width / 2:
            cause = f"this looks like data, but it is above the header in row {len(top)}"
            faults.append(Fault(source.place, cause, "Move it below the header, or remove it.", row))
        elif has_dollars and not source.format.dollars and (said := _SCALE.search(" ".join(filled))):
            scale = (said[1] or "thousands").lower()
            remedy = source.or_set("Give whole dollars and take those words out", f'dollars = "{scale}"')
            faults.append(Fault(source.place, f"the title says that amounts are in {scale}", remedy, row))
    return words.match(source, len(top), top[-1], faults)


def joined(parts: Sequence[Part], spec: Spec, faults: list[Fault]) -> pl.DataFrame:
    """Every part's rows, with `part` and `source_row`. Parts with one header are parsed at once."""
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
        kept, stray = tidy(cells, header, spec)
        cause = "the row has a value under no header, so its cells may have shifted"
        remedy = "Line the row up with the header, or name that column."
        faults += [Fault(parts[part].source.place, cause, remedy, row) for part, row in stray]
        frames.append(_long(kept, header, spec) if header.matrix else kept)
    return _in_order(pl.concat(frames, how="diagonal")).rechunk()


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


def _long(rows: pl.DataFrame, header: Header, spec: Spec) -> pl.DataFrame:
    """A row for each filled cell of a matrix. A row with none keeps one, to be refused as blank."""
    down, across, cell = WIDE[spec.name]
    labels = {folded(label): label for label in rows[down].drop_nulls()}
    heads = {str(index): header.cells[index] for index in header.matrix}
    classes = {
        at: head if head in rows[down] else labels.get(folded(head), head) for at, head in heads.items()
    }
    long = rows.unpivot(
        list(classes),
        index=[name for name in rows.columns if name not in classes],
        variable_name=across,
        value_name=cell,
    )
    place = ("part", "source_row")
    only = pl.col(cell).is_null().all().over(place) & pl.struct(place).is_first_distinct()
    return (
        long.filter(pl.col(cell).is_not_null() | only)
        .with_columns(pl.col(across).replace_strict(classes, return_dtype=pl.String))
        .sort(place, maintain_order=True)
    )
