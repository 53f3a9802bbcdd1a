"""The Methods exhibit states what the valuation does."""

import tomllib
from itertools import product
from types import SimpleNamespace

import pytest

from schemas.policy import Policy
from tests.plans import plan_toml, record, write_plan
from tests.warehouse.report.plans import valuation_of
from transforms.liabilities.basis import Basis
from warehouse.report.basis.exhibits import assumptions
from warehouse.report.basis.methods import methods

DECREMENTS = ("retirement", "termination", "disability", "death")
WORDS = {0.0: "at the start of the year", 0.5: "at mid-year", 1.0: "at the end of the year"}


@pytest.mark.parametrize("usual", ["middle", "year_end"])
def test_each_decrement_has_one_timing_and_it_is_the_one_that_is_valued(usual):
    for moments in product([None, "start", "middle", "end"], repeat=len(DECREMENTS)):
        timing = {name: moment for name, moment in zip(DECREMENTS, moments, strict=True) if moment}
        valued = {"decrement_timing": usual, "timing": timing}
        policy = Policy.model_validate(tomllib.loads(plan_toml()) | {"valuation": valued})
        [words] = (words for label, _, words in methods(policy) if label == "Timing")
        *clauses, _ = words.split("; ")
        for name in DECREMENTS:
            [clause] = (clause for clause in clauses if name in clause)
            assert clause.endswith(WORDS[Basis.moment_of(SimpleNamespace(valuation=policy.valuation), name)])


@pytest.mark.parametrize("setting", ['{ table = "soa:3123", column = "Healthy Annuitant" }', '"soa:3123/2"'])
def test_the_assumptions_name_the_table_that_was_chosen_from_an_soa_file(tmp_path, setting):
    census = "member_id,employer_id,status,tier,sex,birth_date,benefit\n1,A,retired,a,M,1950-01-01,20000"
    toml = plan_toml(f"[valuation]\n[tiers.a.tables]\nmortality_retired = {setting}")
    record(write_plan(tmp_path, toml, census_2025=census))
    (exhibit,) = assumptions(valuation_of(tmp_path))
    words = dict(row.cells for row in exhibit.grids[0].rows())["Mortality in retirement"]
    assert "RP-2014" in words and "SOA table 3123" in words
