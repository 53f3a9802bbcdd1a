"""The runs that `serve` makes up, and those that it makes for files. No runner takes them up here."""

import asyncio
from datetime import UTC, datetime, timedelta

import pytest
from prefect.states import Scheduled

from flows.serving.last_runs import LastRun, LastRuns, files_digest
from pensionflow._cli.serving.watching import Watcher, last_due
from tests.flows.orchestration.plans import SCHEDULE, fund
from tests.flows.orchestration.served import runs_of, served
from tests.plans import write_plan
from tests.transforms.assumed_return.plans import returns


@pytest.mark.parametrize(
    ("lines", "after", "due"),
    [
        (["0 6 10 11 *"], "2023-01-01T00:00Z", "2026-11-10T12:00Z"),
        (["0 6 10 11 *", "0 6 5-15 12 *"], "2026-11-01T00:00Z", "2026-12-12T12:00Z"),
        (["* * * * *"], "2020-01-01T00:00Z", "2026-12-12T18:30Z"),
        (["0 6 10 11 *"], "2026-11-10T12:00Z", None),
        ([], "2020-01-01T00:00Z", None),
    ],
)
def test_the_last_run_that_was_missed(lines, after, due):
    now = datetime.fromisoformat("2026-12-12T18:30:20Z")
    found = asyncio.run(last_due(lines, "America/Chicago", datetime.fromisoformat(after), now))
    assert found == (due and datetime.fromisoformat(due))


def test_after_a_stop_the_missed_runs_become_one(tmp_path, client):
    folder = fund(tmp_path / "stopped", SCHEDULE + 'year_end = "0 6 * * *"')
    asyncio.run(Watcher(served(folder)).make_up())
    assert runs_of(client, folder) == [], "Nothing is missed before the first start."

    now = datetime.now(UTC)
    LastRuns(folder / "results", "stopped").write("year-end", LastRun(now - timedelta(days=3), ""))
    deployment = client.read_deployment_by_name("year-end/stopped").id
    for days, tags in ((2, ["auto-scheduled"]), (1, ["auto-scheduled"]), (1, ["by hand"])):
        late = Scheduled(scheduled_time=now - timedelta(days=days))
        client.create_flow_run_from_deployment(deployment, state=late, tags=tags)
    for _ in range(2):  # The first is stopped before its run begins.
        asyncio.run(Watcher(served(folder)).make_up())
    waiting = [run for run in runs_of(client, folder) if run.state.is_scheduled()]
    assert [run.tags for run in waiting] == [["by hand"], ["made-up"]]
    assert timedelta() <= now - waiting[1].expected_start_time <= timedelta(hours=25)


def test_a_file_starts_a_run_once_it_has_stopped_changing(tmp_path, client):
    folder = fund(tmp_path / "arrives", SCHEDULE + "on_arrival = true\nsettle_seconds = 1")
    LastRuns(folder / "results", "arrives").write(
        "year-end", LastRun(datetime.now(UTC), files_digest(folder))
    )
    watcher = Watcher(served(folder))

    async def count_after(seconds):
        await asyncio.sleep(seconds)
        return len(await asyncio.to_thread(runs_of, client, folder))

    async def story():
        watching = asyncio.create_task(watcher.watch())
        (folder / "inputs" / "~$returns.xlsx").touch()
        assert await count_after(1.7) == 0
        for step in range(15):
            write_plan(folder, returns=returns((2025, "", step / 100)))
            await asyncio.sleep(0.1)
        assert await count_after(0) == 0
        async with asyncio.timeout(120):
            while not await count_after(0.2):
                pass
        assert await count_after(1.7) == 1
        watching.cancel()

    asyncio.run(story())
    assert runs_of(client, folder)[0].tags == ["arrival"]
