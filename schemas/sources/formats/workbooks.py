"""Workbooks and Parquet files as cells of text."""

import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

import fastexcel
import polars as pl

from schemas.errors import Refusal
from schemas.sources.formats import sheet_xml, unpacking
from schemas.sources.formats.appearance import Appearance, appearance, index_of, styles_of
from schemas.sources.formats.sources import Source, kind_of

UNCALCULATED = "#UNCALCULATED!"

_ERRORS = {
    "NA": "#N/A",
    "Div0": "#DIV/0!",
    "Name": "#NAME?",
    "Null": "#NULL!",
    "Num": "#NUM!",
    "Ref": "#REF!",
}
_WIDE_CELL = re.compile(rb' r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW = re.compile(rb'row r="(\d+)"[^>/]*>')
# Only a formula whose result is text can have been calculated as empty.
_NO_VALUE = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?:[^>]*>%(f)b|(?![^>]*t="str")[^>]*>%(f)b(?:<v[^>]*/>|<v[^>]*></v>))</c>'
    % {b"f": rb"<f(?:[^>]*/>|[^<]*</f>)"}
)
_WHOLE_NUMBER = rb'<c r="([A-Z]+)(\d+)"(?: t="n")? s="%d"(?: t="n")?><v>(\d+)</v>'

_MOST_EMPTY = 30_000_000

Position = tuple[int, int]


