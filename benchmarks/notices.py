"""The report and the rate notices of a made-up plan of 3,000 employers, each with 15 opening layers."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import Figure, in_child, timed

EMPLOYERS, YEARS, OPENING_LAYERS = 3_000, range(2023, 2026), 15

_PLAN = f"""
[plan]
id = "made-up"
name = "A made-up agent plan"
first_year = {YEARS[0]}
[assumptions]
assumed_return = 0.0725
payroll_growth = 0.025
[assets]
[amortization]
method = "layered"
years = 15
pattern = "level_percent"
[asop4]
"""


def write_plan(folder: Path) -> None:
    from pensionflow._demo.files import write_inputs
    from pensionflow._demo.population import employer_ids

    random, ids = np.random.default_rng(0), employer_ids(EMPLOYERS)
    payroll, funded = random.lognormal(14, 1.2, EMPLOYERS), random.normal(0.9, 0.08, EMPLOYERS)
    liability = payroll * random.uniform(3, 7, EMPLOYERS)
    assets = float(liability @ funded)
    totals = [
        pl.DataFrame({"rate_group": ids}).with_columns(
            year=year,
            accrued_liability=liability * random.normal(1.04**ahead, 0.01, EMPLOYERS),
            actuarial_assets=liability * funded * 1.045**ahead,
            normal_cost=0.1 * payroll * 1.025**ahead,
            member_contributions=0.045 * payroll * 1.025**ahead,
            payroll=payroll * 1.025**ahead,
        )
        for ahead, year in enumerate(YEARS)
    ]
    layers = [
        pl.DataFrame({"rate_group": ids}).with_columns(
            established=YEARS[0] - age,
            balance=liability * random.normal(0.005, 0.01, EMPLOYERS),
            years_remaining=20 - age,
        )
        for age in range(1, OPENING_LAYERS + 1)
    ]
    returns = pl.DataFrame({"year": YEARS, "market_return": [0.11, -0.03, 0.13]}).with_columns(
        market_value_start=pl.when(pl.col("year") == YEARS[0]).then(assets / 1.05),
        contributions=0.03 * assets,
        benefits=0.055 * assets,
    )
    (folder / "plan.toml").write_text(_PLAN, encoding="utf-8")
    write_inputs(
        folder,
        returns=returns,
        liabilities=pl.concat(totals),
        opening_layers=pl.concat(layers),
        employers=pl.DataFrame({"employer_id": ids, "name": [f"Made-up employer {id}" for id in ids]}),
    )


def _page(results: Path) -> tuple[float, int]:
    """In a fresh process, after what a run has imported already."""
    import flows.year_end.valuation  # noqa: F401
    from warehouse.record import Record

    def write() -> Path:
        from warehouse.report import write_latest

        return write_latest(Record(results), "made-up")

    seconds, path = timed(write)
    return seconds, path.stat().st_size


def measure() -> list[Figure]:
    from flows.plan.folder import PlanFolder
    from flows.year_end.valuation import year_end
    from warehouse.record import Record
    from warehouse.report.files import write_report
    from warehouse.report.notices import write_notices
    from warehouse.report.valuation import Valuation

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_plan(folder)
        record = Record(folder / "results")
        run = year_end(PlanFolder(folder), record).current[-1]
        (page, size), _ = in_child(_page, record.root)
        both, _ = timed(lambda: write_report(Valuation(record, run), folder / "out"))
        notices, paths = timed(lambda: write_notices(Valuation(record, run), folder / "out"))
        contents = [path.read_bytes() for path in paths]
        (folder / "bare").mkdir()
        bare, _ = timed(lambda: [(folder / "bare" / str(n)).write_bytes(c) for n, c in enumerate(contents)])
    return [
        Figure(
            f"Rate notices for {len(paths):,} employers", notices, "s", bare, "writing the same bytes", 30
        ),
        Figure("The page that each run writes, with its imports", page),
        Figure("The size of that page", size / 1e3, "kB"),
        Figure("The page and the workbook, with every layer", both),
    ]
