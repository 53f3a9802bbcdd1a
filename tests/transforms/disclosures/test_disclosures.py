"""GASB 67/68 and ASOP 4. Pensioners here die at 100 and not before, so values are annuities certain."""

import polars as pl
import pytest

from schemas.results.checks import Messages
from schemas.results.contributions import ContributionRates
from schemas.results.disclosures import (
    Asop4Disclosures,
    Asop4Tests,
    FundingPeriods,
    GasbLiabilities,
    GasbProjection,
    GasbShares,
)
from schemas.results.liabilities import Liabilities
from tests.plans import plan_toml, value, write_plan
from tests.rejections import rejected

CENSUS = """
[assets]
method = "market"
[valuation]
decrement_timing = "year_end"
payments_per_year = 1
[tiers.one]
accrual = [{ rate = 0.02 }]
average_years = 3
vesting_years = 5
member_rate = 0.05
unreduced = [{ age = 65 }]
tables = { salary_growth = 0.03, termination = 0.02, retirement = 1.0, mortality_active = 0.0, \
mortality_retired = "tables/certain.csv" }
"""
CLOSED = '[amortization]; method = "closed"; years = 10; pattern = "level_dollar"; timing = "start"; '
ROLLING = '[amortization]; method = "rolling"; years = 30; pattern = "level_percent"; '
NOTHING_PAID = '[contributions]; rule = "appropriated"; appropriation = { amount = 0, year = 2026 }; '
GASB = "[gasb]; municipal_rate = 0.035; "
LONG_TERM = "long_term_return = 0.09\n"
PAY_AS_YOU_GO = '[contributions]; rule = "pay_as_you_go"; '
RETIREE = "R,A,retired,one,M,1944-12-31,,,10000"
ACTIVES = ["1,A,active,one,F,1980-12-31,15,60000,", "2,B,active,one,M,1990-12-31,5,20000,"]


def due(years, rate):
    return sum((1 + rate) ** -year for year in range(years))


def from_census(folder, policy, assets, members=(RETIREE,), rate=0.07, assumptions="", **inputs):
    """`assets` is one amount, or one for each rate group."""
    if isinstance(assets, dict):
        inputs["accounts"] = "year,rate_group,opening_balance,contributions,benefits\n" + "".join(
            f"2025,{name},{amount},0,0\n" for name, amount in assets.items()
        )
        assets = sum(assets.values())
    write_plan(
        folder,
        plan_toml(rate=rate, growth=0.03, assumptions=assumptions) + CENSUS + policy.replace("; ", "\n"),
        returns=f"year,market_value_start,contributions,benefits,market_return\n2025,{assets},0,0,0\n",
        census_2025="member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit\n"
        + "\n".join(members),
        **inputs,
    )
    (folder / "tables").mkdir(exist_ok=True)
    rates = "".join(f"{age},{int(age >= 100)}\n" for age in range(15, 121))
    (folder / "tables" / "certain.csv").write_text("age,rate\n" + rates)
    return value(folder)[2025]


def from_totals(folder, policy, assets=8e6, market=7.5e6, **inputs):
    totals = "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll,actuarial_assets,"
    totals += f"market_assets\n2025,A,9e6,16e4,6e4,1e6,{assets},{market}\n"
    toml = plan_toml(growth=0.03) + policy.replace("; ", "\n")
    return value(write_plan(folder, toml, liabilities=totals, **inputs))[2025]


def only(step, model):
    return step.results[model].row(0, named=True)


def outcomes(step):
    return dict(step.results[Asop4Tests].select("test", "passed").rows())


def single_rate_by_bisection(assets):
    """Twenty payments of 10,000, from assets that earn 7% and get no contributions."""
    covered = sum(10_000 * due(years, 0.07) <= assets for years in range(1, 21))
    wanted = sum((1.07 if year < covered else 1.035) ** -year for year in range(20))
    low, high = 0.0, 0.1
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if due(20, middle) > wanted else (low, middle)
    return 2026 + covered, low


