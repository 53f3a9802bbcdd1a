"""Workbooks as the Society of Actuaries lays them out.

A mortality workbook has a sheet for each table, with `Age`, and a block of columns for each sex. An
improvement scale has a sheet for each sex, with a row for each age and a column for each year.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from schemas.errors import Fault, Refusal
from schemas.reading import read_cells

Row = tuple[str | None, ...]
_SCHEMA = {
    "sex": pl.String,
    "age": pl.Int64,
    "calendar_year": pl.Int64,
    "rate": pl.Float64,
    "source_row": pl.Int64,
}
Rate = tuple[str | None, int, int | None, float, int]


def read(path: Path, place: str, sheet: str | None, column: str | None) -> pl.DataFrame | None:
    """The rates; or None for a workbook that is a plain table, with a `rate` column."""
    sheets = {name: cells.rows() for name, cells in read_cells(path, place).items()}
    if sheet is not None:
        chosen = {name: rows for name, rows in sheets.items() if _folded(name) == _folded(sheet)}
        if not chosen:
            raise Refusal(Fault(place, f"there is no sheet {sheet}", f"Its sheets are {', '.join(sheets)}."))
        sheets = chosen
    scales = {name: rows for name, rows in sheets.items() if _years_row(rows) is not None}
    if column is None and scales:
        sexes = {name: None if sheet else _sex(name) for name in scales}
        if len(scales) > 1 and sorted(map(str, sexes.values())) != ["F", "M"]:
            raise Refusal(
                Fault(place, "several sheets hold a scale", f"Name one as `sheet`: {', '.join(scales)}.")
            )
        found = [
            rate for name, rows in scales.items() for rate in _scale(rows, sexes[name], f"{place}, {name}")
        ]
    elif column is None and any(_has(rows, "rate") or _has(rows, "qx") for rows in sheets.values()):
        return None
    elif len(sheets) > 1:
        raise Refusal(
            Fault(place, "the workbook has several sheets", f"Name one as `sheet`: {', '.join(sheets)}.")
        )
    else:
        ((name, rows),) = sheets.items()
        found = list(_by_age(rows, column, f"{place}, {name}"))
    return pl.DataFrame(found, _SCHEMA, orient="row")


def _by_age(rows: list[Row], column: str | None, place: str) -> Iterator[Rate]:
    top = next((index for index, row in enumerate(rows) if _has([row], "age")), None)
    if top is None:
        raise Refusal(Fault(place, "no column is headed Age", "Head the columns age and rate."))
    headings = [_folded(cell) for cell in rows[top]]
    # A sex is named above the first column of its block, or is itself the heading.
    sexes, sex = [], None
    for index, heading in enumerate(headings):
        sex = (top and _sex(rows[top - 1][index])) or sex
        sexes.append(_sex(heading) or sex)
    wanted = [
        index
        for index, heading in enumerate(headings)
        if (heading == _folded(column) if column else heading in ("male", "males", "female", "females"))
    ]
    if not wanted:
        known = ", ".join(dict.fromkeys(cell for cell in rows[top] if cell and _folded(cell) != "age"))
        cause = f"there is no column {column}" if column else "the sheet has several tables"
        raise Refusal(Fault(place, cause, f"Name one as `column`: {known}."))
    for number, row in enumerate(rows[top + 1 :], top + 2):
        age = _age(row[headings.index("age")])
        for index in wanted:
            if age is not None and (cell := row[index]):
                yield sexes[index], age, None, _number(cell, place, number), number


def _scale(rows: list[Row], sex: str | None, place: str) -> Iterator[Rate]:
    top = _years_row(rows) or 0
    years = {index: year for index, cell in enumerate(rows[top]) if (year := _year(cell))}
    for number, row in enumerate(rows[top + 1 :], top + 2):
        age = next((age for cell in row[: min(years)] if (age := _age(cell)) is not None), None)
        for index, year in years.items() if age is not None else ():
            yield sex, age or 0, year, _number(row[index] or "", place, number), number


def _years_row(rows: list[Row]) -> int | None:
    return next(
        (index for index, row in enumerate(rows[:20]) if sum(bool(_year(cell)) for cell in row) >= 3), None
    )


def _year(cell: str | None) -> int | None:
    """The last year of a scale is written as 2037+."""
    found = re.fullmatch(r"((?:19|20|21)\d\d)(?:\.0)?\s*\+?", cell or "")
    return int(found[1]) if found else None


def _age(cell: str | None) -> int | None:
    """The first age of a scale is written as ≤ 20."""
    found = re.fullmatch(r"(?:≤|<=)?\s*(\d{1,3})(?:\.0)?\s*\+?", cell or "")
    return int(found[1]) if found and int(found[1]) <= 130 else None


def _number(cell: str, place: str, row: int) -> float:
    try:
        return float(cell[:-1]) / 100 if cell.endswith("%") else float(cell)
    except ValueError:
        raise Refusal(Fault(place, "this is not a rate", "Correct it.", row, value=cell)) from None


def _sex(text: str | None) -> str | None:
    found = re.search(r"\b(fe)?males?\b", _folded(text))
    return None if found is None else "F" if found[1] else "M"


def _has(rows: list[Row], heading: str) -> bool:
    return any(_folded(cell) == heading for row in rows[:20] for cell in row)


def _folded(text: str | None) -> str:
    return " ".join((text or "").lower().split())
