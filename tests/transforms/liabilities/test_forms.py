"""A form of payment is the key of its factors, and each kind is held to a sum done by hand."""

from dataclasses import fields, replace

import numpy as np
import pytest

from schemas.policy.benefits import Cola
from tests.transforms.liabilities.build import SIMPLE, YEAR, changed, member, step_of
from transforms.liabilities.axes import ASSUMED_RATE, DOLLARS
from transforms.liabilities.basis import bases_of
from transforms.liabilities.benefits import Benefit, benefits_of
from transforms.liabilities.career import Actives, Career
from transforms.liabilities.decrements import Decrements
from transforms.liabilities.factors import Factors
from transforms.liabilities.forms import Annuity, CashRefund, DeathBenefit, DropPeriod, Life, LumpSum, Payees
from transforms.liabilities.present_values import AnnuityTables, PresentValues

RATE, AGE = 0.068, 45
V, RATES = 1 / (1 + RATE), np.array([RATE])
RETIREE = Life("retired", "M")
TIER = changed(
    SIMPLE,
    {"mortality_retired": {"male": 0.02, "female": 0.01}, "mortality_disabled": 0.05},
    unreduced=[{"age": 55}],
    spouses={"married_share": 0.8},
)
MEMBER = Actives(np.array([AGE]), *(np.array([one]) for one in (15.0, 15.0, 0.0, 60_000.0, *[np.nan] * 4)))

COLA = Cola(rate=0.03, kind="compound")
DROP = DropPeriod(36, 0.04, 0.9, with_cola=True)
ANNUITY = Annuity(RETIREE, False, 0.5, 10, 90, COLA, "tier", DROP)
LIVES = {"status": "disabled", "sex": "F", "is_spouse": True}
OTHERS = {
    Life: LIVES,
    DropPeriod: {"months": 48, "interest": 0.0, "credit": 1.0, "with_cola": False},
    Annuity: {
        "mid_year": True,
        "survivor_share": 1.0,
        "certain_years": 20,
        "until_age": 62,
        "cola": Cola(rate=0.03, kind="simple"),
        "cola_rates": "prorated",
        "survivor_full_years": 3,
        "married": "all",
        "while_spouse": "lives",
        "least_years": 45,
        "follows_term": True,
        "waiting_months": 5,
    },
    DeathBenefit: {"mid_year": True},
    CashRefund: {"mid_year": True},
    LumpSum: {"mid_year": True, "months": 7},
}
"""Another value for every field. A new field fails here until it has one."""


def with_one_change(value):
    for field in fields(value):
        now = getattr(value, field.name)
        others = with_one_change(now) if type(now) in OTHERS else [OTHERS[type(value)][field.name]]
        yield from (replace(value, **{field.name: other}) for other in others)


def basis_of(payments_per_year=1):
    valuation = {"decrement_timing": "year_end", "payments_per_year": payments_per_year}
    step = step_of(TIER, [member()], valuation, RATE)
    return bases_of(step.policy, step.inputs, YEAR)["one", "M"]


def at_55(tables, form):
    return tables.factors(form).values[tables.payee(form, AGE, 55), :, ASSUMED_RATE].tolist()


def value(form, age=55, payments_per_year=1):
    payees = Payees(np.array([age]), np.array([age]))
    return Factors(basis_of(payments_per_year), form, payees, RATES).values.item()


@pytest.mark.parametrize("form", [ANNUITY, DeathBenefit(RETIREE), CashRefund(RETIREE), LumpSum()])
def test_forms_that_differ_in_any_one_field_never_share_factors(form):
    basis = basis_of(12)
    shared = AnnuityTables(basis, MEMBER, RATES)
    first = at_55(shared, form)
    for other in with_one_change(form):
        assert at_55(shared, other) == at_55(AnnuityTables(basis, MEMBER, RATES), other) != first, other
    assert shared.factors(replace(form)) is shared.factors(form)


def test_a_benefit_has_no_term_of_payment_outside_its_form():
    # The origin only says which formula the amount came from, for a member's working.
    names = {field.name for field in fields(Benefit)} - {"form", "origin"}
    assert names == {"name", "exit", "probability", "amount", "less_each_year", "deferred_to", "chosen_at"}


@pytest.mark.parametrize("name", [field.name for field in fields(Payees)])
def test_payees_who_differ_in_any_one_field_never_share_a_row(name):
    alike = {field.name: np.array([3, 3, 3]) for field in fields(Payees)}
    distinct, row = Payees(**alike | {name: np.array([4, 3, 4])}).distinct()
    assert (getattr(distinct, name).tolist(), row.tolist()) == ([3, 4], [1, 0, 1])


def test_payees_stay_apart_when_their_fields_would_overflow_one_key():
    wide = np.array([0, 0, 2**16 - 1])
    _, row = Payees(np.array([0, 1, 1]), *[wide] * 5).distinct()
    assert row.tolist() == [0, 1, 2]


def test_a_temporary_annuity_paid_yearly():
    assert value(Annuity(RETIREE, until_age=62)) == pytest.approx(sum((0.98 * V) ** k for k in range(7)))
    assert value(Annuity(RETIREE, until_age=62), age=62) == value(Annuity(RETIREE, until_age=62), age=70) == 0


@pytest.mark.parametrize(("mid_year", "months"), [(False, 84), (True, 78)])
def test_a_temporary_annuity_paid_monthly_stops_at_the_birthday(mid_year, months):
    """2% die in each year of payments, whenever it starts, and evenly within it."""
    each = (
        0.98 ** (month // 12) * (1 - 0.02 * (month % 12) / 12) * V ** (month / 12) for month in range(months)
    )
    expected = sum(each) / 12 * V ** (0.5 * mid_year)
    assert value(Annuity(RETIREE, mid_year, until_age=62), payments_per_year=12) == pytest.approx(expected)


def test_a_temporary_annuity_with_a_cola_has_its_payments_in_the_right_years():
    payees = Payees(np.array([55]), np.array([58]))
    factors = Factors(basis_of(), Annuity(RETIREE, until_age=62, cola=COLA), payees, RATES)
    assert factors.by_year[DOLLARS].ravel() == pytest.approx([0, 0, 0, *((0.98 * 1.03) ** np.arange(4))])


def test_a_supplement_valued_after_the_pension_does_not_take_the_pensions_factors():
    basis = basis_of()
    career = Career(basis, MEMBER)
    values = PresentValues(AnnuityTables(basis, MEMBER, RATES), career)
    pension = next(one for one in benefits_of(Decrements(career)) if one.name == "retirement")
    values.value(values.expected(pension))
    until_62 = replace(pension.form, until_age=62)
    supplement = replace(pension, amount=np.full(pension.amount.shape, 6_000.0), form=until_62)
    expected = 6_000 * (0.96 * V) ** 10 * sum((0.98 * V) ** k for k in range(7))
    assert values.value(values.expected(supplement)).sum() == pytest.approx(expected)
