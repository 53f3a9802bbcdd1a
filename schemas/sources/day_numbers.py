"""Dates that are only digits: a mainframe's 030480, or the count of days that Excel or SAS keeps."""

import polars as pl

from schemas.sources import statements
from schemas.sources.parse.dates import with_separators
from schemas.sources.parts import Part
from schemas.sources.reading import Reading

_EPOCHS = {"excel": -25569, "excel_1904": -24107, "sas": -3653}
_ORDERS = {"mmddyy": "month_first", "ddmmyy": "day_first"}
_ORDERS |= {order: order for order in ("month_first", "day_first", "year_first")}
_MONTH, _DAY = r"(0[1-9]|1[0-2])", r"(0[1-9]|[12]\d|3[01])"
_LAST_YEAR = 2200
_NO_ACCIDENT = 5  # One count of days in three would do as MDDYY, so five that all would are no accident.


def assumed(name: str) -> str:
    """The name of the column that marks a number which, with no setting, was taken for Excel's count."""
    return f"{name}_assumed"


def _form(part: Part, name: str) -> str | None:
    """The setting or, without one, what the file states: DOB (dd/mm/yyyy)."""
    hints = (*statements.in_header(part.header), *part.hints)
    stated = (one.unit for one in hints if one.unit in _ORDERS and (name in one.columns or not one.columns))
    return part.source.format.dates or next(stated, None)


def spelled_out(reading: Reading, name: str, cells: pl.DataFrame) -> pl.DataFrame:
    """The cells, with marks put between a date's digits, or else with the date that they count to.

    It adds `order`, which a setting or the header gives, `counted`, and `is_assumed`.
    """
    forms: dict[tuple[int, ...], str | None] = {}

    def form_of(part: Part) -> str | None:
        if (key := (id(part.header), id(part.source.format), id(part.hints))) not in forms:
            forms[key] = _form(part, name)
        return forms[key]

    cells = cells.with_columns(form=reading.by_part(form_of, pl.String))
    text, form, order = pl.col("text"), pl.col("form"), pl.col("order")
    cells = cells.with_columns(order=form.replace_strict(_ORDERS, default=None, return_dtype=pl.String))
    year_first = order.eq_missing("year_first")
    if not cells.select((text.str.contains(r"^-?\d+([.,]\d+)?$") | year_first).any()).item():
        return cells.with_columns(counted=pl.lit(None, pl.Date), is_assumed=False)
    length: pl.Expr = pl.when(text.str.contains(r"^\d+$")).then(text.str.len_bytes())
    pattern = (
        pl.when(order == "day_first").then(pl.lit(f"^{_DAY}{_MONTH}")).otherwise(pl.lit(f"^{_MONTH}{_DAY}"))
    )
    cells = cells.with_columns(length=length, could=text.str.zfill(6).str.contains(pattern))
    length, could = pl.col("length"), pl.col("could")
    short = length.is_between(3, 6)
    has_six = (length == 6).any().over("part") & (could | ~short).fill_null(True).all().over("part")
    is_packed = short & (form.is_in(list(_ORDERS)[:2]) | year_first | (order.is_not_null() & has_six))
    spelled = with_separators(text, length, order, is_packed)
    days = text.str.extract(r"^(-?\d{1,5})([.,]\d+)?$").cast(pl.Int32, strict=False)
    is_set = form.is_in(list(_EPOCHS)).fill_null(False)
    # A year alone would pass for a day in 1905, and a small number for one in 1900.
    is_count = ~is_packed.fill_null(False) & ((form == "sas") | (days > _LAST_YEAR)).fill_null(False)
    of_1904 = reading.by_part(lambda part: part.from_1904, pl.Boolean)
    own = pl.when(is_set).then(form).when(of_1904).then(pl.lit("excel_1904")).otherwise(pl.lit("excel"))
    epoch = pl.col("own").replace_strict(_EPOCHS, return_dtype=pl.Int32)
    cells = cells.with_columns(own=own).with_columns(
        text=spelled.fill_null(text),
        counted=pl.when(is_count).then(days + epoch).cast(pl.Date),
        is_assumed=is_count & days.is_not_null() & ~is_set,
    )
    _check_counts(reading, name, cells.filter("is_assumed"))
    return cells.drop("length", "could", "own")


def _check_counts(reading: Reading, name: str, counts: pl.DataFrame) -> None:
    """30480 is a day in 1983 to Excel, and 4 March 1980 to a mainframe."""
    if counts.is_empty():
        return
    could = pl.col("could") & (pl.col("length") == 5).fill_null(False)
    counts = counts.with_columns(all_could=could.all().over("part"), number=pl.len().over("part"))
    fewest = 2 if counts["all_could"].all() else _NO_ACCIDENT
    ambiguous, enough = pl.col("all_could"), pl.col("number") >= fewest
    reading.reject(counts.filter(ambiguous & enough), name, "values/ambiguous-day-count")
    reading.report(counts.filter(ambiguous & ~enough), "values/day-count-may-be-mmddyy", name=name)
    reading.note_files(counts.filter(~ambiguous), "values/day-count")
