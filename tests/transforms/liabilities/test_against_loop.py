"""On random plans and members, the engine agrees with a plain loop over each member's years."""

import random
from collections import Counter
from datetime import timedelta

import polars as pl
import pytest

from schemas.results.liabilities import (
    AccumulatedBenefits,
    BenefitPayments,
    LiabilitiesByBenefit,
    LiabilitySensitivities,
    MemberLiabilities,
)
from tests.seeds import seeds, slow_except
from tests.transforms.liabilities.build import member, valued
from tests.transforms.liabilities.random_plans import (
    FURTHER,
    OPTIONS,
    files_of,
    random_actives,
    random_birth,
    random_plan,
    year_end_of,
)
from tests.transforms.liabilities.reference import Reference
from tests.transforms.liabilities.reference_rules import months_on
from tests.transforms.liabilities.working_checks import assert_active, assert_inactive
from transforms.liabilities.axes import ACCUMULATED, MEASURES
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
    assert ours == pytest.approx(
        {name: value for name, value in added(expected, "by_benefit").items() if value > 1e-7}, rel=1e-9
    )


def row_of(draw, loop, status="active", *, age, **columns):
    birth_date = random_birth(draw, loop.opening, age)
    assert loop.years_since(birth_date) == age
    return member(status, birth_date=birth_date, **columns)


def with_further(count, *quick):
    return slow_except([*seeds(count), *(FURTHER + seed for seed in seeds(count))], *quick)


def value(seed, tier, rows, valuation, rate):
    return valued(
        tier, rows, valuation, rate, files_of(seed), year_end_of(seed), inflation=Reference.inflation
    )


@pytest.mark.parametrize("seed", with_further(24, *range(4), *range(FURTHER, FURTHER + 3)))
def test_actives(seed, **keys):
    tier, valuation, reference = random_plan(seed, **keys)
    draw, loop, members = random.Random(seed), reference(0.07), random_actives(seed)
    rows = [row_of(draw, loop, **person, employer_id="AB"[n % 2]) for n, person in enumerate(members)]
    step = value(seed, tier, rows, valuation, 0.07)
    expected = [loop.active(**person) for person in members]
    for name in MEASURES:
        ours = step.results[MemberLiabilities][name].to_list()
        assert ours == pytest.approx([result[name] for result in expected], rel=1e-9, abs=1e-7), name
    for column, key in (("benefits", "paid"), ("payroll", "payrolls"), ("normal_cost", "costs")):
        assert_flows(step, column, added(expected, key))
    assert_flows(step, "member_contributions", added(expected, "paid_in"))
    accumulated = map(sum, zip(*(loop.accumulated(**person) for person in members), strict=True))
    ours = step.results[AccumulatedBenefits].select(pl.sum(*ACCUMULATED)).row(0)
    assert ours == pytest.approx(tuple(accumulated), rel=1e-9, abs=1e-6)
    for result in expected:
        earned = result["accrued_liability"] / result[PVFB] if result[PVFB] else 1
        result["accrued"] = {year: paid * earned for year, paid in result["paid"].items()}
    assert_flows(step, "accrued_benefits", added(expected, "accrued"))
    assert_by_benefit(step.results[LiabilitiesByBenefit], expected)
    life = sample_life(step, "m1")
    assert life["present_value"].sum() == pytest.approx(expected[1][PVFB], rel=1e-9, abs=1e-7)
    assert life["present_value_of_pay"].sum() == pytest.approx(expected[1]["present_value_of_pay"], rel=1e-9)
    assert_by_benefit(sample_benefits(step, "m1"), expected[1:2])
    for n in (1, 2 + seed % 3):
        assert_active(step, f"m{n}", loop, members[n])


@pytest.mark.slow
@pytest.mark.parametrize("options", OPTIONS)
def test_disabled_members_who_elect_options(options):
    test_actives(FURTHER + 1, options=options, duty_disability={"with_options": True})


