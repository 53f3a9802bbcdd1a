"""Units that a file states, or that its figures belie; and cells that are not what they seem."""

import math
from datetime import date, timedelta

import pytest

from schemas.inputs.assets import Returns
from tests.schemas.sources.files import (
    CLEAN,
    HEADER,
    LINES,
    MEMBERS,
    assert_is,
    codes,
    formatted,
    members,
    read,
    rejected,
    styled,
    warned,
    workbook,
)
from tests.schemas.sources.test_values import column, values

FLOWS = [["year", "contributions", "benefits"], [2024, 50_000, 70_000]]


def flows(folder, content, **settings):
    return read(folder, content, Returns, **settings)["contributions", "benefits"].row(0)


def test_a_format_that_shows_thousands_changes_no_amount(tmp_path):
    book = formatted([["($ in thousands)"], *FLOWS], {1: "#,##0,", 2: '$#,##0,"K"'})
    assert flows(tmp_path, book) == (50_000, 70_000)
    assert_is(rejected(tmp_path, book, Returns, dollars="thousands")[0], "reading/scale-is-only-a-format")
    half = formatted([["($ in thousands)"], *FLOWS], {1: "#,##0,"})
    assert_is(rejected(tmp_path, half, Returns)[0], "reading/scale-not-set", unit="thousands")
    assert flows(tmp_path, half, units={"benefits": "thousands"}) == (50_000, 70_000_000)


def test_a_setting_that_the_file_contradicts_is_rejected(tmp_path):
    text = "year,contributions ($ millions),benefits ($000)\n2024,5,7\n"
    (error,) = rejected(tmp_path, text, Returns, dollars="thousands")
    assert error.column == "contributions"
    assert flows(tmp_path, text, dollars="thousands", units={"contributions": "millions"}) == (5e6, 7e3)
    (error,) = rejected(tmp_path, text.replace(" millions", ""), Returns, dollars="thousands")
    assert error.column == "contributions"
    yearly = CLEAN.replace("benefit", "Annual benefit")
    assert_is(
        rejected(tmp_path, yearly, units={"benefit": "monthly"})[0],
        "reading/setting-contradicts-file",
        unit="yearly",
    )


def test_words_that_the_figures_belie_are_only_warned_of(tmp_path):
    text = "Monthly pensions\n" + CLEAN.replace("1250.0", "24000")
    assert read(tmp_path, text)["benefit"][1] == 24000
    assert warned(tmp_path, text)["reading/unit-does-not-fit"]["spoken"] == "monthly"
    text = "year,benefits\n2024,900000000\n\nAmounts are in millions\n"
    assert warned(tmp_path, text, Returns)["reading/unit-does-not-fit"]["spoken"] == "in millions"
    text = "Pensions are monthly, and pay is annual\n" + CLEAN
    assert [error.column for error in rejected(tmp_path, text)] == ["benefit"]


def test_a_header_may_take_two_rows(tmp_path):
    upper = "Member,Employer,,,,Birth,Years of,Annual,Monthly"
    text = "\n".join([upper, "ID,ID,Status,Tier,Sex,Date,Service,Salary,Benefit", *LINES[1:]])
    assert [error.column for error in rejected(tmp_path, text)] == ["benefit"]
    assert members(read(tmp_path, text, units={"benefit": "monthly"}))[1][-1] == 15000

    def merge(book, sheet):
        sheet.merge_range(0, 7, 0, 8, "Monthly")

    book = styled([[], HEADER, *MEMBERS], merge)
    assert [error.column for error in rejected(tmp_path, book)] == ["salary", "benefit"]


def test_a_cell_shown_as_a_percentage_is_not_divided_again(tmp_path):
    book = formatted([["year", "Market return (%)"], [2024, 0.725]], {1: "0.0%"})
    for settings in ({}, {"rates": "percent"}):
        assert read(tmp_path, book, Returns, **settings)["market_return"].item() == 0.725
    book = formatted([["year", "market_return"], [2024, 0.5]], {1: '0.0"%"'})
    assert_is(rejected(tmp_path, book, Returns)[0], "reading/rate-unit-not-set", where="the cells' format")


def test_a_bare_rate_among_percentages_is_warned_of(tmp_path):
    assert "values/no-percent-sign" in warned(tmp_path, "year,market_return\n2023,7%\n2024,0.3", Returns)


def test_plausible_figures_give_no_warning(tmp_path):
    text = "year,market_value_start,contributions,benefits,market_return\n"
    text += "2023,1e6,5e4,7e4,-18%\n2024,,5e4,7e4,0.09"
    assert warned(tmp_path, text, Returns) == {}


def test_a_merged_cell_stands_for_each_row_unless_it_is_an_amount(tmp_path):
    assert (
        members(
            read(tmp_path, styled([HEADER, *MEMBERS], lambda _, sheet: sheet.merge_range("B2:B3", "Peña")))
        )
        == MEMBERS
    )
    for cells, code in (("I2:I3", "merged-amount"), ("H2:I2", "merged-across-columns")):
        book = styled([HEADER, *MEMBERS], lambda _, sheet: sheet.merge_range(cells, 1250))  # noqa: B023
        assert_is(rejected(tmp_path, book)[0], f"reading/{code}", cells=cells)


def test_a_formula_saved_as_zero_is_rejected_unless_its_column_was_calculated(tmp_path):
    def formulas(*results):
        def dress(book, sheet):
            for row, result in enumerate(results, 1):
                sheet.write_formula(row, 1, "=C2*12", None, result)

        return styled([["year", "benefits"], [2023], [2024]], dress)

    assert [error.row for error in rejected(tmp_path, formulas(0, 0), Returns)] == [2, 3]
    assert read(tmp_path, formulas(0, 60), Returns)["benefits"].to_list() == [0, 60]


