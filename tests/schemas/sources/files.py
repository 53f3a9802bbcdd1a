"""A clean extract, and ways to write and read files."""

import io
from datetime import date

import pytest
import xlsxwriter

from schemas.errors import Refusal
from schemas.inputs.census import Census
from schemas.policy.intake import FileFormat
from schemas.sources.formats.sources import Source
from schemas.sources.read_log import column_index, findings_in
from schemas.sources.tables import read_source

HEADER = ["member_id", "employer_id", "status", "tier", "sex", "birth_date", "service", "salary", "benefit"]
MEMBERS = [
    ("007", "Peña", "active", "one", "M", date(1980, 12, 15), 15.5, 61250.25, None),
    ("008", "Peña", "retired", "one", "F", date(1950, 3, 4), None, None, 1250.0),
]
LINES = [",".join("" if cell is None else str(cell) for cell in row) for row in (HEADER, *MEMBERS)]
CLEAN = "\n".join(LINES) + "\n"


def workbook(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "m/d/yy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return buffer.getvalue()


def read_with_log(folder, content, model=Census, **settings):
    path = folder / "file"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_source(Source(path, "file", FileFormat(**settings), "inputs.x"), model)


def read(folder, content, model=Census, **settings):
    return read_with_log(folder, content, model, **settings)[0]


def rejected(folder, content, model=Census, **settings):
    with pytest.raises(Refusal) as caught:
        read(folder, content, model, **settings)
    return caught.value.faults


def members(frame):
    return frame.select(HEADER).rows()


def read_log(folder, content, model=Census, **settings):
    """As (part, fate, places, level, what, parameters)."""
    log = read_with_log(folder, content, model, **settings)[1]
    return log.select("part", "fate", "places", "level", "what", "parameters").rows()


def warned(folder, content, model=Census, **settings):
    """The parameters of each warning of a file that is read, by code."""
    found = findings_in(read_with_log(folder, content, model, **settings)[1])
    return {one.code: one.parameters for one in found if one.level == "warning"}


def codes(folder, content, model=Census, **settings):
    """The codes of the errors or, for a file that is read, of the warnings."""
    try:
        return set(warned(folder, content, model, **settings))
    except Refusal as refusal:
        return {error.code for error in refusal.faults}


def assert_is(finding, code, /, **parameters):
    found = finding.code, {name: finding.parameters.get(name) for name in parameters}
    assert found == (code, parameters), found


def styled(rows, dress, **options):
    """A workbook of one sheet, which `dress(book, sheet)` may add to."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True, "default_date_format": "m/d/yy", **options}) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)
        dress(book, sheet)
    return buffer.getvalue()


def formatted(rows, codes, **options):
    """`codes` has the number format of some columns."""

    def dress(book, sheet):
        for column, code in codes.items():
            sheet.set_column(column, column, None, book.add_format({"num_format": code}))

    return styled(rows, dress, **options)


def columns_in(places):
    """The positions that the read log writes as `columns A-C, F`."""
    spans = (span.split("-") for span in places.partition(" ")[2].split(", ") if span)
    return [at for span in spans for at in range(column_index(span[0]), column_index(span[-1]) + 1)]
