"""A made-up plan whose exits can be counted by hand, with a census for each year from 2021 to 2025.

In 2021, the town has 100 actives and 50 retirees in the tier `general`, and the park district 40 actives
in the tier `safety`. Each year 10 of the town's actives leave, 2 of its retirees die, and 4 of the
district's actives leave.
"""

from datetime import date, timedelta

from flows.experience.gathering import gather
from flows.experience.request import Request
from flows.plan.folder import PlanFolder
from tests.plans import plan_toml, record, write_plan
from warehouse.record import Record

HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit"
TIER = """
[tiers.{name}]
accrual = [{{ rate = 0.02 }}]
average_years = 3
vesting_years = 50
member_rate = 0.0
unreduced = [{{ age = 65, service = 0 }}]
[tiers.{name}.tables]
salary_growth = 0.03
termination = 0.1
retirement = 1.0
mortality_active = 0.0
mortality_retired = 0.04
"""
OWN_TABLES_ONLY = "[experience]\nstandard_tables = false\n"


def born(year, number):
    return date(year, 1, 2) + timedelta(days=number)


def actives(year, employer="town", tier="general", first=100, leaving=10):
    past = year - 2021
    pay = f"{50_000 * 1.03**past:.2f}"
    return [
        f"secret-{employer}-{n},{employer},active,{tier},F,{born(1985, n)},{5 + past},{pay},"
        for n in range(leaving * past, first)
    ]


def census(year, *more):
    retirees = [
        f"secret-retiree-{n},town,retired,general,F,{born(1950, n)},,,20000"
        for n in range(2 * (year - 2021), 50)
    ]
    return "\n".join([HEADER, *actives(year), *retirees, *actives(year, "parks", "safety", 40, 4), *more, ""])


def toml(sections="", first_year=2024, experience=OWN_TABLES_ONLY):
    tiers = "".join(TIER.format(name=name) for name in ("general", "safety"))
    return plan_toml(f"[valuation]\n{tiers}{experience}{sections}", year=first_year)


def written(folder, sections="", years=range(2021, 2026), first_year=2024, **inputs):
    """`sections` go on from within `[experience]`."""
    censuses = {f"census_{year}": census(year) for year in years}
    return write_plan(folder, toml(sections, first_year), **censuses | inputs)


def valued(folder, *arguments, **keywords):
    record(written(folder, *arguments, **keywords))
    return folder


def gathered(folder, **request):
    return gather(PlanFolder(folder), Record(folder / "results"), Request(**request))
