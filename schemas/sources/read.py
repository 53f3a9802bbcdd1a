"""From a grid and its settings to a table. Nothing here guesses at a layout."""

from collections.abc import Callable
from dataclasses import replace
from itertools import islice

import polars as pl

from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.policy.intake import FileFormat
from schemas.sources import (
    conversion,
    fixed_width,
    grids,
    naming,
    rules,
    statements,
    summaries,
    totals,
    words,
)
from schemas.sources.dates import read_dates
from schemas.sources.formats import delimited
from schemas.sources.formats.sources import Source
from schemas.sources.grids import Grid
from schemas.sources.headers import Header, header_errors, header_of, header_text
from schemas.sources.joining import joined
from schemas.sources.numbers import read_numbers
from schemas.sources.parts import Part
from schemas.sources.read_log import ReadLog
from schemas.sources.reading import Reading
from schemas.sources.rows import uneven_rows
from schemas.table import Input

_FLAGS = dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)

Hook = Callable[[Reading], None]


class Reader:
    """Takes the grids of one input, each with its settings, and then gives their table."""

    def __init__(self, model: type[Input]) -> None:
        self.model, self.spec = model, model.spec()
        self.parts: list[Part] = []
        self.unread: list[Part] = []
        self.log = ReadLog()
        self.errors: list[Finding] = []
        self._made: list[pl.DataFrame] = []
        self._headers: dict[tuple[tuple[str, ...], int], Header] = {}

    def add(self, grid: Grid, settings: FileFormat) -> Part:
        """The settings give at most one area. A header that cannot be read is rejected."""
        if grid.text is not None and settings.fixed_width:
            part = self._fixed(grid.source, grid.text, settings)
        elif grid.text is not None and not settings.area:
            part = self._delimited(grid.source, grid.text, settings)
        else:
            part = self._cells(grid, settings)
        self.parts.append(part)
        return part

    def add_like(self, other: Part, source: Source, body: bytes) -> None:
        """The rows of a text that has the same first line, and the same settings, as one that was added."""
        self.parts.append(self._body(source, other.settings, other.header, 1, body))

    def add_made(self, part: Part, rows: pl.DataFrame) -> None:
        """Rows of text under the columns' own names, with their `source_row`. Add them last."""
        place = {"part": pl.lit(len(self.parts), pl.UInt32), "is_total": pl.lit(False)}
        self._made.append(rows.with_columns(pl.col("source_row").cast(pl.UInt32), **place))
        self.parts.append(part)

    def _header(self, source: Source, cells: tuple[str, ...], settings: FileFormat, row: int) -> Header:
        if (key := (cells, id(settings))) not in self._headers:
            header = header_of(cells, settings, self.spec)
            if errors := list(header_errors(source, header, row or None)):
                self.unread.append(Part(source, settings, header, row, None, b""))
                reject(errors)
            self._headers[key] = header
        return self._headers[key]

    def _fixed(self, source: Source, text: bytes, settings: FileFormat) -> Part:
        """The layout's names are the header."""
        assert settings.fixed_width
        names = tuple(name for name, _ in settings.fixed_width.in_order())
        try:
            header = self._header(source, names, settings, 0)
        except Refusal as refusal:
            raise Refusal(
                *(replace(one, place=f"{one.place}, by its layout") for one in refusal.faults)
            ) from None
        body, others = fixed_width.cells(source, text, settings.fixed_width, header.known, self.log)
        # A record's letter may run into its first word.
        lines = {row: f"{line.strip()}; {line[1:].strip()}" for row, line in others.items()}
        hints = tuple(
            one for row, line in lines.items() for one in statements.in_title(line, "a heading", row)
        )
        named = naming.from_names(source, "")
        return Part(source, settings, header, 0, " ", body, named, hints, tuple(lines.values()))

    def _delimited(self, source: Source, text: bytes, settings: FileFormat) -> Part:
        numbers = _header_rows(settings)
        last = max(numbers, default=0)
        top = list(islice(delimited.rows_of(source, text, settings.separator or ","), last or 1))
        cells = header_text([top[row - 1] for row in numbers if row <= len(top)] or [[""] * len(top[0])])
        lines = last + sum(cell.count("\n") for row in top[:last] for cell in row)
        body = b"".join(text.split(b"\n", lines)[lines:])
        return self._body(source, settings, self._header(source, cells, settings, last), last, body)

    def _body(self, source: Source, settings: FileFormat, header: Header, row: int, rest: bytes) -> Part:
        """A regular body stays as text, so that all those with one header can be parsed at once."""
        separator = settings.separator or ","
        body: bytes | pl.DataFrame
        body = rest if rest.endswith(b"\n") and not rest.endswith(b"\n\n") else rest.rstrip(b"\n") + b"\n"
        body = b"" if body == b"\n" else body
        source.within_shape(body.count(b"\n"), len(header.cells))
        if not delimited.is_regular(body, separator, len(header.cells)):
            body = uneven_rows(source, rest, separator, header, row + 1, self.errors)
        return Part(source, settings, header, row, separator, body, naming.from_names(source, ""))

    def _cells(self, whole: Grid, settings: FileFormat) -> Part:
        separator = None if whole.text is None else settings.separator or ","
        grid = grids.as_cells(whole, separator)
        if settings.area:
            (area,) = grids.areas(settings)
            grid = grids.within(grid, area)
        numbers = _header_rows(settings)
        last = max(numbers, default=0)
        top = grids.top_rows(grid, last)
        texts = header_text([top[row - 1] for row in numbers if row <= len(top)] or [[""] * grid.cells.width])
        header = self._header(grid.source, texts, settings, last)
        cells, hints = grids.as_shown(grid, header, last, self.log, self.errors)
        body = cells.with_row_index("source_row", 1).slice(last)
        head = (grid.source, settings, header, last, separator, body)
        named = naming.from_names(grid.source, grid.name)
        return Part(*head, named, tuple(hints), from_1904=grid.looks.from_1904, sheet=grid.name)

    def table(self, prepare: Hook | None = None, review: Hook | None = None) -> Reading:
        """The rows in their declared types and with their defaults, but not yet checked.

        `prepare` may blank the cells of the text that are not to be read. `review` sees the values before
        they are made yearly.
        """
        text = joined([part for part in self.parts if not part.grid], self.log, self.errors)
        text = (
            pl.concat([text, *self._made], how="diagonal", rechunk=True) if self._made else text
        ).with_row_index()
        reading = Reading(self.spec, self.parts, text, self.errors, log=self.log, unread=self.unread)
        del text
        for part in self.parts:
            part.body = b""
        _decode(reading)
        reading.text = totals.marked(reading.text, reading.columns)
        _supply(reading)
        if prepare:
            reading.filled = reading.text.select(pl.col(one.name).is_not_null() for one in reading.columns)
            prepare(reading)
        places = pl.Series([part.source.place for part in reading.parts], dtype=pl.String)
        reading.rows = reading.text.select(
            "index",
            "part",
            "is_total",
            pl.col("source_row").cast(pl.Int64),
            source_file=places.gather(reading.text["part"]),
        ).hstack(_typed(reading, self.model))
        totals.check_totals(reading)
        if review:
            review(reading)
        conversion.to_years(reading)
        if reading.rows["is_total"].any():
            reading.rows = reading.rows.filter(~pl.col("is_total"))
        summaries.without_summaries(reading)
        reading.rows = reading.rows.with_columns(self.model.conform(reading.rows))
        return reading


def _header_rows(settings: FileFormat) -> list[int]:
    if settings.header_rows is not None:
        return settings.header_rows
    return [grids.areas(settings)[0].top if settings.area else 1]


def _decode(reading: Reading) -> None:
    if any(format.codes or format.blanks for format in reading.formats):
        reading.text = reading.text.with_columns(words.decoded(reading, one.name) for one in reading.columns)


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
            reading.report(reading.text.filter(differs), "reading/row-differs-from-name", name=name)
        supplied = pl.when(~pl.col("is_total")).then(pl.coalesce(own, named, filled)).otherwise(own)
        reading.text = reading.text.with_columns(supplied.alias(name))


def _typed(reading: Reading, model: type[Input]) -> list[pl.Series]:
    present = reading.columns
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
            reading.reject(unread, column.name, "reading/not-true-or-false")
            columns.append(flags)
    return columns
