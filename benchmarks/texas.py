"""Texas Teachers at 31 August 2024, from its published grids and assumptions, beside its published results.

    python -m benchmarks.texas FOLDER

FOLDER holds the tables of GRS's valuation report as transcribed in github.com/donboyd5/pension_model.
Nothing is scaled or fitted.
"""

import sys
import tempfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from flows.plan_folder import PlanFolder
from flows.stages import compute
from schemas.results.liabilities import (
    LiabilitiesByBenefit,
    LiabilitiesByStatus,
    LiabilitySensitivities,
)
from transforms.step import Step

YEAR = 2024
SEXES = {"F": 0.75, "M": 0.25}  # Assumed: the grids are not by sex.
# Also assumed: every vested leaver keeps the pension.
# The least age for the rule of 80, and the least service today of those who have it: hired before 2007,
# vested by 2014, and the rest.
TIERS = {"before_2007": (0, 17), "vested_by_2014": (60, 15), "later": (62, 0)}

PLAN = f"""
plan = {{ id = "texas", name = "Texas Teachers", year_end = "08-31", first_year = {YEAR} }}
assumptions = {{ assumed_return = 0.07 }}
valuation = {{}}
"""
TIER = """
[tiers.{name}]
accrual = [{{ rate = 0.023 }}]
average_years = 5
vesting_years = 5
member_rate = 0.0825
refund = {{ interest = 0.02 }}
unreduced = [{{ age = 65, service = 5 }}, {{ age = {age}, service = 5, age_plus_service = 80 }}]
early = [
    {{ age = 55, service = 5, factors = {{ {factors} }} }},
    {{ service = 5, age_plus_service = 80, reduction_per_year = 0.05 }},
]

[tiers.{name}.tables]
salary_growth = "tables/salary_growth.csv"
termination = ["tables/first_ten_years.csv", "tables/later_years.csv"]
retirement = "tables/normal.csv"
retirement_early = "tables/early.csv"
mortality_retired = {{ table = "tables/retiree.csv", improvement = "tables/scale.csv", base_year = 2010 }}

[tiers.{name}.tables.mortality_active]
table = ["tables/employee.csv", 0.0002]  # Some bands' middles put entry before the table's first age.
male = {{ age_shift = 2 }}
improvement = "tables/scale.csv"
base_year = 2010
"""


def _tables(data: Path) -> dict[str, pl.DataFrame]:
    leaving, retiring, dying = (
        pl.read_csv(data / f"{name}.csv", infer_schema_length=None)
        for name in ("all_termination_rates", "all_retirement_rates", "mortality_base_rates")
    )
    sex = pl.col("gender").str.head(1).str.to_uppercase()
    return {
        "salary_growth": pl.read_csv(data / "salary_growth.csv").select(
            service="yos", rate="salary_increase"
        ),
        "first_ten_years": leaving.filter(lookup_type="yos").select(service="lookup_value", rate="term_rate"),
        "later_years": leaving.filter(lookup_type="years_from_nr").select(
            years_to_retirement="lookup_value", rate="term_rate"
        ),
        "scale": pl.read_csv(data / "mortality_improvement_scale.csv").select(
            "age", calendar_year="year", sex=sex, rate="improvement"
        ),
        **{
            kind: retiring.filter(retire_type=kind).select("age", rate="retire_rate")
            for kind in ("normal", "early")
        },
        **{
            kind: dying.filter(member_type=kind).select("age", sex=sex, rate="qx")
            for kind in ("employee", "retiree")
        },
    }


def _census(data: Path) -> pl.DataFrame:
    """A row for each member, at the middle of the member's band of age and service."""
    tier = pl.coalesce(
        pl.when(pl.col("yos") >= least).then(pl.lit(name)) for name, (_, least) in TIERS.items()
    )
    actives = (
        pl.read_csv(data / "all_headcount.csv")
        .join(pl.read_csv(data / "all_salary.csv"), on=["age", "yos"])
        .join(pl.read_csv(data / "salary_growth.csv"), on="yos")
        # The grid has the past year's pay, and a census wants the coming year's.
        .select(
            "age",
            pl.col("count").cast(pl.Float64),
            service="yos",
            salary=pl.col("count") * pl.col("salary") * (1 + pl.col("salary_increase")),
            tier=tier,
            status=pl.lit("active"),
        )
    )
    retired = pl.read_csv(data / "retiree_distribution.csv").select(
        "age", "count", benefit="total_benefit", tier=pl.lit("before_2007"), status=pl.lit("retired")
    )
    cells = pl.concat([actives, retired], how="diagonal")
    born = pl.lit(date(YEAR, 8, 31)).dt.offset_by(pl.format("-{}y", "age"))
    people = pl.concat(
        cells.with_columns(pl.col("count", "salary", "benefit") * share, sex=pl.lit(sex))
        for sex, share in SEXES.items()
    ).with_columns(pl.col("count").round().clip(1).cast(pl.Int64), birth_date=born)
    each = people.with_columns(pl.col("salary", "benefit") / pl.col("count")).drop("age", "count")
    rows = each[np.repeat(np.arange(each.height), people["count"])]
    return rows.with_columns(member_id=pl.int_range(pl.len()), employer_id=pl.lit("all"))


