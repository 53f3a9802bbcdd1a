"""`valuation.pay_in_year_of_exit`, on a career short enough to work out by hand."""

import pytest

from schemas.results.liabilities import LiabilitiesByStatus
from tests.transforms.liabilities.build import SIMPLE, TEXTBOOK, changed, member, valued

V = 1 / 1.068
TIER = changed(SIMPLE, {"salary_growth": 0.0, "termination": 0.1}, member_rate=0.05)


def totals(timing, pay_in_year_of_exit):
    """One who entered at 62, is 63, and retires at 65. A tenth leave each year."""
    valuation = TEXTBOOK | {"timing": {"termination": timing}, "pay_in_year_of_exit": pay_in_year_of_exit}
    step = valued(TIER, [member(age=63, service=1.0, salary=1000.0)], valuation)
    return step.results[LiabilitiesByStatus].row(0, named=True)


@pytest.mark.parametrize(("timing", "earned"), [("start", 0.9), ("middle", 0.95), ("end", 1.0)])
def test_a_whole_year_of_pay_counts_whenever_the_exit_falls(timing, earned):
    whole, until_exit = totals(timing, "whole"), totals(timing, "until_exit")
    # Nothing counts for the year that starts with a certain retirement.
    future_pay = 1000 * (1 + 0.9 * V)
    assert whole["present_value_of_pay"] == pytest.approx(future_pay)
    assert until_exit["present_value_of_pay"] == pytest.approx(earned * future_pay)
    assert (whole["payroll"], whole["member_contributions"]) == pytest.approx((1000, 50))

    benefits = whole["present_value_of_benefits"]
    assert benefits == pytest.approx(until_exit["present_value_of_benefits"])
    rate = 0.9 * V * benefits / (1000 + 0.9 * V * future_pay)
    assert whole["normal_cost"] == pytest.approx(1000 * rate)
    assert whole["accrued_liability"] == pytest.approx(benefits - rate * future_pay)
