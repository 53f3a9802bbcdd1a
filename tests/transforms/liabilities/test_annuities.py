"""Annuities against actuarialmath, published factors, and sums done by hand."""

import polars as pl
import pytest
from actuarialmath import UDD, LifeTable
from pymort import MortXML

from schemas.inputs.census import Census
from schemas.results.liabilities import MemberLiabilities
from tests.plans import findings
from tests.rejections import rejected
from tests.transforms.liabilities.build import SIMPLE, TEXTBOOK, born, changed, member, step_of, valued
from transforms.liabilities.annuities import annuity_factors, expected_payments, life_expectancy

pytestmark = pytest.mark.filterwarnings("ignore:::pymort", "ignore::DeprecationWarning")

RETIRED = {"tables": {"mortality_retired": "soa:3400"}}
V = 1 / 1.068


def soa(number):
    return MortXML.from_id(number).Tables[0].Values["vals"].to_dict()


@pytest.fixture(scope="module")
def life():
    return LifeTable(udd=True).set_table(q=soa(3400), radix=10**12).set_interest(i=0.068)


def factors(rows, tier=RETIRED, valuation=TEXTBOOK):
    step = step_of(tier, rows, valuation)
    return annuity_factors(step, step.inputs[Census], 0.068)["annuity_factor"].to_list()


@pytest.mark.parametrize(("payments", "published"), [(1, 10.8946425984), (12, 10.4291419602)])
def test_pubg_2010_male_retiree_at_65(payments, published):
    step = valued(RETIRED, [member("retired", 65, benefit=1.0)], {"payments_per_year": payments})
    assert step.results[MemberLiabilities]["accrued_liability"].item() == pytest.approx(published, abs=1e-9)


def test_life_annuities_agree_with_actuarialmath(life):
    ages = [50, 62, 75, 88, 100]
    rows = [member("retired", age, benefit=1.0) for age in ages]
    assert factors(rows) == pytest.approx([life.whole_life_annuity(age) for age in ages], rel=1e-9)
    monthly = [UDD(m=12, life=life).whole_life_annuity(age) for age in ages]
    assert factors(rows, valuation={}) == pytest.approx(monthly, rel=1e-9)


def test_certain_and_deferred_annuities_agree_with_actuarialmath(life):
    rows = [
        member("retired", 65, benefit=1.0, form="certain_life", certain_years=15, start_date=born(5)),
        member("deferred", 55, benefit=1.0),
    ]
    certain = (1 - V**10) / (1 - V) + life.E_x(65, t=10) * life.whole_life_annuity(75)
    deferred = life.E_x(55, t=10) * life.whole_life_annuity(65)
    tier = changed(SIMPLE, {"mortality_active": "soa:3400"})
    assert factors(rows, tier) == pytest.approx([certain, deferred], rel=1e-9)


def test_a_joint_annuity_is_two_lives_less_their_overlap():
    row = member(
        "retired", 20, benefit=1.0, form="joint_survivor", survivor_share=0.5, survivor_birth_date=born(20)
    )
    tier = {"tables": {"mortality_retired": 0.2, "mortality_beneficiary": 0.3}}
    retiree, spouse, both = (1 / (1 - V * p) for p in (0.8, 0.7, 0.8 * 0.7))
    assert factors([row], tier) == pytest.approx([retiree + 0.5 * (spouse - both)], rel=1e-10)


def test_factors_leave_out_colas_and_nobody_outlives_120():
    tier = {"tables": {"mortality_retired": 0.0}, "cola": {"rate": 0.03, "kind": "compound"}}
    assert factors([member("retired", 118, benefit=5.0)], tier) == pytest.approx([1 + V + V**2])


def test_the_employee_table_fills_the_ages_that_the_retiree_table_lacks(life):
    step = valued(
        changed(RETIRED, {"mortality_active": "soa:3398"}), [member("beneficiary", 48, benefit=1.0)]
    )
    q = soa(3398)
    expected = 1 + V * (1 - q[48]) * (1 + V * (1 - q[49]) * life.whole_life_annuity(50))
    assert step.results[MemberLiabilities]["accrued_liability"].item() == pytest.approx(expected, rel=1e-9)
    assert findings(step) == {"liabilities/employee-mortality-for-retirees": {"pensions": 1}}


def test_improvement_is_generational():
    table = {
        "table": "soa:3400",
        "improvement": "soa:3610",
        "base_year": 2010,
        "multiplier": 1.1,
        "age_shift": -1,
    }
    step = step_of({"tables": {"mortality_retired": table}}, [member("retired", 70, benefit=1.0)])
    scale, q, alive = soa(3610), soa(3400), [1.0]
    for age, year in ((70, 2026), (71, 2027)):
        fallen = pl.Series([1 - scale[age, then] for then in range(2011, year + 1)]).product()
        alive.append(alive[-1] * (1 - 1.1 * q[age - 1] * fallen))
    assert expected_payments(step, step.inputs[Census])["benefits"][:3].to_list() == pytest.approx(
        alive, rel=1e-12
    )


def test_expected_payments_are_by_fund():
    rows = [
        member("retired", 119, benefit=100.0, fund="core"),
        member("retired", 120, benefit=7.0, fund="variable"),
    ]
    step = step_of(RETIRED, rows)
    assert expected_payments(step, step.inputs[Census]).rows() == [
        ("core", 1, 100),
        ("core", 2, 50),
        ("variable", 1, 7),
    ]


def test_life_expectancy(life):
    step = step_of(RETIRED, [member("retired", 65, benefit=1.0)])
    assert life_expectancy(step, "one", "M", 65) == pytest.approx(life.e_x(65, curtate=True) + 0.5, rel=1e-9)
    with rejected("liabilities/life-expectancy-ages-missing", ages="0 to 49", age=40):
        life_expectancy(step, "one", "M", 40)
