"""Test lives: the comparison, its errors, and that they stay members' data."""

import stat
import sys

import openpyxl
import polars as pl
import pytest

from flows.lives import comparison
from flows.lives.comparison import life_sheets
from flows.plan.folder import PlanFolder
from flows.plan.versions import has_todays_files
from schemas.results.liabilities import Liabilities, MemberLiabilities
from schemas.results.lives import LifeComparisons
from schemas.results.replication import Replication
from tests.plans import errors, findings, plan_toml, record, value, write_plan
from warehouse.record import Record

TOML = """
    [valuation]
    decrement_timing = "year_end"
    payments_per_year = 1
    [tiers.one]
    accrual = [{rate = 0.02}]
    average_years = 1
    vesting_years = 5
    member_rate = 0.05
    unreduced = [{age = 65, service = 0}]
    retiree_death_benefit = 1000
    [tiers.one.tables]
    salary_growth = 0
    termination = 0
    retirement = 1
    mortality_active = 0
    mortality_retired = 0.1
"""
CENSUS = """
    member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit,count
    ZQ007,A,active,one,F,1962-12-31,28,50000,,2.5
    ZQ007,B,deferred,one,F,1962-12-31,,,1000,
"""
OWN = "year,member_id,status,tier,sex,birth_date,service,salary,benefit,accrued_liability\n"
COST_AT_START = """
    [contributions]
    normal_cost_at = "start"
    [assets]
    years = 5
    [amortization]
    method = "layered"
    years = 20
    pattern = "level_dollar"
"""
# At 5%, for one who is 63 and retires at 65. Nobody outlives 120.
ANNUITY = sum((0.9 / 1.05) ** year for year in range(56)) / 1.05**2
ON_DEATH = 1000 * sum(0.9**year * (0.1 if year < 55 else 1) / 1.05 ** (year + 3) for year in range(56))
PENSION, PAY = 0.02 * 30 * 50_000 * ANNUITY, 50_000 * (1 + 1 / 1.05)
COST_RATE = (PENSION + ON_DEATH) / sum(50_000 / 1.05**year for year in range(-28, 2))


def plan(folder, lives, settings="", census=CENSUS):
    inputs = {"test_lives": lives} if lives else {}
    return write_plan(folder, plan_toml(TOML + settings, rate=0.05), census_2025=census, **inputs)


def compared(folder, lives, settings=""):
    return value(plan(folder, lives, settings))[2025].results[LifeComparisons]


def test_a_members_figures_are_for_one_member_and_for_the_rows_chosen(tmp_path):
    lives = """
        year,member_id,status,benefit_kind,present_value_of_benefits,accrued_liability,normal_cost,present_value_of_pay
        2025,ZQ007,active,,190000,100000,3000,97619
        2025,ZQ007,,death,500,,,
        2025,ZQ007,,Retirement refund,0,,,
    """
    step = value(plan(tmp_path, lives))[2025]
    rows, whole = step.results[LifeComparisons], PENSION + ON_DEATH
    expected = [whole, whole - COST_RATE * PAY, COST_RATE * 50_000, PAY, ON_DEATH, PENSION]
    assert rows["computed"].to_list() == pytest.approx(expected)
    assert rows["difference"].to_list()[::5] == [pytest.approx(whole / 190_000 - 1), None]
    within = [
        abs(ours - theirs) <= 0.02 * theirs for ours, theirs in zip(expected, rows["given"], strict=True)
    ]
    assert rows["within_tolerance"].to_list() == within and {*within} == {True, False}
    assert findings(step)["test-lives/outside-tolerance"]["outside"] == within.count(False)


def test_with_no_row_chosen_a_members_rows_are_added_up(tmp_path):
    rows = compared(tmp_path, "year,member_id,present_value_of_benefits\n2025,ZQ007,1")
    assert rows["computed"].item() == pytest.approx(PENSION + 1000 * ANNUITY + 2 * ON_DEATH)


def test_the_tolerance_and_the_day_of_the_normal_cost_are_those_of_replication(tmp_path):
    cost = COST_RATE * 50_000 * 1.05**0.5
    lives = f"year,member_id,normal_cost\n2025,ZQ007,{cost * 1.05}"
    rows = compared(tmp_path, lives, '[replication]\n    tolerance = 0.06\n    normal_cost_at = "middle"')
    assert rows["computed", "within_tolerance"].row(0) == (pytest.approx(cost), True)


