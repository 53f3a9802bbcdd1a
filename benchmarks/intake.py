"""Reading and validating a large system's census, beside a bare scan of the same files."""

import tempfile
from pathlib import Path

import polars as pl

from benchmarks.harness import Figure, timed
from flows import intake
from pensionflow._demo.population import Population, Scheme, Tier, censuses, employer_ids, write_census
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers
from schemas.policy.file import PlanFile
from schemas.sources.folder import census_digest
from schemas.table import Tables
from transforms.step import Step

PLAN = """
plan = { id = "benchmark", name = "Made up", first_year = 2024 }
assumptions = { assumed_return = 0.07 }
valuation = {}
tiers = { one = {}, two = {} }
"""


def measure(members: int = 540_000, employers: int = 3_000) -> list[Figure]:
    population = Population(members, employers, (Scheme((Tier("one"), Tier("two", 2011))),))
    (_, before), (year, after) = censuses(population, range(2024, 2026))
    policy = PlanFile.parse(PLAN).first
    listed = Employers.conform(pl.DataFrame({"employer_id": employer_ids(employers)}))
    prior = Step(year - 1, policy, Tables({Census: Census.conform(before)}))
    step = Step(year, policy, Tables({Employers: Employers.for_year(listed, year, year)}), prior)
    with tempfile.TemporaryDirectory() as scratch:
        plan = Path(scratch)
        write_census(after, plan, year)
        extracts = plan / "inputs" / "census" / str(year) / "*.csv"
        bare, _ = timed(
            lambda: pl.scan_csv(extracts, infer_schema=False).sink_parquet(plan / "bare.parquet"), 3
        )
        reading, _ = timed(lambda: intake.admit_census(plan, step), 3)
        digest, _ = timed(lambda: census_digest(plan, year, policy))
    assert step.inputs[Census].height == after.height
    stages, _ = timed(lambda: [stage.run(step) for stage in intake.STAGES])
    size = f"{members:,} members in {employers:,} files"
    return [
        Figure(
            f"Read and validate {size}", reading, "s", bare, "polars.scan_csv into Parquet", times_at_most=2
        ),
        Figure("The same with its digest, gates and reconciliation", reading + digest + stages, at_most=7),
    ]
