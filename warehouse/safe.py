"""Users' text stays text in the files that are written: never a formula, a link or a path."""

import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from warehouse.disk import drafted

if TYPE_CHECKING:  # `sql` imports this module, and must start quickly.
    import polars as pl

_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)", re.IGNORECASE)
_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def file_name(text: str) -> str:
    """A file's stem for an id. An id that had to be altered gains a digest, so that no two share a name."""
    stem = re.sub(r"[^A-Za-z0-9_-]+", "_", text).strip("_-")[:60]
    if stem and stem == text and not _DEVICE.fullmatch(stem):
        return stem
    return f"{stem or 'id'}~{_digest(text)}"


def is_reserved(name: str) -> bool:
    """Whether Windows takes the name for a device's, whatever its extension, or would drop its last dot."""
    return name.endswith(".") or bool(_DEVICE.fullmatch(name.partition(".")[0]))


def file_names(texts: list[str]) -> dict[str, str]:
    """A stem for each id, distinct even where the file system ignores case."""
    names: dict[str, str] = {}
    taken = set()
    for text in sorted(set(texts)):
        stem = file_name(text)
        names[text] = f"{stem}~{_digest(text)}" if stem.lower() in taken else stem
        taken.add(stem.lower())
    return names


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]


def csv_cell(text: str) -> str:
    """Text for a CSV file. What a spreadsheet would run as a formula gains a leading apostrophe."""
    return f"'{text}" if re.match(_FORMULA, text) else text


def csv_cells(frame: "pl.DataFrame") -> "pl.DataFrame":
    """The frame with `csv_cell` applied to its text columns and its headers. Numbers are left alone."""
    import polars as pl

    return frame.with_columns(
        pl.col(pl.String).str.replace(_FORMULA, "'${1}"),
        pl.col(pl.Decimal).cast(pl.String),  # A display setting of polars would drop the zeros of cents.
    ).rename(csv_cell)


@contextmanager
def workbook(path: Path, private: bool = False) -> Iterator[Any]:
    """An XlsxWriter workbook in whose sheets `write` keeps every string as text.

    The file appears whole or not at all. A private one is readable by its owner alone. Write a formula
    that is meant as one with `write_formula`.
    """
    import xlsxwriter

    class Sheet(xlsxwriter.worksheet.Worksheet):  # type: ignore[misc]
        def __init__(self) -> None:
            super().__init__()
            # The library's own option still takes "{=...}" for an array formula.
            self.add_write_handler(str, lambda sheet, *cell: sheet.write_string(*cell))

    options = {"in_memory": True, "nan_inf_to_errors": True, "default_date_format": "yyyy-mm-dd"}
    with drafted(path, private) as file:
        book = xlsxwriter.Workbook(file, options)
        book.worksheet_class = Sheet
        yield book
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # The system's own error, such as a full disk.
