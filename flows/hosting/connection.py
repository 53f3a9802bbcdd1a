"""Talking to a Prefect server with limited patience. Left alone, Prefect retries for many minutes."""

import math
import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from email.utils import parsedate_to_datetime
from typing import Any

import httpx
from prefect.client.orchestration import SyncPrefectClient
from prefect.context import SyncClientContext
from prefect.events.worker import EventsWorker
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_REQUEST_TIMEOUT,
    PREFECT_API_URL,
    PREFECT_CLIENT_MAX_RETRIES,
    get_current_settings,
    temporary_settings,
)

from flows import progress
from flows.hosting.prefect_internals import sending_tasks
from flows.hosting.server import LocalServer
from schemas.findings import Finding

ANSWER_SECONDS = 20.0
RETRY_SECONDS = 12.0
# Long enough for a limit by the minute to clear.
RATE_LIMIT_SECONDS = 90.0
# A server that failed this long ago is worth asking again.
_FORGET_SECONDS = 45.0


class Lost(Exception):
    """The server has stopped answering."""


class RateLimited(Exception):
    """The server limits our requests for longer than we wait."""

    def __init__(self, asked: int | None) -> None:
        super().__init__("HTTP 429")
        self.asked = asked


class Patience:
    """Fails every request at once when the server has given no good answer for a while."""

    def __init__(self, is_running: Callable[[], bool]) -> None:
        self._is_running = is_running
        self._last = 0.0
        self._since: float | None = None
        self._limited_since: float | None = None
        self._given_up_until = 0.0

    @property
    def is_lost(self) -> bool:
        return self._since is not None or self._limited_since is not None or not self._is_running()

    def asking(self, request: httpx.Request) -> None:
        now = time.monotonic()
        if now < self._given_up_until:
            raise RateLimited(math.ceil(self._given_up_until - now))
        if self._since is None or now - self._last > _FORGET_SECONDS:
            self._since = now
        if not self._is_running():
            raise Lost("its process has ended")
        if now - self._since > RETRY_SECONDS:
            raise Lost(f"it gave no good answer in {now - self._since:.0f} seconds")
        self._last = now

    def answered(self, response: httpx.Response) -> None:
        if response.status_code == 429:
            self._since = None
            self._limited(response)
        elif response.status_code < 500 and response.status_code != 408:
            self._since = self._limited_since = None
        elif "Retry-After" in response.headers:
            response.headers["Retry-After"] = str(min(_asked(response) or 2, RETRY_SECONDS))

    def _limited(self, response: httpx.Response) -> None:
        """Have Prefect wait as the server asks, or else twice as long each time, unless that is too long."""
        now, asked = time.monotonic(), _asked(response)
        if self._limited_since is None:
            self._limited_since = now
        waited = now - self._limited_since
        wait = asked or max(1, round(waited))
        if waited + wait > RATE_LIMIT_SECONDS:
            self._given_up_until = now + wait
            raise RateLimited(asked)
        progress.began("Waiting for Prefect's rate limit", f"{wait} s")
        # Prefect does not count a try that has the second header, so only time limits the tries.
        response.headers.update({"Retry-After": str(wait), "Prefect-Maintenance": "true"})


def _asked(response: httpx.Response) -> int | None:
    """The wait that the server asks for, as seconds or as a date. It is at least a second."""
    header = response.headers.get("Retry-After", "")
    with suppress(ValueError, OverflowError):
        return max(1, math.ceil(float(header)))
    with suppress(ValueError, OverflowError):
        return max(1, math.ceil(parsedate_to_datetime(header).timestamp() - time.time()))
    return None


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
    """Send the events and logs that wait, or drop them: Prefect would try each before Python exits."""
    tasks = sending_tasks()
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
    if isinstance(error, httpx.HTTPStatusError) and status == 429:
        error = RateLimited(_asked(error.response))
    if isinstance(error, RateLimited):
        return Finding.of("server/rate-limited", place, value=address, seconds=error.asked or 0, **when)
    if isinstance(error, httpx.TransportError | Lost):
        return Finding.of("server/no-answer", place, value=address, detail=detail, **when)
    return Finding.of("server/not-usable", place, value=address, detail=detail, **when)


def _without_login(text: str) -> str:
    return re.sub(r"//[^/\s]*@", "//", text)
