"""What is wrong with a grid is named at its cell, and what is only unusual is read."""

import io

import pytest
import xlsxwriter
from pytest import approx

from schemas.sources.examples import MARK
from tests.rejections import rejected
from tests.schemas.sources.printed.reading import (
    ACTIVES,
    AVERAGES,
    BY_SERVICE,
    INACTIVES,
    PAYROLL,
    PENSIONS,
    census,
    dollars,
    logged,
    members,
    reading,
)

LINES = """
    Age Group,0-1,1-2,2-9,Totals
    20-44 NO.,0,3,1,4
    TOT PAY,0,"82,513","40,000","122,513"
    AVG PAY,0,"27,504","40,000","30,628"
    45 & Up NO.,2,0,6,8
    TOT PAY,"70,000",0,"300,000","370,000"
    AVG PAY,"35,000",0,"50,000","46,250"
    TOT NO.,2,3,7,12
    TOT AMT,"70,000","82,513","340,000","492,513"
    AVG AMT,"35,000","27,504","48,571","41,043"
"""
THREE = BY_SERVICE + 'figures = ["count", "total", "average"]\n'
BY_SEX = """
    ,<60,60-69,70+,Totals
    Number of Persons
    Male,,,,
    Female,1,30,20,51
    Total,1,30,20,51
    Annual Benefits
    in Thousands
    Male,$ 0,$ 0,$ 0,$ 0
    Female,12,600,300,912
    Total,12,600,300,913
"""
ACROSS = 'across = "age"\nfill.status = "retired"\n'


@pytest.mark.parametrize(
    ("old", "new", "code", "row", "column"),
    [
        ("20,25,30", "20,26,30", "total-disagrees", 4, "E"),
        ("$56,000", "$65,500", "total-disagrees", 5, "E"),
        ("Total,36", "Total,37", "total-disagrees", 8, "B"),
        ("20,25,30", "2O,25,30", "not-a-figure", 4, "B"),
        ("20,25,30", "-20,25,30", "not-a-figure", 4, "B"),
        ("20,25,30", "20%,25,30", "not-a-figure", 4, "B"),
        ("20,25,30", "*,25,30", "not-a-figure", 4, "B"),
        ("20,25,30", "$20,25,30", "dollars-for-a-count", 4, "B"),
        ("$56,000", "56,00", "decimal-mark", 5, "C"),
        ("$56,000", "56.000", "decimal-mark", 5, "C"),
        ("20,25,30", ",25,30", "amount-without-members", 5, "B"),
        ('"$56,000"', "--", "members-without-amount", 5, "C"),
        ("20,25,30,75", "20,25,30,75,9", "no-heading", 4, "F"),
        ("5-9", "2025-05-09", "unknown-heading", 1, "C"),
        ("30-49", "Middle", "unknown-label", 4, "A"),
        ("30-49", "25-49", "bands-overlap", 4, "B"),
        ("30-49", "49-30", "empty-band", 4, "B"),
        ("50 & Over", "30-49", "other-figures", 7, "B"),
        ("Total,36,34,70,140", "55-59 36 34 70 140", "row-in-one-cell", 8, "A"),
        ("Age,", "Years of service,", "other-axis", None, None),
        ("Age,", "Pay in thousands\n    Age,", "unit-not-declared", 4, "B"),
        ("Total,36,34,70,140", "Note: Salaries are monthly.", "unit-not-declared", 3, "B"),
    ],
)
def test_an_error_names_its_cell(tmp_path, old, new, code, row, column):
    with rejected(f"grids/{code}", place="inputs/census/2025/grid.csv", row=row, column=column):
        census(tmp_path, ACTIVES.replace(old, new), AVERAGES)


def test_labeled_lines_and_their_totals_are_told_apart(tmp_path):
    apart = LINES.replace(" NO.", ",NO.").replace("TOT,NO.", ",TOT NO.").replace("Age Group", "Age Group,")
    for label in ("TOT PAY", "AVG PAY", "TOT AMT", "AVG AMT"):
        apart = apart.replace(label, f",{label}")
    for grid in (LINES, apart):
        rows = census(tmp_path, grid, THREE)
        assert (members(rows), dollars(rows, "salary"), rows["service"].min()) == approx((12, 492_513, 0.25))
    with rejected("grids/average-disagrees", row=4, column="C"):
        census(tmp_path, LINES.replace('0,"27,504","40', '0,"27,540","40'), THREE)
    with rejected("grids/other-kind", words="TOT PAY", figure="average"):
        census(tmp_path, LINES, BY_SERVICE + 'figures = ["count", "average", "total"]')


