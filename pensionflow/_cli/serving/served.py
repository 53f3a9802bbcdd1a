"""What `serve`'s loops share."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.states import Scheduled

from flows.announcing.announcer import Announcer
from flows.serving.deployments import Owner
from flows.serving.liveness import Liveness
from pensionflow._cli import terminal
from schemas.findings import Finding
from schemas.policy.calendar import Schedule
from warehouse.record import Record

_TURN_SECONDS = 120.0


@dataclass(frozen=True)
class Served:
    """`deployments` has each flow's, by the flow's name."""

    owner: Owner
    schedule: Schedule
    deployments: Mapping[str, UUID]
    liveness: Liveness

    async def start(self, flow: str, due: datetime, tags: Sequence[str], **parameters: Any) -> None:
        when: Any = due
        async with get_client() as client:
            await client.create_flow_run_from_deployment(
                self.deployments[flow],
                parameters=self.owner.parameters | parameters,
                state=Scheduled(scheduled_time=when),
                tags=list(tags),
            )

    async def runs(self, **conditions: Any) -> list[FlowRun]:
        ours = DeploymentFilter.model_validate({"id": {"any_": list(self.deployments.values())}})
        async with get_client() as client:
            chosen = FlowRunFilter.model_validate(conditions)
            return await client.read_flow_runs(deployment_filter=ours, flow_run_filter=chosen)

    async def set_state(self, run: FlowRun, state: Any) -> None:
        async with get_client() as client:
            await client.set_flow_run_state(run.id, state, force=True)

    def announcer(self) -> Announcer:
        return Announcer(self.owner.plan, self.owner.plan_id, Record(self.owner.results), unattended=True)


def report(news: str | Finding) -> None:
    """A log that cannot be written, as on a full disk, stops nothing."""
    with suppress(OSError):
        (terminal.warn if isinstance(news, Finding) else terminal.say)(news)


class Stop(Exception):
    """Ends `serve`, where any other error in a loop is only reported."""

    def __init__(self, finding: Finding) -> None:
        self.finding = finding


async def keep_doing(task: str, turn: Callable[[], Awaitable[None]], seconds: float) -> None:
    """A server that others keep may be restarting, or the disk full. Warn once for each such spell."""
    is_failing = False
    while True:
        try:
            async with asyncio.timeout(_TURN_SECONDS):
                await turn()
        except Stop:
            raise
        except Exception as error:
            if not is_failing:
                cause = error.strerror if isinstance(error, OSError) else None
                report(Finding.of("server/watch-failed", task=task, error=cause or type(error).__name__))
            is_failing = True
        else:
            is_failing = False
        await asyncio.sleep(seconds)
