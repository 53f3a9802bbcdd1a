"""The demo, and what its own words tell a user to try next."""

import re
import shlex

import pytest

from flows.cli import main
from flows.december import december
from flows.plan_folder import PlanFolder
from tests.plans import query, record
from warehouse.record import Record


@pytest.fixture(scope="module")
def demo(tmp_path_factory, prefect_server):
    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", str(folder), "--members", "500"]) == 0
    return folder


@pytest.mark.parametrize("name", ["imrf", "imrf-history", "inprs", "pmrs", "wrs"])
def test_each_plan_is_up_to_date_and_says_what_is_made_up(demo, name):
    outcome = record(demo / name)
    assert (outcome.recorded, outcome.warnings) == ([], [])
    page = (demo / name / "results" / f"{name}-report.html").read_text(encoding="utf-8")
    assert ("made-up data" in page) == (name != "imrf-history")


def test_imrf_exercises_its_policy(demo):
    sources = {source for (source,) in query(demo / "imrf", "select source from layers where year = 2025")}
    assert sources >= {"eri", "surplus", "SLEP benefits"}
    assert query(demo / "imrf", "select count(*) from projections") == [(3,)]
    assert query(
        demo / "imrf", "select max(abs(amount)) < 0.01 from gain_loss where source = 'remainder'"
    ) == [(True,)]


def test_the_commands_that_it_suggests_work(demo, cli):
    from flows.demo.tour import suggestions

    for command in suggestions(demo):
        assert cli(*shlex.split(command)[1:])[0] == 0


def test_the_estimates_in_imrf_readme_go_through_november_and_december(demo):
    plan = demo / "imrf"
    november, late = re.findall(r"^    (2026,.*\n)", (plan / "README.md").read_text(), re.MULTILINE)
    returns = plan / "inputs" / "returns.csv"
    returns.write_text(returns.read_text() + november)
    assert [(run.year, run.basis) for run in record(plan).recorded] == [(2026, "estimate")]
    returns.write_text(returns.read_text() + late)
    assert december(PlanFolder(plan), Record(plan / "results"), 2026, report=False).row["rerun"]
