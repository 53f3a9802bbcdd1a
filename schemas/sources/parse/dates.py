"""Dates as people and programs write them: ISO, in either order, spelled out, or as digits alone."""

import polars as pl

_MONTHS = "january february march april may june july august september october november december"
_NUMBERS = {
    form: number for number, month in enumerate(_MONTHS.split(), 1) for form in (month, month[:3])
} | {"sept": 9}
_TIME = r"([t, ]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?|:\d\d:\d\d:\d\d(\.\d+)?|-\d\d\.\d\d\.\d\d(\.\d+)?)"
_TIME += r" ?([ap]m)? ?(z|utc|[-+]\d\d:?\d\d)?$"
_WEEKDAY = r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+"
_YEAR = r"'?(?<y>\d{4}|\d\d)"
_FORMS = (
    r"^(?<y>\d{4})[-/. ]+(?<m>\d{1,2}|[a-z]+)[-/. ]+(?<d>\d{1,2})$",
    r"^(?<y>\d{4})(?<m>\d\d)(?<d>\d\d)$",
    r"^(?<y>\d\d)y(?<m>\d\d?)m(?<d>\d\d?)d$",
    rf"^(?<d>\d{{1,2}})(?:st|nd|rd|th)?[-/. ]*(?:of )?(?<m>[a-z]+)[-/., ]*{_YEAR}$",
    rf"^(?<m>[a-z]+)[-/. ]*(?<d>\d{{1,2}})(?:st|nd|rd|th)?[-/., ]+{_YEAR}$",
)
_EITHER_ORDER = rf"^(?<m>\d{{1,2}})[-/.] ?(?<d>\d{{1,2}})[-/.] ?{_YEAR}$"


def taken_apart(texts: pl.Series) -> pl.DataFrame:
    """Year, month and day. Where `either` is true, month and day may be the other way round."""
    bare = pl.col("bare")
    cleaned = pl.col("text").str.to_lowercase().str.replace_all(r"\s+", " ").str.replace_all("[−–‐‑]", "-")
    forms = [bare.str.extract_groups(form) for form in (*_FORMS, _EITHER_ORDER)]
    found = {part: pl.coalesce(form.struct.field(part) for form in forms) for part in "ymd"}
    month = pl.col("m")
    return (
        texts.to_frame("text")
        .with_columns(bare=cleaned.str.replace(_TIME, "").str.replace(_WEEKDAY, ""))
        .with_columns(**found)
        .select(
            "text",
            y=pl.when(~pl.col("y").str.contains(r"^0\d{3}")).then(pl.col("y").cast(pl.Int32, strict=False)),
            m=pl.coalesce(
                month.cast(pl.Int32, strict=False),
                month.replace_strict(_NUMBERS, default=None, return_dtype=pl.Int32),
            ),
            d=pl.col("d").cast(pl.Int32, strict=False),
            either=bare.str.contains(_EITHER_ORDER),
            dotted=bare.str.contains(".", literal=True),
        )
    )


def years_of(texts: pl.Series, year_end: str) -> dict[str, str]:
    """The year of each text that is a date on this day, MM-DD. Two digits from 40 to 79 give no year."""
    month, day = map(int, year_end.split("-"))
    y, m, d = map(pl.col, "ymd")
    is_on = ((m == month) & (d == day)) | (pl.col("either") & (m == day) & (d == month))
    year = pl.when(y >= 100).then(y).when(y < 40).then(y + 2000).when(y >= 80).then(y + 1900)
    return dict(taken_apart(texts).filter(is_on).select("text", year.cast(pl.String)).drop_nulls().rows())


def with_separators(text: pl.Expr, length: pl.Expr, order: pl.Expr, is_packed: pl.Expr) -> pl.Expr:
    """A date of `length` digits as `taken_apart` reads it, or null. Six or fewer are one if `is_packed`."""
    year_first = order.eq_missing("year_first")
    six, seven, eight = (text.str.zfill(width) for width in (6, 7, 8))
    julian = text.str.to_date("%Y%j", strict=False).cast(pl.String)
    return (
        pl.when(is_packed & year_first)
        .then(six.str.replace(r"(..)(..)(..)", "${1}y${2}m${3}d"))
        .when(is_packed)
        .then(six.str.replace(r"(..)(..)(..)", "${1}/${2}/${3}"))
        .when(year_first & (length == 7) & text.str.contains("^(19|20)"))
        .then(julian)
        .when(year_first & (length == 7) & text.str.contains("^[01]"))
        .then((seven.cast(pl.Int64, strict=False) + 19_000_000).cast(pl.String))
        .when(year_first)
        .then(text.str.replace(r"^(\d\d)[-/.](\d\d?)[-/.](\d\d?)$", "${1}y${2}m${3}d"))
        .when(
            ((length == 8) | ((length == 7) & order.is_not_null())) & eight.str.contains(r"^....(19|20)\d\d$")
        )
        .then(eight.str.replace(r"(..)(..)(....)", "${1}/${2}/${3}"))
    )
