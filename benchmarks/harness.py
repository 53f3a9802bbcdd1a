"""Measuring: wall time, peak memory, and a figure beside its baseline and target."""

import importlib
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
COMMAND = ("-m", "pensionflow")


@dataclass(frozen=True)
class Figure:
    """A measurement. `at_most` is in its own unit; the other two targets compare it with the baseline."""

    name: str
    value: float
    unit: str = "s"
    baseline: float | None = None
    baseline_name: str = ""
    at_most: float | None = None
    times_at_most: float | None = None
    faster_at_least: float | None = None

    @property
    def comparison(self) -> str:
        if self.baseline is None:
            return ""
        if self.faster_at_least:
            return f"{self.baseline / self.value:.1f} times as fast"
        return f"{self.value / self.baseline:.2f} times"

    def targets(self) -> dict[str, bool]:
        """Each target in words, and whether it holds."""
        found = {}
        if self.at_most:
            found[f"at most {self.at_most:g} {self.unit}"] = self.value <= self.at_most
        if self.baseline and self.times_at_most:
            found[f"at most {self.times_at_most:g} times"] = self.value <= self.times_at_most * self.baseline
        if self.baseline and self.faster_at_least:
            holds = self.value * self.faster_at_least <= self.baseline
            found[f"at least {self.faster_at_least:g} times as fast"] = holds
        return found


def measure_named(name: str) -> list[Figure]:
    """The figures of the module `benchmarks.NAME`. One with no `measure` has none."""
    measure = getattr(importlib.import_module(f"benchmarks.{name}"), "measure", list)
    return list(measure())


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The median wall time in seconds, and the work's result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return sorted(seconds)[repeats // 2], result


def measured_process(home: Path, *arguments: object) -> tuple[float, float]:
    """Python's seconds and peak GB, with no Prefect server running. The peak leaves out a server's."""
    settings = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)],
            env=settings | {"PREFECT_HOME": str(home)},
            stdout=output,
            stderr=output,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            output.seek(0)
            raise RuntimeError(output.read())
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def in_child(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    """Run a module-level function in a fresh process. Gives its result and the process's peak GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def peak_gigabytes() -> float:
    """This process's largest resident size so far."""
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, ru_maxrss starts from the parent's size; VmHWM does not.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def _with_peak(work: Callable[..., T], *arguments: Any) -> tuple[T, float]:
    return work(*arguments), peak_gigabytes()