def value(data: Path) -> Step:
    factors = pl.read_csv(data / "reduction_others.csv").select("age", "reduce_factor").rows()
    early = ", ".join(f"{age} = {factor}" for age, factor in factors)
    tiers = (TIER.format(name=name, age=age, factors=early) for name, (age, _) in TIERS.items())
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "plan.toml").write_text(PLAN + "".join(tiers))
        files = {f"tables/{table}": rows for table, rows in _tables(data).items()}
        for file, rows in (files | {f"inputs/census/{YEAR}/grid": _census(data)}).items():
            (folder / file).parent.mkdir(parents=True, exist_ok=True)
            rows.write_csv(folder / f"{file}.csv")
        plan = PlanFolder(folder)
        return compute(plan.steps(plan.years())[0])


def comparison(data: Path) -> list[tuple[str, float, float]]:
    """Each figure: its name, as published, and ours. Dollars are in billions, and rates in percent."""
    published = dict(pl.read_csv(data / "published_results.csv", infer_schema_length=None).rows())
    step = value(data)
    pvfb, accrued = "present_value_of_benefits", "accrued_liability"
    active, retired = (
        step.results[LiabilitiesByStatus]
        .filter(status=status)
        .select(pl.col(pl.Float64).sum())
        .row(0, named=True)
        for status in ("active", "retired")
    )
    benefits = dict(
        step.results[LiabilitiesByBenefit]
        .filter(status="active")
        .group_by("benefit")
        .agg(pl.sum(pvfb))
        .rows()
    )
    shifted = dict(step.results[LiabilitySensitivities].select("shift", accrued).rows())
    total, no_data = active[accrued] + retired[accrued], published["pvb_inactive"]
    dollars = [
        ("Payroll for the coming year", published["projected_payroll"], active["payroll"]),
        ("Present value of future pay", published["pv_future_pay"], active["present_value_of_pay"]),
        ("PVFB, pensions in payment", published["pvb_in_pay"], retired[pvfb]),
        ("PVFB, actives", published["pvb_active"], active[pvfb]),
        ("... retirement", published["pvb_active_retirement"], benefits["retirement"]),
        (
            "... termination and refunds",
            published["pvb_active_termination"],
            benefits["termination"] + benefits["refund"],
        ),
        ("... disability", published["pvb_active_disability"], benefits.get("disability", 0.0)),
        ("... death", published["pvb_active_death"], benefits.get("death", 0.0)),
        ("PVFB, inactive members", no_data, 0.0),
        ("PVFB, total", published["pvb_total"], active[pvfb] + retired[pvfb]),
        ("PVFB, without inactive members", published["pvb_total"] - no_data, active[pvfb] + retired[pvfb]),
        ("Present value of future normal cost", published["pvfnc"], active[pvfb] - active[accrued]),
        ("Accrued liability, actives", published["aal_active"], active[accrued]),
        ("Accrued liability, total", published["aal_total"], total),
        ("Accrued liability, without inactive members", published["aal_total"] - no_data, total),
        (
            "Rise in liability at 6%",
            published["npl_at_6pct"] - published["npl_at_7pct"],
            shifted[-0.01] - total,
        ),
        (
            "Fall in liability at 8%",
            published["npl_at_7pct"] - published["npl_at_8pct"],
            total - shifted[0.01],
        ),
    ]
    cost = (
        "Normal cost, % of pay",
        100 * published["gross_normal_cost_rate"],
        100 * active["normal_cost"] / active["payroll"],
    )
    return [*((name, theirs / 1e9, ours / 1e9) for name, theirs, ours in dollars), cost]


def main(arguments: list[str]) -> int:
    if len(arguments) != 1 or not (Path(arguments[0]) / "published_results.csv").is_file():
        print(__doc__)
        return 2
    print("| $ billions | Published | Ours | Difference |\n|---|--:|--:|--:|")
    for name, published, ours in comparison(Path(arguments[0])):
        print(f"| {name} | {published:.2f} | {ours:.2f} | {ours / published - 1:+.1%} |")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
