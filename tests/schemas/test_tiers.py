"""`[tiers]` in plan.toml."""

import pytest

from schemas.errors import Refusal
from schemas.policy import Policy
from schemas.policy.file import PlanFile
from schemas.policy.unused import unused_settings

HEAD = """
plan = { id = "p", name = "P", first_year = 2025 }
assumptions = { assumed_return = 0.07 }
valuation = {}
[tiers.one]
"""


@pytest.mark.parametrize(
    ("setting", "says"),
    [
        ("accrual = [{ up_to = 15, rate = 0.02 }]", "the last has none"),
        ("accrual = [{ up_to = 15, rate = 0.02 }, { up_to = 9, rate = 0.02 }, { rate = 0.02 }]", "in order"),
        ("accrual = [{ rate = 2 }]", "rates are fractions"),
        ("unreduced = [{}]", "sets no condition"),
        ("early = { age = 55 }", "needs one reduction"),
        ("early = { age = 55, factors = { 56 = 0.5, 57 = 0.6 } }", "no age 55"),
        (
            "unreduced = [{ age = 65 }]\nearly = { age = 45, reduction_per_year = 0.06 }",
            "more than the whole",
        ),
        ("salary_cap = { amount = 1, year = 2026 }", "one rate of growth"),
        ("salary_cap = { amount = 1, year = 2026, inflation_share = 0.5 }", "assumptions.inflation"),
        ('form = { kind = "joint_survivor" }', "needs survivor_share"),
        ("form = { certain_years = 5 }", "another form"),
        ("death = { service = 1 }", "pays nothing"),
        ("tables.termination = 4", "rates are fractions"),
        ("tables.termination = nan", "not a number"),
        ("tables.termination = { male = 0.1 }", "no table for one sex"),
        ("tables.termination = { mael = 0.1, female = 0.1 }", "Did you mean male?"),
        ('tables.mortality_active = "soa:PubG"', "soa:3400"),
        ("tables.mortality_active = { table = 0.1, improvement = 0.01 }", "Add base_year"),
    ],
)
def test_refusals(setting, says):
    with pytest.raises(Refusal) as refusal:
        PlanFile.parse(HEAD + setting)
    assert says in str(refusal.value) and "tiers.one" in str(refusal.value)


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


def test_idle_keys_are_reported():
    (idle,) = unused_settings(PlanFile.parse(HEAD + "disability = { service = 5 }"))
    assert (idle.code, idle.parameters["key"]) == ("settings/unused", "tiers.one.disability")
    (idle,) = unused_settings(PlanFile.parse(HEAD.replace("valuation = {}", "") + "average_years = 3"))
    assert idle.parameters["key"] == "tiers"
