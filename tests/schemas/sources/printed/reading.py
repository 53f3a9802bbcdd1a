"""Reading made-up grids as a year's census."""

from textwrap import dedent

import polars as pl

from schemas.errors import reject
from schemas.policy.file import PlanFile
from schemas.sources.census import read_census
from schemas.sources.folder import census_sources
from schemas.table import Tables
from tests.plans import plan_toml

TIERS = """
    [valuation]
    [tiers.one]
    tables.mortality_retired = 0.05
    [tiers.two]
    tables.mortality_retired = 0.05
    [inputs.census]
    fill = { employer_id = "E", tier = "one" }
"""
BY_SERVICE = 'down = "age"\nacross = "service"\nwomen = 0.5\n'
AVERAGES = BY_SERVICE + 'figures = ["count", "average"]\n'
ACTIVES = """
    Age,0-4,5-9,10 & Up,Total
    Under 30,12,3,--,15
    ,"$41,000","$47,000",--,"$42,200"
    30-49,20,25,30,75
    ,"$50,000","$56,000","$65,000","$58,000"
    50 & Over,4,6,40,50
    ,"$52,000","$57,000","$70,000","$67,000"
    Total,36,34,70,140
"""
PAYROLL = 15 * 42_200 + 75 * 58_000 + 50 * 67_000
PENSIONS = 'down = "age"\nfigures = ["count", "total"]\nwomen = 0.5\n'
INACTIVES = """
    ,Terminated Vested,,Retired,,Beneficiary,,Total,
    Age,Number,Benefits,Number,Benefits,Number,Benefits,Number,Benefits
    50 - 59,10,80000,4,120000,0,0,14,200000
    60 - 69,2,10000,20,500000,5,50000,27,560000
    70 & Up,0,0,10,200000,10,90000,20,290000
    Total,12,90000,34,820000,15,140000,61,1050000
"""


def written(folder, files, year=2025):
    """`files` is the text of grid.csv, or the text or bytes of each file by name."""
    (census := folder / "inputs" / "census" / str(year)).mkdir(parents=True, exist_ok=True)
    for name, content in ({"grid.csv": files} if isinstance(files, str) else files).items():
        is_text = isinstance(content, str)
        (census / name).write_bytes(dedent(content).lstrip("\n").encode() if is_text else content)
    return folder


def section(settings):
    file = "" if "file =" in settings else 'file = "grid.*"\n'
    return f"[inputs.census.grids.g]\n{file}{dedent(settings)}\n" if settings else ""


def reading(folder, files, settings, more=""):
    policy = PlanFile.parse(plan_toml(TIERS) + more + section(settings)).first
    sources = census_sources(written(folder, files), 2025, policy)
    found, _ = read_census(sources, 2025, policy, Tables())
    reject(error for error, _ in found.errors())
    return found


def census(folder, files, settings, more=""):
    """With each row's exact `age`, on the first day of 2026."""
    rows = reading(folder, files, settings, more).rows
    return rows.with_columns(age=(pl.date(2026, 1, 1) - pl.col("birth_date")).dt.total_days() / 365.25)


def members(rows, *where, **equal):
    return rows.filter(True, *where, **equal)["count"].sum()


def dollars(rows, name, *where, **equal):
    return rows.filter(True, *where, **equal).select((pl.col(name) * pl.col("count")).sum()).item()


def mean(rows, name, *where):
    return dollars(rows, name, *where) / members(rows, *where)


def logged(found, code):
    return [entry for entry in found.log.entries if entry.code == code]
