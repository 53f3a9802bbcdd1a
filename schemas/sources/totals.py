"""A totals row is not data, but it must agree with the rows that it totals."""

import numpy as np
import polars as pl

from schemas.findings import Finding
from schemas.inputs.census import MEMBERS
from schemas.sources.conversion import power
from schemas.sources.reading import Reading
from schemas.sources.rows import SOME_TOTAL
from schemas.table import Column

_MAY_BE_TOTAL = (
    rf"{SOME_TOTAL}|(?i)^(combined|consolidated|aggregate|overall|(system|plan)\W?wide"
    r"|(all|both)( (rate )?(groups|employers|funds|plans|classes|tiers|bases|layers))?( combined)?)$"
)
_IS_A_NAME = r"(?i)\btotal (return|market|stock|bond|world|international)"
_IS_SUBTOTAL = r"(?i).\s(sub[- ]?)?totals?:?$|^(sub[- ]?)?totals?\W+(plan|system|fund)s?$"


def marked(text: pl.DataFrame, present: list[Column]) -> pl.DataFrame:
    """Settle `is_total`, and blank a totals row's cells that are not sums.

    A last row with sums and nothing else is a total without a label. In a file whose every row is labeled,
    the label is a name.
    """
    sums = [column.name for column in summed(present)]
    labels = [column for column in present if column.unit in ("text", "year", "date")]
    required = [column.name for column in labels if not column.optional]
    is_total = pl.col("is_total")
    if sums and required and all(text[name].has_nulls() for name in required):
        last = pl.col("part").ne_missing(pl.col("part").shift(-1))
        bare = pl.all_horizontal(pl.col(column.name).is_null() for column in labels)
        text = text.with_columns(is_total | (last & bare & pl.any_horizontal(pl.col(sums).is_not_null())))
    if not text["is_total"].any():
        return text
    text = text.with_columns(is_total & ~is_total.all().over("part"))
    others = [column.name for column in present if column.name not in sums]
    return text.with_columns(
        *(pl.when(~is_total).then(name).alias(name) for name in others),
        *(pl.when(~is_total | pl.col(name).str.contains(r"^\PL*\d")).then(name).alias(name) for name in sums),
    )


def summed(columns: list[Column]) -> list[Column]:
    """The columns that a totals row adds up: amounts and a census's `count`, or else its other fractions."""
    floats = [column for column in columns if column.dtype.is_float()]
    return [column for column in floats if column.unit == "dollars" or column.name == "count"] or floats


def check_totals(reading: Reading) -> None:
    """A total must be the sum of some rows next to it, as closely as it is written."""
    if not reading.spec.member_level:
        _settle_named(reading)
    is_total = pl.col("is_total")
    if not reading.rows["is_total"].any():
        return
    reading.record(reading.rows.filter(is_total), "rows", "left_out", Finding.of("reading/totals-row"))
    for column in summed(reading.columns):
        wrong = _disagreeing(reading, column, is_total)
        if wrong.height and column.unit == "dollars" and "count" in reading.text.columns:
            # A census's amounts are each member's, and its total may be that of all the members.
            wrong = _disagreeing(reading, column, is_total, times=MEMBERS).join(wrong, "index", "semi")
        reading.reject(wrong, column.name, "reading/total-disagrees", total=pl.col("since").round(4))


def _disagreeing(
    reading: Reading, column: Column, is_total: pl.Expr, any_run: bool = False, times: pl.Expr | None = None
) -> pl.DataFrame:
    """The totals that are not the sum since an earlier total, of their year, of the file, or of what follows.

    With `any_run`, the sum of any run of rows that ends just above will do too. `times` weights the rows.
    """
    scale = reading.by_format(lambda format: 10.0 ** power(format, column), pl.Float64)
    places = pl.lit(reading.text[column.name]).str.extract(r"[.,](\d{1,2}|\d{4,})\D*$").str.len_chars()
    last_digit = (
        scale * 10.0 ** -places.fill_null(0).cast(pl.Int32) if column.unit == "dollars" else pl.lit(1e-4)
    )
    weight = (~is_total).cast(pl.Float64) * (1.0 if times is None else times)
    value = pl.when(~is_total).then(pl.col(column.name) * weight).fill_null(0.0)
    rows = reading.rows.select(
        "index",
        "part",
        is_total=is_total,
        stated=column.name,
        last_digit=last_digit,
        above=value.cum_sum().over("part"),
        whole=value.sum().over("part"),
        of_year=value.sum().over("part", "year") if "year" in reading.rows.columns else None,
        count=(weight**2).cum_sum().over("part"),
        unread=reading.flagged(column.name).any().over("part") if reading.has_flags else False,
    )
    above, stated, count = pl.col("above"), pl.col("stated"), pl.col("count")
    totals = rows.filter("is_total").with_columns(
        since=above - above.shift().over("part").fill_null(0.0),
        below=above.shift(-1).over("part").fill_null(pl.col("whole")) - above,
        # Rows may have been rounded after the total was taken; that error grows as the root of their number.
        slack=pl.col("last_digit") * (0.5 + 0.5 * count.clip(1).sqrt()) + 1e-12 * pl.col("whole").abs(),
    )
    heads = (count == 0).any().over("part")
    sums = [above, pl.col("since"), pl.col("whole"), pl.col("of_year"), pl.when(heads).then("below")]
    agrees = pl.any_horizontal(((stated - one).abs() <= pl.col("slack")).fill_null(False) for one in sums)
    wrong = totals.filter(~agrees, stated.is_not_null(), ~pl.col("unread"))
    starts = dict((rows if any_run else totals).group_by("part").agg("above").rows()) if wrong.height else {}
    nested = [
        bool(
            (np.abs(top - np.array([start for start in starts[part] if start != top]) - total) <= slack).any()
        )
        for part, top, total, slack in wrong.head(1000).select("part", above, stated, "slack").rows()
    ]
    return wrong.filter(~pl.Series(nested + [False] * (wrong.height - len(nested)), dtype=pl.Boolean))


