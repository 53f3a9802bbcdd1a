"""Made-up exposures with known rates, and the study of their decrements."""

import numpy as np
import polars as pl

from schemas import decrements
from schemas.inputs.decrements import DecrementRates
from schemas.policy.experience import Experience
from schemas.policy.file import PlanFile
from schemas.table import Tables
from tests.plans import plan_toml, write_plan
from transforms.experience.decrements import study_decrements
from transforms.experience.evidence import Evidence
from transforms.step import Step

YEAR = 2025
AGES = np.arange(121)
TABLES = {
    "salary_growth": "0.03",
    "termination": "0.05",
    "retirement": "0.2",
    "mortality_active": "0.002",
    "mortality_retired": '"tables/gompertz.csv"',
}


def gompertz(age):
    return np.where(age >= 120, 1.0, np.minimum(0.01 * np.exp(0.09 * (age - 65)), 0.5)).round(8)


def csv_by_age(rates, ages=AGES):
    return pl.DataFrame({"age": ages, "rate": rates}).write_csv(float_scientific=False)


def tier(name="a", terms="", **tables):
    """Members may retire from age 60 with 5 years, unless `terms` says otherwise."""
    lines = [f"{key} = {given}" for key, given in (TABLES | tables).items() if given is not None]
    normal = "" if "unreduced =" in terms else "unreduced = [{ age = 60, service = 5 }]"
    basics = "accrual = [{ rate = 0.02 }]\naverage_years = 3\nvesting_years = 5\nmember_rate = 0.0"
    return "\n".join([f"[tiers.{name}]", basics, normal, terms, f"[tiers.{name}.tables]", *lines, ""])


def plan(folder, tiers=None, experience="", valuation='decrement_timing = "middle"', standard=False, **files):
    """`files` are the text of tables/NAME.csv."""
    (folder / "tables").mkdir(parents=True, exist_ok=True)
    for name, text in ({"gompertz": csv_by_age(gompertz(AGES))} | files).items():
        (folder / "tables" / f"{name}.csv").write_text(text)
    settings = f"[experience]\n{'' if standard else 'standard_tables = false'}\n{experience}"
    return write_plan(
        folder, plan_toml(f"[valuation]\n{valuation}\n{tiers or tier()}\n{settings}", year=YEAR)
    )


def members(size, status, ages, seed=0, years=(YEAR,), spread=0.5, tiers=("a",)):
    """Amounts are lognormal, with this standard deviation of their logarithm. Nobody has left yet."""
    random = np.random.default_rng(seed)
    age = random.integers(*ages, size, endpoint=True)
    rows = {
        "exposure_year": random.choice(years, size),
        "tier": pl.Series(tiers).gather(random.integers(len(tiers), size=size)),
        "sex": pl.Series(["M", "F"]).gather(random.integers(2, size=size)),
        "age": age,
        "service": random.random(size) * np.minimum(age - 20, 35) if status == "active" else None,
        "amount": 30_000 * random.lognormal(0, spread, size),
    }
    return pl.DataFrame(rows).with_columns(status=pl.lit(status), outcome=pl.lit("stayed"), count=1.0)


def leaving(rows, seed=1, **rates):
    """Each decrement strikes at its own rate, evenly through the year, and the first one counts."""
    random = np.random.default_rng(seed)
    with np.errstate(divide="ignore"):
        times = [random.random(rows.height) / np.asarray(rate) for rate in rates.values()]
    first = np.argmin([np.ones(rows.height), *times], axis=0)
    return rows.with_columns(outcome=pl.Series(["stayed", *rates]).gather(first))


def counted(status, age, service=None, amount=1000.0, sex="M", tier="a", year=YEAR, **outcomes):
    """A row for each outcome, which stands for that many members."""
    keys = {
        "status": status,
        "age": age,
        "service": service,
        "amount": float(amount),
        "sex": sex,
        "tier": tier,
    }
    rows = [
        keys | {"exposure_year": year, "outcome": name, "count": float(n)} for name, n in outcomes.items()
    ]
    return pl.DataFrame(rows, schema_overrides={"service": pl.Float64})


def evidence(folder, *frames):
    policy = PlanFile.read(folder).policy(YEAR)
    settings = policy.experience or Experience()
    valued = decrements.load_tables(folder, policy)
    both = [valued[DecrementRates], decrements.load_named(folder, settings.named_tables())[DecrementRates]]
    stored = pl.concat(both).unique(DecrementRates.spec().keys, maintain_order=True)
    rows = pl.concat(frames, how="diagonal_relaxed")
    usual = {
        "lives": pl.col("count"),
        "member_amount": pl.col("amount"),
        "eligibility_service": pl.col("service").cast(pl.Float64),
        "status_after": pl.when(outcome="death", status="active").then(pl.lit("died")),
        **dict.fromkeys(["excluded", "disability_kind"], pl.lit(None, pl.String)),
    }
    rows = rows.with_columns(**{name: given for name, given in usual.items() if name not in rows.columns})
    return Evidence(Step(YEAR, policy, valued), settings, rows, Tables({DecrementRates: stored}))


def study(folder, *frames):
    return study_decrements(evidence(folder, *frames))


def found(studied, assumption):
    """The parameters of each code among the findings about an assumption."""
    about = (one for one in studied.findings if one.parameters["assumption"] == assumption)
    return {one.code.removeprefix("experience-rates/"): one.parameters for one in about}
