"""A second year-end with gain and loss by source, beside the same without it or the exposures."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import COMMAND, Figure, in_child, measured_process
from benchmarks.year_end import EMPTY_FLOW, FIRST, MEMBERS, ROUNDS, write_imrf

WITHOUT = (
    "-c",
    """
import flows
from pensionflow._cli.main import program
from transforms.exposures.stage import STAGE as exposures
from transforms.gain_loss.sources.stage import STAGE as sources
for stage in (exposures, sources):
    object.__setattr__(stage, "compute", lambda step: None)
program()
""",
)


def write(plan: Path, members: int) -> None:
    """As in real data, no member's service is just as expected, so pay and data take a valuation each."""
    write_imrf(plan, members, 2)
    for path in (plan / "inputs" / "census" / str(FIRST + 1)).glob("*.csv"):
        rows = pl.read_csv(path, infer_schema=False)
        rows.with_columns((pl.col("service").cast(pl.Float64) + 0.01).round(2)).write_csv(path)


def measure(members: int = MEMBERS, rounds: int = ROUNDS) -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        home, plan, first = (Path(folder) / name for name in ("prefect", "plan", "first"))
        measured_process(home, *EMPTY_FLOW)  # The first start makes Prefect's database.
        in_child(write, plan, members)
        measured_process(home, *COMMAND, "run", plan, "--year", FIRST)
        shutil.copytree(plan / "results", first)

        def second_year(*command: str) -> tuple[float, float]:
            shutil.rmtree(plan / "results")
            shutil.copytree(first, plan / "results")
            return measured_process(home, *command, "run", plan, "--year", FIRST + 1)

        taken = [[second_year(*command) for command in (WITHOUT, COMMAND)] for _ in range(rounds)]
    (without, _), (seconds, peak) = np.median(taken, axis=0)
    name = f"The second year-end for {members:,} members, with gain and loss by source"
    return [
        Figure(name, seconds, "s", without, "without it or the exposures", times_at_most=1.25),
        Figure("Its peak memory", peak, "GB", at_most=2),
    ]
