"""The unit that each column is read in. A file that states another is refused until a setting settles it."""

from collections.abc import Container, Iterator, Mapping

import polars as pl

from schemas.policy.intake import FileFormat
from schemas.sources import statements
from schemas.sources.formats.appearance import SHOWN_SMALLER
from schemas.sources.grids import PARTLY_SMALLER
from schemas.sources.parts import Part
from schemas.sources.reading import Reading
from schemas.sources.statements import HEADER, OTHER_SPAN, TITLE
from schemas.sources.units import (
    BY_THE_HOUR,
    BY_THE_PERIOD,
    PERIODS,
    SCALES,
    SHARES,
    SPANS,
    Said,
    counted_in,
    spoken,
)
from schemas.table import Column

FOR_A_YEAR = {
    **dict.fromkeys(("salary", "prior_salary"), 20_000),
    **dict.fromkeys(("benefit", "original_benefit", "floor_benefit"), 12_000),
    "hours": 300,
    **dict.fromkeys(
        ("payroll", "normal_cost", "member_contributions", "expected_benefits", "annuities", "payment_due"),
        float("inf"),
    ),
}
"""The columns that are so much a year, each with a median above which it cannot be a month's."""
SHARES_OF_A_WHOLE = ("weight", "survivor_share", "confidence", "retiree_share")

_COMPANIONS = {
    "benefit": ("original_benefit", "floor_benefit"),
    "salary": ("prior_salary",),
    "service": ("eligibility_service", "prior_service"),
}
_HOURLY = 500
_SMALL_FOR_A_PLAN = 1e6
_LARGEST = {True: 2e6, False: 5e12}  # Of a member's amounts, and of a plan's.


def units_for(column: Column) -> list[str]:
    """What `units` may say of a column."""
    periods = list(PERIODS) if column.name in FOR_A_YEAR else ["yearly"]
    if column.unit == "years":
        return list(SPANS) if column.dtype.is_float() else []
    return {"dollars": [*SCALES, *periods], "rate": [*SHARES, "yearly"]}.get(
        column.unit, periods if column.name in FOR_A_YEAR else []
    )


def power(format: FileFormat, column: Column) -> int:
    return (SCALES | SHARES).get(counted_in(format, column) or "", 0)


def to_years(reading: Reading) -> None:
    """Make amounts yearly and service years, as the setting `units` asks."""

    def factor(name: str, by_unit: Mapping[str, int]) -> pl.Expr:
        return reading.by_format(lambda format: by_unit.get(format.units.get(name, ""), 1), pl.Int32)

    for name in {name for format in reading.formats for name in format.units} & set(reading.rows.columns):
        times, per = factor(name, PERIODS), factor(name, SPANS)
        value = pl.col(name)
        if reading.rows[name].dtype.is_float():
            yearly = pl.when(times > 1).then((value * times).round(8)).otherwise(value / per)
            reading.rows = reading.rows.with_columns(yearly.alias(name))


