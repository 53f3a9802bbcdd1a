"""Files that are sound in themselves, and wrong beside their folder or their notes. All are made up."""

import pytest

from flows.plan.folder import PlanFolder
from schemas.inputs.census import Census
from tests.flows.intake.plans import (
    HEADER,
    PLAN,
    UNGATED,
    active,
    admitted,
    extract,
    plan,
    rejections,
    retired,
    warning_codes,
)
from tests.flows.intake.test_extracts import WHO, warnings
from tests.flows.intake.test_sources import put, zipped
from tests.plans import findings, plan_toml, value, write_plan
from tests.schemas.sources.files import assert_is, workbook

MONTHLY = f"{HEADER}\n{retired(1, benefit=5000)}\n"
LAYOUT = """
[inputs.census]
fill = { employer_id = "A", status = "retired", tier = "one" }
fixed_width.starts_with = "D"
[inputs.census.fixed_width.layout]
member_id = [2, 2]
sex = [3, 3]
birth_date = [4, 11]
benefit = { first = 12, last = 19, decimals = 2 }
"""
RECORDS = "D1F1950061500500000\nD2M1951061500700000\n"


def rows(*lines):
    return [line.split(",") for line in lines]


@pytest.mark.parametrize(
    ("name", "title", "named"),
    [
        ("a", "Census as of 12/31/23", ("the title", 2023)),
        ("a", "2025 actuarial valuation", ("the title", 2025)),
        ("a_FY2023", "", ("the file's name", 2023)),
        ("a_2023-24", "As of January 1 2025", None),
        ("a_2025-01-15", "Hired before 2020; salary for plan year 2025", None),
    ],
)
def test_an_extract_that_names_another_year_is_a_warning(tmp_path, name, title, named):
    extract(plan(tmp_path), f"2024/{name}.csv", active(1), header=f"{title}\n{HEADER}".strip())
    found = [
        (one.code, one.parameters["where"], one.parameters["named"]) for one in warnings(tmp_path).values()
    ]
    assert found == ([("census/names-another-year", *named)] if named else [])


def test_an_employers_id_is_no_year(tmp_path):
    extract(plan(tmp_path), "2024/2023.csv", active(1, "2023"))
    assert not warnings(tmp_path)


def test_pay_is_a_warning_where_its_header_has_the_other_year(tmp_path):
    extract(tmp_path, "2024/a.csv", active(1), header=HEADER.replace("salary", "2024 Pay"))
    found = warnings(plan(tmp_path, '[inputs.census]\ncolumns."2024 Pay" = "salary"'))
    assert found["census/pay-of-another-year"].parameters["meant"] == "prior_salary"
    assert not warnings(plan(tmp_path, '[inputs.census]\ncolumns."2024 Pay" = "prior_salary"'))


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_readme_speaks_for_the_extracts_beside_it(tmp_path, is_zipped):
    files = {"a.csv": MONTHLY, "b.csv": MONTHLY.replace("\n1,", "\n2,"), "README": "a.csv: monthly pensions"}
    for name, content in ({"all.zip": zipped(files)} if is_zipped else files).items():
        put(plan(tmp_path), f"2024/{name}", content)
    [error] = rejections(tmp_path)
    assert error.place.endswith("a.csv")
    assert_is(error, "reading/period-not-set", where="the file README", name="benefit", unit="monthly")
    plan(tmp_path, '[inputs.census.files."a.csv"]\nunits.benefit = "monthly"')
    assert admitted(tmp_path).inputs[Census]["benefit"].to_list() == [60000, 5000]


def test_a_plan_that_may_be_wholly_in_thousands_is_reported_until_its_unit_is_stated(tmp_path):
    toml = plan_toml("[assets]", year=2024)
    returns = "year,market_value_start,contributions,benefits,market_return\n2024,800000,40000,55000,0.09"
    put(write_plan(tmp_path, toml, returns=returns), "../README.txt", "All amounts are in thousands.")
    both = {"reading/readme-gives-scale", "plausibility/plan-too-small"}
    for setting, expected in (("", both), ('[inputs.returns]\ndollars = "units"', set())):
        folder = PlanFolder(write_plan(tmp_path, toml + setting))
        assert {one.code for one in folder.findings()} & both == expected


def test_a_shared_workbooks_other_sheets_are_searched_for_members_and_units(tmp_path):
    sheets = {"employers": rows("employer_id", "A"), "census 2024": rows(*MONTHLY.split())}
    put(plan(tmp_path), "../plan.xlsx", workbook(**sheets, **{"Ann Lee": rows(HEADER, retired(2))}))
    [error] = rejections(tmp_path)
    assert error.place.endswith("sheet number 3") and error.code == "reading/unread-sheet-of-members"
    put(tmp_path, "../plan.xlsx", workbook(**sheets, Notes=[["Pensions are monthly"]]))
    assert_is(rejections(tmp_path)[0], "reading/period-not-set", name="benefit")


