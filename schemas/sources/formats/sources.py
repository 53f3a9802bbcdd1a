"""A user's file: its bytes, its kind, and the limits on its size."""

import stat
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from schemas.errors import Refusal
from schemas.findings import Finding
from schemas.passing import is_transient
from schemas.policy.grids import PrintedGrid
from schemas.policy.intake import FileFormat
from schemas.sources.units import UnitHint
from schemas.table import Spec

MOST_ROWS = 5_000_000

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".psv", ".xlsx", ".xlsm", ".xls", ".parquet")
UNPACKED = "bytes when unpacked"

Kind = Literal["text", "xlsx", "xls", "parquet"]
_SIGNATURES: dict[bytes, Kind] = {b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls", b"PAR1": "parquet"}


@dataclass(frozen=True)
class Limits:
    """The most that one file may hold. `unpacked` is in bytes too."""

    bytes: int = 500_000_000
    unpacked: int = 1_000_000_000
    rows: int = MOST_ROWS
    columns: int = 2_000
    cells: int = 100_000_000


@dataclass(frozen=True)
class Source:
    """`place` names the file in messages. `section` is where plan.toml can hold its settings, if anywhere."""

    path: Path
    place: str
    format: FileFormat = field(default_factory=FileFormat)
    section: str | None = None
    held: bytes | Refusal | None = field(default=None, repr=False, compare=False)
    others: tuple[str, ...] = ()
    """The sheets of its workbook that are read for other inputs."""
    lacking: tuple[Spec, ...] = ()
    """The inputs that the plan has no file for, and that a sheet of this one may be."""
    limits: Limits = Limits()
    fetch: Callable[["Source"], bytes] | None = field(default=None, repr=False, compare=False)
    """For rows that are in a database, and not at `path`."""
    hints: tuple[UnitHint, ...] = ()
    """What a README beside it states of its units."""
    year_end: str | None = None
    """The plan's, as MM-DD. A year may be given as its valuation date."""
    name: str = ""
    """For an extract, what the patterns of `files` are matched against: `2025/a.csv`, or `2025/SHEET`."""
    workbook: str = ""
    """For one sheet of several, the place of its file."""
    grids: Mapping[str, PrintedGrid] = field(default_factory=dict, compare=False)
    """The printed grids that are read from it, by name. A file that has any is no extract."""

    @property
    def file(self) -> str:
        return self.workbook or self.place

    def on_sheet(self, sheet: str) -> "Source":
        return replace(self, place=f"{self.place}, sheet {sheet}", workbook=self.place)

    def read_once(self) -> "Source":
        """The file as it is now. Every later reading gives the same bytes, or the same error."""
        try:
            return replace(self, held=self.content())
        except Refusal as refusal:
            return replace(self, held=refusal)

    def finding(self, code: str, /, **parameters: Any) -> Finding:
        """About this file. Its template may name the `section` of plan.toml that holds the settings."""
        section = self.section or "inputs.NAME"
        return Finding.of(code, self.place, in_file=self.file, section=section, **parameters)

    def rejection(self, code: str, /, **parameters: Any) -> Refusal:
        return Refusal(self.finding(code, **parameters))

    def content(self) -> bytes:
        if isinstance(self.held, Refusal):
            raise self.held
        if self.held is not None:
            return self.held
        if self.fetch:
            return self.fetch(self)
        try:
            found = self.path.stat()
            if not stat.S_ISREG(found.st_mode):
                raise self.rejection("file-formats/not-a-file")
            self.within(found.st_size, self.limits.bytes, "bytes")
            return self.path.read_bytes()
        except OSError as error:
            code = "file-formats/unavailable" if is_transient(error) else "file-formats/unreadable"
            raise self.rejection(code, reason=error.strerror) from None

    def within(self, found: int, limit: int, what: str) -> None:
        if found > limit:
            code = "file-formats/too-large-unpacked" if what == UNPACKED else "file-formats/too-large"
            raise self.rejection(code, found=found, limit=limit, what=what, is_query=bool(self.fetch))

    def within_shape(self, rows: int, columns: int) -> None:
        self.within(rows, self.limits.rows, "rows")
        self.within(columns, self.limits.columns, "columns")
        self.within(rows * columns, self.limits.cells, "cells")


def kind_of(content: bytes) -> Kind:
    """By the first bytes, since payroll systems often call a text file `.xls`."""
    return _SIGNATURES.get(content[:4], "text")
