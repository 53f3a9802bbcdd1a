"""`explain`: each line of a rate's working, and a member's sample life."""

import re
import stat
import sys
from unittest.mock import ANY

import openpyxl
import pytest

from flows.lives import working
from pensionflow._cli.explain import member
from pensionflow._cli.explain.employer import explain_employer
from schemas.results.contributions import EmployerRates
from tests.plans import plan_toml, query, record, write_plan
from tests.rejections import facts
from tests.warehouse.conftest import shown  # noqa: F401
from tests.warehouse.report.plans import valuation_of
from warehouse.report.working import HEADINGS


def evaluated(figures):
    """A formula's value from its figures as they are printed, as a reader with a calculator would get it."""
    text = re.sub(r"(?<=\d),(?=\d)|\$", "", figures).replace("−", "-").replace("×", "*").replace("%", "e-2")
    assert re.fullmatch(r"(max|[-+*/(),.e\d ])+", text), figures
    return eval(text)


def check_formulas(exhibits):
    checked = 0
    for grid in (grid for exhibit in exhibits for grid in exhibit.grids if grid.headings == HEADINGS):
        for (name, value, _, figures), forms, _ in grid.rows():
            if figures:
                # Dollars are printed whole and rates to 0.0001%, so each formula inherits that rounding.
                largest = max(float(found.replace(",", "")) for found in re.findall(r"\d[\d,]*", figures))
                of_rate = 3e-6 + (2 / largest if "$" in figures else 0)
                within = of_rate if "%" in forms[1].excel else 4 + 1e-6 * largest
                assert evaluated(figures) == pytest.approx(value, abs=within), name
                checked += 1
    return checked


@pytest.mark.parametrize("name", ["agent", "inprs", "pmrs"])
def test_each_formula_gives_its_stored_result(agent, demo, name):
    valuation = valuation_of(agent if name == "agent" else demo(name))
    for employer in valuation[EmployerRates]["employer_id"].unique():
        exhibits = explain_employer(valuation, employer)
        assert check_formulas(exhibits) >= 2
        for grid in (grid for one in exhibits for grid in one.grids if "Factor" in grid.headings):
            for row in (dict(zip(grid.headings, row.cells, strict=True)) for row in grid.rows()):
                if row["Factor"]:
                    assert row["Payment"] * row["Factor"] == pytest.approx(
                        row.get("Projected", row["Balance"])
                    )


def test_the_terminal_and_the_workbook_end_at_the_rate(agent, cli, tmp_path):
    ((rate,),) = query(
        agent, "select contribution_rate from employer_rates where employer_id = '=2+2' and year = 2024"
    )
    status, output = cli("explain", agent, "--employer", "=2+2", "--year", 2024, "--out", tmp_path / "a.xlsx")
    assert status == 0
    assert "= accrued liability − actuarial assets\n    = $2,000,000 − $1,800,000" in output
    assert re.search(rf"Rate billed +{rate:.4%}", output)
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert (sheet["A1"].value, sheet["A1"].data_type) == ("=1+1", "s")
    assert {row[0]: row[1] for row in sheet.values}["Rate billed"] == pytest.approx(rate)


def test_a_name_cannot_steer_the_terminal(agent, cli):
    status, output = cli("explain", agent, "--employer", "con")
    assert status == 0
    assert "\\x1b[31mRed [bold]{brace}" in output


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    """Everybody retires at 65, and one in ten dies each year after that."""
    toml = """
        [valuation]
        decrement_timing = "year_end"
        payments_per_year = 1
        [tiers.one]
        accrual = [{rate = 0.02}]
        average_years = 1
        vesting_years = 5
        member_rate = 0.05
        unreduced = [{age = 65, service = 0}]
        [tiers.one.tables]
        salary_growth = 0
        termination = 0
        retirement = 1
        mortality_active = 0
        mortality_retired = 0.1
    """
    census = """
        member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit
        007,A,active,one,F,1962-12-31,28,50000,
        007,B,deferred,one,F,1962-12-31,,,1000
    """
    folder = write_plan(tmp_path_factory.mktemp("town"), plan_toml(toml, rate=0.05), census_2025=census)
    record(folder)
    return folder


def test_a_sample_life_adds_up_to_a_value_worked_by_hand(town):
    annuity = sum((0.9 / 1.05) ** year for year in range(120 - 65 + 1)) / 1.05**2
    exhibits, sheets = member.explain_member(valuation_of(town), "007")
    for number, pension in enumerate((0.02 * 30 * 50_000, 1_000), 1):
        *years, total = sheets[f"Census row {number} payments"].grids[0].rows()
        assert [row.cells[-2] for row in years[:4]] == pytest.approx([0, 0, pension, 0.9 * pension])
        assert sum(row.cells[-1] for row in years) == pytest.approx(total.cells[-1])
        assert total.cells[-1] == pytest.approx(pension * annuity)
    assert check_formulas(exhibits) == 5


def test_a_members_workbook_is_its_owners_alone(town, cli, tmp_path):
    assert cli("explain", town, "--member", "007", "--out", tmp_path / "life.xlsx")[0] == 0
    assert {"Census row 1", "Census row 2"} < {*openpyxl.load_workbook(tmp_path / "life.xlsx").sheetnames}
    assert sys.platform == "win32" or stat.S_IMODE((tmp_path / "life.xlsx").stat().st_mode) == 0o600


def test_a_life_that_no_longer_adds_up_is_rejected(town, shown, monkeypatch):  # noqa: F811
    true_life = working.sample_life
    monkeypatch.setattr(working, "sample_life", lambda *asked: true_life(*asked).slice(3))
    status, found = shown("explain", town, "--member", "007")
    assert status == 1 and "liabilities/sample-life-differs" in found


@pytest.mark.parametrize(
    ("plan", "options", "code", "expected"),
    [
        ("agent", (), "command/explain-needs-one-subject", {}),
        ("agent", ("--employer", "T01", "--member", "1"), "command/explain-needs-one-subject", {}),
        ("agent", ("--employer", "Town 7"), "command/unknown-employer", {"nearest": ["T07", ANY, ANY]}),
        ("agent", ("--employer", "T01", "--out", "rate.csv"), "command/not-a-workbook-name", {}),
        ("agent", ("--member", "1"), "liabilities/no-census-to-explain", {"run": "2025 version 1"}),
        ("town", ("--member", "7"), "liabilities/no-such-member", {"year": 2025}),
        ("town", ("--employer", "A"), "command/no-rates-to-explain", {"version": "2025 version 1"}),
    ],
)
def test_rejections(request, shown, plan, options, code, expected):  # noqa: F811
    status, found = shown("explain", request.getfixturevalue(plan), *options)
    assert status == 1 and facts(found[code], *expected) == expected
