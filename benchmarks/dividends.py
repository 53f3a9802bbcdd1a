"""The adjustment of as many annuitants as Wisconsin has, and the disclosures of a large agent plan."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.harness import Figure, timed
from flows.plan.folder import PlanFolder
from flows.stages import compute
from pensionflow._demo import wrs
from schemas.inputs.census import Census
from schemas.inputs.reserves import Reserves
from schemas.results.annuitants import AnnuityPayroll
from schemas.results.working import DecidedRate
from transforms.dividends.stages import STAGES
from transforms.step import Step

# One in five has a variable annuity too, which makes over 290,000.
MEMBERS = 245_000


def _adjusted(step: Step) -> Step:
    """The dividend stages again, on the step's other results."""
    fresh = replace(step, results=step.results.copy())
    fresh.results[DecidedRate] = step.decision
    for stage in STAGES:
        stage.run(fresh)
    return fresh


def measure() -> list[Figure]:
    with TemporaryDirectory() as name:
        wrs.write(Path(name), MEMBERS, seed=1)
        plan = PlanFolder(Path(name))
        step = [compute(step) for step in plan.steps(plan.years())][-1]
        extract = Path(name) / "inputs" / "census" / str(step.year) / "members.csv"
        reading, _ = timed(lambda: pl.read_csv(extract, try_parse_dates=True), 3)
    # The longest way through: the reserve from the census, and a cut that the floor grosses up.
    step.inputs[Reserves] = step.inputs[Reserves].with_columns(
        fund_balance=0.95 * pl.col("reserve"), reserve=pl.lit(None, pl.Float64)
    )
    seconds, result = timed(lambda: _adjusted(step), 3)
    rows = result.results[AnnuityPayroll].height
    assert rows == step.inputs[Census].height
    label = f"{rows:,} annuities: reserve, floor, payroll and exhibits"
    return [Figure(label, seconds, baseline=reading, baseline_name="polars reading the census", at_most=3)]
