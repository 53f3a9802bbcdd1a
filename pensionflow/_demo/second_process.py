"""A small plan keeps only one core busy, so a second process takes some of the demo's."""

import gc
import multiprocessing
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from pensionflow._demo.tour import Example, write_and_run

_begun: ContextVar[dict[Path, Future[Example]]] = ContextVar("begun")


@contextmanager
def begun_apart(plans: list[Path], members: int, seed: int) -> Iterator[None]:
    """Start on these plans, in order, while Prefect starts."""
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare)
    try:
        _begun.set({plan: pool.submit(write_and_run, plan, members, seed) for plan in plans})
        yield
    finally:
        _begun.set({})
        pool.shutdown(cancel_futures=True)


def outcome_of(plan: Path, members: int, seed: int) -> Example:
    """From the second process, unless that has not come to this plan yet."""
    begun = _begun.get({}).get(plan)
    return write_and_run(plan, members, seed) if begun is None or begun.cancel() else begun.result()


def _prepare() -> None:
    gc.set_threshold(200_000)  # As the command does: scanning the libraries' objects over and over is slow.
    _end_with_parent()


def _end_with_parent() -> None:
    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
