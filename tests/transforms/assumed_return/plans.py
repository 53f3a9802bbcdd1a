"""A made-up fund: 1,000 of assets earning 7%, flows that cancel, and 1,250 of liability."""

from tests.plans import plan_toml

FUND = plan_toml(
    """
[assets]
""",
    growth=0.0,
)
FUNDING = """
[amortization]
method = "layered"
years = 10
pattern = "level_dollar"
timing = "start"
"""
SENSITIVITIES = "[sensitivities]\naccrued_liability = 0.1\nnormal_cost = 0.2\n"
THREE_TEST = '[target_return]\nhorizons = [10]\n[return_rule]\nkind = "three_test"\n'
CMAM = "year,firm,horizon,geometric_return\n2025,A,10,0.06\n2026,A,10,0.06\n"
TOTALS = (
    "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll\n2025,all,1250,30,10,200\n"
)

CENSUS_TIER = """
[valuation]
decrement_timing = "year_end"
payments_per_year = 1
[tiers.one]
accrual = [{rate = 0.02}]
average_years = 1
vesting_years = 5
member_rate = 0.05
unreduced = [{age = 65, service = 5}]
[tiers.one.tables]
salary_growth = 0.03
termination = 0.02
retirement = 1.0
mortality_active = 0.002
mortality_retired = 0.05
"""
CENSUS = """member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit
M1,all,active,one,F,1975-12-31,20,200,
M2,all,retired,one,M,1955-12-31,,,100
"""


def returns(*rows):
    """Rows of (year, as_of, market return)."""
    header = "year,as_of,market_value_start,contributions,benefits,market_return\n"
    return header + "".join(
        f"{year},{as_of},{1000 if year == 2025 else ''},50,50,{earned}\n" for year, as_of, earned in rows
    )


def annuity_due(rate, years=10):
    return sum((1 + rate) ** -year for year in range(years))
