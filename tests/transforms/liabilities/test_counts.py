"""A census row that stands for several members."""

import random
from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from schemas.results.checks import IdentityChecks, Messages
from schemas.results.liabilities import BenefitPayments, Liabilities, LiabilitiesByStatus, MemberLiabilities
from tests.transforms.liabilities.build import SIMPLE, TEXTBOOK, errors_of, member, valued
from tests.transforms.liabilities.random_plans import FURTHER, random_actives, random_plan
from tests.transforms.liabilities.test_against_loop import row_of, value, with_further
from tests.transforms.liabilities.test_results import ACTIVE, RICH, crowd
from transforms.liabilities.axes import MEASURES

COMBINED = TEXTBOOK | {"combine_service": True}


@pytest.mark.parametrize("row", [*crowd(5), ACTIVE | {"salary": 150_000.0}])
def test_a_row_is_worth_its_count_times_one_member(row):
    """The last is paid above the tier's cap, and the others' pay would be if it were multiplied first."""
    one, many = (valued(RICH, [row | {"count": count}], {}).results for count in (None, 12.5))
    for model, names in (
        (MemberLiabilities, [*MEASURES, "count"]),
        (LiabilitiesByStatus, [*MEASURES, "future_service", "headcount"]),
        (BenefitPayments, ["benefits", "present_value", "accrued_benefits", "payroll", "normal_cost"]),
    ):
        assert many[model][names].to_numpy() == pytest.approx(12.5 * one[model][names].to_numpy(), rel=1e-12)


def test_members_is_the_headcount_rounded_and_a_small_part_of_a_member_is_still_valued():
    rows = [ACTIVE | {"count": 0.1}] * 25 + [member("retired", 70, benefit=1000.0, count=0.3)]
    cells = valued(SIMPLE, rows).results[LiabilitiesByStatus].sort("status")
    assert cells["members"].to_list() == [3, 0]
    assert cells["headcount"].to_list() == pytest.approx([2.5, 0.3])
    assert cells["accrued_liability"].min() > 0


def test_service_at_several_employers_is_combined_for_each_of_the_members():
    def careers(*counts):
        return [
            member(member_id="same", employer_id=name, service=service, salary=30_000.0, count=count)
            for name, service, count in zip("AB", (4.0, 9.0), counts, strict=True)
        ]

    one, many = (valued(RICH, careers(n, n), COMBINED).results[Liabilities] for n in (1.0, 7.0))
    assert many[MEASURES[:5]].to_numpy() == pytest.approx(7 * one[MEASURES[:5]].to_numpy(), rel=1e-12)
    assert not errors_of(RICH, careers(1.0, None), COMBINED)
    errors = errors_of(RICH, careers(7.0, 6.0), COMBINED)
    assert {(error.code, error.column) for error in errors} == {("liabilities/combined-rows-differ", "count")}


@pytest.mark.parametrize("valuation, into_year", [(TEXTBOOK, 0.0), ({}, 0.5)])
@pytest.mark.parametrize("member_rate", [0.05, [{"rate": 0.07, "up_to": 12}, {"rate": 0.02}]])
def test_member_contributions_discount_to_their_present_value(valuation, into_year, member_rate):
    """The cost methods discount the same yearly amounts, from `benefit_payments`."""
    results = valued(RICH | {"member_rate": member_rate}, crowd(20), valuation).results
    discounted = pl.col("member_contributions") * 1.068 ** (1 - into_year - pl.col("years_ahead"))
    expected = results[BenefitPayments].select(discounted.sum()).item()
    assert expected > 0
    assert results[LiabilitiesByStatus]["present_value_of_member_contributions"].sum() == pytest.approx(
        expected, rel=1e-12
    )


@pytest.mark.parametrize("seed", with_further(12, 0, FURTHER + 1))
def test_counts_are_repeated_rows_under_random_provisions(seed):
    tier, valuation, reference = random_plan(seed)
    draw, loop = random.Random(seed), reference(0.07)
    rows = [row_of(draw, loop, **person) for person in random_actives(seed)]
    for status, age in (("deferred", 50), ("retired", 68), ("disabled", 52), ("beneficiary", 75)):
        amounts = {"benefit": 9000.0, "original_benefit": 8000.0, "contribution_balance": 30_000.0}
        began = None if status == "deferred" else date(2020, 1, 1)
        terms = {"interest_rate": 0.03, "cola_rate": 0.01 if "cola" in tier else None, "start_date": began}
        amounts["benefit_without_cola"] = 1000.0
        rows.append(row_of(draw, loop, status, age=age, **terms, **amounts))
    rows = [row | {"employer_id": draw.choice("AB"), "count": draw.randint(1, 6)} for row in rows]
    repeated = [row | {"count": None} for row in rows for _ in range(row["count"])]
    steps = (value(seed, tier, census, valuation, 0.07) for census in (rows, repeated))
    tables = (
        {
            model: step.results[model]
            for model in step.results
            if model not in (MemberLiabilities, Messages, IdentityChecks)
        }
        for step in steps
    )
    for ours, expected in zip(*(one.values() for one in tables), strict=True):
        assert_frame_equal(ours, expected, check_row_order=False, rel_tol=1e-9, abs_tol=1e-6)
