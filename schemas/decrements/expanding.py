"""From bands and sample points to a rate for every whole age and year of service."""

import math
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import polars as pl

from schemas.decrements.figures import Use
from schemas.decrements.layout import Cell, Piece
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.inputs.decrements import BY_SERVICE
from schemas.sources.parse.bands import ENDS, Band, band_of, sex_in, spans

MOST_RATES = 1_000_000

_AGES = pl.DataFrame({"age": range(ENDS["age"][1] + 1)})
_LIMITS = ENDS | {"age": (0, 130)}
_ULTIMATE = {("service", form) for form in ("up", "over", "rest")}
_LONGEST_CAREER = 70
_MOST_ERRORS = 5
_AFTER = re.compile(r"(\d+) ?(?:\+|(?:years? )?(?:or more|and over|& over))|(?:after|at least|first) (\d+) y")


def key_errors(table: list[Piece]) -> Iterator[Finding]:
    """A row that has a rate, but whose key cannot be read."""
    found = (
        (piece, cell, axis, text)
        for piece in table
        for cell in piece.cells
        if cell.text
        for axis, text in cell.keys
        if not (text and (sex_in(text) if axis == "sex" else band_of(text)))
    )
    for piece, cell, axis, text in islice(found, _MOST_ERRORS):
        if not text:
            code = "rate-tables/blank-key"
        elif re.search(r"\d{4}-\d\d-\d\d|\d-[A-Z][a-z]{2}\b|\b[A-Z][a-z]{2}-\d", text):
            code = "rate-tables/band-taken-for-date"
        else:
            code = "rate-tables/unknown-sex" if axis == "sex" else "rate-tables/unreadable-key"
        kind: dict[str, Any] = {"key": axis, "takes_an": axis[0] in "ae", "takes_all": axis != "sex"}
        yield Finding.of(code, piece.place, row=cell.row, column=axis, value=text, **kind)


def expanded(rates: Iterable[tuple[Piece, Cell, float]], use: Use) -> pl.DataFrame:
    """`sex`, a column for each axis, `rate`, `source_row`, `in_band`, and `is_filled` if between samples."""
    given = list(rates)
    schema = {"sex": pl.String(), "rate": pl.Float64(), "source_row": pl.Int64()}
    if not given:
        return pl.DataFrame(schema=schema).with_columns(is_filled=False, in_band=False)
    first = given[0][0]
    axes = {axis.removesuffix("_from"): axis for axis, _ in given[0][1].keys if axis != "sex"}
    if lone := next((axis for axis in axes if axis not in ENDS), None):
        raise Refusal.of("rate-tables/band-has-no-start", first.place, column=lone)
    keys = [dict(cell.keys) for _, cell, _ in given]
    rows = [
        (sex_in(own["sex"] or "") if "sex" in own else piece.sex, rate, cell.row)
        for (piece, cell, rate), own in zip(given, keys, strict=True)
    ]
    in_band = pl.Series([_is_in_band(own, use) for own in keys])
    frame = pl.DataFrame(rows, schema, orient="row").with_columns(is_filled=False, in_band=in_band)
    edges = {axis: _edges(given, [str(own[name]) for own in keys], axis, use) for axis, name in axes.items()}
    for axis in (axis for axis, name in axes.items() if name != axis):  # The last such band has no end.
        top = max(edges[axis])
        edges[axis] = [
            (edge[0], max(ENDS[axis][1], edge[1])) if edge == top else edge for edge in edges[axis]
        ]
    count = sum(
        math.prod(last - low + 1 for low, last in spread) for spread in zip(*edges.values(), strict=True)
    )
    if count > MOST_RATES:
        raise Refusal.of("rate-tables/too-many-rates", first.place, count=count, limit=MOST_RATES)
    for axis, spread in edges.items():
        lows, lasts = (pl.Series(side) for side in zip(*spread, strict=True))
        frame = frame.with_columns(pl.int_ranges(lows, lasts + 1, eager=True).alias(axis))
    for axis in axes:
        frame = frame.explode(axis)
    if frame.select("sex", *axes).is_duplicated().any():
        return frame.rename({"entry_age": "age"}, strict=False)  # It is rejected for them.
    for axis, name in reversed(axes.items()):
        if between := "step" if name != axis else use.between:
            frame = filled(frame, axis, ["sex", *(other for other in axes if other != axis)], between)
    forms = {(axis, band.form) for own in keys for axis in axes if (band := band_of(own[axes[axis]] or ""))}
    if ("age", "all") in forms and len(axes) > 1:
        frame = _at_every_age(frame, ["sex", *(other for other in axes if other != "age")])
    elif set(axes) == {"age", "service"} and forms & _ULTIMATE and _has_no_blanks(given):
        frame = _with_ultimate(frame)
    return _by_attained_age(frame, first) if "entry_age" in axes else frame


