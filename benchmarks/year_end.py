"""Whole commands, each beside an empty Prefect flow with its temporary server: the least a flow costs."""

import compileall
import shutil
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import COMMAND, Figure, in_child, measured_process
from pensionflow._demo import imrf
from warehouse.manifest import PACKAGES

MEMBERS, EMPLOYERS = 540_000, 3000
FIRST = imrf.YEARS.start
EMPTY_FLOW = ("-c", "import flows; from prefect import flow; flow(name='empty')(lambda: None)()")
ROUNDS = 3

PLAIN = f"""
plan = {{id = "plain", name = "A made-up plan", first_year = {FIRST}}}
assumptions = {{assumed_return = 0.07, payroll_growth = 0.03}}
amortization = {{method = "layered", years = 20, pattern = "level_percent"}}
[assets]
[valuation]
[tiers.one]
accrual = [{{rate = 0.02}}]
average_years = 3
vesting_years = 5
member_rate = 0.05
unreduced = [{{age = 62, service = 5}}]
[tiers.one.tables]
salary_growth = 0.035
termination = 0.04
retirement = 0.3
mortality_active = 0.002
mortality_retired = 0.05
"""


def write_imrf(plan: Path, members: int, years: int) -> None:
    imrf.write(plan, members, 0, range(FIRST, FIRST + years), EMPLOYERS)


def write_plain(plan: Path) -> None:
    """One tier, one rate group and flat rates. A third of the members are retired."""
    random, numbers = np.random.default_rng(0), np.arange(MEMBERS)
    retired = numbers % 3 == 0
    age = np.where(retired, random.uniform(62, 90, MEMBERS), random.uniform(25, 62, MEMBERS))
    pay = random.uniform(30_000, 90_000, MEMBERS).round(2)
    census = pl.DataFrame(
        {
            "member_id": numbers,
            "employer_id": random.integers(EMPLOYERS, size=MEMBERS),
            "status": np.where(retired, "retired", "active"),
            "sex": random.choice(["F", "M"], MEMBERS),
            "birth_date": np.datetime64(f"{FIRST}-12-31") - (age * 365.25).astype("timedelta64[D]"),
            "service": np.where(retired, np.nan, ((age - 22) * random.random(MEMBERS)).round(2)),
            "salary": np.where(retired, np.nan, pay),
            "benefit": np.where(retired, (pay / 3).round(2), np.nan),
        },
        nan_to_null=True,
    ).with_columns(tier=pl.lit("one"), rate_group=pl.lit("all"))
    extracts = plan / "inputs" / "census" / str(FIRST)
    extracts.mkdir(parents=True)
    for (employer,), members in census.group_by("employer_id"):
        members.write_csv(extracts / f"{employer}.csv")
    (plan / "plan.toml").write_text(PLAIN)
    (plan / "inputs" / "returns.csv").write_text(
        f"year,market_value_start,contributions,benefits,market_return\n{FIRST},7e10,3e9,3.6e9,0.08\n"
    )


def measure() -> list[Figure]:
    for package in PACKAGES:  # As installing does.
        compileall.compile_dir(Path(__file__).parent.parent / package, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        home, demo, plain, full = (Path(folder) / name for name in ("prefect", "demo", "plain", "full"))
        measured_process(home, *EMPTY_FLOW)  # The first start makes Prefect's database.
        # In children, so that this process stays small: a child's peak starts from its parent's size.
        in_child(imrf.write, demo, 2000, 0)
        in_child(write_plain, plain)
        in_child(write_imrf, full, MEMBERS, 2)
        measured_process(home, *COMMAND, "run", demo)
        commands = [
            EMPTY_FLOW,
            (*COMMAND, "run", demo),
            (*COMMAND, "preview", demo, "--set", "assumed_return=7.2%"),
            (*COMMAND, "run", plain),
            *((*COMMAND, "run", full, "--year", year) for year in (FIRST, FIRST + 1)),
        ]
        rounds = []
        for _ in range(ROUNDS):  # They take turns with the baseline, as a machine's speed drifts.
            rounds.append([measured_process(home, *command) for command in commands])
            for plan in (plain, full):
                shutil.rmtree(plan / "results")
        seconds, peaks = np.median(rounds, axis=0).T
        floor, unused, preview, simple, first, later = seconds
        *_, simple_peak, first_peak, later_peak = peaks
        shutil.rmtree(full)
        in_child(write_imrf, full, 10 * MEMBERS, 1)
        large, large_peak = measured_process(home, *COMMAND, "run", full)
    empty = (floor, "an empty Prefect flow")
    return [
        Figure("`run` with nothing to do, on the IMRF demo", unused, "s", *empty, times_at_most=0.3),
        Figure("`preview` on the IMRF demo", preview, "s", *empty, times_at_most=0.3),
        Figure("540,000 members in 3,000 files, on a plain plan", simple, "s", *empty, times_at_most=1.6),
        Figure("Its peak memory", simple_peak, "GB", at_most=2),
        Figure("The same on the full IMRF preset", first, "s", *empty, times_at_most=2),
        Figure("Its peak memory", first_peak, "GB", at_most=2),
        Figure("The next year, reconciled with that one", later, "s", *empty, times_at_most=2),
        Figure("Its peak memory", later_peak, "GB", at_most=2),
        Figure("A first year-end, 5,400,000 members", large, "s", first, "540,000", times_at_most=11),
        Figure("Its peak memory", large_peak, "GB", at_most=8),
    ]
