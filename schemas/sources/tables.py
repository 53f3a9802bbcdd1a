"""Reading any number of files into one declared table: file, grid, settings, table."""

import re
from collections.abc import Callable, Sequence

import polars as pl

from schemas.errors import collecting, reject
from schemas.sources import periods, rules, table_log
from schemas.sources.detect.headers import Vocabulary
from schemas.sources.detect.layout import proposals
from schemas.sources.detect.units import check_units
from schemas.sources.formats import delimited
from schemas.sources.formats.sources import Source, kind_of
from schemas.sources.grids import reject_examples
from schemas.sources.parts import Part
from schemas.sources.percent_signs import with_percent_signs
from schemas.sources.read import Hook, Reader
from schemas.sources.reading import Reading
from schemas.table import Input

_DATA_LINE = re.compile(rb"[^\n]*?[1-9]\d|$")


def read_source(source: Source, model: type[Input]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The validated table, and the read log of its file as rows of `FileParts`."""
    reading = read_checked(source, model)
    reject(error for error, _ in reading.errors())
    log = with_percent_signs(reading.log.frame(reading.spec.name), reading.text, reading.spec, source.place)
    return model.conform(reading.rows), log


def read_checked(source: Source, model: type[Input]) -> Reading:
    reading = read_values([source], model)
    rules.check_columns(reading, model)
    rules.check_rules(reading, model)
    if periods.settle_periods(reading):
        rules.check_keys(reading)
    if not reading.spec.member_level:
        rules.check_spellings(reading)
    return reading


def read_values(
    sources: Sequence[Source],
    model: type[Input],
    prepare: Hook | None = None,
    add_more: Callable[[Reader], None] | None = None,
) -> Reading:
    """Each file is read with its own settings, and with the proposed ones for what those leave open."""
    reader = Reader(model)
    vocabularies: dict[int, tuple[Vocabulary, dict[bytes, Part]]] = {}
    for source in sources:
        if id(source.format) not in vocabularies:
            vocabularies[id(source.format)] = Vocabulary(reader.spec, source.format), {}
        before = len(reader.parts)
        with collecting(reader.errors):
            _add(reader, source, *vocabularies[id(source.format)])
        for part in reader.parts[before:] if source.hints else ():
            part.hints += source.hints
    if add_more:
        add_more(reader)
    reading = reader.table(prepare, check_units)
    table_log.log_table(reading)
    seen = [(words.format, words.seen) for words, _ in vocabularies.values()]
    table_log.log_settings(reading, sources, seen)
    return reading


def _add(reader: Reader, source: Source, words: Vocabulary, first_lines: dict[bytes, Part]) -> None:
    """Thousands of files begin alike, so the settings for each first line are proposed only once."""
    content, first_line = source.content(), None
    if kind_of(content) == "text":
        reject_examples(source, content := delimited.as_utf8(source, content))
        first_line, _, rest = content.partition(b"\n")
        if first_line in first_lines and _DATA_LINE.match(rest):
            reader.add_like(first_lines[first_line], source, rest)
            return
    for proposal in proposals(source, content, first_line is not None, words, reader.log, reader.errors):
        with collecting(reader.errors):
            part = reader.add(proposal.grid, proposal.settings)
            part.hints, part.titles = (*proposal.hints, *part.hints), part.titles or proposal.titles
            if first_line and proposal.is_first_line_enough:
                first_lines[first_line] = part
