"""The cost of a change, stated sensitivities, and liabilities rolled forward for an estimate."""

import polars as pl
import pytest

from schemas.policy.rates import Sensitivities
from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitySensitivities
from schemas.results.rates import RateCosts, RateDecisions
from tests.plans import findings, value, write_plan
from tests.rejections import rejected
from tests.transforms.assumed_return.plans import (
    CENSUS,
    CENSUS_TIER,
    CMAM,
    FUND,
    FUNDING,
    SENSITIVITIES,
    THREE_TEST,
    TOTALS,
    annuity_due,
    returns,
)
from transforms.repricing.sensitivity import at_rate

PLAN = FUND + FUNDING + SENSITIVITIES + THREE_TEST
GOOD_YEAR = {"returns": returns((2025, "", 0.17)), "cmam": CMAM}
NOVEMBER = returns((2025, "", 0.07), (2026, "2026-10-31", 0.07))


def adc_rate(rate, assets):
    points = (0.07 - rate) * 100
    return (30 * 1.2**points - 10 + (1250 * 1.1**points - assets) / annuity_due(rate)) / 200


def test_sensitivities_compound_and_may_differ_by_row():
    rows = pl.DataFrame({"accrued_liability": 100.0, "normal_cost": 10.0, "new": [0.06, 0.07, 0.09]})
    moved = at_rate(rows, Sensitivities(accrued_liability=0.1, normal_cost=0.2), 0.07, pl.col("new"))
    assert moved["accrued_liability"].to_list() == pytest.approx([110, 100, 100 / 1.21])
    assert moved["normal_cost"].to_list() == pytest.approx([12, 10, 10 / 1.44])


def test_the_cost_at_each_rate_without_and_with_the_gain(tmp_path):
    """A fifth of a gain of 100 takes the actuarial value from 1,070 to 1,090."""
    step = value(write_plan(tmp_path, PLAN, liabilities=TOTALS, **GOOD_YEAR))[2025]
    assert step.results[RateCosts].select("proposal", "with_gain", "adc_rate").rows() == [
        ("before", False, pytest.approx(adc_rate(0.07, 1070))),
        ("before", True, pytest.approx(adc_rate(0.07, 1090))),
        ("recommended", False, pytest.approx(adc_rate(0.0695, 1070))),
        ("recommended", True, pytest.approx(adc_rate(0.0695, 1090))),
    ]
    needed = (adc_rate(0.0695, 1070) - adc_rate(0.07, 1070)) * 200 * annuity_due(0.0695)
    free = step.results[RateDecisions].select("free_cut_smoothed_return", "free_cut_return").row(0)
    assert free == pytest.approx((0.07 + needed / 1000, 0.07 + 5 * needed / 1000), abs=1e-6)


def test_a_rate_that_the_board_chose_itself_is_priced_too_from_totals_at_the_old_rate(tmp_path):
    totals = TOTALS.replace("payroll", "payroll,discount_rate").replace("200\n", "200,0.07\n")
    inputs = GOOD_YEAR | {"liabilities": totals, "decisions": "year,assumed_return\n2025,0.065\n"}
    step = value(write_plan(tmp_path, PLAN, **inputs))[2025]
    costs = step.results[RateCosts].filter("with_gain")
    assert costs["proposal"].to_list() == ["before", "recommended", "adopted"]
    assert costs["adc_rate"].to_list() == pytest.approx(
        [adc_rate(rate, 1090) for rate in (0.07, 0.0695, 0.065)]
    )
    assert findings(step)["totals/moved-to-rate"]["rate"] == 0.065
    with rejected("totals/at-another-rate", year=2025, rate=0.065):
        value(write_plan(tmp_path, PLAN.replace(SENSITIVITIES, "")))


def test_the_parts_add_up_where_one_employers_credit_passes_its_normal_cost(tmp_path):
    totals = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets\n"
    totals += "2025,poor,1000,30,300,590\n2025,rich,100,10,100,500\n"
    costs = value(write_plan(tmp_path, PLAN, liabilities=totals, **GOOD_YEAR))[2025].results[RateCosts]
    payments = 410 / annuity_due(0.07) - 10
    parts = costs.select("normal_cost_rate", "amortization_rate", "adc_rate").row(1)
    assert parts == pytest.approx((0.1, payments / 400, 0.1 + payments / 400))


def test_without_sensitivities_no_cost_is_made_up(tmp_path):
    step = value(write_plan(tmp_path, PLAN.replace(SENSITIVITIES, ""), liabilities=TOTALS, **GOOD_YEAR))[2025]
    assert set(step.results[RateCosts]["proposal"]) == {"before"}
    assert findings(step)["assumed-return/cost-needs-sensitivities"] == {"prior": 0.07, "proposed": 0.0695}


