"""What may state a unit, and settings that describe any rectangle. Every figure is made up."""

import pytest

from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.layers import OpeningLayers
from schemas.inputs.survey import Cmam, Correlations
from schemas.policy.intake import FileFormat
from schemas.sources.formats.sources import Source
from schemas.sources.grids import Grid
from schemas.sources.read import Reader
from tests.schemas.sources.files import CLEAN, HEADER, LINES, MEMBERS, codes, members, read, workbook

RETURNS = [["year", "benefits", "market_return"], [2024, 70_000, 0.083]]
BY_LETTER = {f"column {letter}": name for letter, name in zip("ABCDEFGHI", HEADER, strict=True)}


@pytest.mark.parametrize(
    "title",
    [
        *("Jefferson City MO", "Joplin, MO", "MO", "Rolla MO Pension Plan", "Males (M) and females (F)"),
        *("Hourly Employees of the Transit Authority", "City of Thousand Oaks", "Town of Mills"),
    ],
)
def test_a_name_in_a_title_is_no_unit(tmp_path, title):
    assert codes(tmp_path, f'"{title}"\n{CLEAN}') == set()


@pytest.mark.parametrize(
    ("title", "code"),
    [
        ("Monthly pensions of the Town of Nowhere", "reading/period-not-set"),
        ("Town of Nowhere (pensions per month)", "reading/period-not-set"),
        ("Payroll of the Town of Nowhere in thousands of dollars", "reading/scale-not-set"),
        ("Amounts (K)", "reading/scale-not-set"),
        ("000s omitted", "reading/scale-not-set"),
        ("Monthly retiree payroll", "reading/period-not-set"),
        ("Pensions for the month of June", "reading/period-not-set"),
        ("Retiree Amt (Mo)", "reading/unit-mentioned"),
    ],
)
def test_a_title_states_a_unit_in_any_of_its_phrases(tmp_path, title, code):
    assert codes(tmp_path, f"{title}\n{CLEAN}") == {code}


@pytest.mark.parametrize(
    ("note", "found"),
    [
        ("A fund of 1000 that gains 60 returns 60/1000.", set()),
        ("The Board meets monthly", set()),
        ("Another exhibit gives the reserves in thousands", {"reading/unit-mentioned"}),
        ("Source: the clerk. All amounts are in thousands.", {"reading/scale-not-set"}),
        ("Note 1: rates are per 1,000", {"reading/rate-unit-not-set"}),
    ],
)
def test_only_a_sentence_that_is_wholly_a_statement_rejects_a_file(tmp_path, note, found):
    assert codes(tmp_path, workbook(Help=[[note]], Data=RETURNS), Returns, sheet="Data") == found


def test_a_mention_of_day_first_dates_makes_them_ambiguous(tmp_path):
    text = CLEAN.replace("1950-03-04", "03/04/1950") + "\nNote: our London office writes dd/mm/yyyy\n"
    assert codes(tmp_path, text) == {"values/ambiguous-date-order"}
    assert members(read(tmp_path, text, dates="month_first")) == MEMBERS
    assert members(read(tmp_path, text.replace("1980-12-15", "12/15/1980"))) == MEMBERS
    worded = text.replace("our London office writes dd/mm/yyyy", "Birth dates are in dd/mm/yyyy order")
    assert codes(tmp_path, worded) == {"values/ambiguous-date-order"}
    stated = CLEAN.replace("1950-03-04", "04/03/1950") + "\nNote: dates are dd/mm/yyyy\n"
    assert members(read(tmp_path, stated)) == MEMBERS


def test_a_column_is_warned_of_only_while_it_is_filled_and_unsettled(tmp_path):
    text = f"{LINES[0]},Leveling\n{LINES[1]},\n{LINES[2]},900\n"
    assert codes(tmp_path, text) == {"reading/unmapped-columns"}
    assert codes(tmp_path, text.replace(",900", ",")) == set()
    for settings in ({"ignore": ["leveling"]}, {"ignore": ["column J"]}, {"ignore_others": True}):
        assert codes(tmp_path, text, **settings) == set()
    other = "year,benefits,Fees\n2024,70000,5\n"
    assert codes(tmp_path, other, Returns) == {"reading/unknown-column"}
    assert codes(tmp_path, other, Returns, ignore_others=True) == set()


def test_a_table_with_no_header_is_read_by_its_letters(tmp_path):
    for content in ("\n".join(LINES[1:]), "\n".join(LINES[1:]).replace(",", "|"), workbook(A=MEMBERS)):
        assert codes(tmp_path, content) == {"reading/no-header"}
        assert members(read(tmp_path, content, header_rows=[], columns=BY_LETTER)) == MEMBERS


