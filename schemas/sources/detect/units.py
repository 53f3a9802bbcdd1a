"""Holding what a file states of its units against its settings, and proposing those that would agree.

A statement rejects the file until a setting settles it. A mere mention is usually only a warning.
"""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl

from schemas.sources import statements
from schemas.sources.conversion import FOR_A_YEAR, power, units_for
from schemas.sources.formats.appearance import SHOWN_SMALLER
from schemas.sources.grids import PARTLY_SMALLER
from schemas.sources.parts import Part
from schemas.sources.reading import Reading
from schemas.sources.statements import OTHER_SPAN, TITLE
from schemas.sources.units import (
    BY_THE_HOUR,
    BY_THE_PERIOD,
    PERIODS,
    SCALES,
    SHARES,
    SPANS,
    UnitHint,
    counted_in,
    spoken,
)
from schemas.table import Column

_SHARES_OF_A_WHOLE = ("weight", "survivor_share", "confidence", "retiree_share")
_COMPANIONS = {
    "benefit": ("original_benefit", "floor_benefit"),
    "salary": ("prior_salary",),
    "service": ("eligibility_service", "prior_service"),
}
_ANY_PERIOD = (*PERIODS, *BY_THE_HOUR, BY_THE_PERIOD)
# The medians above which a figure cannot be an hour's, or a month's. They only weigh a file's own words.
_HOURLY = 500
_MONTHLY = {"salary": 20_000, "prior_salary": 20_000, "hours": 300}
_MONTHLY |= dict.fromkeys(("benefit", "original_benefit", "floor_benefit"), 12_000)
_LARGEST = {True: 2e6, False: 5e12}  # Of a member's amounts, and of a plan's.


@dataclass(frozen=True)
class _Figures:
    """One column of one table. `median` is of the figures as written, without zeros or percent signs."""

    reading: Reading
    index: int
    column: Column
    median: float

    @property
    def part(self) -> Part:
        return self.reading.parts[self.index]

    def fit(self, hint: UnitHint) -> bool:
        """Whether figures of this size could be in that unit."""
        name, spec = self.column.name, self.reading.spec
        if hint.unit in SCALES:
            return bool(self.median * 10 ** SCALES[hint.unit] < _LARGEST[spec.member_level])
        if hint.unit in SHARES:
            return self.median > 1 if name in _SHARES_OF_A_WHOLE else self.median >= 0.2
        if hint.unit in SPANS:
            return bool(hint.columns)
        if name in FOR_A_YEAR:
            size = self.median * 10 ** power(self.part.source.format, self.column)
            if hint.unit in BY_THE_HOUR:
                return name in ("salary", "prior_salary") and size < _HOURLY
            return size < _MONTHLY.get(name, math.inf) and (spec.member_level or bool(hint.columns))
        return spec.name == "returns" and self.column.unit == "rate" and self.median < 0.04

    def reject(self, code: str, hint: UnitHint, whole: bool = False, **parameters: Any) -> None:
        """An error for the column, or for the `whole` table."""
        name = None if whole else self.column.name
        words = {"name": name, "where": hint.where, "unit": hint.unit, "spoken": spoken(hint.unit)}
        self.reading.reject_file(self.part, code, row=hint.row, column=name, **words, **parameters)

    def warn(self, code: str, hint: UnitHint) -> None:
        source, is_period = self.part.source, hint.unit in (*_ANY_PERIOD, *SPANS)
        setting = "dollars" if hint.unit in SCALES else f"units.{self.column.name}" if is_period else "rates"
        setting = "compound" if is_period and self.reading.spec.name == "returns" else setting
        found = source.finding(code, where=hint.where, spoken=spoken(hint.unit), setting=setting)
        self.reading.log.add(source.place, "cells", "used", found, [hint.row] if hint.row else [])

    def propose(self, unit: str) -> None:
        self.reading.proposed.setdefault(self.index, {}).setdefault("units", {})[self.column.name] = unit


