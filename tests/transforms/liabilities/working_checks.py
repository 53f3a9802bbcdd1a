"""Holding a member's working to the plain loop, row by row. test_against_loop.py does so on every plan."""

from collections import Counter

import pytest

from flows.lives.working import member_sheets
from tests.transforms.liabilities.reference_life import Life
from tests.transforms.liabilities.reference_rules import meets
from transforms.liabilities.decrements import DECREMENTS
from transforms.liabilities.forms import Annuity
from transforms.liabilities.sample_amounts import TIE
from transforms.liabilities.sample_rows import workings


def near(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-7)


def assert_alike(ours, expected):
    keys = sorted({*ours, *expected})
    assert [ours.get(key, 0) for key in keys] == near([expected.get(key, 0) for key in keys])


def assert_active(step, member_id, loop, person, entry_loop=None):
    """`entry_loop` is the ultimate tier's."""
    ((working,), life) = workings(step, member_id), Life(loop, **person)
    assert_run(working.valued.today, life, 0)
    if loop.valuation.get("method") == "projected_unit_credit":
        assert working.valued.from_entry is None
    else:
        life = Life(entry_loop or loop, **person | {"contribution_balance": None, "cash_balance": None})
        assert_run(working.valued.from_entry, life, life.entry, float(life.service))
    # This rejects a working whose own arithmetic does not come to the stored result.
    assert member_sheets(step, member_id, "")


def assert_run(run, life, first, years_ago=0.0):
    growth = 1 + life.plan.interest
    exits, payroll = life.career(first)
    years = run.years.rows(named=True)
    assert_alike({row["ahead"]: row["in_service"] * row["served"] * row["pay"] for row in years}, payroll)
    for row in (row for row in years if row["ahead"] in payroll):
        chances, _ = life.chances(row["ahead"])
        for name, causes in DECREMENTS.items():
            assert row[f"by_{name}"] == near(sum(chances[one][1] for one in causes if one in chances))
    ours, expected = Counter(), Counter()
    for when, stream in exits:
        for benefit, value, _ in stream:
            expected[benefit, life.age + float(when)] += value / growth**years_ago
    for one in run.exits:
        for row in one.years.rows(named=True):
            probability = row["in_service"] * row["leaving"] * row["share"]
            ours[one.benefit, row["age"]] += probability * row["amount"] * row["factor"] * row["discount"]
            assert row["start"] is None or row["discount"] == near(growth ** (run.age - row["start"]))
        if one.origin.occasion == "retirement" and one.origin.key == "pension" and one.formula:
            assert_retirement(run, one, life)
    assert_alike(ours, expected)


def assert_retirement(run, exits, life):
    """The pension with its early reduction, and the outcome of the formula's own choice or condition."""
    formula, at = life.tier.get("pension") or {"accrual": life.tier["accrual"]}, life.plan.at["retirement"]
    for index, t, age in exits.years["index", "ahead", "age"].rows():
        factor = life.plan.early_factor(*life.standing(t, at))
        assert exits.formula.amount.values[index] == near(life.amount(formula, t, at, None, True, factor))
        outcomes = {
            one.branch.key: one.outcome
            for one in run.outcomes
            if one.origin is exits.origin and one.first_age <= age <= one.last_age
        }
        for kind, best in (("greater_of", max), ("lesser_of", min)):
            within = 1.0 if "reduced" in formula else factor
            parts = [life.amount(one, t, at, None, True, within) for one in formula.get(kind, [])]
            if parts:
                won = f"pension.{kind}[{parts.index(best(parts)) + 1}]"
                assert outcomes[f"pension.{kind}"] == (TIE if max(parts) == near(min(parts)) else won)
            for number, one in enumerate(formula.get(kind, []), 1):
                if "when" in one:
                    met = meets(one["when"], *life.standing(t, at))
                    assert outcomes[f"pension.{kind}[{number}].when"] == met


def assert_inactive(step, member_id, expected):
    """Each year's expected payments. A DROP pays its years later, so only its value is compared."""
    (working,) = workings(step, member_id)
    owed, paid, value = working.valued, Counter(), 0.0
    for claim in owed.claims:
        probability, wait = claim.share * (claim.reaching or 1.0), claim.start - owed.age
        value += probability * claim.amount * claim.factor / (1 + step.rate_after) ** wait
        for year, dollars in enumerate(claim.stream.years["expected"] if claim.stream else [claim.amount]):
            paid[int(wait) + year] += probability * dollars
    assert value == near(expected["accrued_liability"])
    assert sum(paid.values()) == near(sum(expected["paid"].values()))
    is_plain = all(isinstance(one.form, Annuity) and not one.form.drop for one in owed.claims)
    if is_plain and not step.policy.valuation.in_arrears:
        assert_alike({year + 1: dollars for year, dollars in paid.items()}, expected["paid"])
    assert member_sheets(step, member_id, "")
