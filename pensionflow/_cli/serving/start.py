"""Serving a plan's flows as Prefect deployments, on the configured server or on a local one."""

import asyncio
import multiprocessing
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.settings import get_current_settings
from prefect.types.entrypoint import EntrypointType

from flows.announcing.announcer import announce_without_prefect
from flows.announcing.recipients import recipients
from flows.hosting.connection import connected, finding_of
from flows.hosting.errors import ServerFailure
from flows.hosting.prefect_internals import cron_times
from flows.hosting.server import LocalServer
from flows.hosting.surroundings import without_proxy
from flows.plan.folder import PlanFolder
from flows.serving.deployments import Owner
from flows.serving.liveness import Liveness
from flows.serving.schedule import cron_lines, schedule_of
from pensionflow._cli import scheduled_runs, terminal
from pensionflow._cli.serving.heartbeat import Heart
from pensionflow._cli.serving.retrying import Retrier
from pensionflow._cli.serving.served import Served, Stop, keep_doing
from pensionflow._cli.serving.watching import Watcher
from pensionflow._cli.signals import as_interrupts
from schemas.errors import Refusal, collecting, reject
from schemas.findings import Finding
from schemas.policy.calendar import Schedule
from warehouse.record import Record

LOOPBACK = "127.0.0.1"
_LOOK_SECONDS = 5.0


def serve_plan(plan: Path, results: Path, configured: str | None, port: int, take_over: bool) -> None:
    """Register the deployments and carry out their runs, one at a time, until Ctrl-C or SIGTERM."""
    folder = PlanFolder(plan)
    schedule = schedule_of(folder, datetime.now(UTC).year)
    Record(results)
    errors: list[Finding] = []
    for line in (*schedule.year_end, *schedule.december):
        with collecting(errors):
            _next(line, schedule.timezone)
    reject(errors)
    owner, liveness = Owner(folder.plan.id, plan, results), Liveness(results, folder.plan.id)
    with liveness.serving(), without_proxy(configured):
        try:
            with suppress(KeyboardInterrupt), as_interrupts(), _server(configured, port) as server:
                # Only this is impatient: a server that others keep may be restarted while we serve.
                with connected(server) as client:
                    for warning in owner.claim(client, take_over):
                        terminal.warn(warning)
                with connected(server) if server else nullcontext():
                    runner = Runner(limit=1)
                    served = register(runner, owner, schedule, liveness)
                    _show(folder, served, configured or (server.url() if server else ""))
                    asyncio.run(_serve(runner, served, server))
        except Exception as error:
            if isinstance(error, Refusal) and not isinstance(error, ServerFailure):
                raise
            finding = (
                error.finding if isinstance(error, Stop) else finding_of(error, configured, serving=True)
            )
            failure = error if isinstance(error, Refusal) else ServerFailure(finding)
            announce_without_prefect(plan, results, "serve", failure)
            raise failure from None
        with suppress(OSError):
            liveness.beat(stopped=True)
    terminal.say("Stopped. No scheduled run starts until `serve` is started again.")


def register(runner: Any, owner: Owner, schedule: Schedule, liveness: Liveness) -> Served:
    """Both flows, so that one without a schedule can still be started from Prefect."""
    flows: list[Any] = [scheduled_runs.year_end, scheduled_runs.december]
    # As a flow and not as a deployment, which Prefect would import with the working folder first on
    # the path, where a Prefect project has a `flows` package of its own.
    deployments = {
        flow.name: runner.add_flow(
            flow,
            owner.name,
            schedules=[Cron(line, timezone=schedule.timezone) for line in cron_lines(schedule)[flow.name]],
            parameters=owner.parameters,
            version=owner.version,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow in flows
    }
    return Served(owner, schedule, deployments, liveness)


def _show(folder: PlanFolder, served: Served, url: str) -> None:
    terminal.say(f"Serving {folder.plan.name} through {url}. Stop with Ctrl-C.", "bold")
    for flow, lines in cron_lines(served.schedule).items():
        for line in lines:
            terminal.say(
                f"{flow}/{served.owner.name}: {line}, next on {_next(line, served.schedule.timezone)}"
            )
    chosen = {outcome for recipient in recipients(folder.path).values() for outcome in recipient.on}
    if chosen and "failed" not in chosen:
        terminal.warn(Finding.of("server/failures-not-notified"))
    if served.schedule.on_arrival:
        terminal.say(f"Watching {folder.path / 'inputs'} for files.")


async def _serve(runner: Runner, served: Served, server: LocalServer | None) -> None:
    watcher, retrier = Watcher(served), Retrier(served)
    await retrier.begin()
    await watcher.make_up()
    serving = asyncio.create_task(runner.start())
    beating = asyncio.create_task(keep_doing("show that it is alive", Heart(served).beat, _LOOK_SECONDS))
    loops = asyncio.gather(
        watcher.watch(),
        keep_doing("look for failed runs", retrier.look, _LOOK_SECONDS),
        keep_doing("deliver outstanding announcements", retrier.redeliver, _LOOK_SECONDS),
    )
    try:
        # Nobody would start our own server again, so serving ends with it.
        while (not server or server.is_running) and not (serving.done() or beating.done() or loops.done()):
            await asyncio.wait([serving, beating], timeout=1, return_when=asyncio.FIRST_COMPLETED)
    finally:
        is_up = not server or server.is_running
        # Deployments that another has taken over are not ours to pause.
        runner.pause_on_shutdown = is_up and not beating.done()
        for child in () if is_up else multiprocessing.active_children():
            child.kill()
        loops.cancel()
        with suppress(asyncio.CancelledError):
            await loops
    if not is_up:
        raise ChildProcessError("its process has ended")
    await (beating if beating.done() else serving)


def _next(line: str, timezone: str) -> str:
    """When a cron line is next due, by Prefect's own reading of it."""
    try:
        (when,) = asyncio.run(cron_times(line, timezone, 1))
    except (ValueError, KeyError):
        raise Refusal.of("plan/schedule-never-runs", "plan.toml, schedule", value=line) from None
    return f"{when:%Y-%m-%d at %H:%M} {timezone}"


@contextmanager
def _server(configured: str | None, port: int) -> Iterator[LocalServer | None]:
    """With none configured, one on loopback with the scheduler and pages that the temporary one lacks."""
    if configured:
        yield None
        return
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
