"""Extracts as employers send them, and one workbook for a whole plan."""

from datetime import date

import pytest

from flows.plan.folder import PlanFolder
from schemas.inputs.admission import FileParts
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.decisions import Decisions
from schemas.results.intake import MemberFindings, MemberReconciliation
from schemas.sources.read_log import findings_in
from tests.flows.intake.plans import (
    HEADER,
    PLAN,
    active,
    admitted,
    extract,
    plan,
    reconciled,
    rejections,
    retired,
    warning_codes,
)
from tests.flows.intake.test_check import PERSONAL, everything_written
from tests.plans import query, record, write_plan
from tests.schemas.sources.files import assert_is, workbook

WHO = "member_id,employer_id,status,tier,sex,birth_date"
ACTIVE = "A,active,one,F,1980-06-15"


def census(folder, *columns):
    return admitted(folder).inputs[Census].select(columns).rows()


def warnings(folder):
    """The census's warnings, by code."""
    return {
        one.code: one for one in findings_in(admitted(folder).inputs[FileParts]) if one.level == "warning"
    }


def test_service_is_counted_from_a_hire_date_only_where_it_is_not_given(tmp_path):
    rows = f"1,{ACTIVE},,1/1/10,50000", f"2,{ACTIVE},,2024-07-02,50000", f"3,{ACTIVE},7,unknown,50000"
    extract(plan(tmp_path), "2024/a.csv", *rows, header=f"{WHO},service,Date of Hire,salary")
    assert census(tmp_path, "service") == [(15,), (183 / 365,), (7,)]
    assert warnings(tmp_path)["census/blank-service"].place.endswith("rows 2-3")
    extract(
        tmp_path,
        "2024/a.csv",
        f"1,{ACTIVE},2025-01-02,1",
        f"2,{ACTIVE},1985-01-01,1",
        header=f"{WHO},hire_date,salary",
    )
    assert [(error.row, error.column) for error in rejections(tmp_path)] == [
        (2, "hire_date"),
        (3, "hire_date"),
    ]


def test_last_years_pay_rises_by_the_salary_scale_or_by_the_setting(tmp_path):
    write_plan(tmp_path, PLAN.replace("salary_growth = 0.03", 'salary_growth = "scale.csv"'))
    (tmp_path / "scale.csv").write_text("service,rate\n0,0.08\n1,0.06\n2,0.04\n")
    rows = f"1,{ACTIVE},2,50000", f"2,{ACTIVE},10,50000"
    extract(tmp_path, "2024/a.csv", *rows, header=f"{WHO},service,Last year's pay")
    assert census(tmp_path, "salary") == [(53000,), (52000,)]
    plan(tmp_path, "[census]\npay_increase = 0.1\n[inputs.census]\ncolumns = { salary = 'prior_salary' }")
    extract(tmp_path, "2024/a.csv", active(1))
    assert census(tmp_path, "salary") == [(pytest.approx(55000),)]


def test_pay_by_the_hour_or_month_becomes_a_years(tmp_path):
    rows = f"1,{ACTIVE},5,,14.25,40", f"2,{ACTIVE},5,60000,28.85,40"
    extract(plan(tmp_path), "2024/a.csv", *rows, header=f"{WHO},service,salary,Hourly Rate,Hours per week")
    assert {error.code for error in rejections(tmp_path)} == {
        "reading/period-not-set",
        "census/hours-not-yearly",
    }
    plan(tmp_path, '[inputs.census]\nunits.hours = "weekly"')
    assert census(tmp_path, "salary") == [(14.25 * 2080,), (60000,)]
    rows = f"1,{ACTIVE},5,14.25,H", f"2,{ACTIVE},5,5000,Monthly", f"3,{ACTIVE},5,60000,annual"
    extract(tmp_path, "2024/a.csv", *rows, header=f"{WHO},service,salary,Basis")
    plan(tmp_path)
    assert "reading/unmapped-columns" in warning_codes(tmp_path)
    plan(
        tmp_path,
        "[inputs.census]\ncolumns.Basis = 'salary_per'\ncodes.salary_per.H = 'hourly'\nfill.hours = 2000",
    )
    assert census(tmp_path, "salary") == [(28500,), (60000,), (60000,)]


