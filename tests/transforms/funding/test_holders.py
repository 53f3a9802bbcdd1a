"""The members', employer's and retirees' accounts of a rate group that is credited 5%."""

import pytest

from schemas.results.funding import InternalBalances
from tests.plans import findings, plan_toml, value, write_plan

PLAN = """
assets = { method = "market" }
accounts = { credit = "regular_interest" }
amortization = { method = "layered", years = 10, pattern = "level_dollar" }
""" + plan_toml(year=2024, rate=0.05)
INPUTS = {
    "returns": "year,market_value_start,contributions,benefits,market_return\n"
    "2024,1100,100,60,0.1\n2025,,100,60,0",
    "accounts": "year,rate_group,opening_balance,contributions,member_contributions,benefits\n"
    "2024,A,1000,100,40,60\n2025,A,,100,40,60",
    "liabilities": "year,rate_group,accrued_liability,normal_cost,payroll\n"
    "2024,A,1200,9,90\n2025,A,1300,9,90",
}
HEADER = "year,rate_group,opening_members,opening_retirees,refunds,retirement_transfers,from_members\n"


def test_each_is_credited_and_a_retirement_moves_its_cost(tmp_path):
    first, second = value(
        write_plan(tmp_path, PLAN, **INPUTS, internal_accounts=HEADER + "2024,A,200,500,10,80,20")
    ).values()
    flows = {
        "members": (200, 40 - 10 - 20, 40),
        "employer": (300, 60 - 60, 60),
        "retirees": (500, 80 - 50, -60),
    }
    for holder, (opening, flow, next_flow) in flows.items():
        closing = opening * 1.05 + flow * 1.025
        found = [
            step.results[InternalBalances].filter(holder=holder)["balance"].item() for step in (first, second)
        ]
        assert found == pytest.approx([closing, closing * 1.05 + next_flow * 1.025])


def test_without_opening_balances_it_is_not_divided(tmp_path):
    step = value(write_plan(tmp_path, PLAN, **INPUTS, internal_accounts=HEADER + "2024,A,,,10,80,20"))[2024]
    assert step.results[InternalBalances].is_empty()
    assert findings(step)["accounts/not-divided"] == {"groups": ["A"]}
