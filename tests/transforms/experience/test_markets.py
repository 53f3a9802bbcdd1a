"""The study of inflation and of the investment return."""

from math import exp, log, sqrt
from statistics import NormalDist, stdev

import pytest
from pytest import approx

from tests.rejections import rejected
from tests.transforms.experience.economy import plan, study
from tests.transforms.experience.test_pay import TEXAS_INFLATION

SURVEY = "[target_return]\nhorizons = [20]\n"
RETURN = "assumptions.assumed_return"


def cmam(inflations, real=0.045, horizon=20):
    rows = (f"2025,Firm {n},{horizon},{real + one:.6f},0.12,{one}\n" for n, one in enumerate(inflations))
    return "year,firm,horizon,geometric_return,volatility,inflation\n" + "".join(rows)


def test_texas_keeps_its_inflation(tmp_path):
    """GRS's 2022 study: 2.58% over five years and 1.90% over ten, and forecasts from 2.11% to 2.31%."""
    base = plan(tmp_path, more=SURVEY, assumptions="inflation = 0.023", cmam=cmam([0.0211, 0.0215, 0.0231]))
    history = {year: rate / 100 for year, rate in zip(range(2012, 2022), TEXAS_INFLATION, strict=True)}
    found = study(base, history=history | {2026: 0.1})
    assert found.figures("past_inflation")["actual"].to_list() == approx([0.0258, 0.0190], abs=0.00005)
    forecast = found.figure("forecast_inflation")
    assert (forecast["low"], forecast["actual"], forecast["high"]) == approx((0.0211, 0.0219, 0.0231))
    assert found.statuses["inflation"] == "keep" and not found.proposals
    recent = study(base, history=history, periods={"inflation": {"from_year": 2020, "exclude_years": [2021]}})
    assert recent.series("inflation") == approx({2020: 0.0131})


def test_a_new_inflation_moves_pay_payroll_and_the_target_return(tmp_path):
    base = plan(tmp_path, more=SURVEY, cmam=cmam([0.019, 0.02, 0.021]))
    found = study(base)
    moved = {"assumptions.payroll_growth": "0.025", "tiers.a.tables.salary_growth": "0.025", RETURN: "0.065"}
    assert found.proposals == {"assumptions.inflation": "0.02", **moved}
    for settings in ({"propose": False}, {"tolerance": 0.005}):
        assert not study(base, inflation=settings).proposals
    assert RETURN not in study(base, investment_return={"tolerance": 0.005}).proposals
    assert RETURN not in study(base, investment_return={"propose": False}).proposals
    assumptions = found.adopted(tmp_path).policy.assumptions
    assert (assumptions.inflation, assumptions.payroll_growth) == (0.02, 0.025)


@pytest.mark.parametrize("inflations", [[0.015, 0.016], [0.015, 0.016, 0.025]])
def test_two_firms_or_a_range_that_reaches_the_assumption_change_nothing(tmp_path, inflations):
    found = study(plan(tmp_path, more=SURVEY, cmam=cmam(inflations)))
    assert not found.proposals
    assert ("no-inflation-forecasts" in found.notes) == (len(inflations) == 2)


def test_the_probability_of_earning_the_current_and_the_proposed_return(tmp_path):
    found = study(plan(tmp_path, more=SURVEY, cmam=cmam([0.025], real=0.035)))
    assert found.proposals == {RETURN: "0.06"}
    # The variance of the logarithm that gives a median of 6% and a standard deviation of 12%.
    variance = log((1 + sqrt(1 + 4 * (0.12 / 1.06) ** 2)) / 2)
    at_seven = NormalDist().cdf(log(1.06 / 1.07) / sqrt(variance / 20))
    probability = found.figure("probability")
    assert (probability["assumed"], probability["proposed"]) == approx((at_seven, 0.5))


def test_an_assumption_below_the_target_is_a_margin_that_is_kept(tmp_path):
    assert not study(plan(tmp_path, more=SURVEY, cmam=cmam([0.025], real=0.06))).proposals


RETURNS = "year,market_value_start,contributions,benefits,market_return\n2025,1000000,0,0,-0.1\n"
ASSETS = '[assets]\nmethod = "market"\n'


def test_the_plans_own_rule_is_left_to_set_the_return(tmp_path):
    more = SURVEY + ASSETS + '[return_rule]\nkind = "two_test"\n'
    base = plan(tmp_path, more=more, cmam=cmam([0.025], real=0.03), returns=RETURNS)
    assert not study(base).proposals
    assert study(base, investment_return={"rate": 0.06}).proposals == {RETURN: "0.06"}


def test_the_long_term_return_is_studied_where_it_is_not_the_discount_rate(tmp_path):
    assumptions = "inflation = 0.025\nlong_term_return = 0.08"
    found = study(plan(tmp_path, more=SURVEY, assumptions=assumptions, cmam=cmam([0.025], real=0.05)))
    assert found.proposals == {"assumptions.long_term_return": "0.075"}


def test_past_returns_join_the_published_years_and_change_nothing(tmp_path):
    history = "year,source,market_return,assumed_return\n2022,Made up,,0.08\n"
    history += "2023,Made up,-0.05,0.075\n2024,Made up,-0.02,0.07\n"
    found = study(plan(tmp_path, more=ASSETS, returns=RETURNS, valuation_history=history))
    assert found.series("market_return") == approx({2023: -0.05, 2024: -0.02, 2025: -0.1})
    assert found.series("market_return", "assumed") == approx({2023: 0.08, 2024: 0.075, 2025: 0.07})
    mean, logs = found.figure("market_return"), [log(0.95), log(0.98), log(0.9)]
    assert mean["actual"] == approx((0.95 * 0.98 * 0.9) ** (1 / 3) - 1)
    assert mean["assumed"] == approx((1.08 * 1.075 * 1.07) ** (1 / 3) - 1)
    # Student's t for 2 degrees of freedom is 4.303.
    assert mean["high"] == approx(exp(sum(logs) / 3 + 4.303 * stdev(logs) / sqrt(3)) - 1, abs=1e-4)
    assert not found.proposals and "no-survey" in found.notes


def test_with_no_inputs_each_assumption_states_what_it_needs(tmp_path):
    base = plan(tmp_path, terms='form = { kind = "joint_survivor", survivor_share = 0.5 }', assumptions="")
    found = study(base)
    assert set(found.statuses.values()) == {"not_studied"} and len(found.statuses) == 5
    needs = {"no-inflation-history", "no-assumed-inflation", "no-returns", "no-survey", "no-raises"}
    assert set(found.notes) == needs | {"no-annuitants", "no-forms"}
    with rejected("experience-economy/nothing-to-move"):
        study(base, inflation={"rate": 0.02})


def test_a_new_inflation_with_the_same_return_warns_of_the_real_return(tmp_path):
    base = plan(tmp_path)
    moves = study(base, inflation={"rate": 0.02}).notes["real-return-moves"]
    assert (moves["before"], moves["after"]) == approx((0.045, 0.05))
    both = study(base, inflation={"rate": 0.02}, investment_return={"rate": 0.065})
    assert "real-return-moves" not in both.notes
