"""Every use of what Prefect does not promise to keep: its private names, and `prefect.server`.

Check these before raising the bound on Prefect's version. The server's own process loads this file by its
path, so it imports nothing of ours. Importing it does not import Prefect.
"""

import sys
from collections.abc import Callable
from datetime import datetime
from typing import Any

INTERNAL_LOGGER = "prefect._internal"


def server_app(temporary: bool) -> Any:
    """The server's ASGI application. A temporary one runs no scheduler."""
    from prefect.server.api.server import create_app

    return create_app(ephemeral=temporary, final=True)


async def migrate_database() -> None:
    from prefect.server.database import provide_database_interface

    await provide_database_interface().create_db()


async def cron_times(
    line: str, timezone: str, count: int, start: datetime | None = None, end: datetime | None = None
) -> list[datetime]:
    """The first `count` times from `start` (default: now) to `end`, as Prefect's scheduler reads the line.

    A line that is invalid, or is never due, raises `ValueError` or `KeyError`.
    """
    from prefect.server.schemas.schedules import CronSchedule

    return list(await CronSchedule(cron=line, timezone=timezone).get_dates(count, start, end))


def sending_tasks() -> list[Any]:
    """The asyncio tasks that send events and logs. A release that keeps them elsewhere gives none."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    return [
        task
        for service in list(getattr(EventsWorker, "_instances", {}).values())
        if isinstance(service, EventsWorker | APILogWorker) and (task := getattr(service, "_task", None))
    ]


def synchronously(method: Callable[..., Any], *arguments: object) -> Any:
    """Call a block's method. With an event loop running, as in a notebook, it would return a coroutine."""
    return method(*arguments, _sync=True)


def loaded_settings() -> list[Any]:
    """The process's settings and the current context's, not copies of them. None before Prefect loads."""
    context: Any = sys.modules.get("prefect.context")
    root = getattr(context, "GLOBAL_SETTINGS_CONTEXT", None)
    return [root.settings, context.SettingsContext.get().settings] if root else []
