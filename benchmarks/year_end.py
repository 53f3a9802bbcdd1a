"""A whole year-end, from the command to the published warehouse, with a Prefect server already running."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import polars as pl
from prefect.settings import get_current_settings
from prefect.testing.utilities import prefect_test_harness

from benchmarks.harness import Figure, in_child, timed
from flows.demo import imrf

MEMBERS, EMPLOYERS = 540_000, 3000
FIRST = imrf.YEARS.start


def _run(plan: Path, year: int, server: str) -> tuple[float, float]:
    """The command's seconds and peak GB."""
    command = [sys.executable, "-m", "flows.cli", "run", str(plan), "--year", str(year)]
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, env=os.environ | {"PREFECT_API_URL": server}, stdout=output, stderr=output
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            output.seek(0)
            raise RuntimeError(output.read())
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def _scan(plan: Path, year: int) -> float:
    files = plan / "inputs" / "census" / str(year) / "*.csv"
    return timed(lambda: pl.scan_csv(files, infer_schema=False).sink_parquet(plan / "scan.parquet"), 3)[0]


def _write(plan: Path, members: int, years: int) -> None:
    imrf.write(plan, members, 0, range(FIRST, FIRST + years), EMPLOYERS)


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder, prefect_test_harness(server_startup_timeout=180):
        server, plan = str(get_current_settings().api.url), Path(folder) / "plan"
        # In children, so that this process stays small: a child's peak starts from its parent's size.
        in_child(_write, plan, MEMBERS, 2)
        scan, _ = in_child(_scan, plan, FIRST)
        (first, first_peak), (later, later_peak) = (_run(plan, year, server) for year in (FIRST, FIRST + 1))
        shutil.rmtree(plan)
        in_child(_write, plan, 10 * MEMBERS, 1)
        large, large_peak = _run(plan, FIRST, server)
    libraries = [sys.executable, "-c", "import flows, great_expectations, polars; from prefect import flow"]
    imports, _ = timed(lambda: subprocess.run(libraries, check=True), 3)
    bare = "polars.scan_csv of the extracts into Parquet"
    return [
        Figure("A first year-end, 540,000 members in 3,000 files", first, "s", scan, bare, times_at_most=6),
        Figure("Its peak memory", first_peak, "GB", at_most=2),
        Figure("Importing Prefect, Great Expectations and polars, and no more", imports, "s", scan, bare),
        Figure("The next year, reconciled with that one", later, "s", scan, bare, times_at_most=6),
        Figure("Its peak memory", later_peak, "GB", at_most=2),
        Figure("A first year-end, 5,400,000 members", large, "s", first, "540,000", times_at_most=11),
        Figure("Its peak memory", large_peak, "GB", at_most=8),
    ]
