"""The words that compare figures, against figures read back from the text."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from warehouse.report import words
from warehouse.report.comparisons import apart, difference, moved, owed, shown, subtractable
from warehouse.report.forms import ASSUMED, MONEY, RATE, RATIO, SHARE
from warehouse.report.reasons import NETTED, readable


@pytest.mark.parametrize(
    ("value", "form", "seen"),
    [
        (-0.03214, RATE, "-0.0321"),
        (0.06875, ASSUMED, "0.06875"),
        (1_234_567_890, MONEY, "1230000000"),
        (-2_260_000, MONEY, "-2300000"),
        (-0.4, MONEY, "0"),
    ],
)
def test_shown_is_what_a_reader_sees(value, form, seen):
    assert shown(value, form) == Decimal(seen)


@pytest.mark.parametrize(
    ("now", "before", "form", "output"),
    [
        (1.234e9, 1.226e9, MONEY, ", little changed from a year earlier"),
        (30_840_000, 30_760_000, MONEY, ", little changed from a year earlier"),
        (5e9, 5e9 + 1e-4, MONEY, ", the same as a year earlier"),
        (0.07004, 0.06996, RATE, ", little changed from a year earlier"),
        (0.070051, 0.070049, RATE, ", up from 7.00% a year earlier"),
        (0.9, 0.95, RATIO, ", down from 95.0% a year earlier"),
        (0.9, None, RATIO, ""),
    ],
)
def test_moved(now, before, form, output):
    assert moved(now, before, form) == output


def test_a_change_is_that_of_the_figures_shown():
    # 5.72% less 3.09%, where the unrounded change is 2.62%.
    assert RATE(difference(0.05716, 0.03094, RATE)) == "2.63%"


def test_a_near_miss_is_written_finely_enough_to_be_seen():
    assert apart(0.6996, 0.70, SHARE)(0.6996) == "69.96%"
    assert apart(0.072504, 0.0725, RATE)(0.072504) == "7.2504%"
    assert apart(0.0725, 0.0725, RATE) is RATE


@given(st.floats(0, 1e11), st.floats(-1e9, 1e9))
def test_two_sums_in_a_sentence_give_their_difference(one, gap):
    form = subtractable(one, one + gap)
    assert float(shown(one + gap, form) - shown(one, form)) == pytest.approx(gap, rel=0.051, abs=1.01)


def test_a_sum_is_named_by_its_sign():
    assert [owed(amount) for amount in (12, -12, -0.2)] == [
        "an unfunded liability of $12",
        "a surplus of $12",
        "no unfunded liability",
    ]


def test_steps_far_larger_than_the_rate_are_netted():
    steps = {"schedule": -0.8292, "contribution_rule": 0.7764, "other_costs": 0.001}
    assert readable(steps, 0.0606, 0.0088, False) == pytest.approx({NETTED: -0.0528, "other_costs": 0.001})
    # A step that is the reason for a large move stays, though it is more than either rate.
    steps = {"investment": 0.06, "demographic": -0.015}
    assert readable(steps, 0.005, 0.05, False) == steps


def test_a_source_with_no_label_keeps_its_name():
    assert words.change("court_order") == "Court order"
