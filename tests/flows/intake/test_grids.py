"""A census of printed grids, from its files to its liabilities and its versions."""

import re
from datetime import date, timedelta
from pathlib import Path

import pytest

from flows.inspect.layouts import inspect_plan
from flows.plan.folder import PlanFolder
from schemas.inputs.admission import CensusNotes
from schemas.inputs.census import Census
from schemas.results.liabilities import LiabilitiesByStatus
from tests.plans import errors, findings, plan_toml, value, write_plan
from tests.schemas.sources.printed.reading import ACTIVES, AVERAGES, PAYROLL, PENSIONS, section, written

PLAN = """
    [valuation]
    {valuation}
    [tiers.general]
    accrual = [{{ rate = 0.02 }}]
    member_rate = 0.05
    average_years = 3
    vesting_years = 10
    unreduced = [{{ age = 62, service = 10 }}, {{ service = 20 }}]
    tables = {{ salary_growth = 0.03, termination = 0.05, retirement = 0.3, mortality_active = 0.002, mortality_retired = 0.04 }}
    [inputs.census]
    fill = {{ employer_id = "E" }}
"""  # noqa: E501


def plan(folder, files=ACTIVES, settings=AVERAGES, valuation=""):
    return written(write_plan(folder, plan_toml(PLAN.format(valuation=valuation)) + section(settings)), files)


def liability(folder):
    return value(folder)[2025].results[LiabilitiesByStatus]["accrued_liability"].sum()


@pytest.mark.parametrize("valuation", ["", "round_service = true"])
def test_a_cell_is_valued_as_members_who_fill_it_evenly_are(tmp_path, valuation):
    """2,400 members stand on a finer lattice, in a cell that has both thresholds of retirement."""
    people = [
        f"{age}-{step},active,general,F,{date(2026, 1, 1) - timedelta((58 + (age + 0.5) / 6) * 365.25)},{15 + (step + 0.5) / 8},60000"  # noqa: E501
        for age in range(30)
        for step in range(80)
    ]
    extract = {"members.csv": "\n".join(["member_id,status,tier,sex,birth_date,service,salary", *people])}
    each = liability(plan(tmp_path / "each", extract, "", valuation))
    grid = liability(plan(tmp_path / "grid", "Age,15-24\n58-62,2400\n,60000", valuation=valuation))
    assert grid == pytest.approx(each, rel=1e-4)


def test_an_edit_to_a_grids_file_or_to_the_order_of_its_rules_changes_the_fingerprint(tmp_path):
    first, second = "rules.a.set.service = 1\n", "rules.b.women = 1\n"
    plans = [
        (ACTIVES, first + second),
        (ACTIVES.replace("50 & Over", "50-64"), first + second),
        (ACTIVES, second + first),
        (ACTIVES, first + second),
    ]
    digests = [
        PlanFolder(plan(tmp_path, grid, AVERAGES + rules)).census_digest(2025) for grid, rules in plans
    ]
    assert (len(set(digests)), digests[0]) == (3, digests[3])


def test_implausible_amounts_are_rejected_with_the_grids_own_settings_to_confirm(tmp_path):
    found = errors(plan(tmp_path, "Age,0-4\n30-39,50\n,52"))
    assert [error.place for error in found.values()] == ["inputs/census/2025/grid.csv"]
    assert all("inputs.census.grids.g" in error.remedy for error in found.values())


def test_a_grid_with_no_file_in_any_year_is_reported(tmp_path):
    folder = PlanFolder(
        plan(
            tmp_path,
            settings=f'file = "grid.csv"\n{AVERAGES}[inputs.census.grids.old]\nfile = "old.csv"\n{AVERAGES}',
        )
    )
    assert "inputs.census.grids.old" in [one.parameters.get("key") for one in folder.findings()]


def test_what_inspect_proposes_reads_the_grid_once_the_share_of_women_is_given(tmp_path):
    (proposed,), _ = inspect_plan(PlanFolder(plan(tmp_path, settings="")), 2025)
    with (tmp_path / "plan.toml").open("a") as file:
        file.write("\n".join(proposed.lines).replace("# women", "women"))
    (declared,), _ = inspect_plan(PlanFolder(tmp_path), 2025)
    # Of the 140, 70 are paid up to $57,000, and 70 are paid $65,000 or more.
    assert (declared.lines, declared.errors, declared.medians) == ([], [], {"salary": 61_000})
    census = value(tmp_path)[2025].inputs[Census]
    assert (census["count"] * census["salary"]).sum() == pytest.approx(PAYROLL)


def test_the_manuals_example_is_read(tmp_path):
    page = (Path(__file__).parents[3] / "docs" / "grids.md").read_text(encoding="utf-8")
    grid, settings = (re.search(rf"```{kind}\n(.*?)```", page, re.S)[1] for kind in ("csv", "toml"))
    written(write_plan(tmp_path, plan_toml(PLAN.format(valuation="")) + settings), {"actives.csv": grid})
    assert value(tmp_path)[2025].inputs[Census]["count"].sum() == pytest.approx(140)


def test_only_an_implausible_amount_is_put_down_to_the_grids_units(tmp_path):
    twice = f'file = "a.csv"\n{AVERAGES}[inputs.census.grids.h]\nfile = "b.csv"\n{AVERAGES}'
    step = value(plan(tmp_path, {"a.csv": ACTIVES, "b.csv": ACTIVES}, twice))[2025]
    (copy,) = step.inputs[CensusNotes].filter(code="plausibility/repeated-extract")["message"]
    assert "inputs.census.grids" not in copy


DISABLED = "Age,Number,Benefits\n60-64,2,30000"
TWO_GRIDS = f"""file = "grid.csv"
{AVERAGES}[inputs.census.grids.disabled]
file = "disabled.csv"
{PENSIONS}fill.status = "disabled"
"""
EXTRACT = "member_id,status,tier,sex,birth_date,benefit\n1,disabled,general,F,1963-04-05,15000\n2,disabled,general,M,1962-06-07,15000"  # noqa: E501


@pytest.mark.parametrize(
    ("files", "lost"), [({}, 2), ({"disabled.csv": DISABLED}, None), ({"members.csv": EXTRACT}, None)]
)
def test_a_grid_that_nothing_replaces_in_the_next_year_is_reported(tmp_path, files, lost):
    plan(tmp_path, {"grid.csv": ACTIVES, "disabled.csv": DISABLED}, TWO_GRIDS)
    found = findings(value(written(tmp_path, {"grid.csv": ACTIVES} | files, 2026))[2026])
    assert found.get("grids/not-replaced", {}).get("members") == pytest.approx(lost)


@pytest.mark.parametrize(
    ("member", "is_rejected"),
    [
        ("E,active,10,50000,", True),
        ("F,active,10,50000,", False),
        ("E,retired,,,20000", False),
    ],
)
def test_an_extract_that_may_hold_a_grids_members_is_rejected_until_waived(tmp_path, member, is_rejected):
    extract = f"member_id,tier,sex,birth_date,employer_id,status,service,salary,benefit\n1,general,F,1965-03-04,{member}"  # noqa: E501
    folder = plan(tmp_path, {"grid.csv": ACTIVES, "members.csv": extract})
    if is_rejected:
        assert errors(folder)["grids/also-in-an-extract"].parameters["status"] == "active"
        waiver = "year,gate,reason,approved_by\n2025,grid_and_extract,Other people,The actuary"
        (folder / "inputs" / "waivers.csv").write_text(waiver)
    assert value(folder)[2025].inputs[Census]["count"].fill_null(1).sum() == pytest.approx(141)
