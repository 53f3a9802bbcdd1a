"""On random plans and members, the engine agrees with a plain loop over each member's years."""

import math
import random
from collections import Counter
from datetime import date
from functools import cache, partial

import numpy as np
import polars as pl
import pytest

from schemas.results.liabilities import (
    BenefitPayments,
    LiabilitiesByBenefit,
    LiabilitySensitivities,
    MemberLiabilities,
)
from tests.transforms.liabilities.build import YEAR, born, member, valued
from tests.transforms.liabilities.reference import Reference
from transforms.liabilities import actives
from transforms.liabilities.sample import sample_life
from transforms.liabilities.totals import MEASURES

FRAILTY = {"active": 0.6, "retired": 1.0, "disabled": 2.5, "beneficiary": 1.2}
RATES = {
    "salary_growth": lambda sex, age, service, wait: 0.028 + 0.05 * 0.8 ** min(service, 20),
    "termination": lambda sex, age, service, wait: (
        0.15 - 0.02 * service if service < 5 else 0.01 + min(wait, 25) / 900
    ),
    "retirement": lambda sex, age, service, wait: (
        1.0 if age >= 72 else max(age, 50) / 100 - 0.4 + 0.02 * (sex == "F")
    ),
    "retirement_early": lambda sex, age, service, wait: 0.05,
    "disability": lambda sex, age, service, wait: min(max(age, 30), 64) / 9000,
}


def gompertz(sex, age):
    return 1 - math.exp(-(0.0004 + 0.009 * 1.11 ** (age - 65)) * (0.7 if sex == "F" else 1) / 2.5)


def scale(age, year):
    return 0.012 * (1 - age / 125) + 0.001 * (min(max(year, 2005), 2030) % 4)


FILES = {
    "growth": [{"service": s, "rate": RATES["salary_growth"]("M", 0, s, 0)} for s in range(21)],
    "select": [{"service": s, "rate": RATES["termination"]("M", 0, s, 0)} for s in range(5)],
    "ultimate": [{"years_to_retirement": n, "rate": RATES["termination"]("M", 0, 9, n)} for n in range(26)],
    "retire": [
        {"sex": x, "age": a, "rate": RATES["retirement"](x, a, 0, 0)} for x in "MF" for a in range(50, 73)
    ],
    "disable": [{"age": a, "rate": RATES["disability"]("M", a, 0, 0)} for a in range(30, 65)],
    "deaths": [{"sex": x, "age": a, "rate": gompertz(x, a)} for x in "MF" for a in range(125)],
    "scale": [
        {"age": a, "calendar_year": y, "rate": scale(a, y)} for a in range(121) for y in range(2005, 2031)
    ],
}


@cache
def improved(age, year):
    since = math.prod(1 - scale(age, y) for y in range(2011, year + 1))
    return since / math.prod(1 - scale(age, y) for y in range(year + 1, 2011))


def random_tier(draw):
    def maybe(**keys):
        return {key: draw.choice(values) for key, values in keys.items() if draw.random() < 0.7}

    by_rate = {"age": 55, "service": 8, "reduction_per_year": 0.03}
    by_table = {"age": 50, "service": 15, "factors": {age: 0.44 + 0.05 * (age - 50) for age in range(50, 60)}}
    by_shortfall = by_rate | {"unreduced_service": 33.25}
    return {
        "accrual": draw.choice([[{"rate": 0.023}], [{"up_to": 15.25, "rate": 0.0167}, {"rate": 0.025}]]),
        "average_years": draw.choice([1, 4, 8]),
        "vesting_years": draw.choice([0, 5, 7.75]),
        "member_rate": 0.045,
        "unreduced": draw.choice(
            [
                [{"age": 62, "service": 8}, {"age": 55, "service": 35}],
                [{"age": 65, "service": 10}, {"age": 60, "service": 15}, {"age": 55, "age_plus_service": 85}],
                [{"age": 65}, {"service": 27.5}],
            ]
        ),
    } | maybe(
        max_fraction=[0.6, 0.75],
        early=[[by_rate], [by_table], [by_shortfall], [by_shortfall], [by_shortfall, by_table]],
        cola=[
            {"rate": 0.03, "kind": kind, "start_age": age}
            for kind in ("simple", "compound")
            for age in (0, 67)
        ],
        salary_cap=[{"amount": 129_192, "year": 2024, "growth": growth} for growth in (0.01125, 0.04)],
        form=[
            {"kind": "joint_survivor", "survivor_share": 0.5},
            {"kind": "certain_life", "certain_years": 5},
        ],
        spouses=[{"married_share": 0.8, "husband_older_by": 2}],
        refund=[{"interest": 0.02}, {"interest": 0.05, "vested_share": 0.3}],
        death=[{"service": 2.5, "pension_share": 0.5, "salary_multiple": 1.0}, {"salary_multiple": 2.0}],
        disability=[{"service": 10, "min_fraction": 0.35}, {}],
    )


