"""Provisions that vary by date, member or election: sums done by hand, identities, and what is rejected."""

from datetime import date

import pytest
from pydantic import ValidationError

from schemas.policy.unused import unused_keys
from schemas.results.liabilities import AccumulatedBenefits, BenefitPayments, MemberLiabilities
from tests.plans import findings
from tests.transforms.liabilities.build import (
    SIMPLE,
    TEXTBOOK,
    YEAR,
    changed,
    errors_of,
    invalid,
    member,
    step_of,
    valued,
)

V = 1 / 1.068
LEVEL = changed(SIMPLE, {"mortality_retired": 0.05})
ACTIVE = member(service=15.0, salary=60_000.0)
RETIREE = member("retired", 70, benefit=1_000.0)
STARTED = {"start_date": date(YEAR + 1, 1, 1)}
COLA = {"rate": 0.015, "kind": "compound"}
JOINT = {"kind": "joint_survivor", "survivor_share": 0.5}
REFUNDS = {"member_rate": 0.08, "refund": {"interest": 0.04}}


def pvfb(tier, row, valuation=TEXTBOOK, **options):
    return (
        valued(tier, [row], valuation, **options)
        .results[MemberLiabilities]["present_value_of_benefits"]
        .item()
    )


def test_the_11_24_rule_takes_that_off_a_yearly_annuity_and_moves_no_payment():
    exact, by_rule = (
        valued(SIMPLE, [RETIREE], {"monthly_payments": rule}).results for rule in ("exact", "11/24")
    )
    assert by_rule[MemberLiabilities]["accrued_liability"].item() == pytest.approx(
        pvfb(SIMPLE, RETIREE) - 11_000 / 24
    )
    assert by_rule[BenefitPayments]["benefits"].to_list() == pytest.approx(
        exact[BenefitPayments]["benefits"].to_list()
    )


@pytest.mark.parametrize(
    ("terms", "size"),
    [
        ({"floor": 0.65}, lambda n: max(1.015**n, 0.65 * 1.0325**n)),
        ({"delay_years": 3}, lambda n: 1.015 ** max(n - 2, 0)),
        ({"from": date(YEAR + 6, 1, 1)}, lambda n: 1.015 ** max(n - 4, 0)),
        ({"applies_to": 0.6}, lambda n: 0.4 + 0.6 * 1.015**n),
    ],
)
def test_a_new_pension_has_this_size_in_each_year(terms, size):
    row = RETIREE | STARTED | {"original_benefit": 1_000.0}
    expected = sum(1_000 * size(n) * (0.95 * V) ** n for n in range(51))
    assert pvfb(LEVEL | {"cola": COLA | terms}, row, inflation=0.0325) == pytest.approx(expected)


@pytest.mark.parametrize("years", [10, 30])
def test_a_floor_without_the_original_pension_goes_on_as_if_all_had_been_as_assumed(years):
    row = member("retired", 90, start_date=date(YEAR + 1 - years, 1, 1))
    row["benefit"] = max(1.015 ** (years - 1), 0.65 * 1.0325 ** (years - 1))  # Today's COLA is not in it yet.
    tier = LEVEL | {"cola": COLA | {"floor": 0.65}}
    expected = sum(
        max(1.015 ** (years + n), 0.65 * 1.0325 ** (years + n)) * (0.95 * V) ** n for n in range(31)
    )
    assert pvfb(tier, row, inflation=0.0325) == pytest.approx(expected)
    assert pvfb(tier, row | {"original_benefit": 1.0}, inflation=0.0325) == pytest.approx(expected)


@pytest.mark.parametrize("form", [{}, JOINT, {"kind": "cash_refund"}])
@pytest.mark.parametrize("row", [ACTIVE, member("deferred", benefit=9_000.0, contribution_balance=3e4)])
def test_options_that_are_equivalent_on_the_valuations_own_basis_cost_nothing(form, row):
    tier = (
        SIMPLE | REFUNDS | {"vesting_years": 5, "form": form, "cola": COLA, "spouses": {"married_share": 0.7}}
    )
    kinds = [
        JOINT | {"pop_up": True},
        JOINT,
        {"kind": "cash_refund"},
        {"kind": "certain_life", "certain_years": 10},
    ]
    options = {
        "options": [one | {"share": 0.2} for one in kinds],
        "option_basis": {"interest": 0.068, "cola": 0.015},
    }
    assert pvfb(tier | options, row, {}) == pytest.approx(pvfb(tier, row, {}), rel=1e-12)