def check_units(reading: Reading) -> None:
    columns = [column for column in reading.columns if units_for(column) or column.unit == "years"]
    in_headers: dict[int, list[UnitHint]] = {}
    medians: dict[str, dict[int, float]] = {}
    for index, part in enumerate(reading.parts):
        if id(part.header) not in in_headers:
            in_headers[id(part.header)] = list(statements.in_header(part.header))
        own, format = in_headers[id(part.header)], part.source.format
        plain = format.units or format.dollars or part.hints
        if not plain and all(one.unit in ("yearly", "years", "units") for one in own):
            continue
        hints = [*(one._replace(row=part.header_row or None) for one in own), *_of_table(part)]
        for column in columns:
            if not (of_it := [one for one in hints if not one.columns or column.name in one.columns]):
                continue
            if column.name not in medians:
                medians[column.name] = _medians(reading, column.name)
            if median := medians[column.name].get(index):
                figures = _Figures(reading, index, column, median / 10 ** power(format, column))
                stated = [one for one in of_it if not one.is_mention]
                _scale(figures, stated, hints)
                for check in (_share, _period, _span):
                    check(figures, stated)
                for mention in _mentions(figures, of_it, stated):
                    _mention(figures, mention, of_it)
    _check_companions(reading)


def _of_table(part: Part) -> Iterator[UnitHint]:
    """A scale that names none of a table's columns, as in "Pension fund in thousands", may be for all."""
    for one in part.hints:
        if SCALES.get(one.unit) and one.columns and not set(one.columns) & set(part.header.names):
            yield one._replace(columns=(), is_mention=one.is_mention or one.where != TITLE)
        else:
            yield one


def _medians(reading: Reading, name: str) -> dict[int, float]:
    signed = reading.text[name].str.contains("%", literal=True)
    rows = reading.rows.filter(~signed, ~pl.col("is_total"), pl.col(name) != 0)
    return dict(rows.group_by("part").agg(pl.col(name).abs().median()).rows())


def _mentions(figures: _Figures, hints: list[UnitHint], stated: list[UnitHint]) -> Iterator[UnitHint]:
    """Those that the figures could be in, where neither a setting nor a statement settles the matter."""
    format, column = figures.part.source.format, figures.column
    is_open = not counted_in(format, column)
    has_period = format.units.get(column.name) in PERIODS or format.compound is not None
    kinds = (
        (SCALES, is_open and column.unit == "dollars"),
        (SHARES, is_open and column.unit == "rate"),
        (_ANY_PERIOD, not has_period),
        (("months",), column.unit == "years" and column.name not in format.units),
    )
    plain = ("units", "yearly")
    for units, applies in kinds:
        if applies and not any(one.unit == SHOWN_SMALLER for one in stated):
            settled = any(
                one.unit in units and (one.is_firm or one.unit not in plain) and one.unit != "units"
                for one in stated
            )
            found = (one for one in hints if one.is_mention and one.unit in units and one.unit not in plain)
            yield from (one for one in found if not settled and figures.fit(one))


def _mention(figures: _Figures, hint: UnitHint, others: list[UnitHint]) -> None:
    """A warning. But a period that the table's own title names, and that its amounts fit, must be settled."""
    is_amount = figures.column.name in FOR_A_YEAR and "salary_per" not in figures.part.header.names
    if hint.where == TITLE and hint.unit in PERIODS and is_amount and not _firmest(others, ["yearly"]):
        figures.reject("reading/period-not-set", hint)
        figures.propose(hint.unit)
    else:
        figures.warn("reading/unit-mentioned", hint)


def _check_companions(reading: Reading) -> None:
    """A file with monthly pensions is likely to have monthly first pensions too."""
    for name, companions in _COMPANIONS.items():
        if not any(name in format.units for format in reading.formats):
            continue
        for other in (other for other in companions if other in reading.text.columns):
            for index in reading.text["part"].filter(reading.text[other].is_not_null()).unique().sort():
                part = reading.parts[index]
                unit = part.source.format.units.get(name, "")
                if (PERIODS | SPANS).get(unit, 1) > 1 and other not in part.source.format.units:
                    words = {"name": name, "other": other, "unit": unit, "is_span": unit in SPANS}
                    row = part.header_row or None
                    reading.reject_file(part, "reading/companion-has-no-unit", row=row, column=other, **words)


def _firmest(hints: list[UnitHint], kinds: Container[str]) -> list[UnitHint]:
    """What is stated of the column itself or, failing that, of the file."""
    found = [one for one in hints if one.unit in kinds]
    return [one for one in found if one.is_firm] or [one for one in found if one.columns] or found


