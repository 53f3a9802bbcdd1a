"""A key or table is asked for only when some member needs it."""

import pytest

from tests.transforms.liabilities.build import SIMPLE, born, changed, faults_of, member

RETIRED = {"tables": {"mortality_retired": "soa:3400"}}
ACTIVE = member(service=15.0, salary=60_000.0)
PENSIONER = member("retired", 70, benefit=9_000.0)


def ages(first, last, rate=0.01, **more):
    return [{"age": age, "rate": rate, **more} for age in range(first, last + 1)]


def test_annuitants_need_only_retired_mortality():
    rows = [PENSIONER | {"status": status} for status in ("retired", "disabled", "beneficiary")]
    assert faults_of({"one": RETIRED, "unused": {}}, rows) == []


def test_actives_and_deferred_members_need_more():
    missing = [
        fault.split(":")[0].removeprefix("plan.toml, tiers.one.") for fault in faults_of(RETIRED, [ACTIVE])
    ]
    assert missing[:5] == ["accrual", "average_years", "vesting_years", "member_rate", "unreduced"]
    assert missing[5:] == [
        f"tables.{key}" for key in ("salary_growth", "termination", "retirement", "mortality_active")
    ]
    assert len(faults_of(RETIRED, [member("deferred", benefit=1.0)])) == 2


@pytest.mark.parametrize(
    ("tier", "row", "column"),
    [
        (RETIRED | {"cola": {"rate": 0.03, "kind": "simple"}}, {}, "original_benefit"),
        (RETIRED | {"form": {"kind": "certain_life", "certain_years": 5}}, {}, "start_date"),
        (RETIRED, {"form": "certain_life", "start_date": born(2)}, "certain_years"),
        (RETIRED, {"form": "joint_survivor"}, "survivor_share"),
        (RETIRED | {"cola": {"rate": 0.03, "kind": "simple"}}, {"original_benefit": 0.0}, "original_benefit"),
        (RETIRED, {"survivor_share": 0.5}, "form"),
        (RETIRED, {"certain_years": 10}, "form"),
        (RETIRED, {"birth_date": born(121)}, "birth_date"),
        (RETIRED, {"tier": "other"}, "tier"),
    ],
)
def test_a_row_at_fault_is_named_without_its_data(tier, row, column):
    (fault,) = faults_of(tier, [PENSIONER | row | {"member_id": "SECRET"}])
    assert fault.startswith(f"census.csv, row 2, column {column}: ")
    assert "SECRET" not in fault and "value" not in fault


@pytest.mark.parametrize(
    "row", [{"form": "life"}, {"status": "beneficiary"}, {"survivor_share": 0.0, "certain_years": 0}]
)
def test_details_of_a_form_may_stand_where_the_form_is_not_in_doubt(row):
    assert faults_of(RETIRED, [PENSIONER | {"survivor_share": 0.5, "certain_years": 10} | row]) == []


def test_a_deferred_member_needs_no_original_benefit():
    assert (
        faults_of(SIMPLE | {"cola": {"rate": 0.03, "kind": "simple"}}, [member("deferred", benefit=1.0)])
        == []
    )


def test_a_bare_number_does_not_fill_a_mortality_table():
    (fault,) = faults_of(SIMPLE, [PENSIONER, member("disabled", 45, benefit=1.0)])
    assert "mortality_retired, value 'soa:3400': it has no mortality for men aged 0 to 49" in fault
    assert "census.csv, row 3" in fault


def test_only_the_missing_ages_that_are_needed_are_named():
    (fault,) = faults_of({"tables": {"mortality_retired": "r"}}, [PENSIONER], rates={"r": ages(50, 99)})
    assert "men aged 100 to 119, which" in fault


def test_a_named_survivor_must_be_covered_but_an_assumed_one_need_not():
    joint = member("retired", 51, benefit=1.0, form="joint_survivor", survivor_share=0.5)
    assert faults_of(RETIRED, [joint]) == []
    assert "women aged 0 to 49" in faults_of(RETIRED, [joint | {"survivor_birth_date": born(48)}])[0]


@pytest.mark.parametrize(("first", "last", "covered"), [(30, 64, True), (31, 64, False), (30, 63, False)])
def test_active_mortality_must_run_from_entry_to_the_last_year_of_work(first, last, covered):
    tier = changed(SIMPLE, {"mortality_active": "a", "mortality_retired": 0.05})
    assert (faults_of(tier, [ACTIVE], rates={"a": ages(first, last)}) == []) == covered


@pytest.mark.parametrize(("last_rate", "covered"), [(1.0, True), (0.5, False)])
def test_a_table_may_end_early_only_with_certain_death(last_rate, covered):
    rates = {"r": ages(50, 109) + ages(110, 110, last_rate)}
    assert (faults_of({"tables": {"mortality_retired": "r"}}, [PENSIONER], rates=rates) == []) == covered


def test_a_table_for_one_sex_does_not_serve_the_other():
    tier = changed(SIMPLE, {"termination": "w", "mortality_retired": "r"})
    rates = {"w": ages(20, 60, sex="M"), "r": ages(50, 120, sex="M")}
    assert faults_of(tier, [ACTIVE, PENSIONER], rates=rates) == []
    leaving, dying = faults_of(tier, [ACTIVE | {"sex": "F"}, PENSIONER | {"sex": "F"}], rates=rates)
    assert "termination: it has no rates for women" in leaving
    assert "no mortality for women aged 0 to 119" in dying


def test_combined_rows_must_be_one_person():
    rows = [
        ACTIVE | {"member_id": "1"},
        ACTIVE | {"member_id": "1", "employer_id": "B", "birth_date": born(50)},
    ]
    assert faults_of(SIMPLE, rows) == []
    faults = faults_of(SIMPLE, rows, {"combine_service": True})
    assert [fault.split(":")[0] for fault in faults] == [
        f"census.csv, row {row}, column birth_date" for row in (2, 3)
    ]


def combined_faults(tier, *changes):
    rows = [ACTIVE | {"member_id": "1", "employer_id": f"E{n}"} | own for n, own in enumerate(changes)]
    return [fault.split(":")[0] for fault in faults_of(tier, rows, {"combine_service": True})]


def test_combined_service_must_fit_a_working_life():
    assert combined_faults(SIMPLE, {}, {"service": 17.0}) == []
    assert combined_faults(SIMPLE, {}, {"service": 18.0}) == [
        f"census.csv, row {row}, column service" for row in (2, 3)
    ]


def test_combined_rows_give_a_balance_on_all_or_none():
    refunds, given = SIMPLE | {"refund": {"interest": 0.03}}, {"contribution_balance": 900.0}
    assert combined_faults(refunds, given, {}) == ["census.csv, row 3, column contribution_balance"]
    assert combined_faults(refunds, given, {"contribution_balance": 0.0}, {"service": 0.0}) == []
    assert combined_faults(refunds, {}, {}) == combined_faults(SIMPLE, given, {}) == []
