"""A key or table is asked for only when some member needs it."""

from datetime import date

import pytest

from schemas.errors import count_of
from tests.transforms.liabilities.build import SIMPLE, born, changed, errors_of, invalid, member

RETIRED = {"tables": {"mortality_retired": "soa:3400"}}
ACTIVE = member(service=15.0, salary=60_000.0)
RETIREE = member("retired", 70, benefit=9_000.0)


def ages(first, last, rate=0.01, **more):
    return [{"age": age, "rate": rate, **more} for age in range(first, last + 1)]


def in_rows(errors):
    return [(error.code.removeprefix("liabilities/"), error.row, error.column) for error in errors]


def missing_ages(error):
    assert error.code == "liabilities/mortality-ages-missing"
    return tuple(error.parameters[name] for name in ("female", "first_age", "last_age"))


def test_annuitants_need_only_retired_mortality():
    rows = [RETIREE | {"status": status} for status in ("retired", "disabled", "beneficiary")]
    assert errors_of({"one": RETIRED, "unused": {}}, rows) == []


def test_actives_and_deferred_members_need_more():
    errors = errors_of(RETIRED, [ACTIVE])
    assert {(error.code, error.parameters["status"]) for error in errors} == {
        ("liabilities/tier-key-missing", "active")
    }
    missing = [error.place.removeprefix("plan.toml, tiers.one.") for error in errors]
    assert missing[:5] == ["accrual", "average_years", "vesting_years", "member_rate", "unreduced"]
    assert missing[5:] == [
        f"tables.{key}" for key in ("salary_growth", "termination", "retirement", "mortality_active")
    ]
    assert len(errors_of(RETIRED, [member("deferred", benefit=1.0)])) == 2


@pytest.mark.parametrize(
    ("tier", "row", "column", "code"),
    [
        (
            RETIRED | {"cola": {"rate": 0.03, "kind": "simple"}},
            {},
            "original_benefit",
            "original-benefit-blank",
        ),
        (
            RETIRED | {"form": {"kind": "certain_life", "certain_years": 5}},
            {},
            "start_date",
            "certain-period-start-blank",
        ),
        (RETIRED, {"form": "certain_life", "start_date": born(2)}, "certain_years", "form-detail-blank"),
        (RETIRED, {"form": "joint_survivor"}, "survivor_share", "form-detail-blank"),
        (
            RETIRED | {"cola": {"rate": 0.03, "kind": "simple"}},
            {"original_benefit": 0.0},
            "original_benefit",
            "original-benefit-zero",
        ),
        (RETIRED, {"survivor_share": 0.5}, "form", "form-blank"),
        (RETIRED, {"certain_years": 10}, "form", "form-blank"),
        (RETIRED, {"birth_date": born(121)}, "birth_date", "age-out-of-range"),
        (RETIRED, {"tier": "other"}, "tier", "unknown-tier"),
    ],
)
def test_a_row_in_error_is_named_without_its_data(tier, row, column, code):
    (error,) = errors_of(tier, [RETIREE | row | {"member_id": "SECRET"}])
    assert (error.place, in_rows([error])) == ("census.csv", [(code, 2, column)])
    assert "SECRET" not in f"{error}{error.parameters_json}" and error.value is None


def test_rows_too_many_to_list_are_counted():
    errors = errors_of(RETIRED, [RETIREE | {"cola_rate": 0.01}] * 45)
    assert (len(errors), count_of(errors)) == (20, 45)


@pytest.mark.parametrize(
    "row", [{"form": "life"}, {"status": "beneficiary"}, {"survivor_share": 0.0, "certain_years": 0}]
)
def test_details_of_a_form_may_stand_where_the_form_is_not_in_doubt(row):
    assert errors_of(RETIRED, [RETIREE | {"survivor_share": 0.5, "certain_years": 10} | row]) == []


def test_a_deferred_member_needs_no_original_benefit():
    assert (
        errors_of(SIMPLE | {"cola": {"rate": 0.03, "kind": "simple"}}, [member("deferred", benefit=1.0)])
        == []
    )


def test_a_bare_number_does_not_fill_a_mortality_table():
    (error,) = errors_of(SIMPLE, [RETIREE, member("disabled", 45, benefit=1.0)])
    assert (error.place, error.value) == ("plan.toml, tiers.one.tables.mortality_retired", "soa:3400")
    assert (missing_ages(error), error.parameters["first_row"]) == ((False, 0, 49), 3)


def test_only_the_missing_ages_that_are_needed_are_named():
    (error,) = errors_of({"tables": {"mortality_retired": "r"}}, [RETIREE], rates={"r": ages(50, 99)})
    assert missing_ages(error) == (False, 100, 119)


