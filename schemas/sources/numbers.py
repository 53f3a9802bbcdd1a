"""A table's columns of numbers: each file's decimal mark, and the cells that cannot be read."""

import polars as pl

from schemas.sources.conversion import power
from schemas.sources.parse import dates
from schemas.sources.parse.numbers import WORDED, taken_apart, valued
from schemas.sources.reading import Reading
from schemas.sources.units import counted_in
from schemas.sources.words import flag_blank_codes
from schemas.table import Column


def read_numbers(reading: Reading, columns: list[Column]) -> list[pl.Series]:
    """Each column's values. What cannot be read, or could be read two ways, is flagged and left null."""
    cast = {column.name: _cast(reading, column) for column in columns}
    is_plain = not any(found["is_odd"].any() for found in cast.values())
    cells = {
        name: (found["plain"], _odd(found.clear() if is_plain else found)) for name, found in cast.items()
    }
    if not cells:
        return []
    # One number that shows its decimal mark settles the others of its file, such as 1,250.
    shown = pl.concat(
        [pl.DataFrame(schema={"part": pl.UInt32, "shows": pl.String})]
        + [odd.select("part", "shows").drop_nulls().unique() for _, odd in cells.values()]
    )
    decimal_marks = shown.group_by("part").agg(
        in_file=pl.when(pl.col("shows").n_unique() == 1)
        .then(pl.col("shows").first())
        .otherwise(pl.lit("both"))
    )
    reading.note_files(shown.filter(pl.col("shows") == "comma"), "values/decimal-comma")
    return [_values(reading, column, *cells[column.name], decimal_marks) for column in columns]


def _cast(reading: Reading, column: Column) -> pl.DataFrame:
    """The column cast as it stands. A cell that needs more than that `is_odd`."""
    text = pl.col(column.name)
    plain = reading.text[column.name].cast(pl.Float64, strict=False)
    if column.unit in WORDED and plain.null_count() > reading.text[column.name].null_count():
        for pattern, meant in WORDED[column.unit].items():
            text = text.str.replace(pattern, meant)
        if column.unit == "year" and (year_end := reading.parts[0].source.year_end):
            text = text.replace(dates.years_of(reading.text[column.name].drop_nulls().unique(), year_end))
        plain = reading.text.select(text.cast(pl.Float64, strict=False)).to_series()
    cells = reading.text.select(
        "index",
        "part",
        text=text,
        plain=plain,
        scale=reading.by_format(lambda format: power(format, column), pl.Int32),
        setting=reading.by_format(lambda format: format.decimal, pl.String),
    )
    text = pl.col("text")
    simple = pl.col("plain").is_finite() & (pl.col("scale") == 0) & pl.col("setting").ne_missing("comma")
    simple &= ~text.str.contains(r"^[-+]?[1-9]\d{0,2}\.\d{3}$")
    return cells.with_columns(is_odd=text.is_not_null() & ~simple.fill_null(False))


def _odd(cells: pl.DataFrame) -> pl.DataFrame:
    """Those cells, taken apart."""
    text = pl.col("text")
    # A plain number with a point still counts as showing its file's mark.
    example = cells.filter(~pl.col("is_odd") & text.str.contains(".", literal=True))
    example = example.filter(pl.col("part").ne_missing(pl.col("part").shift()))
    odd = pl.concat([cells.filter("is_odd"), example])
    if odd.is_empty():
        return odd.with_columns(shows=pl.lit(None, pl.String))
    return taken_apart(odd)


def _mark(reading: Reading, column: Column) -> pl.Expr:
    """The decimal mark of a cell, or null where that is ambiguous."""
    digits, shows, in_file, setting = map(pl.col, ("digits", "shows", "in_file", "setting"))
    point, comma = pl.lit("point"), pl.lit("comma")
    has_comma = digits.str.contains(",", literal=True)
    whole_dollars = (pl.col("scale") == 0) & (column.unit == "dollars")
    stored = reading.by_part(lambda part: part.separator is None, pl.Boolean)
    semicolons = reading.by_part(lambda part: part.separator == ";", pl.Boolean)
    # 12,00 among numbers with a point is more likely a typo for 12,000 than twelve.
    is_typo = (shows == "comma") & (shows == "point").any().over("part") & ~digits.str.contains(r"[.' ]")
    return (
        pl.when(stored & pl.col("plain").is_not_null() & ~(pl.col("either") & digits.str.ends_with("0")))
        .then(pl.when(~pl.col("either") | pl.coalesce(setting, in_file).ne_missing("comma")).then(point))
        .when(setting.is_not_null())
        .then(setting)
        .when(~pl.col("either"))
        .then(pl.when(~is_typo.fill_null(False)).then(shows.fill_null(point)))
        .when(in_file == "point")
        .then(point)
        .when(in_file == "comma")
        .then(pl.when(~(whole_dollars & has_comma)).then(comma))
        .when(in_file.is_null() & ~semicolons)
        .then(
            pl.when(has_comma)
            .then(pl.when(pl.lit(column.unit in ("dollars", "count", "year"))).then(point))
            .otherwise(pl.when(~whole_dollars).then(point))
        )
    )


