"""A totals row is not data, but it must agree with the rows above it."""

import polars as pl

from schemas.reading.reading import Reading
from schemas.table import Column, Spec

_POWERS = {"thousands": 1e3, "millions": 1e6, "billions": 1e9}


def marked(text: pl.DataFrame, spec: Spec) -> pl.DataFrame:
    """Settle `is_total`, and blank a totals row's cells that are not sums.

    A last row with sums and nothing else is a total without a label. In a file whose every row is labelled,
    the label is a name.
    """
    present = [own for own in spec.columns.values() if own.name in text.columns]
    sums = [own.name for own in summed(present)]
    labels = [own for own in present if own.unit in ("text", "year", "date")]
    is_total = pl.col("is_total")
    if sums and any(not own.optional for own in labels):
        last = pl.col("part").ne_missing(pl.col("part").shift(-1))
        bare = pl.all_horizontal(pl.col(own.name).is_null() for own in labels)
        text = text.with_columns(is_total | (last & bare & pl.any_horizontal(pl.col(sums).is_not_null())))
    if not text["is_total"].any():
        return text
    text = text.with_columns(is_total & ~is_total.all().over("part"))
    others = [own.name for own in present if own.name not in sums]
    return text.with_columns(
        *(pl.when(~is_total).then(name).alias(name) for name in others),
        *(pl.when(~is_total | pl.col(name).str.contains(r"^\PL*\d")).then(name).alias(name) for name in sums),
    )


def summed(columns: list[Column]) -> list[Column]:
    """The columns that a totals row adds up: amounts or, in a table with none, its other fractions."""
    floats = [own for own in columns if own.dtype.is_float()]
    return [own for own in floats if own.unit == "dollars"] or floats


def check_totals(reading: Reading) -> None:
    """A total must be the sum since the last one, or of all the rows above, as closely as it is written."""
    is_total = pl.col("is_total")
    if not reading.rows["is_total"].any():
        return
    reading.note("a totals row was checked and left out", reading.rows.filter(is_total))
    for own in summed([own for own in reading.spec.columns.values() if own.name in reading.text.columns]):
        scale = reading.by_part(lambda part: _POWERS.get(part.source.format.dollars or "", 1.0), pl.Float64)
        places = pl.lit(reading.text[own.name]).str.extract(r"[.,](\d{1,2}|\d{4,})\D*$").str.len_chars()
        last_digit = (
            scale * 10.0 ** -places.fill_null(0).cast(pl.Int32) if own.unit == "dollars" else pl.lit(1e-4)
        )
        rows = reading.rows.select(
            "index",
            "part",
            is_total,
            stated=own.name,
            last_digit=last_digit,
            above=pl.when(~is_total).then(own.name).fill_null(0.0).cum_sum().over("part"),
            count=(~is_total).cum_sum().over("part"),
            unread=reading.flagged(own.name).cum_sum().over("part") if reading.has_flags else 0,
        ).filter(is_total)
        above, stated = pl.col("above"), pl.col("stated")
        rows = rows.with_columns(since=above - above.shift().over("part").fill_null(0.0))
        # Rows may have been rounded after the total was taken; that error grows as the root of their number.
        slack = pl.col("last_digit") * (0.5 + 0.5 * pl.col("count").sqrt()) + 1e-12 * above.abs()
        wrong = ((stated - above).abs() > slack) & ((stated - pl.col("since")).abs() > slack)
        cause = pl.format(
            "the totals row disagrees with the rows above it, which add up to {}", pl.col("since").round(4)
        )
        remedy = "Look for a missing or changed row, then correct or remove the total."
        reading.flag(rows.filter(wrong & (pl.col("unread") == 0)), own.name, cause, remedy)
