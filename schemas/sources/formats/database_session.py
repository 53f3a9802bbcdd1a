"""A database connection that a signal can end.

Python cannot handle a signal while the driver has the thread, so the driver is given another one.
"""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import Any

CANCEL_SECONDS = 3.0
# On Windows, Ctrl-C is noticed only between waits.
_PAUSE = 0.1


class Session:
    def __init__(self) -> None:
        self.has_connected = False
        self._connection: Any = None
        self._is_abandoned = False
        self._guard = threading.Lock()

    @contextmanager
    def holding(self, connection: Any) -> Iterator[Any]:
        """Gives a cursor. Until the connection is closed, its query can be canceled."""
        with connection, connection.cursor() as cursor:
            self._connection, self.has_connected = connection, True
            try:
                if self._is_abandoned:
                    raise TimeoutError
                yield cursor
            finally:
                with self._guard:
                    self._connection = None

    def wait_for(self, work: Callable[[], bytes], seconds: float) -> bytes:
        """At a signal, or at a `TimeoutError` after so many seconds, the query is canceled on the server."""
        outcome: Future[bytes] = Future()
        ended = threading.Event()

        def run() -> None:
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)
            ended.set()

        deadline = time.monotonic() + seconds
        try:
            threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
            while not ended.wait(_PAUSE):
                if time.monotonic() > deadline:
                    raise TimeoutError
        except BaseException:
            self._is_abandoned = True
            if self.has_connected:
                # Canceling makes a connection too, which can hang as well.
                threading.Thread(target=self._cancel, args=(ended,), daemon=True).start()
                ended.wait(CANCEL_SECONDS)
            raise
        return outcome.result()

    def _cancel(self, ended: threading.Event) -> None:
        """More than once, since the server ignores a request that comes between two statements."""
        deadline = time.monotonic() + CANCEL_SECONDS
        while time.monotonic() < deadline:
            with self._guard, suppress(Exception):  # The caller is already leaving with its own error.
                if self._connection:
                    self._connection.adbc_cancel()
            if ended.wait(_PAUSE):
                return