def test_a_plan_that_never_runs_out_keeps_its_rate(tmp_path):
    step = from_census(tmp_path, CLOSED + GASB, 70_000)
    found = only(step, GasbLiabilities)
    assert (found["depleted"], found["depletion_year"], found["single_discount_rate"]) == (False, None, 0.07)
    figures = [
        found[f"net_{name}"] for name in ("liability_minus_1", "pension_liability", "liability_plus_1")
    ]
    assert figures == pytest.approx([10_000 * due(20, rate) - 70_000 for rate in (0.06, 0.07, 0.08)])
    years = step.results[GasbProjection]
    payment = (10_000 * due(20, 0.07) - 70_000) / due(10, 0.07)
    assert years["contributions"].to_list() == pytest.approx([payment] * 10 + [0] * 10, abs=1e-6)
    assert years["opening_assets"][-1] == pytest.approx(10_000)


def test_a_plan_that_runs_out_blends_in_the_municipal_rate(tmp_path):
    found = only(from_census(tmp_path, CLOSED + NOTHING_PAID + GASB, 70_000), GasbLiabilities)
    year, rate = single_rate_by_bisection(70_000)
    assert (found["depleted"], found["depletion_year"]) == (True, year)
    assert found["single_discount_rate"] == pytest.approx(rate, abs=1e-12)
    figures = [
        found[f"net_{name}"] for name in ("liability_minus_1", "pension_liability", "liability_plus_1")
    ]
    assert figures == pytest.approx([10_000 * due(20, rate + shift) - 70_000 for shift in (-0.01, 0, 0.01)])


def test_each_rate_group_gets_its_own_single_rate(tmp_path):
    assets = {f"E{number}": 5_000 + 14_000 * number for number in range(8)}
    members = [f"R{name},{name},retired,one,M,1944-12-31,,,10000" for name in assets]
    found = from_census(tmp_path, CLOSED + NOTHING_PAID + GASB, assets, members).results[GasbLiabilities]
    rates = [single_rate_by_bisection(amount)[1] for amount in assets.values()]
    assert found["single_discount_rate"].to_list() == pytest.approx(rates, abs=1e-12)
    expected = [10_000 * due(20, rate) for rate in rates]
    assert found["total_pension_liability"].to_list() == pytest.approx(expected, rel=1e-7)


def test_the_long_term_return_is_earned_and_discounts(tmp_path):
    assets = round(10_000 * due(20, 0.09)) + 1
    policy = CLOSED + NOTHING_PAID + GASB
    found = only(from_census(tmp_path, policy, assets, assumptions=LONG_TERM), GasbLiabilities)
    assert found["single_discount_rate"] == 0.09
    figures = [
        found[f"net_{name}"] for name in ("liability_minus_1", "pension_liability", "liability_plus_1")
    ]
    assert figures == pytest.approx([10_000 * due(20, rate) - assets for rate in (0.08, 0.09, 0.10)])
    step = from_census(tmp_path, policy + "expense_rate = 0.002", assets, assumptions=LONG_TERM)
    assert only(step, GasbLiabilities)["depletion_year"] == 2045


def test_the_blend_is_of_the_long_term_return_whatever_the_funding_rate(tmp_path):
    policy, expected = CLOSED + NOTHING_PAID + GASB, "long_term_return = 0.07\n"
    found = only(from_census(tmp_path, policy, 70_000, rate=0.05, assumptions=expected), GasbLiabilities)
    assert (found["depletion_year"], found["single_discount_rate"]) == pytest.approx(
        single_rate_by_bisection(70_000), abs=1e-12
    )


def test_an_account_credited_regular_interest_is_discounted_at_it(tmp_path):
    policy = CLOSED + GASB + '[accounts]; credit = "regular_interest"'
    found = only(from_census(tmp_path, policy, {"A": 120_000}, assumptions=LONG_TERM), GasbLiabilities)
    assert found["single_discount_rate"] == 0.07
    assert found["total_pension_liability"] == pytest.approx(10_000 * due(20, 0.07))


