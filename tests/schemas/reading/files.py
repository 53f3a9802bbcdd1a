"""A clean extract, and ways to write and read files."""

import io
from datetime import date

import pytest
import xlsxwriter

from schemas.errors import Refusal
from schemas.inputs.census import Census
from schemas.policy.intake import FileFormat
from schemas.reading.sources import Source
from schemas.reading.tables import read_source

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


def read(folder, content, model=Census, **settings):
    path = folder / "file"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_source(Source(path, "file", FileFormat(**settings), "inputs.x"), model)[0]


def refused(folder, content, model=Census, **settings):
    with pytest.raises(Refusal) as caught:
        read(folder, content, model, **settings)
    return caught.value.faults


def members(frame):
    return frame.select(HEADER).rows()
