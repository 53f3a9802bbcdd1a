"""A file past a limit is rejected before it is unpacked. The files here are small, and hold nothing real."""

import io
import struct
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlwt

from schemas.errors import Refusal
from schemas.inputs.assets import Returns
from schemas.sources.formats.sources import Limits, Source
from schemas.sources.tables import read_source
from tests.flows.intake.plans import HEADER, PLAN, active, extract, plan
from tests.schemas.sources.files import assert_is

LONG = "x" * 30_000


def parquet(column, **options):
    pq.write_table(pa.table({"member_id": column}), buffer := io.BytesIO(), store_schema=False, **options)
    return buffer.getvalue()


def repeated(rows):
    return pa.DictionaryArray.from_arrays(pa.array(np.zeros(rows, "int32")), pa.array([LONG]))


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(cells, rows=0):
    """With `rows`, column A has that many copies of its first cell's text."""
    book = openpyxl.Workbook()
    for name, value in cells.items():
        book.active[name] = value
    book.save(buffer := io.BytesIO())
    package = zipfile.ZipFile(buffer)
    files = {name: package.read(name) for name in package.namelist()}
    copies = "".join(f'<row r="{row}"><c r="A{row}" t="s"><v>0</v></c></row>' for row in range(2, rows))
    sheet = "xl/worksheets/sheet1.xml"
    if rows:
        files["xl/sharedStrings.xml"] = f"<sst><si><t>{LONG}</t></si></sst>"
    return zipped(files | {sheet: files[sheet].replace(b"</sheetData>", f"{copies}</sheetData>".encode())})


def old_workbook(rows):
    sheet = (book := xlwt.Workbook()).add_sheet("a")
    for row in range(rows):
        sheet.write(row, 0, LONG)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("make", "limits", "code", "parameters"),
    [
        (lambda: b"year\n2024\n", {"bytes": 5}, "too-large", {"found": 10, "limit": 5}),
        (lambda: b"year" + b"," * 2_100_000, {}, "line-too-long", {}),
        (
            lambda: b"year,fund\n" + (b"," * 999 + b"\n") * 2000,
            {"cells": 10**6},
            "too-large",
            {"found": 1_998_001},
        ),
        (lambda: zipped({"padding": bytes(2000)}), {"unpacked": 1000}, "too-large-unpacked", {"found": 2000}),
        (lambda: zipped({"xl/styles.xml": bytes(21_000_000)}), {}, "too-large", {"limit": 20_000_000}),
        (lambda: zipped({"a": b"a"}, zipfile.ZIP_BZIP2), {}, "unknown-compression", {}),
        (
            lambda: workbook({"A1": "year", "CA1000000": 1}),
            {},
            "stray-cell",
            {"rows": 1_000_000, "columns": 79},
        ),
        (lambda: workbook({"A1": LONG}, 100), {"unpacked": 10**6}, "too-large-unpacked", {}),
        (lambda: old_workbook(200), {"unpacked": 10**6}, "too-large-unpacked", {}),
        (lambda: parquet(repeated(100)), {"unpacked": 10**6}, "too-large-unpacked", {"found": 3_000_000}),
        (
            lambda: parquet([LONG] * 100, use_dictionary=False, column_encoding="DELTA_BYTE_ARRAY"),
            {"unpacked": 10**6},
            "too-large-unpacked",
            {},
        ),
        (
            lambda: parquet(pa.array([LONG.encode()] * 100, pa.binary(30_000))),
            {"unpacked": 10**6},
            "too-large-unpacked",
            {},
        ),
    ],
)
def test_a_file_past_a_limit_is_rejected(tmp_path, make, limits, code, parameters):
    (tmp_path / "a").write_bytes(make())
    with pytest.raises(Refusal) as caught:
        read_source(Source(tmp_path / "a", "a", limits=Limits(**limits)), Returns)
    assert_is(caught.value.faults[0], f"file-formats/{code}", **parameters)


def understated(content):
    """A zip whose one entry says that it holds ten bytes."""
    at = content.rindex(b"PK\x01\x02") + 24
    return content[:at] + struct.pack("<I", 10) + content[at + 4 :]


@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory is Linux's.")
def test_every_kind_of_file_is_rejected_under_a_cap_on_memory(tmp_path):
    """Each of these would take from 6 to 60 GB."""
    census = extract(plan(tmp_path / "census"), "2024/a.csv", active(1)).parent
    lists = pa.ListArray.from_arrays(pa.array([0, 300_000], pa.int32()), repeated(300_000))
    files = {
        "b.parquet": parquet(repeated(2_000_000)),
        "c.parquet": parquet(lists),
        "d.xlsx": workbook({"A1": LONG}, 200_000),
        "e.zip": zipped({"e.parquet": parquet(repeated(2_000_000))}),
        "f.zip": understated(zipped({"f.csv": HEADER + "\n" * 10**6})),
        "g.zip": b"PK\x01\x02" * 30_000,
    }
    for name, content in files.items():
        (census / name).write_bytes(content)
    sparse = [census / "h.csv", census / "i.zip", tmp_path / "toml/plan.toml", tmp_path / "ppd.csv"]
    commands = {name: ["check", str(tmp_path / name)] for name in ("census", "toml")}
    for name in ("t.csv", "t.xml", "t.xlsx", "expectations/t.json"):
        folder = tmp_path / name.replace("/", "")
        extract(plan(folder), "2024/a.csv", active(1))
        if name.startswith("t."):
            (folder / "plan.toml").write_text(PLAN.replace("termination = 0.04", f'termination = "{name}"'))
        sparse.append(folder / name)
        commands[name] = ["check", str(folder)]
    for path in sparse:
        path.parent.mkdir(exist_ok=True)
        with path.open("wb") as file:
            file.truncate(8 << 30)
    commands["ppd"] = ["import-ppd", str(tmp_path / "ppd.csv"), str(tmp_path / "new"), "--plan", "1"]
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (5 << 30, 5 << 30)); "
        "from pensionflow._cli.main import main; "
        f"print([main(command) for command in {list(commands.values())}])"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    assert done.stdout.endswith(f"{[1] * len(commands)}\n"), done.stderr[-2000:]
    rejections = [line for line in done.stderr.splitlines() if line.startswith("- ")]
    for name in (*files, *(path.name for path in sparse)):
        (error, *_) = [line for line in rejections if name in line]
        assert {"c.parquet": "no row names", "f.zip": "damaged", "plan.toml": "over"}.get(
            name, "limit"
        ) in error