def test_amounts_that_cannot_be_a_years_are_reported(tmp_path):
    extract(
        plan(tmp_path), "2024/a.csv", active(1), active(2), active(3, salary=14.25), active(4, salary=999999)
    )
    extract(tmp_path, "2024/b.csv", *(retired(number, benefit=2000) for number in range(10, 15)))
    found = warnings(tmp_path)
    places = {"amount-too-small": "a.csv, row 4", "all-nines": "a.csv, row 5", "median-too-small": "b.csv"}
    for code, place in places.items():
        assert found[f"plausibility/{code}"].place.endswith(place)
    extract(tmp_path, "2024/a.csv", *(active(number, salary=25.5) for number in range(20, 40)))
    assert_is(rejections(tmp_path)[0], "plausibility/hourly-amounts", is_salary=True)


def test_zeros_may_fill_an_amount_but_not_pass_off_a_social_security_number(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", active(1, salary="000060000"), active(2, salary="006000050"))
    assert [(error.row, error.value) for error in rejections(tmp_path)] == [(3, None)]
    plan(tmp_path, '[inputs.census]\ndollars = "cents"')
    assert census(tmp_path, "salary") == [(600,), (60000.5,)]


def test_sas_days_are_not_taken_for_excels(tmp_path):
    extract(
        plan(tmp_path),
        "2024/a.csv",
        active(1, born=7368).replace("active,one,F,7368,10,50000,", "deferred,one,F,7368,,,9000"),
    )
    assert_is(rejections(tmp_path)[0], "census/day-count-origin")


def test_names_give_the_employer_tier_and_status(tmp_path):
    plan(
        tmp_path, '[inputs.census]\nfile_name = "{employer_id} *"\nsheet_name = "{status}"\nfill.tier = "one"'
    )
    book = workbook(
        Cover=[["Made up"]],
        Actives=[["Member", "Sex", "DOB", "Service", "Pay"], [1, "F", date(1980, 6, 15), 10, 50000]],
        Retirees=[
            ["Member", "Sex", "DOB", "Pension"],
            [2, "M", date(1950, 6, 15), 20000],
            ["Total", None, None, 20000],
        ],
    )
    path = extract(tmp_path, "2024/0042 census.xlsx")
    path.write_bytes(book)
    assert census(tmp_path, "employer_id", "tier", "status") == [
        ("0042", "one", "active"),
        ("0042", "one", "retired"),
    ]
    digest = PlanFolder(tmp_path).census_digest(2024)
    path = path.rename(path.with_name("0043 census.xlsx"))
    assert PlanFolder(tmp_path).census_digest(2024) != digest
    path.rename(path.with_name("census.xlsx"))
    assert_is(rejections(tmp_path)[0], "reading/file-name-mismatch")


def test_an_extract_that_lost_its_zeros_is_not_counted_twice(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", active("0041", "007"), active("0042", "007"))
    extract(tmp_path, "2024/b.csv", active(41, "7"), active(42, "007", born="1990-01-01", service=5))
    (error,) = rejections(tmp_path)
    assert (error.place, error.row, error.code) == (
        "inputs/census/2024/b.csv",
        2,
        "census/repeated-without-zeros",
    )
    assert (error.parameters["file"], error.parameters["first_row"]) == ("inputs/census/2024/a.csv", 2)


def test_deaths_refunds_and_the_nonvested_are_reconciled(tmp_path):
    write_plan(tmp_path, PLAN.replace("cola =", "refund = { interest = 0.0 }\ncola ="))
    extract(tmp_path, "2024/a.csv", active(1), active(2), active(3), active(4), retired(5))
    rows = (
        f"{active(1)},",
        "2,A,Refunded,,,,,,,",
        "3,A,not vested,one,F,1980-06-15,3,,,4200",
        "5,A,Deceased,?,,,,,20000,",
    )
    extract(tmp_path, "2025/a.csv", *rows, "9,A,died,,,,,,,", header=f"{HEADER},contribution_balance")
    step = reconciled(tmp_path)
    assert step.inputs[Census]["member_id", "status", "benefit"].rows() == [
        ("1", "active", None),
        ("3", "deferred", 0),
    ]
    assert step.results[MemberReconciliation].rows() == [
        ("active", "active", 1, 1.0),
        ("active", "nonvested", 1, 1.0),
        ("active", "refunded", 1, 1.0),
        ("active", "gone", 1, 1.0),
        ("retired", "died", 1, 1.0),
    ]
    assert step.results[MemberFindings]["member_id", "finding"].rows() == [("4", "vanished")]
    plan(tmp_path)
    extract(tmp_path, "2025/b.csv", retired(5))
    assert [error.code for error in rejections(tmp_path)] == [
        "census/tier-pays-no-refund",
        "census/died-and-living",
    ]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Date of Death", "2024-03-01"),
        ("Benefit Type", "J&S 50%"),
        ("Status Reason", "Deceased"),
        ("Anything", "900"),
        ("Beneficiary %", "50%"),
        ("form,survivor_share,Beneficiary DOB", "joint_survivor,50%,1955-01-01"),
        ("Beneficiary DOB", "1955-01-01"),
        ("Benefit start date", "2015-01-01"),
    ],
)
def test_a_column_that_bears_on_the_valuation_is_never_dropped_in_silence(tmp_path, headers, cells):
    extract(plan(tmp_path), "2024/a.csv", f"{retired(1)},{cells}", header=f"{HEADER},{headers}")
    header = headers.rpartition(",")[2]
    assert warning_codes(tmp_path) == ["reading/unmapped-columns"]
    plan(tmp_path, f'[inputs.census]\nignore = ["{header}"]')
    assert warnings(tmp_path) == {}


