"""How the stored fixtures are made: `python -m tests.warehouse.make_format_1`. Their plan is made up.

Every later release must open them, so one that is released is never made again.
"""

import json
import os
import sys
import tempfile
import zipfile
from datetime import date
from pathlib import Path

from flows.december.check import december
from flows.plan.folder import PlanFolder
from flows.projection.request import Request
from flows.projection.study import project
from schemas import presets
from schemas.policy.file import PlanFile
from tests.plans import plan_toml, write_plan
from tests.warehouse.small_plan import publish
from warehouse.adoption import adopt_version
from warehouse.record import Record

ARCHIVE = Path(__file__).with_name("format-1.zip")
LATEST = ARCHIVE.with_name("release-0.2.zip")
"""Also of format 1, with the tables and keys that release 0.2 added."""
ADDED = "[gasb]\nmunicipal_rate = 0.04\n[asop4]\nlow_default_risk_rate = 0.05\n"
MEMBER = "MEMBER"

SECTIONS = """
[assets]
corridor = 0.2

[target_return]
horizons = [10]

[return_rule]
kind = "three_test"

[december]
tolerance = 0.02

[valuation]

[tiers.one]
accrual = [{ rate = 0.02 }]
average_years = 3
vesting_years = 5
member_rate = 0.05
unreduced = [{ age = 62, service = 5 }]

[tiers.one.tables]
salary_growth = 0.03
termination = 0.04
retirement = 0.5
mortality_active = 0.002
mortality_retired = 0.06

[amortization]
method = "layered"
years = 15
pattern = "level_percent"

[projection]
geometric_return = 0.065
volatility = 0.12
"""
_RETURNS = [
    "year,as_of,market_value_start,contributions,benefits,market_value_end",
    "2023,,1500000,60000,66000,1650000",
    "2024,2024-10-31,,62000,66000,1900000",
    "2024,2024-11-30,,62000,66000,1800000",
    "2024,,,62000,66000,1810000",
    "2025,,,64000,66000,1850000",
]


def census(year):
    """Six actives and three retirees. Nobody leaves, and pay rises by 4% a year."""
    rows = ["member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit,full_name"]
    for number in range(9):
        status = "active" if number < 6 else "retired"
        who = f"{MEMBER}{number},{'AB'[number % 2]},{status},one,{'MF'[number % 2]}"
        if number < 6:
            pay = round((50_000 + 4_000 * number) * 1.04 ** (year - 2023))
            rows.append(f"{who},{1990 - 4 * number}-03-17,{3 + 4 * number + year - 2023},{pay},,Surname")
        else:
            rows.append(f"{who},{1962 - number}-03-17,,,22000,Surname")
    return "\n".join(rows) + "\n"


def write_returns(plan, rows):
    write_plan(plan, returns="\n".join(_RETURNS[: rows + 1]) + "\n")


def add_2025(plan):
    write_returns(plan, 5)
    write_plan(plan, census_2025=census(2025))


def make(plan, added=""):
    """2023; 2024 as a November estimate, a December re-run and an adopted final version; and a projection."""
    write_plan(
        plan,
        plan_toml(SECTIONS + added, year=2023, growth=0.025, id="made-up", name="Made-up Towns' Plan"),
        cmam="year,firm,horizon,geometric_return\n2023,A,10,0.066\n2024,A,10,0.065\n2025,A,10,0.067\n",
        employers="employer_id,name,rate_group\nA,Made-up East,pool\nB,Made-up West,pool\n",
        decisions="year,assumed_return\n2024,0.0695\n",
        census_2023=census(2023),
    )
    write_returns(plan, 2)
    publish(plan)
    write_returns(plan, 3)
    stored = Record(plan / "results")
    december(PlanFolder(plan), stored, 2024)
    write_returns(plan, 4)
    write_plan(plan, census_2024=census(2024))
    publish(plan)
    adopt_version(stored, "made-up", 2024, None, "The Board", "Made-up resolution 1", date(2025, 3, 28))
    project(PlanFolder(plan), stored, Request(years=3, paths=10, seed=1))


def preset_policies():
    """Each preset as a run would store it, so that the fixture holds most of plan.toml's keys."""
    files = {
        name: PlanFile.parse((presets.FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
        for name in presets.preset_names()
    }
    return {
        f"{name} {year}": file.policy(year).resolved()
        for name, file in files.items()
        for year in file.turning_points()
    }


if __name__ == "__main__":
    if LATEST.exists():
        sys.exit(f"{LATEST.name} exists. A released fixture is never replaced.")
    os.environ["LOGNAME"] = "made-up"
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        make(folder, ADDED)
        (folder / "policies.json").write_text(json.dumps(preset_policies()), encoding="utf-8")
        with zipfile.ZipFile(LATEST, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive:
            for path in sorted(folder.rglob("*.*")):
                if path.is_file() and path.suffix != ".html" and path.name != ".lock":
                    archive.write(path, path.relative_to(folder).as_posix())
