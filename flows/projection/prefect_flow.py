"""The Prefect flow of a projection, with a task for each chunk of paths."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from prefect import flow
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from flows import terminal
from flows.plan_folder import PlanFolder
from flows.prefect_faults import withheld
from flows.prefect_session import as_task
from flows.projection.chunks import ChunkResult, run_chunk
from flows.projection.request import Request
from flows.projection.study import Study, prepare, summarize
from schemas.table import Tables
from warehouse.database import publish
from warehouse.record import Manifest, Record
from warehouse.report import write_latest


@flow(name="projection", persist_result=False)
def projection_flow(
    plan: Path, results: Path, request: Request, dask: str | None = None
) -> tuple[Manifest, Tables, Path]:
    """Project a stored valuation, here or on a Dask cluster. Gives its run, the tables and the report."""
    with withheld():
        record = Record(results)
        study = as_task("Read the base valuation", partial(prepare, PlanFolder(plan), record, request))
        with _progress(len(study.scenarios) * study.paths * request.years) as advance:
            if dask is None:
                done = _here(study, advance)
            else:
                from flows.projection.cluster import on_cluster

                done = on_cluster(study, dask, advance)
        tables = as_task("Percentiles and risks", partial(summarize, study, done))
        # Two tasks, so that trying the second again does not record the projection twice.
        as_task("Record", partial(record.add_event, study.run, tables))
        as_task("Publish", partial(publish, record))
        return (
            study.run,
            tables,
            as_task("Write the report", partial(write_latest, record, study.run.plan_id)),
        )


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
