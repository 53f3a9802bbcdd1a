"""Numbers and dates."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from tests.schemas.sources.files import HEADER, assert_is, codes, read, rejected, warned, workbook


def column(name, cells, separator=","):
    """A file of one column's cells, in rows that are otherwise sound."""
    if name == "birth_date":
        rows = [
            HEADER[:6],
            *((str(n), "E", "retired", "one", "M", f'"{cell}"') for n, cell in enumerate(cells)),
        ]
    else:
        rows = [("year", name), *((str(1900 + n), f'"{cell}"') for n, cell in enumerate(cells))]
    return "\n".join(map(separator.join, rows)), Census if name == "birth_date" else Returns


def values(folder, name, cells, separator=",", **format):
    return read(folder, *column(name, cells, separator), **format)[name].to_list()


def test_dollars(tmp_path):
    written = {
        "$1,250.00": 1250,
        "1.250,00": 1250,
        "(1,250.50)": -1250.5,
        "-$5": -5,
        "$ (5)": -5,
        "−7": -7,
        "7-": -7,
        "1\u00a0250\u00a0000": 1250000,
        "1'250.5": 1250.5,
        "1.5E+3": 1500,
        "+.5": 0.5,
        "$ -": 0,
    }
    assert values(tmp_path, "investment_income", written) == list(written.values())


def test_percentages_are_exact(tmp_path):
    written = {"7.25%": 0.0725, "(4.1%)": -0.041, "(4.1)%": -0.041, "13.16 %": 0.1316, "125%": 1.25, "1": 1}
    assert values(tmp_path, "market_return", written) == list(written.values())


@settings(max_examples=8)
@given(st.lists(st.integers(-(10**14), 10**14), min_size=1, max_size=50), st.booleans())
def test_any_amount_reads_as_its_decimal_value(tmp_path, cents, european):
    cells = [f"{Decimal(amount) / 100:,.2f}" for amount in cents]
    cells = [cell.translate(str.maketrans(",.", ".,")) for cell in cells] if european else cells
    assert values(tmp_path, "investment_income", cells) == [float(Decimal(amount) / 100) for amount in cents]


def test_what_is_not_a_number_is_never_made_one(tmp_path):
    cells = ["NaN", "-inf", "1e999", "n/a", "-", "1,2,3", "12,34.5", "(5", "--5", "5%", "5k", "5 5", "100²"]
    assert [error.value for error in rejected(tmp_path, *column("investment_income", cells))] == cells


@pytest.mark.parametrize(
    ("cells", "separator", "format", "first"),
    [
        (["12,000"], ",", {}, 12000),
        (["1.250", "3,50"], ";", {}, 1250),
        (["1,250", "3.50"], ";", {}, 1250),
        (["1.250", "3.50"], ",", {}, 1.25),
        (["1.250"], ";", {"decimal": "comma"}, 1250),
        (["1,250"], ";", {"decimal": "comma"}, 1.25),
        (["1.250"], ";", {"decimal": "point"}, 1.25),
        (["1.1"], ",", {"dollars": "thousands"}, 1100),
        (["$4,207.6"], ",", {"dollars": "millions"}, 4_207_600_000),
        (["64.125"], ",", {"dollars": "billions"}, 64_125_000_000),
    ],
)
def test_the_file_or_a_setting_settles_a_number(tmp_path, cells, separator, format, first):
    assert values(tmp_path, "benefits", cells, separator, **format)[0] == first


@pytest.mark.parametrize(
    ("cells", "separator"),
    [
        (["1.250"], ";"),
        (["1,250"], ";"),
        (["60.000"], ","),
        (["12,00", "5.5"], ","),
        (["60,000", "12,00"], ","),
    ],
)
def test_an_ambiguous_number_is_rejected_with_its_setting(tmp_path, cells, separator):
    (error,) = rejected(tmp_path, *column("benefits", cells, separator))
    assert error.value == cells[0]
    assert_is(error, "values/ambiguous-decimal-mark")


@pytest.mark.parametrize(
    ("cells", "format", "has_warning"),
    [
        (["318.242"], {}, True),
        (["60.000", 45000], {}, True),
        ([318.242], {}, True),
        ([318.242], {"decimal": "point"}, False),
        ([318.242], {"dollars": "thousands"}, False),
        ([318.242, 1250.75], {}, False),
        (["318,242"], {}, False),
    ],
)
def test_a_workbooks_dollars_with_three_decimals_are_a_warning(tmp_path, cells, format, has_warning):
    rows = [[2000 + n, 0.0725, cell] for n, cell in enumerate(cells)]
    book = workbook(A=[["year", "market_return", "benefits"], *rows])
    assert ("values/three-decimals" in warned(tmp_path, book, Returns, **format)) == has_warning


def test_a_bare_rate_is_a_fraction_unless_set_as_percent(tmp_path):
    (error,) = rejected(tmp_path, *column("market_return", ["7.25"]))
    assert_is(error, "values/rate-beyond-one")
    cells = ["7.25", "0.5", "7.25%"]
    assert values(tmp_path, "market_return", cells, rates="percent") == [0.0725, 0.005, 0.0725]
    assert codes(tmp_path, "year,Market return (%)\n2024,0.5", Returns) == {"reading/rate-unit-not-set"}
    book = workbook(A=[["year", "market_return"], [2024, 0.0725]])
    assert_is(rejected(tmp_path, book, Returns, rates="percent")[0], "values/fractions-already")


def test_dates(tmp_path):
    cells = [
        *("1980-03-04", "1980/3/4", "19800304", "1980-03-04T00:00:00Z", "3/4/1980", "03-04-1980", "3/4/80"),
        *("3/4/1980 12:00:00 AM", "March 4, 1980", "Mar. 4th 1980", "4 March 1980", "04-Mar-80", "04MAR1980"),
        *("Tuesday, March 4, 1980", "29284", "29284.5"),
    ]
    assert set(values(tmp_path, "birth_date", cells)) == {date(1980, 3, 4)}


def test_what_is_not_a_date_is_never_made_one(tmp_path):
    cells = [
        "1980",
        "0",
        "1980-02-30",
        "2/30/1980",
        "13/13/1980",
        "March 1980",
        "0080-03-04",
        "9999-12-31",
        "x",
    ]
    assert [error.value for error in rejected(tmp_path, *column("birth_date", cells))] == cells


def test_the_day_comes_first_only_where_the_file_or_a_setting_states_so(tmp_path):
    assert values(tmp_path, "birth_date", ["04/03/1980", "25/12/1980"])[0] == date(1980, 3, 4)
    assert values(tmp_path, "birth_date", ["04.03.1980"], dates="day_first") == [date(1980, 3, 4)]
    for cells, separator, kind in (
        (["04/03/1980", "25/12/1980", "12/25/1980"], ",", "mixed"),
        (["04.03.1980"], ",", "ambiguous"),
        (["04/03/1980"], ";", "ambiguous"),
    ):
        error = rejected(tmp_path, *column("birth_date", cells, separator))[0]
        assert (error.value, error.code) == (cells[0], f"values/{kind}-date-order")
