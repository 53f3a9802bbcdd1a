"""A deployment belongs to one folder, and anyone can see whether its `serve` is alive."""

import asyncio
import json
import re
import shutil
import socket
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from prefect.blocks.notifications import CustomWebhookNotificationBlock
from prefect.states import Crashed, Running

from flows.serving import liveness
from flows.serving.liveness import Liveness
from pensionflow._cli.serving.heartbeat import Heart
from pensionflow._cli.serving.served import Stop
from pensionflow._cli.serving.watching import Watcher
from tests.flows.orchestration.inboxes import webhook
from tests.flows.orchestration.plans import SCHEDULE, eventually, fund
from tests.flows.orchestration.served import owner_of, runs_of, served
from tests.rejections import rejected

PLAN = SCHEDULE + "on_arrival = true"


def test_a_copy_needs_an_environment_or_a_take_over_which_the_first_notices(tmp_path, client, monkeypatch):
    production = fund(tmp_path / "owned", PLAN)
    copy = shutil.copytree(production, tmp_path / "copy")
    (tmp_path / "link").symlink_to(production)
    first = served(production)
    assert owner_of(tmp_path / "link").claim(client, take_over=False) == []
    with rejected("server/deployment-taken", place="year-end/owned"):
        owner_of(copy).claim(client, take_over=False)

    with monkeypatch.context() as staging:
        staging.setenv("PENSIONFLOW_ENVIRONMENT", "staging")
        assert owner_of(copy).claim(client, take_over=False) == []
        served(copy)
    asyncio.run(Heart(first).beat())
    assert client.read_deployment_by_name("year-end/owned@staging").parameters["plan"] == str(copy)

    assert {one.code for one in owner_of(copy).claim(client, take_over=True)} == {"server/deployment-moved"}
    asyncio.run(first.start("year-end", datetime.now(UTC) + timedelta(hours=1), ["retry"]))
    asyncio.run(Watcher(served(copy)).make_up())
    assert [run.state.name for run in runs_of(client, production)] == ["Cancelled"]
    with pytest.raises(Stop) as stopped:
        asyncio.run(Heart(first).beat())
    assert stopped.value.finding.code == "server/deployment-lost"


def test_a_folder_that_has_moved_takes_its_deployments_along_with_a_warning(tmp_path, client):
    old = served(fund(tmp_path / "moved", PLAN)).owner.plan
    warnings = owner_of(old.rename(tmp_path / "new")).claim(client, take_over=False)
    assert [one.code for one in warnings] == ["server/deployment-moved"] * 2


def test_the_same_paths_on_another_machine_are_free_only_while_nobody_serves_them(
    tmp_path, client, monkeypatch
):
    first = served(fund(tmp_path / "hosts", PLAN))
    monkeypatch.setattr(socket, "gethostname", lambda: "another")
    assert len(first.owner.claim(client, take_over=False)) == 2
    client.get_scheduled_flow_runs_for_deployments(list(first.deployments.values()))  # As a runner does.
    eventually(lambda: client.read_deployment_by_name("year-end/hosts").status.value == "READY", 30)
    with rejected("server/deployment-taken"):
        first.owner.claim(client, take_over=False)


def test_status_tells_each_way_of_not_running(tmp_path, cli, monkeypatch):
    folder = fund(tmp_path / "p", PLAN)
    alive = Liveness(folder / "results", "p")

    def status():
        code, output = cli("status", folder, "--format", "json")
        assert code == cli("status", folder)[0] == (json.loads(output)["status"] != "running")
        return json.loads(output)["status"]

    assert status() == "never_started" and not (folder / "results").exists()
    with alive.serving():
        alive.beat(server_answers=False)
        assert status() == "no_server"
        alive.beat()
        assert status() == "running"
        monkeypatch.setattr(liveness, "STUCK_AFTER", timedelta())
        with alive.running():
            alive.beat()
            assert status() == "stuck"
        alive.beat()
        with rejected("server/already-served"), Liveness(folder / "results", "p").serving():
            pass
        monkeypatch.setattr(liveness, "SILENT_AFTER", timedelta())
        assert status() == "silent"
    assert status() == "dead"
    alive.beat(stopped=True)
    assert status() == "stopped"


def test_the_manuals_automations_alert_on_a_crash_and_on_silence(tmp_path, client):
    page = (Path(__file__).parents[3] / "docs/operations.md").read_text("utf-8")
    (recipe,) = (block for block in re.findall(r"```python\n(.*?)```", page, re.S) if "Automation(" in block)
    plan = served(fund(tmp_path / "town", PLAN))
    with webhook() as (hook, posts):
        CustomWebhookNotificationBlock(name="x", url=hook, json_data={"text": "{{subject}}"}).save("on-call")
        exec(recipe.replace("slack-webhook", "custom-webhook").replace("minutes=10", "seconds=10"), {})
        asyncio.run(Heart(plan).beat())
        run = client.create_flow_run_from_deployment(plan.deployments["year-end"], state=Running())
        client.set_flow_run_state(run.id, Crashed())
        eventually(lambda: len(posts) > 1, 90)
    assert {post["text"] for post in posts} == {"town: a run has crashed", "town: serve is silent"}
