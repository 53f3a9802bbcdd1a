"""The waterfall of dedicated revenue."""

import pytest
from pytest import approx

from schemas.results.contributions import AccountContributions, RevenueAllocations
from tests.plans import value, write_plan
from tests.rejections import rejected
from tests.transforms.contributions.test_contributions import PLAN

# The solvency needs are 6 (old, by its granted liability) and 4 (tiny, by its next benefits).
LIABILITIES = """year,rate_group,account,accrued_liability,normal_cost,payroll,actuarial_assets,\
granted_liability,expected_benefits
2024,old,base,100,0,0,100,,
2024,old,supplemental,30,0,0,10,16,1
2024,tiny,base,100,0,0,100,,
2024,tiny,supplemental,9,0,0,1,,5
2024,big,base,100,0,1000,100,,
2024,big,supplemental,100,0,1000,40,30,
2024,small,base,100,0,1000,100,,
2024,small,supplemental,50,0,1000,30,30,
"""


def run(folder, amount, liabilities=LIABILITIES, fill="old"):
    toml = f"""[classes.state.contributions]
rule = "appropriated"
[revenue.lottery]
amount = {amount}
fill = ["{fill}"]
share = ["big", "small"]
"""
    employers = "employer_id,class\nold,state\ntiny,state\nbig,\nsmall,\n"
    return value(write_plan(folder, PLAN + toml, liabilities=liabilities, employers=employers))[2024]


@pytest.mark.parametrize(
    ("amount", "expected"),
    [
        (5, {"solvency old": 3, "solvency tiny": 2}),
        (15, {"solvency old": 6, "solvency tiny": 4, "fill old": 5}),
        (44, {"solvency old": 6, "solvency tiny": 4, "fill old": 14, "share big": 15, "share small": 5}),
        (
            110,
            {"solvency old": 6, "solvency tiny": 4, "fill old": 14, "share big": 60, "share small": 20}
            | {"unallocated None": 6},
        ),
    ],
)
def test_revenue_goes_to_solvency_then_fills_then_is_shared(tmp_path, amount, expected):
    rows = run(tmp_path, amount).results[RevenueAllocations].select("purpose", "rate_group", "amount").rows()
    assert {f"{purpose} {group}": given for purpose, group, given in rows if given} == approx(expected)


def test_revenue_lowers_an_appropriation_but_no_surcharge(tmp_path):
    bills = run(tmp_path, 44).results[AccountContributions].filter(account="supplemental")
    assert dict(bills.select("rate_group", "contribution_amount").rows()) == approx(
        {"old": 0, "tiny": 4, "big": 60, "small": 20}
    )


def test_an_unknown_rate_group_or_need_is_rejected(tmp_path):
    place = "plan.toml, revenue.lottery.fill"
    with rejected("revenue/rate-group-lacks-account", place=place, account="supplemental", groups=["odl"]):
        run(tmp_path, 5, fill="odl")
    with rejected("revenue/need-unknown", groups=["tiny"]):
        run(tmp_path, 5, LIABILITIES.replace("1,,5", "1,,"))
