"""A rate group or an account that owes nothing has GASB figures like any other. The plans are made up."""

import pytest

from schemas.results.disclosures import GasbLiabilities
from schemas.results.gasb import GasbExpense
from tests.plans import findings, plan_toml, value, write_plan
from tests.transforms.disclosures.test_expense import RETURNS, TOTALS, lines, plan
from tests.transforms.disclosures.test_pools import employers, pool

PLAN = """
assets = { method = "market" }
amortization = { method = "layered", years = 10, pattern = "level_dollar" }
gasb = { municipal_rate = 0.04 }
tiers.one.tables.mortality_retired = 0.2
[valuation]
payments_per_year = 1
"""
CENSUS = "member_id,employer_id,status,tier,sex,birth_date,benefit\n1,CITY,retired,one,F,1950-12-31,20000\n"
ZEROS = "year,rate_group,account,accrued_liability,normal_cost,payroll\n"
YEARS = (2020, 2021, 2022, 2023)


def dwindling(folder, more="", opening=50_000, has_member=True, years=YEARS, censuses=YEARS, **inputs):
    """TOWN's only retiree dies in 2021, and a last 500 is paid in 2022. The fund earns nothing."""
    paid = {2020: 0, 2021: 4000, 2022: 500, 2023: 0} if has_member else dict.fromkeys(YEARS, 0)
    given = {
        "returns": "year,market_value_start,contributions,benefits,market_return\n"
        + lines(*((y, 3e5 + opening if y == 2020 else "", 0, 20_000 + paid[y], 0) for y in years)),
        "accounts": "year,rate_group,opening_balance,contributions,benefits\n"
        + lines(*((y, "CITY", 3e5 if y == 2020 else "", 0, 20_000) for y in years))
        + lines(*((y, "TOWN", opening if y == 2020 else "", 0, paid[y]) for y in years)),
        "liabilities": ZEROS + lines(*((y, "TOWN", "base", 0, 0, 0) for y in censuses[has_member:])),
    } | {f"census_{year}": CENSUS for year in censuses}
    given["census_2020"] += "2,TOWN,retired,one,M,1940-12-31,8000\n" * has_member
    return value(write_plan(folder, f"{PLAN}{more}\n{plan_toml(year=2020)}", **(given | inputs)))


def of(step, model, name="TOWN"):
    return step.results[model].filter(rate_group=name).row(0, named=True)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"more": 'method = "projected_unit_credit"'},
        {"decisions": "year,assumed_return\n2021,0.065\n2023,0.06"},
        {"more": "[roll_forward]\nyears = [2023]", "censuses": YEARS[:3]},
    ],
)
def test_after_the_last_death_the_assets_are_a_net_pension_asset(tmp_path, changes):
    steps = dwindling(tmp_path, **changes)
    for year, assets in {2021: 46_000, 2022: 45_500, 2023: 45_500}.items():
        found = of(steps[year], GasbLiabilities)
        names = ("net_liability_minus_1", "net_pension_liability", "net_liability_plus_1")
        assert [found[name] for name in names] == [-assets] * 3
        assert (found["total_pension_liability"], found["depleted"], found["note"]) == (0, False, None)
        assert not steps[year].results[GasbExpense]["pension_expense"].has_nulls()
    released = of(steps[2020], GasbLiabilities)["total_pension_liability"] * 1.07 - 4000 * 1.035
    death, later = of(steps[2021], GasbExpense), of(steps[2022], GasbExpense)
    assert (death["experience"], death["assumption_change"]) == (pytest.approx(-released), 0)
    # With no service ahead, a late payment is recognized at once.
    assert later["experience_recognized"] == pytest.approx(500 - later["interest"])


@pytest.mark.parametrize("opening", [0, 50_000, -3000])
def test_a_rate_group_that_never_had_members(tmp_path, opening):
    step = dwindling(tmp_path, opening=opening, has_member=False, years=YEARS[:2], censuses=YEARS[:2])[2021]
    found = of(step, GasbLiabilities)
    assert (found["net_pension_liability"], found["single_discount_rate"]) == (-opening, 0.07)
    # It was expected to earn 7%, and a fifth of the shortfall is recognized.
    assert of(step, GasbExpense)["pension_expense"] == pytest.approx(-0.07 * opening * 4 / 5)


def test_an_account_of_zeros_changes_nothing_for_its_rate_group(tmp_path):
    given = {"years": YEARS[:2], "censuses": YEARS[:2], "decisions": "year,assumed_return\n2021,0.06"}
    zeros = ZEROS + lines((2021, "TOWN", "base", 0, 0, 0), (2021, "CITY", "extra", 0, 0, 0))
    plain, extra = dwindling(tmp_path / "a", **given), dwindling(tmp_path / "b", liabilities=zeros, **given)
    assert of(plain[2021], GasbExpense, "CITY")["assumption_change"] > 0
    assert of(extra[2021], GasbExpense, "CITY") == pytest.approx(of(plain[2021], GasbExpense, "CITY"))


def test_a_pool_that_needs_nothing_more_keeps_its_proportions(tmp_path):
    steps = pool(
        tmp_path,
        returns=RETURNS + lines((2020, 1000, 100, 0, 90, 0, 1000), (2021, "", 0, 0, 90, 0, 950)),
        liabilities=TOTALS + lines((2020, "P", 300, 0, 0, 0, 1, "", ""), (2021, "P", 0, 0, 0, 0, "", "", "")),
        paid={2020: (70, 30, 0)},
    )
    found = employers(steps[2021])
    assert [found[name]["net_pension_liability"] for name in "ABC"] == pytest.approx([-665, -285, 0])
    assert sum(one["pension_expense"] for one in found.values()) == pytest.approx(
        of(steps[2021], GasbExpense, "P")["pension_expense"]
    )


def test_a_rate_group_that_vanishes_with_open_balances_is_reported(tmp_path):
    totals = "year,rate_group,accrued_liability,normal_cost,payroll,market_assets,actuarial_assets\n"
    totals += lines(*((y, "A", 1200, 40, 400, 1000, 1000) for y in YEARS[:2]), (2020, "B", 90, 0, 0, 100, 90))
    flows = RETURNS + lines((2020, 1000, 0, 0, 0, 0, 1000), (2021, "", 70, 0, 70, 0, 1000))
    step = value(plan(tmp_path, returns=flows, liabilities=totals))[2021]
    assert findings(step)["gasb/open-balances-dropped"] == {"groups": ["B"], "last_year": 2020, "year": 2021}