@pytest.mark.parametrize("seed", slow_except([1, 4, FURTHER + 1, FURTHER + 2], 1, 4))
def test_sensitivities_are_full_valuations(seed):
    """At another rate, other terminated members find the refund worth more."""
    tier, valuation, reference = random_plan(seed, refund={"interest": 0.05, "better_of": True})
    members = random_actives(seed)[1:3]
    rows = [row_of(random.Random(seed), reference(0.07), **person) for person in members]
    step = value(seed, tier, rows, valuation, 0.07)
    shifted = step.results[LiabilitySensitivities]
    assert shifted["discount_rate"].to_list() == [0.06, 0.0695, 0.0705, 0.08]
    for row in shifted.iter_rows(named=True):
        loop = reference(row["discount_rate"])
        expected = [loop.active(**person) for person in members]
        for name in MEASURES[:3]:
            assert row[name] == pytest.approx(sum(result[name] for result in expected), rel=1e-9)


@pytest.mark.parametrize("seed", slow_except([2, 3, FURTHER, FURTHER + 3], 2))
def test_ultimate_entry_age_takes_the_normal_cost_rate_from_the_other_tier(seed):
    tier, valuation, reference = random_plan(seed)
    newest, _, other = random_plan(seed, accrual=[{"rate": 0.012}], pension=None, unreduced=[{"age": 66}])
    valuation |= {"method": "entry_age_normal"}
    members, loop = random_actives(seed)[1:4], reference(0.07)
    rows = [row_of(random.Random(seed), loop, **person) for person in members]
    ultimate = valuation | {"method": "ultimate_entry_age", "ultimate_tier": "new"}
    step = value(seed, {"one": tier, "new": newest}, rows, ultimate, 0.07)
    for person, row in zip(members, step.results[MemberLiabilities].iter_rows(named=True), strict=True):
        own, new = loop.active(**person), other(0.07, valuation=valuation).active(**person)
        rate = new["rate"]
        expected = (own[PVFB], own[PVFB] - rate * own["present_value_of_pay"], rate * own["payroll"])
        assert [row[name] for name in MEASURES[:3]] == pytest.approx(expected, rel=1e-9, abs=1e-6)
    assert_active(step, "m0", loop, members[0], other(0.07, valuation=valuation))


def random_form(draw, loop, status, sex, age, began, further):
    """A row's columns; the same form for the loop, by when it starts; and the loop's other terms."""
    gone = 0 if status == "deferred" or not began else max(loop.years_since(began), 0)
    born = random_birth(draw, loop.opening, 41)
    named = {
        "form": "joint_survivor",
        "survivor_share": 1.0,
        "survivor_sex": sex,
        "survivor_birth_date": born,
    }
    certain = ({"form": "certain_life", "certain_years": 15}, lambda _: (0, "M", 0, 15 - gone), {})
    return draw.choice(
        [
            *[({}, None, {})] * (1 + 2 * further),
            ({"form": "life"}, lambda _: (0, "M", 0, 0), {}),
            *[certain] * bool(began),
            (
                {"form": "joint_survivor", "survivor_share": 0.75},
                lambda start: (0.75, *loop.spouse(sex, age, start), 0),
                {},
            ),
            (named, lambda _: (1.0, sex, 41, 0), {}),
            *[(named, lambda _: (1.0, sex, 41, 0), {"pop_up": 1.15})] * further,
            *[({"form": "cash_refund"}, lambda _: (0, "M", 0, 0), {"cash_refund": True})] * further,
        ]
    )


def further_columns(draw, opening, tier, status, benefit, terms):
    """Those that only the further provisions read. The loop's `terms` get them too."""
    columns = {"interest_rate": draw.uniform(0, 0.06)}
    if "reciprocal" in tier and draw.random() < 0.5:
        columns["deferred_growth"] = draw.choice([0, 0.03])
    if "supplement" in tier and status == "retired":
        columns["supplement"] = 4_800.0
    terms |= columns
    if status != "deferred" and draw.random() < 0.2:
        terms["ends"] = draw.choice([0, 6, 90])
        columns["benefit_end_date"] = months_on(opening, terms["ends"]) + timedelta(
            days=draw.choice([-1, 70])
        )
    if part := tier["cola"].get("applies_to"):
        if isinstance(part, dict) or draw.random() < 0.5:
            columns["benefit_without_cola"], terms["level"] = 0.3 * benefit, 0.3
        else:
            terms["level"] = (1 - part) * (1 if status == "deferred" else terms["original"])
    return columns | ({"pop_up_benefit": terms["pop_up"] * benefit} if "pop_up" in terms else {})


