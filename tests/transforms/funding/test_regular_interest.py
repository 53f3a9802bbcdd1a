"""Accounts credited at 5%. They open at 900,000 of a fund of 1,000,000, which earns 102,000."""

import pytest
from pytest import approx

from schemas.policy.file import PlanFile
from schemas.results.funding import AccountBalances, FundedStatus, SystemReserve
from tests.plans import errors, findings, value
from tests.rejections import rejected
from tests.transforms.funding.test_accounts import LIABILITIES, PLAN, RETURNS, by_group, plan

REGULAR = PLAN + '[accounts]\ncredit = "regular_interest"\n'
ACCOUNTS = """year,rate_group,opening_balance,contributions,benefits,expenses
2024,city,570000,80000,20000,
2024,town,330000,20000,30000,2000
"""
# Interest is earned on 600,000 and 324,000. The accounts close at 660,000 and 334,200: 994,200 in all.
RESERVE = 1_142_000 - 994_200


def test_the_reserve_takes_what_the_fund_earns_above_regular_interest(tmp_path):
    step = value(plan(tmp_path, REGULAR, accounts=ACCOUNTS))[2024]
    assert by_group(step, FundedStatus, "actuarial_assets") == approx({"city": 660_000, "town": 334_200})
    reserve = step.results[SystemReserve].row(0, named=True)
    assert (reserve["opening_reserve"], reserve["interest_credited"]) == approx((100_000, 46_200))
    assert (reserve["expenses"], reserve["closing_reserve"]) == approx((8_000, RESERVE))


@pytest.mark.parametrize(
    ("keys", "allocated"),
    [
        ("share = 0.5", RESERVE / 2),
        ("share = 0.5\nreserve_target = 0.10", (RESERVE - 99_420) / 2),
        ("share = 0.5\nreserve_target = 0.20", 0),
        ('share = 0.5\nof = "year"', (RESERVE - 100_000) / 2),
        ("share = 0.5\nmax_rate = 0.02", 0.02 * 924_000),
    ],
)
def test_excess_interest_is_shared_as_interest_is(tmp_path, keys, allocated):
    step = value(plan(tmp_path, f"{REGULAR}[accounts.excess_interest]\n{keys}", accounts=ACCOUNTS))[2024]
    town = allocated * 324 / 924
    assert by_group(step, AccountBalances, "excess_interest")["town"] == approx(town, abs=0.01)
    assert by_group(step, FundedStatus, "actuarial_assets")["town"] == approx(334_200 + town, abs=0.01)
    assert step.results[SystemReserve]["closing_reserve"].item() == approx(RESERVE - allocated, abs=0.01)


def test_a_loss_falls_on_the_reserve_alone(tmp_path):
    toml = REGULAR + "[accounts.excess_interest]\nshare = 1"
    step = value(plan(tmp_path, toml, accounts=ACCOUNTS, returns=RETURNS.replace("0.10", "-0.10")))[2024]
    assert step.results[FundedStatus]["market_assets"].sum() == approx(994_200)
    assert findings(step)["accounts/reserve-deficit"] == {"fund": "main", "deficit": approx(56_200)}


def test_a_new_rate_is_credited_from_the_next_year(tmp_path):
    steps = value(
        plan(
            tmp_path,
            REGULAR,
            accounts=ACCOUNTS + "2025,city,,0,0,\n",
            returns=RETURNS + "2025,,,0,0,0,0.2\n",
            liabilities=LIABILITIES + LIABILITIES.split("\n", 1)[1].replace("2024", "2025"),
            decisions="year,assumed_return\n2024,0.04\n",
        )
    )
    assert by_group(steps[2024], AccountBalances, "investment_income")["city"] == approx(30_000)
    assert by_group(steps[2025], AccountBalances, "investment_income")["city"] == approx(26_400)


def test_ending_regular_interest_leaves_no_reserve_unowned(tmp_path):
    toml = REGULAR + '[[amendments]]\nfrom_year = 2025\naccounts.credit = "fund_return"'
    inputs = {
        "returns": RETURNS + "2025,,,0,0,0,0\n",
        "liabilities": LIABILITIES + LIABILITIES.split("\n", 1)[1].replace("2024", "2025"),
    }
    with rejected("accounts/total-differs", column="opening_balance", gap=approx(147_800)):
        value(plan(tmp_path, toml, accounts=ACCOUNTS + "2025,city,,0,0,\n", **inputs))
    step = value(plan(tmp_path, toml, accounts=ACCOUNTS + "2025,city,807800,0,0,\n", **inputs))[2025]
    assert by_group(step, FundedStatus, "market_assets") == approx({"city": 807_800, "town": 334_200})


def test_regular_interest_needs_accounts_with_opening_balances(tmp_path):
    error = errors(plan(tmp_path, REGULAR, accounts=None))["accounts/none-to-credit"]
    assert error.parameters == {"fund": "main", "year": 2024}
    error = errors(plan(tmp_path, REGULAR, accounts=ACCOUNTS.replace("330000", "")))[
        "accounts/no-opening-balance"
    ]
    assert (error.row, error.column) == (3, "opening_balance")


def test_excess_interest_without_a_reserve_is_rejected():
    with rejected("settings/excess-interest-without-reserve"):
        PlanFile.parse(PLAN + "[accounts.excess_interest]\nshare = 0.5")