def test_a_code_for_blank_is_rejected_with_the_setting_that_takes_it(tmp_path):
    text = f"{LINES[0]},start_date\n{LINES[1]}NULL,00000000\n"
    found = [(error.code, error.parameters["text"]) for error in rejected(tmp_path, text)]
    assert found == [("reading/code-for-blank", "NULL"), ("reading/code-for-blank", "00000000")]
    assert read(tmp_path, text, blanks=["null", "00000000"])["benefit", "start_date"].row(0) == (None, None)


@pytest.mark.parametrize(
    ("cells", "form"),
    [
        (["03041980", "04MAR1980:00:00:00", "1980-03-04-00.00.00.000000"], None),
        (["03041980", "3041980", "030480", "30480"], "month_first"),
        (["04031980", "040380"], "day_first"),
        (["30480"], "mmddyy"),
        (["40380"], "ddmmyy"),
        (["800304", "0800304", "1980064", "80/03/04", "19800304"], "year_first"),
        (["7368"], "sas"),
        (["27822"], "excel_1904"),
    ],
)
def test_dates_as_programs_write_them(tmp_path, cells, form):
    assert set(values(tmp_path, "birth_date", cells, dates=form)) == {date(1980, 3, 4)}


def test_digits_that_could_be_either_are_rejected(tmp_path):
    assert codes(tmp_path, *column("birth_date", ["30480", "22055"])) == {"values/ambiguous-day-count"}
    for cell in ("030480", "-1503"):
        assert_is(rejected(tmp_path, *column("birth_date", [cell]))[0], "values/digits-not-a-date")
    assert values(tmp_path, "birth_date", ["30480", "22055"], dates="excel")[0] == date(1983, 6, 13)


def test_a_workbook_or_a_header_states_how_its_dates_are_kept(tmp_path):
    rows = [HEADER, [*MEMBERS[1][:5], date(1980, 3, 4)], ["009", *MEMBERS[1][1:5], 27822]]
    assert set(read(tmp_path, formatted(rows, {}, date_1904=True))["birth_date"]) == {date(1980, 3, 4)}
    for code, number in (('00"/"00"/"00', 30480), ("0000\\-00\\-00", 19800304), ("##\\/##\\/####", 3041980)):
        book = formatted([HEADER, [*MEMBERS[1][:5], number]], {5: code})
        assert read(tmp_path, book)["birth_date"].item() == date(1980, 3, 4)
    text = CLEAN.replace("birth_date", "DOB (dd/mm/yyyy)").replace("1950-03-04", "04/03/1950")
    assert members(read(tmp_path, text)) == MEMBERS


def month_ends(count=12, step=1):
    return [
        date(2024 + month // 12, month % 12 + 1, 1) - timedelta(1)
        for month in range(step, count * step + 1, step)
    ]


def test_months_compound_and_their_flows_add_up(tmp_path):
    value, rows = 1e6, [["year", "as_of", "market_value_start", "contributions", "benefits", "market_return"]]
    rates = [0.01 * (month % 3 - 0.5) for month in range(12)]
    for month, (day, rate) in enumerate(zip(month_ends(), rates, strict=True)):
        paid_in = 90_000 if month == 0 else 1000
        rows.append([2024, day, value, paid_in, 5000, rate])
        value += (paid_in - 5000) * (1 + rate / 2) + value * rate
    (error,) = rejected(tmp_path, workbook(A=rows), Returns)
    assert (error.row, error.column, error.code) == (3, "market_value_start", "reading/chained-periods")
    year = read(tmp_path, workbook(A=rows), Returns, compound=True)
    assert year["as_of", "market_value_start", "contributions", "benefits"].row(0) == (
        date(2024, 12, 31),
        1e6,
        101_000,
        60_000,
    )
    assert year["market_return"].item() == pytest.approx(math.prod(1 + rate for rate in rates) - 1)
    assert year["market_value_end"].item() == pytest.approx(value)
    assert_is(
        rejected(tmp_path, workbook(A=rows[:5] + rows[6:]), Returns, compound=True)[0],
        "reading/missing-periods",
        count=11,
    )
    rows[6][2] += 50_000
    assert_is(
        rejected(tmp_path, workbook(A=rows), Returns, compound=True)[0], "reading/period-opens-elsewhere"
    )


@pytest.mark.parametrize(
    "days", [month_ends(), month_ends(4, 3), [""] * 12], ids=["months", "quarters", "undated"]
)
def test_returns_alone_are_not_taken_for_estimates(tmp_path, days):
    text = "year,as_of,market_return\n" + "".join(f"2024,{day},1%\n" for day in days)
    (error,) = rejected(tmp_path, text, Returns)
    assert_is(error, "reading/periods-of-a-year", count=len(days))
    year = read(tmp_path, text, Returns, compound=True)["market_return"].item()
    assert year == pytest.approx(1.01 ** len(days) - 1)


def test_estimates_of_one_year_stay_estimates(tmp_path):
    header = "year,as_of,market_value_start,contributions,benefits,market_return\n"
    restated = "2024,2024-10-31,1000000,0,0,0.01%\n2024,,1000020,0,0,1%\n"
    assert read(tmp_path, header + restated, Returns).height == 2
    autumn = "".join(f"2024,{day},1000000,0,0,2%\n" for day in ("2024-10-31", "2024-12-12", "2024-12-30", ""))
    assert read(tmp_path, header + autumn, Returns).height == 4
    monthly = "".join(f"2024,{day},1000000,5,7,2%\n" for day in month_ends())
    assert read(tmp_path, header + monthly, Returns, compound=False).height == 12
