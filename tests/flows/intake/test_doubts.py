"""Files that are sound in themselves, and wrong beside their folder or their notes. All are made up."""

import pytest

from flows.plan.folder import PlanFolder
from schemas.inputs.census import Census
from tests.flows.intake.plans import HEADER, active, admitted, extract, plan, retired
from tests.flows.intake.test_census import faults
from tests.flows.intake.test_extracts import WHO, warning_codes, warnings
from tests.flows.intake.test_sources import put, zipped
from tests.plans import write_plan
from tests.schemas.sources.files import workbook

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
    ("name", "title", "said"),
    [
        ("a", "Census as of 12/31/23", "the title says 2023"),
        ("a", "2025 actuarial valuation", "the title says 2025"),
        ("a_FY2023", "", "the file's name says 2023"),
        ("a_2023-24", "As of January 1 2025", ""),
        ("a_2025-01-15", "Hired before 2020; salary for plan year 2025", ""),
    ],
)
def test_an_extract_that_names_another_year_is_doubted(tmp_path, name, title, said):
    extract(plan(tmp_path), f"2024/{name}.csv", active(1), header=f"{title}\n{HEADER}".strip())
    assert warnings(tmp_path).partition(": ")[2].partition(",")[0] == said


def test_an_employers_id_is_no_year(tmp_path):
    extract(plan(tmp_path), "2024/2023.csv", active(1, "2023"))
    assert not warnings(tmp_path)


def test_pay_is_doubted_where_its_header_has_the_other_year(tmp_path):
    extract(tmp_path, "2024/a.csv", active(1), header=HEADER.replace("salary", "2024 Pay"))
    assert "map it to prior_salary" in warnings(
        plan(tmp_path, '[inputs.census]\ncolumns."2024 Pay" = "salary"')
    )
    assert not warnings(plan(tmp_path, '[inputs.census]\ncolumns."2024 Pay" = "prior_salary"'))


@pytest.mark.parametrize("is_zipped", [False, True])
def test_a_readme_speaks_for_the_extracts_beside_it(tmp_path, is_zipped):
    files = {"a.csv": MONTHLY, "b.csv": MONTHLY.replace("\n1,", "\n2,"), "README": "a.csv: monthly pensions"}
    for name, content in ({"all.zip": zipped(files)} if is_zipped else files).items():
        put(plan(tmp_path), f"2024/{name}", content)
    [fault] = faults(tmp_path)
    assert fault.place.endswith("a.csv") and "README says that benefit is monthly" in fault.cause
    plan(tmp_path, '[inputs.census.files."a.csv"]\nunits.benefit = "monthly"')
    assert admitted(tmp_path).inputs[Census]["benefit"].to_list() == [60000, 5000]


def test_a_plan_that_may_be_wholly_in_thousands_is_told_so_until_its_unit_is_stated(tmp_path):
    toml = '[plan]\nid = "p"\nname = "P"\nfirst_year = 2024\n[assumptions]\nassumed_return = 0.07\n[assets]\n'
    returns = "year,market_value_start,contributions,benefits,market_return\n2024,800000,40000,55000,0.09"
    put(write_plan(tmp_path, toml, returns=returns), "../README.txt", "All amounts are in thousands.")
    for setting, is_told in (("", True), ('[inputs.returns]\ndollars = "units"', False)):
        folder = PlanFolder(write_plan(tmp_path, toml + setting))
        assert ("README.txt says that amounts" in " ".join(folder.warnings())) == is_told
        assert ("no amount reaches" in " ".join(folder.inferred)) == is_told


def test_a_shared_workbooks_other_sheets_are_searched_for_members_and_units(tmp_path):
    sheets = {"employers": rows("employer_id", "A"), "census 2024": rows(*MONTHLY.split())}
    put(plan(tmp_path), "../plan.xlsx", workbook(**sheets, **{"Ann Lee": rows(HEADER, retired(2))}))
    [fault] = faults(tmp_path)
    assert fault.place.endswith("sheet number 3") and "seems to hold members" in fault.cause
    put(tmp_path, "../plan.xlsx", workbook(**sheets, Notes=[["Pensions are monthly"]]))
    assert "units.benefit" in faults(tmp_path)[0].remedy


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"{RECORDS}R3F1952061500900000\n", "row 3: this line is laid out as a row"),
        (f"{RECORDS}T000003\n", "row 3: this line seems to count more rows"),
        (f"HCENSUS AS OF 12/31/2023\n{RECORDS}", "the title says 2023"),
        (f"H20241231\n{RECORDS}T000002\n", ""),
    ],
)
def test_the_first_and_last_of_fixed_records_are_not_passed_over_unread(tmp_path, text, said):
    put(plan(tmp_path, LAYOUT), "2024/a.txt", text)
    assert said in warnings(tmp_path) if said else not warnings(tmp_path)


def test_fixed_records_are_not_read_in_a_doubtful_unit(tmp_path):
    put(plan(tmp_path, LAYOUT), "2024/a.txt", f"HMONTHLY PENSIONS\n{RECORDS}")
    assert "units.benefit" in faults(tmp_path)[0].remedy
    put(plan(tmp_path, LAYOUT.replace("fill", 'dollars = "cents"\nfill')), "2024/a.txt", RECORDS)
    assert "in cents as well" in faults(tmp_path)[0].cause


def test_a_pension_of_the_kind_death_may_be_a_survivors(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", active(1), retired(2).replace("retired", "Death"))
    assert "a survivor may be drawing it" in faults(tmp_path)[0].cause
    plan(tmp_path, '[inputs.census]\ncodes.status.Death = "beneficiary"')
    assert admitted(tmp_path).inputs[Census]["status"].to_list() == ["active", "beneficiary"]


def test_one_who_died_is_known_without_the_ids_zeros(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", retired("007"), retired(7).replace("retired", "died"))
    assert "the member died, but is also in" in faults(tmp_path)[0].cause


@pytest.mark.parametrize(
    ("header", "pay", "said"),
    [
        ("hourly_rate,hours", "30,0", "valued with no pay"),
        ("hourly_rate,hours", "30,520", "as few as a quarter's"),
        ("salary,salary_per", "60000,monthly", "looks like a year's already"),
    ],
)
def test_pay_that_is_worked_out_is_doubted(tmp_path, header, pay, said):
    row = f"1,A,active,one,F,1980-06-15,5,{pay}"
    extract(plan(tmp_path), "2024/a.csv", row, header=f"{WHO},service,{header}")
    assert said in warnings(tmp_path)


def test_a_stated_unit_settles_a_very_large_pension(tmp_path):
    extract(plan(tmp_path), "2024/a.csv", retired(1, benefit=2_400_000))
    assert 'as if it were in cents. Set dollars = "cents" if so, or "units" if not' in warnings(tmp_path)
    assert not warnings(plan(tmp_path, '[inputs.census]\ndollars = "units"'))


@pytest.mark.parametrize("title", ["Annual pensions (monthly x 12)", "Monthly extract"])
def test_a_title_that_only_mentions_a_period_is_a_warning_where_the_figures_fit_it(tmp_path, title):
    extract(plan(tmp_path), "2024/a.csv", retired(1, benefit=9000), header=f"{title}\n{HEADER}")
    assert warning_codes(tmp_path) == ["reading/unit-mentioned"]
    extract(tmp_path, "2024/a.csv", retired(1, benefit=24000), header=f"{title}\n{HEADER}")
    assert warning_codes(tmp_path) == []
