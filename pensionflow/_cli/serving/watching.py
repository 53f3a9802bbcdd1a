"""The runs that no schedule of Prefect's makes: one that was missed, and one for files that have come."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from prefect.states import Cancelled

from flows.hosting.prefect_internals import cron_times
from flows.serving import last_runs
from flows.serving.schedule import cron_lines, flow_for_arrival
from pensionflow._cli.serving.served import Served, keep_doing, report

_MADE_UP, _ARRIVAL = "made-up", "arrival"
_LONGEST_PAUSE = 5.0


class Watcher:
    def __init__(self, served: Served) -> None:
        self._served, self._schedule, self._plan = served, served.schedule, served.owner.plan
        self._last_runs = last_runs.LastRuns(served.owner.results, served.owner.plan_id)
        self._run_on = {last.files for flow in served.deployments if (last := self._last_runs.read(flow))}
        self._seen, self._since = "", 0.0

    async def make_up(self) -> None:
        """In place of however many runs fell in a stop, run each flow once."""
        now = datetime.now(UTC)
        await self._cancel_late(now)
        await self._cancel_foreign()
        for flow, lines in cron_lines(self._schedule).items():
            last = self._last_runs.read(flow)
            if last is None:
                with suppress(OSError):  # The heartbeat reports a disk that cannot be written.
                    self._last_runs.write(flow, last_runs.LastRun(now, ""))
            elif missed := await last_due(lines, self._schedule.timezone, last.at, now):
                report(f"Making up the {flow} run of {missed:%Y-%m-%d at %H:%M}.")
                await self._served.start(flow, missed, [_MADE_UP])

    async def watch(self) -> None:
        if self._schedule.on_arrival:
            pause = min(self._schedule.settle_seconds / 2, _LONGEST_PAUSE)
            await keep_doing("start a run for new files", self._look, pause)

    async def _look(self) -> None:
        """Start a run when the files differ from those that were last run on, and have stopped changing."""
        files = await asyncio.to_thread(last_runs.files_digest, self._plan)
        if files != self._seen:
            self._seen, self._since = files, time.monotonic()
        elif files not in self._run_on and time.monotonic() - self._since >= self._schedule.settle_seconds:
            flow = await asyncio.to_thread(
                flow_for_arrival, self._plan, datetime.now(UTC), self._served.owner.results
            )
            await self._served.start(flow, datetime.now(UTC), [_ARRIVAL])
            report(f"Files have come or changed, and settled: running {flow}.")
            self._run_on = {files}

    async def _cancel_foreign(self) -> None:
        """A run keeps the folders that it was made with, though its deployment has since changed hands."""
        for run in await self._served.runs(state={"type": {"any_": ["SCHEDULED"]}}):
            if not self._served.owner.has_folders(run.parameters):
                await self._served.set_state(run, Cancelled(message="It was for another folder."))

    async def _cancel_late(self, now: datetime) -> None:
        """After an unclean stop the server has gone on scheduling. A run that a person asked for stays."""
        while late := await self._served.runs(
            state={"type": {"any_": ["SCHEDULED"]}},
            expected_start_time={"before_": now},
            tags={"any_": ["auto-scheduled", _MADE_UP, _ARRIVAL]},
        ):
            for run in late:
                await self._served.set_state(
                    run, Cancelled(name="Missed", message="It fell in a stop, and is made up once.")
                )


async def last_due(lines: Sequence[str], timezone: str, after: datetime, now: datetime) -> datetime | None:
    """The latest time in (after, now] at which one of the cron lines is due."""
    # Prefect lists times forward, and only so many, so the search widens back from now.
    for minutes in (10, 600, 36_000, None):
        start = after if minutes is None else max(after, now - timedelta(minutes=minutes))
        times = [
            due for line in lines for due in await cron_times(line, timezone, 1000, start, now) if due > after
        ]
        if times:
            return max(times)
    return None
