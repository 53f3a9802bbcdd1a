"""The rate's stages on a small fund: decisions, break-evens, dedicated gains, following rates and paths."""

import polars as pl
import pytest

from schemas.inputs.assets import Returns
from schemas.results.assets import AssetRecognition, Assets
from schemas.results.liabilities import Liabilities, LiabilitiesByStatus
from schemas.results.rates import FollowingRates, RateBacktest, RateDecisions, RuleFigures, TargetReturns
from schemas.table import PATH, Tables
from tests.plans import errors, findings, value, write_plan
from tests.transforms.assumed_return.plans import (
    CENSUS,
    CENSUS_TIER,
    CMAM,
    FUND,
    SENSITIVITIES,
    THREE_TEST,
    TOTALS,
    returns,
)
from transforms.assets import stage as assets
from transforms.assumed_return.stages import STAGES
from transforms.projected_step import ProjectedStep

DEDICATED = FUND + SENSITIVITIES + '[return_rule]\nkind = "dedicated_gains"\nmargin = 0.01\n'
REGULAR = FUND.replace("payroll_growth", "long_term_return = 0.075\npayroll_growth")
REGULAR += '[return_rule]\nkind = "regular_interest"\n'
VOTE = "year,assumed_return,decided_on,tolerance\n2025,0.0695,2025-12-19,0.02\n"


def decided(step):
    return step.results[RateDecisions].row(0, named=True)


@pytest.mark.parametrize(
    ("final", "standing"),
    [(0.078, "adopted"), (0.122, "adopted"), (0.0779, "lapsed"), (0.1221, "lapsed")],
)
def test_a_conditional_decision_stands_within_its_tolerance_of_what_the_board_saw(tmp_path, final, standing):
    """The Board saw 1,100, and neither the earlier estimate nor the later one. 2% of that is 22."""
    rows = returns(
        (2025, "2025-10-31", 0.2), (2025, "2025-12-19", 0.1), (2025, "2025-12-20", 0), (2025, "", final)
    )
    plan = FUND + THREE_TEST + 'adopt = "automatic"'
    step = value(write_plan(tmp_path, plan, returns=rows, cmam=CMAM, decisions=VOTE))[2025]
    rate = decided(step)
    assert (rate["decision"], rate["rate_after"]) == (standing, 0.0695 if standing == "adopted" else 0.07)
    assert rate["market_change"] == pytest.approx((1 + final) / 1.1 - 1)
    lapse = {
        "board_rate": 0.0695,
        "market_change": rate["market_change"],
        "tolerance": 0.02,
        "rate_before": 0.07,
    }
    assert findings(step) == (
        {"assumed-return/decision-lapsed": lapse}
        if standing == "lapsed"
        else {"assumed-return/tolerance-was-exceeded": {"as_of": "2025-12-20"}}
    )


def test_the_board_can_decide_again_after_a_lapse(tmp_path):
    rows = returns((2025, "2025-12-12", 0.1), (2025, "2025-12-31", 0.0))
    step = value(write_plan(tmp_path, FUND, returns=rows, decisions=VOTE + "2025,0.069,2026-01-20,0.01\n"))[
        2025
    ]
    assert (decided(step)["decision"], step.rate_after) == ("adopted", 0.069)


def test_a_conditional_decision_needs_the_estimate_that_the_board_saw(tmp_path):
    found = errors(write_plan(tmp_path, FUND, returns=returns((2025, "", 0.1)), decisions=VOTE))
    assert "assumed-return/no-estimate-before-decision" in found


@pytest.mark.parametrize(
    ("settings", "market"),
    [
        (FUND + THREE_TEST, 0.07 + 5 * 0.005),
        (FUND + THREE_TEST + 'actual = "market"', 0.075),
        # The corridor holds 1,075 at 99% of market value, before a fifth of the gain would get there.
        (FUND + "corridor = 0.01\n" + THREE_TEST, 1.075 / 0.99 - 1),
    ],
)
def test_break_even(tmp_path, settings, market):
    step = value(write_plan(tmp_path, settings, returns=returns((2025, "", -0.1)), cmam=CMAM))[2025]
    assert decided(step)["break_even_return"] == pytest.approx(market, abs=1e-9)


def test_dedicated_gains_are_recognized_at_once_and_the_rest_is_smoothed(tmp_path):
    """A gain of 50 has 40 to spare. Six steps add 1,250 × (1.1^0.30 − 1) = 36.26, and seven add 42.40."""
    rows = returns((2025, "2025-10-31", 0.3), (2025, "", 0.12), (2026, "", 0.067))
    totals = TOTALS + "2026,all,1350,30,10,200\n"
    steps = value(write_plan(tmp_path, DEDICATED + 'adopt = "automatic"', returns=rows, liabilities=totals))
    spent = 1250 * (1.1**0.3 - 1)
    assert (steps[2025].rate_after, decided(steps[2025])["dedicated_gain"]) == (0.067, pytest.approx(spent))
    fund = steps[2025].results[Assets].row(0, named=True)
    assert (fund["expected_income"], fund["gain"]) == pytest.approx((70, 50))
    assert fund["actuarial_value"] == pytest.approx(1070 + spent + (50 - spent) / 5)
    schedule = steps[2025].results[AssetRecognition].sort("recognized_in")["amount"].to_list()
    assert schedule == pytest.approx([spent + (50 - spent) / 5] + [(50 - spent) / 5] * 4)
    assert steps[2026].results[Assets]["recognized_gain"].item() == pytest.approx((50 - spent) / 5)
    rolled = 1250 * 1.067 + (30 - 50) * 1.0335
    assert steps[2026].results[RuleFigures]["accrued_liability"].item() == pytest.approx(rolled)
    assert steps[2026].results[RateBacktest]["rule_rate"].item() == 0.067