@pytest.mark.parametrize(
    ("keys", "less"), [({}, 1 / 12), ({"monthly_payments": "11/24"}, 1 / 12), (TEXTBOOK, 1)]
)
def test_an_annuity_in_arrears_lacks_only_the_first_payment(keys, less):
    assert pvfb(SIMPLE, RETIREE, keys | {"in_arrears": True}) == pytest.approx(
        pvfb(SIMPLE, RETIREE, keys) - 1_000 * less
    )


def test_a_cola_that_the_census_already_has_is_not_granted_again():
    tier = LEVEL | {"cola": COLA | {"each": "01-01"}}
    included = tier | {"cola": tier["cola"] | {"in_census": True}}
    assert pvfb(included, RETIREE | {"benefit": 1_015.0}) == pytest.approx(pvfb(tier, RETIREE))


def test_a_pension_for_a_period_certain_ends_with_it():
    row = RETIREE | STARTED | {"form": "certain_life", "certain_years": 3}
    assert pvfb(LEVEL, row | {"benefit_end_date": date(YEAR + 3, 12, 31)}) == pytest.approx(
        1_000 * (1 + V + V**2)
    )


def test_a_cash_refund_pays_what_the_pension_has_not():
    row = RETIREE | {"form": "cash_refund", "contribution_balance": 2_500.0}
    refund = 0.05 * 1_500 * V + 0.95 * 0.05 * 500 * V**2
    assert pvfb(LEVEL, row) == pytest.approx(pvfb(LEVEL, RETIREE) + refund)


def test_a_deferred_pension_starts_at_the_assumed_age_with_its_reduction_and_growth():
    early = {"early": {"age": 55, "reduction_per_year": 0.04}, "deferred_age": 58}
    tier = LEVEL | early | {"reciprocal": {"share": 0.05, "pay_growth": 0.044}}
    expected = 1_000 * 0.72 * (0.95 + 0.05 * 1.044**8) * V**8 * sum((0.95 * V) ** n for n in range(63))
    assert pvfb(tier, member("deferred", 50, benefit=1_000.0)) == pytest.approx(expected)


def test_a_disability_pension_that_turns_into_the_same_pension_is_for_life():
    tier = changed(LEVEL, {"disability": 0.01}, cola=COLA, disability={})
    converts = tier | {"disability": {"until_age": 60, "least_years": 2, "then": {"accrued_pension": 1}}}
    assert pvfb(converts, ACTIVE, {}) == pytest.approx(pvfb(tier, ACTIVE, {}), rel=1e-12)


@pytest.mark.parametrize(("vesting", "share"), [(20, 0), (15, 1)])
def test_accumulated_benefits_are_on_todays_service_and_average_pay(vesting, share):
    tier = changed(LEVEL, {"termination": 0.0}, vesting_years=vesting)
    average = 60_000 * sum(1.035**-n for n in (1, 2, 3)) / 3
    whole = 0.016 * 15 * average * V**20 * sum((0.95 * V) ** n for n in range(56))
    found = valued(tier, [ACTIVE | {"contribution_balance": 77.0}]).results[AccumulatedBenefits]
    assert found.select("vested", "nonvested", "contribution_balance").row(0) == pytest.approx(
        (share * whole, (1 - share) * whole, 77)
    )