def _scale(figures: _Figures, hints: list[UnitHint], everything: list[UnitHint]) -> None:
    format, name = figures.part.source.format, figures.column.name
    if figures.column.unit != "dollars" or format.units.get(name) in SCALES:
        return
    setting = format.dollars
    shown = {one.unit: one for one in hints if one.unit in (SHOWN_SMALLER, PARTLY_SMALLER)}
    if shown and setting not in (None, "units"):
        figures.reject("reading/scale-is-only-a-format", next(iter(shown.values())), setting=setting)
        return
    if SHOWN_SMALLER in shown or setting == "units":
        return
    stated = _firmest([one for one in hints if one.unit != "units"], SCALES)
    scaled = any(one.is_firm and one.unit in SCALES and one.unit != "units" for one in everything)
    if setting and scaled and not stated:
        for one in (one for one in hints if one.is_firm and one.unit == "units"):
            figures.reject("reading/scales-differ", one, setting=setting)
    if not stated or setting in {one.unit for one in stated}:
        return
    first = stated[0]
    # Amounts that are "rounded to the nearest thousand" are dollars if they all end in 000.
    values = figures.reading.rows.filter(part=figures.index)[name]
    if first.is_rounding and not setting and (values % 10 ** SCALES[first.unit] == 0).all():
        return
    if shown:
        figures.reject("reading/mixed-cell-formats", first)
    elif first.is_firm:
        figures.reject("reading/column-scale-not-set", first, setting=setting)
        figures.propose(first.unit)
    elif first.where == TITLE or (figures.fit(first) and not setting):
        figures.reject("reading/scale-not-set", first, whole=True, setting=setting)
        figures.reading.proposed.setdefault(figures.index, {})["dollars"] = first.unit
    else:
        figures.warn("reading/unit-does-not-fit", first)


def _share(figures: _Figures, hints: list[UnitHint]) -> None:
    format, column, stated = figures.part.source.format, figures.column, _firmest(hints, SHARES)
    if column.unit != "rate" or not stated or format.units.get(column.name) in SHARES:
        return
    if format.rates == "fraction" or format.rates in {one.unit for one in stated}:
        return
    first = stated[0]
    if first.is_firm or first.unit == "per_thousand" or figures.fit(first):
        figures.reject("reading/rate-unit-not-set", first, setting=format.rates)
        figures.propose(first.unit)
    elif column.name not in _SHARES_OF_A_WHOLE:
        figures.warn("reading/unit-does-not-fit", first)


def _period(figures: _Figures, hints: list[UnitHint]) -> None:
    part, name, stated = figures.part, figures.column.name, _firmest(hints, _ANY_PERIOD)
    format = part.source.format
    setting = format.units.get(name) if format.units.get(name) in PERIODS else None
    if not stated or figures.column.unit == "years" or name == "hourly_rate" or setting == "yearly":
        return
    if (setting and {setting, BY_THE_PERIOD} & {one.unit for one in stated}) or format.compound is not None:
        return
    first = next((one for one in stated if one.unit != "yearly"), stated[0])
    is_certain = first.is_firm or figures.fit(first)
    if setting:
        if first.is_firm:
            figures.reject("reading/setting-contradicts-file", first, setting=setting)
    elif first.unit == "yearly" or (name == "salary" and "salary_per" in part.header.names):
        return
    elif name not in FOR_A_YEAR:
        if is_certain and figures.reading.spec.name == "returns":
            figures.reject("reading/returns-for-part-of-a-year", first, whole=True)
        elif first.is_firm:
            figures.reject("reading/not-yearly", first)
    elif first.unit in BY_THE_HOUR and name not in ("salary", "prior_salary"):
        return
    elif not is_certain:
        figures.warn("reading/unit-does-not-fit", first)
    elif first.unit in BY_THE_HOUR:
        figures.reject("reading/pay-by-the-hour", first)
    elif first.unit == BY_THE_PERIOD:
        figures.reject("reading/pay-period-not-set", first)
    else:
        figures.reject("reading/period-not-set", first)
        figures.propose(first.unit)


def _span(figures: _Figures, hints: list[UnitHint]) -> None:
    stated = [one for one in _firmest(hints, (*SPANS, OTHER_SPAN)) if one.columns]
    setting = figures.part.source.format.units.get(figures.column.name)
    if figures.column.unit != "years" or not stated or setting == "years":
        return
    first = stated[0]
    if first.unit == OTHER_SPAN:
        figures.reject("reading/not-years-or-months", first)
    elif first.unit == "months" and not setting and units_for(figures.column):
        figures.reject("reading/months-not-set", first)
        figures.propose("months")
    elif first.unit == "months" and not setting:
        figures.reject("reading/not-in-years", first)
    elif first.unit == "years" and setting and first.is_firm:
        figures.reject("reading/setting-contradicts-file", first, setting=setting)
