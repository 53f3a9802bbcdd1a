"""What must hold of the provisions, whatever the conventions."""

from datetime import date

import numpy as np
import pytest

from schemas.results.liabilities import MemberLiabilities
from tests.transforms.liabilities.build import SIMPLE, TEXTBOOK, changed, member, valued
from transforms.liabilities.axes import MEASURES

RATE = 0.068
FULL = changed(
    SIMPLE,
    {
        "mortality_active": 0.002,
        "mortality_disabled": 0.03,
        "mortality_beneficiary": 0.02,
        "mortality_retired": 0.04,
        "retirement": 0.3,
        "disability": 0.001,
    },
    vesting_years=5,
    member_rate=0.06,
    unreduced=[{"age": 62, "service": 5}, {"age": 55, "age_plus_service": 85}],
    early={"age": 55, "service": 5, "reduction_per_year": 0.04},
    cola={"rate": 0.02, "kind": "compound"},
    refund={"interest": 0.03},
    death={"pension_share": 0.5},
    disability={"service": 5},
)
MEMBERS = [member(age=age, service=service, salary=6e4) for age, service in ((30, 0.4), (57, 21.7))]


def each(tier, rows=MEMBERS, valuation=None, **options):
    """[member, (PVFB, accrued liability, normal cost, payroll)]"""
    step = valued(tier, rows, valuation or {}, RATE, **options)
    return step.results[MemberLiabilities].select(MEASURES[:4]).to_numpy()


@pytest.mark.parametrize(
    ("timing", "method", "released"),
    [
        ("middle", "entry_age_normal", [558815.9814, 422038.7003, 20584.9555]),
        ("middle", "projected_unit_credit", [558815.9814, 397491.9182, 24074.8794]),
        ("year_end", "entry_age_normal", [557722.5384, 425339.3918, 19001.1171]),
        ("year_end", "projected_unit_credit", [557722.5384, 403615.8031, 22373.332]),
    ],
)
def test_whole_years_give_the_results_of_release_0_1(timing, method, released):
    rows = [member(age=a, service=float(s), salary=6e4) for a, s in ((25, 0), (40, 3), (54, 30), (68, 12))]
    ours = each(FULL, rows, {"decrement_timing": timing, "method": method})
    assert ours.sum(axis=0)[:3] == pytest.approx(released, abs=1e-4)


@pytest.mark.parametrize("method", ["entry_age_normal", "projected_unit_credit"])
@pytest.mark.parametrize("timing", ["middle", "year_end"])
def test_no_result_jumps_with_service_where_no_provision_counts_it(timing, method):
    tables = {"termination": "select", "salary_growth": "select", "mortality_retired": 0.04}
    tier = changed(SIMPLE, tables, vesting_years=0)
    select = [{"service": years, "rate": 0.02 + 0.15 * 0.6**years} for years in range(9)]
    rows = [member(service=days / 365, salary=6e4) for days in range(6 * 365)]
    valuation = {"decrement_timing": timing, "method": method}
    figures = each(tier, rows, valuation, rates={"select": select})
    assert (np.abs(np.diff(figures, axis=0)).max(axis=0) < 0.001 * figures.max(axis=0)).all()
    assert figures[0, 1] == pytest.approx(0, abs=1e-9)
    assert figures[182, 1] == pytest.approx(figures[182, 2] / 2, rel=0.15), "half a year's normal cost"


def test_a_minimum_pension_is_each_members_own():
    """With no pay to speak of, the pension at 65 is the minimum, on PubG-2010's annuity of 10.8946425984."""
    rows = [member(age=65, service=10.0, salary=salary) for salary in (1.0, 6e4)]
    least = {"greater_of": [{"accrual": SIMPLE["accrual"]}, {"dollars": 1200}]}
    low, high = each(SIMPLE | {"accrual": None, "pension": least}, rows, TEXTBOOK)[:, 0]
    assert low == pytest.approx(1200 * 10.8946425984)
    assert high == pytest.approx(each(SIMPLE, rows, TEXTBOOK)[1, 0])


@pytest.mark.parametrize("timing", ["middle", "year_end"])
def test_an_account_on_the_valuations_own_basis_costs_its_credit(timing):
    account = {"account": {"credit": 0.1, "interest": RATE, "annuity_rate": RATE}}
    tier = SIMPLE | {"accrual": None, "pension": account, "vesting_years": 0}
    _, accrued, cost, payroll = each(tier, valuation={"decrement_timing": timing}).T
    assert cost == pytest.approx(0.1 * payroll)
    given = each(tier, [row | {"cash_balance": 1e5} for row in MEMBERS], {"decrement_timing": timing})
    assert given[:, 1] == pytest.approx([1e5, 1e5])
    assert (accrued > 0).all()


def test_a_drop_at_the_valuations_interest_is_worth_retiring():
    drop = changed(FULL, {"retirement": 0.1, "drop": 0.2}, drop={"years": 5, "interest": RATE}, early=[])
    assert each(drop) == pytest.approx(each(FULL | {"early": []}))
    retired = member("retired", 63, benefit=2e4)
    in_it = retired | {"drop_balance": 5e4, "drop_end_date": date(2028, 3, 31)}
    outside, inside = each(drop, [retired, in_it])[:, 0]
    assert inside == pytest.approx(outside + 5e4)


def test_the_same_terms_for_each_period_or_cause_change_nothing():
    formula, ends = {"accrual": [{"up_to": 15, "rate": 0.01}, {"rate": 0.02}]}, date(2015, 5, 17)
    split = FULL | {
        "accrual": None,
        "pension": {"sum": [formula | {"earned_before": ends}, formula | {"earned_from": ends}]},
        "duty_death": FULL["death"] | {"share": 0.3},
        "duty_disability": FULL["disability"] | {"share": 0.6},
    }
    assert each(split) == pytest.approx(each(FULL | formula))


@pytest.mark.parametrize("rate", [0.02, 0.25])
@pytest.mark.parametrize("unlimited", [{"base": 1e30}, {"earned_before": date(2150, 1, 1)}])
def test_a_base_or_a_proration_that_never_binds_changes_nothing(unlimited, rate):
    cola = {"rate": rate, "kind": "compound"}
    assert each(FULL | {"cola": cola | unlimited}) == pytest.approx(each(FULL | {"cola": cola}), rel=1e-11)


@pytest.mark.parametrize(("year_end", "day"), [("12-31", "01-01"), ("06-30", "07-01")])
def test_an_increase_on_the_next_day_comes_a_year_before_the_anniversarys(year_end, day):
    rows, on_the_day = [member("retired", 70, benefit=2e4)], FULL["cola"] | {"each": day}
    sooner, later = (
        each(FULL | {"cola": cola}, rows, year_end=year_end) for cola in (on_the_day, FULL["cola"])
    )
    assert sooner == pytest.approx(1.02 * later)
