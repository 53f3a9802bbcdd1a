"""How large a packed file would become, found before the memory is set aside for it."""

import io
import re
import zipfile
from collections import Counter
from typing import Any

from schemas.sources.formats.sources import UNPACKED, Source

MOST_ENTRIES = 20_000
MOST_MARKUP = 20_000_000
"""The bytes of a workbook's styles, comments or list of sheets, which are parsed whole."""

_MARKUP = re.compile(r"xl/(workbook|styles|comments[^/]*|comments/.*|drawings/[^/]*)\.xml|.*\.rels")
_SHARED_CELL = re.compile(rb"""t=["']s["'][^>]*>\s*<(?:\w+:)?v>(\d{1,9})<""")
_LONG_WORDS = re.compile(rb"[ -~]{400,}|(?:[ -~]\0){400,}")


def opened(source: Source, content: bytes) -> zipfile.ZipFile:
    """A zip or an xlsx file whose list of contents is within the limits."""
    source.within(content.count(b"PK\x01\x02"), MOST_ENTRIES, "files in it")
    archive = zipfile.ZipFile(io.BytesIO(content))
    entries = archive.infolist()
    source.within(sum(entry.file_size for entry in entries), source.limits.unpacked, UNPACKED)
    markup = sum(entry.file_size for entry in entries if _MARKUP.fullmatch(entry.filename))
    source.within(markup, MOST_MARKUP, "bytes of styles and comments")
    # The other methods cannot be stopped at the size that an entry declares.
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise source.rejection("file-formats/unknown-compression")
    return archive


def read(archive: zipfile.ZipFile, entry: zipfile.ZipInfo | str) -> bytes:
    """An entry that holds more than it declares fails its checksum there."""
    with archive.open(entry) as file:
        return b"".join(iter(lambda: file.read(1 << 24), b""))


class SharedText:
    """A workbook keeps each text once, and every cell that has it becomes a copy."""

    def __init__(self, source: Source, package: zipfile.ZipFile) -> None:
        self._source = source
        names = [name for name in package.namelist() if name.lower().endswith("sharedstrings.xml")]
        xml = b"".join(read(package, name) for name in names)
        source.within(xml.count(b"si>") // 2, source.limits.cells // 5, "different texts")
        starts = [found.start() for found in re.finditer(rb"<(?:\w+:)?si[ >/]", xml)]
        self._sizes = [end - start for start, end in zip(starts, [*starts[1:], len(xml)], strict=False)]
        self._copied: dict[str, int] = {}

    def reject_oversized(self, sheet: str, xml: bytes) -> None:
        longest = max(self._sizes, default=0)
        # No such cell takes fewer bytes than this, so most sheets need not be searched.
        if longest * (len(xml) // 20) > self._source.limits.unpacked:
            counts = Counter(found[1] for found in _SHARED_CELL.finditer(xml))
            known = ((int(index), count) for index, count in counts.items() if int(index) < len(self._sizes))
            self._copied[sheet] = sum(self._sizes[index] * count for index, count in known)
            self._source.within(sum(self._copied.values()), self._source.limits.unpacked, UNPACKED)


def reject_oversized_xls(source: Source, content: bytes) -> None:
    """The same for an xls file, which is read whole as it opens: its longest text, in every cell of text."""
    longest = max((found.end() - found.start() for found in _LONG_WORDS.finditer(content)), default=0)
    source.within(longest * content.count(b"\xfd\x00\x0a\x00"), source.limits.unpacked, UNPACKED)


def reject_oversized_parquet(source: Source, content: bytes) -> list[str]:
    """A column of text may be stored as a few values, each used many times. Gives the nested columns."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    about = pq.read_metadata(io.BytesIO(content))
    source.within_shape(about.num_rows, about.num_columns)
    groups = [about.row_group(group) for group in range(about.num_row_groups)]
    source.within_shape(sum(group.num_rows for group in groups), about.num_columns)
    size = sum(group.total_byte_size for group in groups)
    source.within(size, source.limits.unpacked, UNPACKED)
    nested = [field.name for field in about.schema.to_arrow_schema() if pa.types.is_nested(field.type)]
    size = 0
    for index, column in enumerate(about.schema):
        if column.max_repetition_level or column.path.partition(".")[0] in nested:
            continue
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            size += column.length * about.num_rows
        elif column.physical_type == "BYTE_ARRAY":
            # Each value of this encoding may repeat the one before, so only a few are unpacked at a time.
            delta = any("DELTA" in name for group in groups for name in group.column(index).encodings)
            file = pq.ParquetFile(
                io.BytesIO(content), metadata=about, read_dictionary=[] if delta else [index]
            )
            for batch in file.iter_batches(
                256 if delta else 65_536, columns=[column.name], use_threads=False
            ):
                size += sum(map(_bytes_of, batch.columns))
                source.within(size, source.limits.unpacked, UNPACKED)
        source.within(size, source.limits.unpacked, UNPACKED)
    return nested


def _bytes_of(values: Any) -> int:
    import pyarrow as pa
    import pyarrow.compute as pc

    if not pa.types.is_dictionary(values.type):
        return int(values.nbytes)
    return int(pc.sum(pc.binary_length(values.dictionary).take(values.indices)).as_py() or 0)