def test_settings_describe_a_table_that_detection_cannot_find(tmp_path):
    rows = [
        ["Exhibit 4"],
        [None, "Plan", "Paid", "Paid", None, "Scratch"],
        [None, "period", "out", "out", None, 3],
        [None, "ended", "to members", "to vendors"],
        [None, 2024, 70_000, 900, None, 12],
    ]
    columns = {"Plan period ended": "year", "column C": "benefits", "Paid out to vendors": "expenses"}
    found = read(tmp_path, workbook(A=rows), Returns, area="B2:D5", header_rows=[2, 3, 4], columns=columns)
    assert found["year", "benefits", "expenses"].rows() == [(2024, 70_000, 900)]


def test_the_reader_itself_guesses_nothing(tmp_path):
    grid = Grid(Source(tmp_path, "file"), text=CLEAN.replace("salary", "Annual Pay").encode())
    for columns, salary in (({}, None), ({"Annual Pay": "salary"}, 61250.25)):
        reader = Reader(Census)
        reader.add(grid, FileFormat(columns=columns))
        assert reader.table().rows["salary"][0] == salary


def test_half_a_matrix_needs_no_diagonal(tmp_path):
    for rows in ("US Stocks,,\nBonds,0.2,", "US Stocks,,0.2\nBonds,,"):
        found = read(tmp_path, f"asset_class,US Stocks,Bonds\n{rows}\n", Correlations)
        pairs = {
            frozenset(pair): value
            for *pair, value in found["asset_class", "other_class", "correlation"].rows()
        }
        assert pairs.pop(frozenset(("US Stocks", "Bonds"))) == 0.2
        assert list(pairs.values()) == [1]


def test_a_layer_with_its_own_year_and_period_is_no_total(tmp_path):
    text = "rate_group,established,source,balance,years_remaining\nP,2019,Loss,1000,5\nP,2020,Gain,2000,10\n"
    for name in ("Combined", "Consolidated", "Aggregate"):
        assert read(tmp_path, f"{text}P,2021,{name},3000,25\n", OpeningLayers)["balance"].sum() == 6000
    assert codes(tmp_path, f"{text}P,2021,Combined,3000,25\n", OpeningLayers) == {
        "reading/row-sums-its-neighbors"
    }
    assert read(tmp_path, f"{text}P,,Combined,3000,\n", OpeningLayers)["balance"].sum() == 3000


def test_one_firms_table_is_read_with_fill_and_columns(tmp_path):
    text = "Asset Class,Mean 2025,Mean 2024\nStocks,8%,7%\n"
    assert codes(tmp_path, text, Cmam) == {"reading/no-firm-column"}
    fill = {"firm": "Alder", "year": 2025, "horizon": 10}
    found = read(
        tmp_path, text, Cmam, fill=fill, columns={"Mean 2025": "arithmetic_return"}, ignore_others=True
    )
    assert found["firm", "arithmetic_return"].rows() == [("Alder", 0.08)]


@pytest.mark.parametrize(
    "text",
    [
        f"Credited service (months)\n{CLEAN}",
        f"Service credit in months\n{CLEAN}",
        f"{CLEAN}\nNote: credited service is in months\n",
    ],
)
def test_a_mention_of_service_in_months_is_a_warning(tmp_path, text):
    assert codes(tmp_path, text) == {"reading/unit-mentioned"}
    for unit in ("months", "years"):
        assert codes(tmp_path, text, units={"service": unit}) == set()


@pytest.mark.parametrize(
    ("title", "note", "code", "settings"),
    [
        ("Pension fund cash flows in thousands", "", "scale-not-set", {"dollars": "thousands"}),
        ("Flows", "Note: benefits are in thousands", "unit-mentioned", {"dollars": "thousands"}),
        ("Cash flows (K)", "", "unit-mentioned", {"dollars": "thousands"}),
        ("Cash flows (M)", "", "unit-mentioned", {"dollars": "units"}),
        ("Investment returns (bps)", "", "unit-mentioned", {"rates": "basis_points"}),
    ],
)
def test_no_scale_is_passed_over_in_silence(tmp_path, title, note, code, settings):
    text = f"{title}\nyear,benefits,market_return\n2024,70000,0.8\n\n{note}\n"
    assert codes(tmp_path, text, Returns) == {f"reading/{code}"}
    assert codes(tmp_path, text, Returns, **settings) == set()
