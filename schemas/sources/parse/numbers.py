"""Numbers as people write them. Each becomes the float nearest to its decimal value: 7.25% is 0.0725."""

import re

import polars as pl

FIGURE = re.compile(r"[-−+(]*\s*(\d[\d.,]*|[.,]\d+)([eE][-+]?\d{1,3})?\s*[%‰]?\)?[*†]*")
"""What looks like a number, perhaps with a footnote's mark, whether or not it can be read as one."""

_WRITTEN = (
    r"^(?<before>[-+($% ]*)(?<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)"
    r"(?:[eE](?<power>[-+]?[0-9]{1,3}))?(?<after>[-)$%‰ ]*)$"
)
_SIGNS = r"^([-+]?#|\(#\)|#-)$"
_POINT = r"^(\d+|[1-9]\d{0,2}([,' ]\d{3})+)(\.\d*)?$|^\.\d+$"
_COMMA = r"^(\d+|[1-9]\d{0,2}([.' ]\d{3})+)(,\d+)?$|^,\d+$"
_EITHER = r"^[1-9]\d{0,2}[.,]\d{3}$"
_FISCAL = r"(?i)^(?:fye?|cy|fiscal(?: year)?)[- ]?['’]?"
WORDED = {
    # Two digits from 40 to 79 could be history or a projection.
    "year": {
        rf"{_FISCAL}(\d{{4}})$": "${1}",
        rf"{_FISCAL}([0-3]\d)$": "20${1}",
        rf"{_FISCAL}([89]\d)$": "19${1}",
    },
    "years": {r"(?i)^([\d.]+)[- ]?(?:years?|yrs?|y)\.?$": "${1}"},
}
"""For a unit, the words that may be written around its numbers, as patterns and their replacements."""
_LOOKALIKES = {
    **dict.fromkeys("−–—‐‑－", "-"),
    **dict.fromkeys("\u00a0\u202f\u2009", " "),
    "’": "'",
    "US$": "$",
    "USD": "$",
    "％": "%",
}


def taken_apart(cells: pl.DataFrame) -> pl.DataFrame:
    """The parts of each `text`. `shows` is the decimal mark that it proves, and 1,250 may have `either`."""
    text, digits = pl.col("text"), pl.col("digits")
    written = text.str.replace_many(_LOOKALIKES).str.replace(r"^\$ *- *$", "0").str.extract_groups(_WRITTEN)
    cells = cells.with_columns(written.struct.unnest()).with_columns(
        signs=pl.concat_str("before", pl.lit("#"), "after"),
        as_point=digits.str.contains(_POINT),
        as_comma=digits.str.contains(_COMMA),
    )
    shows = pl.when(pl.col("as_point") != pl.col("as_comma")).then(
        pl.when("as_point").then(pl.lit("point")).otherwise(pl.lit("comma"))
    )
    return cells.with_columns(shows=shows, either=digits.str.contains(_EITHER))


def valued(cells: pl.DataFrame) -> pl.DataFrame:
    """The `value` of cells that were taken apart, given each one's decimal `mark`.

    `scale` is the power of ten of a number that has no sign of its own, and `own_scale` is that sign's.
    """
    digits, signs, mark = pl.col("digits"), pl.col("signs"), pl.col("mark")
    own = pl.when(signs.str.contains("%")).then(-2).when(signs.str.contains("‰")).then(-3)
    number = (
        pl.when((mark == "point") & pl.col("as_point"))
        .then(digits.str.replace_all(r"[,' ]", ""))
        .when((mark == "comma") & pl.col("as_comma"))
        .then(digits.str.replace_all(r"[.' ]", "").str.replace(",", ".", literal=True))
    )
    exponent = pl.col("power").cast(pl.Int32).fill_null(0) + pl.coalesce(own, "scale")
    size = pl.concat_str(number, pl.lit("e"), exponent).cast(pl.Float64, strict=False)
    signed = signs.str.replace(r"[$%‰]", "").str.replace_all(" ", "", literal=True).str.contains(_SIGNS)
    value = pl.when(signs.str.contains(r"[-(]")).then(0.0 - size).otherwise(size)
    return cells.with_columns(
        own_scale=own,
        percent=own.is_not_null(),
        dollar=signs.str.contains("$", literal=True),
        is_number=(signed & (pl.col("as_point") | pl.col("as_comma"))).fill_null(False),
        value=pl.when(signed & (size < 1e300)).then(value),
    )


def rates_in(texts: list[str], decimal: str | None, is_stored: bool) -> pl.DataFrame:
    """One table's figures, ready for `valued`. A workbook's numbers are stored, and always have a point."""
    text, shows = pl.col("text"), pl.col("shows")
    cells = taken_apart(
        pl.DataFrame({"text": texts}, {"text": pl.String}).select(text.str.strip_chars_end("*†"))
    )
    # No rate is over 1,000%, and one number that shows a decimal comma settles the others.
    has_comma = text.str.contains(",", literal=True)
    is_comma = (shows == "comma").any() & (has_comma | ~(shows == "point").any())
    is_comma = pl.when(text.str.contains("%")).then(has_comma).otherwise(is_comma)
    mark = pl.coalesce(
        pl.when(text.cast(pl.Float64, strict=False).is_not_null() & is_stored).then(pl.lit("point")),
        pl.lit(decimal, pl.String),
        shows,
        pl.when(is_comma).then(pl.lit("comma")).otherwise(pl.lit("point")),
    )
    return cells.with_columns(mark=pl.when(~text.str.contains(r"\$|USD|-$")).then(mark), scale=0)
