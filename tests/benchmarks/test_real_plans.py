"""Three plans, entered as their valuation reports state them, beside the published results."""

from functools import cache

import pytest

from benchmarks import real_plans
from benchmarks.real_plans import FOLDERS, by_name

pytestmark = pytest.mark.slow
compared = cache(real_plans.compared)

LIABILITY, COST, COST_RATE = "accrued_liability active", "normal_cost", "total_normal_cost_rate"
TARGET = 0.025


def on_published_totals(plan, figure):
    return compared(plan).gaps.filter(figure=figure, source="replacements")["contribution"].item()


@pytest.mark.parametrize(
    ("plan", "percent"), [("delray-beach", 12.15), ("seattle", 15.23), ("lacers", 22.14)]
)
def test_on_the_actuarys_totals_the_rate_is_as_printed(plan, percent):
    assert round(100 * on_published_totals(plan, "contribution_rate"), 2) == percent


@pytest.mark.parametrize(
    ("plan", "figure", "dollars", "bases"),
    [("delray-beach", "contribution_amount", 1_918_633, 11), ("lacers", "adc_before_delay", 435_915_692, 7)],
)
def test_on_the_actuarys_totals_the_dollars_differ_only_by_rounding(plan, figure, dollars, bases):
    """Each report adds up its bases' payments after rounding them to the dollar."""
    assert on_published_totals(plan, figure) == pytest.approx(dollars, abs=bases / 2)


@pytest.mark.parametrize(
    ("plan", "figure", "published"),
    [
        ("delray-beach", LIABILITY, 44_049_573),
        ("delray-beach", COST, 2_192_881),
        ("delray-beach", "present_value_of_pay", 127_193_637),
        ("seattle", COST_RATE, 0.152),
        ("lacers", LIABILITY, 7_836_646_616),
        ("lacers", COST, 340_758_622),
        ("lacers", "present_value_of_normal_costs", 2_772_777_319),
    ],
)
def test_from_the_grids_a_figure_is_within_the_target(plan, figure, published):
    assert by_name(compared(plan))[figure] == pytest.approx((published, published), rel=TARGET)


@pytest.mark.parametrize(
    ("plan", "figure", "guess"),
    [
        ("seattle", LIABILITY, "The option basis has no COLA"),
        (
            "lacers",
            "present_value_of_benefits retired disabled beneficiary",
            "Pensions fall 3% with each year of age",
        ),
    ],
)
def test_a_larger_gap_is_within_the_range_of_something_unpublished(plan, figure, guess):
    (published, ours), (_, other) = (
        by_name(result)[figure] for result in (compared(plan), compared(plan, guess))
    )
    assert ours < published < other


@pytest.mark.parametrize("plan", FOLDERS)
def test_the_grids_and_the_assets_add_up_as_published(plan):
    """Seattle prints its pay and pensions in thousands, and its assets in tenths of a million."""
    for name, (published, ours) in by_name(compared(plan)).items():
        if name.split()[0] in ("members", "covered_payroll", "annual_benefits", "actuarial_value"):
            assert ours == pytest.approx(published, rel=5e-4 if plan == "seattle" else 1e-5), name


@pytest.mark.parametrize("plan", FOLDERS)
def test_every_setting_is_used(plan):
    """LACERS's normal cost is dated as Segal dates it, on purpose."""
    expected = {"lacers": {"contributions/normal-cost-date-differs"}}.get(plan, set())
    assert {one.code for one in compared(plan).findings if not one.silenced} == expected