@pytest.mark.parametrize(
    "settings",
    [
        'normal_cost_on = "covered"',
        'normal_cost_at = "start"',
        f'normal_cost_at = "middle"{COST_AT_START}',
    ],
)
def test_a_lifes_normal_cost_is_restated_as_the_plans_is(tmp_path, settings):
    """In a plan of one active member, the two comparisons must agree."""
    toml = TOML.replace("year_end", "middle").replace("termination = 0", "termination = 0.2")
    toml = toml.replace("vesting_years = 5", "vesting_years = 0") + "[replication]\n    " + settings
    lives = """
        year,member_id,benefit_kind,status,tier,sex,birth_date,service,salary,normal_cost
        2025,ZQ007,,,,,,,,1
        2025,ZQ007,retirement termination death,,,,,,,1
        2025,Own,,active,one,F,1982-12-31,8,50000,1
        2025,Own,retirement termination death,,,,,,,1
    """
    census = CENSUS.replace("1962-12-31,28,50000,,2.5", "1982-12-31,8,50000,,").replace(",B,", ",A,")
    published = "year,figure,amount,source\n2025,normal_cost,2000,Made up"
    inputs = {"census_2025": census, "test_lives": lives, "published_figures": published}
    if "[assets]" in settings:
        inputs["returns"] = (
            "year,market_value_start,contributions,benefits,market_value_end\n2025,1000,0,0,1050"
        )
    results = value(write_plan(tmp_path, plan_toml(toml, rate=0.05), **inputs))[2025].results
    whole = results[Replication]["computed"].item()
    assert whole != pytest.approx(results[Liabilities]["normal_cost"].sum())
    assert results[LifeComparisons]["computed"].to_list() == pytest.approx([whole] * 4)


@pytest.mark.parametrize(
    ("figure", "unused"), [("normal_cost", []), ("accrued_liability", ["normal_cost_at", "normal_cost_on"])]
)
def test_the_keys_of_replication_that_only_lives_use_are_not_called_unused(tmp_path, figure, unused):
    settings = (
        '[replication]\n    tolerance = 0.06\n    normal_cost_at = "middle"\n    normal_cost_on = "covered"'
    )
    found = PlanFolder(plan(tmp_path, f"year,member_id,{figure}\n2025,ZQ007,1", settings)).findings()
    keys = [one.parameters["key"] for one in found if one.code == "settings/unused"]
    assert sorted(key for key in keys if "replication" in key) == [f"replication.{key}" for key in unused]


def test_a_life_with_its_own_data_is_valued_and_joins_no_result_of_the_plans(tmp_path):
    lives = f"{OWN}2025,=1+1,active,one,F,1962-12-31,28,50000,,1\n2025,ZQ007,deferred,one,M,1962-12-31,,,70,1"
    step, without = value(plan(tmp_path / "a", lives))[2025], value(plan(tmp_path / "b", None))[2025]
    expected = [PENSION + ON_DEATH - COST_RATE * PAY, 70 * ANNUITY + ON_DEATH]
    assert step.results[LifeComparisons]["computed"].to_list() == pytest.approx(expected)
    assert set(step.results[LifeComparisons]["data"]) == {"own"}
    for model in (Liabilities, MemberLiabilities):
        assert step.results[model].equals(without.results[model])
    assert life_sheets(without) == {}
    sheets = life_sheets(step)
    assert [name for name in sheets if len(name.split()) == 2] == ["Test lives", "Life 1", "Life 2"]


def test_only_the_lives_that_differ_most_have_a_working(tmp_path, monkeypatch):
    monkeypatch.setattr(comparison, "MOST_WORKINGS", 1)
    right = 100 * ANNUITY + ON_DEATH
    rows = (
        f"2025,{name},deferred,one,M,1962-12-31,,,100,{right * off}" for name, off in enumerate((1, 2, 1.1))
    )
    sheets = life_sheets(value(plan(tmp_path, OWN + "\n".join(rows)))[2025])
    assert [row.cells[-1] for row in sheets["Test lives"].grids[0].rows()] == [None, "Life 1", None]
    assert "Life 2" not in sheets and sheets["Life 1"].title.startswith("Member 1:")


def test_a_lifes_unused_cells_and_implausible_dates_are_reported(tmp_path):
    lives = "year,member_id,status,tier,sex,birth_date,benefit,salary,start_date,accrued_liability\n"
    found = findings(value(plan(tmp_path, f"{lives}2025,x,deferred,one,F,1970-01-01,9,5,2099-12-31,1"))[2025])
    assert found["test-lives/cells-not-used"]["name"] == "salary"
    assert found["liabilities/deferred-start-not-used"]["file"] == "inputs/test_lives.csv"