@pytest.mark.parametrize(
    ("text", "places"),
    [
        (f"{RECORDS}R3F1952061500900000\n", {"reading/record-left-out": "a.txt, row 3"}),
        (f"{RECORDS}T000003\n", {"reading/fewer-records-than-counted": "a.txt, row 3"}),
        (f"HCENSUS AS OF 12/31/2023\n{RECORDS}", {"census/names-another-year": "a.txt"}),
        (f"H20241231\n{RECORDS}T000002\n", {}),
    ],
)
def test_the_first_and_last_of_fixed_records_are_not_passed_over_unread(tmp_path, text, places):
    put(plan(tmp_path, LAYOUT), "2024/a.txt", text)
    assert {code: one.place.rpartition("/")[2] for code, one in warnings(tmp_path).items()} == places


def test_fixed_records_are_not_read_in_a_ambiguous_unit(tmp_path):
    put(plan(tmp_path, LAYOUT), "2024/a.txt", f"HMONTHLY PENSIONS\n{RECORDS}")
    assert_is(rejections(tmp_path)[0], "reading/period-not-set", name="benefit")
    put(plan(tmp_path, LAYOUT.replace("fill", 'dollars = "cents"\nfill')), "2024/a.txt", RECORDS)
    assert_is(rejections(tmp_path)[0], "reading/decimals-and-cents")


def test_a_pension_of_the_kind_death_may_be_a_survivors(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", active(1), retired(2).replace("retired", "Death"))
    assert_is(rejections(tmp_path)[0], "census/death-beside-pension")
    plan(tmp_path, '[inputs.census]\ncodes.status.Death = "beneficiary"')
    assert admitted(tmp_path).inputs[Census]["status"].to_list() == ["active", "beneficiary"]


def test_one_who_died_is_known_without_the_ids_zeros(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", retired("007"), retired(7).replace("retired", "died"))
    assert_is(rejections(tmp_path)[0], "census/died-and-living")


@pytest.mark.parametrize(
    ("header", "pay", "limit"),
    [
        ("hourly_rate,hours", "30,0", "zero_hourly_pay"),
        ("hourly_rate,hours", "30,520", "quarterly_hours"),
        ("salary,salary_per", "60000,monthly", "salary_per_period"),
    ],
)
def test_pay_that_is_worked_out_is_a_warning(tmp_path, header, pay, limit):
    row = f"1,A,active,one,F,1980-06-15,5,{pay}"
    extract(plan(tmp_path), "2024/a.csv", row, header=f"{WHO},service,{header}")
    assert limit in [one.parameters.get("limit") for one in warnings(tmp_path).values()]
    step = value(write_plan(tmp_path, PLAN + UNGATED, waivers=f"year,limit,reason\n2024,{limit},Seen"))[2024]
    assert findings(step)["plausibility/waived"]["limit"] == limit
    assert "plausibility/unused-waiver" not in findings(step)


def test_hours_that_cannot_be_a_years_are_rejected_until_their_period_is_set(tmp_path):
    row = "1,A,active,one,F,1980-06-15,5,30,40"
    extract(plan(tmp_path), "2024/a.csv", row, header=f"{WHO},service,hourly_rate,hours")
    [error] = rejections(tmp_path)
    assert (error.code, error.row, error.column) == ("census/hours-not-yearly", 2, "hours")
    plan(tmp_path, '[inputs.census]\nunits.hours = "weekly"')
    assert admitted(tmp_path).inputs[Census]["salary"].item() == 30 * 40 * 52


def test_a_stated_unit_settles_a_very_large_pension(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", retired(1, benefit=2_400_000))
    assert "plausibility/amount-too-large" in warnings(tmp_path)
    assert not warnings(plan(tmp_path, '[inputs.census]\ndollars = "units"'))


@pytest.mark.parametrize("title", ["Annual pensions (monthly x 12)", "Monthly extract"])
def test_a_period_in_a_title_counts_only_where_the_figures_fit_it(tmp_path, title):
    extract(plan(tmp_path), "2024/a.csv", retired(1, benefit=9000), header=f"{title}\n{HEADER}")
    if title.startswith("Annual"):
        assert warning_codes(tmp_path) == ["reading/unit-mentioned"]
    else:
        assert_is(rejections(tmp_path)[0], "reading/period-not-set", name="benefit", unit="monthly")
    extract(tmp_path, "2024/a.csv", retired(1, benefit=24000), header=f"{title}\n{HEADER}")
    assert warning_codes(tmp_path) == []
