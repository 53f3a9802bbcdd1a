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
from schemas.errors import Refusal
from warehouse.manifest import code_version

CONNECT_SECONDS = 10
# A chunk costs about the same up to this many paths, so smaller ones would only add overhead.
FEWEST_PATHS = 500


@task(name="Project a chunk", cache_policy=NO_CACHE, persist_result=False)
def project_chunk(version: str, chunk: bytes) -> ChunkResult:
    """The chunk comes pickled, so that it is not opened by other code than that which made it."""
    if version != code_version():
        raise Refusal.of(
            "projection/worker-release-differs", "--dask", of_worker=code_version(), version=version
        )
    return run_chunk(pickle.loads(chunk))


def on_cluster(study: Study, address: str, advance: Callable[[int], None]) -> list[ChunkResult]:
    """Each chunk's result, in order. Only a few chunks wait at a time, so memory stays bounded there too."""
    try:
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise Refusal.of("projection/dask-not-installed", "--dask") from None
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
        raise Refusal.of("projection/no-dask-scheduler", "--dask", value=address, error=error) from None
    if not workers:
        raise Refusal.of("projection/no-dask-workers", "--dask", value=address)
    return workers


def _result(future: Any, address: str) -> ChunkResult:
    from concurrent.futures import CancelledError

    from distributed import KilledWorker
    from httpx import HTTPError

    try:
        result: ChunkResult = future.result()
    except (KilledWorker, CancelledError, HTTPError, ImportError, RuntimeError) as error:
        raise Refusal.of("projection/chunk-failed", "--dask", value=address, error=repr(error)) from None
    return result