@pytest.mark.parametrize(
    ("lives", "code", "column"),
    [
        (f"{OWN}2025,ZQ07,,,,,,,,1", "test-lives/no-such-member", "member_id"),
        (f"{OWN}2025,ZQ007,retired,,,,,,,1", "test-lives/no-such-row", "status"),
        (f"{OWN}2025,ZQ007,,,,,,,,", "test-lives/no-figure", "member_id"),
        (f"{OWN}2025,ZQ007,,,,,,,,1\n2025,ZQ007,,,,,,,,2", "rows/repeated-key", "member_id"),
        (f"{OWN}2025,x,active,one,F,1970-01-01,10,,,1", "test-lives/own-data-blank", "salary"),
        (f"{OWN}2025,ZQ007,active,one,F,,10,60000,,1", "test-lives/own-data-blank", "birth_date"),
        (f"{OWN}2025,x,active,two,F,1970-01-01,10,60000,,1", "liabilities/unknown-tier", "tier"),
        (f"{OWN}2025,x,active,one,F,1990-01-01,30,60000,,1", "test-lives/service-too-long", "service"),
        (f"{OWN}2025,x,retired,one,F,2030-01-01,,,900,1", "census/born-after-valuation", "birth_date"),
        (f"{OWN}2025,x,beneficiary,one,F,1/15/22,,,900,1", "test-lives/two-digit-year", "birth_date"),
        (
            "year,member_id,benefit_kind,normal_cost\n2025,ZQ007,deth,1",
            "test-lives/unknown-benefit",
            "benefit_kind",
        ),
        (
            "year,member_id,benefit_kind,present_value_of_pay\n2025,ZQ007,death,1",
            "test-lives/pay-by-benefit",
            "present_value_of_pay",
        ),
        (
            "year,member_id,status,benefit_kind,normal_cost\n2025,ZQ007,active,,1\n2025,ZQ007,deferred,death,1",
            "test-lives/rows-differ",
            "status",
        ),
    ],
)
def test_errors(tmp_path, lives, code, column):
    found = errors(plan(tmp_path, lives))
    assert list(found) == [code]
    assert (found[code].place, found[code].column) == ("inputs/test_lives.csv", column)
    assert found[code].holds_member_data


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    lives = f"{OWN}2025,ZQ007,active,,,,,,,171717\n2025,ZQown,retired,one,M,1951-03-17,,,23456,181818"
    folder = plan(tmp_path_factory.mktemp("lives"), lives)
    record(folder, warehouse=True)
    return folder


def test_they_are_queried_as_members_rows_and_only_so(recorded, cli):
    query = "select member_id, given, benefit from test_life_results"
    assert cli("sql", recorded, query)[0] == 1
    status, output = cli(
        "sql", recorded, f"{query} union all select member_id, benefit, null from test_lives", "--members"
    )
    assert status == 0 and "171" in output and "ZQown" in output


def test_no_file_that_others_may_read_has_them(recorded):
    holding = set()
    for path in (path for path in (recorded / "results").rglob("*") if path.is_file()):
        text = pl.read_parquet(path).write_json() if path.suffix == ".parquet" else path.read_text("latin-1")
        if any(cell in text for cell in ("ZQown", "1951-03-17")):
            holding.add(path.stem)
            assert sys.platform == "win32" or not stat.S_IMODE(path.stat().st_mode) & 0o077
    assert holding == {"test_lives", "test_life_results"}


def test_explain_takes_a_life_that_is_in_no_census(recorded, cli, tmp_path):
    status, output = cli("explain", recorded, "--member", "ZQown", "--out", tmp_path / "life.xlsx")
    assert status == 0 and "$181,818" in output
    assert openpyxl.load_workbook(tmp_path / "life.xlsx").sheetnames[:2] == ["Side by side", "Test life"]
    assert sys.platform == "win32" or stat.S_IMODE((tmp_path / "life.xlsx").stat().st_mode) == 0o600


def test_a_purge_removes_them_and_the_year_stands_without_their_file(tmp_path, cli):
    folder = plan(tmp_path, f"{OWN}2025,ZQown,retired,one,M,1951-03-17,,,23456,181818")
    write_plan(folder, census_2026=CENSUS.replace(",28,", ",29,"))
    record(folder)
    assert len([*folder.rglob("test_li*.parquet")]) == 2
    status, output = cli("purge", folder, "--before", 2026, "--yes")
    assert status == 0 and "test_lives.csv" in output
    assert not [*folder.rglob("test_li*.parquet")]
    (folder / "inputs" / "test_lives.csv").unlink()
    results = Record(folder / "results")
    assert has_todays_files(PlanFolder(folder), results, results.find("p", 2025))
    assert cli("explain", folder, "--member", "ZQ007")[0] == 0


def test_a_year_with_no_census_values_only_the_lives_that_have_their_own_data(tmp_path):
    totals = "year,rate_group,accrued_liability,normal_cost,payroll\n2025,A,1000,10,100"
    lives = f"{OWN}2025,x,deferred,one,M,1962-12-31,,,70,1"
    folder = write_plan(tmp_path, plan_toml(TOML, rate=0.05), liabilities=totals, test_lives=lives)
    step = value(folder)[2025]
    assert step.results[LifeComparisons]["computed"].item() == pytest.approx(70 * ANNUITY + ON_DEATH)
    assert "Life 1 annuities" in life_sheets(step)
    write_plan(folder, test_lives=f"{OWN}2025,x,,,,,,,,1")
    assert errors(folder)["test-lives/no-such-member"].parameters["has_census"] is False
