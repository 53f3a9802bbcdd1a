"""Rows of `returns` that are a year's months or quarters, and not estimates of the whole year."""

import math
import re
from itertools import pairwise
from typing import Any

import polars as pl

from schemas.sources import units
from schemas.sources.reading import Reading

_FLOWS = ("contributions", "benefits", "expenses", "other_changes")
_INCOMES = ("investment_income", "expected_income", "projected_earnings")
_SUMS = (*_FLOWS, "member_contributions", "nonemployer_contributions", *_INCOMES)
_CLOSE = 1e-3
_MONTH = 30.44

Row = dict[str, Any]


def settle_periods(reading: Reading) -> bool:
    """Compound them if the setting asks for it. Without it, reject rows that look like parts of a year.

    Gives whether the rows' keys can now be checked. To drop a month as a repeat would be the wrong remedy.
    """
    if reading.spec.name != "returns" or not reading.parts:
        return True
    setting = reading.parts[0].source.format.compound
    if setting is False or reading.has_flags:
        return not setting
    rows = reading.rows.sort("fund", "year", "as_of", nulls_last=True, maintain_order=True)
    years = [year.to_dicts() for year in rows.partition_by("fund", "year", maintain_order=True)]
    if not setting:
        for year in years:
            _check_estimates(reading, year)
        return not reading.has_flags
    part = reading.parts[0]
    for cell in (cell for cell, name in zip(part.header.cells, part.header.names, strict=True) if name):
        if re.search(r"\b([fc]?ytd|to.date|cumulative)\b", units.in_words(cell)):
            reading.reject_file(part, "reading/year-to-date", row=part.header_row, column=cell)
    closing: dict[tuple[str, int], float | None] = {}
    whole = []
    for year in years:
        key = year[0]["fund"], year[0]["year"]
        if _is_whole(reading, year):
            one, closing[key] = _compounded(reading, year, closing.get((key[0], key[1] - 1)))
            whole.append(one)
    parts = reading.rows.filter(pl.len().over("fund", "year") > 1)
    reading.report(parts, "reading/compounded")
    if parts.is_empty():
        reading.note_files(reading.rows, "reading/nothing-to-compound")
    reading.rows = pl.DataFrame(whole, reading.rows.schema).sort("index")
    return True


def _flag(reading: Reading, row: Row, column: str, code: str, **parameters: Any) -> None:
    reading.reject(reading.rows.filter(index=row["index"]), column, code, **parameters)


def _flow(row: Row) -> float:
    paid_in, paid_out, expenses, other = (row[name] or 0.0 for name in _FLOWS)
    return float(paid_in - paid_out - expenses + other)


def _close(row: Row, start: float | None) -> float | None:
    """As for a year: income = return × (start + flow/2)."""
    end: float | None = row["market_value_end"]
    if end is not None or start is None:
        return end
    income = row["investment_income"]
    if income is None and row["market_return"] is not None:
        income = row["market_return"] * (start + _flow(row) / 2)
    return None if income is None else start + _flow(row) + income


def _steps(year: list[Row]) -> set[int]:
    """The months from each row to the next, or 0 where that is more than a week from whole months."""
    days = [row["as_of"] for row in year if row["as_of"]]
    gaps = [(later - earlier).days / _MONTH for earlier, later in pairwise(days)]
    return {round(gap) if abs(gap - round(gap)) <= 7 / _MONTH else 0 for gap in gaps}


def _check_estimates(reading: Reading, year: list[Row]) -> None:
    if len(year) < 2:
        return
    start = "market_value_start"
    chained = [
        later
        for earlier, later in pairwise(year)
        if later[start] is not None and later[start] != year[0][start]
        if (close := _close(earlier, earlier[start])) and math.isclose(later[start], close, rel_tol=_CLOSE)
        # A small correction of the year's opening value is nearer to that than to a close.
        if earlier[start] is None or abs(later[start] - close) < abs(later[start] - earlier[start])
    ]
    returns = [row["market_return"] or row["smoothed_return"] for row in year]
    steps = _steps(year)
    # A series may lack a month, or have one among its quarters.
    is_series = len(year) >= 4 and bool(steps & {1, 3} or (not steps and len(year) in (4, 12)))
    is_even = is_series and steps in ({1}, {3}, set())
    is_short = (len(year), *steps) in ((2, 6), (3, 1), (3, 3))
    if chained or (is_even and len({row[start] for row in year} - {None}) > 2):
        _flag(reading, (chained or year[1:])[0], start, "reading/chained-periods")
    elif is_series or is_short:
        sizes = [abs(one) for one in returns if one is not None]
        sizes = sizes or [
            abs(row["investment_income"] or 0) / year[0][start] for row in year if year[0][start]
        ]
        is_small = any(sizes) and sum(sizes) / len(sizes) < 0.05
        falls = any(
            (later["benefits"] or 0) < (earlier["benefits"] or 0) / 2 for earlier, later in pairwise(year)
        )
        if (is_small or falls or not steps) and (is_even or len(year) > 6):
            _flag(reading, year[-1], "as_of", "reading/periods-of-a-year", count=len(year))
        elif is_even or is_small or falls:
            reading.report(
                reading.rows.filter(index=year[-1]["index"]), "reading/may-be-periods", count=len(year)
            )


def _is_whole(reading: Reading, year: list[Row]) -> bool:
    """Whether the rows are one year, or its equal parts with none missing."""
    count, dated = len(year), [row for row in year if row["as_of"]]
    if count == 1 and not dated:
        return True
    if len(dated) not in (0, count):
        _flag(reading, year[-1], "as_of", "reading/undated-period")
    elif count not in (2, 4, 12) or _steps(year) - {12 // count}:
        _flag(reading, year[-1], "as_of", "reading/missing-periods", count=count)
    else:
        return True
    return False


def _compounded(reading: Reading, year: list[Row], opening: float | None) -> tuple[Row, float | None]:
    """One row for the year, and its closing value: 1 + return = Π(1 + each period's), and flows add up."""
    whole = year[-1] | {"market_value_start": year[0]["market_value_start"]}
    value = opening
    for row in year:
        given = row["market_value_start"]
        has_both = row is not year[0] and given is not None
        if has_both and value and not math.isclose(given, value, rel_tol=_CLOSE):
            _flag(reading, row, "market_value_start", "reading/period-opens-elsewhere", close=value)
        value = _close(row, value if given is None else given)
    if len(year) == 1:
        return whole, value
    for name in (*_SUMS, "market_return", "smoothed_return"):
        given = [row[name] for row in year if row[name] is not None]
        if given and len(given) < len(year) and name not in _FLOWS:
            blank = next(row for row in year if row[name] is None)
            _flag(reading, blank, name, "reading/blank-period")
        total = math.fsum(given) if name in _SUMS else math.prod(1 + one for one in given) - 1
        whole[name] = total if given else None
    # Flows are not even over a year, so its closing value does not follow from its compound return.
    if whole["investment_income"] is None and any(map(_flow, year)):
        whole["market_value_end"] = value
    return whole, value
