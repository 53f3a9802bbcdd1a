"""A chunk of paths: the unit of work, here or on another machine."""

import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial

import polars as pl

from flows.stages import PROJECTION
from schemas.policy.amortization import Amortization
from schemas.results.assets import Assets
from schemas.results.checks import Messages
from schemas.results.dividends import Dividends
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.layers import Layers
from schemas.results.projection import ProjectionDividends, ProjectionPaths
from schemas.table import PATH
from transforms.keys import attach, on_paths
from transforms.projection.measures import dividend_rows, plan_rows
from transforms.projection.years import Scenario, project_years
from transforms.step import Step

# A chunk holds up to this many layers over its paths, which take about 0.5 GB. An account weighs as three.
CHUNK_LAYERS, _ACCOUNT_WEIGHT = 800_000, 3
_MOST_THREADS = 4


@dataclass(frozen=True)
class Chunk:
    """One policy on some of the paths. `chosen` are the rate groups whose own figures are kept."""

    scenario: Scenario
    paths: range
    chosen: tuple[str, ...]

    @property
    def label(self) -> str:
        return f"Paths {self.paths[0]:,} to {self.paths[-1]:,}"


@dataclass(frozen=True)
class ChunkResult:
    paths: pl.DataFrame
    dividends: pl.DataFrame
    messages: list[tuple[str, str, str]]


def _threads() -> int:
    return min(pl.thread_pool_size(), _MOST_THREADS)


def _weight(scenario: Scenario) -> int:
    """About the most that one path holds at a time, in layers."""
    start, years = scenario.start.results, len(scenario.policies)
    classes = attach(start[FundedStatus], start[RateGroups], "rate_group")["class"]
    weight = start[Layers].height + _ACCOUNT_WEIGHT * (start[FundedStatus].height + 2 * start[Assets].height)
    for name, accounts in classes.value_counts().rows():
        rules = [policy.amortization_for(name) for policy in scenario.policies.values()]
        weight += accounts * max(_new_layers(rule, years) for rule in rules)
    return weight


def _new_layers(rule: Amortization, years: int) -> int:
    periods = [source.years for source in rule.sources.values()]
    periods.append(rule.years if rule.method == "layered" else 0)
    return sum(min(period + 1, years) for period in periods)


def split(
    scenarios: Sequence[Scenario], paths: int, chosen: tuple[str, ...], at_least: int = 1
) -> Iterator[Chunk]:
    """Chunks of nearly equal size: as few as memory allows, but `at_least` so many for each policy."""
    for scenario in scenarios:
        count = math.ceil(paths / max(CHUNK_LAYERS // _weight(scenario), 1))
        if count > 1:
            count = math.ceil(count / _threads()) * _threads()
        count = min(max(count, at_least), paths)
        for number in range(count):
            yield Chunk(
                scenario, range(1 + paths * number // count, 1 + paths * (number + 1) // count), chosen
            )


def run_chunk(chunk: Chunk, year_done: Callable[[], None] = lambda: None) -> ChunkResult:
    """The base valuation and each projected one, on each of the chunk's paths."""
    scenario, numbers = chunk.scenario, pl.DataFrame({PATH: chunk.paths})
    paths, dividends, messages = [], [ProjectionDividends.no_rows()], []

    def keep(step: Step) -> None:
        labels = {"policy": pl.lit(scenario.name), "projection_year": pl.lit(step.year)}
        rows = on_paths(plan_rows(step, chunk.chosen), numbers)
        paths.append(ProjectionPaths.conform(rows.with_columns(**labels)))
        if Dividends in step.results:
            rows = on_paths(dividend_rows(step), numbers)
            dividends.append(ProjectionDividends.conform(rows.with_columns(**labels)))

    keep(scenario.start)
    for step in project_years(scenario, chunk.paths, PROJECTION.for_policy):
        keep(step)
        messages += step.results[Messages].select("message", "code", "parameters").rows()
        year_done()
    return ChunkResult(pl.concat(paths), pl.concat(dividends), messages)


def run_chunks(
    chunks: Sequence[Chunk],
    advance: Callable[[int], None] = lambda paths: None,
    through: Callable[[Chunk, Callable[[], None]], ChunkResult] = run_chunk,
) -> list[ChunkResult]:
    """Each chunk's result, in order. They run side by side, each `through` a function or a task."""
    stopped = threading.Event()

    def year_done(chunk: Chunk) -> None:
        if stopped.is_set():
            raise CancelledError
        advance(len(chunk.paths))

    def run(chunk: Chunk) -> ChunkResult:
        return through(chunk, partial(year_done, chunk))

    pool = ThreadPoolExecutor(_threads())
    try:
        running = [pool.submit(copy_context().run, run, chunk) for chunk in chunks]
        return [future.result() for future in running]
    finally:
        # After a failure or Ctrl-C, the chunks that are under way stop at the end of their year.
        stopped.set()
        pool.shutdown(cancel_futures=True)
