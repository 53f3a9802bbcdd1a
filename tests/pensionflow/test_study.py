"""`pensionflow study experience`, through Prefect."""

import shutil

import pytest

import pensionflow
from tests.flows.experience.censuses import census, valued
from tests.plans import query, record, write_plan


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return valued(tmp_path_factory.mktemp("command"))


@pytest.fixture
def plan(shared, tmp_path):
    return shutil.copytree(shared, tmp_path / "plan")


def logged():
    """All that the server holds of the flows: their parameters, states and logs."""
    from prefect.client.orchestration import get_client

    with get_client(sync_client=True) as client:
        return str([client.read_flow_runs(), client.read_task_runs(), client.read_logs()])


def test_the_flags_reach_the_study_and_the_summary_names_its_files(plan, tmp_path, cli, prefect_server):
    out = tmp_path / "out"
    flags = ["--from-year", 2022, "--to-year", 2024, "--exclude-year", 2023, "--exclude-tier", "safety"]
    status, said = cli("study", "experience", plan, *flags, "--set", "periods.pay.to_year=2022", "--out", out)
    assert status == 0, said
    assert query(plan, "select exposure_year, actives from experience_years order by 1") == [
        (2022, 100),
        (2024, 80),
    ]
    assert query(plan, "select to_year from experience_findings where assumption = 'pay'") == [(2022,)]
    for name in ("p-2025-experience.html", "p-2025-experience.xlsx", "amendment.toml"):
        assert (out / name).is_file() and str(out / name) in said
    assert "studied" in cli("runs", plan)[1]
    assert "secret" not in said + logged()


def test_the_amendment_is_adopted_by_pasting_it(tmp_path, prefect_server):
    """The plan assumes that 2% of the town's actives leave, where 40 of 340 did."""
    plan = valued(tmp_path, "[[amendments]]\nfrom_year = 2025\ntiers.general.tables.termination = 0.02\n")
    before = {path: path.read_bytes() for path in plan.glob("**/*.*") if "results" not in path.parts}
    found = pensionflow.open(plan).study_experience()
    assert before == {path: path.read_bytes() for path in plan.glob("**/*.*") if "results" not in path.parts}
    assert "termination" in found.tables["experience_costs"]["assumption"]
    for path in found.table_files:
        copy = plan / path.relative_to(found.amendment.parent)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, copy)
    amended = (plan / "plan.toml").read_text() + found.amendment.read_text()
    assert [run.year for run in record(write_plan(plan, amended, census_2026=census(2026))).recorded] == [
        2026
    ]


def test_an_error_in_an_old_census_reaches_the_user_and_not_prefect(plan, cli, prefect_server):
    write_plan(plan, census_2021=census(2021, "secret-x,town,active,general,F,secret-date,5,1000,"))
    status, said = cli("study", "experience", plan)
    assert (status, "secret-date" in said) == (1, True)
    held = logged()
    assert "census/2021" in held
    assert "secret" not in held
