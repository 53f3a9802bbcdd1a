"""Whether `serve`, and a run that it started, are alive. A file lock ends with its process."""

import os
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Literal

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from flows.environment import environment
from schemas.errors import Refusal
from warehouse import disk, sharing
from warehouse.layout import Layout

Status = Literal["running", "no_server", "stuck", "silent", "stopped", "dead", "never_started"]

SILENT_AFTER = timedelta(seconds=120)
STUCK_AFTER = timedelta(hours=2)


class Heartbeat(BaseModel):
    """What another machine can see of `serve`. It has `stopped` if it was asked to."""

    host: str
    process: int
    environment: str | None
    started: datetime
    at: datetime
    server_answers: bool
    stopped: bool
    run_began: datetime | None

    @property
    def is_stuck(self) -> bool:
        """One run holds up all the others."""
        return self.run_began is not None and self.at - self.run_began > STUCK_AFTER


class Liveness:
    def __init__(self, results: Path, plan_id: str) -> None:
        self._layout, self._started = Layout(results), datetime.now(UTC)
        self._run_began: datetime | None = None
        self._serve, self._run, self._heartbeat = (
            self._layout.serving(plan_id, name) for name in ("lock", "run.lock", "json")
        )

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Be the one `serve` of this plan and results folder."""
        with ExitStack() as stack:
            try:
                self._hold(stack, self._serve, seconds=2)
            except Timeout:
                raise Refusal.of("server/already-served", str(self._layout.root)) from None
            yield

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around a scheduled run. It waits for one that has outlived the `serve` before."""
        with ExitStack() as stack:
            with suppress(OSError):  # The run meets the same failure, and reports it.
                self._hold(stack, self._run, seconds=-1)
            yield

    def has_a_run(self) -> bool:
        return _is_held(self._run) is not False

    def beat(self, server_answers: bool = True, stopped: bool = False) -> Heartbeat:
        self._run_began = (self._run_began or datetime.now(UTC)) if _is_held(self._run) else None
        heartbeat = Heartbeat(
            host=socket.gethostname(),
            process=os.getpid(),
            environment=environment(),
            started=self._started,
            at=datetime.now(UTC),
            server_answers=server_answers,
            stopped=stopped,
            run_began=self._run_began,
        )
        with disk.drafted(self._heartbeat) as file:
            file.write(heartbeat.model_dump_json().encode())
        return heartbeat

    def status(self) -> tuple[Status, Heartbeat | None]:
        try:
            last = Heartbeat.model_validate_json(self._heartbeat.read_bytes())
        except (FileNotFoundError, ValidationError):
            return "never_started", None
        if last.stopped:
            return "stopped", last
        if last.host == socket.gethostname() and _is_held(self._serve) is False:
            return "dead", last
        if datetime.now(UTC) - last.at > SILENT_AFTER:
            return "silent", last
        if last.is_stuck:
            return "stuck", last
        return "running" if last.server_answers else "no_server", last

    def _hold(self, stack: ExitStack, path: Path, seconds: float) -> None:
        disk.make_folder(self._layout.root)
        stack.enter_context(FileLock(path, timeout=seconds))
        sharing.extend(path)


def _is_held(path: Path) -> bool | None:
    """None if this user cannot tell."""
    try:
        if path.exists():
            with FileLock(path, timeout=0):
                pass
    except Timeout:
        return True
    except OSError:
        return None
    return False
