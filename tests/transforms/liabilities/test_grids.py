"""Tables that are joined."""

import pytest

from schemas.results.liabilities import MemberLiabilities
from tests.transforms.liabilities.build import SIMPLE, changed, member, step_of, valued
from transforms.liabilities.expected import decrement_chances


def ages(first, last, rate):
    return [{"age": age, "rate": rate} for age in range(first, last + 1)]


@pytest.mark.parametrize("order", [["young", "old"], ["old", "young"]])
def test_a_key_beyond_joined_tables_takes_the_nearest_row_of_any(order):
    tier = changed(SIMPLE, {"termination": order, "mortality_retired": 0.05})
    rows = [member(age=age, service=0.0, salary=1.0) for age in (20, 30, 50, 62)]
    step = step_of(tier, rows, rates={"young": ages(25, 40, 0.2), "old": ages(41, 60, 0.01)})
    assert decrement_chances(step)["termination"].to_list() == pytest.approx([0.2, 0.2, 0.01, 0.01])


def test_an_assumed_spouse_younger_than_both_tables_takes_the_first_rate_of_either():
    tier = changed(SIMPLE, {"mortality_active": "a", "mortality_retired": "r"}, death={"pension_share": 0.5})

    def value(retired):
        rates = {"a": ages(18, 80, 0.001), "r": retired + ages(50, 120, 0.1)}
        step = valued(tier, [member(age=18, service=0.0, salary=1.0)], rates=rates)
        return step.results[MemberLiabilities]["present_value_of_benefits"].item()

    assert value([]) == pytest.approx(value(ages(0, 49, 0.001)), rel=1e-12)