def test_totals_move_to_the_long_term_return_or_say_why_not(tmp_path):
    policy = LONG_TERM + CLOSED + GASB + "assume_sufficient = true; "
    found = only(from_totals(tmp_path, policy), GasbLiabilities)
    assert (found["single_discount_rate"], found["net_pension_liability"]) == (0.09, None)
    assert found["note_codes"] == "gasb/totals-at-another-rate"
    policy += "[sensitivities]; accrued_liability = 0.12; normal_cost = 0.2"
    found = only(from_totals(tmp_path, policy), GasbLiabilities)
    assert (found["total_pension_liability"], found["net_liability_plus_1"]) == pytest.approx(
        (9e6 / 1.12**2, 9e6 / 1.12**3 - 7.5e6)
    )


def test_a_yield_that_is_last_years_is_a_warning(tmp_path):
    toml = plan_toml(growth=0.03) + CLOSED + GASB + "[asop4]; low_default_risk_rate = 0.05; "
    toml += "[[amendments]]; from_year = 2027; gasb.municipal_rate = 0.04"
    totals = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets\n"
    totals += "".join(f"{year},A,9e6,16e4,1e6,8e6\n" for year in (2025, 2026, 2027))
    steps = value(write_plan(tmp_path, toml.replace("; ", "\n"), liabilities=totals))
    warned = [
        step.results[Messages].filter(code="yields/not-updated", level="warning")["topic"].to_list()
        for step in steps.values()
    ]
    assert warned == [[], ["gasb", "asop4"], ["asop4"]]


def test_paying_part_of_the_adc(tmp_path):
    step = from_census(tmp_path, CLOSED + GASB + "share_paid = 0.5", 70_000)
    assert only(step, GasbProjection)["contributions"] == pytest.approx(
        only(step, ContributionRates)["adc_amount"] / 2
    )


POOL = "employer_id,rate_group\nA,pool\nB,pool\n"


@pytest.mark.parametrize("timing", ["year_end", "middle"])
def test_the_adc_funds_actives_to_the_last_payment_and_rolling_does_not(tmp_path, monkeypatch, timing):
    monkeypatch.setitem(globals(), "CENSUS", CENSUS.replace("year_end", timing))
    layered = '[amortization]; method = "layered"; years = 15; pattern = "level_percent"; lag = 1; '
    step = from_census(tmp_path, layered + GASB, 50_000, ACTIVES, employers=POOL)
    last = step.results[GasbProjection].row(-1, named=True)
    assert not only(step, GasbLiabilities)["depleted"]
    assert last["opening_assets"] + last["net_earnings"] + last["contributions"] == pytest.approx(
        last["benefits"]
    )
    assert only(from_census(tmp_path, ROLLING + GASB, 50_000, ACTIVES), GasbLiabilities)["depleted"]


def test_a_pools_employers_share_by_what_they_contribute(tmp_path):
    step = from_census(tmp_path, CLOSED + GASB, 50_000, ACTIVES, employers=POOL)
    net = only(step, Liabilities)["accrued_liability"] - 50_000
    shares = step.results[GasbShares]
    assert shares["proportion"].to_list() == pytest.approx([0.75, 0.25])
    assert shares["net_pension_liability"].to_list() == pytest.approx([0.75 * net, 0.25 * net])


@pytest.mark.parametrize("addition", ["2025,B,,20000", "2025,B,5%,"])
def test_what_one_employer_adds_is_not_in_its_proportion(tmp_path, addition):
    additions = "year,employer_id,rate,amount\n" + addition
    step = from_census(tmp_path, CLOSED + GASB, 50_000, ACTIVES, employers=POOL, additions=additions)
    assert step.results[GasbShares]["proportion"].to_list() == pytest.approx([0.75, 0.25])


def test_a_pool_with_no_payroll_shares_by_its_bill_without_additions(tmp_path):
    members = [RETIREE, "S,B,retired,one,M,1944-12-31,,,30000"]
    additions = "year,employer_id,amount\n2025,A,20000"
    step = from_census(tmp_path, CLOSED + GASB, 300_000, members, employers=POOL, additions=additions)
    assert step.results[GasbShares]["proportion"].to_list() == pytest.approx([0.25, 0.75])


