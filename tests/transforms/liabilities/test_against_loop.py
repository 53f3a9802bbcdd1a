"""On random plans and members, the engine agrees with a plain loop over each member's years."""

import random
from collections import Counter
from datetime import timedelta

import polars as pl
import pytest

from schemas.results.liabilities import (
    BenefitPayments,
    LiabilitiesByBenefit,
    LiabilitySensitivities,
    MemberLiabilities,
)
from tests.seeds import seeds, slow_except
from tests.transforms.liabilities.build import member, valued
from tests.transforms.liabilities.random_plans import (
    files_of,
    random_actives,
    random_birth,
    random_plan,
    year_end_of,
)
from tests.transforms.liabilities.reference import months_on
from transforms.liabilities.axes import MEASURES
from transforms.liabilities.sample import sample_benefits, sample_life

PVFB = MEASURES[0]


def assert_flows(step, column, expected):
    flows = step.results[BenefitPayments].group_by("years_ahead").agg(pl.col(column).sum())
    ours = dict(flows.rows())
    years = range(1, 130)
    assert [ours.get(y, 0) for y in years] == pytest.approx(
        [expected.get(y, 0) for y in years], rel=1e-9, abs=1e-7
    )


def added(results, key):
    total = Counter()
    for result in results:
        total.update(result[key])
    return total


def assert_by_benefit(rows, expected):
    ours = dict(rows.group_by("benefit").agg(pl.sum(PVFB)).filter(pl.col(PVFB) > 1e-7).rows())
    assert ours == pytest.approx(dict(+added(expected, "by_benefit")), rel=1e-9)


def row_of(draw, loop, status="active", *, age, **columns):
    birth_date = random_birth(draw, loop.opening, age)
    assert loop.years_since(birth_date) == age
    return member(status, birth_date=birth_date, **columns)


@pytest.mark.parametrize("seed", slow_except(seeds(24), *range(6)))
def test_actives(seed):
    tier, valuation, reference = random_plan(seed)
    draw, loop, members = random.Random(seed), reference(0.07), random_actives(seed)
    rows = [row_of(draw, loop, **person, employer_id="AB"[n % 2]) for n, person in enumerate(members)]
    step = valued(tier, rows, valuation, 0.07, files_of(seed), year_end_of(seed))
    expected = [loop.active(**person) for person in members]
    for name in MEASURES:
        ours = step.results[MemberLiabilities][name].to_list()
        assert ours == pytest.approx([result[name] for result in expected], rel=1e-9, abs=1e-7), name
    for column, key in (("benefits", "paid"), ("payroll", "payrolls"), ("normal_cost", "costs")):
        assert_flows(step, column, added(expected, key))
    for result in expected:
        earned = result["accrued_liability"] / result[PVFB] if result[PVFB] else 1
        result["accrued"] = {year: paid * earned for year, paid in result["paid"].items()}
    assert_flows(step, "accrued_benefits", added(expected, "accrued"))
    assert_by_benefit(step.results[LiabilitiesByBenefit], expected)
    life = sample_life(step, "m1")
    assert life["present_value"].sum() == pytest.approx(expected[1][PVFB], rel=1e-9)
    assert life["present_value_of_pay"].sum() == pytest.approx(expected[1]["present_value_of_pay"], rel=1e-9)
    assert_by_benefit(sample_benefits(step, "m1"), expected[1:2])


@pytest.mark.parametrize("seed", [1, 4])
def test_sensitivities_are_full_valuations(seed):
    """At another rate, other terminated members find the refund worth more."""
    tier, valuation, reference = random_plan(seed, refund={"interest": 0.05, "better_of": True})
    members = random_actives(seed)[1:3]
    rows = [row_of(random.Random(seed), reference(0.07), **person) for person in members]
    step = valued(tier, rows, valuation, 0.07, files_of(seed), year_end_of(seed))
    shifted = step.results[LiabilitySensitivities]
    assert shifted["discount_rate"].to_list() == [0.06, 0.0695, 0.0705, 0.08]
    for row in shifted.iter_rows(named=True):
        loop = reference(row["discount_rate"])
        expected = [loop.active(**person) for person in members]
        for name in MEASURES[:3]:
            assert row[name] == pytest.approx(sum(result[name] for result in expected), rel=1e-9)


