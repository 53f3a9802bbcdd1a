"""A mistyped year, or a plan.toml that no one would write, is one error."""

import polars as pl
import pytest

from flows.plan.unused import unused_rows
from schemas.inputs.assets import Returns
from schemas.inputs.reserves import Cpi
from tests.flows.intake import plans as census
from tests.flows.test_year_end import PLAN, RETURNS, TOTALS
from tests.plans import record, write_plan

COMMANDS = [
    ["check"],
    ["run"],
    ["preview", "--set", "amortization.years=15"],
    ["december"],
    ["project"],
    ["runs"],
    ["report"],
    ["payroll"],
    ["diff"],
    ["reproduce"],
    ["explain", "--employer", "A"],
    ["adopt", "--by", "Board", "--reason", "Minute 1"],
]


def write(folder, toml=PLAN, **inputs):
    return write_plan(folder, toml, **{"returns": RETURNS, "liabilities": TOTALS} | inputs)


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = write(tmp_path_factory.mktemp("slips"), PLAN + "[december]\ntolerance = 0.02")
    record(folder, warehouse=True)
    return folder


@pytest.mark.parametrize("command", COMMANDS, ids=lambda words: words[0])
@pytest.mark.parametrize("year", [202, 2122, 10**12])
def test_an_absurd_year_is_one_error_in_every_command(plan, cli, command, year):
    status, said = cli(command[0], plan, *command[1:], "--year", year)
    assert status == 1 and "Refused: 1 fault." in said


@pytest.mark.parametrize("command", ["check", "run"])
@pytest.mark.parametrize(
    ("change", "place"),
    [
        (
            {"liabilities": TOTALS + "2122,A,1,1,1"},
            "inputs/liabilities.csv, row 4, column year, value '2122'",
        ),
        ({"returns": RETURNS + "2032,,50,60,1%"}, "inputs/returns.csv, row 4, column year, value '2032'"),
        ({"toml": PLAN.replace("2021", "1921")}, "plan.first_year, value '1921'"),
        ({"toml": PLAN + "[[amendments]]\nfrom_year = 20222\nassets.years = 3"}, "from_year, value '20222'"),
    ],
)
def test_a_stray_year_is_one_error_at_its_place(tmp_path, cli, command, change, place):
    status, said = cli(command, write(tmp_path, **change))
    assert status == 1 and "Refused: 1 fault." in said and place in said


def test_a_stray_census_folder_is_one_error_and_an_earlier_year_can_still_run(tmp_path, cli):
    for year in (2024, 2204):
        census.extract(census.plan(tmp_path), f"{year}/a.csv", census.active(1))
    said = cli("check", tmp_path)[1]
    assert "Refused: 1 fault." in said and "inputs/census/2204: there are no inputs for 2025 to 2203" in said
    assert [run.year for run in record(tmp_path, through=2024).recorded] == [2024]


def test_a_decision_for_a_far_year_is_not_passed_over(tmp_path, cli):
    status, said = cli("check", write(tmp_path, decisions="year,assumed_return\n2122,6.9%"))
    assert status == 0 and "decisions.csv, row 2: 2122 is long after the last valuation" in said


def test_a_decision_before_the_first_year_is_warned_of_and_a_later_one_is_noted(tmp_path):
    outcome = record(write(tmp_path, decisions="year,assumed_return\n2012,6.9%\n2013,6.8%\n2029,6.7%"))
    found = {one.code: one for one in outcome.findings}
    early, late = found["plan/decision-before-first-year"], found["plan/row-for-a-later-year"]
    assert (early.level, early.place, early.row, early.parameters["others"]) == (
        "warning",
        "inputs/decisions.csv",
        2,
        1,
    )
    assert (late.level, late.row, late.parameters["year"]) == ("note", 4, 2029)


def test_earlier_rows_are_noted_only_if_no_year_reads_them():
    rows = Cpi.conform(pl.DataFrame({"year": [2020, 2024], "inflation": 0.02, "source_row": [2, 3]}))
    assert not list(unused_rows(Cpi, rows, range(2024, 2025)))
    assert [one.level for one in unused_rows(Returns, rows, range(2024, 2025))] == ["note"]


ABSURD = {
    "lists": "x = " + "[" * 5000 + "]" * 5000,
    "lists that parse": "x = " + "[" * 300 + "]" * 300,
    "tables": "x = " + "{a = " * 5000 + "1" + "}" * 5000,
    "dotted key": "a." * 200_000 + "a = 1",
    "header": "[" + '"a".' * 5000 + "a]",
    "digits": "max_years = " + "9" * 5000,
    "whole number": "[december]\ntolerance = " + "9" * 400,
    "percentage": '[december]\ntolerance = "1e99999999%"',
    "size": "#" * 6_000_000,
    "zero byte": "\0",
}


@pytest.mark.parametrize("name", ABSURD)
def test_an_absurd_plan_file_is_one_error_and_stops_no_query(plan, tmp_path, cli, name):
    (tmp_path / "plan.toml").write_text(PLAN + ABSURD[name])
    status, said = cli("check", tmp_path)
    assert status == 1 and "Refused: 1 fault." in said and "plan.toml" in said
    status, said = cli("sql", tmp_path, "SELECT 1", "--warehouse", plan / "results")
    assert status == 0 and "cannot be compared with today's files" in said


@pytest.mark.parametrize("setting", ["a." * 3000 + "a=1", "assets.years=" + "[" * 5000])
def test_so_is_an_absurd_setting(plan, cli, setting):
    status, said = cli("preview", plan, "--set", setting)
    assert status == 1 and "Refused: 1 fault." in said
