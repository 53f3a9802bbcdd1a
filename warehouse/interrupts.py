"""Ctrl-C inside DuckDB, which may not notice it until the query ends, and reports it as an error."""

import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb


@contextmanager
def interruptible(connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Stop the connection's query at Ctrl-C, and raise `KeyboardInterrupt`."""
    try:
        with _watched(connection):
            yield
    except Exception as error:
        if not _is_interrupt(error):
            raise
        connection.interrupt()
        raise KeyboardInterrupt from None


@contextmanager
def _watched(connection: duckdb.DuckDBPyConnection) -> Iterator[None]:
    """Python's handler cannot run while DuckDB has the main thread, so another thread listens."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    receiver, sender = socket.socketpair()
    sender.setblocking(False)

    def watch() -> None:
        while numbers := receiver.recv(64):
            if signal.SIGINT in numbers:
                with suppress(duckdb.Error):
                    connection.interrupt()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    before = signal.set_wakeup_fd(sender.fileno())
    try:
        yield
    finally:
        signal.set_wakeup_fd(before)
        sender.shutdown(socket.SHUT_WR)
        watcher.join()
        sender.close()
        receiver.close()


def _is_interrupt(error: BaseException | None) -> bool:
    if error is None:
        return False
    return (
        isinstance(error, KeyboardInterrupt | duckdb.InterruptException)
        or (type(error) is RuntimeError and str(error) == "Query interrupted")
        # Python code that DuckDB calls, to take in a frame, can be interrupted too.
        or (isinstance(error, duckdb.Error) and "Error: KeyboardInterrupt" in str(error).partition("\n")[0])
        or _is_interrupt(error.__context__)
    )
