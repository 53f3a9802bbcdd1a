"""Running a large valuation's jobs side by side."""

import ctypes
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
import polars as pl

T = TypeVar("T")
_MEMBERS_PER_THREAD, _MOST_THREADS = 100_000, 4
_MOST_AHEAD = 6  # Results that wait their turn take memory.
_LARGEST_KEPT = 33_000_000


class _AtOnce(Executor):
    def submit(self, work: Callable[..., T], /, *arguments: Any, **keywords: Any) -> Future[T]:
        done: Future[T] = Future()
        done.set_result(work(*arguments, **keywords))
        return done


@contextmanager
def pool_for(members: int) -> Iterator[Executor]:
    threads = min(pl.thread_pool_size(), 1 + members // _MEMBERS_PER_THREAD, _MOST_THREADS)
    if members >= _MEMBERS_PER_THREAD:
        # Once glibc has freed a block this large, it keeps freed memory for the next members' arrays, and
        # does not fetch it from the system page by page. That saves about 7%. It is never touched.
        np.empty(_LARGEST_KEPT, dtype=np.uint8)
    with ThreadPoolExecutor(threads) if threads > 1 else _AtOnce() as pool:
        yield pool
    # What glibc kept is of no use to polars, which has an allocator of its own.
    is_kept = members >= _MEMBERS_PER_THREAD and sys.platform == "linux"
    if is_kept and (give_back := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        give_back(0)


def in_order(pool: Executor, work: Iterator[Callable[[], T]]) -> Iterator[T]:
    """The results in the order of the work, so that totals come out the same on any number of cores."""
    running: deque[Future[T]] = deque()
    for one in work:
        running.append(pool.submit(one))
        while running and (len(running) > _MOST_AHEAD or running[0].done()):
            yield running.popleft().result()
    while running:
        yield running.popleft().result()
