"""One table in a file: its header, its body, and what the file states about its units."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from schemas.policy.intake import FileFormat
from schemas.sources.formats.sources import Source
from schemas.sources.headers import Header
from schemas.sources.units import UnitHint

GRID_CELL = "grid_cell"
"""For a row that was made from a printed grid, the letter of its cell's column."""


@dataclass
class Part:
    """`settings` are all that it is read with: the user's own, which `source` has, and the proposed ones.

    `separator` is None where cells have types, as in a workbook. `hints` are the units stated apart from
    its header, and `named` has the columns that its name gives.
    """

    source: Source
    settings: FileFormat
    header: Header
    header_row: int
    separator: str | None
    body: bytes | pl.DataFrame
    named: Mapping[str, str] = field(default_factory=dict)
    hints: tuple[UnitHint, ...] = ()
    titles: tuple[str, ...] = ()
    from_1904: bool = False
    sheet: str = ""
    grid: str = ""
    """The name of the printed grid that its rows were made from, if they were."""
