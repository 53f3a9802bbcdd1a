"""A pasted amendment must give the policy in which only the named values are replaced."""

from itertools import product

import pytest

from schemas.policy.amending import amendment_keys
from schemas.policy.file import PlanFile
from schemas.policy.replaced import path_of, policy_with
from schemas.sources.toml_lines import dotted_lines
from tests.plans import plan_toml

FORMS = [
    "0.0",
    '"tables/a.csv"',
    '["tables/a.csv", 0.02]',
    '{ table = "tables/b.xlsx", sheet = "Rates", multiplier = 1.1, age_shift = 2 }',
    '{ male = "soa:3400", female = { table = "soa:3399", multiplier = 0.9 }, multiplier = 1.2 }',
    '{ blend = [{ table = "soa:3400", weight = 0.5 }, { table = "soa:3399", weight = 0.5 }] }',
    '{ table = "soa:3400", factors = [{ factor = 0.8 }], improvement = 0.01, base_year = 2010 }',
    '{ table = "tables/a.csv", improvement = { male = "soa:3610", female = "soa:3609" }, base_year = 2016 }',
]
TIERS = """
[valuation]

[tiers.first]
accrual = [{{ rate = 0.02 }}]
tables.termination = 0.05
tables.mortality_retired = {table}
tables.mortality_disabled = {{ extends = "mortality_retired", age_shift = 3 }}

[tiers."2.a"]
extends = "first"

[tiers.third]
extends = "2.a"
tables.mortality_retired.multiplier = 0.95
"""


def pasted(text, settings, year=2026):
    keys = amendment_keys(PlanFile.parse(text), settings, year)
    return PlanFile.parse("\n".join([text, "[[amendments]]", f"from_year = {year}", *dotted_lines(keys)]))


@pytest.mark.parametrize("tier", ["first", '"2.a"', "third"])
def test_any_table_replaces_any_other_and_no_heir_follows(tier):
    for old, new in product(FORMS, FORMS):
        text = plan_toml(TIERS.format(table=old))
        settings = [(f"tiers.{tier}.tables.mortality_retired", new)]
        before, after = PlanFile.parse(text), pasted(text, settings)
        assert after.policy(2026) == policy_with(before.policy(2026), settings), (old, new)
        assert after.policy(2025) == before.policy(2025)


def test_a_replaced_value_keeps_nothing_of_the_old_one():
    policy = PlanFile.parse(plan_toml(TIERS.format(table=FORMS[4]))).first
    changed = policy_with(policy, [("tiers.first.tables.mortality_retired", '"tables/new.csv"')])
    table = changed.tiers["first"].tables.mortality_retired
    assert (table.table, table.multiplier, table.male) == (["tables/new.csv"], 1.0, None)
    assert changed.tiers["third"] == policy.tiers["third"]


def test_a_key_is_set_within_a_table_in_its_short_form():
    text = plan_toml(TIERS.format(table=FORMS[1]))
    policy = pasted(text, [("tiers.first.tables.termination.multiplier", "1.25")]).policy(2026)
    first, heir = (policy.tiers[name].tables.termination for name in ("first", "2.a"))
    assert (first.table, first.multiplier, heir.multiplier) == ([0.05], 1.25, 1.0)


def test_an_earlier_amendment_is_replaced_too():
    text = plan_toml(TIERS.format(table=FORMS[1]))
    text += "[[amendments]]\nfrom_year = 2026\ntiers.first.tables.termination.multiplier = 2\n"
    policy = pasted(text, [("tiers.first.tables.termination", '"tables/new.csv"')], 2027).policy(2027)
    assert [policy.tiers[name].tables.termination.multiplier for name in ("first", "2.a")] == [1, 2]


def test_nothing_else_is_restated_for_a_plain_key():
    text = plan_toml(TIERS.format(table=FORMS[1]), assumptions="inflation = 0.025")
    assert amendment_keys(PlanFile.parse(text), [("assumptions.inflation", "0.02")], 2026) == {
        "assumptions": {"inflation": 0.02}
    }


def test_a_quoted_name_may_hold_a_dot():
    assert path_of('tiers."2.a".cola.rate') == ("tiers", "2.a", "cola", "rate")
