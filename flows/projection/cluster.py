"""Running a projection's chunks on a Dask cluster that is already there."""

import pickle
from collections import deque
from collections.abc import Callable
from typing import Any

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.settings import PREFECT_API_URL, temporary_settings

from flows.projection.chunks import ChunkResult, run_chunk
from flows.projection.study import Study
from schemas.errors import Fault, Refusal
from warehouse.manifest import code_version

CONNECT_SECONDS = 10
# A chunk costs about the same up to this many paths, so smaller ones would only add overhead.
FEWEST_PATHS = 500


@task(name="Project a chunk", cache_policy=NO_CACHE, persist_result=False)
def project_chunk(version: str, chunk: bytes) -> ChunkResult:
    """The chunk comes pickled, so that it is not opened by other code than that which made it."""
    if version != code_version():
        cause = f"a worker has pensionflow {code_version()}, and this is {version}"
        raise Refusal(Fault("--dask", cause, "Install the same release on every worker."))
    return run_chunk(pickle.loads(chunk))


def on_cluster(study: Study, address: str, advance: Callable[[int], None]) -> list[ChunkResult]:
    """Each chunk's result, in order. Only a few chunks wait at a time, so memory stays bounded there too."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise Refusal(
            Fault("--dask", "prefect-dask is not installed", "Install pensionflow[dask].")
        ) from None
    runner = DaskTaskRunner(address=address, client_kwargs={"timeout": CONNECT_SECONDS})
    # Workers report to this command's server. Told of none, each would start one of its own.
    with get_client(sync_client=True) as client:
        server = str(client.api_url)
    with temporary_settings({PREFECT_API_URL: server}), runner:
        workers = _workers(runner, address)
        results: list[ChunkResult] = []
        waiting: deque[tuple[Any, int]] = deque()

        def collect(leaving: int) -> None:
            while len(waiting) > leaving:
                future, path_years = waiting.popleft()
                results.append(_result(future, address))
                advance(path_years)

        for chunk in study.chunks(at_least=min(workers, study.paths // FEWEST_PATHS)):
            parameters = {"version": code_version(), "chunk": pickle.dumps(chunk)}
            future = runner.submit(project_chunk, parameters)
            waiting.append((future, len(chunk.paths) * len(chunk.scenario.policies)))
            collect(2 * workers)
        collect(0)
    return results


def _workers(runner: Any, address: str) -> int:
    try:
        workers = len(runner.client.nthreads())
    except (OSError, ValueError) as error:
        remedy = "Give the scheduler's address, like tcp://127.0.0.1:8786, or leave out --dask."
        raise Refusal(
            Fault("--dask", f"no Dask scheduler answers ({error})", remedy, value=address)
        ) from None
    if not workers:
        raise Refusal(Fault("--dask", "the cluster has no workers", "Start some.", value=address))
    return workers


def _result(future: Any, address: str) -> ChunkResult:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from httpx import HTTPError

    try:
        result: ChunkResult = future.result()
    except (KilledWorker, CancelledError, HTTPError, ImportError, RuntimeError) as error:
        remedy = (
            "Nothing was recorded. Each worker needs pensionflow[dask], 1 GB of memory for each thread, and "
            "to reach the Prefect server: on other machines, set PREFECT_API_URL."
        )
        raise Refusal(Fault("--dask", f"a chunk failed ({error!r})", remedy, value=address)) from None
    return result