def test_accumulated_benefits_do_not_depend_on_accounts_or_on_who_employs_the_member():
    tier = SIMPLE | REFUNDS | {"vesting_years": 5, "cola": COLA}
    halves = [member(member_id="x", employer_id=name, service=7.5, salary=30_000.0) for name in "AB"]
    split = valued(
        tier | {"cola": COLA | {"account": "supplemental"}}, halves, TEXTBOOK | {"combine_service": True}
    )
    whole = valued(tier, [ACTIVE]).results[AccumulatedBenefits]["vested"].item()
    assert split.results[AccumulatedBenefits]["vested"].to_list() == pytest.approx([whole / 2] * 2)


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"member_rate": [{"rate": 0.05}, {"rate": 0.06}]}, "misplaced-end-of-step"),
        (
            {"member_rate": [{"up_to": 9, "rate": 0.05}, {"pay_up_to": 9, "rate": 0.05}, {"rate": 0.0}]},
            "misplaced-end-of-step",
        ),
        (
            {"member_rate": [{"up_to": 9, "rate": 0.05}, {"up_to": 5, "rate": 0.05}, {"rate": 0.0}]},
            "rate-steps-out-of-order",
        ),
        (
            {
                "member_rate": [
                    {"up_to": 9, "rate": [{"up_to": 5, "rate": 0.05}, {"rate": 0.0}]},
                    {"rate": 0.0},
                ]
            },
            "steps-within-the-same-steps",
        ),
        ({"refund": {"interest": [{"pay_up_to": 9, "rate": 0.05}, {"rate": 0.0}]}}, "rate-cannot-vary-so"),
        (
            {"vesting_years": None, "vesting": [{"service": 5, "share": 1}, {"service": 9, "share": 0.5}]},
            "vesting-out-of-order",
        ),
        ({"deferred_age": "late"}, "not-a-starting-age"),
        ({"cola": COLA | {"floor": 0.65}}, "floor-without-inflation"),
        ({"options": [JOINT | {"share": 0.5}]}, "no-option-basis"),
        ({"death": {"pension": {"pay": 0.5, "joint_survivor": 1}}}, "no-option-basis"),
        ({"options": [JOINT | {"share": 0.6, "factor": 0.9}] * 2}, "elections-exceed-all"),
        ({"death": {"pension": {"pay": 0.5, "reduced": True}}}, "misplaced-reduced"),
        ({"disability": {"with_options": True, "until_age": 65}}, "options-on-other-terms"),
        ({"deferred_death": {}}, "deferred-death-pays-nothing"),
        ({"death": {"pension": {"pay": 0.5, "annuity_rate": 0.05}}}, "misplaced-annuity-rate"),
        ({"spouses": {"husband_older_by": {"male": 4}}}, "years-not-by-age-or-sex"),
    ],
)
def test_terms_that_make_no_sense_are_rejected(keys, code):
    assert invalid(SIMPLE | keys).code == f"provisions/{code}"


def test_ultimate_entry_age_needs_its_tier():
    with pytest.raises(ValidationError) as raised:
        step_of(SIMPLE, [ACTIVE], {"method": "ultimate_entry_age", "ultimate_tier": "two"})
    finding = raised.value.errors()[0]["ctx"]["error"].finding
    assert (finding.code, finding.parameters["named"]) == ("provisions/no-ultimate-tier", "two")


def test_the_ultimate_tier_must_be_able_to_value_active_members():
    tiers = {"one": SIMPLE, "two": SIMPLE | {"accrual": None}}
    (error,) = errors_of(tiers, [ACTIVE], {"method": "ultimate_entry_age", "ultimate_tier": "two"})
    assert (error.code, error.place) == ("liabilities/tier-key-missing", "plan.toml, tiers.two.accrual")


