"""The Prefect flow of a projection, with a task for each chunk of paths."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from prefect import flow
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from flows import terminal
from flows.plan_folder import PlanFolder
from flows.prefect_session import as_task
from flows.projection.chunks import ChunkResult, run_chunk
from flows.projection.request import Request
from flows.projection.study import Study, prepare, store, summarize
from schemas.table import Tables
from warehouse.record import Record


@flow(name="projection", persist_result=False)
def projection_flow(plan: Path, results: Path, request: Request, dask: str | None = None) -> Tables:
    """Project a stored valuation, here or on the Dask cluster at an address, and publish the results."""
    record = Record(results)
    study = as_task("Read the base valuation", partial(prepare, PlanFolder(plan), record, request))
    with _progress(len(study.scenarios) * study.paths * request.years) as advance:
        if dask is None:
            done = _here(study, advance)
        else:
            from flows.projection.cluster import on_cluster

            done = on_cluster(study, dask, advance)
    tables = as_task("Percentiles and risks", partial(summarize, study, done))
    as_task("Publish", partial(store, record, study, tables))
    return tables


def _here(study: Study, advance: Callable[[int], None]) -> list[ChunkResult]:
    return [
        as_task(f"Projecting: {chunk.label}", partial(run_chunk, chunk, partial(advance, len(chunk.paths))))
        for chunk in study.chunks()
    ]


@contextmanager
def _progress(path_years: int) -> Iterator[Callable[[int], None]]:
    columns = (TextColumn("Projecting"), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    quiet = not terminal.err.is_terminal
    with Progress(*columns, console=terminal.err, transient=True, disable=quiet) as bar:
        yield partial(bar.advance, bar.add_task("", total=path_years))
