"""Sending the events that an automation can act on.

`emit_event` only queues an event, and drops it if the process or the connection ends. These are posted, so
that the caller knows whether the server has them.
"""

import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import FlowRunContext
from prefect.events import Event as PrefectEvent
from prefect.events import emit_event
from prefect.events.filters import EventFilter

from flows.announcing.announcement import Event
from flows.environment import environment, qualified

STORED_SECONDS = 20.0


def send(plan_id: str, events: Sequence[Event], until_stored: bool = False) -> None:
    """A server holds events in memory for a few seconds. `until_stored` waits until it has written them."""
    with get_client(sync_client=True) as client:
        related = list(_related(client))
        posted = [_as_json(plan_id, event, related) for event in events]
        try:
            client.request("POST", "/events", json=posted)
        except httpx.HTTPStatusError as error:
            if error.response.status_code not in (404, 405):
                raise
            for one in posted:  # A server that takes events only over its socket.
                emit_event(one["event"], one["resource"], payload=one["payload"], id=UUID(one["id"]))
            until_stored = True
        deadline = time.monotonic() + STORED_SECONDS
        last = EventFilter.model_validate({"id": {"id": [events[-1].id]}})
        while until_stored and not client.read_events(last, limit=1).events:
            if time.monotonic() > deadline:
                raise TimeoutError
            time.sleep(0.5)


def _as_json(plan_id: str, event: Event, related: Sequence[dict[str, str]]) -> dict[str, Any]:
    name, labels = qualified(plan_id), event.labels | {"environment": environment()}
    resource = {"prefect.resource.id": f"pensionflow.plan.{name}", "prefect.resource.name": name}
    resource |= {f"pensionflow.{label}": str(value) for label, value in labels.items() if value is not None}
    fields = {"id": event.id, "occurred": datetime.now(UTC), "resource": resource, "related": related}
    whole = PrefectEvent.model_validate(
        {"event": f"pensionflow.{event.name}", "payload": event.payload, **fields}
    )
    return whole.model_dump(mode="json")


def _related(client: SyncPrefectClient) -> Iterator[dict[str, str]]:
    """The flow run that sends the events, and what it belongs to, as in Prefect's own events."""
    context = FlowRunContext.get()
    if not (context and context.flow and (run := context.flow_run)):
        return
    deployment = client.read_deployment(run.deployment_id).name if run.deployment_id else None
    for role, identity, name in (
        ("flow-run", run.id, run.name),
        ("flow", run.flow_id, context.flow.name),
        ("deployment", run.deployment_id, deployment),
        ("work-queue", run.work_queue_id, run.work_queue_name),
        ("work-pool", run.work_pool_id, run.work_pool_name),
        *(("tag", tag, tag) for tag in run.tags),
    ):
        if identity:
            fields = {"id": f"prefect.{role}.{identity}", "role": role, "name": name or ""}
            yield {f"prefect.resource.{field}": value for field, value in fields.items()}
