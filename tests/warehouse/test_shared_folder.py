"""A results folder that two plans share, given alone."""

import shutil

import pytest

from flows.plan.folder import PlanFolder
from flows.year_end.valuation import year_end
from tests.warehouse import small_plan
from warehouse.record import Record


@pytest.fixture(scope="module")
def both(twice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("both")
    results = small_plan.copy(twice / "results", folder / "results")
    year_end(PlanFolder(small_plan.write(folder / "city", "city")), Record(results), 2020, report=False)
    return results


@pytest.fixture
def shared(both, tmp_path):
    return small_plan.copy(both, tmp_path / "shared")


def reproduced(cli, folder, *flags):
    status, output = cli("reproduce", folder, *flags)
    return status, [(run.plan_id, run.year) for run in Record(folder).runs() if f"({run.run_id})" in output]


def test_reproduce_covers_every_plan_unless_one_is_chosen(shared, cli):
    assert reproduced(cli, shared) == (0, [("city", 2020), ("town", 2020), ("town", 2021)])
    assert reproduced(cli, shared, "--year", 2021) == (0, [("town", 2021)])
    assert reproduced(cli, shared, "--plan-id", "city") == (0, [("city", 2020)])


def test_one_plans_damage_or_loss_fails_but_the_other_is_still_reproduced(shared, cli):
    (shared / "record/city/2020/run-0001/results/assets.parquet").unlink()
    assert reproduced(cli, shared) == (1, [("town", 2020), ("town", 2021)])
    shutil.rmtree(shared / "record/city")
    assert reproduced(cli, shared) == (1, [("town", 2020), ("town", 2021)])


@pytest.mark.parametrize(
    ("words", "error"),
    [
        (("adopt", "--year", 2020, "--by", "The Board", "--reason", "A vote"), None),
        (("diff",), None),
        (("report",), None),
        (("purge", "--before", 2021), None),
        (("reproduce", "--version", 2), None),
        (("payroll",), "payroll-file/no-payroll"),
        (("explain", "--member", "1"), "liabilities/no-census-to-explain"),
    ],
)
def test_a_command_for_one_plan_asks_which(shared, shown, words, error):
    command, *flags = words
    assert shown(command, shared, *flags)[1]["command/several-plans"].parameters == {
        "recorded": ["city", "town"]
    }
    status, found = shown(command, shared, *flags, "--plan-id", "town")
    assert error in found if error else status == 0
    assert "command/no-such-plan" in shown(command, shared, *flags, "--plan-id", "village")[1]


def test_runs_lists_every_plan_or_the_chosen_one(shared, cli):
    assert all(name in cli("runs", shared)[1] for name in ("(city)", "(town)"))
    status, output = cli("runs", shared, "--plan-id", "city")
    assert status == 0 and "(city)" in output and "(town)" not in output


def test_a_plan_folder_does_not_stand_for_another_plan(both, twice, shown):
    assert "command/another-plans-id" in shown("diff", twice, "--warehouse", both, "--plan-id", "city")[1]
