"""The five rules, as plain functions."""

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from schemas.policy.rates import ReturnRule
from transforms.assumed_return.rules import answers, recommend

# CalPERS, Funding Risk Mitigation Policy: points of excess return, and basis points of cut.
CALPERS = [
    {"excess": points / 100, "cut": cut / 1e4}
    for points, cut in ((2, 5), (7, 10), (10, 15), (13, 20), (17, 25))
]


def recommended(rule, rate_before=0.0725, **figures):
    year = pl.DataFrame({"rate_before": rate_before} | figures).cast(pl.Float64)
    return recommend(year, ReturnRule(**rule))["recommended_rate"].to_list()


@pytest.mark.parametrize(
    ("actual", "target", "two", "three", "by_target"),
    [
        (0.0775, 0.0700, 0.0720, 0.0720, 0.0725),  # Exactly 50 basis points is enough, as in decimals.
        (0.0774, 0.0660, 0.0720, 0.0725, 0.0720),
        (0.0800, 0.0675, 0.0720, 0.0720, 0.0725),  # Exactly 50 from the target is not more than 50.
        (0.0725, 0.0600, 0.0725, 0.0725, 0.0725),
        (0.0900, 0.0725, 0.0725, 0.0725, 0.0725),
        (0.0900, 0.0800, 0.0725, 0.0725, 0.0725),
        (0.0724, 0.0730, 0.0730, 0.0730, 0.0725),
        (0.0700, 0.0780, 0.0730, 0.0730, 0.0730),
        (None, 0.0600, None, None, None),
    ],
)
def test_two_and_three_tests(actual, target, two, three, by_target):
    rules = [{"kind": "two_test"}, {"kind": "three_test"}, {"kind": "three_test", "third_test": "target"}]
    found = [recommended(rule, actual_return=actual, target_return=target)[0] for rule in rules]
    assert found == [two, three, by_target]


def test_calpers_thresholds_never_raise():
    earned = [-0.2, 0.0899, 0.09, 0.1399, 0.14, 0.17, 0.20, 0.213, 0.24, 0.5, None]
    rates = [0.07, 0.07, 0.0695, 0.0695, 0.069, 0.0685, 0.068, 0.068, 0.0675, 0.0675, None]
    assert (
        recommended({"kind": "thresholds", "thresholds": CALPERS[::-1]}, 0.07, actual_return=earned) == rates
    )


def test_a_floor_stops_a_cut_and_raises_nothing():
    rule = {"kind": "thresholds", "thresholds": CALPERS, "floor": 0.069}
    assert recommended(rule, [0.075, 0.07, 0.068], actual_return=0.4) == [0.0725, 0.069, 0.068]


@given(gain=st.floats(-300, 900), liability=st.floats(500, 3000), sensitivity=st.floats(0.05, 0.2))
def test_dedicated_gains_buy_the_largest_cut_that_they_cover(gain, liability, sensitivity):
    steps = 0
    while steps < 20 and liability * ((1 + sensitivity) ** ((steps + 1) * 0.05) - 1) <= gain - 10:
        steps += 1
    figures = {
        "gain": gain,
        "invested": 1000,
        "accrued_liability": liability,
        "liability_sensitivity": sensitivity,
    }
    found = recommended(
        {"kind": "dedicated_gains", "margin": 0.01, "floor": 0.06}, 0.07, actual_return=0.1, **figures
    )
    assert found == pytest.approx([0.07 - steps * 0.0005], abs=1e-12)


def test_regular_interest():
    figures = {"retiree_share": 0.4, "annuity_rate": 0.031, "long_term_return": 0.075, "expense_share": 0.002}
    assert recommended({"kind": "regular_interest"}, **figures) == [0.0554]
    assert recommended({"kind": "regular_interest", "round_to": 0.0025}, **figures) == [0.055]


def test_each_test_has_its_figures_and_answer():
    """IMRF in November 2025."""
    rule = ReturnRule(kind="three_test")
    year = pl.DataFrame({"rate_before": 0.0725, "actual_return": 0.0843, "target_return": 0.0665})
    table = answers(recommend(year, rule), rule)
    assert table.select("direction", "figure", "comparison", "threshold", "passed").rows() == [
        ("cut", 0.0843, ">", 0.0725, True),
        ("cut", 0.0725, ">", 0.0665, True),
        ("cut", 0.0118, ">=", 0.005, True),
        ("raise", 0.0843, "<", 0.0725, False),
        ("raise", 0.0725, "<", 0.0665, False),
    ]


@pytest.mark.parametrize(
    "rule",
    [
        {"kind": "thresholds"},
        {
            "kind": "thresholds",
            "thresholds": [{"excess": 0.02, "cut": 0.001}, {"excess": 0.05, "cut": 0.0005}],
        },
        {"kind": "dedicated_gains", "actual": "smoothed"},
    ],
)
def test_a_rule_that_contradicts_itself_is_rejected(rule):
    with pytest.raises(ValidationError):
        ReturnRule(**rule)
