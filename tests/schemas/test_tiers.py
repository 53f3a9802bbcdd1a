"""`[tiers]` in plan.toml."""

import pytest

from schemas.errors import Refusal
from schemas.policy import Policy
from schemas.policy.file import PlanFile
from schemas.policy.unused import unused_settings
from tests.plans import plan_toml

HEAD = plan_toml("[valuation]\n[tiers.one]")


@pytest.mark.parametrize(
    ("setting", "code", "parameters"),
    [
        ("accrual = [{ up_to = 15, rate = 0.02 }]", "misplaced-up-to", {}),
        (
            "accrual = [{ up_to = 15, rate = 0.02 }, { up_to = 9, rate = 0.02 }, { rate = 0.02 }]",
            "steps-out-of-order",
            {},
        ),
        ("accrual = [{ rate = 2 }]", "rate-not-a-fraction", {"rate": 2}),
        ("unreduced = [{}]", "empty-condition", {}),
        ("early = { age = 55 }", "early-needs-one-reduction", {}),
        ("early = { age = 55, factors = { 56 = 0.5, 57 = 0.6 } }", "gap-in-factors", {"age": 55}),
        (
            "unreduced = [{ age = 65 }]\nearly = { age = 45, reduction_per_year = 0.06 }",
            "early-reduction-too-large",
            {"age": 45},
        ),
        ("salary_cap = { amount = 1, year = 2026 }", "cap-needs-one-growth", {}),
        (
            "salary_cap = { amount = 1, year = 2026, inflation_share = 0.5 }",
            "cap-without-inflation",
            {"name": "one"},
        ),
        ('form = { kind = "joint_survivor" }', "form-lacks-a-key", {"key": "survivor_share"}),
        ("form = { certain_years = 5 }", "key-of-another-form", {"key": "certain_years"}),
        ("death = { service = 1 }", "benefit-pays-nothing", {}),
        ("tables.termination = 4", "rate-not-a-fraction", {"rate": 4}),
        ("tables.termination = nan", "not-a-table-or-rate", {}),
        ("tables.termination = { male = 0.1 }", "no-table-for-a-sex", {}),
        ("tables.termination = { mael = 0.1, female = 0.1 }", "unknown-key", {"nearest": "male"}),
        ('tables.mortality_active = "soa:PubG"', "invalid-soa-id", {}),
        (
            "tables.mortality_active = { table = 0.1, improvement = 0.01 }",
            "improvement-without-base-year",
            {},
        ),
        ('tables.termination = { table = "a.csv", area = "A1" }', "invalid-area", {}),
        ('tables.termination = { table = "a.csv", encoding = "none" }', "unknown-encoding", {}),
        ('cola = { rate = 0.02, kind = "simple", each = "02-29" }', "not-a-day-of-the-year", {}),
    ],
)
def test_what_is_rejected(setting, code, parameters):
    with pytest.raises(Refusal) as rejected:
        PlanFile.parse(HEAD + setting)
    (error,) = rejected.value.faults
    assert error.code == f"settings/{code}" and parameters.items() <= error.parameters.items()
    assert error.place.startswith("plan.toml, tiers.one") or error.parameters["name"] == "one"


def test_a_stored_policy_reads_back_the_same():
    policy = PlanFile.parse(
        HEAD
        + """early = { age = 50, factors = { 50 = "44%" } }
        tables.salary_growth = "3.5%"
        tables.mortality_active.male = { table = ["a.csv", 0.1], multiplier = 1.1 }
        tables.mortality_active.female = 0
        tables.mortality_active.multiplier = 2
        """
    ).first
    assert Policy.model_validate(policy.resolved()) == policy
    tables = policy.tiers["one"].tables
    assert tables.salary_growth.table == [0.035]
    assert [tables.mortality_active.for_sex(sex).multiplier for sex in "MF"] == [2.2, 2]


def test_unused_keys_are_reported():
    (unused,) = unused_settings(PlanFile.parse(HEAD + "disability = { service = 5 }"))
    assert (unused.code, unused.parameters["key"]) == ("settings/unused", "tiers.one.disability")
    (unused,) = unused_settings(PlanFile.parse(HEAD.replace("[valuation]", "") + "average_years = 3"))
    assert unused.parameters["key"] == "tiers"


def test_settings_for_a_file_that_is_not_named_are_unused():
    setting = 'tables.termination = { table = "a.csv", files."b.csv".area = "A:B" }\n'
    (unused,) = unused_settings(PlanFile.parse(HEAD + setting))
    assert unused.parameters["key"] == "tiers.one.tables.termination.files.b.csv"
    amendment = '[[amendments]]\nfrom_year = 2026\ntiers.one.tables.termination.table = "b.csv"'
    assert not unused_settings(PlanFile.parse(HEAD + setting + amendment))