def random_form(draw, loop, status, sex, age, began):
    """A row's columns, and the same form for the loop."""
    gone = 0 if status == "deferred" or not began else max(loop.years_since(began), 0)
    share, spouse_sex, spouse_age, certain = loop.tier_form(sex, age)
    born = random_birth(draw, loop.opening, 41)
    named = {"survivor_share": 1.0, "survivor_sex": sex, "survivor_birth_date": born}
    return draw.choice(
        [
            (
                {},
                None if status == "beneficiary" else (share, spouse_sex, spouse_age, max(certain - gone, 0)),
            ),
            ({"form": "life"}, (0, "M", 0, 0)),
            *[({"form": "certain_life", "certain_years": 15}, (0, "M", 0, 15 - gone))] * bool(began),
            ({"form": "joint_survivor", "survivor_share": 0.75}, (0.75, spouse_sex, spouse_age, 0)),
            ({"form": "joint_survivor", **named}, (1.0, sex, 41, 0)),
        ]
    )


@pytest.mark.parametrize("seed", slow_except(seeds(16), *range(4)))
def test_retirees(seed):
    tier, valuation, reference = random_plan(seed)
    draw, loop, rows, expected = random.Random(seed), reference(0.06), [], []
    for status in (
        "deferred",
        "retired",
        "disabled",
        "duty_disabled",
        "beneficiary",
        "deferred",
        "retired",
    ) * 2:
        sex, age = draw.choice("MF"), draw.randint(35, 70 if status == "deferred" else 110)
        service = draw.choice([None, 9.5, 31])
        months = draw.choice([draw.randint(-11, 12), draw.randint(0, 150), 0, 1, 12, 36])
        months -= draw.choice([0, 120, 306]) * (status == "deferred")
        began = months_on(loop.opening, -months) + timedelta(days=draw.choice([0, 0, -1, 9]))
        if draw.random() < 0.2 and (status == "deferred" or "certain_years" not in tier.get("form", {})):
            began, months = None, 12
        benefit = draw.choice([7_000.0, 24_000.0, 0.0 if status == "deferred" else 12_500.0])
        columns, form = random_form(draw, loop, status, sex, age, began)
        terms = {"original": 0.8 * benefit, "began": began, "months_paid": months}
        terms["balance"] = draw.uniform(0, 2e5)
        columns |= {
            "benefit": benefit,
            "original_benefit": terms["original"],
            "start_date": began,
            "contribution_balance": terms["balance"],
            draw.choice(["service", "eligibility_service"]): service,
            "disability_kind": "duty" if status == "duty_disabled" else None,
        }
        if "cola" in tier and ("earned_before" in tier["cola"] or seed % 2):
            columns["cola_rate"] = terms["cola_rate"] = draw.uniform(0, 0.03)
        if "drop" in tier and status == "retired" and draw.random() < 0.7:
            terms |= {"drop": draw.choice([0, 7, 12, 41]), "account": draw.uniform(1e3, 2e5)}
            end = months_on(loop.opening, terms["drop"])
            columns |= {"drop_balance": terms["account"], "drop_end_date": end}
        rows.append(
            row_of(
                draw,
                loop,
                status.removeprefix("duty_"),
                age=age,
                sex=sex,
                employer_id=draw.choice("AB"),
                **columns,
            )
        )
        expected.append(loop.pensioner(status, sex, age, benefit, form, service, **terms))
    step = valued(tier, rows, valuation, 0.06, files_of(seed), year_end_of(seed))
    values = [result["accrued_liability"] for result in expected]
    for name in MEASURES[:2]:
        assert step.results[MemberLiabilities][name].to_list() == pytest.approx(values, rel=1e-9)
    assert_flows(step, "benefits", added(expected, "paid"))
    assert_by_benefit(step.results[LiabilitiesByBenefit], expected)
    assert [sample_life(step, f"m{n}")["present_value"].sum() for n in range(5)] == pytest.approx(
        values[:5], rel=1e-9
    )