def test_gasb_is_on_entry_age_whatever_the_funding_method(tmp_path, monkeypatch):
    entry_age = only(from_census(tmp_path, CLOSED, 50_000, ACTIVES, employers=POOL), Liabilities)
    method = '[valuation]\nmethod = "projected_unit_credit"'
    monkeypatch.setitem(globals(), "CENSUS", CENSUS.replace("[valuation]", method))
    step = from_census(tmp_path, CLOSED + GASB, 50_000, ACTIVES)
    assert only(step, Liabilities)["accrued_liability"] < 0.95 * entry_age["accrued_liability"]
    assert only(step, GasbLiabilities)["total_pension_liability"] == pytest.approx(
        entry_age["accrued_liability"]
    )


def test_totals_have_no_depletion_test_and_say_why(tmp_path):
    found = only(from_totals(tmp_path, CLOSED + GASB), GasbLiabilities)
    assert (found["depleted"], found["single_discount_rate"], found["net_pension_liability"]) == (None,) * 3
    assert found["note_codes"] == "gasb/no-depletion-test-on-totals"

    policy = CLOSED + GASB + "assume_sufficient = true; "
    found = only(from_totals(tmp_path, policy), GasbLiabilities)
    assert (found["net_pension_liability"], found["net_liability_plus_1"]) == (1.5e6, None)
    assert found["note_codes"] == "gasb/no-sensitivity"

    policy += "[sensitivities]; accrued_liability = 0.12; normal_cost = 0.2"
    found = only(from_totals(tmp_path, policy), GasbLiabilities)
    assert found["net_liability_minus_1"] == pytest.approx(9e6 * 1.12 - 7.5e6)


def test_totals_are_paid_off_but_not_known_to_be_reasonable(tmp_path):
    step = from_totals(tmp_path, CLOSED + "[asop4]")
    found = only(step, Asop4Disclosures)
    assert (found["paid_off"], found["payoff_year"], found["negative_amortization"]) == (True, 2035, False)
    assert found["tread_water_amount"] == pytest.approx(100_000 + 1e6 * 0.07 / 1.07)
    unknown = ("adc_is_reasonable", "reasonable_adc_amount", "reasonable_adc_rate", "contribution_is_enough")
    assert [found[name] for name in unknown] == [None] * 4
    assert {"asop4/asset-method-unknown", "asop4/no-projection-on-totals"} <= set(found["note_codes"].split())
    assert outcomes(step) == {
        "each_layer": True,
        "total": True,
        "asset_smoothing": None,
        "benefits_when_due": None,
    }


def test_an_adc_that_passes_every_test_is_reasonable(tmp_path):
    found = only(from_census(tmp_path, CLOSED + "[asop4]", 70_000), Asop4Disclosures)
    assert (found["adc_is_reasonable"], found["contribution_is_enough"]) == (True, True)
    assert found["reasonable_adc_amount"] == pytest.approx((10_000 * due(20, 0.07) - 70_000) / due(10, 0.07))


def test_the_funds_smoothing_states_nothing_of_a_value_that_is_given(tmp_path):
    returns = "year,market_value_start,contributions,benefits,market_return\n2025,8e6,0,0,0\n"
    step = from_totals(tmp_path, CLOSED + "[asop4]; [assets]", returns=returns)
    assert outcomes(step)["asset_smoothing"] is None


@pytest.mark.parametrize(("years", "reasonable"), [(2, None), (12, None), (18, False), (30, False)])
def test_a_rolling_layer_is_never_paid_off(tmp_path, years, reasonable):
    """Each year keeps (1 − 1/a) × 1.07 of the balance: 96.1% at 12 years, 98.9% at 18 and 101.1% at 30."""
    policy = ROLLING.replace("30", str(years)) + "[asop4]; min_reduction = 0.02"
    found = only(from_totals(tmp_path, policy), Asop4Disclosures)
    assert (found["paid_off"], found["payoff_year"]) == (False, None)
    assert (found["adc_is_reasonable"], found["negative_amortization"]) == (reasonable, years == 30)
    assert found["covers_interest_from"] == (None if years == 30 else 2026)
    remedy = 0.1 + 1.07**0.5 / due(20, 1.07 / 1.03 - 1)
    assert found["reasonable_adc_rate"] == (None if reasonable is None else pytest.approx(remedy))


