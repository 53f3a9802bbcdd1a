"""A chunk of paths: the unit of work, here or on another machine."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import polars as pl

from flows.stages import STAGES
from schemas.policy import Policy
from schemas.results.checks import Notices
from schemas.results.dividends import Dividends
from schemas.results.funding import FundedStatus
from schemas.results.projection import ProjectionDividends, ProjectionPaths
from schemas.table import PATH
from transforms import totals
from transforms.amortization import stage as amortization
from transforms.keys import on_paths
from transforms.projection import liabilities
from transforms.projection.measures import dividend_rows, plan_rows
from transforms.projection.years import Scenario, project_years
from transforms.step import Stage, Step

# Accounts × paths in one chunk. Each has up to some 30 layers, so a chunk takes a few hundred megabytes.
CHUNK_ACCOUNTS = 30_000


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
    notices: list[str]


def projected_stages(policy: Policy) -> list[Stage]:
    """The year-end's stages that carry a path, with liabilities rolled forward where they would be valued."""
    stages = []
    for stage in STAGES:
        if stage is amortization.STAGE:
            stages.append(liabilities.SPLIT)
        stages.append(liabilities.VALUE if stage is totals.STAGE else stage)
    return [stage for stage in stages if stage.projected and stage.applies(policy)]


def split(
    scenarios: Sequence[Scenario], paths: int, chosen: tuple[str, ...], at_least: int = 1
) -> Iterator[Chunk]:
    """Chunks of nearly equal size: as few as memory allows, but `at_least` so many for each policy."""
    for scenario in scenarios:
        most = max(CHUNK_ACCOUNTS // max(scenario.start.results[FundedStatus].height, 1), 1)
        count = min(max(-(-paths // most), at_least), paths)
        for number in range(count):
            yield Chunk(
                scenario, range(1 + paths * number // count, 1 + paths * (number + 1) // count), chosen
            )


def run_chunk(chunk: Chunk, year_done: Callable[[], None] = lambda: None) -> ChunkResult:
    """The base valuation and each projected one, on each of the chunk's paths."""
    scenario, numbers = chunk.scenario, pl.DataFrame({PATH: chunk.paths})
    paths, dividends, notices = [], [ProjectionDividends.no_rows()], []

    def keep(step: Step) -> None:
        labels = {"policy": pl.lit(scenario.name), "projection_year": pl.lit(step.year)}
        rows = on_paths(plan_rows(step, chunk.chosen), numbers)
        paths.append(ProjectionPaths.conform(rows.with_columns(**labels)))
        if Dividends in step.results:
            rows = on_paths(dividend_rows(step), numbers)
            dividends.append(ProjectionDividends.conform(rows.with_columns(**labels)))

    keep(scenario.start)
    for step in project_years(scenario, chunk.paths, projected_stages):
        keep(step)
        notices += step.results[Notices]["message"].to_list()
        year_done()
    return ChunkResult(pl.concat(paths), pl.concat(dividends), notices)
