"""A made-up plan in production: a Prefect server and `serve`, which are kept running, and a webhook."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import httpx

import flows  # noqa: F401  Turns telemetry off, for the processes that are started here too.

YEAR = date.today().year - 1
PLAN = f"""
plan = {{ id = "soak", name = "A made-up plan", first_year = {YEAR} }}
assumptions = {{ assumed_return = 0.07 }}
valuation = {{}}
tiers.one.tables.mortality_retired = 0.05
notify = [{{ on = ["published", "refused", "failed"], address_from = "SOAK_HOOK" }}]
[schedule]
timezone = "UTC"
months_ahead = 0
on_arrival = true
settle_seconds = 1
retry_seconds = [2, 4, 8, 16, 32, 64]
marker = "census/{{year}}/READY"
"""
COMMAND = [sys.executable, "-m", "pensionflow"]


class Site:
    def __init__(self, folder: Path, deadline: float) -> None:
        self.folder, self.plan, self._deadline = folder, folder / "plan", deadline
        self.census = self.plan / f"inputs/census/{YEAR}"
        self.messages: list[dict[str, Any]] = []
        self.webhook_is_down = False
        self.processes: dict[str, subprocess.Popen[bytes]] = {}
        self._groups: list[int] = []
        self._webhook = ThreadingHTTPServer(("127.0.0.1", 0), _inbox(self))
        with socket.create_server(("127.0.0.1", 0)) as free:
            self._port = free.getsockname()[1]
        self.api = f"http://127.0.0.1:{self._port}/api"
        self.environment = os.environ | {
            "PREFECT_API_URL": self.api,
            "PREFECT_HOME": str(folder / "prefect"),
            "PREFECT_RUNNER_POLL_FREQUENCY": "1",
            "PYTHONUNBUFFERED": "1",
            "SOAK_HOOK": f"http://127.0.0.1:{self._webhook.server_port}/",
        }

    def start(self) -> None:
        self.census.mkdir(parents=True)
        (self.plan / "plan.toml").write_text(PLAN)
        threading.Thread(target=self._webhook.serve_forever, daemon=True).start()
        self.wait_for(lambda: "serve" in self.processes, "the first start")

    def wait_for(self, happened: Callable[[], object], what: str, seconds: float | None = None) -> bool:
        """Start again whatever has ended, until it happens. With `seconds`, it need not happen."""
        until = time.monotonic() + (float("inf") if seconds is None else seconds)
        while not happened():
            if time.monotonic() > self._deadline:
                raise TimeoutError(f"The soak ran out of time, waiting for {what}. See {self.folder}.")
            if time.monotonic() > until:
                return False
            if not self.is_up("server"):
                server = [
                    "prefect",
                    "server",
                    "start",
                    "--no-ui",
                    "--host",
                    "127.0.0.1",
                    "--port",
                    str(self._port),
                ]
                self._start("server", [sys.executable, "-m", *server])
            elif not self.is_up("serve") and self.server_answers():
                self._start("serve", [*COMMAND, "serve", str(self.plan)])
            time.sleep(0.02)
        return True

    def pause(self, seconds: float) -> None:
        self.wait_for(lambda: False, "a pause", seconds)

    def is_up(self, name: str) -> bool:
        return name in self.processes and self.processes[name].poll() is None

    def server_answers(self) -> bool:
        try:
            return httpx.get(f"{self.api}/health", trust_env=False).is_success
        except httpx.TransportError:
            time.sleep(0.3)
            return False

    def runs(self) -> list[int]:
        """The processes of the runs that this site's `serve` started, those that outlived it included."""
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                if (
                    os.getsid(int(process.name)) in self._groups
                    and b"spawn_main" in (process / "cmdline").read_bytes()
                ):
                    found.append(int(process.name))
        return found

    def close(self) -> None:
        for run in self.runs():
            with suppress(ProcessLookupError):
                os.kill(run, signal.SIGKILL)
        for name, process in self.processes.items():
            if self.is_up(name):
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()
        self._webhook.shutdown()

    def remove(self) -> None:
        shutil.rmtree(self.folder)

    def _start(self, name: str, command: list[str]) -> None:
        # Through a pipe, so that the log can be written while the disk is full for the process.
        process = self.processes[name] = subprocess.Popen(
            command,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
        self._groups += [process.pid] * (name == "serve")
        threading.Thread(target=self._log, args=(name, process), daemon=True).start()

    def _log(self, name: str, process: subprocess.Popen[bytes]) -> None:
        with (self.folder / f"{name}.log").open("ab", buffering=0) as log:
            for line in process.stdout or ():
                log.write(time.strftime("%H:%M:%S ").encode() + line)


def _inbox(site: Site) -> type[BaseHTTPRequestHandler]:
    class Inbox(BaseHTTPRequestHandler):
        def do_POST(self) -> None:
            message, is_down = (
                json.loads(self.rfile.read(int(self.headers["Content-Length"]))),
                site.webhook_is_down,
            )
            site.messages += [] if is_down else [message]
            self.send_response(503 if is_down else 200)
            self.end_headers()

        def log_message(self, *_: Any) -> None:
            pass

    return Inbox
