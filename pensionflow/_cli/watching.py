"""The runs that no schedule of Prefect's makes: one that was missed, and one for files that have come."""

import asyncio
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from uuid import UUID

from flows.plan.folder import PlanFolder
from flows.serving import last_runs
from flows.serving.schedule import cron_lines, flow_for_arrival
from pensionflow._cli import terminal
from schemas.findings import Finding
from schemas.policy.calendar import Schedule

_MADE_UP, _ARRIVAL = "made-up", "arrival"
_LONGEST_PAUSE = 5.0


class Watcher:
    """`deployments` has each flow's, by the flow's name."""

    def __init__(
        self, folder: PlanFolder, results: Path, schedule: Schedule, deployments: Mapping[str, UUID]
    ) -> None:
        self._folder, self._schedule, self._deployments = folder, schedule, deployments
        self._results = results
        self._last_runs = last_runs.LastRuns(results, folder.plan.id)

    async def make_up(self) -> None:
        """In place of however many runs fell in a stop, run each flow once."""
        now = datetime.now(UTC)
        await self._cancel_late(now)
        for flow, lines in cron_lines(self._schedule).items():
            last = self._last_runs.read(flow)
            if last is None:
                self._last_runs.write(flow, last_runs.LastRun(now, ""))
            elif missed := await last_due(lines, self._schedule.timezone, last.at, now):
                terminal.say(f"Making up the {flow} run of {missed:%Y-%m-%d at %H:%M}.")
                await self._start(flow, _MADE_UP, missed)

    async def watch(self) -> None:
        """Start a run when the files differ from those that were last run on, and have stopped changing."""
        settle = self._schedule.settle_seconds
        run_on = {last_run.files for flow in self._deployments if (last_run := self._last_runs.read(flow))}
        seen, since = "", 0.0
        while self._schedule.on_arrival:
            files = await asyncio.to_thread(last_runs.files_digest, self._folder.path)
            if files != seen:
                seen, since = files, time.monotonic()
            elif files not in run_on and time.monotonic() - since >= settle:
                flow = await asyncio.to_thread(
                    flow_for_arrival, self._folder.path, datetime.now(UTC), self._results
                )
                try:
                    await self._start(flow, _ARRIVAL, datetime.now(UTC))
                except Exception as error:  # A server that others keep may be restarting.
                    terminal.warn(Finding.of("server/run-not-accepted", error=type(error).__name__))
                    since = time.monotonic()
                else:
                    terminal.say(f"Files have come or changed, and settled: running {flow}.")
                    run_on = {files}
            await asyncio.sleep(min(settle / 2, _LONGEST_PAUSE))

    async def _start(self, flow: str, why: str, due: datetime) -> None:
        from prefect import get_client
        from prefect.states import Scheduled

        when: Any = due
        async with get_client() as client:
            await client.create_flow_run_from_deployment(
                self._deployments[flow], state=Scheduled(scheduled_time=when), tags=[why]
            )

    async def _cancel_late(self, now: datetime) -> None:
        """After an unclean stop the server has gone on scheduling. A run that a person asked for stays."""
        from prefect import get_client
        from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
        from prefect.states import Cancelled

        ours = DeploymentFilter.model_validate({"id": {"any_": list(self._deployments.values())}})
        late = FlowRunFilter.model_validate(
            {
                "state": {"type": {"any_": ["SCHEDULED"]}},
                "expected_start_time": {"before_": now},
                "tags": {"any_": ["auto-scheduled", _MADE_UP, _ARRIVAL]},
            }
        )
        async with get_client() as client:
            while runs := await client.read_flow_runs(deployment_filter=ours, flow_run_filter=late):
                for run in runs:
                    missed: Any = Cancelled(name="Missed", message="It fell in a stop, and is made up once.")
                    await client.set_flow_run_state(run.id, missed, force=True)


async def last_due(lines: Sequence[str], timezone: str, after: datetime, now: datetime) -> datetime | None:
    """The latest time in (after, now] at which one of the cron lines is due."""
    from prefect.server.schemas.schedules import CronSchedule

    # Prefect lists times forwards, and only so many, so the search widens back from now.
    for minutes in (10, 600, 36_000, None):
        start = after if minutes is None else max(after, now - timedelta(minutes=minutes))
        times = [
            due
            for line in lines
            for due in await CronSchedule(cron=line, timezone=timezone).get_dates(1000, start, now)
            if due > after
        ]
        if times:
            return max(times)
    return None
