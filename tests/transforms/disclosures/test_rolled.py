"""The disclosures of a final year that has no census of its own."""

import pytest

from schemas.results.disclosures import Asop4Disclosures, GasbLiabilities
from schemas.results.liabilities import BenefitPayments, Liabilities
from tests.plans import plan_toml, value, write_plan
from tests.transforms.disclosures.test_expense import RETURNS, expense, lines

PLAN = """
assets = {{ method = "market" }}
amortization = {{ method = "layered", years = 10, pattern = "level_dollar" }}
roll_forward = {{ years = [2026, 2027] }}
gasb = {{ municipal_rate = 0.04, service_cost_at = "start" }}
asop4 = {{ low_default_risk_rate = 0.03 }}
valuation = {{ decrement_timing = "year_end", payments_per_year = 1, method = "{method}" }}
[tiers.one]
accrual = [{{ rate = 0.02 }}]
average_years = 1
vesting_years = 5
member_rate = 0.0
unreduced = [{{ age = 65 }}]
[tiers.one.tables]
salary_growth = 0.03
termination = 0.0
retirement = 1.0
mortality_active = 0.0
mortality_retired = 0.05
"""
CENSUS = """member_id,employer_id,status,tier,sex,birth_date,service,salary
M1,A,active,one,F,1975-12-31,20,50000
"""
PAID = 1000


def rolled(folder, assumptions="", method="entry_age_normal", assets=200_000, **inputs):
    flows = [(year, assets if year == 2025 else "", PAID, 0, PAID, 0, assets) for year in (2025, 2026, 2027)]
    toml = PLAN.format(method=method) + plan_toml(growth=0.03, assumptions=assumptions)
    return value(write_plan(folder, toml, returns=RETURNS + lines(*flows), census_2025=CENSUS, **inputs))


def owed(rate, years):
    """She entered at 30, and retires at 65 on 70% of her last pay."""
    pension = 0.7 * 50_000 * 1.03**14 * sum((0.95 / (1 + rate)) ** k for k in range(56))
    pay = [50_000 * 1.03 ** (k - 20) * (1 + rate) ** (35 - k) for k in range(35)]
    earned = pension * sum(pay[: 20 + years]) / sum(pay) / (1 + rate) ** (15 - years)
    return earned - sum(PAID * (1 + rate / 2) * (1 + rate) ** k for k in range(years))


@pytest.mark.parametrize("method", ["entry_age_normal", "projected_unit_credit"])
def test_each_liability_is_rolled_at_its_own_rate_and_shows_no_experience(tmp_path, method):
    steps = rolled(tmp_path, "long_term_return = 0.09", method)
    for years in (1, 2):
        step = steps[2025 + years]
        found = step.results[GasbLiabilities].row(0, named=True)
        names = ("net_liability_minus_1", "net_pension_liability", "net_liability_plus_1")
        assert [found[name] + 200_000 for name in names] == pytest.approx(
            [owed(rate, years) for rate in (0.08, 0.09, 0.10)]
        )
        assert (expense(step)["experience"], expense(step)["assumption_change"]) == pytest.approx(
            (0, 0), abs=1e-6
        )
        if method == "entry_age_normal":
            low = step.results[Asop4Disclosures]["low_default_risk_liability"].item()
            assert low == pytest.approx(owed(0.03, years))


def test_a_cut_in_the_rate_does_not_make_a_plan_that_pays_its_adc_run_out(tmp_path):
    steps = rolled(tmp_path, assets=50_000, decisions="year,assumed_return\n2026,0.06")
    results = steps[2026].results
    costs = sum(cost / 1.06**k for k, cost in enumerate(results[BenefitPayments]["normal_cost"]))
    benefits, accrued = results[Liabilities].select("present_value_of_benefits", "accrued_liability").row(0)
    assert costs == pytest.approx(benefits - accrued)
    assert results[GasbLiabilities]["single_discount_rate"].item() == 0.06
    assert expense(steps[2026])["assumption_change"] == pytest.approx(accrued - owed(0.07, 1))
    assert [expense(steps[year])["experience"] for year in (2026, 2027)] == pytest.approx([0, 0], abs=1e-6)
