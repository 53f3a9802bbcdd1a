"""One workbook in `inputs/` with a sheet for each input, and for each year's census."""

import re
from functools import lru_cache
from pathlib import Path

from schemas.errors import collecting
from schemas.sources.formats import database
from schemas.sources.formats.sources import Source, kind_of
from schemas.sources.formats.workbooks import Workbook

_SUFFIXES = (".xlsx", ".xlsm", ".xls")
_CENSUS = re.compile(r"census[\W_]*([12]\d{3})(?!\d).*", re.IGNORECASE)


def sheets_of(path: Path) -> tuple[str, ...]:
    """The names of its sheets. It has none if it is not a workbook, or cannot be opened."""
    if path.suffix.lower() not in _SUFFIXES or not path.is_file():
        return ()
    found = path.stat()
    return _names(path, (found.st_size, found.st_mtime_ns, found.st_ctime_ns))


@lru_cache(maxsize=16)
def _names(path: Path, stamp: tuple[int, int, int]) -> tuple[str, ...]:
    with collecting([]):
        content = (source := Source(path, path.name)).content()
        return tuple(Workbook(source, content).names) if kind_of(content) != "text" else ()
    return ()


def census_year(sheet: str) -> int | None:
    """That of a sheet named like `census 2025`, or `census 2025 retirees`."""
    return int(found[1]) if (found := _CENSUS.fullmatch(sheet.strip())) else None


def own_bytes(source: Source) -> bytes:
    """What an extract's digest is of: the file or, in a workbook that other inputs share, its own sheet."""
    content = source.content()
    if source.fetch:
        return database.in_order(content)
    if not source.others or not isinstance(name := source.format.sheet, str):
        return content
    book = Workbook(source, content)
    cells = book.cells(name)
    return f"{cells.write_csv() if cells.width else ''}{book.appearance(name)}".encode()
