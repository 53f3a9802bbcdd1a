"""`compare` on Delray Beach, beside a `preview` of the same plan, before any run and after one."""

import shutil
import tempfile
from pathlib import Path

import numpy as np

import pensionflow
from benchmarks.harness import COMMAND, Figure, measured_process

DELRAY_BEACH = Path(pensionflow.__file__).parent / "_demo" / "plans" / "delray-beach"
ROUNDS = 7


def measure() -> list[Figure]:
    figures = []
    with tempfile.TemporaryDirectory() as folder:
        home, plan = Path(folder) / "prefect", shutil.copytree(DELRAY_BEACH, Path(folder) / "plan")
        commands = [("compare", plan), ("preview", plan, "--set", "amortization.years=20")]
        for when in ("before any run", "after a run"):
            rounds = [[measured_process(home, *COMMAND, *one)[0] for one in commands] for _ in range(ROUNDS)]
            compare, preview = np.median(rounds, axis=0)
            name = f"`compare` on Delray Beach, {when}"
            figures.append(Figure(name, compare, "s", preview, "a `preview` of one change", times_at_most=1))
            measured_process(home, *COMMAND, "run", plan)
    return figures
