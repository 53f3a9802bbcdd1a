"""What Prefect would do to the process around it, and the reverse: logging, and proxies."""

import importlib
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import urlsplit

from flows.hosting.prefect_internals import INTERNAL_LOGGER

_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def import_prefect() -> None:
    """Its first import sets up the root logger, and closes every handler. Keep it to its own loggers."""
    if "prefect.main" in sys.modules:
        return
    root, known = logging.getLogger(), vars(logging).get("_handlerList", [])
    handlers, level, spared = root.handlers[:], root.level, known[:]
    known.clear()
    try:
        importlib.import_module("prefect.main")
    finally:
        known[:0] = spared
        added = [handler for handler in root.handlers if handler not in handlers]
        root.handlers[:] = handlers
        root.setLevel(level)
        if added and not handlers:
            own = logging.getLogger("prefect")
            own.handlers += added
            own.propagate = False


@contextmanager
def quiet_console() -> Iterator[None]:
    """Keep Prefect's logs off the console, unless a level is set for it. They still reach its server."""
    if "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL" in os.environ:
        yield
        return
    loggers = map(logging.getLogger, (None, "prefect", INTERNAL_LOGGER))
    levels = {
        handler: handler.level
        for logger in loggers
        for handler in logger.handlers
        if type(handler).__module__.startswith("prefect.")
    }
    # With this on, Prefect prints each batch of logs that it could not send.
    raising, logging.raiseExceptions = logging.raiseExceptions, False
    for handler in levels:
        handler.setLevel(logging.CRITICAL)
    # Python prints a warning that meets no handler, and some of Prefect's loggers are outside its own tree.
    nowhere = logging.NullHandler()
    logging.getLogger().addHandler(nowhere)
    try:
        yield
    finally:
        logging.getLogger().removeHandler(nowhere)
        logging.raiseExceptions = raising
        for handler, level in levels.items():
            handler.setLevel(level)


@contextmanager
def without_proxy(url: str | None) -> Iterator[None]:
    """Reach a server on this machine directly: a proxy's loopback is its own. No `url` means ours."""
    changes: dict[str, str] = {}
    if url is None or urlsplit(url).hostname in _LOOPBACK:
        proxies = {name: value for name, value in os.environ.items() if name.lower().endswith("_proxy")}
        exempt = proxies.get("no_proxy") or proxies.get("NO_PROXY")
        if exempt != "*":
            changes["no_proxy"] = ",".join(filter(None, (exempt, *_LOOPBACK)))
        # httpx fails on a SOCKS proxy that it has no library for, even if no request would use it.
        changes |= {name: "" for name, value in proxies.items() if value.lower().startswith("socks")}
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