@pytest.mark.parametrize(
    ("keys", "row", "column", "code"),
    [
        ({"member_rate": "census"}, ACTIVE, "member_rate", "own-rate-blank"),
        ({"refund": {"interest": "census"}}, ACTIVE, "interest_rate", "own-rate-blank"),
        ({"cola": COLA | {"floor": 0.65}}, RETIREE, "start_date", "start-date-blank"),
        ({"cola": COLA | {"applies_to": 0.5}}, RETIREE, "benefit_without_cola", "part-without-cola-blank"),
        (
            {"cola": COLA | {"applies_to": 0.5}},
            RETIREE | {"benefit_without_cola": 2e3},
            "benefit_without_cola",
            "part-without-cola-too-large",
        ),
        ({"form": JOINT}, RETIREE | {"pop_up_benefit": 100.0}, "pop_up_benefit", "pop-up-below-benefit"),
        ({}, RETIREE | {"benefit_end_date": date(YEAR, 6, 1)}, "benefit_end_date", "pension-has-ended"),
        ({}, RETIREE | {"form": "cash_refund"}, "contribution_balance", "balance-blank"),
        (
            REFUNDS | {"deferred_death": {}},
            member("deferred", benefit=9.0),
            "contribution_balance",
            "balance-blank",
        ),
        (
            {"disability": {"until_age": 65}},
            RETIREE | {"status": "disabled"},
            "birth_date",
            "disability-has-ended",
        ),
    ],
)
def test_a_row_that_lacks_what_a_provision_needs_is_rejected(keys, row, column, code):
    (error,) = errors_of(SIMPLE | keys, [row], inflation=0.03)
    assert (error.code, error.row, error.column) == (f"provisions/{code}", 2, column)


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        (
            {
                "form": JOINT,
                "spouses": {"married_share": 0.4},
                "options": [JOINT | {"share": 0.5, "factor": 1}],
            },
            "joint-elections-exceed-married",
        ),
        ({"spouses": {"married_share": "by_service"}}, "share-by-service"),
        ({"options": [JOINT | {"share": "to_80", "factor": 0.9}] * 2}, "elections-exceed-all"),
        (
            {"options": [JOINT | {"share": 0.5}], "option_basis": {"interest": 0.05, "mortality": "to_80"}},
            "option-mortality-ages-missing",
        ),
    ],
)
def test_a_table_that_cannot_serve_its_key_is_rejected(keys, code):
    rates = {
        "by_service": [{"service": years, "rate": 0.5} for years in (0, 1)],
        "to_80": [{"age": age, "rate": 0.6} for age in range(81)],
    }
    assert {error.code for error in errors_of(LEVEL | keys, [ACTIVE], rates=rates)} == {f"provisions/{code}"}


@pytest.mark.parametrize(
    ("keys", "row", "code"),
    [
        ({"supplement": {"until_age": 62}}, RETIREE | {"supplement": 9.0}, "supplement-has-ended"),
        (
            REFUNDS | {"accrual": None, "pension": {"contributions": 2, "annuity_rate": 0.05}},
            ACTIVE,
            "balance-estimated",
        ),
        ({}, ACTIVE | {"contribution_balance": 9.0}, "active-balance-without-refund"),
        ({"cola": COLA | {"delay_years": 2}}, RETIREE, "cola-delay-assumed-over"),
        (
            {"disability": {"until_age": 75, "then": {"dollars": 9}}},
            RETIREE | {"status": "disabled"},
            "disability-taken-to-continue",
        ),
    ],
)
def test_what_is_assumed_of_a_row_is_reported(keys, row, code):
    assert findings(valued(SIMPLE | keys, [row]))[f"provisions/{code}"]["rows"] == 1


def test_a_blank_rate_at_one_of_a_members_employers_is_rejected():
    rows = [
        ACTIVE | {"member_id": "x", "employer_id": name, "service": 5.0, "member_rate": rate}
        for name, rate in (("A", 0.05), ("B", None))
    ]
    errors = errors_of(SIMPLE | {"member_rate": "census"}, rows, {"combine_service": True})
    assert {error.code for error in errors} == {"provisions/own-rate-blank"}


def test_a_member_who_cannot_outlive_the_wait_draws_no_disability_pension():
    tier = changed(
        LEVEL, {"disability": 0.5, "retirement": 0.0}, cola=COLA, disability={"waiting_months": 24}
    )
    assert pvfb(tier, member(age=119, service=0.0, salary=1.0)) == 0


def test_a_member_rate_that_changes_on_a_plan_years_first_day_changes_for_all_of_that_year():
    steps = [{"before": date(YEAR + 2, 1, 1), "rate": 0.07}, {"rate": 0.06}]
    years = valued(SIMPLE | {"member_rate": steps}, [ACTIVE]).results[BenefitPayments].head(3)
    assert (years["member_contributions"] / years["payroll"]).to_list() == pytest.approx(
        [0.07, 0.06, 0.06], rel=1e-12
    )


@pytest.mark.parametrize(("age", "is_unused"), [(55, True), (62, True), (63, False)])
def test_a_deferred_age_is_reported_if_no_pension_may_start_so_soon(age, is_unused):
    tier = changed(LEVEL, {"termination": 0.1}) | {"unreduced": [{"age": 62}], "early": []}
    members = [ACTIVE, member("deferred", 50, benefit=1_000.0)]
    usual, step = (valued(one, members) for one in (tier, tier | {"deferred_age": age}))
    assert ("tiers.one.deferred_age" in unused_keys(step.policy)) == is_unused
    assert step.results[MemberLiabilities].equals(usual.results[MemberLiabilities]) == is_unused