def random_plan(seed):
    """A tier for the engine, its [valuation], and the same plan for the loop."""
    draw = random.Random(seed)
    tier, rates, improves, shift = random_tier(draw), dict(RATES), draw.random() < 0.6, draw.choice([0, 2])
    tables = {"salary_growth": "growth", "termination": ["select", "ultimate"], "retirement": "retire"}
    for name, table in (("retirement_early", 0.05), ("disability", "disable")):
        tables |= {name: table} if draw.random() < 0.7 else {}
    for status, frailty in FRAILTY.items():
        tables[f"mortality_{status}"] = {"table": "deaths", "multiplier": frailty, "age_shift": shift} | (
            {"improvement": "scale", "base_year": 2010} if improves else {}
        )
    deaths = {
        status: lambda sex, age, year, frailty=frailty: min(
            frailty * gompertz(sex, age + shift) * (improved(age, year) if improves else 1), 1.0
        )
        for status, frailty in FRAILTY.items()
    }
    valuation = {
        "decrement_timing": ("middle", "year_end")[seed % 2],
        "payments_per_year": (12, 1)[seed % 3 > 0],
        "method": ("entry_age_normal", "projected_unit_credit")[seed % 5 == 4],
    }
    options = (seed % 2 == 0, valuation["payments_per_year"], valuation["method"])
    rates = {name: rates[name] for name in rates if name in tables}
    return tier | {"tables": tables}, valuation, lambda i: Reference(tier, rates, deaths, i, YEAR, *options)


def random_members(seed):
    """Two crowded cells, so that stand-ins are used, and some members alone in theirs."""
    draw, members = random.Random(-seed), []
    for crowd, ages in ((9, (30, 50)), (9, (51, 66)), (1, (22, 30)), (1, (67, 80))):
        age, sex, balances = draw.randint(*ages), draw.choice("MF"), draw.random() < 0.5
        whole = draw.randint(0, min(age - 20, 38))
        fractions = [0, 0.5, 0.25, 0.75, 0.8, 0.83, 0.9, 0.92, 0.97] if crowd > 1 else [draw.choice([0, 0.4])]
        for fraction in fractions:
            salary = draw.uniform(90e3, 190e3) if fraction in (0.25, 0.4, 0.5) else draw.uniform(9e3, 30e3)
            balance = draw.uniform(0, 9e4) if balances else None
            members.append(
                {
                    "sex": sex,
                    "age": age,
                    "service": round(whole + fraction, 2),
                    "salary": salary,
                    "balance": balance,
                }
            )
    return members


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


@pytest.mark.parametrize("seed", range(20))
def test_actives(seed):
    tier, valuation, reference = random_plan(seed)
    members = random_members(seed)
    rows = [
        member(**own, contribution_balance=own["balance"], employer_id="AB"[n % 2])
        for n, own in enumerate(members)
    ]
    step = valued(tier, rows, valuation, 0.07, FILES)
    loop = reference(0.07)
    expected = [loop.active(**own) for own in members]
    for name in MEASURES:
        ours = step.results[MemberLiabilities][name].to_list()
        assert ours == pytest.approx([result[name] for result in expected], rel=1e-9, abs=1e-7), name
    for column, key in (("benefits", "paid"), ("payroll", "payrolls"), ("normal_cost", "costs")):
        assert_flows(step, column, added(expected, key))
    by_benefit = (
        step.results[LiabilitiesByBenefit].group_by("benefit").agg(pl.sum("present_value_of_benefits"))
    )
    assert dict(by_benefit.rows()) == pytest.approx(dict(+added(expected, "by_benefit")), rel=1e-9)
    life = sample_life(step, "m7")
    assert life["present_value"].sum() == pytest.approx(expected[7]["present_value_of_benefits"], rel=1e-9)
    assert life["present_value_of_pay"].sum() == pytest.approx(expected[7]["present_value_of_pay"], rel=1e-9)


