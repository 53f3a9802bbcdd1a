"""The demo's Prefect flow."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from flows.demo.tour import WRITERS, write_and_run
from flows.prefect_faults import revealed, withheld
from flows.prefect_session import as_task, prefect_session
from flows.year_end import Outcome


def run_demo(folder: Path, members: int, seed: int) -> dict[str, Outcome]:
    """Write and value every example plan, each as one task.

    A small plan keeps only one core busy, so a second process takes all but the first while Prefect starts.
    """
    work = {name: partial(write_and_run, folder / name, members, seed) for name in WRITERS}
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    try:
        awaited = work | {name: pool.submit(work[name]).result for name in list(work)[1:]}
        with prefect_session(), revealed():
            from prefect import flow

            @flow(name="demo", persist_result=False)
            def demo() -> dict[str, Outcome]:
                with withheld():
                    return {name: as_task(f"Valuing {name}", result) for name, result in awaited.items()}

            return demo()
    finally:
        pool.shutdown(cancel_futures=True)
