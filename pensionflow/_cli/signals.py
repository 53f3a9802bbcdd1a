"""Stopping in good order when a scheduler, `kill` or a closed terminal says so."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Terminated(KeyboardInterrupt):
    """Handled as Ctrl-C is."""

    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


@contextmanager
def as_interrupts() -> Iterator[None]:
    """A signal that is ignored, as under `nohup`, or that has a handler, is left as it is."""
    stops = {signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)}
    is_main = threading.current_thread() is threading.main_thread()
    taken = [stop for stop in stops if is_main and signal.getsignal(stop) == signal.SIG_DFL]
    received: list[int] = []

    def terminate(number: int, frame: object) -> None:
        received.append(number)
        raise Terminated(number)

    for stop in taken:
        signal.signal(stop, terminate)
    try:
        yield
    except Exception:
        if received:  # In the middle of an import, Python or a library makes another error of it.
            raise Terminated(received[0]) from None
        raise
    finally:
        for stop in taken:
            signal.signal(stop, signal.SIG_DFL)
