"""Employers' accounts. The fund opens at 1,000,000 and takes in 40,000 net, so 10% is 102,000 of income."""

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from flows.plan.folder import PlanFolder
from schemas.results.checks import IdentityChecks
from schemas.results.contributions import ContributionRates, EmployerRates
from schemas.results.funding import AccountBalances, FundedStatus
from schemas.results.layers import Layers
from tests.plans import errors, findings, plan_toml, value, write_plan
from tests.rejections import rejected
from transforms.funding.ledger import at_fund_return

PLAN = plan_toml(
    """
[assets]
years = 5
[amortization]
method = "layered"
years = 10
pattern = "level_dollar"
timing = "start"
""",
    year=2024,
    rate=0.05,
    id="agent",
    name="Agent",
)
RETURNS = """year,as_of,market_value_start,contributions,benefits,expenses,market_return
2024,,1000000,100000,50000,10000,0.10
"""
LIABILITIES = """year,rate_group,accrued_liability,normal_cost,member_contributions,payroll
2024,city,900000,30000,10000,400000
2024,town,500000,10000,4000,100000
"""
ACCOUNTS = """year,rate_group,opening_balance,contributions,benefits,expenses,transfers
2024,city,600000,80000,20000,,-2000
2024,town,400000,20000,30000,,2000
"""
NEXT_RETURNS = RETURNS + "2025,,,120000,60000,0,0\n"


def plan(folder, toml=PLAN, **changed):
    inputs = {"returns": RETURNS, "liabilities": LIABILITIES, "accounts": ACCOUNTS} | changed
    return write_plan(folder, toml, **{name: text for name, text in inputs.items() if text})


def by_group(step, model, name):
    return dict(step.results[model].select("rate_group", name).rows())


def test_each_account_earns_the_funds_return_on_its_own_flows(tmp_path):
    step = value(plan(tmp_path))[2024]
    # Expenses fall 6,000 and 4,000. City: flow 52,000, income 10% of 626,000. Town: −12,000 and 394,000.
    assert by_group(step, AccountBalances, "investment_income") == approx({"city": 62_600, "town": 39_400})
    assert by_group(step, FundedStatus, "market_assets") == approx({"city": 714_600, "town": 427_400})
    # Four fifths of the gain of 51,000 are deferred.
    smoothing = (1_142_000 - 40_800) / 1_142_000
    assert by_group(step, FundedStatus, "actuarial_assets")["town"] == approx(427_400 * smoothing)
    flows = step.results[FundedStatus].select("contributions", "benefits", "expenses").rows()
    assert flows == [(80_000, 22_000, 6_000), (20_000, 28_000, 4_000)]
    assert "Accounts add up to the fund" in step.results[IdentityChecks]["identity"]


def test_expenses_charged_to_one_account_are_not_shared(tmp_path):
    step = value(plan(tmp_path, accounts=ACCOUNTS.replace("30000,,", "30000,5000,")))[2024]
    assert by_group(step, AccountBalances, "expenses") == approx({"city": 3_000, "town": 7_000})


cents = st.integers(0, 10**12)


@settings(max_examples=40)
@given(st.lists(st.tuples(cents, cents, cents), min_size=1, max_size=40), st.integers(-30, 30), cents)
def test_accounts_are_whole_cents_that_add_up_to_the_fund(rows, percent, expenses):
    rows = [(opening + benefits + expenses + 1, paid, benefits) for opening, paid, benefits in rows]
    start, paid, benefits = (sum(column) for column in zip(*rows, strict=True))
    income = (2 * start + paid - benefits - expenses) * percent // 200
    end = start + paid - benefits - expenses + income
    frame = pl.DataFrame(rows, schema=["opening_balance", "contributions", "benefits"], orient="row") / 100
    fund = {"market_value": end, "actuarial_value": end, "expenses": expenses}
    frame = frame.with_columns(
        **{f"fund_{name}": amount / 100 for name, amount in fund.items()},
        **dict.fromkeys(("fund_investment_income", "fund_market_value_start"), 1.0),
        **dict.fromkeys(("fund_contributions", "fund_benefits", "expenses", "transfers"), 0.0),
        **dict.fromkeys(("other_changes", "fund_other_changes", "timing_adjustment"), 0.0),
        fund_timing_adjustment=0.0,
        fund=pl.lit("main"),
        owned=1.0,
    )
    balances = at_fund_return(frame)["market_assets"]
    assert sum(round(balance * 100) for balance in balances) == end


@pytest.mark.parametrize(
    ("old", "new", "code", "expected"),
    [
        (
            "80000,",
            "80000.01,",
            "total-differs",
            {"column": "contributions", "found": 100_000.01, "total": 1e5},
        ),
        ("20000,,", "19000,,", "total-differs", {"column": "benefits", "gap": 1000}),
        ("600000", "599999.99", "total-differs", {"column": "opening_balance"}),
        ("-2000", "-1500", "transfers-do-not-cancel", {"found": 500}),
        ("30000,,", "30000,10001,", "total-differs", {"column": "expenses"}),
    ],
)
def test_accounts_that_miss_the_fund_are_rejected_before_anything_is_computed(
    tmp_path, old, new, code, expected
):
    folder = PlanFolder(plan(tmp_path, accounts=ACCOUNTS.replace(old, new)))
    with rejected(f"accounts/{code}", **expected):
        folder.steps(folder.years())