def _values(
    reading: Reading, column: Column, plain: pl.Series, odd: pl.DataFrame, decimal_marks: pl.DataFrame
) -> pl.Series:
    name = column.name
    values = plain.alias(name)
    percents = pl.Series(dtype=pl.UInt32)
    if odd.height:
        odd = valued(odd.join(decimal_marks, on="part", how="left").with_columns(mark=_mark(reading, column)))
        _flag_unread(reading, column, odd.filter(pl.col("value").is_null()))
        wrong = {
            "percent": column.unit not in ("rate", "ratio", "number") or name == "count",
            "dollar": column.unit != "dollars",
        }
        for sign in (sign for sign in wrong if wrong[sign]):
            unit = {"unit": column.unit, "is_rate": column.unit == "rate"}
            reading.reject(odd.filter(sign), name, "values/wrong-sign", sign=sign, **unit)
        if column.unit == "dollars":
            _warn_of_three_decimals(reading, name, odd)
        odd = odd.sort("index")
        values = values.clone().scatter(odd["index"], odd["value"])
        percents = odd.filter("percent")["index"]
    cells = reading.text.select("index", "part", value=values)
    if column.unit == "rate":
        _flag_bare_rates(
            reading, column, cells.with_columns(signed=pl.col("index").is_in(percents.implode()))
        )
    if column.dtype.is_integer():
        broken = (pl.col("value") != pl.col("value").round()) | (pl.col("value").abs() > 1e15)
        reading.reject(cells.filter(broken), name, "values/not-a-whole-number")
    return values.cast(column.dtype, strict=False)


def _flag_unread(reading: Reading, column: Column, cells: pl.DataFrame) -> None:
    name, number = column.name, pl.col("is_number")
    is_year = column.unit == "year"
    if is_year and (year_end := reading.parts[0].source.year_end):
        dated = dates.taken_apart(cells["text"].unique()).drop_nulls("y").select("text")
        reading.reject(
            cells.join(dated, on="text", how="semi"), name, "values/not-the-year-end", year_end=year_end
        )
    endless = pl.col("plain").is_not_null() & ~(pl.col("plain").abs() < 1e300)
    reading.reject(cells.filter(endless), name, "values/not-finite", may_be_blank=column.nullable)
    flag_blank_codes(reading, column, cells.filter(~number))
    code = "values/not-a-year" if is_year else "values/not-a-number"
    reading.reject(cells.filter(~number), name, code, may_be_blank=column.nullable)
    reading.reject(cells.filter(pl.col("mark").is_null()), name, "values/ambiguous-decimal-mark")
    reading.reject(cells, name, "values/other-decimal-mark", mark=pl.col("mark"))


def _warn_of_three_decimals(reading: Reading, name: str, odd: pl.DataFrame) -> None:
    """A workbook's number and its text arrive alike, and its other columns' points do not vouch for text."""
    stored = reading.by_part(lambda part: part.separator is None, pl.Boolean)
    unsettled = pl.col("setting").is_null() & ~(pl.col("shows") == "point").any().over("part")
    reading.report(
        odd.filter(stored, unsettled, "either", pl.col("scale") == 0, pl.col("value").abs() < 1000),
        "values/three-decimals",
        name=name,
    )


def _flag_bare_rates(reading: Reading, column: Column, cells: pl.DataFrame) -> None:
    name, value = column.name, pl.col("value")
    bare = cells.with_columns(among_signed=pl.col("signed").any().over("part")).filter(~pl.col("signed"))
    setting = reading.by_format(lambda format: counted_in(format, column), pl.String)
    reading.reject(
        bare.filter((value.abs() > 1) & (setting.fill_null("fraction") == "fraction")),
        name,
        "values/rate-beyond-one",
    )
    reading.report(
        bare.filter("among_signed", setting.is_null(), value.abs().is_between(0.15, 1, closed="left")),
        "values/no-percent-sign",
        name=name,
    )
    # An xls cell that is shown as 7.25% holds 0.0725, which the setting would divide again.
    stored = reading.by_part(
        lambda part: part.separator is None and name not in part.source.format.units, pl.Boolean
    )
    largest = value.abs().max().over("part")
    is_fraction = stored & (setting == "percent") & (largest < 0.005) & (value != 0) & ~pl.col("among_signed")
    reading.reject(bare.filter(is_fraction), name, "values/fractions-already", name=name)