class Workbook:
    """The sheets of an xlsx or xls file. A cell with an error keeps it as text, and never becomes blank."""

    def __init__(self, source: Source, content: bytes) -> None:
        self._source = source
        self._package: zipfile.ZipFile | None = None
        self._sizes: dict[str, int] = {}
        with _rejecting_damage(source, "workbook"):
            if kind_of(content) == "xlsx":
                self._package = unpacking.opened(source, content)
                self._shared = unpacking.SharedText(source, self._package)
            else:
                unpacking.reject_oversized_xls(source, content)
            self._reader = fastexcel.read_excel(content)
            self.names = self._reader.sheet_names

    def cells(self, name: str) -> pl.DataFrame:
        """Columns "0", "1", ... are the sheet's A, B, ..., and the first row is its row 1."""
        with _rejecting_damage(self._source, "workbook"):
            xml = self._xml(name)
            if xml is None:
                return pl.DataFrame()
            if xml:
                self._shared.reject_oversized(name, xml)
            flagged_cells = self._inspect(xml) | self._padded(xml)
            sheet = self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            self._source.within_shape(sheet.total_height, sheet.width)
            self._sizes[name] = sheet.total_height * sheet.width
            self._source.within(sum(self._sizes.values()), self._source.limits.cells, "cells")
            if not sheet.width:
                return pl.DataFrame()
            batch, errors = sheet.to_arrow_with_errors()
            offset = sheet.selected_columns[0].absolute_index
            cells = self._in_full(name, pl.DataFrame(batch))
        for error in errors.errors if errors else ():
            found = re.search(r"Error\((\w+)\)", error.detail)
            flagged_cells[error.position[0], error.position[1] + offset] = _ERRORS.get(
                found[1] if found else "", "#VALUE!"
            )
        return _placed(cells, offset, flagged_cells)

    def _in_full(self, name: str, cells: pl.DataFrame) -> pl.DataFrame:
        """The library rounds a number to nine places as it makes text of it. Put the other digits back."""
        if not cells.select(pl.any_horizontal(pl.all().str.contains(r"^-?\d+\.\d{7,9}$|^-?0$").any())).item():
            return cells
        numbers = self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
        return cells.select(
            pl.when(text.cast(pl.Float64, strict=False) != number)
            .then(number.cast(pl.String))
            .otherwise(text)
            .alias(text.name)
            for text, number in zip(cells, numbers, strict=True)
        )

    def appearance(self, name: str) -> Appearance:
        """An xls file gives none of it."""
        with _rejecting_damage(self._source, "workbook"):
            if not self._package or not (found := self._entry(name)):
                return Appearance()
            return appearance(self._package, found[0], self._xml(name) or b"", found[1])

    def _xml(self, name: str) -> bytes | None:
        """The sheet as stored: nothing for xls, and None for a sheet that is only a chart."""
        if not self._package:
            return b""
        found = self._entry(name)
        return sheet_xml.usual(unpacking.read(self._package, found[0])) if found else None

    def _entry(self, name: str) -> tuple[str, bool] | None:
        """The sheet's path in the package, and whether it is hidden."""
        assert self._package
        sheets = ElementTree.fromstring(self._package.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        keys = next(sheet.attrib for sheet in sheets if sheet.get("name") == name)
        link = next(value for key, value in keys.items() if key.endswith("}id"))
        links = ElementTree.fromstring(self._package.read("xl/_rels/workbook.xml.rels"))
        target = next(found.attrib["Target"] for found in links if found.get("Id") == link)
        if "chartsheets/" in target:
            return None
        path = target[1:] if target.startswith("/") else f"xl/{target}"
        return path, keys.get("state", "visible") != "visible"

    def _inspect(self, xml: bytes) -> dict[Position, str]:
        """Find formulas with no saved value, and reject a far-off cell before memory is set aside for it."""
        if wide := set(_WIDE_CELL.findall(xml)):
            rows = max(map(int, _ROW.findall(xml)), default=0)
            self._source.within_shape(rows, columns := max(map(index_of, wide)) + 1)
            if rows * columns > max(_MOST_EMPTY, 100 * xml.count(b"c r=")):
                raise self._source.rejection("file-formats/stray-cell", rows=rows, columns=columns)
        found = _NO_VALUE.findall(xml) if b"<f" in xml else []
        return {(int(row) - 1, index_of(letters)): UNCALCULATED for letters, row in found}

    def _padded(self, xml: bytes) -> dict[Position, str]:
        """Whole numbers that a format such as 0000 shows with leading zeros. Ids are often kept so."""
        shown = {}
        for style, (code, _) in enumerate(styles_of(self._package) if self._package else ()):
            if re.fullmatch("0{2,20}", code):
                for letters, row, digits in re.findall(_WHOLE_NUMBER % style, xml):
                    shown[int(row) - 1, index_of(letters)] = digits.decode().zfill(len(code))
        return shown


def _placed(cells: pl.DataFrame, offset: int, flagged_cells: dict[Position, str]) -> pl.DataFrame:
    height = max([cells.height, *(row + 1 for row, _ in flagged_cells)])
    columns = []
    for index in range(max([offset + cells.width, *(column + 1 for _, column in flagged_cells)])):
        is_read = 0 <= index - offset < cells.width
        column = cells.to_series(index - offset) if is_read else pl.Series(dtype=pl.String)
        column = column.extend_constant(None, height - len(column)).alias(str(index))
        if in_column := dict(sorted((row, mark) for (row, at), mark in flagged_cells.items() if at == index)):
            column = column.scatter(list(in_column), list(in_column.values()))
        columns.append(column)
    return pl.DataFrame(columns)


def parquet_cells(source: Source, content: bytes) -> pl.DataFrame:
    """Like a sheet, with the columns' names as its first row."""
    with _rejecting_damage(source, "Parquet file"):
        nested = unpacking.reject_oversized_parquet(source, content)
        # A nested column can hold nothing that is read, so it is not unpacked.
        rows = pl.scan_parquet(content).with_columns(pl.lit("#VALUE!").alias(name) for name in nested)
        columns = [column for column in rows.collect() if not column.name.startswith("__index_level_")]
        return pl.DataFrame(
            pl.Series(str(index), [column.name]).append(_as_text(column))
            for index, column in enumerate(columns)
        )


def _as_text(column: pl.Series) -> pl.Series:
    """Bytes that are not text, and durations, are marked so that neither can pass for a number."""
    if column.dtype == pl.Duration:
        return column.dt.to_string("iso")
    try:
        text = column.cast(pl.String)
    except pl.exceptions.PolarsError:
        if column.dtype != pl.Binary:
            raise
        return "0x" + column.bin.encode("hex")
    # pandas stores whole numbers, ids among them, as floats once a column has a blank.
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


@contextmanager
def _rejecting_damage(source: Source, what: str) -> Iterator[None]:
    """The libraries raise many kinds of error, and panics, whose text may quote the file's cells."""
    try:
        yield
    except (Refusal, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:
        raise source.rejection("file-formats/damaged", kind=what) from None
