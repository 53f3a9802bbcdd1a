"""Serving a plan's flows as Prefect deployments, on the configured server or on a local one."""

import asyncio
import multiprocessing
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from flows.hosting.server import LocalServer
from flows.hosting.session import configured_url
from flows.hosting.surroundings import without_proxy
from flows.plan.folder import PlanFolder
from flows.serving.schedule import cron_lines, schedule_of
from pensionflow._cli import terminal
from pensionflow._cli.signals import as_interrupts
from pensionflow._cli.watching import Watcher
from schemas.errors import Refusal, collecting, reject
from schemas.findings import Finding
from schemas.policy.calendar import Schedule
from warehouse.record import Record

LOOPBACK = "127.0.0.1"
_STOPPED = "No scheduled run starts until `serve` is started again."


def serve_plan(plan: Path, results: Path, port: int) -> None:
    """Register the deployments and carry out their scheduled runs, one at a time, until Ctrl-C or SIGTERM."""
    folder = PlanFolder(plan)
    schedule = schedule_of(folder, datetime.now(UTC).year)
    Record(results)
    # For the scheduled runs too, each of which is a process of its own.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    configured = configured_url()
    errors: list[Finding] = []
    for line in (*schedule.year_end, *schedule.december):
        with collecting(errors):
            _next(line, schedule.timezone)
    reject(errors)
    with suppress(KeyboardInterrupt), as_interrupts(), without_proxy(configured):
        from flows.hosting.connection import connected, finding_of

        try:
            if configured:
                # Only this is impatient: a server that others keep may be restarted while we serve.
                with connected(None) as client:
                    client.read_flows(limit=1)
                asyncio.run(_serve(*_runner(folder, results, schedule, configured)))
            else:
                with _local_server(port) as server, connected(server):
                    asyncio.run(_while_up(*_runner(folder, results, schedule, server.url()), server))
        except Refusal:
            raise
        except Exception as error:
            raise Refusal(finding_of(error, configured, serving=True)) from error
    terminal.say(f"Stopped. {_STOPPED}")


def _runner(folder: PlanFolder, results: Path, schedule: Schedule, url: str) -> tuple[Any, Watcher]:
    """With both flows, so that one without a schedule can still be started from Prefect."""
    from prefect.runner import Runner
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from pensionflow._cli import scheduled_runs

    runner = Runner(limit=1)
    flows: list[Any] = [scheduled_runs.year_end, scheduled_runs.december]
    served = {flow: cron_lines(schedule)[flow.name] for flow in flows}
    deployments: dict[str, Any] = {}
    for flow, lines in served.items():
        # As a flow and not as a deployment, which Prefect would import with the working folder first on
        # the path, where a Prefect project has a `flows` package of its own.
        deployments[flow.name] = runner.add_flow(
            flow,
            folder.plan.id,
            schedules=[Cron(line, timezone=schedule.timezone) for line in lines],
            parameters={"plan": str(folder.path), "results": str(results), "scheduled": True},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    terminal.say(f"Serving {folder.plan.name} through {url}. Stop with Ctrl-C.", "bold")
    for flow, lines in served.items():
        for line in lines:
            terminal.say(f"{flow.name}/{folder.plan.id}: {line}, next on {_next(line, schedule.timezone)}")
    if schedule.on_arrival:
        terminal.say(f"Watching {folder.path / 'inputs'} for files.")
    return runner, Watcher(folder, results, schedule, deployments)


async def _serve(runner: Any, watcher: Watcher) -> None:
    await watcher.make_up()
    watching = asyncio.create_task(watcher.watch())
    try:
        await runner.start()
    finally:
        watching.cancel()


async def _while_up(runner: Any, watcher: Watcher, server: LocalServer) -> None:
    """Nobody would start our own server again, so serving ends with it."""
    serving = asyncio.create_task(_serve(runner, watcher))
    try:
        while server.is_running and not serving.done():
            await asyncio.wait([serving], timeout=1)
    finally:
        if not server.is_running:
            runner.pause_on_shutdown = False
            for child in multiprocessing.active_children():
                child.kill()
    if not server.is_running:
        raise ChildProcessError("its process has ended")
    await serving


def _next(line: str, timezone: str) -> str:
    """When a cron line is next due, by Prefect's own reading of it."""
    from prefect.server.schemas.schedules import CronSchedule

    try:
        (when,) = asyncio.run(CronSchedule(cron=line, timezone=timezone).get_dates(n=1))
    except (ValueError, KeyError):
        raise Refusal.of("plan/schedule-never-runs", "plan.toml, schedule", value=line) from None
    return f"{when:%Y-%m-%d at %H:%M} {timezone}"


@contextmanager
def _local_server(port: int) -> Iterator[LocalServer]:
    """A Prefect server on loopback, with its scheduler and pages, which the temporary one lacks."""
    from prefect.settings import get_current_settings

    _reject_taken(port)
    home = get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    terminal.say("Starting a local Prefect server.")
    with (home / "pensionflow-server.log").open("wb") as log:
        server = LocalServer(port, log)
    try:
        yield server
    finally:
        server.stop()


def _reject_taken(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        raise Refusal.of(
            "server/port-not-usable", "--port", value=str(port), detail=os.strerror(error.errno or 0)
        ) from None