def test_totals_in_thousands_agree_within_their_rounding(tmp_path):
    settings = ACROSS + 'figures = ["count", "total in thousands"]'
    assert dollars(census(tmp_path, BY_SEX, settings), "benefit", sex="F") == approx(912_000)
    with rejected("grids/total-disagrees", row=10, column="E", computed=912):
        census(tmp_path, BY_SEX.replace("913", "915"), settings)
    with rejected("grids/unit-not-declared", words="in Thousands"):
        census(tmp_path, BY_SEX, ACROSS + 'figures = ["count", "total"]')
    found = reading(tmp_path, BY_SEX, ACROSS + 'figures = ["count", "total in dollars"]')
    assert len(logged(found, "grids/other-unit")) == 1


@pytest.mark.parametrize(
    "grid",
    [
        "Status,Age,No.,Total\nRetired,60-69,20,500000\n,70-79,10,200000\nTotal,,30,700000\nDisabled,50-59,4,80000\nTotal,,4,80000\nAll,,34,780000",
        "Age,No.,Total\nRetired\n60-69,20,500000\n70-79,10,200000\nDisabled\n50-59,4,80000\nTotal,34,780000",
        "count,total,age_from,age_to,status\n20,500000,60,70,retired\n10,200000,70,80,retired\n4,80000,50,60,disabled",
        "status,age_from,count,total,notes\ndisabled,50,4,80000,a guess\nretired,60,20,500000\nretired,70,10,200000",  # noqa: E501
        "Retirees\nAge,Number,Annual,\n,of Persons,Benefits\n(1),(2),(3)\n60-69,20,500000\nPage 2\nAge,Number,Benefits\n70-79,10,200000\nTotal,30,700000\nDisabled\n50-59,4,80000\n7",  # noqa: E501
        ",Retired,Disabled\n50-59\nNumber,,4\nTotal pensions,,80000\n60-69\nNumber,20\nTotal pensions,500000\n70-79\nNumber,10\nTotal pensions,200000",  # noqa: E501
        "Status;Age;No.;Total\nRetired;60-69;20;500.000,00\nRetired;70-79;10;200.000\nDisabled;50-59;4;80.000",
    ],
    ids=["subtotals", "subtitles", "edges", "starts", "pages", "bands apart", "decimal comma"],
)
def test_other_layouts_of_one_table(tmp_path, grid):
    rows = census(tmp_path, grid, PENSIONS)
    found = [dollars(rows, "benefit", status=status) for status in ("retired", "disabled")]
    assert (*found, dollars(rows, "age")) == approx((700_000, 80_000, 20 * 65 + 10 * 75 + 4 * 55), abs=0.1)


def test_a_files_name_gives_no_status_and_a_title_yields_to_the_setting(tmp_path):
    table = "Age,Number,Pensions\n60-69,10,200000"
    with rejected("grids/no-value", name="status"):
        census(tmp_path, {"retirees.csv": table}, PENSIONS + 'file = "retirees.csv"')
    rows = census(tmp_path / "other", f"Retirees\n{table}", PENSIONS + 'fill.status = "disabled"')
    assert set(rows["status"]) == {"disabled"}


def test_a_title_that_is_not_understood_ends_the_status_of_the_one_before(tmp_path):
    grid = "Age,No.,Total\nRetired\n60-69,20,500000\nDuty awards\n50-59,4,80000"
    with rejected("grids/partly-given", name="status", row=5):
        census(tmp_path, grid, PENSIONS)
    rows = census(tmp_path, grid, PENSIONS + 'labels."Duty awards" = { status = "disabled" }')
    assert members(rows, status="disabled") == approx(4)


def test_a_blank_label_stands_for_the_one_above_only_where_labels_are_not_repeated(tmp_path):
    settings = 'down = ["age", "service"]\nfigures = ["count", "average"]\nwomen = 1'
    grid = "Age,Service,Count,Pay\n30-39,0-4,1,40000\n{},5-9,2,50000\n,10-14,3,60000"
    assert members(census(tmp_path, grid.format(""), settings)) == approx(6)
    with rejected("grids/no-band", row=4, axis="age"):
        census(tmp_path, grid.format("30-39"), settings)