def _is_in_band(keys: dict[str, str | None], use: Use) -> bool:
    """Whether a rate's service is a band or a step, and not a point on a line."""
    return any(
        name.endswith("_from") or use.between == "step" or band.form not in ("one", "all")
        for name, text in keys.items()
        if name.removesuffix("_from") in BY_SERVICE and (band := band_of(text or ""))
    )


def _has_no_blanks(given: list[tuple[Piece, Cell, float]]) -> bool:
    pieces = {id(piece): piece for piece, _, _ in given}
    return sum(len(piece.cells) for piece in pieces.values()) == len(given)


def _with_ultimate(rates: pl.DataFrame) -> pl.DataFrame:
    """An age with only select rates takes the nearest age's ultimate ones, not its last select one."""
    longest = rates.group_by("sex", "age").agg(longest=pl.max("service"))
    spread = _at_every_age(rates, ["sex", "service"]).join(
        longest, on=["sex", "age"], nulls_equal=True, maintain_order="left"
    )
    later = spread.filter(pl.col("service") > pl.col("longest"))
    return pl.concat([rates, later.select(rates.columns)])


def _at_every_age(rates: pl.DataFrame, others: list[str]) -> pl.DataFrame:
    """Beyond their ages, the rates of each service are its own nearest, and not those given for all ages."""
    ends = rates.group_by(others, maintain_order=True).agg(low=pl.min("age"), high=pl.max("age"))
    nearest = ends.join(_AGES, how="cross", maintain_order="left_right")
    nearest = nearest.with_columns(nearest=pl.col("age").clip("low", "high"))
    # A gap inside the table stays one, and is rejected.
    given = rates.rename({"age": "nearest"})
    found = nearest.join(given, on=[*others, "nearest"], nulls_equal=True, maintain_order="left")
    return found.drop("low", "high", "nearest")


def _edges(
    given: list[tuple[Piece, Cell, float]], texts: list[str], axis: str, use: Use
) -> list[tuple[int, int]]:
    bands: dict[str, Band] = {text: band for text in set(texts) if (band := band_of(text))}
    found, (least, most) = spans(bands.values(), axis), _LIMITS[axis]
    piece, heading = given[0][0], given[0][0].key_headings.get(axis, "").lower()
    if axis == "service" and any(key.startswith("service_year") for key in piece.stated_keys):
        found = spans((band._replace(is_ordinal=False) for band in bands.values()), axis)
        edges = {band: found[band._replace(is_ordinal=False)] for band in bands.values()}
        is_open = {band: band.form in ("all", "down", "under") for band in edges}
        found = {
            band: (low - (not is_open[band]), last - (last != most)) for band, (low, last) in edges.items()
        }
    errors = []
    for text, (low, last) in ((text, found[band]) for text, band in bands.items()):
        if not least <= low <= last <= max(most, 200):
            code = "rate-tables/key-out-of-range" if low <= last else "rate-tables/empty-band"
        elif low > most:
            code = "rate-tables/key-too-high"
        else:
            continue
        own, cell, _ = given[texts.index(text)]
        errors.append(
            Finding.of(code, own.place, row=cell.row, column=axis, value=text, least=least, most=most)
        )
    reject(sorted(errors, key=lambda error: error.row or 0)[:_MOST_ERRORS])
    lowest = min(found.values())[0]
    is_unstated = not heading and "service" not in " ".join([*piece.titles, *texts]).lower()
    if (
        axis == "service"
        and lowest == 1
        and not any(key.startswith("service") for key in piece.stated_keys)
        and (is_unstated or re.search(r"duration|\byear of|service year\b", heading))
    ):
        raise Refusal.of("rate-tables/service-counts-from-one", piece.place, column=heading or None)
    if axis == "years_eligible" and lowest == 1:
        raise Refusal.of("rate-tables/eligibility-counts-from-one", piece.place, column=heading or None)
    if axis == "entry_age" and "rest" in {
        band.form for _, cell, _ in given for _, text in cell.keys if (band := band_of(text or ""))
    }:
        raise Refusal.of("rate-tables/ultimate-beside-entry-age", piece.place)
    if use.is_scale:  # Its ends carry on by themselves, and it is large enough already.
        open_ended = {"up": 0, "over": 0, "down": 1, "under": 1}
        found |= {
            band: (found[band][open_ended[band.form]],) * 2 for band in found if band.form in open_ended
        }
    return [(found[bands[text]][0], min(found[bands[text]][1], most)) for text in texts]


