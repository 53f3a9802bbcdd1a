"""A table's columns of dates: each file's order of day and month, and the cells that cannot be read."""

import polars as pl

from schemas.sources import day_numbers
from schemas.sources.parse.dates import taken_apart
from schemas.sources.parts import Part
from schemas.sources.reading import Reading
from schemas.sources.statements import DAY_FIRST
from schemas.sources.words import flag_blank_codes
from schemas.table import Column

_YEARS = (1850, 2200)


def short_year(name: str) -> str:
    """The name of the column that marks a date whose year had two digits."""
    return f"{name}_short"


def read_dates(reading: Reading, columns: list[Column]) -> list[pl.Series]:
    """Each column's dates, and which had two-digit years: those are put in 1969 to 2068 for now."""
    series, odd = [], {}
    for column in columns:
        text = pl.col(column.name)
        iso = pl.when(text.str.len_bytes() == 10).then(
            text.str.to_date("%Y-%m-%d", strict=False, cache=False)
        )
        cells = reading.text.select("index", "part", text=text, date=iso)
        cells = cells.with_columns(pl.when(pl.col("date").dt.year().is_between(*_YEARS)).then("date"))
        series.append(cells["date"].alias(column.name))
        if (rest := cells.filter(pl.col("date").is_null() & pl.col("text").is_not_null())).height:
            rest = day_numbers.spelled_out(reading, column.name, rest.drop("date"))
            odd[column.name] = rest.join(taken_apart(rest["text"].unique()), on="text")
    if not odd:
        return series
    first, second = pl.col("either") & (pl.col("m") > 12), pl.col("either") & (pl.col("d") > 12)
    orders = (
        pl.concat(odd.values())
        .group_by("part")
        .agg(shows_day_first=(first & ~second).any(), shows_month_first=(second & ~first).any())
    )
    for dates in series[:]:
        if dates.name in odd:
            cells = odd[dates.name].join(orders, on="part").sort("index")
            cells = _dated(reading, reading.spec.columns[dates.name], cells)
            dates.scatter(cells["index"], cells["date"])
            short = reading.text["index"].is_in(cells.filter(pl.col("y") < 100)["index"].implode())
            series.append(short.alias(short_year(dates.name)))
            counted = reading.text["index"].is_in(cells.filter("is_assumed")["index"].implode())
            series.append(counted.alias(day_numbers.assumed(dates.name)))
    return series


def _may_be_day_first(part: Part) -> bool:
    """Semicolons, like dots in a date, are usual where the day comes first. So is a mention of that order."""
    return part.separator == ";" or any(one.unit == DAY_FIRST for one in part.hints)


def _dated(reading: Reading, column: Column, cells: pl.DataFrame) -> pl.DataFrame:
    name = column.name
    y, m, d, either = map(pl.col, ("y", "m", "d", "either"))
    day_first, month_first = pl.col("shows_day_first"), pl.col("shows_month_first")
    setting = pl.col("order")
    foreign = pl.col("dotted") | reading.by_part(_may_be_day_first, pl.Boolean)
    order = (
        pl.when(~either | (m == d) | ((m > 12) & (d > 12)))
        .then(False)
        .when(setting.is_not_null())
        .then(setting == "day_first")
        .when(day_first != month_first)
        .then(day_first)
        .when((d > 12) | (~day_first & ~foreign))
        .then(False)
    )
    cells = cells.with_columns(swapped=order, inferred=setting.is_null())
    swapped = pl.col("swapped")
    year = pl.when(y >= 100).then(y).otherwise((y - 69) % 100 + 1969)
    parts = (year, pl.when(swapped).then(d).when(~swapped).then(m), pl.when(swapped).then(m).otherwise(d))
    date = pl.coalesce(pl.concat_str(parts, separator="-").str.to_date("%Y-%m-%d", strict=False), "counted")
    cells = cells.with_columns(date=pl.when(date.dt.year().is_between(*_YEARS)).then(date))
    reading.note_files(cells.filter(swapped & pl.col("inferred")), "values/day-first")
    ambiguous = cells.filter(swapped.is_null())
    reading.reject(ambiguous.filter(day_first), name, "values/mixed-date-order")
    reading.reject(ambiguous, name, "values/ambiguous-date-order")
    unread = cells.filter(pl.col("date").is_null())
    flag_blank_codes(reading, column, unread)
    reading.reject(unread.filter(pl.col("text").str.contains(r"^-?\d+$")), name, "values/digits-not-a-date")
    reading.reject(unread, name, "values/not-a-date")
    return cells