class _Figures:
    """The size of each part's figures, which is worked out only for a column that something is said of."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._medians: dict[str, dict[int, float]] = {}

    def median(self, index: int, name: str) -> float | None:
        """Of the figures as they are written, leaving out zeros and those with a percent sign."""
        reading = self._reading
        if name not in self._medians:
            signed = reading.text[name].str.contains("%", literal=True)
            rows = reading.rows.filter(~signed, ~pl.col("is_total"), pl.col(name) != 0)
            self._medians[name] = dict(rows.group_by("part").agg(pl.col(name).abs().median()).rows())
        found = self._medians[name].get(index)
        return found and found / 10 ** power(reading.parts[index].source.format, reading.spec.columns[name])


def check_units(reading: Reading) -> None:
    """Hold what each file says of its units against what it is read in."""
    figures = _Figures(reading)
    columns = [
        column
        for column in reading.spec.columns.values()
        if column.name in reading.text.columns and (units_for(column) or column.unit == "years")
    ]
    in_headers: dict[int, list[Said]] = {}
    for index, part in enumerate(reading.parts):
        if id(part.header) not in in_headers:
            in_headers[id(part.header)] = list(statements.in_header(part.header))
        own = in_headers[id(part.header)]
        plain = part.source.format.units or part.source.format.dollars or part.said
        if not plain and all(one.unit in ("yearly", "years", "units") for one in own):
            continue
        said = [*(one._replace(row=part.header_row) for one in own), *part.said]
        for column in columns:
            of_it = [one for one in said if not one.columns or column.name in one.columns]
            if of_it and (median := figures.median(index, column.name)):
                for check in (_scale, _share, _period, _span):
                    for cause, remedy, row, is_certain in check(reading, part, column, of_it, median, said):
                        _report(reading, part, column, (cause, remedy, row), is_certain)
    _check_companions(reading)
    reading.file_faults[:] = dict.fromkeys(reading.file_faults)


def _check_companions(reading: Reading) -> None:
    """A file with monthly pensions is likely to have monthly first pensions too."""
    for name, companions in _COMPANIONS.items():
        for other in (other for other in companions if other in reading.text.columns):
            for index in reading.text["part"].filter(reading.text[other].is_not_null()).unique().sort():
                part = reading.parts[index]
                set_for = part.source.format.units
                unit = set_for.get(name, "")
                if (PERIODS | SPANS).get(unit, 1) > 1 and other not in set_for:
                    cause = f'this is ambiguous: units.{name} = "{unit}" is set, and nothing for {other}'
                    wanted = f'units.{other} = "{unit}" or "{"years" if unit in SPANS else "yearly"}"'
                    reading.refuse(part, cause, _set(part, wanted, "Give a year's"), part.header_row, other)


Finding = tuple[str, str, int | None, bool]
"""A cause, a remedy, the row that says so, and whether it is sure enough to refuse."""


def _report(
    reading: Reading, part: Part, column: Column, found: tuple[str, str, int | None], is_certain: bool
) -> None:
    cause, remedy, row = found
    if is_certain:
        reading.refuse(part, cause, remedy, row, column.name if column.name in f"{cause} {remedy}" else None)
    else:
        what = f"{cause}. The figures do not look so, and are read as they stand. If they are: {remedy}"
        reading.account.add(part.source.place, "cells", "used", what, [row] if row else [], level="warning")


def _set(part: Part, setting: str, otherwise: str) -> str:
    section = part.source.section
    return f"Set {setting} under [{section}]." if section else f"{otherwise}, and take those words out."


def _firmest(said: list[Said], kinds: Container[str]) -> list[Said]:
    """What is said of the column itself or, failing that, of the file."""
    found = [one for one in said if one.unit in kinds]
    found.sort(key=lambda one: one.is_faint)
    return [one for one in found if one.is_firm] or [one for one in found if one.columns] or found


def _scale(
    reading: Reading, part: Part, column: Column, said: list[Said], median: float, everything: list[Said]
) -> Iterator[Finding]:
    format, name = part.source.format, column.name
    if column.unit != "dollars" or format.units.get(name) in SCALES:
        return
    setting, shown = format.dollars, {one.unit for one in said} & {SHOWN_SMALLER, PARTLY_SMALLER}
    if shown and setting not in (None, "units"):
        cause = f"the cells hold whole dollars, and only their format shows them in {setting}"
        yield cause, f'Remove the setting dollars, or set units.{name} = "units" for this column.', None, True
        return
    if SHOWN_SMALLER in shown or setting == "units":
        return
    stated = _firmest([one for one in said if one.unit != "units"], SCALES)
    scaled = any(one.is_firm and one.unit in SCALES and one.unit != "units" for one in everything)
    if setting and scaled and not stated and any(one.is_firm and one.unit == "units" for one in said):
        cause = (
            f'its header says dollars where another gives a scale, and dollars = "{setting}" is set for both'
        )
        yield cause, f'Set units.{name} = "units" or "{setting}", to say which it is.', part.header_row, True
    if not stated or setting in {one.unit for one in stated}:
        return
    first = stated[0]
    if first.is_rounding and not setting and _are_round(reading, part, name, SCALES[first.unit]):
        return
    cause = f"{first.where} says that amounts are in {first.unit}"
    if shown:
        cause = f"{cause}, and only some cells of {name} have a format that shows whole dollars so"
        yield cause, "Give all its cells the same format.", first.row, True
        return
    is_possible = median * 10 ** SCALES[first.unit] < _LARGEST[reading.spec.member_level]
    wanted = f'dollars = "{first.unit}"'
    if first.is_firm:
        wanted = f'{wanted} if all the amounts are, or units.{name} = "{first.unit}" if only these are,'
    else:
        wanted += ' (or "units", if they are single dollars)'
    cause += f', but dollars = "{setting}" is set' if setting else ""
    is_certain = first.is_firm or first.where == TITLE or (is_possible and not setting)
    is_certain &= not first.is_faint or median < _SMALL_FOR_A_PLAN
    yield cause, _set(part, wanted, "Give whole dollars"), first.row, is_certain


def _are_round(reading: Reading, part: Part, name: str, digits: int) -> bool:
    """Amounts that are "rounded to the nearest thousand" are dollars if they all end in 000."""
    index = next(index for index, one in enumerate(reading.parts) if one is part)
    return bool((reading.rows.filter(part=index)[name] % 10**digits == 0).all())


def _share(
    reading: Reading, part: Part, column: Column, said: list[Said], median: float, everything: list[Said]
) -> Iterator[Finding]:
    format, stated = part.source.format, _firmest(said, SHARES)
    if column.unit != "rate" or not stated or format.units.get(column.name) in SHARES:
        return
    if format.rates == "fraction" or format.rates in {one.unit for one in stated}:
        return
    first = stated[0]
    is_certain = first.is_firm or first.unit == "per_thousand" or reading.spec.name == "decrement_rates"
    if not is_certain and column.name in SHARES_OF_A_WHOLE and median <= 1:
        return
    cause = f"this is ambiguous: {first.where} says that rates are {spoken(first.unit)}, and "
    cause += f'rates = "{format.rates}" is set' if format.rates else f"those of {column.name} have no sign"
    wanted = f'rates = "{first.unit}" (or "fraction", if they are fractions already)'
    is_certain = is_certain or median >= 0.2
    yield (
        cause,
        _set(part, wanted, "Write each rate as a fraction, or with a percent sign"),
        first.row,
        is_certain,
    )


def _period(
    reading: Reading, part: Part, column: Column, said: list[Said], median: float, everything: list[Said]
) -> Iterator[Finding]:
    format, name = part.source.format, column.name
    stated = _firmest(said, (*PERIODS, *BY_THE_HOUR, BY_THE_PERIOD))
    setting = format.units.get(name) if format.units.get(name) in PERIODS else None
    if not stated or column.unit == "years" or name == "hourly_rate" or setting == "yearly":
        return
    if (setting and {setting, BY_THE_PERIOD} & {one.unit for one in stated}) or format.compound is not None:
        return
    first = next((one for one in stated if one.unit != "yearly"), stated[0])
    cause = f"{first.where} says that {name if first.columns else 'figures'} "
    cause += f"{'is' if first.columns else 'are'} {first.unit}"
    if setting:
        if first.is_firm:
            remedy = "Take the setting out, or give it only to the files that it is true of."
            yield f'{cause}, but units.{name} = "{setting}" is set', remedy, first.row, True
    elif first.unit == "yearly" or (name == "salary" and "salary_per" in part.header.names):
        return
    elif name in FOR_A_YEAR:
        size = median * 10 ** power(format, column)
        is_small = size < (_HOURLY if first.unit in BY_THE_HOUR else FOR_A_YEAR[name])
        if first.is_faint and first.unit not in BY_THE_HOUR:
            is_small = reading.spec.member_level and size < FOR_A_YEAR[name] / 2
        if first.unit not in BY_THE_HOUR:
            wanted = f'units.{name} = "{first.unit}" (or "yearly", if it is a year\'s)'
            if first.unit == BY_THE_PERIOD:
                wanted = f'units.{name} to the period, such as "biweekly" (or "yearly", if it is a year\'s)'
            is_certain = first.is_firm or (is_small and (reading.spec.member_level or bool(first.columns)))
            yield cause, _set(part, wanted, "Give a year's amounts"), first.row, is_certain
        elif name in ("salary", "prior_salary"):
            remedy = (
                "Give a year's pay, or map the column to hourly_rate and give hours (by fill, if need be)"
            )
            yield (
                cause,
                part.source.or_set(remedy, f'units.{name} = "yearly" if it is'),
                first.row,
                first.is_firm or is_small,
            )
    elif reading.spec.name == "returns":
        if first.is_firm or (column.unit == "rate" and median < 0.04):
            wanted = (
                "compound = true to make a year of each year's rows (or false, if each is a whole year's)"
            )
            is_a_years = first.is_faint and any(one.unit == "yearly" for one in stated)
            yield cause, _set(part, wanted, "Give a year's figures"), first.row, not is_a_years
    elif first.is_firm:
        remedy = part.source.or_set("Give a year's figures", f'units.{name} = "yearly" if they are')
        yield cause, remedy, first.row, True


def _span(
    reading: Reading, part: Part, column: Column, said: list[Said], median: float, everything: list[Said]
) -> Iterator[Finding]:
    stated = [one for one in _firmest(said, (*SPANS, OTHER_SPAN)) if one.columns]
    setting = part.source.format.units.get(column.name)
    if column.unit != "years" or not stated or setting == "years":
        return
    first = stated[0]
    if first.unit == OTHER_SPAN:
        cause = f"{HEADER} says that {column.name} is not a plain number of years or of months"
        remedy = part.source.or_set(
            "Give it in years, as 12.5 for 12 years and 6 months", f'units.{column.name} = "years" if it is'
        )
        yield cause, remedy, first.row, True
    elif first.unit == "months" and not setting:
        remedy = "Give it in years, and take those words out."
        if units_for(column):
            remedy = _set(part, f'units.{column.name} = "months"', "Give it in years")
        yield f"{first.where} says that {column.name} is in months", remedy, first.row, True
    elif first.unit == "years" and setting and first.is_firm:
        cause = f'{HEADER} says that {column.name} is in years, but units.{column.name} = "months" is set'
        yield cause, "Take the setting out, or give it only to the files that it is true of.", first.row, True
