"""Serving a plan's flows as Prefect deployments, on the configured server or on a local one."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from flows import terminal
from flows.plan_folder import PlanFolder
from flows.prefect_session import check_server, quiet_logs
from flows.schedule import schedule_of
from schemas.errors import Fault, Refusal, collecting, refuse
from schemas.policy.calendar import Schedule
from warehouse.record import Record

LOOPBACK = "127.0.0.1"
_START_SECONDS = 180
_STOP_SECONDS = 30


def serve_plan(plan: Path, results: Path, port: int) -> None:
    """Register the deployments and run their firings, one at a time, until Ctrl-C or SIGTERM."""
    folder = PlanFolder(plan)
    schedule = schedule_of(folder, datetime.now(UTC).year)
    Record(results)
    quiet_logs()
    from prefect import serve
    from prefect.settings import get_current_settings

    deployments = _deployments(folder, results, schedule)
    configured = get_current_settings().api.url
    # These would end the process at once, and leave running a server that it had started.
    for ending in (signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)):
        if signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, signal.default_int_handler)
    try:
        with nullcontext(configured) if configured else _local_server(port) as url:
            check_server()
            terminal.say(f"Serving {folder.plan.name} through {url}. Stop with Ctrl-C.", "bold")
            for name, lines in (("year-end", schedule.year_end), ("december", schedule.december)):
                for line in lines:
                    terminal.say(f"{name}/{folder.plan.id}: {line}, next on {_next(line, schedule.timezone)}")
            serve(*deployments, limit=1, print_starting_message=False)
    except KeyboardInterrupt:
        pass
    terminal.say("Stopped. Nothing fires until `serve` is started again.")


def _next(line: str, timezone: str) -> str:
    """When a cron line next fires, by Prefect's own reading of it."""
    import asyncio

    from prefect.server.schemas.schedules import CronSchedule

    try:
        (when,) = asyncio.run(CronSchedule(cron=line, timezone=timezone).get_dates(n=1))
    except (ValueError, KeyError):
        remedy = 'Give minute, hour, day, month and weekday, like "0 6 10 11 *".'
        raise Refusal(
            Fault("plan.toml, schedule", "this cron line never fires", remedy, value=line)
        ) from None
    return f"{when:%Y-%m-%d at %H:%M} {timezone}"


def _deployments(folder: PlanFolder, results: Path, schedule: Schedule) -> list[Any]:
    """Both flows, so that one without a schedule can still be started from Prefect."""
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from flows.prefect_flows import december_run, year_end_run

    faults: list[Fault] = []
    for line in (*schedule.year_end, *schedule.december):
        with collecting(faults):
            _next(line, schedule.timezone)
    refuse(faults)
    return [
        flow.to_deployment(
            folder.plan.id,
            schedules=[Cron(line, timezone=schedule.timezone) for line in lines],
            parameters={"plan": str(folder.path), "results": str(results), "scheduled": True},
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for flow, lines in ((year_end_run, schedule.year_end), (december_run, schedule.december))
    ]


@contextmanager
def _local_server(port: int) -> Iterator[str]:
    """A Prefect server on loopback, with its scheduler, which the temporary one lacks."""
    from prefect.client.orchestration import SyncPrefectClient
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    _refuse_taken(port)
    url, home = f"http://{LOOPBACK}:{port}/api", get_current_settings().home
    home.mkdir(parents=True, exist_ok=True)
    log = home / "pensionflow-server.log"
    terminal.say("Starting a local Prefect server.")
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", LOOPBACK, "--port", str(port)]
    with log.open("wb") as output:
        # In a session of its own, so that Ctrl-C leaves it up while the schedules are paused.
        server = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            env=os.environ | {"PREFECT_API_URL": url},
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + _START_SECONDS
        with SyncPrefectClient(url) as client:
            while client.api_healthcheck():
                if server.poll() is not None or time.monotonic() > deadline:
                    raise Refusal(Fault("Prefect", "its local server did not start", f"See why in {log}."))
                time.sleep(0.25)
        with temporary_settings({PREFECT_API_URL: url}):
            yield url
    finally:
        server.terminate()
        try:
            server.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            server.kill()


def _refuse_taken(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError as error:
        remedy = "Give another. If a Prefect server has it, set PREFECT_API_URL to use that one."
        cause = f"the port cannot be used ({os.strerror(error.errno or 0)})"
        raise Refusal(Fault("--port", cause, remedy, value=str(port))) from None
