"""Stages keep to their declarations, and the declarations give the order."""

import ast
import inspect
import random
import sys
import textwrap
from dataclasses import replace
from types import ModuleType

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from flows.plan.folder import PlanFolder
from flows.stages import PIPELINE, PROJECTION, compute
from schemas.catalog import declared
from schemas.inputs.assets import Returns
from schemas.policy import Policy
from schemas.results.checks import Messages, PlanFindings
from schemas.results.funding import RateGroups
from schemas.results.layers import Layers
from schemas.results.record import RunInputs, Runs, RunSettings
from schemas.results.summary import CurrentPeriods, Summary
from schemas.table import Input, Result, Table, Tables
from tests.transforms.ledger.plans import RandomPlan
from transforms.pipeline import Pipeline
from transforms.stage import LOGS, Stage, Undeclared
from transforms.step import Step
from warehouse.derived.run import derived_tables

POLICY = Policy.model_validate(
    {"plan": {"id": "p", "name": "P", "first_year": 2020}, "assumptions": {"assumed_return": 0.07}}
)
GROUPS = pl.DataFrame({"rate_group": ["A"], "fund": ["main"]})


def stage(work=lambda step: None, name="Trial", **declaration):
    return Stage(name, work, lambda policy: True, **declaration)


def year():
    held = {RateGroups: RateGroups.conform(GROUPS)}
    return Step(2021, POLICY, Tables(), Step(2020, POLICY, Tables(), None, Tables(held)), Tables(held))


@pytest.mark.parametrize(
    ("work", "declaration", "words"),
    [
        (lambda step: step.results[RateGroups], {}, "Trial reads RateGroups, which it does not declare"),
        (lambda step: RateGroups in step.results, {}, "reads RateGroups"),
        (lambda step: step.inputs[Returns], {}, "reads Returns"),
        (lambda step: step.last(RateGroups), {"reads": (RateGroups,)}, "in 2020, reads RateGroups"),
        (lambda step: step.results[RateGroups], {"last_year": (RateGroups,)}, "reads RateGroups"),
        (lambda step: step.put(RateGroups, GROUPS), {"reads": (RateGroups,)}, "writes RateGroups"),
        (lambda step: step.prior.put(RateGroups, GROUPS), {"last_year": (RateGroups,)}, "writes RateGroups"),
        (lambda step: step.results[Layers], {"reads": (Layers,)}, "Layers, which no earlier stage wrote"),
        (lambda step: step.results.copy()[RateGroups], {}, "reads RateGroups"),
        (lambda step: list(step.results), {}, "must name"),
    ],
)
def test_a_stage_cannot_go_beyond_its_declaration(work, declaration, words):
    with pytest.raises(Undeclared, match=words):
        stage(work, **declaration).run(year())


def test_an_optional_table_that_is_absent_has_no_rows():
    seen = []
    stage(lambda step: seen.append(step.results[Layers].height), optional=(Layers,)).run(year())
    assert seen == [0]


def test_a_stage_that_fails_leaves_nothing_behind_so_it_can_be_tried_again():
    def work(step):
        step.report("rate-tables/between-unused")
        if not tried:
            tried.append(True)
            raise OSError

    step, tried = year(), []
    with pytest.raises(OSError):
        stage(work).run(step)
    stage(work).run(step)
    assert step.results[Messages]["code"].to_list() == ["rate-tables/between-unused"]


@pytest.mark.parametrize(
    ("declarations", "words"),
    [
        ([{"writes": (Layers,)}, {"writes": (Layers,)}], "A and B both write Layers"),
        ([{"reads": (Layers,)}, {}], "A reads Layers, which no stage writes"),
        (
            [{"reads": (Layers,), "writes": (RateGroups,)}, {"optional": (RateGroups,), "writes": (Layers,)}],
            "wait for one another: A, B",
        ),
    ],
)
def test_declarations_that_cannot_be_met_are_rejected(declarations, words):
    with pytest.raises(Undeclared, match=words):
        Pipeline(stage(name=name, **one) for name, one in zip("AB", declarations, strict=True))


def test_every_stored_result_has_a_writer():
    """Any stage may add to a log, and the record writes the tables that describe a run."""
    written = {model for one in PIPELINE.stages for model in one.writes}
    assert set(declared(Result).values()) - written == {
        *LOGS,
        Runs,
        RunInputs,
        RunSettings,
        Summary,
        CurrentPeriods,
        PlanFindings,
        *derived_tables(),
    }


def test_the_order_in_which_stages_are_listed_changes_no_result(tmp_path):
    plan = PlanFolder(RandomPlan(0, groups=6).write(tmp_path))
    first, second = plan.steps(plan.years()[:2])
    compute(first)
    other = replace(second, results=Tables())
    shuffled = Pipeline(random.Random(1).sample(PIPELINE.stages, len(PIPELINE.stages)))
    assert shuffled.stages != PIPELINE.stages and shuffled.stages[0].gate
    for one in shuffled.for_policy(other.policy):
        one.run(other)
    assert set(compute(second).results) == set(other.results.stored())
    for model in second.results:
        assert_frame_equal(other.results[model], second.results[model], check_row_order=model not in LOGS)


def tables_named(code, seen):
    """The tables that a function names, or any function or class of the product that it names in turn."""
    ours = getattr(code, "__module__", "").startswith(("transforms", "flows"))
    if (
        not ours
        or code in seen
        or code.__name__ == "<lambda>"
        or (inspect.isclass(code) and issubclass(code, Step))
    ):
        return
    seen.add(code)
    names = vars(sys.modules[code.__module__])
    tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
    # `Layers.no_rows()` and `model is Layers` read nothing.
    mentions = [node.value for node in ast.walk(tree) if isinstance(node, ast.Attribute)]
    mentions += [
        node.comparators[0]
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Is)
    ]
    for node in ast.walk(tree):
        found = names.get(node.id) if isinstance(node, ast.Name) else None
        if isinstance(node, ast.Attribute) and isinstance(
            module := names.get(getattr(node.value, "id", "")), ModuleType
        ):
            found = getattr(module, node.attr, None)
        if inspect.isclass(found) and issubclass(found, Table):
            yield from [] if node in mentions or found in (Table, Input, Result) else [found]
        elif inspect.isclass(found) or inspect.isfunction(found):
            yield from tables_named(found, seen)


@pytest.mark.parametrize(
    "one", dict.fromkeys((*PIPELINE.stages, *PROJECTION.stages)), ids=lambda one: one.name
)
def test_no_branch_of_a_stage_names_a_table_that_it_has_not_declared(one):
    """Running a stage tries only the branches that its plan takes."""
    named = {*tables_named(one.compute, set()), *tables_named(one.errors, set())}
    assert named and named <= {*one.uses, *one.uses_of_last_year, *one.writes, *LOGS}
