"""3,000 rate groups × 200 paths × 30 years, under the IMRF preset's policy and under 15-year layers.

The groups are valued from a made-up census, so each has its own size, funded ratio and cash flows. The
baseline is one of those paths, which makes the same calls to polars as a chunk of many.
"""

import tempfile
from dataclasses import replace
from pathlib import Path

from benchmarks.harness import Figure, in_child, timed
from flows.plan.folder import PlanFolder
from flows.projection.chunks import run_chunks
from flows.projection.request import Request
from flows.projection.study import prepare, summarize
from flows.year_end.valuation import year_end
from pensionflow._demo import imrf
from schemas.results.funding import RateGroups
from warehouse.record import Record

# Every tenth employer has a second rate group, unless it is too small to have members in it.
EMPLOYERS, MEMBERS, PATHS, YEARS = 2_750, 100_000, 200, 30
LAYERED = (
    "amortization.method=layered,amortization.years=15,classes.instrumentality.amortization.method=layered"
)


def write_and_value(folder: Path) -> None:
    imrf.write(folder, MEMBERS, seed=0, years=range(2023, 2024), employers=EMPLOYERS)
    year_end(PlanFolder(folder), Record(folder / "results"), report=False)


def project(folder: Path, compare: tuple[str, ...], paths: int) -> tuple[int, float, float]:
    """The rate groups, and the last policy's seconds: from the record to the risks, and for one path."""
    request = Request(YEARS, paths, seed=1, compare=compare)
    preparing, study = timed(lambda: prepare(PlanFolder(folder), Record(folder / "results"), request))
    study = replace(study, scenarios=study.scenarios[-1:])
    running, _ = timed(lambda: summarize(study, run_chunks(study.chunks())))
    one_path, _ = timed(lambda: run_chunks(replace(study, paths=1).chunks()))
    return study.scenarios[0].start.results[RateGroups].height, preparing + running, one_path


def measure(paths: int = PATHS) -> list[Figure]:
    figures = []
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        in_child(write_and_value, folder)
        for policy, compare in (("IMRF's policy", ()), ("15-year layers", (LAYERED,))):
            (groups, seconds, one_path), peak = in_child(project, folder, compare, paths)
            name = f"{groups:,} rate groups × {paths:,} paths × {YEARS} years, {policy}"
            figures += [
                Figure(name, seconds, "s", one_path, "one of those paths", at_most=60),
                Figure("Its peak memory", peak, "GB", at_most=2),
            ]
    return figures
