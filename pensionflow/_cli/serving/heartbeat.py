"""Showing that `serve` is alive, and that its deployments are still its own."""

import asyncio
import time

from prefect import get_client
from prefect.exceptions import ObjectNotFound

from flows.announcing.announcement import Event
from flows.announcing.events import send
from pensionflow._cli.serving.served import Served, Stop
from schemas.findings import Finding

EVENT_SECONDS = 60.0
_ANSWER_SECONDS = 20.0


class Heart:
    def __init__(self, served: Served) -> None:
        self._served, self._event_due = served, 0.0

    async def beat(self) -> None:
        """There is no event while no run could succeed: one is stuck, or the results cannot be written."""
        try:
            async with asyncio.timeout(_ANSWER_SECONDS):
                await self._check_ownership()
        except Exception:
            self._served.liveness.beat(server_answers=False)
            raise
        if not self._served.liveness.beat().is_stuck and time.monotonic() >= self._event_due:
            await asyncio.to_thread(send, self._served.owner.plan_id, [Event(name="serve.heartbeat")])
            self._event_due = time.monotonic() + EVENT_SECONDS

    async def _check_ownership(self) -> None:
        async with get_client() as client:
            for flow, identity in self._served.deployments.items():
                name = f"{flow}/{self._served.owner.name}"
                try:
                    other = self._served.owner.other_than(await client.read_deployment(identity))
                except ObjectNotFound:
                    raise Stop(Finding.of("server/deployment-lost", name, owner=None)) from None
                if other:
                    raise Stop(Finding.of("server/deployment-lost", name, owner=other))
