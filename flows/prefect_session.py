"""Starting Prefect quietly, and running pieces of work as its tasks."""

import importlib
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from flows import terminal
from flows.prefect_faults import is_passing, revealed, withheld
from schemas.errors import Fault, Refusal

T = TypeVar("T")

RETRY_SECONDS = [2.0, 10.0, 30.0]

_show: ContextVar[Callable[[str], None]] = ContextVar("show", default=lambda name: None)


def as_task(name: str, work: Callable[[], T]) -> T:
    """Run the work as a task. It takes no parameters and keeps no result, so no data reaches Prefect."""
    from prefect import task
    from prefect.cache_policies import NO_CACHE

    done: list[T] = []

    # A year's stage only computes, and one that was half done would count its rows twice.
    year, _, label = name.rpartition(": ")
    retries = {"retries": len(RETRY_SECONDS), "retry_delay_seconds": RETRY_SECONDS}
    options: dict[str, Any] = (
        {"retries": 0} if year.isdigit() else retries | {"retry_condition_fn": _may_pass}
    )

    @task(name=label, task_run_name=name, cache_policy=NO_CACHE, persist_result=False, **options)
    def piece() -> None:
        with withheld():
            done.append(work())

    _show.get()(name)
    with revealed():
        piece()
    return done[-1]


def _may_pass(task: object, task_run: object, state: Any) -> bool:
    return is_passing(state.data)


def quiet_logs() -> None:
    """Call before Prefect is imported."""
    # The root handlers print to the console; the API's handler, on the run loggers, is left alone.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")


@contextmanager
def prefect_session() -> Iterator[None]:
    """Reach Prefect's configured server, or start a temporary one, and show progress in place of its logs."""
    quiet_logs()
    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn())
    with Progress(
        *columns, console=terminal.err, transient=True, disable=not terminal.err.is_terminal
    ) as bar:
        line = bar.add_task("Starting Prefect", total=None)
        heading = ""

        def show(name: str) -> None:
            nonlocal heading
            bar.update(line, description=name)
            now = name.partition(": ")[0]
            if bar.disable and now != heading:
                terminal.err.print(f"Valuing {now}" if now.isdigit() else now)
            heading = now

        token = _show.set(show)
        try:
            _connect()
            yield
        finally:
            _show.reset(token)


def check_server() -> None:
    """Refuse if the configured server does not answer."""
    from prefect.client.orchestration import get_client
    from prefect.settings import get_current_settings

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            cause = f"no Prefect server answers ({error})"
            remedy = "Start that server, or unset PREFECT_API_URL to run without one."
            raise Refusal(Fault("PREFECT_API_URL", cause, remedy, value=get_current_settings().api.url))


def _connect() -> None:
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    if settings.api.url:
        check_server()
        return
    from prefect.server.api.server import SubprocessASGIServer

    os.environ.setdefault("PREFECT_SERVER_EPHEMERAL_ENABLED", "true")
    try:
        with _children_silenced(), ThreadPoolExecutor(1) as meanwhile:
            meanwhile.submit(_import_slow_libraries)
            SubprocessASGIServer().start()
    except RuntimeError:
        remedy = f"Check that {settings.home} is writable, or set PREFECT_HOME to an empty folder."
        raise Refusal(Fault("Prefect", "its temporary server did not start", remedy)) from None


def _import_slow_libraries() -> None:
    """Use the seconds in which the server starts. A failure here comes up again where the library is used."""
    for name in ("flows.stages", "great_expectations", "warehouse.report"):
        importlib.import_module(name)


@contextmanager
def _children_silenced() -> Iterator[None]:
    """A process started in here writes to nowhere: the temporary server prints tracebacks as it stops."""
    sys.stdout.flush()
    sys.stderr.flush()
    saved = {number: os.dup(number) for number in (1, 2)}
    nowhere = os.open(os.devnull, os.O_WRONLY)
    try:
        for number in saved:
            os.dup2(nowhere, number)
        yield
    finally:
        for number, copy in saved.items():
            os.dup2(copy, number)
            os.close(copy)
        os.close(nowhere)
