"""Assets that fall short and are then rebuilt. The plan is made up."""

import pytest

from schemas.results.disclosures import GasbLiabilities, GasbProjection
from tests.plans import plan_toml, value, write_plan

PLAN = """
assets = {{ method = "market" }}
amortization = {{ method = "layered", years = 5, pattern = "level_dollar", timing = "start" }}
valuation = {{ decrement_timing = "year_end", payments_per_year = 1 }}
tiers.one.tables.mortality_retired = 0.05
[gasb]
municipal_rate = 0.04
{key}
"""


@pytest.mark.parametrize(("key", "rebuilt"), [("", True), ('after_depletion = "uncovered"', False)])
def test_a_year_after_depletion_is_covered_only_if_it_is_tested_again(tmp_path, key, rebuilt):
    """Assets of 4,000 cannot pay the first 10,000. Five payments of about 19,000 then fund all the rest."""
    folder = write_plan(
        tmp_path,
        PLAN.format(key=key) + plan_toml(),
        returns="year,market_value_start,contributions,benefits,market_return\n2025,4000,0,0,0",
        census_2025="member_id,employer_id,status,tier,sex,birth_date,benefit\n1,A,retired,one,F,1955-12-31,10000",
    )
    results = value(folder)[2025].results
    found, payments = results[GasbLiabilities].row(0, named=True), [10_000 * 0.95**k for k in range(51)]
    assert results[GasbProjection]["covered"].to_list() == [False] + [rebuilt] * 50
    assert found["depletion_year"] == 2026
    rate = 0.07 if rebuilt else 0.04
    worth = sum(paid / (1 + rate) ** k for k, paid in enumerate(payments))
    assert (found["single_discount_rate"], found["total_pension_liability"]) == pytest.approx((rate, worth))
