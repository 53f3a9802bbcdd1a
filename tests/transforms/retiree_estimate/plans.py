"""A made-up plan whose second census can be written as exactly what the first one expects.

Members retire at the start of a year and die at its end, pay is level, and pensions are paid yearly.
"""

from tests.flows.intake.plans import UNGATED
from tests.plans import plan_toml, value, write_plan

RATE, RETIRING, DYING, DYING_RETIRED = 0.07, 0.25, 0.01, 0.05
HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit,start_date,count"
PLAN = (
    plan_toml(year=2024, rate=RATE, growth=0.0)
    + f"""[assets]
years = 1

[amortization]
method = "layered"
years = 20
pattern = "level_dollar"

[valuation]
decrement_timing = "year_end"
payments_per_year = 1

[tiers.one]
accrual = [{{ rate = 0.02 }}]
average_years = 1
vesting_years = 5
member_rate = 0.05
unreduced = [{{ age = 60, service = 0 }}]

[tiers.one.tables]
salary_growth = 0.0
termination = 0.0
retirement = {RETIRING}
mortality_active = {DYING}
mortality_retired = {DYING_RETIRED}
"""
    + UNGATED
)
RETURNS = """year,as_of,market_value_start,contributions,benefits,market_return
2024,,30000000,1000000,1500000,0.07
2025,,,1000000,1500000,0.07
"""
ACCOUNTS = """year,rate_group,opening_balance,contributions,benefits
2024,A,20000000,600000,1000000
2024,B,10000000,400000,500000
"""


def active(member, employer, born, service, count=1.0):
    return f"{member},{employer},active,one,F,{born}-01-01,{service},50000,,,{count}"


def inactive(member, employer, born, benefit, count=1.0, status="retired", start=""):
    return f"{member},{employer},{status},one,F,{born}-01-01,,,{benefit},{start},{count}"


LAST_YEAR = [
    *(active("young", "A", 1985, 10, 100), active("old", "A", 1963, 20, 40)),
    inactive("waiting", "A", 1975, 6000, 10, "deferred"),
    inactive("paid", "A", 1950, 20000, 50),
    *(active("mid", "B", 1975, 15, 30), inactive("elder", "B", 1945, 15000, 20)),
]


def retirees(dying=DYING_RETIRED, retiring=RETIRING):
    return [
        inactive("old", "A", 1963, 0.02 * 20 * 50000, 40 * retiring * (1 - DYING_RETIRED)),
        inactive("paid", "A", 1950, 20000, 50 * (1 - dying)),
        inactive("elder", "B", 1945, 15000, 20 * (1 - dying)),
    ]


OTHERS = [
    active("young", "A", 1985, 11, 100 * (1 - DYING)),
    active("old", "A", 1963, 21, 40 * (1 - RETIRING) * (1 - DYING)),
    inactive("waiting", "A", 1975, 6000, 10 * (1 - DYING), "deferred"),
    active("mid", "B", 1975, 16, 30 * (1 - DYING)),
]


def census(rows):
    return "\n".join([HEADER, *rows]) + "\n"


def written(folder, rows, more="", last=LAST_YEAR, **inputs):
    inputs = {"returns": RETURNS, "accounts": ACCOUNTS, "census_2024": census(last)} | inputs
    return write_plan(folder, PLAN + more, census_2025=census(rows), **inputs)


def valued(folder, rows, more="", last=LAST_YEAR, **inputs):
    return value(written(folder, rows, more, last, **inputs))[2025]


def by_group(step, model, name):
    return dict(step.results[model].select("rate_group", name).rows())
