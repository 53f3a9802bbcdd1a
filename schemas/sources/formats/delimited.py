"""Text files: their encoding, line endings, separator and cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import cache
from itertools import zip_longest

import polars as pl

from schemas.sources.formats.sources import Source

SEPARATORS = (",", ";", "\t", "|")

_LONGEST_LINE = 1_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\n', re.IGNORECASE)
_STRAY = re.compile("[\udc80-\udcff]")
_MARKUP = re.compile(rb"\s*(<(\?xml|!doctype|html|table)|%PDF|\{\\rtf)", re.IGNORECASE)


def as_utf8(source: Source, content: bytes) -> bytes:
    """The text in UTF-8, with no byte-order mark and with line feeds for line endings."""
    if source.format.encoding or not content.isascii() or b"\0" in content:
        content = _decoded(source, content).lstrip("\ufeff").encode()
    if b"\0" in content or _MARKUP.match(content):
        raise source.rejection("file-formats/not-a-table")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    source.within(content.count(b"\n"), source.limits.rows, "rows")
    if len(content) > _LONGEST_LINE:
        _reject_oversized(source, content)
    return content.rstrip(b"\x1a")


def _reject_oversized(source: Source, text: bytes) -> None:
    """Each cell of a line is an object in memory before the line's width is known."""
    for start in range(0, len(text) - _LONGEST_LINE, _LONGEST_LINE):
        if text.find(b"\n", start, start + _LONGEST_LINE) < 0:
            row = text.count(b"\n", 0, start) + 1
            raise source.rejection("file-formats/line-too-long", row=row, limit=_LONGEST_LINE)
    if len(text) > source.limits.cells:
        source.within(max(text.count(mark.encode()) for mark in SEPARATORS), source.limits.cells, "cells")


def _decoded(source: Source, content: bytes) -> str:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if not marked and max(even, odd) > min(len(content), 200) / 4:
        marked = "utf-16-be" if even > odd else "utf-16-le"
    stated = marked or source.format.encoding
    try:
        return content.decode(stated) if stated else _unmarked(content)
    except UnicodeError:
        tried = stated or "UTF-8, UTF-16 or Windows-1252"
        raise source.rejection("file-formats/wrong-encoding", encoding=tried) from None


def _unmarked(content: bytes) -> str:
    """UTF-8, or else Windows-1252. A file that is mostly UTF-8 may have had a few letters pasted in."""
    text = content.decode(errors="surrogateescape")
    if not _STRAY.search(text):
        return text
    sound = len(content.decode(errors="ignore"))
    if len(text) - sound > sound - len(content.translate(None, bytes(range(128, 256)))):
        return content.decode("cp1252")
    return _STRAY.sub(lambda found: found[0].encode(errors="surrogateescape").decode("cp1252"), text)


def separators(text: bytes) -> tuple[bytes, tuple[str, ...]]:
    """The text, with Excel's `sep=` line made blank, and the separators that it may have."""
    if declared := _DECLARED.match(text):
        return text[declared.end() - 1 :], (declared[1].decode(),)
    return text, SEPARATORS


def rows_of(source: Source, text: bytes, separator: str, first_row: int = 1) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text), "utf-8", newline="\n")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    try:
        yield from reader
    except csv.Error:
        row, limit = first_row + reader.line_num - 1, csv.field_size_limit()
        raise source.rejection("file-formats/unclosed-quote", row=row, limit=limit) from None


def as_frame(source: Source, rows: list[list[str]]) -> pl.DataFrame:
    """In columns "0", "1", ..., with null where a row stops short."""
    source.within_shape(len(rows), max(map(len, rows), default=0))
    return pl.DataFrame([pl.Series(str(at), cells, pl.String) for at, cells in enumerate(zip_longest(*rows))])


def is_regular(body: bytes, separator: str, width: int) -> bool:
    """Whether each line is one row of `width` cells. Such bodies can be joined, and parsed at once."""
    quoted, other_bytes = _patterns(separator)
    if b'"' in body:
        body = quoted.sub(b"", body)
    skeleton = body.translate(None, other_bytes)
    return width > 1 and skeleton == (separator.encode() * (width - 1) + b"\n") * skeleton.count(b"\n")


@cache
def _patterns(separator: str) -> tuple[re.Pattern[bytes], bytes]:
    edge = re.escape(separator).encode() + rb"\n"
    quoted = re.compile(rb'"(?<![^%b]")[^"\n]*+(?:""[^"\n]*+)*+"(?=[%b])' % (edge, edge))
    return quoted, bytes(set(range(256)) - set(f'{separator}\n"'.encode()))
