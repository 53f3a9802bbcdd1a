"""A made-up plan with a census, small enough to work out by hand."""

from schemas.policy.gates import GATES
from tests.plans import plan_toml, write_plan

TIER = """
[valuation]
[tiers.old]
accrual = [{ rate = 0.02 }]
average_years = 3
vesting_years = 5
member_rate = 0.05
unreduced = [{ age = 62, service = 5 }]
refund = { interest = 0 }
[tiers.old.tables]
salary_growth = 0.03
termination = 0.04
retirement = 0.5
mortality_active = 0.002
mortality_retired = 0.05
"""
NO_GATES = f"[gates]\nskip = {list(GATES)}\n"
FUNDING = """
[assets]
[amortization]
method = "layered"
years = 15
pattern = "level_percent"
"""
FUNDING += NO_GATES
HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit,contribution_balance,count"
RETURNS = """
year,market_value_start,contributions,member_contributions,benefits,expenses,market_value_end
2024,3000000,100000,30000,150000,5000,3200000
2025,,110000,32000,160000,6000,3100000
"""


def active(member, born, service, salary, count="", sex="M", employer="A"):
    return f"{member},{employer},active,old,{sex},{born}-01-01,{service},{salary},,,{count}"


def inactive(member, status, born, benefit, count="", employer="A"):
    balance = 1000 if status == "nonvested" else ""
    return f"{member},{employer},{status},old,F,{born}-01-01,,,{benefit},{balance},{count}"


def census(*rows):
    return "\n".join([HEADER, *rows])


def two_years(folder, more="", funding=FUNDING):
    """Ten actives and six retirees, who all stay."""
    years = {
        f"census_{year}": census(
            *(active(f"a{n}", 1970 + 2 * n, 20 - n + year - 2024, 50_000 + 1000 * n) for n in range(10)),
            *(inactive(f"r{n}", "retired", 1950 + n, 25_000) for n in range(6)),
        )
        for year in (2024, 2025)
    }
    toml = plan_toml(TIER + funding + more, year=2024, growth=0.02)
    return write_plan(folder, toml, returns=RETURNS, **years)