def test_a_long_closed_period_grows_before_it_falls(tmp_path):
    """The payment covers interest once a(n) ≤ 1.07/0.07 = 15.29: a(22) = 15.18, and a(23) = 15.61."""
    step = from_totals(tmp_path, ROLLING.replace("rolling", "closed") + "[asop4]; max_years = 25")
    found = only(step, Asop4Disclosures)
    assert (found["payoff_year"], found["covers_interest_from"]) == (2055, 2034)
    assert (outcomes(step)["each_layer"], outcomes(step)["total"]) == (False, False)


def test_reasonable_layers_can_make_an_unreasonable_total(tmp_path):
    layers = (
        "rate_group,established,balance,years_remaining,kind\nA,2020,-1e6,3,layered\nA,2021,2e6,12,rolling\n"
    )
    step = from_totals(tmp_path, ROLLING.replace("30", "12") + "[asop4]", opening_layers=layers)
    assert (outcomes(step)["each_layer"], outcomes(step)["total"]) == (True, False)


def test_a_fixed_rate_is_judged_by_what_it_pays(tmp_path):
    fixed = '[contributions]; rule = "fixed"; fixed_rate = 0.15; '
    found = only(from_totals(tmp_path, ROLLING.replace("30", "12") + fixed + "[asop4]"), Asop4Disclosures)
    assert (found["payoff_year"], found["negative_amortization"]) == (2025 + 39, True)
    assert (found["adc_is_reasonable"], found["contribution_is_enough"]) == (None, False)


def test_a_surplus_owes_nothing(tmp_path):
    step = from_totals(tmp_path, ROLLING + 'surplus = "fresh_start"; [asop4]', assets=1e7)
    found = only(step, Asop4Disclosures)
    assert (found["payoff_year"], found["negative_amortization"]) == (2025, False)
    assert (outcomes(step)["each_layer"], outcomes(step)["total"]) == (True, True)


def test_a_fresh_start_ends_a_rolling_layer_once_the_plan_is_funded(tmp_path):
    """The closed loss is gone in two years. The gain then outweighs the rolling layer, so all are dropped."""
    layers = "rate_group,established,balance,years_remaining,kind\n"
    layers += "A,2020,1.9e6,2,layered\nA,2021,-1e6,15,layered\nA,2022,1e5,12,rolling\n"
    policy = ROLLING.replace("30", "12") + "{}[asop4]"
    for surplus, year in (("", None), ('surplus = "fresh_start"; ', 2027)):
        step = from_totals(tmp_path, policy.format(surplus), opening_layers=layers)
        assert only(step, Asop4Disclosures)["payoff_year"] == year


def test_a_fund_that_only_meets_its_benefits_has_no_payoff_and_builds_no_assets(tmp_path):
    """Its bill is this year's benefits. Held for ever, it would outgrow them and seem to prefund the rest."""
    members = [RETIREE, "S,A,retired,one,M,1927-12-31,,,50000"]
    step = from_census(tmp_path, CLOSED + PAY_AS_YOU_GO + GASB + "[asop4]", 1, members)
    found = only(step, Asop4Disclosures)
    assert (found["paid_off"], found["payoff_year"], found["adc_is_reasonable"]) == (None,) * 3
    assert "asop4/no-payoff-date" in found["note_codes"].split()
    assert only(step, GasbLiabilities)["single_discount_rate"] == pytest.approx(0.035)


def test_a_pay_as_you_go_fund_is_not_judged_by_layers_that_nobody_pays(tmp_path):
    """Interest on the 43,000 that is unfunded is more than the appropriation."""
    policy = CLOSED + PAY_AS_YOU_GO + "appropriation = { amount = 1000, year = 2026 }; [asop4]"
    step = from_census(tmp_path, policy, 70_000)
    assert (outcomes(step)["each_layer"], outcomes(step)["total"]) == (False, False)