@pytest.mark.parametrize("step_size", [0.0005, 0.0025])
def test_the_cost_from_a_census_is_what_adopting_the_rate_then_gives(tmp_path, step_size):
    plan = FUND + FUNDING + CENSUS_TIER + THREE_TEST + f"step = {step_size}\n"
    costs = value(write_plan(tmp_path, plan, census_2025=CENSUS, **GOOD_YEAR))[2025].results[RateCosts]
    adopted = value(write_plan(tmp_path, plan + 'adopt = "automatic"'))[2025].results
    assert costs["adc_rate"][-1] == pytest.approx(adopted[ContributionRates]["adc_rate"].item())
    assert adopted[RateCosts]["adc_rate"].to_list() == pytest.approx(costs["adc_rate"].to_list())
    assert costs["adc_rate_change"][2] > 0 and costs["origin"][0] == "census"


def test_an_estimate_rolls_each_rate_group_forward(tmp_path):
    totals = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets,market_assets\n"
    totals += "2025,a,1000,30,200,856,856\n2025,b,250,10,50,214,214\n"
    plan = (FUND + FUNDING + SENSITIVITIES).replace("payroll_growth = 0.0", "payroll_growth = 0.03")
    vote = "year,assumed_return\n2026,0.06\n"
    step = value(write_plan(tmp_path, plan, returns=NOVEMBER, liabilities=totals, decisions=vote))[2026]
    # With nothing else to go by, the 50 of benefits are shared as the assets are.
    expected = [(1000 * 1.07 + (30 - 40) * 1.035) * 1.1, (250 * 1.07 + (10 - 10) * 1.035) * 1.1]
    liabilities = step.results[Liabilities]
    assert liabilities["accrued_liability"].to_list() == pytest.approx(expected)
    assert liabilities.select("normal_cost", "payroll").row(0) == pytest.approx((30 * 1.03 * 1.2, 206))
    assert set(liabilities["origin"]) == {"rolled_forward"}
    assert findings(step)["roll-forward/estimate"] == {"last_year": 2025}
    assert step.results[FundedStatus]["market_assets"].sum() == pytest.approx(1070 * 1.07)


def test_an_estimate_states_when_it_falls_back_on_a_rule_of_thumb(tmp_path):
    vote = "year,assumed_return\n2026,0.06\n"
    step = value(write_plan(tmp_path, FUND + FUNDING, returns=NOVEMBER, liabilities=TOTALS, decisions=vote))[
        2026
    ]
    assert step.results[Liabilities]["accrued_liability"].item() == pytest.approx((1337.5 - 20.7) * 1.12)
    assert "totals/rule-of-thumb" in findings(step)


def test_a_final_year_is_never_rolled_forward(tmp_path):
    rows = returns((2025, "", 0.07), (2026, "", 0.07))
    with rejected("totals/no-liabilities", year=2026):
        value(write_plan(tmp_path, FUND + FUNDING, returns=rows, liabilities=TOTALS))


def test_an_estimate_from_a_census_is_close_to_the_valuation_that_follows(tmp_path):
    """Nobody dies or leaves, so the year goes as assumed. Only the change of rate is approximate."""
    plan = (
        FUND
        + FUNDING
        + CENSUS_TIER.replace("0.002", "0.0").replace("termination = 0.02", "termination = 0.0")
    )
    active = "".join(CENSUS.splitlines(keepends=True)[:2])
    rows = NOVEMBER.replace(",50,50,", ",50,0,")
    vote = "year,assumed_return\n2026,0.0675\n"
    estimate = value(write_plan(tmp_path, plan, returns=rows, census_2025=active, decisions=vote))[
        2026
    ].results
    final = value(write_plan(tmp_path, census_2026=active.replace("20,200", "21,206")))[2026].results
    for name in ("accrued_liability", "present_value_of_benefits"):
        assert estimate[Liabilities][name].item() == pytest.approx(final[Liabilities][name].item(), rel=0.005)
    payments = estimate[BenefitPayments]
    assert payments["present_value"].sum() == pytest.approx(
        estimate[Liabilities]["present_value_of_benefits"].item()
    )
    assert payments["benefits"].sum() == pytest.approx(final[BenefitPayments]["benefits"].sum(), rel=0.005)
    assert sorted(estimate[LiabilitySensitivities]["discount_rate"]) == [0.0575, 0.067, 0.068, 0.0775]