def test_plain_headers_are_read_only_in_the_rows_that_they_concern(tmp_path):
    rows = f"{retired(1)},J&S,50%,1955-01-01", f"{retired(2)},Life only,,n/a", f"{active(3)},none,,1981-01-01"
    extract(plan(tmp_path), "2024/a.csv", *rows, header=f"{HEADER},Payment Option,Survivor %,Spouse DOB")
    assert census(tmp_path, "form", "survivor_share", "survivor_birth_date") == [
        ("joint_survivor", 0.5, date(1955, 1, 1)),
        ("life", None, None),
        (None, None, None),
    ]


RETURNS = [
    ["year", "market_value_start", "contributions", "benefits", "market_return"],
    [2024, 1e6, 5e4, 7e4, 0.09],
]
DECISIONS = [["year", "assumed_return"], [2024, 0.0675]]


def test_one_workbook_may_hold_every_input(tmp_path):
    def save(rate):
        members = [HEADER.split(","), active(1).split(",")]
        sheets = {"Cover": [["Made up"]], "Returns": RETURNS, "decisions": [DECISIONS[0], [2024, rate]]}
        (tmp_path / "inputs/board.xlsx").write_bytes(workbook(**sheets, **{"Census 2024": members}))
        return PlanFolder(tmp_path).census_digest(2024)

    (plan(tmp_path, "[assets]") / "inputs").mkdir()
    assert save(0.07) == save(0.0675)
    inputs = admitted(tmp_path).inputs
    assert (inputs[Returns]["market_return"].item(), inputs[Decisions]["assumed_return"].item()) == (
        0.09,
        0.0675,
    )
    assert inputs[Census]["source_file"].item() == "inputs/board.xlsx, sheet Census 2024"
    write_plan(tmp_path, returns="year\n2024")
    assert_is(rejections(tmp_path)[0], "reading/several-files", input="returns")


