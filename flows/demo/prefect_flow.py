"""The demo's Prefect flow."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from prefect import flow

from flows.demo.tour import WRITERS, write_and_run
from flows.prefect_faults import withheld
from flows.prefect_session import as_task
from flows.year_end import Outcome

# Small plans keep one core busy, so about half of the work goes to a second process.
_APART = ("imrf-history", "inprs", "pmrs")


@flow(name="demo", persist_result=False)
def demo_flow(folder: Path, members: int, seed: int) -> dict[str, Outcome]:
    """Write and value every example plan, each as one task."""
    work = {name: partial(write_and_run, folder / name, members, seed) for name in WRITERS}
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    try:
        with withheld():
            begun = {name: pool.submit(work[name]) for name in _APART}
            done = {name: as_task(f"Valuing {name}", work[name]) for name in work if name not in begun}
            done |= {name: as_task(f"Valuing {name}", begun[name].result) for name in begun}
    finally:
        pool.shutdown(cancel_futures=True)
    return {name: done[name] for name in WRITERS}