def test_a_named_survivor_must_be_covered_but_an_assumed_one_need_not():
    joint = member("retired", 51, benefit=1.0, form="joint_survivor", survivor_share=0.5)
    assert errors_of(RETIRED, [joint]) == []
    assert missing_ages(*errors_of(RETIRED, [joint | {"survivor_birth_date": born(48)}])) == (True, 0, 49)


@pytest.mark.parametrize(("first", "last", "covered"), [(30, 64, True), (31, 64, False), (30, 63, False)])
def test_active_mortality_must_run_from_entry_to_the_last_year_of_work(first, last, covered):
    tier = changed(SIMPLE, {"mortality_active": "a", "mortality_retired": 0.05})
    assert (errors_of(tier, [ACTIVE], rates={"a": ages(first, last)}) == []) == covered


@pytest.mark.parametrize(("last_rate", "covered"), [(1.0, True), (0.5, False)])
def test_a_table_may_end_early_only_with_certain_death(last_rate, covered):
    rates = {"r": ages(50, 109) + ages(110, 110, last_rate)}
    assert (errors_of({"tables": {"mortality_retired": "r"}}, [RETIREE], rates=rates) == []) == covered


def test_a_table_for_one_sex_does_not_serve_the_other():
    tier = changed(SIMPLE, {"termination": "w", "mortality_retired": "r"})
    rates = {"w": ages(20, 60, sex="M"), "r": ages(50, 120, sex="M")}
    assert errors_of(tier, [ACTIVE, RETIREE], rates=rates) == []
    leaving, dying = errors_of(tier, [ACTIVE | {"sex": "F"}, RETIREE | {"sex": "F"}], rates=rates)
    assert (leaving.code, leaving.parameters) == ("liabilities/no-rates-for-sex", {"female": True})
    assert leaving.place == "plan.toml, tiers.one.tables.termination"
    assert missing_ages(dying) == (True, 0, 119)


def test_combined_rows_must_be_one_person():
    rows = [
        ACTIVE | {"member_id": "1"},
        ACTIVE | {"member_id": "1", "employer_id": "B", "birth_date": born(50)},
    ]
    assert errors_of(SIMPLE, rows) == []
    errors = errors_of(SIMPLE, rows, {"combine_service": True})
    assert in_rows(errors) == [("combined-rows-differ", row, "birth_date") for row in (2, 3)]


def combined_errors(tier, *changes):
    rows = [
        ACTIVE | {"member_id": "1", "employer_id": f"E{n}"} | changed for n, changed in enumerate(changes)
    ]
    return in_rows(errors_of(tier, rows, {"combine_service": True}))


def test_combined_service_must_fit_a_working_life():
    assert combined_errors(SIMPLE, {}, {"service": 17.0}) == []
    assert combined_errors(SIMPLE, {}, {"service": 18.0}) == [
        ("combined-service-too-long", row, "service") for row in (2, 3)
    ]


def test_combined_rows_give_a_balance_on_all_or_none():
    refunds, given = SIMPLE | {"refund": {"interest": 0.03}}, {"contribution_balance": 900.0}
    assert combined_errors(refunds, given, {}) == [("combined-figure-blank", 3, "contribution_balance")]
    assert combined_errors(refunds, given, {"contribution_balance": 0.0}, {"service": 0.0}) == []
    assert combined_errors(refunds, {}, {}) == combined_errors(SIMPLE, given, {}) == []


PRORATED = {"cola": {"rate": 0.03, "kind": "compound", "earned_before": date(2011, 7, 1)}}
DROP = {"drop": {"years": 3, "interest": 0.02}}
IN_DROP = {"drop_balance": 5.0, "drop_end_date": date(2027, 1, 1)}


def composed(pension):
    return {"accrual": None, "pension": pension}


def account(credit):
    return {"account": {"credit": credit, "interest": 0.04, "annuity_rate": 0.05}}


