"""How a run says what it is doing, to whoever listens."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from warehouse.manifest import Manifest

STARTING = "Starting Prefect"


class Listener:
    """Hears nothing. Subclass it to show progress. It may be called from several threads."""

    def began(self, heading: str, detail: str) -> None:
        """A piece of work has begun, such as ("Valuing 2025", "Smooth assets")."""

    def advanced(self, share: float) -> None:
        """So much more of a projection is done, as a share of the whole."""

    def recorded(self, version: "Manifest") -> None:
        """A new version is in the record, and stays there however the run ends."""


_NOBODY = Listener()
_listener: ContextVar[Listener] = ContextVar("listener", default=_NOBODY)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """Notify the listener of the runs that are started in here."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def began(heading: str, detail: str = "") -> None:
    _listener.get().began(heading, detail)


def recorded(version: "Manifest") -> None:
    _listener.get().recorded(version)


def advanced(share: float) -> None:
    _listener.get().advanced(share)
