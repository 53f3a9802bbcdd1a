"""The Prefect flow of a projection, with a task for each chunk of paths."""

from collections.abc import Callable
from pathlib import Path

from prefect import flow, get_run_logger, task

from flows import progress
from flows.hosting.errors import guarded
from flows.hosting.session import finished
from flows.orchestration.options import IN_MEMORY, ON_FILES, Held
from flows.orchestration.plan_run import plan_run, run_name
from flows.orchestration.tasks import has_members
from flows.plan.folder import PlanFolder
from flows.projection.chunks import Chunk, ChunkResult, run_chunk, run_chunks
from flows.projection.request import Request
from flows.projection.study import Study, prepare, summarize
from schemas.formats import counted
from schemas.table import Tables
from warehouse.record import Manifest, Record


@task(name="Read the base valuation", task_run_name="Read the base valuation", **ON_FILES)
def read_base(folder: PlanFolder, record: Record, request: Request) -> Held[Study]:
    """The valuation to start from, and each policy to follow."""
    with guarded(has_members(folder)):
        study = prepare(folder, record, request)
        size = f"{counted(study.paths, 'path')} of {counted(request.years, 'year')}"
        get_run_logger().info(f"From {study.run.label}: {size}. Policies: {len(study.scenarios)}.")
        return Held(study)


@task(name="Project a chunk", task_run_name="{chunk.value.label}", retries=0, **IN_MEMORY)
def project_chunk(chunk: Held[Chunk], year_done: Callable[[], None]) -> Held[ChunkResult]:
    """One policy on some of the paths."""
    with guarded(chunk.value.scenario.base.policy.valuation is not None):
        result = run_chunk(chunk.value, year_done)
        get_run_logger().info(f"{chunk.value.scenario.name}: {counted(result.paths.height, 'row')}.")
        return Held(result)


@task(name="Percentiles and risks", task_run_name="Percentiles and risks", retries=0, **IN_MEMORY)
def percentiles_and_risks(study: Held[Study], chunks: list[Held[ChunkResult]]) -> Held[Tables]:
    """The tables that are recorded."""
    with guarded(members=False):
        tables = summarize(study.value, [chunk.value for chunk in chunks])
        rows = (f"{model.spec().name} {tables[model].height:,}" for model in tables)
        get_run_logger().info(f"Rows: {', '.join(rows)}.")
        return Held(tables)


@flow(name="projection", flow_run_name=run_name, persist_result=False, retries=0)
def projection_flow(
    plan: Path, results: Path, request: Request, dask: str | None = None
) -> tuple[Manifest, Tables, Path]:
    """Project a stored valuation, here or on a Dask cluster. Gives its run, the tables and the report."""
    with plan_run("projection", plan, results, request.year) as run:
        progress.began(read_base.name)
        study = read_base(run.folder, run.record, request)
        run.name_for(study.value.run.year)
        chunks = _project(study, request.years, dask)
        progress.began(percentiles_and_risks.name)
        tables = percentiles_and_risks(study, chunks)
        run.publish_beside(study.value.run, tables, "the projection")
        return finished((study.value.run, tables.value, run.report()))


def _project(study: Held[Study], years: int, dask: str | None) -> list[Held[ChunkResult]]:
    path_years = len(study.value.scenarios) * study.value.paths * years
    held: dict[int, Held[ChunkResult]] = {}

    def advance(done: int) -> None:
        progress.advanced(done / path_years)

    def as_task(chunk: Chunk, year_done: Callable[[], None]) -> ChunkResult:
        result = project_chunk(Held(chunk), year_done, wait_for=[study])
        held[id(result.value)] = result
        return result.value

    progress.began("Projecting")
    if dask is None:
        return [held[id(result)] for result in run_chunks(study.value.chunks(), advance, as_task)]
    from flows.projection.cluster import on_cluster

    return [Held(result) for result in on_cluster(study.value, dask, advance)]