def test_a_shared_fund_needs_accounts(tmp_path):
    error = errors(plan(tmp_path, accounts=None))["accounts/shared-fund-not-divided"]
    assert error.parameters["groups"] == ["city", "town"]


def test_money_in_an_account_without_liabilities_is_rejected(tmp_path, cli):
    error = errors(plan(tmp_path, accounts=ACCOUNTS.replace("town", "twon")))["accounts/no-liabilities"]
    assert (error.row, error.value) == (3, "twon")
    status, output = cli("check", tmp_path)
    assert (status, "'twon'" in output) == (1, True)
    assert cli("check", plan(tmp_path))[0] == 0


def test_two_sources_of_assets_are_rejected(tmp_path):
    stated = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets\n"
    found = errors(plan(tmp_path, liabilities=stated + "2024,city,9,1,9,5\n2024,town,9,1,9,\n"))
    assert found["accounts/assets-given-twice"].row == 2


def test_an_employer_joins_and_another_has_no_payroll_left(tmp_path):
    liabilities = LIABILITIES + (
        "2025,city,950000,30000,10000,400000\n2025,town,480000,0,0,0\n2025,park,30000,2000,0,20000\n"
    )
    accounts = ACCOUNTS + "2025,city,,95000,60000,,\n2025,park,,25000,0,,\n"
    step = value(plan(tmp_path, returns=NEXT_RETURNS, liabilities=liabilities, accounts=accounts))[2025]
    assert by_group(step, FundedStatus, "market_assets") == approx(
        {"city": 749_600, "park": 25_000, "town": 427_400}
    )
    owed = step.results[Layers].filter(rate_group="town")["payment"].sum()
    assert by_group(step, ContributionRates, "contribution_rate")["town"] is None
    assert by_group(step, EmployerRates, "contribution_amount")["town"] == approx(owed)
    assert owed > 0


@pytest.mark.parametrize(
    ("row", "code", "expected"),
    [
        (
            "2025,town,427000,25000,0,,",
            "accounts/opening-balance-differs",
            {"carried": approx(427_400, abs=0.005)},
        ),
        ("2025,park,9,25000,0,,", "accounts/new-account-has-balance", {"value": "9"}),
    ],
)
def test_a_later_opening_balance_must_be_last_years(tmp_path, row, code, expected):
    later = "".join(f"2025,{name},500000,0,0,0\n" for name in ("city", "town", "park"))
    accounts = f"{ACCOUNTS}2025,city,,95000,60000,,\n{row}\n"
    with rejected(code, **expected):
        value(plan(tmp_path, returns=NEXT_RETURNS, liabilities=LIABILITIES + later, accounts=accounts))


MERGED = {
    "returns": NEXT_RETURNS,
    "liabilities": LIABILITIES + "2025,city,1450000,40000,14000,500000\n",
    "accounts": ACCOUNTS + "2025,city,,110000,50000,,\n2025,town,,10000,10000,,\n",
    "employers": "employer_id,name\ncity,City\ntown,Town\n",
    "mergers": "year,rate_group,merged_into\n2025,town,city\n",
}


def test_a_merger_moves_assets_and_layers(tmp_path):
    opening = "rate_group,established,balance,years_remaining\ncity,2020,1000,4\ntown,2020,3000,2\n"
    steps = value(plan(tmp_path, **MERGED, opening_layers=opening))
    before, after = steps[2024].results[Layers], steps[2025].results[Layers]
    assert by_group(steps[2025], FundedStatus, "market_assets") == approx({"city": 1_202_000})
    carried = after.filter(pl.col("established") < 2025)
    # The two layers of 2024 have the same terms and become one. Those of 2020 end in different years.
    assert dict(carried.select("layer_id", "years_remaining").rows()) == {
        "2020-opening": 3,
        "2020-opening-from-town": 1,
        "2024-experience": 9,
    }
    assert carried["balance"].sum() == approx((before["balance"] - before["payment"]).sum() * 1.05)
    assert steps[2025].results[EmployerRates].select("name", "pooled").rows() == [("City", False)]


@pytest.mark.parametrize(
    ("changed", "code", "expected"),
    [
        ({"mergers": None}, "accounts/no-liabilities", {"value": "town", "year": 2025}),
        ({"mergers": MERGED["mergers"] + "2025,city,town\n"}, "mergers/circular", {}),
        (
            {"mergers": MERGED["mergers"] + "2025,vill,city\n"},
            "mergers/unknown-rate-group",
            {"last_year": 2024},
        ),
        (
            {"liabilities": MERGED["liabilities"] + "2025,town,1,0,0,0\n"},
            "mergers/still-has-totals",
            {"merged_into": "city"},
        ),
    ],
)
def test_a_merger_must_agree_with_the_rest(tmp_path, changed, code, expected):
    with rejected(code, **expected):
        value(plan(tmp_path, **(MERGED | changed)))