@pytest.mark.parametrize(
    ("keys", "row", "column", "code"),
    [
        (
            composed({"per_year": 9, "earned_from": "prior_service"}),
            ACTIVE,
            "prior_service",
            "prior-service-blank",
        ),
        (
            composed({"per_year": 9, "earned_from": "prior_service"}),
            ACTIVE | {"prior_service": 16.0},
            "prior_service",
            "prior-service-exceeds-service",
        ),
        (
            composed({"sum": [account(0.1), account(0.2)]}),
            ACTIVE | {"cash_balance": 5.0},
            "cash_balance",
            "one-balance-for-several-accounts",
        ),
        ({}, ACTIVE | {"service": 46.0}, "service", "service-exceeds-age"),
        (
            {},
            ACTIVE | {"eligibility_service": 46.0},
            "eligibility_service",
            "eligibility-service-exceeds-age",
        ),
        ({}, RETIREE | {"cola_rate": 0.01}, "cola_rate", "cola-rate-without-cola"),
        (PRORATED, RETIREE | {"start_date": date(2011, 8, 1)}, "cola_rate", "cola-rate-blank"),
        (PRORATED, member("deferred", benefit=1.0), "cola_rate", "cola-rate-blank"),
        ({}, RETIREE | IN_DROP, "tier", "tier-has-no-drop"),
        (DROP, ACTIVE | IN_DROP, "status", "drop-member-active"),
        (DROP, RETIREE | IN_DROP | {"status": "disabled"}, "status", "drop-member-not-retired"),
        (DROP, RETIREE | IN_DROP | {"drop_balance": None}, "drop_balance", "drop-balance-blank"),
        (DROP, RETIREE | IN_DROP | {"drop_end_date": None}, "drop_end_date", "drop-end-date-blank"),
        (
            DROP,
            RETIREE | IN_DROP | {"drop_end_date": date(2072, 1, 1)},
            "drop_end_date",
            "drop-ends-too-late",
        ),
    ],
)
def test_a_row_that_its_tiers_terms_cannot_value_is_rejected(keys, row, column, code):
    (error,) = errors_of(SIMPLE | keys, [row])
    assert (error.place, in_rows([error])) == ("census.csv", [(code, 2, column)])


def test_rows_that_need_no_more_pass():
    rows = [
        RETIREE | {"start_date": date(2011, 7, 1)},
        RETIREE | {"cola_rate": 0.01, "drop_end_date": date(2019, 1, 1), "drop_balance": 0.0},
        member("deferred", 17, benefit=0.0, contribution_balance=50.0),
    ]
    assert errors_of(SIMPLE | PRORATED, rows) == []


def test_a_part_year_of_entry_needs_no_age_that_whole_years_did_not():
    tier = changed(SIMPLE, {"mortality_active": "a", "mortality_retired": 0.05})
    assert errors_of(tier, [ACTIVE | {"service": 15.9}], rates={"a": ages(30, 64)}) == []


@pytest.mark.parametrize(
    ("keys", "key", "code"),
    [
        (composed({"multiplier": 0.8}), "pension.multiplier", "multiplier-too-large"),
        (
            {"refund": {"interest": 0.0, "contributions_from": date(2027, 1, 1)}},
            "refund.contributions_from",
            "contributions-start-in-future",
        ),
    ],
)
def test_terms_that_cannot_be_valued_this_year_are_rejected(keys, key, code):
    (error,) = errors_of(SIMPLE | keys, [ACTIVE])
    assert (error.place, error.code) == (f"plan.toml, tiers.one.{key}", f"liabilities/{code}")


@pytest.mark.parametrize(
    ("keys", "code"),
    [
        ({"pension": {"dollars": 1}}, "accrual-and-pension"),
        (composed({}), "no-amount"),
        (composed({"dollars": 1, "per_year": 1}), "several-amounts"),
        (composed({"dollars": 1, "max_fraction": 0.5}), "misplaced-max-fraction"),
        (composed({"dollars": 1, "earned_from": "prior_service"}), "misplaced-earning-period"),
        (composed({"per_year": 1, "earned_from": 2011}), "not-a-date"),
        (
            composed({"per_year": 1, "earned_from": "2011-01-01", "earned_before": "2001-01-01"}),
            "earning-period-reversed",
        ),
        (composed({"accrued_pension": 1}), "pension-refers-to-itself"),
        (composed({"account": {"credit": 0.1, "interest": 0.0}}), "no-annuity-rate"),
        ({"death": {"lump_sum": account(0.1)}}, "needless-annuity-rate"),
        ({"death": {"lump_sum": {"contributions": 2}}}, "no-refund-rate"),
        ({"death": {"lump_sum": {"pay": 1}, "salary_multiple": 1}}, "benefit-given-twice"),
        (
            {"duty_death": {"share": 0.1, "salary_multiple": 1}, "tables": {"duty_death": 0.01}},
            "duty-share-given-twice",
        ),
        ({"tables": {"drop": 0.1}}, "drop-table-without-terms"),
        ({"cola": {"rate": 0.03, "kind": "simple", "each": "1 July"}}, "not-a-day-of-the-year"),
    ],
)
def test_terms_that_make_no_sense_together_are_rejected(keys, code):
    assert invalid(SIMPLE | keys).code == f"settings/{code}"