def _settle_named(reading: Reading) -> None:
    """A row such as "Police Total" or "All groups" may be named so. It is a total if it adds up as one."""
    present = reading.columns
    keys = [
        column.name
        for column in present
        if column.unit == "text" and (column.key or not column.optional or column.name == "source")
    ]
    sums = [column for column in summed(present) if column.unit == "dollars" or column.name == "weight"]
    if not keys or not sums:
        return
    settings = (codes for format in reading.formats for codes in format.codes.values())
    codes = [code.lower() for codes in settings for code in codes.values()]
    label = pl.concat_str(keys, separator="\n", ignore_nulls=True).str.split("\n")
    word = pl.element()

    def matches(pattern: str) -> pl.Expr:
        is_name = word.str.contains(_IS_A_NAME) | word.str.to_lowercase().is_in(codes)
        return label.list.eval(word.str.contains(pattern) & ~is_name).list.any().fill_null(False)

    year = ["part", *(["year"] if "year" in reading.rows.columns else [])]
    named = matches(_MAY_BE_TOTAL) & ~pl.col("is_total")
    named_so = reading.rows.select(named & (~named & ~pl.col("is_total")).any().over(year)).to_series()
    if named_so.any():
        is_total = pl.col("is_total") | named_so
        wrong = pl.concat(_disagreeing(reading, column, is_total, True)["index"] for column in sums)
        differs = named_so & reading.rows["index"].is_in(wrong.implode())
        is_sure = reading.rows.select(matches(_IS_SUBTOTAL)).to_series()
        # A row that fills every required figure that no total has, such as a period, is a row of its own.
        figures = (one for one in present if one.dtype.is_numeric() and one not in sums)
        own = [one.name for one in figures if not (one.key or one.optional)]
        is_whole = pl.all_horizontal(pl.lit(bool(own)), *(pl.col(name).is_not_null() for name in own))
        is_data = reading.rows.select(is_whole & ~matches(SOME_TOTAL)).to_series()
        reading.reject(
            reading.rows.filter(differs & is_sure), keys[0], "reading/named-total-disagrees", key=keys[0]
        )
        reading.report(reading.rows.filter(differs & ~is_sure & ~is_data), "reading/named-total-is-data")
        reading.report(reading.rows.filter(named_so & ~differs & is_data), "reading/row-sums-its-neighbors")
        reading.rows = reading.rows.with_columns(pl.col("is_total") | (named_so & ~differs & ~is_data))
    if len(sums) > 1:
        _warn_of_unnamed(reading, sums, year)


def _warn_of_unnamed(reading: Reading, sums: list[Column], year: list[str]) -> None:
    rows = reading.rows.filter(~pl.col("is_total"))
    values = [pl.col(column.name).fill_null(0.0) for column in sums]
    is_half = pl.all_horizontal((2 * value - value.sum().over(year)).abs() <= 1 for value in values)
    many = (pl.sum_horizontal(value.abs() > 100 for value in values) > 1) & (pl.len().over(year) > 2)
    reading.report(rows.filter(is_half & many), "reading/row-sums-the-year")
    rows = rows.with_columns(may_be=many & ~is_half, group=pl.struct(year).rank("dense"))
    if rows["may_be"].any():
        rows = rows.sort("group", maintain_order=True)
        units = np.array([10.0 ** power(reading.formats[0], column) for column in sums])
        amounts, groups = rows.select(values).to_numpy() / units, rows["group"].to_numpy()
        sums_a_run = _sums_above(amounts, groups) | _sums_above(amounts[::-1], groups[::-1])[::-1]
        reading.report(rows.filter(pl.Series(sums_a_run), "may_be"), "reading/row-sums-its-neighbors")


def _sums_above(amounts: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Whether each row is, in every column, the sum of two or more rows of its group that end just above."""
    found = np.zeros(len(amounts), dtype=bool)
    filled = np.where((amounts >= 0).all(axis=0), (amounts > 0).sum(axis=0), 0)
    if not filled.any():
        return found
    # The running total of a column with no negatives only rises, so a search finds where the run begins.
    lead, at = filled.argmax(), np.arange(len(amounts))
    before = np.cumsum(amounts, axis=0) - amounts
    counted: np.ndarray = np.cumsum(amounts[:, lead] > 0) - (amounts[:, lead] > 0)
    wanted = before[:, lead] - amounts[:, lead]
    for margin in (-0.5, 0.5):
        after = np.searchsorted(before[:, lead], wanted + margin)
        for start in (np.clip(after - 1, 0, at), np.clip(after, 0, at)):
            slack = 0.5 + 0.5 * np.sqrt(at - start)
            agrees = (np.abs(before - before[start] - amounts) <= slack[:, None]).all(axis=1)
            found |= agrees & (counted - counted[start] > 1) & (groups[start] == groups)
    found &= (np.abs(amounts) > 100).sum(axis=1) > 1
    return found
