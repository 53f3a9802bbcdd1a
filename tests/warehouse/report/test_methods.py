"""The Methods exhibit states what the valuation does."""

import tomllib
from itertools import product
from types import SimpleNamespace

import pytest

from schemas.policy import Policy
from tests.plans import plan_toml
from transforms.liabilities.basis import Basis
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
