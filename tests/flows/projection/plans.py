"""Made-up plans to project."""

import polars as pl

from flows.plan.folder import PlanFolder
from flows.plan.versions import draft
from flows.projection.chunks import run_chunks
from flows.projection.request import Request
from flows.projection.study import prepare, summarize
from flows.stages import PROJECTION, compute
from schemas.results.projection import ProjectionPaths
from tests.plans import plan_toml, write_plan
from transforms.projection.years import project_years
from warehouse.record import Record

HEAD = plan_toml(year=2026, rate=0.0725, growth=0.025)
SENSITIVITIES = "[sensitivities]\naccrued_liability = 0.11\nnormal_cost = 0.2\n"
RETURNS = "year,market_value_start,contributions,benefits,market_return\n"
TOTALS = "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll\n"


def amortizing(method="layered", years=15, pattern="level_percent", timing="middle", lag=0, more=""):
    return (
        f'[amortization]\nmethod = "{method}"\nyears = {years}\npattern = "{pattern}"\n'
        f'timing = "{timing}"\nlag = {lag}\n{more}\n'
    )


def valued(folder, toml, **inputs):
    """Write a plan and record its valuations, without publishing them."""
    plan, record, run = (
        PlanFolder(write_plan(folder, HEAD + toml, **inputs)),
        Record(folder / "results"),
        None,
    )
    for step in plan.steps(plan.years()):
        run = record.add_run(draft(plan, compute(step)), run)
    return folder


def one_employer(folder, toml, liability=120e6, **inputs):
    """$100 million of assets, which earned just what was assumed."""
    opening = (100e6 + 2e6 * 1.03625) / 1.0725
    given = {
        "returns": f"{RETURNS}2026,{opening},4e6,6e6,0.0725",
        "liabilities": f"{TOTALS}2026,E1,{liability},2e6,9e5,2e7",
    }
    return valued(folder, toml, **(given | inputs))


AGENT = {
    "returns": f"{RETURNS}2026,1e8,5e6,6e6,0.04",
    "employers": "employer_id,class,opening_rate\nA,town,0.13\nB,town,0.15\nC,town,0.12\nD,agency,0.2",
    "accounts": "year,rate_group,opening_balance,contributions,benefits\n"
    "2026,A,4e7,2e6,24e5\n2026,B,3e7,15e5,2e6\n2026,C,2e7,1e6,1e6\n2026,D,1e7,5e5,6e5",
    "liabilities": f"{TOTALS}2026,A,5e7,9e5,4e5,9e6\n2026,B,42e6,7e5,3e5,6e6\n"
    "2026,C,23e6,5e5,2e5,5e6\n2026,D,13e6,3e5,1e5,2e6",
}
CLASSES = '[classes.town]\n[classes.agency.amortization]\nmethod = "rolling"\nyears = 10\n'


def study_of(folder, **options):
    return prepare(PlanFolder(folder), Record(folder / "results"), Request(**options))


def projected(folder, **options):
    """The projection's tables. Nothing is recorded."""
    study = study_of(folder, **options)
    return summarize(study, run_chunks(study.chunks()))


def rows_of(tables, policy="current", group=None):
    """The projected years of the whole plan or of one rate group, by path and year."""
    rows = tables[ProjectionPaths].filter(pl.col("policy") == policy, pl.col("projection_year") > 2026)
    return rows.filter(pl.col("rate_group").eq_missing(pl.lit(group, pl.String))).sort(
        "path", "projection_year"
    )


def steps_of(folder, path=1, **options):
    """One path's steps, by year."""
    scenario = study_of(folder, **options).scenarios[-1]
    return {step.year: step for step in project_years(scenario, range(path, path + 1), PROJECTION.for_policy)}
