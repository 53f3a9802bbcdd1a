"""Reading any number of files into one declared table."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from schemas.errors import Fault, collecting, refuse
from schemas.reading import rules, totals, words
from schemas.reading.dates import read_dates
from schemas.reading.headers import Vocabulary
from schemas.reading.numbers import read_numbers
from schemas.reading.parts import Part, joined, parts_of
from schemas.reading.reading import Reading
from schemas.reading.sources import Source
from schemas.table import Input

_FLAGS = {
    "true": True,
    "yes": True,
    "y": True,
    "1": True,
    "false": False,
    "no": False,
    "n": False,
    "0": False,
}


def read_table(path: Path, model: type[Input], place: str) -> pl.DataFrame:
    """One file as a validated table. `place` names it in messages."""
    return read_source(Source(path, place), model)[0]


def read_source(source: Source, model: type[Input]) -> tuple[pl.DataFrame, list[str]]:
    """The validated table, and what was inferred about its file."""
    reading = read_values([source], model)
    rules.check_columns(reading, model)
    rules.check_rules(reading, model)
    rules.check_keys(reading)
    refuse(fault for fault, _ in reading.faults())
    return model.conform(reading.rows), list(reading.notes)


def read_values(sources: Sequence[Source], model: type[Input]) -> Reading:
    """The files' rows in their declared types and with their defaults, but not yet checked."""
    spec = model.spec()
    faults: list[Fault] = []
    parts: list[Part] = []
    vocabularies: dict[int, Vocabulary] = {}
    for source in sources:
        if id(source.format) not in vocabularies:
            vocabularies[id(source.format)] = Vocabulary(spec, source.format)
        with collecting(faults):
            parts += parts_of(source, vocabularies[id(source.format)], faults)
    text = joined(parts, spec, faults)
    footnotes = text.filter("is_footnote")
    text = totals.marked(text.filter(~pl.col("is_footnote")), spec).with_row_index()
    reading = Reading(spec, [part.without_body() for part in parts], text, faults)
    del parts
    reading.note("words below the last row were left out as a footnote", footnotes)
    places = pl.Series([part.source.place for part in reading.parts], dtype=pl.String)
    reading.rows = text.select(
        "index",
        "part",
        "is_total",
        pl.col("source_row").cast(pl.Int64),
        source_file=places.gather(text["part"]),
    ).hstack(_typed(reading, model))
    totals.check_totals(reading)
    rows = reading.rows.filter(~pl.col("is_total")) if text["is_total"].any() else reading.rows
    reading.rows = rows.with_columns(model.conform(rows))
    return reading


def _typed(reading: Reading, model: type[Input]) -> list[pl.Series]:
    present = [own for own in reading.spec.columns.values() if own.name in reading.text.columns]
    for own in present:
        words.flag_errors(reading, own.name)
    reading.text = reading.text.with_columns(words.decoded(reading, own.name) for own in present)
    columns = read_numbers(reading, [own for own in present if own.dtype.is_numeric()])
    columns += read_dates(reading, [own for own in present if own.dtype.is_temporal()])
    for own in reading.spec.columns.values():
        if own not in present:
            columns.append(pl.Series(own.name, dtype=own.dtype).extend_constant(None, reading.text.height))
        elif own.dtype == pl.String:
            columns.append(words.read_words(reading, own, rules.choices(model, own.name)))
        elif own.dtype == pl.Boolean:
            cells = reading.text[own.name]
            flags = cells.str.to_lowercase().replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
            unread = reading.text.filter(flags.is_null() & cells.is_not_null())
            reading.flag(unread, own.name, "this is neither true nor false", "Give true or false.")
            columns.append(flags)
    return columns