@pytest.mark.parametrize(("base_assets", "period"), [(8e6, 5), (7e6, None)])
def test_dedicated_revenue_pays_off_the_account_that_it_is_for(tmp_path, base_assets, period):
    """The rate meets only normal cost. 250,000 a year is worth 906,079 for 4 years and 1,096,803 for 5."""
    policy = CLOSED + '[contributions]; rule = "fixed"; fixed_rate = 0.1; surcharge.max_rise = 0; '
    policy += '[revenue.lottery]; amount = 250000; fill = ["A"]'
    totals = "year,rate_group,account,accrued_liability,normal_cost,payroll,actuarial_assets,"
    totals += f"granted_liability\n2025,A,base,8e6,1e5,1e6,{base_assets},\n2025,A,supplemental,1e6,0,1e6,0,0"
    toml = plan_toml(growth=0.03) + policy.replace("; ", "\n")
    employers = "employer_id,opening_rate,opening_surcharge\nA,0.1,0"
    step = value(write_plan(tmp_path, toml, liabilities=totals, employers=employers))[2025]
    assert only(step, FundingPeriods)["funding_period"] == period


def test_long_smoothing_needs_a_corridor_or_the_adc_moves_to_market(tmp_path):
    returns = "year,market_value_start,contributions,benefits,market_return\n2025,8e6,0,0,-0.03\n"
    policy = CLOSED + "[asop4]; [assets]; years = 10; "
    step = from_totals(tmp_path, policy, "", "", returns=returns)
    assert outcomes(step)["asset_smoothing"] is False
    expected = 100_000 + (9e6 - 8e6 * 0.97) / due(20, 0.07)
    assert only(step, Asop4Disclosures)["reasonable_adc_amount"] == pytest.approx(expected)
    assert outcomes(from_totals(tmp_path, policy + "corridor = 0.2", "", "", returns=returns))[
        "asset_smoothing"
    ]


def test_a_reasonable_adc_pays_benefits_when_due(tmp_path):
    """Five payments of 10,000 are left and there are almost no assets, so a ten-year layer is too slow."""
    step = from_census(tmp_path, CLOSED + "[asop4]", 1_000, [RETIREE.replace("1944", "1929")])
    reason = step.results[Asop4Tests].filter(~pl.col("passed"))["reason"].item()
    assert reason == "With the ADC paid, assets run out in 2026."
    assert only(step, Asop4Disclosures)["reasonable_adc_amount"] == pytest.approx(
        10_000 - 1_000 / due(5, 0.07)
    )


def test_the_low_default_risk_liability(tmp_path):
    policy = CLOSED + "[asop4]; low_default_risk_rate = 0.05; "
    found = only(from_census(tmp_path / "census", policy, 70_000), Asop4Disclosures)
    assert found["low_default_risk_liability"] == pytest.approx(10_000 * due(20, 0.05))
    found = only(from_totals(tmp_path, policy), Asop4Disclosures)
    assert found["low_default_risk_liability"] is None
    assert "asop4/no-low-default-risk-liability" in found["note_codes"].split()
    policy += "[sensitivities]; accrued_liability = 0.12; normal_cost = 0.2"
    found = only(from_totals(tmp_path, policy), Asop4Disclosures)
    assert found["low_default_risk_liability"] == pytest.approx(9e6 * 1.12**2)
    assert "asop4/low-default-risk-liability-estimated" in found["note_codes"].split()


@pytest.mark.parametrize(
    ("policy", "code"),
    [
        (GASB, "disclosure-without-amortization"),
        (CLOSED + "[asop4]; max_years = 15", "reasonable-period-too-long"),
    ],
)
def test_a_policy_that_cannot_be_disclosed_is_rejected(tmp_path, policy, code):
    with rejected(f"settings/{code}"):
        from_totals(tmp_path, policy)


def test_the_year_in_which_assets_run_out_follows_the_policy_that_is_in_force(tmp_path):
    """25,000 pays 10,000 at the start of two years, and not of the third. The ADC would have sufficed."""
    unpaid = only(from_census(tmp_path / "a", CLOSED + NOTHING_PAID + "[asop4]", 25_000), Asop4Disclosures)
    assert (unpaid["assets_run_out"], unpaid["assets_last"]) == (2028, False)
    paid = only(from_census(tmp_path / "b", CLOSED + "[asop4]", 25_000), Asop4Disclosures)
    assert (paid["assets_run_out"], paid["assets_last"]) == (None, True)
    assert only(from_totals(tmp_path / "c", CLOSED + "[asop4]"), Asop4Disclosures)["assets_last"] is None
