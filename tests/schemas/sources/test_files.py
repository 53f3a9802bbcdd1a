"""Formats, encodings and layouts."""

import io

import openpyxl
import polars as pl
import pytest
import xlwt

from schemas.inputs.assets import Returns
from schemas.inputs.survey import Allocation, Cmam, Correlations
from schemas.sources.cells import read_text, sheets_of
from schemas.sources.formats import sources, workbooks
from tests.schemas.sources.files import (
    CLEAN,
    HEADER,
    LINES,
    MEMBERS,
    assert_is,
    members,
    read,
    rejected,
    warned,
    workbook,
)

TOTAL = 'Total,,,,,,15.5,"$61,250.25",1250\n'


def xls():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet, day = book.add_sheet("Members"), xlwt.easyxf(num_format_str="D-MMM-YY")
    for row, cells in enumerate((HEADER, *MEMBERS)):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, *([day] if row and column == 5 else []))
    book.save(buffer)
    return buffer.getvalue()


def parquet():
    buffer = io.BytesIO()
    pl.DataFrame(MEMBERS, HEADER, orient="row").write_parquet(buffer)
    return buffer.getvalue()


def zeros_by_format():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(HEADER)
    for row, (member, *others) in enumerate(MEMBERS, 2):
        book.active.append([int(member), *others])
        book.active.cell(row, 1).number_format = "000"
    book.save(buffer)
    return buffer.getvalue()


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ñ".encode(), b"\xf1", 1),
    "decomposed accents": CLEAN.replace("ñ", "n\u0303"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line ending": CLEAN.rstrip(),
    "semicolon": CLEAN.replace(",", ";"),
    "tab": CLEAN.replace(",", "\t"),
    "pipe": CLEAN.replace(",", "|"),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in LINES),
    "padded": CLEAN.replace(",", " , "),
    "titles": "Village of Peña\nTier,one\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,,,\n"),
    "trailing separators": "\n".join([LINES[0], *(f"{line},," for line in LINES[1:])]),
    "no trailing separators": CLEAN.replace(",\n", "\n"),
    "header again": "\n".join([*LINES[:2], LINES[0], LINES[2]]),
    "totals": CLEAN + TOTAL,
    "totals without a label": CLEAN + TOTAL.removeprefix("Total"),
    "subtotals": "\n".join(
        [*LINES[:2], "Subtotal,,,,,,,61250.25,", LINES[2], "Subtotal,,,,,,,0,1250", f"Grand {TOTAL}"]
    ),
    "footnote": CLEAN + "\nPrepared by the clerk\n",
    "aliases": CLEAN.replace(
        LINES[0], "Member #, EMPLOYER-ID ,Status,Tier,Gender,DOB,YOS,Salary ($),Benefit"
    ),
    "words": CLEAN.replace(",M,", ",Male,").replace(",F,", ",f,").replace("active", "ACTIVE"),
    "guarded zeros": CLEAN.replace("007", '="007"').replace("008", "'008"),
    "other columns": "\n".join(
        [f"employer,{LINES[0]}", *(f'"Peña,\nVillage of",{line}' for line in LINES[1:])]
    ),
    "xlsx": workbook(Members=[HEADER, *MEMBERS]),
    "later sheet": workbook(Cover=[["Status", "Final"]], Blank=[], Data=[["Census"], [], HEADER, *MEMBERS]),
    "numbers as text": workbook(Members=[line.split(",") for line in LINES]),
    "zeros by format": zeros_by_format(),
    "xls": xls(),
    "parquet": parquet(),
}


@pytest.mark.parametrize("name", SAME)
def test_reads_the_same_as_a_clean_file(tmp_path, name):
    assert members(read(tmp_path, SAME[name])) == MEMBERS


@pytest.mark.parametrize(
    ("name", "rows"),
    [("clean", [2, 3]), ("titles", [5, 6]), ("empty rows", [4, 7]), ("later sheet", [4, 5])],
)
def test_rows_are_numbered_as_a_spreadsheet_does(tmp_path, name, rows):
    assert read(tmp_path, SAME[name])["source_row"].to_list() == rows


