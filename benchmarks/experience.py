"""Exposures and summaries for 2.5 million member-years, beside the package actxps on the same censuses.

actxps runs in an environment of its own, which uv makes unless ACTXPS_PYTHON names a Python that has it.
`python -m benchmarks.experience MEMBERS` prints the comparison at any size.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import Figure, in_child
from schemas.decrements import load_tables
from schemas.inputs.census import Census, CensusExits
from schemas.policy.file import PlanFile
from schemas.results.experience_rates import ExperienceSummary
from transforms.experience.decrements import study_decrements
from transforms.experience.evidence import Evidence
from transforms.exposures.rates import with_rates
from transforms.exposures.table import exposures_between
from transforms.step import Step

col = pl.col
FIRST, LAST, EMPLOYERS = 2019, 2024, 3000
PLAN = f"""
[plan]
id = "made-up"
name = "Made up"
first_year = {LAST}
[assumptions]
assumed_return = 0.07
[valuation]
decrement_timing = "year_end"
[tiers.one]
accrual = [{{ rate = 0.02 }}]
average_years = 3
vesting_years = 5
member_rate = 0.05
unreduced = [{{ age = 60 }}]
[tiers.one.tables]
salary_growth = 0.035
termination = "tables/termination.csv"
retirement = "tables/retirement.csv"
disability = 0.001
mortality_active = {{ table = "tables/mortality.csv", improvement = 0.01, base_year = 2010 }}
mortality_retired = {{ table = "tables/mortality.csv", improvement = 0.01, base_year = 2010 }}
[experience]
standard_tables = false
"""
AGES = np.arange(121)
MORTALITY = np.minimum(np.outer([0.8, 1.1], 0.0002 + 0.35 * np.exp((AGES - 100) / 10)), 1.0).round(6)
TERMINATION = (0.02 + 0.16 * np.exp(-AGES / 4)).round(4)
RETIREMENT = np.where(AGES < 75, 0.2, 1.0)
SEXES = pl.Series(["F", "M"])
_KEYS = ["decrement", "sex", "weight"]
_HALF_A_DAY = 0.5 / 365


def write_plan(folder: Path) -> None:
    (folder / "tables").mkdir()
    (folder / "plan.toml").write_text(PLAN)
    mortality = {
        "sex": SEXES.gather(np.repeat([0, 1], 121)),
        "age": np.tile(AGES, 2),
        "rate": MORTALITY.ravel(),
    }
    pl.DataFrame(mortality).write_csv(folder / "tables/mortality.csv")
    pl.DataFrame({"service": AGES[:61], "rate": TERMINATION[:61]}).write_csv(
        folder / "tables/termination.csv"
    )
    pl.DataFrame({"age": AGES[60:76], "rate": RETIREMENT[60:76]}).write_csv(folder / "tables/retirement.csv")


def write_censuses(folder: Path, size: int) -> None:
    """Six made-up censuses of `size` members. Exits are a tenth above the tables, and 2% change employer."""
    random = np.random.default_rng(0)

    def drawn(first: int, age: np.ndarray, service: np.ndarray, retired: np.ndarray) -> pl.DataFrame:
        number = len(age)
        amount = (random.lognormal(10.8, 0.5, number) * np.where(retired, 0.4, 1)).round()
        columns = {
            "age": age,
            "service": service,
            "status": np.where(retired, "retired", "active"),
            "amount": amount,
        }
        columns |= {name: random.integers(0, most, number) for name, most in (("male", 2), ("day", 360))}
        employer = (EMPLOYERS * random.random(number) ** 3).astype(int)
        return pl.DataFrame(columns | {"id": first + np.arange(number), "employer": employer})

    retired = random.random(size) < 0.45
    age = np.where(retired, random.triangular(60, 68, 100, size), random.integers(22, 66, size)).astype(int)
    members = drawn(0, age, (random.random(size) ** 2 * (age - 21)).astype(int), retired)
    for year in range(FIRST, LAST + 1):
        _census(members, year).write_parquet(folder / f"census-{year}.parquet")
        age, service, male = (members[name].to_numpy() for name in ("age", "service", "male"))
        active = (members["status"] == "active").to_numpy()
        rates = {
            "death": MORTALITY[male, age] * 0.99 ** (year + 1 - 2010),
            "disability": 0.001 * active,
            "retirement": RETIREMENT[age] * active * (age >= 60),
            "termination": TERMINATION[service] * active * (age < 60),
        }
        way = (random.random(size) > np.cumsum(1.1 * np.array([*rates.values()]), axis=0)).sum(axis=0)
        members = members.with_columns(way=pl.Series([*rates, "stayed"]).gather(way))
        dead = _census(members.filter(way="death").with_columns(status=pl.lit("died")), year)
        CensusExits.conform(dead).write_parquet(folder / f"exits-{year + 1}.parquet")
        moves = pl.Series((random.random(size) < 0.02) & active)
        pension = col("way").replace_strict({"retirement": "retired", "disability": "disabled"}, default=None)
        members = members.with_columns(
            col("age", "service") + 1,
            (col("employer") + moves) % EMPLOYERS,
            col("amount") * pl.when(pension.is_not_null()).then(0.4).otherwise(1.03),
            status=pension.fill_null(col("status")),
        ).filter(~col("way").is_in(["death", "termination"]))
        hires = size - members.height
        new = drawn(
            (year - FIRST + 1) * size,
            random.integers(22, 50, hires),
            np.zeros(hires, int),
            np.zeros(hires, bool),
        )
        members = pl.concat([members.drop("way"), new])


def _census(members: pl.DataFrame, year: int) -> pl.DataFrame:
    employer, working = pl.format("employer-{}", "employer"), col("status") == "active"
    rows = members.sort("employer").select(
        member_id=col("id").cast(pl.String).str.zfill(9),
        employer_id=employer,
        rate_group=employer,
        fund=pl.lit("main"),
        tier=pl.lit("one"),
        status="status",
        sex=pl.when(col("male") == 1).then(pl.lit("M")).otherwise(pl.lit("F")),
        birth_date=pl.date(year - col("age"), 7, 2) + pl.duration(days="day"),
        service=pl.when(working).then("service"),
        salary=pl.when(working).then("amount"),
        benefit=pl.when(~working).then("amount"),
    )
    return Census.conform(rows)


def study(folder: Path) -> tuple[dict[str, float], pl.DataFrame]:
    """The seconds that each part takes, from the stored censuses on; and `experience_summary`."""
    policy = PlanFile.read(folder).policy(LAST)
    tables, years, start = load_tables(folder, policy), [], time.perf_counter()
    after = pl.read_parquet(folder / f"census-{FIRST}.parquet")
    for year in range(FIRST + 1, LAST + 1):
        before = after
        after = pl.read_parquet(folder / f"census-{year}.parquet")
        exits = pl.read_parquet(folder / f"exits-{year}.parquet")
        rows = with_rates(
            partial(exposures_between, before, after, policy, year, exits=exits), before, policy, tables, year
        )
        years.append(rows.with_columns(exposure_year=pl.lit(year, pl.Int64)))
    del before, after
    exposures, middle = pl.concat(years, rechunk=False), time.perf_counter()
    studied = study_decrements(Evidence(Step(LAST, policy, tables), policy.experience, exposures, tables))
    seconds = {"exposures": middle - start, "all": time.perf_counter() - start}
    assert not exposures.drop_nulls("excluded")["lives"].sum(), (
        "A guard has excluded members of sound censuses."
    )
    return seconds, studied.tables[ExperienceSummary]


def with_actxps(folder: Path, task: str) -> dict:
    python = os.environ.get("ACTXPS_PYTHON")
    own = (
        [python]
        if python
        else ["uv", "run", "--no-project", "--isolated", "--with", "actxps==1.1.0", "python"]
    )
    script = Path(__file__).with_name("experience_actxps.py")
    done = subprocess.run([*own, "-I", script, task, folder], stdout=subprocess.PIPE, check=True, text=True)
    return json.loads(done.stdout)


def compared(ours: pl.DataFrame, theirs: pl.DataFrame) -> pl.DataFrame:
    """The relative differences for each decrement, sex and weight. It fails where one should be smaller.

    Two conventions differ. actxps counts days, so another exit keeps 183/365 of its year, and not half.
    And its standard of full credibility is binomial: (z/r)² × (1 − q + the amounts' squared coefficient of
    variation), over all who are exposed. Ours is Poisson, and weights amounts by q, as 26 CFR 1.430(h)(3)-2
    does. By count, theirs is therefore ours over √(1 − q).
    """
    both = theirs.join(ours.filter(~col("withheld")), on=_KEYS, suffix="_ours")
    assert both.height, "The two have no figure in common."

    def gap(name: str, theirs: pl.Expr) -> pl.Expr:
        ours = col(f"{name}_ours")
        return pl.when(theirs == ours).then(0.0).otherwise(theirs / ours - 1).alias(name)

    poisson = (col("credibility") * (1 - col("actual") / col("exposure")).sqrt()).clip(upper_bound=1.0)
    is_comparable = (col("weight") == "count") & (col("credibility") < 1)
    gaps = both.select(
        *_KEYS,
        *(gap(name, col(name)) for name in ("exposure", "actual", "expected", "credibility")),
        pl.when(is_comparable).then(gap("credibility", poisson)).alias("credibility_as_poisson"),
    )
    allowed = pl.when(col("decrement") == "retiree_mortality").then(1e-9).otherwise(_HALF_A_DAY)
    wrong = gaps.filter(
        pl.any_horizontal(col("exposure", "expected").abs() > allowed)
        | pl.any_horizontal(col("actual", "credibility_as_poisson").abs() > 1e-9)
    )
    assert wrong.is_empty(), wrong
    return gaps.sort(_KEYS)


def measure(size: int = 500_000) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_plan(folder)
        in_child(write_censuses, folder, size)
        (seconds, summary), peak = in_child(study, folder)
        timed, figures = with_actxps(folder, "time"), with_actxps(folder, "figures")
    with pl.Config(tbl_rows=40, tbl_cols=10, tbl_width_chars=140, float_precision=5):
        print("actxps's figures over ours, less 1:", compared(summary, pl.DataFrame(figures["rows"])))
    what = f"{5 * size:,} member-years"
    yield Figure(f"Exposures with rates, {what}", seconds["exposures"], "s", timed["exposures"], "actxps")
    yield Figure(
        f"With summaries and proposals, {what}", seconds["all"], "s", timed["all"], "actxps", times_at_most=1
    )
    given = timed["all"] - timed["policies"]
    yield Figure(
        "The same, where actxps is given members already matched", seconds["all"], "s", given, "actxps"
    )
    yield Figure("Peak memory", peak, "GB", timed["gigabytes"], "actxps", at_most=2)


if __name__ == "__main__":
    for figure in measure(*map(int, sys.argv[1:])):
        print(f"{figure.name}: {figure.value:.2f} {figure.unit}; actxps {figure.baseline:.2f} {figure.unit}")