def test_an_estimate_shares_the_funds_flows_as_they_were_expected(tmp_path):
    later = LIABILITIES.split("\n", 1)[1].replace("2024", "2025")
    returns = RETURNS + "2025,2025-10-31,,120000,60000,0,0\n"
    steps = value(plan(tmp_path, returns=returns, liabilities=LIABILITIES + later))
    billed = by_group(steps[2024], ContributionRates, "contribution_amount")
    city, town = billed["city"] + 10_000, billed["town"] + 4_000
    status = steps[2025].results[FundedStatus]
    assert status["contributions"][0] == approx(120_000 * city / (city + town), abs=0.01)
    assert status["benefits"].to_list() == approx([24_000, 36_000])
    assert status["market_assets"].sum() == approx(1_202_000, abs=0.005)
    assert set(status["assets_from"]) == {"estimate"}
    assert findings(steps[2025])["accounts/flows-estimated"] == {"funds": ["main"]}


def test_with_a_lag_an_estimate_uses_the_bill_of_two_valuations_ago(tmp_path):
    toml = PLAN.replace("[assets]", "payroll_growth = 0.03\n[assets]") + "lag = 1"
    later = LIABILITIES.split("\n", 1)[1].replace("500000", "700000")
    steps = value(
        plan(
            tmp_path,
            toml,
            returns=NEXT_RETURNS + "2026,2026-10-31,,120000,60000,0,0\n",
            liabilities=LIABILITIES + later.replace("2024", "2025") + later.replace("2024", "2026"),
            accounts=ACCOUNTS + "2025,city,,120000,60000,,\n",
        )
    )
    billed = by_group(steps[2024], ContributionRates, "contribution_amount")
    paid = by_group(steps[2026], FundedStatus, "contributions")
    assert paid["city"] / paid["town"] == approx((billed["city"] + 10_000) / (billed["town"] + 4_000))


def test_flows_given_for_an_estimate_are_scaled_to_it(tmp_path):
    returns = RETURNS.replace("2024,,1000000,100000", "2024,2024-10-31,1000000,110000")
    step = value(plan(tmp_path, returns=returns))[2024]
    assert by_group(step, AccountBalances, "contributions") == approx({"city": 88_000, "town": 22_000})


def test_a_final_year_is_never_estimated(tmp_path):
    later = LIABILITIES.split("\n", 1)[1].replace("2024", "2025")
    found = errors(plan(tmp_path, returns=NEXT_RETURNS, liabilities=LIABILITIES + later))
    assert found["accounts/shared-fund-not-divided"].parameters["year"] == 2025


def test_the_base_account_has_what_is_not_given_to_another(tmp_path):
    liabilities = """year,rate_group,account,accrued_liability,normal_cost,payroll,market_assets
2024,pool,base,1200000,30000,400000,
2024,pool,supplemental,200000,3000,400000,114200
"""
    status = value(plan(tmp_path, liabilities=liabilities, accounts=None))[2024].results[FundedStatus]
    assert status["market_assets"].to_list() == approx([1_027_800, 114_200])
    assert status["actuarial_assets"].to_list() == approx([991_080, 110_120])


TWO_FUNDS = """year,fund,market_value_start,contributions,benefits,market_return
2024,main,1000,0,0,0.05
2024,variable,2000,0,0,0.05
"""


def test_a_fund_that_no_rate_group_is_in_gets_a_warning(tmp_path):
    city = LIABILITIES.rpartition("2024,town")[0]
    step = value(plan(tmp_path, returns=TWO_FUNDS, liabilities=city, accounts=None))[2024]
    assert step.results[FundedStatus]["actuarial_assets"].item() == approx(1050)
    assert findings(step)["accounts/fund-has-no-rate-group"] == {
        "funds": ["variable"],
        "assets": approx(2100),
    }


def test_a_rate_group_is_not_billed_for_members_whose_fund_it_lacks(tmp_path):
    toml = PLAN + "[valuation]\n[tiers.one.tables]\nmortality_retired = 0.1\n"
    census = """member_id,employer_id,status,tier,sex,birth_date,benefit,fund,rate_group
1,city,retired,one,F,1950-01-01,100,main,fixed
1,city,retired,one,F,1950-01-01,100,variable,{}
"""

    def valued(second, employers):
        inputs = {"census_2024": census.format(second), "employers": "employer_id,rate_group\n" + employers}
        return value(write_plan(tmp_path, toml, returns=TWO_FUNDS, **inputs))[2024]

    with rejected("rate-groups/several-funds", groups=["fixed"], funds=["main", "variable"]):
        valued("fixed", "city,fixed\n")
    apart = valued("shares", "city,fixed\ncity,shares\n").results[FundedStatus]
    assert dict(apart.select("rate_group", "actuarial_assets").rows()) == approx(
        {"fixed": 1050, "shares": 2100}
    )