def test_settings_map_headers_codes_and_encodings(tmp_path):
    text = CLEAN.replace("member_id", "Emp").replace("retired", "r").replace("Peña", "Łódź")
    settings = {"columns": {"EMP": "member_id"}, "codes": {"status": {"R": "retired"}}, "encoding": "cp1250"}
    frame = read(tmp_path, text.encode("cp1250"), **settings)
    assert frame.select("member_id", "employer_id", "status").row(1) == ("008", "Łódź", "retired")


def test_several_sheets_are_read_only_when_named(tmp_path):
    book = workbook(Actives=[HEADER, MEMBERS[0]], Retirees=[HEADER, MEMBERS[1]])
    assert_is(rejected(tmp_path, book)[0], "reading/several-sheets")
    both = read(tmp_path, book, sheet=["Actives", "Retirees"])
    assert members(both) == MEMBERS
    assert both["source_file"].to_list() == ["file, sheet Actives", "file, sheet Retirees"]
    assert_is(
        rejected(tmp_path, book, sheet="Data")[0], "reading/no-such-sheet", sheets=["Actives", "Retirees"]
    )


@pytest.mark.parametrize(
    ("content", "row", "code", "parameters"),
    [
        ("", None, "reading/empty-file", {}),
        ("\n".join(LINES[1:]), None, "reading/no-header", {}),
        ("\n".join([LINES[1], *LINES[::2]]), 1, "reading/data-above-header", {}),
        (CLEAN.replace("61250.25", "61,250"), 2, "reading/long-row", {"cells": 10}),
        (CLEAN.replace(",one,F", ",F").replace(",,,1250.0", ""), 3, "reading/short-row", {"cells": 5}),
        (CLEAN[: CLEAN.index(",1250")], 3, "reading/short-row", {"cells": 8}),
        (CLEAN.replace("61250.25,", '61250.25,"'), 2, "reading/unclosed-quote", {}),
        (
            CLEAN.replace("benefit", "benefit,").replace("25,", "25,,").replace("1250.0", "1,250"),
            3,
            "reading/value-under-no-header",
            {},
        ),
        (CLEAN + TOTAL.replace("61,", "71,"), 4, "reading/total-disagrees", {"total": 61250.25}),
        (CLEAN.replace("service", "Salary"), 1, "reading/repeated-column", {}),
        (CLEAN.replace("tier", "x"), 1, "reading/missing-column", {}),
        (CLEAN.replace("007", "1.23457E+11"), 2, "reading/rounded-id", {}),
        (CLEAN.replace("one,M", "#REF!,M"), 2, "reading/spreadsheet-error", {}),
        (CLEAN + LINES[1], 4, "rows/repeated-key", {"first_row": 2}),
        ("In thousands of dollars\n" + CLEAN, 1, "reading/scale-not-set", {"unit": "thousands"}),
        ("<html><table>", None, "file-formats/not-a-table", {}),
        (SAME["xlsx"][:900], None, "file-formats/damaged", {}),
        (SAME["xls"][:900], None, "file-formats/damaged", {}),
        (SAME["parquet"][:900], None, "file-formats/damaged", {}),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_damage_is_rejected_at_its_place(tmp_path, content, row, code, parameters):
    (error,) = rejected(tmp_path, content)
    assert error.row == row
    assert_is(error, code, **parameters)


def test_a_short_row_is_rejected_where_a_shift_could_pass(tmp_path):
    (error,) = rejected(tmp_path, "year,contributions,benefits,expenses\n2024,1,2,3\n2025,2,3\n", Returns)
    assert error.row == 3
    assert_is(error, "reading/short-row", cells=3, width=4)


def test_an_error_or_uncalculated_formula_never_becomes_blank(tmp_path):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in ([], [None, "year", "expenses", "benefits"], [None, 2024, "#N/A", "=1+1"]):
        book.active.append(row)
    book.save(buffer)
    rejections = rejected(tmp_path, buffer.getvalue(), Returns)
    assert {(error.row, error.column, error.value) for error in rejections} == {
        (3, "expenses", "#N/A"),
        (3, "benefits", workbooks.UNCALCULATED),
    }


def test_a_workbook_keeps_every_digit_and_late_text(tmp_path):
    rows = [[1900 + index, 0.0712345678912345, "12,000" if index == 150 else 5] for index in range(151)]
    frame = read(tmp_path, workbook(A=[["year", "market_return", "benefits"], *rows]), Returns)
    assert frame.select("market_return", "benefits").row(-1) == (0.0712345678912345, 12000)


def test_all_errors_come_at_once_with_their_cells(tmp_path):
    rejections = rejected(
        tmp_path, "year,benefits,market_return\n2024,-5,13.16\n,n/a,inf\n2025.5,1,0\n", Returns
    )
    assert {(error.row, error.column, error.value) for error in rejections} == {
        (2, "benefits", "-5"),
        (2, "market_return", "13.16"),
        (3, "year", None),
        (3, "benefits", "n/a"),
        (3, "market_return", "inf"),
        (4, "year", "2025.5"),
    }


def test_an_unknown_column_gets_the_nearest_name_unless_ignored(tmp_path):
    text = "year,expences\n2024,5\n"
    assert_is(rejected(tmp_path, text, Returns)[0], "reading/unknown-column", close="expenses")
    assert read(tmp_path, text, Returns, ignore=["Expences"])["expenses"].to_list() == [None]


def test_a_header_alone_is_an_empty_input(tmp_path):
    assert read(tmp_path, "year,benefits\n", Returns).equals(Returns.no_rows())
    assert read(tmp_path, "year,firm,asset_class\n", Correlations).is_empty()


def test_an_extract_with_no_members_is_warned_of(tmp_path):
    assert "census/no-members" in warned(tmp_path, LINES[0])
    assert warned(tmp_path, CLEAN) == {}


@pytest.mark.parametrize(
    ("other", "warns"), [("acme", True), ("Acme.", True), ("Ａｃｍｅ", True), ("Acme 2", False)]
)
def test_one_name_in_two_spellings_is_warned_of(tmp_path, other, warns):
    text = f"year,firm,horizon,geometric_return\n2025,Acme,10,6%\n2025,{other},10,7%\n"
    assert ("rows/similar-names" in warned(tmp_path, text, Cmam)) == warns


def test_a_name_that_begins_with_total_is_data(tmp_path):
    frame = read(tmp_path, "asset_class,weight\nTotal Return Bonds,40%\nStocks,60%\nTotal,100%\n", Allocation)
    assert frame.select("asset_class", "weight").rows() == [("Total Return Bonds", 0.4), ("Stocks", 0.6)]


def test_a_matrix_becomes_a_row_for_each_cell(tmp_path):
    frame = read(tmp_path, ",STOCKS,Bonds\nStocks,1\nBonds,0.2,1\n", Correlations)
    expected = [("Stocks", "Stocks", 1), ("Bonds", "Stocks", 0.2), ("Bonds", "Bonds", 1)]
    assert frame.select("asset_class", "other_class", "correlation").rows() == expected
    (error,) = rejected(tmp_path, "asset_class,Stocks,Bonds\nStocks,1,2\n", Correlations)
    assert (error.row, error.column, error.value) == (2, "Bonds", "2")


def test_limits_are_rejected_before_the_file_is_unpacked(tmp_path):
    far, buffer = openpyxl.Workbook(), io.BytesIO()
    far.active["A1"] = far.active["XFD1048576"] = "year"
    far.save(buffer)
    assert_is(
        rejected(tmp_path, buffer.getvalue())[0], "file-formats/too-large", found=16_384, what="columns"
    )
    assert_is(
        rejected(tmp_path, LINES[0] + "," * 1992)[0], "file-formats/too-large", found=2_001, what="columns"
    )
    assert_is(rejected(tmp_path, CLEAN + "\n" * sources.MOST_ROWS)[0], "file-formats/too-large", what="rows")


def test_cells_can_be_had_as_text(tmp_path):
    (tmp_path / "a").write_bytes(SAME["later sheet"])
    assert sheets_of(sources.Source(tmp_path / "a", "a"))["Data"]["0"].to_list() == [
        "Census",
        None,
        "member_id",
        "007",
        "008",
    ]
    (tmp_path / "b").write_text("Title\nFiscal Year;rate\n2024;7,25\n")
    expected = {"fiscal_year": ["2024"], "rate": ["7,25"], "source_row": [3]}
    assert (
        read_text(sources.Source(tmp_path / "b", "b"), ["fiscal_year"]).to_dict(as_series=False) == expected
    )
