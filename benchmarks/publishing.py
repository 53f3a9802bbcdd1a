"""Publishing the 100th version of a valuation of 3,000 rate groups, against a whole run of the first."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import Figure, timed
from flows.plan.folder import PlanFolder
from flows.plan.versions import draft
from flows.stages import compute
from flows.year_end.valuation import year_end
from warehouse.database import publish
from warehouse.record import Record

GROUPS, LAYERS, VERSIONS = 3000, 10, 100

_PLAN = """
[plan]
id = "made-up"
name = "Made-up agent plan"
first_year = 2025

[assumptions]
assumed_return = 0.07
payroll_growth = 0.025

[amortization]
method = "layered"
years = 15
pattern = "level_percent"
"""


def _write(folder: Path) -> Path:
    random = np.random.default_rng(0)
    payroll = random.lognormal(14, 1.2, GROUPS).round(2)
    groups = pl.DataFrame({"rate_group": [f"E{number:04}" for number in range(GROUPS)], "payroll": payroll})
    liability = pl.col("payroll") * 6
    totals = groups.with_columns(
        year=2025,
        accrued_liability=liability,
        normal_cost=pl.col("payroll") / 10,
        actuarial_assets=liability * pl.Series(random.uniform(0.7, 1.1, GROUPS)),
    )
    layers = groups.join(pl.DataFrame({"age": range(1, LAYERS + 1)}), how="cross").select(
        "rate_group",
        established=2025 - pl.col("age"),
        years_remaining=15 - pl.col("age"),
        balance=liability * pl.Series(random.normal(0.01, 0.02, GROUPS * LAYERS)),
    )
    (folder / "inputs").mkdir(parents=True)
    (folder / "plan.toml").write_text(_PLAN, encoding="utf-8")
    totals.write_csv(folder / "inputs/liabilities.csv", float_precision=2)
    layers.write_csv(folder / "inputs/opening_layers.csv", float_precision=2)
    return folder


def measure() -> list[Figure]:
    """Both sides leave out start-up and Prefect, which would only add to the baseline."""
    with tempfile.TemporaryDirectory() as scratch:
        plan, results = _write(Path(scratch) / "plan"), Path(scratch) / "results"
        year_end(PlanFolder(plan), Record(Path(scratch) / "warm-up"))
        first, _ = timed(lambda: year_end(PlanFolder(plan), Record(results)))

        folder, record = PlanFolder(plan), Record(results)
        version = draft(folder, compute(folder.steps(folder.years())[0]))
        for _ in range(VERSIONS - 2):
            record.add_run(version, None)
        publish(record)

        def hundredth() -> None:
            unread = Record(results)
            unread.add_run(version, None)
            publish(unread)

        last, _ = timed(hundredth)
        rebuilt, _ = timed(lambda: publish(Record(results), from_scratch=True))
        size = record.layout.database.stat().st_size / 1e6
    whole = "a whole run of the first"
    return [
        Figure(
            "Record and publish the 100th version", last, baseline=first, baseline_name=whole, times_at_most=2
        ),
        Figure("Rebuild the warehouse from 100 versions", rebuilt),
        Figure("Size of that warehouse", size, "MB"),
    ]
