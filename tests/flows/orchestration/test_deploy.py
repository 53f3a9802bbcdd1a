"""`init --work-pool`, and what Prefect makes of its prefect.yaml."""

import subprocess
import sys

import pytest
import yaml
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.workers.process import ProcessWorker

from pensionflow._cli.commands.init import init
from tests.flows.orchestration.plans import SCHEDULE, fund
from tests.plans import query
from tests.rejections import rejected


def test_prefect_deploys_the_file_and_a_worker_runs_it(tmp_path, fresh, prefect_server, client, cli):
    times = 'year_end = ["0 6 10 11 *", "0 6 10 3 *"]\n'
    folder = fund(tmp_path / "Cañon: #1" / "deployed", SCHEDULE + times)
    template = ProcessWorker.get_default_base_job_template()
    client.create_work_pool(WorkPoolCreate(name="made up", type="process", base_job_template=template))
    assert cli("init", folder, "--work-pool", "made up")[0] == 0

    def prefect(*words, cwd):
        command = [sys.executable, "-m", "prefect", "--no-prompt", *words]
        done = subprocess.run(
            command, env=fresh | {"PREFECT_API_URL": prefect_server}, cwd=cwd, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr

    prefect("deploy", "--all", cwd=folder)
    year_end, december = (
        client.read_deployment_by_name(f"{flow}/deployed") for flow in ("year-end", "december")
    )
    assert {(one.schedule.cron, one.schedule.timezone) for one in year_end.schedules} == {
        ("0 6 10 11 *", "America/Chicago"),
        ("0 6 10 3 *", "America/Chicago"),
    }
    assert december.schedules == [] and december.parameters == {"plan": str(folder), "scheduled": True}

    run = client.create_flow_run_from_deployment(year_end.id, parameters={"year": 2025})
    prefect("worker", "start", "--pool", "made up", "--run-once", cwd=tmp_path)
    assert client.read_flow_run(run.id).state.is_completed()
    assert query(folder, "select market_value from assets") == [(pytest.approx(1100),)]
    assert set((tmp_path / "hosts").read_text().split()) <= {"127.0.0.1", "localhost"}


def test_a_new_folder_gets_the_file_and_it_is_never_written_over(tmp_path):
    init(tmp_path, preset="imrf", work_pool="valuations")
    text = (tmp_path / "prefect.yaml").read_text("utf-8")
    assert [(one["name"], one["work_pool"]["name"]) for one in yaml.safe_load(text)["deployments"]] == [
        ("imrf", "valuations")
    ] * 2
    with rejected("command/deployments-exist"):
        init(tmp_path, work_pool="other")
    assert (tmp_path / "prefect.yaml").read_text("utf-8") == text


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({}, "preset-needed"),
        ({"work_pool": "valuations"}, "preset-needed"),
        ({"preset": "imrf", "work_pool": "a/b"}, "invalid-work-pool"),
    ],
)
def test_options_that_cannot_work_write_nothing(tmp_path, options, code):
    with rejected(f"command/{code}"):
        init(tmp_path, **options)
    assert not list(tmp_path.iterdir())
