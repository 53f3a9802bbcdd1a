"""What other programs save: formulas with no result, years as dates, and Parquet's rarer types. Made up."""

import io
import re
import zipfile
from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

from schemas.sources.formats.sources import Source
from schemas.sources.formats.workbooks import UNCALCULATED, Workbook, parquet_cells
from schemas.sources.parse.dates import years_of
from tests.plans import errors, plan_toml, write_plan

SOURCE = Source(Path("t"), "t")


def workbook(formula, respelled=lambda xml: xml):
    """C2 has the formula, saved as 0. C1 was calculated."""
    written, changed = io.BytesIO(), io.BytesIO()
    with xlsxwriter.Workbook(written) as book:
        sheet = book.add_worksheet("S")
        sheet.write_row(0, 0, [1, 2])
        sheet.write_formula("C1", "=A1+B1", None, 3)
        sheet.write_row(1, 0, [0.02, -0.02, formula, "=A2"])
    with zipfile.ZipFile(written) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(name, respelled(text) if name.endswith("sheet1.xml") else text)
    return Workbook(SOURCE, changed.getvalue())


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        *((one, "false") for one in ("=SUM(A1:B2)", "=A2", "=D2", "=(A1+B1)*5%", "=IF(A2>0,MAX(A1,B1),0)")),
        *((one, "true") for one in ("=SUM(A2:B2)", "=ROUND(A2,1)", "=IF(A1=1,0,5)", "=Z9", "=0.1+0.2-0.3")),
        *((one, "unknown") for one in ("=Other!A1", "=VLOOKUP(1,A1:B2,2)", "=C2+1")),
    ],
)
def test_a_formula_saved_as_zero_is_checked_against_its_own_cells(formula, verdict):
    looks = workbook(formula).appearance("S")
    found = looks.zeros.get(2), looks.unconfirmed_zeros.get(2)
    assert found == {"false": ([2], None), "true": (None, None), "unknown": (None, [2])}[verdict]


@pytest.mark.parametrize(
    "respelled",
    [
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace("><", ">\n  <"),
        lambda xml: re.sub(r'<c r="(\w+)"', r"<c t='n' r='\1'", xml),
        lambda xml: re.sub(r' r="\w+"', "", xml),
        lambda xml: xml.replace('r="C2"', 'r="C2" t="str"'),
    ],
)
def test_a_formula_with_no_value_is_found_however_the_xml_is_spelled(respelled):
    cells = workbook("=A1", lambda xml: respelled(xml.replace("<f>A1</f><v>0</v>", "<f>A1</f>"))).cells("S")
    assert cells["2"].to_list() == ["3", UNCALCULATED]


def test_a_date_gives_a_year_only_on_the_plans_year_end():
    texts = pl.Series(["2019-06-30 00:00:00", "6/30/20", "June 30, 2021", "30/06/2022", "2023-12-31", "2024"])
    assert years_of(texts, "06-30") == dict(zip(texts, ["2019", "2020", "2021", "2022"], strict=False))


def test_parquet_bytes_and_durations_are_cells_that_are_not_numbers():
    file = io.BytesIO()
    pl.DataFrame({"stamp": [b"\x07\xd1"], "word": [b"x"], "span": [timedelta(days=1)]}).write_parquet(file)
    assert parquet_cells(SOURCE, file.getvalue()).row(1) == ("0x07d1", "x", "P1D")


def test_a_plan_reads_its_own_year_end_as_a_year_and_rejects_another_date(tmp_path):
    toml = plan_toml(plan='year_end = "06-30"')
    write_plan(tmp_path, toml, decisions="year,assumed_return\n6/30/2025,7%\n12/31/2026,7%")
    assert errors(tmp_path)["values/not-the-year-end"].row == 3
