"""Reading any number of files into one declared table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from schemas.errors import Fault, collecting, refuse
from schemas.sources import accounting, believable, measures, periods, rules, summaries, totals, words
from schemas.sources.dates import read_dates
from schemas.sources.formats.sources import Source
from schemas.sources.headers import Vocabulary
from schemas.sources.joining import joined
from schemas.sources.numbers import read_numbers
from schemas.sources.parts import Part, parts_of
from schemas.sources.read_log import Account
from schemas.sources.reading import Reading
from schemas.table import Input

_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)


def read_table(path: Path, model: type[Input], place: str) -> pl.DataFrame:
    """One file as a validated table. `place` names it in messages."""
    return read_source(Source(path, place), model)[0]


def read_source(source: Source, model: type[Input]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The validated table, and the account of its file as rows of `FileParts`."""
    reading = read_values([source], model)
    rules.check_columns(reading, model)
    rules.check_rules(reading, model)
    if periods.settle_periods(reading):
        rules.check_keys(reading)
    if not reading.spec.member_level:
        rules.check_spellings(reading)
    believable.check_figures(reading)
    refuse(fault for fault, _ in reading.faults())
    return model.conform(reading.rows), reading.account.frame(reading.spec.name)


def read_values(
    sources: Sequence[Source], model: type[Input], prepare: Callable[[Reading], None] | None = None
) -> Reading:
    """The files' rows in their declared types and with their defaults, but not yet checked.

    `prepare` may blank the cells of the text that are not to be read.
    """
    spec, account = model.spec(), Account()
    faults: list[Fault] = []
    parts: list[Part] = []
    vocabularies: dict[int, Vocabulary] = {}
    for source in sources:
        if id(source.format) not in vocabularies:
            vocabularies[id(source.format)] = Vocabulary(spec, source.format)
        with collecting(faults):
            found = parts_of(source, vocabularies[id(source.format)], account, faults)
            parts += [replace(one, said=(*one.said, *source.said)) for one in found] if source.said else found
    text = joined(parts, vocabularies, account, faults).with_row_index()
    reading = Reading(spec, [part.without_body() for part in parts], text, faults, account=account)
    del parts, text
    _decode(reading)
    reading.text = totals.marked(reading.text, spec)
    _supply(reading)
    if prepare:
        present = [name for name in spec.columns if name in reading.text.columns]
        reading.filled = reading.text.select(pl.col(present).is_not_null())
        prepare(reading)
    places = pl.Series([part.source.place for part in reading.parts], dtype=pl.String)
    reading.rows = reading.text.select(
        "index",
        "part",
        "is_total",
        pl.col("source_row").cast(pl.Int64),
        source_file=places.gather(reading.text["part"]),
    ).hstack(_typed(reading, model))
    totals.check_totals(reading)
    measures.check_units(reading)
    measures.to_years(reading)
    if reading.rows["is_total"].any():
        reading.rows = reading.rows.filter(~pl.col("is_total"))
    summaries.without_summaries(reading)
    reading.rows = reading.rows.with_columns(model.conform(reading.rows))
    accounting.account_for_table(reading)
    accounting.account_for_settings(reading, sources, vocabularies.values())
    return reading


def _decode(reading: Reading) -> None:
    if any(format.codes or format.blanks for format in reading.formats):
        present = (name for name in reading.spec.columns if name in reading.text.columns)
        reading.text = reading.text.with_columns(words.decoded(reading, name) for name in present)


def _supply(reading: Reading) -> None:
    """Fill empty cells from the file's or sheet's name, or else from the setting `fill`."""
    for name in dict.fromkeys(name for format in reading.formats for name in format.given_columns()):
        given = pl.DataFrame(
            [
                (index, part.named.get(name), str(part.source.format.fill.get(name, "")) or None)
                for index, part in enumerate(reading.parts)
            ],
            {"part": pl.UInt32, name: pl.String, "filled": pl.String},
            orient="row",
        ).with_columns(words.decoded(reading, name))
        own = pl.col(name) if name in reading.text.columns else pl.lit(None, pl.String)
        named, filled = (pl.lit(given[key]).gather(pl.col("part")) for key in (name, "filled"))
        if name in reading.text.columns:
            stem = [text.str.to_lowercase().str.strip_chars_start("0").str.head(3) for text in (own, named)]
            differs = (
                stem[0] != stem[1] if name == "status" else own.str.to_lowercase() != named.str.to_lowercase()
            )
            what = f"the row's own {name} is not the one in the file's or sheet's name, and is the one used"
            reading.warn(what, reading.text.filter(differs))
        supplied = pl.when(~pl.col("is_total")).then(pl.coalesce(own, named, filled)).otherwise(own)
        reading.text = reading.text.with_columns(supplied.alias(name))


def _typed(reading: Reading, model: type[Input]) -> list[pl.Series]:
    present = [column for column in reading.spec.columns.values() if column.name in reading.text.columns]
    words.flag_errors(reading, present)
    columns = read_numbers(reading, [column for column in present if column.dtype.is_numeric()])
    columns += read_dates(reading, [column for column in present if column.dtype.is_temporal()])
    for column in reading.spec.columns.values():
        if column not in present:
            columns.append(
                pl.repeat(None, reading.text.height, dtype=column.dtype, eager=True).alias(column.name)
            )
        elif column.dtype == pl.String:
            columns.append(words.read_words(reading, column, rules.choices(model, column.name)))
        elif column.dtype == pl.Boolean:
            cells = reading.text[column.name]
            flags = cells.str.to_lowercase().replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
            unread = reading.text.filter(flags.is_null() & cells.is_not_null())
            reading.flag(unread, column.name, "this is neither true nor false", "Give true or false.")
            columns.append(flags)
    return columns
