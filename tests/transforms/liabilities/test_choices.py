"""A name added to a choice without its arithmetic must fail here or in mypy, and never take another's."""

from typing import Literal, get_args, get_origin

import pytest
from pydantic import BaseModel

from schemas.inputs.census import FORMS, STATUSES, Census
from schemas.policy.amounts import KINDS
from schemas.policy.forms import Form
from schemas.policy.tier import Tier
from schemas.policy.valuation import Moment, Timing, ValuationMethod
from schemas.results.liabilities import BENEFITS, MemberLiabilities
from tests.transforms.liabilities.build import SIMPLE, TEXTBOOK, changed, member, step_of, valued
from transforms.liabilities.basis import END, MIDDLE, MOMENTS, SEXES, START
from transforms.liabilities.decrements import DECREMENTS
from transforms.liabilities.members import FORM_DETAILS
from transforms.liabilities.statuses import BY_DISABILITY_KIND, RULES, Status
from transforms.liabilities.valuation import revalue

ACTIVE = member(service=15.0, salary=60_000.0)
TIER = changed(SIMPLE, cola={"rate": 0.03, "kind": "compound"}, form={"kind": "life"})
MATCHED = {
    "ValuationMethod.method": lambda policy: policy.valuation,
    "ValuationMethod.decrement_timing": lambda policy: policy.valuation,
    "ValuationMethod.monthly_payments": lambda policy: policy.valuation,
    "ValuationMethod.improvement_year": lambda policy: policy.valuation,
    "ValuationMethod.pay_in_year_of_exit": lambda policy: policy.valuation,
    "Tier.termination_until": lambda policy: policy.tiers["one"],
    "Tier.disability_until": lambda policy: policy.tiers["one"],
    "Cola.kind": lambda policy: policy.tiers["one"].cola,
    "Form.kind": lambda policy: policy.tiers["one"].form,
}
"""The choices that end in `assert_never`, each with the section that has it."""


def allowed(column):
    (check,) = Census.to_schema().columns[column].checks
    return set(check.statistics["allowed_values"])


def choices_in(annotation, seen, name=""):
    if get_origin(annotation) is Literal:
        yield name
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if (
            annotation not in seen and annotation.__module__ != "schemas.policy.tables"
        ):  # Those are the reader's.
            seen.add(annotation)
            annotation.model_rebuild()
            for key, field in annotation.model_fields.items():
                yield from choices_in(field.annotation, seen, f"{annotation.__name__}.{key}")
    else:
        for inner in get_args(annotation):
            yield from choices_in(inner, seen, name)


def test_every_choice_of_the_valuation_and_the_tiers_is_accounted_for():
    boundaries = {"Amount.earned_before", "Amount.earned_from", "Cola.earned_before"}  # In `service_by`.
    held_below = {"ValuationMethod.payments_per_year", *(f"Timing.{name}" for name in DECREMENTS)}
    # A word in place of a number, and a kind that is the `Form`'s.
    held_below |= {"Tier.deferred_age", "Tier.member_rate", "RateStep.rate", "Refund.interest", "Option.kind"}
    held_below |= {
        "PensionAccount.credit",
        "PensionAccount.interest",
        "PensionAccount.annuity_rate",
        "Amount.annuity_rate",
        "Death.deferred_age",
        "DutyDeath.deferred_age",
    }
    assert set(choices_in(ValuationMethod | Tier, set())) == {*MATCHED, *boundaries, *held_below}


@pytest.mark.parametrize("choice", MATCHED)
def test_a_name_with_no_arithmetic_stops_the_valuation(choice):
    step = step_of(TIER, [ACTIVE])
    vars(MATCHED[choice](step.policy))[choice.partition(".")[2]] = "brand_new"
    with pytest.raises(AssertionError, match="brand_new"):
        revalue(step)


def test_every_moment_and_decrement_is_valued():
    assert set(MOMENTS) == set(get_args(Moment))
    assert sorted(MOMENTS.values()) == [START, MIDDLE, END]
    assert set(DECREMENTS) == set(Timing.model_fields)


@pytest.mark.parametrize("count", get_args(ValuationMethod.model_fields["payments_per_year"].annotation))
def test_every_frequency_pays_at_even_intervals(count):
    step = valued(
        {"tables": {"mortality_retired": 1.0}},
        [member("retired", 70, benefit=1.0)],
        {"payments_per_year": count},
        rate=0.05,
    )
    expected = sum((1 - k / count) * 1.05 ** (-k / count) for k in range(count)) / count
    assert step.results[MemberLiabilities]["accrued_liability"].item() == pytest.approx(expected)


def test_every_status_sex_and_form_of_the_census_is_valued():
    assert set(RULES) == set(get_args(Status))
    assert {rules.in_census for rules in RULES.values()} == set(STATUSES)
    assert {rules.benefit for status, rules in RULES.items() if status != "active"} <= set(BENEFITS)
    assert set(BY_DISABILITY_KIND) == allowed("disability_kind")
    assert set(SEXES) == allowed("sex") == allowed("survivor_sex")
    assert set(FORM_DETAILS) == set(FORMS) == set(get_args(Form.model_fields["kind"].annotation))


def test_every_form_of_a_census_row_has_a_value_of_its_own():
    details = {"survivor_share": 0.5, "certain_years": 10, "contribution_balance": 9.0}
    rows = [member("deferred", 60, benefit=1.0, form=form, **details) for form in FORMS]
    assert valued(SIMPLE, rows).results[MemberLiabilities]["accrued_liability"].n_unique() == len(FORMS)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_amount_has_a_formula(kind):
    parts = [{"dollars": 1}, {"dollars": 2}]
    terms = dict.fromkeys(("greater_of", "lesser_of", "sum"), parts) | {
        "accrual": [{"rate": 0.01}],
        "account": {"credit": 0.1, "interest": 0.0},
    }
    tier = changed(
        SIMPLE,
        {"mortality_active": 0.01, "retirement": 0.5, "mortality_retired": 0.05},
        member_rate=0.05,
        refund={"interest": 0.0},
    )
    paying = tier | {"death": {"lump_sum": {kind: terms.get(kind, 0.01)}}}
    without, paid = (revalue(step_of(one, [ACTIVE], TEXTBOOK)) for one in (tier, paying))
    assert paid["present_value_of_benefits"].item() > without["present_value_of_benefits"].item()
