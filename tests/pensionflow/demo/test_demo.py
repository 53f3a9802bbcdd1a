"""The demo, and what its own words tell a user to try next."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from flows.december.check import december
from flows.plan.folder import PlanFolder
from pensionflow._cli.main import main
from schemas.formats import short_dollars
from tests.plans import query, record
from tests.warehouse.report.plans import Page, valuation_of
from warehouse.record import Record
from warehouse.report.notices import notices
from warehouse.report.packages.schedules import schedules
from warehouse.report.packages.shares import shares

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo(tmp_path_factory, prefect_server):
    folder = tmp_path_factory.mktemp("demo")
    assert main(["demo", str(folder), "--members", "500"]) == 0
    return folder


@pytest.mark.parametrize("name", ["imrf", "imrf-history", "inprs", "pmrs", "wrs"])
def test_each_plan_is_up_to_date_and_states_what_is_made_up(demo, name):
    outcome = record(demo / name)
    assert (outcome.recorded, outcome.warnings) == ([], [])
    page = (demo / name / "results" / f"{name}-report.html").read_text(encoding="utf-8")
    assert ("made-up data" in page) == (name != "imrf-history")


def test_the_real_plan_names_its_publisher_and_marks_its_guesses(demo):
    assert record(demo / "delray-beach").recorded == []
    text = Page(demo / "delray-beach/results/delray-beach-report.html").text
    assert "Gabriel, Roeder, Smith & Company" in text and "ASSUMED" in text
    assert "made-up data" not in text


def test_a_figure_that_does_not_follow_from_its_table_is_explained(demo):
    """WRS published −10% for 2018 beside $3,738.6 million over $4,207.6 million."""
    text = Page(demo / "wrs/results/wrs-report.html").text
    assert re.findall(r"The (\w+) fund's change for (.*?) is as given", text) == [("variable", "2018")]
    text = Page(demo / "imrf-history/results/imrf-history-report.html").text
    assert "Gain or loss of 2019, with earlier ones" in text and "of 2020, with" not in text
    valuation = valuation_of(demo / "pmrs")
    ((_, (merged,)),) = shares(valuation, ["E0003"])
    assert [output[:15] for output in schedules(merged).sentences[1:]] == ["2017 opens with"]
    assert merged.own["pension_expense"] is not None


def test_a_contribution_in_dollars_has_its_parts(demo):
    """The closed municipality has no payroll, so it pays its layers and nothing else."""
    [closed] = [one for one in notices(valuation_of(demo / "pmrs")) if one.employer_id == "E0004"]
    parts = dict(row.cells for row in closed.pair[0].rows())
    [(payments,)] = query(
        demo / "pmrs", "select sum(payment) from layers where year = 2017 and rate_group = 'E0004'"
    )
    assert parts == pytest.approx({"Payments on the layers": payments, "Expected contribution": payments})


def test_imrf_exercises_its_policy(demo):
    sources = {source for (source,) in query(demo / "imrf", "select source from layers where year = 2025")}
    assert sources >= {"eri", "surplus", "SLEP benefits"}
    assert query(demo / "imrf", "select count(*) from projections") == [(3,)]
    assert query(
        demo / "imrf", "select max(abs(amount)) < 0.01 from gain_loss where source = 'remainder'"
    ) == [(True,)]


def test_the_summary_states_what_the_study_recorded(demo):
    from pensionflow._cli.summaries.demo import study_finding

    plan = demo / "inprs"
    [(summary, change)] = query(
        plan,
        "select summary, accrued_liability_change from experience_findings join experience_costs "
        "using (event_id, assumption) order by abs(accrued_liability_change) desc limit 1",
    )
    found, cost = study_finding(Record(plan / "results"), "inprs")
    assert summary in found and short_dollars(abs(change)) in cost
    assert query(plan, "select from_year, to_year from experience_studies") == [(2020, 2024)]
    assert query(plan, "select status from experience_findings where assumption = 'termination'") == [
        ("change",)
    ]


@pytest.mark.parametrize("name", ["imrf", "inprs", "pmrs"])
def test_little_of_the_demographic_loss_is_left_as_other(demo, name):
    shares = query(
        demo / name,
        "select abs(sum(amount)) / sum(liability) from demographic_gain_loss join (select run_id, "
        "rate_group, sum(accrued_liability) as liability from liabilities group by all) "
        "using (run_id, rate_group) "
        "where source = 'other' group by year",
    )
    assert len(shares) == 2 and max(shares)[0] < 0.002


def test_the_commands_that_it_suggests_work(demo, cli):
    from pensionflow._cli.summaries.demo import suggestions

    for command in suggestions(demo):
        assert cli(*shlex.split(command)[1:])[0] == 0


def test_it_plays_december_through_from_imrfs_published_november(demo):
    """GRS, November 2025: 13.16% market, 8.43% smoothed, a target of 6.65%, and a cut to 7.20%."""
    versions = query(
        demo / "imrf",
        "select r.basis, decision, rate_after, market_return, smoothed_return, target_return, "
        "recommended_rate from history.runs r join history.rate_decisions using (run_id) "
        "join history.assets using (run_id) where r.year = 2025 order by r.version",
    )
    assert [version[:3] for version in versions] == [
        ("estimate", "none", 0.0725),
        ("estimate", "adopted", 0.072),
        ("estimate", "lapsed", 0.0725),
        ("final", "lapsed", 0.0725),
    ]
    assert versions[0][3:] == pytest.approx((0.1316, 0.0843, 0.0665, 0.072), abs=0.00005)
    checks = query(demo / "imrf", "select outcome from december_checks order by checked_at")
    assert checks[:3] == [("quiet",), ("rerun",), ("lapsed",)]
    assert "For the December meeting" in (demo / "imrf/december-meeting.html").read_text(encoding="utf-8")


def test_every_command_of_the_readme_works_on_it(demo, cli, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    readme = (Path(__file__).parents[3] / "README.md").read_text(encoding="utf-8")
    commands = re.findall(r"^pensionflow (.*)", readme, re.MULTILINE)
    assert len(commands) > 5
    for command in commands:
        status, output = cli(*shlex.split(command, comments=True))
        assert status == 0, output


def test_the_estimates_in_imrfs_own_readme_go_on_to_2026(demo):
    plan = demo / "imrf"
    rows = re.findall(r"^    (2026,.*\n)", (plan / "README.md").read_text(), re.MULTILINE)
    returns = plan / "inputs" / "returns.csv"
    returns.write_text(returns.read_text() + "".join(rows))
    check = december(PlanFolder(plan), Record(plan / "results"), 2026, report=False)
    assert [(run.year, run.basis) for run in check.recorded] == [(2026, "estimate")] * 2