@pytest.mark.parametrize("seed", [seed for seed in range(30) if seed % 5 != 4])
def test_a_member_of_a_crowd_has_the_results_of_one_valued_alone(seed, monkeypatch):
    """The loop is too slow to try every fraction of a year, on either side of every threshold."""
    tier, valuation, _ = random_plan(seed)
    draw = random.Random(seed)
    rows = [
        member(age=age, service=whole + n / 100, salary=draw.uniform(1e4, 6e4))
        for age, whole in ((27, 5), (41, 7), (52, 31), (56, 14), (58, 26))
        for n in range(100)
    ]
    crowded = valued(tier, rows, valuation, 0.07, FILES).results[MemberLiabilities]
    monkeypatch.setattr(actives, "in_cells", partial(one_to_a_cell, actives.in_cells))
    alone = valued(tier, rows, valuation, 0.07, FILES).results[MemberLiabilities]
    np.testing.assert_allclose(crowded.select(MEASURES), alone.select(MEASURES), rtol=1e-10, atol=1e-8)


def one_to_a_cell(in_cells, *arguments, exact):
    return in_cells(*arguments, exact=True)


@pytest.mark.parametrize("seed", [1, 4])
def test_sensitivities_are_full_valuations(seed):
    tier, valuation, reference = random_plan(seed)
    members = random_members(seed)[-3:]
    step = valued(
        tier, [member(**own, contribution_balance=own["balance"]) for own in members], valuation, 0.07, FILES
    )
    shifted = step.results[LiabilitySensitivities]
    assert shifted["discount_rate"].to_list() == [0.06, 0.0695, 0.0705, 0.08]
    for row in shifted.iter_rows(named=True):
        loop = reference(row["discount_rate"])
        expected = [loop.active(**own) for own in members]
        for name in MEASURES[:3]:
            assert row[name] == pytest.approx(sum(result[name] for result in expected), rel=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_pensioners(seed):
    tier, valuation, reference = random_plan(seed)
    draw, loop, rows, expected = random.Random(seed), reference(0.06), [], []
    for status in ("deferred", "retired", "disabled", "beneficiary") * 4:
        sex, age = draw.choice("MF"), draw.randint(35, 70 if status == "deferred" else 110)
        service, began = draw.choice([None, 9.5, 31]), draw.randint(0, 12)
        gone = 0 if status == "deferred" else began
        share, spouse_sex, spouse_age, certain = loop.tier_form(sex, age)
        own, form = draw.choice(
            [
                (
                    {},
                    None
                    if status == "beneficiary"
                    else (share, spouse_sex, spouse_age, max(certain - gone, 0)),
                ),
                ({"form": "life"}, (0, "M", 0, 0)),
                ({"form": "certain_life", "certain_years": 15}, (0, "M", 0, 15 - gone)),
                ({"form": "joint_survivor", "survivor_share": 0.75}, (0.75, spouse_sex, spouse_age, 0)),
                (
                    {
                        "form": "joint_survivor",
                        "survivor_share": 1.0,
                        "survivor_sex": sex,
                        "survivor_birth_date": born(41),
                    },
                    (1.0, sex, 41, 0),
                ),
            ]
        )
        given = {"benefit": 24_000.0, "original_benefit": 20_000.0, "start_date": date(YEAR - began, 11, 1)}
        rows.append(member(status, age, sex=sex, service=service, **given, **own))
        expected.append(loop.pensioner(status, sex, age, 24_000, 20_000, form, service))
    step = valued(tier, rows, valuation, 0.06, FILES)
    values = [result["accrued_liability"] for result in expected]
    for name in MEASURES[:2]:
        assert step.results[MemberLiabilities][name].to_list() == pytest.approx(values, rel=1e-9)
    assert_flows(step, "benefits", added(expected, "paid"))
    assert [sample_life(step, f"m{n}")["present_value"].sum() for n in range(4)] == pytest.approx(
        values[:4], rel=1e-9
    )
