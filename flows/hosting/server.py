"""Starting and stopping a Prefect server of our own."""

import os
import queue
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from flows.hosting import server_process
from flows.hosting.errors import ServerFailure
from schemas.findings import Finding

STALL_SECONDS = 30.0

# A temporary server has no pages, and a block registers its own type when it is saved.
_TEMPORARY = {
    "PREFECT_UI_ENABLED": "0",
    "PREFECT_API_BLOCKS_REGISTER_ON_START": "false",
    "PREFECT_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
}


class LocalServer:
    """It starts in the background. With a `port` it also has Prefect's pages and scheduler."""

    def __init__(self, port: int | None = None, log: IO[bytes] | None = None) -> None:
        from prefect.settings import get_current_settings

        self._settings = get_current_settings()
        own = {"PREFECT_API_URL": f"http://127.0.0.1:{port}/api"} if port else _TEMPORARY
        kind = "full" if port else "temporary"
        self._process = subprocess.Popen(
            [sys.executable, "-P", server_process.__file__, str(port or 0), kind],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log or subprocess.DEVNULL,
            env=os.environ | self._settings.to_environment_variables(exclude_unset=True) | own,
            **_apart_from_ctrl_c(),
        )
        self._deadline = time.monotonic() + self._settings.server.ephemeral.startup_timeout_seconds
        self._statuses: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._url = ""
        self.is_starting = True
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def is_running(self) -> bool:
        return self._process.poll() is None

    def url(self) -> str:
        """Wait for it. A slow start is waited for only while the server is at work."""
        while not self._url:
            try:
                word, _, rest = self._statuses.get(timeout=STALL_SECONDS).partition(" ")
            except queue.Empty:
                word, rest = "failed", f"it did nothing for {STALL_SECONDS:g} seconds"
            if word == "working" and self.is_starting and time.monotonic() > self._deadline:
                word, rest = "failed", "PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS ran out"
            if word == "failed":
                self.kill()
                raise ServerFailure(_not_started(rest, self._settings.home))
            if word == "ready":
                self._url = rest
        return self._url

    def stop(self) -> None:
        """Give it time to store what it has been sent."""
        assert self._process.stdin
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(server_process.STOP_SECONDS + 1)
        self.kill()

    def kill(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()
        self._process.kill()
        self._process.wait()

    def _listen(self) -> None:
        assert self._process.stdout
        with self._process.stdout as lines:
            for line in lines:
                status = line.decode(errors="replace").strip()
                self.is_starting = status == "working"
                self._statuses.put(status)
        self.is_starting = False
        self._statuses.put("failed its process ended")


def _apart_from_ctrl_c() -> dict[str, Any]:
    """The server must outlast Ctrl-C, to learn that the run has ended."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _not_started(cause: str, home: Path) -> Finding:
    return Finding.of("server/did-not-start", "Prefect", detail=cause, home=home)