@pytest.mark.parametrize("seed", with_further(16, *range(3), *range(FURTHER, FURTHER + 3)))
def test_retirees(seed):
    tier, valuation, reference = random_plan(seed)
    draw, loop, rows, expected, further = random.Random(seed), reference(0.06), [], [], seed >= FURTHER
    for status in (
        "deferred",
        "retired",
        "disabled",
        "duty_disabled",
        "beneficiary",
        "deferred",
        "retired",
    ) * 2:
        usual, disability = loop.normal_form(status)
        oldest = 70 if status == "deferred" else disability.get("until_age", draw.choice([64, 110]))
        sex, age = draw.choice("MF"), draw.randint(35, oldest)
        service = draw.choice([None, 9.5, 31])
        months = draw.choice([draw.randint(-11, 12), draw.randint(0, 150), 0, 1, 12, 36, 400])
        months -= draw.choice([0, 120, 306]) * (status == "deferred")
        began = months_on(loop.opening, -months) + timedelta(days=draw.choice([0, 0, -1, 9]))
        is_needed = "certain_years" in usual or "floor" in tier.get("cola", {})
        if draw.random() < (0.5 if status == "deferred" else 0 if is_needed else 0.2):
            began, months = None, 12
        benefit = draw.choice([7_000.0, 24_000.0, 0.0 if status == "deferred" else 12_500.0])
        columns, form, terms = random_form(draw, loop, status, sex, age, began, further)
        terms = terms | {
            "original": 0.8,
            "began": began,
            "months_paid": months,
            "balance": draw.uniform(0, 2e5),
        }
        columns = columns | {
            "benefit": benefit,
            "original_benefit": 0.8 * benefit,
            "start_date": began,
            "contribution_balance": terms["balance"],
            draw.choice(["service", "eligibility_service"]): service,
            "disability_kind": "duty" if status == "duty_disabled" else None,
        }
        columns |= further_columns(draw, loop.opening, tier, status, benefit, terms) if further else {}
        if "cola" in tier and ("earned_before" in tier["cola"] or seed % 2):
            columns["cola_rate"] = terms["cola_rate"] = draw.uniform(0, 0.03)
        if "drop" in tier and status == "retired" and draw.random() < 0.7:
            terms |= {"drop": draw.choice([0, 7, 12, 41]), "account": draw.uniform(1e3, 2e5)}
            end = months_on(loop.opening, terms["drop"])
            columns |= {"drop_balance": terms["account"], "drop_end_date": end}
        columns |= {"age": age, "sex": sex, "employer_id": draw.choice("AB")}
        rows.append(row_of(draw, loop, status.removeprefix("duty_"), **columns))
        expected.append(loop.pensioner(status, sex, age, benefit, form, service, **terms))
    step = value(seed, tier, rows, valuation, 0.06)
    values = [result["accrued_liability"] for result in expected]
    for name in MEASURES[:2]:
        assert step.results[MemberLiabilities][name].to_list() == pytest.approx(values, rel=1e-9)
    assert step.results[AccumulatedBenefits]["vested"].sum() == pytest.approx(sum(values), rel=1e-9)
    assert_flows(step, "benefits", added(expected, "paid"))
    assert_by_benefit(step.results[LiabilitiesByBenefit], expected)
    assert [sample_life(step, f"m{n}")["present_value"].sum() for n in range(5)] == pytest.approx(
        values[:5], rel=1e-9
    )
    for n in range(7):
        assert_inactive(step, f"m{n}", expected[n])
