"""Other changes in net position are a flow, and no part of the investment result."""

import pytest
from pytest import approx

from schemas.results.assets import Assets
from schemas.results.funding import AccountBalances, SystemReserve
from schemas.results.gasb import GasbExpense
from schemas.results.layers import GainLoss
from tests.plans import plan_toml, value, write_plan
from tests.rejections import rejected

PLAN = """
assets = { method = "market" }
amortization = { method = "layered", years = 10, pattern = "level_dollar" }
gasb = { municipal_rate = 0.04, assume_sufficient = true }
"""


def second_year(folder, own=("", ""), more="", other=-400):
    steps = value(
        write_plan(
            folder,
            f"{PLAN}{more}\n{plan_toml(year=2024, rate=0.05)}",
            returns="year,market_value_start,contributions,benefits,market_return,other_changes\n"
            f"2024,4000,0,0,0,\n2025,,0,0,0.05,{other}",
            accounts="year,rate_group,opening_balance,contributions,benefits,other_changes\n"
            "2024,A,1000,0,0,\n2024,B,3000,0,0,\n2025,A,,0,0,{}\n2025,B,,0,0,{}".format(*own),
            liabilities="year,rate_group,accrued_liability,normal_cost,payroll,service_life\n"
            "2024,A,1000,0,0,1\n2024,B,3000,0,0,1\n2025,A,1050,0,0,1\n2025,B,3150,0,0,1",
        )
    )
    return steps[2025].results


@pytest.mark.parametrize(("own", "parts"), [(("", ""), [-100, -300]), ((-400, ""), [-400, 0])])
def test_accounts_have_their_own_or_share_the_funds(tmp_path, own, parts):
    results = second_year(tmp_path, own)
    assert results[Assets].select("market_value", "gain").row(0) == approx((4200 - 400 * 1.025, 0))
    assert results[AccountBalances]["other_changes"].to_list() == parts
    assert results[GasbExpense]["transfers"].to_list() == parts
    lines = results[GainLoss].pivot("source", index="rate_group", values="amount")
    assert lines["contributions"].to_list() == approx([-1.025 * part for part in parts], abs=0.01)
    assert lines["investment"].to_list() == approx([0, 0], abs=0.01)


@pytest.mark.parametrize("other", [-400, ""])
def test_the_accounts_must_add_up_to_the_fund(tmp_path, other):
    with rejected("accounts/total-differs", column="other_changes", found=-100):
        second_year(tmp_path, (-100, ""), other=other)


def test_at_regular_interest_the_reserve_has_the_rest(tmp_path):
    results = second_year(tmp_path, (-100, ""), 'accounts = { credit = "regular_interest" }')
    assert results[SystemReserve]["other_changes"].item() == -300
