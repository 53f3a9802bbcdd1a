"""Trying again: a run that failed or crashed, and an announcement that could not be delivered."""

import asyncio
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

from prefect.client.schemas.objects import FlowRun
from prefect.states import Crashed

from flows.announcing.outbox import Outbox
from flows.announcing.recipients import recipients
from flows.announcing.unrecorded import of_failure
from flows.orchestration.plan_run import RETRY
from flows.plan.folder import PlanFolder
from flows.serving.last_runs import LastRuns
from flows.serving.schedule import valuation_year
from pensionflow._cli.serving.served import Served, report
from schemas.errors import Refusal
from schemas.findings import Finding
from warehouse.record import Record

# How long a run may be in each state with no process known to hold it. A pending one is still importing.
UNCLAIMED_SECONDS = {"RUNNING": 20.0, "PENDING": 180.0}
_ATTEMPT = "attempt-"
_NEED_A_PERSON = ("Refused", "Overdue")
_REDELIVERY_SECONDS = 30.0, 3600.0


class Retrier:
    """A failure while `serve` is down is made up at its start, since a failed run does not count as run."""

    def __init__(self, served: Served) -> None:
        self._served, self._owner = served, served.owner
        self._flows = {deployment: flow for flow, deployment in served.deployments.items()}
        self._handled: set[UUID] = set()
        self._unclaimed: dict[tuple[UUID, str], float] = {}
        self._record = Record(self._owner.results)
        self._redeliver_at, self._redelivery_wait = 0.0, _REDELIVERY_SECONDS[0]

    async def begin(self) -> None:
        """The failures of before this start are history."""
        while earlier := await self._failures():
            self._handled |= {run.id for run in earlier}

    async def look(self) -> None:
        await self._end_abandoned()
        for run in await self._failures():
            if self._owner.has_folders(run.parameters):
                await self._retry(run)
            self._handled.add(run.id)

    async def redeliver(self) -> None:
        """Between runs, since each run delivers for itself. The wait doubles while something is left."""
        if time.monotonic() < self._redeliver_at or self._served.liveness.has_a_run():
            return
        first, longest = _REDELIVERY_SECONDS
        outbox = Outbox(self._record, self._owner.plan_id, recipients(self._owner.plan))
        if await asyncio.to_thread(len, outbox):
            self._redelivery_wait = min(2 * self._redelivery_wait, longest)
            self._redeliver_at = time.monotonic() + self._redelivery_wait
            await asyncio.to_thread(self._served.announcer().deliver)
        else:
            self._redeliver_at, self._redelivery_wait = time.monotonic() + first, first / 2

    async def _failures(self) -> list[FlowRun]:
        return await self._served.runs(
            id={"not_any_": list(self._handled) or None},
            state={"type": {"any_": ["FAILED", "CRASHED"]}, "name": {"not_any_": _NEED_A_PERSON}},
        )

    async def _end_abandoned(self) -> None:
        """A run stays Running forever if its process ends while `serve`, or Prefect's server, is down."""
        now, before = time.monotonic(), self._unclaimed
        runs = await self._served.runs(state={"type": {"any_": list(UNCLAIMED_SECONDS)}})
        self._unclaimed = {}
        for run in () if self._served.liveness.has_a_run() else runs:
            assert run.state_type
            key = run.id, run.state_type.value
            since = self._unclaimed[key] = before.get(key, now)
            if now - since >= UNCLAIMED_SECONDS[run.state_type.value]:
                await self._served.set_state(run, Crashed(message="Its process has ended."))

    def _year_of(self, run: FlowRun) -> int | None:
        """A retry is for the year of the run that failed, whatever the date is by then."""
        year: int | None = run.parameters.get("year")
        if year is None and run.parameters.get("scheduled") and run.expected_start_time:
            with suppress(Refusal, OSError):
                return valuation_year(PlanFolder(self._owner.plan), run.expected_start_time)
        return year

    async def _retry(self, run: FlowRun) -> None:
        assert run.deployment_id and run.state
        flow, crashed, waits = (
            self._flows[run.deployment_id],
            run.state.is_crashed(),
            self._served.schedule.retry_seconds,
        )
        attempt = max((int(tag.removeprefix(_ATTEMPT)) for tag in run.tags if _is_attempt(tag)), default=1)
        facts: dict[str, Any] = {"flow": flow, "crashed": crashed, "attempts": max(len(waits) + 1, attempt)}
        parameters = run.parameters | {"year": self._year_of(run)}
        if is_last := attempt > len(waits):
            warning = Finding.of("server/retries-used-up", **facts)
        else:
            due = datetime.now(UTC) + timedelta(seconds=waits[attempt - 1])
            await self._served.start(flow, due, [RETRY, f"{_ATTEMPT}{attempt + 1}"], **parameters)
            warning = Finding.of(
                "server/run-will-be-retried", attempt=attempt, seconds=waits[attempt - 1], **facts
            )
        self._handled.add(run.id)
        report(warning)
        if crashed:
            LastRuns(self._owner.results, self._owner.plan_id).failed(flow)
        # A run that fails announces that itself. Staff hear of the first attempt and of the last.
        if crashed or (is_last and attempt > 1):
            failure = of_failure(self._owner.plan_id, flow, parameters["year"], str(warning))
            quietly = attempt > 1 and not is_last
            await asyncio.to_thread(self._served.announcer().deliver, [failure], quietly, publishing=False)


def _is_attempt(tag: str) -> bool:
    return tag.startswith(_ATTEMPT) and tag.removeprefix(_ATTEMPT).isdecimal()