@pytest.mark.parametrize(("name", "setting"), [("decisions", ""), ("Board", 'sheet = "Board"')])
def test_another_inputs_sheet_is_rejected_until_it_is_read(tmp_path, name, setting):
    extract(plan(tmp_path, "[assets]"), "2024/a.csv", active(1))
    (tmp_path / "inputs/returns.xlsx").write_bytes(workbook(A=RETURNS, **{name: DECISIONS}))
    (error,) = rejections(tmp_path)
    assert_is(
        error, "reading/sheet-of-another-input", workbook="returns.xlsx", sheet=name if setting else None
    )
    plan(tmp_path, f'[assets]\n[inputs.decisions]\nworkbook = "returns.xlsx"\n{setting}')
    assert admitted(tmp_path).inputs[Decisions]["assumed_return"].item() == 0.0675


def test_check_shows_the_read_log_and_the_run_keeps_it_with_nothing_personal(tmp_path, cli):
    plan(tmp_path, decisions="Minutes\nyear,assumed_return\n2024,7%")
    for number in range(10):
        row = f"123-45-6789,{active(number)},Zelda Quimby died"
        extract(
            tmp_path,
            f"2024/{number}.csv",
            row,
            "",
            "Ask Zelda Quimby",
            header=f"From Zelda Quimby\nSSN,{HEADER},Notes",
        )
    sheets = {"Data": [HEADER.split(","), active(10).split(",")], "Zelda Quimby": [["12 Elm Street"]]}
    extract(tmp_path, "2024/book.xlsx").write_bytes(workbook(**sheets))
    status, output = cli("check", tmp_path)
    assert status == 0
    assert "inputs/decisions.csv: 1 row (row 3), 2 columns (columns A-B) used" in output
    assert "inputs/census/2024: 11 rows used from 11 files or sheets" in output
    assert "20 columns in 10 files, left out: the values in columns A, K" in output
    assert (tmp_path / "questions/files.csv").read_text().count("inputs/census/2024/7.csv") == 6
    assert "11 columns in 11 files, left out: no row needs them" in output  # Actives have no benefit.
    record(tmp_path, warehouse=True)
    used = "select input, sum(parts) from file_accounts where part = 'rows' and fate = 'used'"
    used += " group by 1 order by 1"
    assert query(tmp_path, used) == [("census", 11), ("decisions", 1)]
    assert [secret for secret in PERSONAL if secret in everything_written(tmp_path) + output] == []


def test_how_a_pension_is_sent_is_not_its_form(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", f"{retired(1)},EFT", header=f"{HEADER},Payment Option")
    assert census(tmp_path, "benefit", "form") == [(20000, None)]


def test_the_period_of_pay_does_not_pass_for_that_of_a_pension(tmp_path):
    extract(
        plan(tmp_path), "2024/a.csv", f"{retired(1, benefit=2000)},monthly", header=f"{HEADER},salary_per"
    )
    assert_is(rejections(tmp_path)[0], "census/period-beside-pension")


def test_a_setting_that_is_not_true_of_every_extract_is_a_warning(tmp_path):
    plan(tmp_path, "[inputs.census]\nunits.benefit = 'monthly'\nfill.tier = 'one'")
    extract(tmp_path, "2024/a.csv", retired(1, benefit=2000), header=HEADER.replace("tier", "Plan Tier"))
    extract(tmp_path, "2024/b.csv", retired(2, benefit=24000))
    found = warnings(tmp_path)
    assert found["plausibility/already-yearly"].place.endswith("2024/b.csv")
    assert found["reading/unmapped-columns"].place.endswith("a.csv, column D")


def test_an_extract_sent_again_with_other_ids_is_caught(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", *(active(f"00{member}") for member in (1, 2, 3)))
    extract(tmp_path, "2024/b.csv", *(active(f"{member}.0") for member in (1, 2, 3)))
    assert [error.column for error in rejections(tmp_path)] == ["member_id"] * 3
    extract(tmp_path, "2024/b.csv", *(active(f"X{member}") for member in (1, 2, 3)))
    assert "plausibility/repeated-extract" in warnings(tmp_path)