def test_nothing_is_dedicated_to_a_cut_that_the_board_has_not_made(tmp_path):
    step = value(write_plan(tmp_path, DEDICATED, returns=returns((2025, "", 0.12)), liabilities=TOTALS))[2025]
    assert (decided(step)["recommended_rate"], decided(step)["dedicated_gain"]) == (0.067, 0)
    assert step.results[Assets]["actuarial_value"].item() == pytest.approx(1080)


def test_dedicated_gains_need_sensitivities(tmp_path):
    plan = DEDICATED.replace(SENSITIVITIES, "")
    found = errors(write_plan(tmp_path, plan, returns=returns((2025, "", 0.12)), liabilities=TOTALS))
    assert "assumed-return/dedicated-gains-need-sensitivities" in found


def test_regular_interest_averages_the_annuity_rate_and_takes_the_census_share(tmp_path):
    rows = (
        "year,market_value_start,contributions,benefits,expenses,market_value_end\n2025,1000,50,50,2.2,1100\n"
    )
    annuities = "year,annuity_rate\n2023,0.09\n2024,0.03\n2025,0.04\n2026,0.09\n"
    plan = REGULAR + "annuity_years = 2\n" + CENSUS_TIER
    step = value(write_plan(tmp_path, plan, returns=rows, annuity_rates=annuities, census_2025=CENSUS))[2025]
    retired = step.results[LiabilitiesByStatus].filter(status="retired")["accrued_liability"].item()
    retired /= step.results[Liabilities]["accrued_liability"].item()
    assert 0.2 < retired < 0.8
    assert decided(step)["recommended_rate"] == pytest.approx(retired * 0.035 + (1 - retired) * 0.075 - 0.002)


def test_following_rates_keep_their_own_cycles(tmp_path):
    plan = FUND + "[following_rates.interest]\nspread = -0.01\n"
    plan += "[following_rates.options]\nevery = 3\ncycle_from = 2030\nopening_rate = 0.075\n"
    votes = "year,assumed_return\n2025,0.069\n2027,0.068\n2028,0.067\n"
    steps = value(
        write_plan(
            tmp_path, plan, returns=returns(*((y, "", 0.07) for y in range(2025, 2029))), decisions=votes
        )
    )
    rates = pl.concat(step.results[FollowingRates] for step in steps.values())
    assert rates.filter(name="interest")["rate"].to_list() == [0.059, 0.059, 0.058, 0.057]
    options = rates.filter(name="options").select("rate", "next_update").rows()
    assert options == [(0.075, 2027), (0.075, 2027), (0.068, 2030), (0.068, 2030)]


@pytest.mark.parametrize(
    "plan",
    [
        FUND + THREE_TEST.replace("three", "two"),
        FUND + THREE_TEST,
        FUND + '[return_rule]\nkind = "thresholds"\nthresholds = [{excess = 0.02, cut = 0.001}]\n',
        DEDICATED,
        REGULAR,
    ],
    ids=["two_test", "three_test", "thresholds", "dedicated_gains", "regular_interest"],
)
def test_each_path_comes_out_as_a_year_end_with_its_return(tmp_path, plan):
    markets = [-0.1, 0.08, 0.25]
    inputs = {"cmam": CMAM, "liabilities": TOTALS}
    inputs["annuity_rates"] = "year,annuity_rate,retiree_share\n2025,0.04,0.5\n2026,0.04,0.5\n"
    plan += 'adopt = "automatic"'
    alone = [
        value(write_plan(tmp_path, plan, returns=returns((2025, "", 0.1), (2026, "", earned)), **inputs))[
            2026
        ]
        for earned in markets
    ]
    rows = pl.concat(step.inputs[Returns] for step in alone).with_row_index(PATH)
    base = alone[0].prior
    held = Tables({TargetReturns: base.results[TargetReturns]})
    paths = ProjectedStep(2026, base.policy, Tables({Returns: rows}), base, held, base=base)
    for stage in (assets.STAGE, *STAGES):
        if stage.projected and stage.applies(paths.policy):
            stage.run(paths)
    for model, name in (
        (RateDecisions, "rate_after"),
        (Assets, "actuarial_value"),
        (AssetRecognition, "amount"),
    ):
        together = paths.results[model].group_by(PATH).agg(pl.sum(name)).sort(PATH)[name].to_list()
        assert together == pytest.approx([step.results[model][name].sum() for step in alone], rel=1e-12)
