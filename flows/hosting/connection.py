"""Talking to a Prefect server with limited patience. Left alone, Prefect retries for many minutes."""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import httpx
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import SyncClientContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_REQUEST_TIMEOUT,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)

from flows.hosting.server import LocalServer
from schemas.findings import Finding

ANSWER_SECONDS = 20.0
RETRY_SECONDS = 12.0
# A server that failed this long ago is worth asking again.
_FORGET_SECONDS = 45.0


class Lost(Exception):
    """The server has stopped answering."""


class Patience:
    """Fails every request at once when the server has given no good answer for a while."""

    def __init__(self, is_running: Callable[[], bool]) -> None:
        self._is_running = is_running
        self._last = 0.0
        self._since: float | None = None

    @property
    def is_lost(self) -> bool:
        return self._since is not None or not self._is_running()

    def asking(self, request: httpx.Request) -> None:
        now = time.monotonic()
        if self._since is None or now - self._last > _FORGET_SECONDS:
            self._since = now
        if not self._is_running():
            raise Lost("its process has ended")
        if now - self._since > RETRY_SECONDS:
            raise Lost(f"it gave no good answer in {now - self._since:.0f} seconds")
        self._last = now

    def answered(self, response: httpx.Response) -> None:
        if response.status_code < 500 and response.status_code not in (408, 429):
            self._since = None
        elif "Retry-After" in response.headers:
            asked = response.headers["Retry-After"]
            response.headers["Retry-After"] = str(min(int(asked) if asked.isdecimal() else 2, RETRY_SECONDS))


@contextmanager
def connected(server: LocalServer | None) -> Iterator[SyncPrefectClient]:
    """Send the flows that run in here to that server, or else to the configured one."""
    patience = Patience(lambda: server is None or server.is_running)
    hooks = {"request": [patience.asking], "response": [patience.answered]}
    limits: dict[Any, Any] = {PREFECT_API_REQUEST_TIMEOUT: ANSWER_SECONDS, PREFECT_CLIENT_MAX_RETRIES: 3}
    with (
        temporary_settings(_settings_for(server) if server else {}, set_defaults=limits),
        SyncClientContext({"event_hooks": hooks}) as context,
    ):
        try:
            yield context.client
        finally:
            if server and patience.is_lost:
                server.kill()
            _send_the_rest(0 if patience.is_lost else ANSWER_SECONDS)


def _settings_for(server: LocalServer) -> dict[Any, Any]:
    """Our server has the user's settings, and so any password that they give a server."""
    password = get_current_settings().server.api.auth_string
    login = {PREFECT_API_AUTH_STRING: password.get_secret_value()} if password else {}
    return {PREFECT_API_URL: server.url(), **login}


def _send_the_rest(seconds: float) -> None:
    """Send the events and logs that wait, or drop them: Prefect would try each in turn before Python exits.

    It has no public way to drop them, so a release that keeps them otherwise is left to its own.
    """
    services = list(getattr(EventsWorker, "_instances", {}).values())
    tasks = [
        task
        for service in services
        if isinstance(service, EventsWorker | APILogWorker) and (task := getattr(service, "_task", None))
    ]
    # In a thread of its own, since with an event loop running, as in a notebook, it would not wait.
    with ThreadPoolExecutor(1) as apart:
        apart.submit(EventsWorker.drain_all, seconds).result()
    for task in tasks:
        task.get_loop().call_soon_threadsafe(task.cancel)
    deadline = time.monotonic() + RETRY_SECONDS
    while not all(task.done() for task in tasks) and time.monotonic() < deadline:
        time.sleep(0.01)


def finding_of(
    error: BaseException, url: str | None, recorded: bool = False, serving: bool = False
) -> Finding:
    """Prefect's failure, perhaps once the work was `recorded` or while `serving`, at a configured `url`."""
    while isinstance(error, RuntimeError) and error.__cause__:
        error = error.__cause__
    detail = _without_login(str(error).strip().partition("\n")[0]) or type(error).__name__
    status = error.response.status_code if isinstance(error, httpx.HTTPStatusError) else None
    when: dict[str, Any] = {"recorded": recorded, "serving": serving}
    if url is None:
        return Finding.of("server/local-server-failed", "Prefect", detail=detail, **when)
    place, address = "PREFECT_API_URL", _without_login(url)
    if status in (401, 403):
        return Finding.of("server/login-rejected", place, value=address, status=status, **when)
    if isinstance(error, httpx.TransportError | Lost):
        return Finding.of("server/no-answer", place, value=address, detail=detail, **when)
    return Finding.of("server/not-usable", place, value=address, detail=detail, **when)


def _without_login(text: str) -> str:
    return re.sub(r"//[^/\s]*@", "//", text)