def test_a_column_of_average_ages_is_not_taken_for_the_bands(tmp_path):
    grid = "Retired\n,,,Average\nAge,Number,Pensions,Age\n60-69,10,200000,64\n70-79,10,200000,73"
    with rejected("grids/unknown-heading", row=3, column="D"):
        census(tmp_path, grid, PENSIONS)
    assert dollars(census(tmp_path, grid, PENSIONS + 'ignore = ["Average Age"]'), "age") == approx(
        1400, abs=0.1
    )


def test_an_unused_figure_and_an_ignored_block_are_left_out(tmp_path):
    grid = "Men\nAge,Number,Percent of total,Pensions\n60-69,10,100%,200000\nEveryone\n60-69,10,100%,200000"
    settings = 'down = "age"\nfigures = ["count", "unused", "total"]\nfill.status = "retired"\n'
    with rejected("grids/partly-given", name="sex"):
        census(tmp_path, grid, settings)
    assert dollars(census(tmp_path, grid, settings + 'ignore = ["Everyone"]'), "benefit") == approx(200_000)


@pytest.mark.parametrize(
    ("grid", "code"),
    [
        ("Age,0-4\n30-39,5\n,0", "grids/amount-is-zero"),
        ("Age nearest birthday,0-4\n30-39,5\n,50000", "grids/says-nearest"),
        ("Age,0-4,10-14\n30-39,5,5\n,50000,50000", "grids/gap-in-bands"),
        ("Age,0,1,2,3,4\n30-39,1,2,3,5,8\n,50000,101000,149000,255000,390000", "grids/like-the-other-kind"),
    ],
)
def test_an_implausible_grid_gets_a_warning(tmp_path, grid, code):
    assert len(logged(reading(tmp_path, grid, AVERAGES), code)) == 1
    assert logged(reading(tmp_path, ACTIVES, AVERAGES), code) == []


def test_axes_that_are_the_wrong_way_round_are_rejected_without_a_heading(tmp_path):
    with rejected("grids/ages-too-young"):
        census(tmp_path, ",30-39,40-49\n0-4,5,5\n,50000,50000", AVERAGES)


def test_the_ordinary_checks_name_each_cell_once(tmp_path):
    with rejected("census/service-too-long", row=2, column="C") as raised:
        census(tmp_path, "Age,0-9,20-29\n20-29,5,5\n,50000,50000", AVERAGES)
    assert len(raised.value.faults) == 1


def test_members_past_their_end_age_are_rejected(tmp_path):
    with rejected("grids/past-end-age", row=3, column="D", age=55):
        census(tmp_path, INACTIVES, PENSIONS + "fill.end_age = 55")


def test_a_grid_needs_all_its_files_and_shares_none_of_its_figures(tmp_path):
    with rejected("grids/file-missing", name="pay.csv"):
        census(tmp_path, ACTIVES, AVERAGES + 'file = ["grid.csv", "pay.csv"]')
    with rejected("grids/read-twice", grids=["all", "g"]):
        census(tmp_path, ACTIVES, AVERAGES, f'[inputs.census.grids.all]\nfile = "*.csv"\n{AVERAGES}')


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("", "grids/no-figures"),
        ("Age,0-4\n", "grids/no-figures"),
        (f"{MARK}\n{ACTIVES}", "reading/example-rows"),
    ],
)
def test_a_file_with_no_figures_of_the_users_is_rejected(tmp_path, content, code):
    with rejected(code):
        census(tmp_path, content, AVERAGES)