def filled(rates: pl.DataFrame, axis: str, others: list[str], between: str) -> pl.DataFrame:
    whole = rates.group_by(others).agg(pl.int_range(pl.min(axis), pl.max(axis) + 1).alias(axis)).explode(axis)
    given = pl.col("rate")
    rate = given.forward_fill() if between == "step" else given.interpolate()
    if between == "geometric":
        is_between_positives = given.is_null() & (given.forward_fill() > 0) & (given.backward_fill() > 0)
        rate = pl.when(is_between_positives).then(given.log().interpolate().exp()).otherwise(rate)
    in_band, gap = pl.col("in_band").forward_fill(), pl.col("rate").is_null()
    if between != "step" and axis in BY_SERVICE:  # A line runs all the way to the edge of a band.
        in_band &= ~(gap | gap.shift(1, fill_value=False) | gap.shift(-1, fill_value=False))
    return (
        whole.join(rates, on=[*others, axis], how="left", nulls_equal=True)
        .sort(*others, axis)
        .with_columns(
            rate.over(others),
            in_band,
            pl.col("source_row").forward_fill(),
            pl.col("is_filled").fill_null(True),
        )
    )


def _by_attained_age(rates: pl.DataFrame, piece: Piece) -> pl.DataFrame:
    """Age is entry age plus service. The nearest entry age and service are found first, on those axes."""
    if {"age", "years_to_retirement", "years_eligible", "calendar_year"} & set(rates.columns):
        raise Refusal.of("rate-tables/entry-age-without-service", piece.place)
    if "service" not in rates.columns:
        rates = rates.with_columns(service=pl.lit(0, pl.Int64))
    for axis, others in (("entry_age", ["sex"]), ("service", ["sex", "entry_age"])):
        spread = rates.group_by(others).agg(gap=pl.max(axis) - pl.min(axis) + 1 > pl.n_unique(axis))
        if spread["gap"].any():
            raise Refusal.of("rate-tables/gap-by-entry-age", piece.place, key=axis)
    for axis, others, (least, most) in (
        ("service", ["sex", "entry_age"], (0, _LONGEST_CAREER)),
        ("entry_age", ["sex", "service"], ENDS["entry_age"]),
    ):
        whole = rates.select(others).unique().join(pl.DataFrame({axis: range(least, most + 1)}), how="cross")
        rates = (
            whole.join(rates, on=[*others, axis], how="left", nulls_equal=True)
            .sort(*others, axis)
            .with_columns(pl.col("rate", "source_row", "in_band").forward_fill().backward_fill().over(others))
        )
    rates = rates.with_columns(age=pl.col("entry_age") + pl.col("service")).drop("entry_age")
    return rates.filter(pl.col("age") <= ENDS["age"][1])


def select_then_ultimate(
    select: pl.DataFrame, ultimate: pl.DataFrame, words: list[str], place: str
) -> pl.DataFrame:
    """One table by age and service: the select rates, and then the ultimate ones at any longer service."""
    period, last = int(select.select(pl.max("service")).item()) + 1, ENDS["service"][1]
    stated = {int(found[1] or found[2]) for text in words for found in _AFTER.finditer(text.lower())}
    if period > last:
        raise Refusal.of("rate-tables/select-rates-never-end", place)
    if stated - {period}:
        raise Refusal.of("rate-tables/select-period-differs", place, period=period)
    by_sex = bool(select["sex"].count() or ultimate["sex"].count())

    def spread(rates: pl.DataFrame) -> pl.DataFrame:
        if by_sex and not rates["sex"].count():
            rates = rates.drop("sex").join(pl.DataFrame({"sex": ["F", "M"]}), how="cross")
        return _at_every_age(rates, ["sex", "service"]) if "age" in rates else rates.join(_AGES, how="cross")

    select = spread(select)
    ultimate = spread(ultimate.with_columns(service=pl.lit(period, pl.Int64), in_band=True))
    if set(select["sex"]) != set(ultimate["sex"]):
        raise Refusal.of("rate-tables/select-or-ultimate-missing", place)
    longer = ultimate.with_columns(service=pl.int_ranges(period, last + 1)).explode("service")
    return pl.concat([select, longer], how="diagonal")
