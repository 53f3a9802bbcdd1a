"""A user's file: its bytes, its kind, and the limits on its size."""

import stat
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from schemas.errors import Fault, Refusal
from schemas.policy.intake import FileFormat

MOST_BYTES = 500_000_000
MOST_UNPACKED = 1_000_000_000
MOST_ROWS = 5_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 100_000_000

SUFFIXES = (".csv", ".tsv", ".txt", ".tab", ".psv", ".xlsx", ".xlsm", ".xls", ".parquet")
SAVE_AS = "Save it as CSV, xlsx or Parquet."

Kind = Literal["text", "xlsx", "xls", "parquet"]
_MARKS: dict[bytes, Kind] = {b"PK\x03\x04": "xlsx", b"\xd0\xcf\x11\xe0": "xls", b"PAR1": "parquet"}


@dataclass(frozen=True)
class Source:
    """`place` names the file in messages. `section` is where plan.toml can hold its settings, if anywhere."""

    path: Path
    place: str
    format: FileFormat = field(default_factory=FileFormat)
    section: str | None = None

    def refusal(self, cause: str, remedy: str, row: int | None = None) -> Refusal:
        return Refusal(Fault(self.place, cause, remedy, row))

    def or_set(self, remedy: str, setting: str) -> str:
        """The remedy, then the setting that would do instead."""
        return f"{remedy}, or set {setting} under [{self.section}]." if self.section else f"{remedy}."

    def content(self) -> bytes:
        try:
            found = self.path.stat()
            if not stat.S_ISREG(found.st_mode):
                raise self.refusal("this is not an ordinary file", "Put the file itself there.")
            self.within(found.st_size, MOST_BYTES, "bytes")
            return self.path.read_bytes()
        except OSError as error:
            cause = f"the file cannot be read ({error.strerror})"
            raise self.refusal(cause, "Check its path and permissions, and close it elsewhere.") from None

    def within(self, found: int, limit: int, what: str) -> None:
        if found > limit:
            cause = f"the file has {found:,} {what}, and the limit is {limit:,}"
            raise self.refusal(cause, "Split it, or take out what is not needed.")

    def within_shape(self, rows: int, columns: int) -> None:
        self.within(rows, MOST_ROWS, "rows")
        self.within(columns, MOST_COLUMNS, "columns")
        self.within(rows * columns, MOST_CELLS, "cells")


def kind_of(content: bytes) -> Kind:
    """By the first bytes, since payroll systems often call a text file `.xls`."""
    return _MARKS.get(content[:4], "text")