def workbook():
    """Two tables on one sheet, with merged headings and labels, and another sheet."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content) as book:
        sheet = book.add_worksheet("Data")
        sheet.merge_range("B1:C1", "Retired")
        sheet.merge_range("D1:E1", "Disabled")
        sheet.write_row("A2", ["Age", "Number", "Benefits", "Number", "Benefits"])
        sheet.write_row("A3", ["60-69", 20, 500_000.125, 4, 80_000])
        sheet.write_row("G2", ["Age", 0, 1, "2+"])
        sheet.merge_range("G3:G4", "30-39")
        sheet.write_row("H3", [1, 2, 3])
        sheet.write_row("H4", [40_000, 50_000, 60_000])
        book.add_worksheet("More").write_row("A1", ["70-79", 5, 90_000])
    return {"grid.xlsx": content.getvalue()}


def test_two_grids_share_a_sheet_and_a_sheet_that_neither_names_is_reported(tmp_path):
    other = f'[inputs.census.grids.old]\nfile = "grid.xlsx"\nsheet = "data"\narea = "A1:E9"\n{PENSIONS}'
    found = reading(tmp_path, workbook(), AVERAGES + 'sheet = "Data"\narea = "G1:J9"', other)
    assert (dollars(found.rows, "salary"), dollars(found.rows, "benefit")) == approx((320_000, 580_000.125))
    assert {entry.place for entry in logged(found, "grids/sheet-left-out")} == {
        "inputs/census/2025/grid.xlsx, sheet More"
    }
    assert logged(found, "reading/outside-area") == []


def test_grids_and_extracts_are_one_census_each_with_its_own_units(tmp_path):
    extract = "member_id,status,sex,birth_date,benefit\n7,retired,F,1950-02-03,2000"
    found = reading(
        tmp_path, {"grid.csv": ACTIVES, "retirees.csv": extract}, AVERAGES, 'units.benefit = "monthly"\n'
    )
    assert (dollars(found.rows, "salary"), found.rows["benefit"].sum()) == approx((PAYROLL, 24_000))
    assert len(logged(found, "grids/for-extracts")) == 1


def test_an_extract_with_a_bad_header_is_not_called_a_grid(tmp_path):
    with rejected("reading/missing-column", name="birth_date"):
        census(tmp_path, "member_id,status,sex,age,count,benefit\n7,retired,F,70,1,2000", "")


@pytest.mark.parametrize(
    ("name", "title", "is_rejected"),
    [
        ("grid.csv", "Retired members by age and service at retirement", True),
        ("grid.csv", "Distribution of inactive vested participants", True),
        ("grid_of_retirees.csv", "Table 4", True),
        ("grid.csv", "Active members, without those who have retired", False),
        ("grid.csv", "Employees' Retirement System", False),
    ],
)
def test_pensions_by_age_and_service_are_not_taken_for_pay(tmp_path, name, title, is_rejected):
    files = {name: f'"{title}"\nAge,10-19,20-29\n55-59,3,4\n,20000,30000'}
    settings = f'file = "{name}"\n{AVERAGES}'
    if is_rejected:
        with rejected("grids/not-of-actives"):
            census(tmp_path, files, settings)
        settings += 'fill.status = "retired"'
    assert dollars(census(tmp_path, files, settings), "benefit" if is_rejected else "salary") == approx(
        180_000
    )


@pytest.mark.parametrize("declared", ["total", "average"])
@pytest.mark.parametrize(
    ("printed", "amounts"), [("average", "20000,21000,22000"), ("total", "40000,84000,110000")]
)
def test_totals_and_averages_are_told_apart_in_a_grid_of_three_cells(tmp_path, declared, printed, amounts):
    settings = f'{BY_SERVICE}figures = ["count", "{declared}"]'
    found = reading(tmp_path, f"Age,0,1,2\n30-39,2,4,5\n,{amounts}", settings)
    assert len(logged(found, "grids/like-the-other-kind")) == (declared != printed)


TWO_LABELS = {
    "columns": ",Retired,,In DROP,\nAge,Number,Benefits,Number,Benefits\n55-59,4,80000,2,50000\n60-64,6,90000,3,70000\nTotal,10,170000,5,120000",  # noqa: E501
    "rows": "Status,Age,Number,Benefits\nRetired,55-59,4,80000\n,60-64,6,90000\nIn DROP,55-59,2,50000\n,60-64,3,70000\nTotal,,15,290000",  # noqa: E501
    "titles": "Retired\nAge,Number,Benefits\n55-59,4,80000\n60-64,6,90000\nIn DROP\n55-59,2,50000\n60-64,3,70000\nTotal,5,120000",  # noqa: E501
}


@pytest.mark.parametrize("grid", TWO_LABELS.values(), ids=TWO_LABELS)
def test_two_labels_may_stand_for_one_status(tmp_path, grid):
    settings = PENSIONS + 'labels = { "In DROP" = "retired" }'
    rows = census(tmp_path, grid, settings)
    assert (members(rows, status="retired"), dollars(rows, "benefit")) == approx((15, 290_000))
    with rejected("grids/total-disagrees"):
        census(tmp_path, grid.replace("3,70000", "3,79500"), settings)
    with rejected("grids/other-figures"):
        census(tmp_path, grid.replace("In DROP", "Retirees"), settings)
