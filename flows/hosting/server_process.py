"""A Prefect server on loopback that ends with the process that started it, however that one ends.

It is run as a script, with a port and `temporary` or `full`. It stops when its standard input closes. On its
standard output it prints `working` while it starts, and then `ready URL` or `failed CAUSE`.
"""

import asyncio
import gc
import importlib.util
import os
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

STOP_SECONDS = 6
# A start that uses less than this share of a core is waiting for something.
_BUSY = 0.02


class _Process:
    def __init__(self) -> None:
        self.server: Any = None
        self.waiting_its_turn = False
        self.settled = threading.Event()
        self._parent = os.dup(1)
        os.dup2(2, 1)

    def report(self, line: str) -> None:
        with suppress(OSError):
            os.write(self._parent, f"{line}\n".encode(errors="replace"))

    def report_work(self) -> None:
        used = time.process_time()
        while not self.settled.wait(1):
            before, used = used, time.process_time()
            if used - before > _BUSY or self.waiting_its_turn:
                self.report("working")

    def end_with_parent(self) -> None:
        # Through a copy: on Windows, a read that waits on standard input itself can hold up imports.
        os.read(os.dup(0), 1)
        if self.settled.is_set():
            self.server.should_exit = True
            time.sleep(STOP_SECONDS)
        os._exit(0)

    async def serve(self, port: int, temporary: bool) -> None:
        listener = socket.create_server(("127.0.0.1", port))
        address = f"http://127.0.0.1:{listener.getsockname()[1]}"
        import uvicorn
        from filelock import FileLock
        from prefect.settings import get_current_settings

        settings = get_current_settings()
        internals = _internals()
        app = internals.server_app(temporary)
        settings.home.mkdir(parents=True, exist_ok=True)
        # Two servers that set up one new database would each find the other's tables half made.
        self.waiting_its_turn = True
        with FileLock(settings.home / "pensionflow-server.lock"):
            self.waiting_its_turn = False
            if settings.server.database.migrate_on_start:
                await internals.migrate_database()

        self.server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on"))
        serving = asyncio.create_task(self.server.serve([listener]))
        while not self.server.started:
            if serving.done():
                raise RuntimeError("its services did not start")
            await asyncio.sleep(0.02)
        gc.freeze()
        gc.enable()
        self.settled.set()
        self.report(f"ready {address}{settings.server.api.base_path or '/api'}")
        await serving


def _internals() -> Any:
    """By its path, since in this process a user's own `flows` package may come before ours."""
    path = Path(__file__).with_name("prefect_internals.py")
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def main(port: str, kind: str) -> None:
    gc.disable()  # Starting makes millions of objects that stay.
    process = _Process()
    for watch in (process.report_work, process.end_with_parent):
        threading.Thread(target=watch, daemon=True).start()

    async def serve() -> None:
        try:
            await process.serve(int(port), kind == "temporary")
        except Exception as error:
            cause = str(error).strip().partition("\n")[0]
            process.report(f"failed {type(error).__name__}: {cause}")
        # A database driver's threads, left by a failure, would keep the process alive.
        os._exit(0)

    asyncio.run(serve())


if __name__ == "__main__":
    main(*sys.argv[1:])
