"""10,000 paths × 30 years of one plan, beside a plain Python loop that gives the same numbers."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import plain_projection as plain
from benchmarks.harness import Figure, timed
from flows.plan.folder import PlanFolder
from flows.projection.chunks import ChunkResult, run_chunks
from flows.projection.request import Request
from flows.projection.study import Study, prepare, summarize
from flows.year_end.valuation import year_end
from warehouse.record import Record

PATHS, YEARS = 10_000, 30


def measure(paths: int = PATHS) -> list[Figure]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        plain.write_plan(folder)
        plan, record = PlanFolder(folder), Record(folder / "results")
        year_end(plan, record)
        preparing, study = timed(lambda: prepare(plan, record, Request(YEARS, paths, seed=1)))
    running, results = timed(lambda: _run(study), repeats=3)
    # One path makes the same calls to polars as all of them, so no tuning of the arithmetic gets below this.
    calling, _ = timed(lambda: _run(replace(study, paths=1)), repeats=3)
    summarizing, _ = timed(lambda: summarize(study, results))

    ours = pl.concat(result.paths for result in results).filter(pl.col("loss").is_not_null())
    ours = ours.sort("path", "projection_year")
    returns = ours["market_return"].to_numpy().reshape(paths, YEARS).tolist()
    start = plain.start_of(study.scenarios[0].base)
    looping, rows = timed(lambda: [plain.project_path(start, path) for path in returns])
    for name, theirs in zip(plain.COLUMNS, np.reshape(rows, (paths * YEARS, -1)).T, strict=True):
        within = 1e-9 if name.endswith(("return", "ratio", "rate")) else 1.0
        np.testing.assert_allclose(ours[name], theirs, rtol=1e-9, atol=within, err_msg=name)

    size = f"{paths:,} paths × {YEARS} years"
    return [
        Figure(f"Project {size}, with percentiles and risks", preparing + running + summarizing, at_most=5),
        Figure("The paths alone", running, "s", looping, "a plain Python loop"),
        Figure("One path: the fixed cost", calling, "s", running, "all the paths"),
    ]


def _run(study: Study) -> list[ChunkResult]:
    return run_chunks(study.chunks())
