"""A column that changed nothing would be accepted, and have no effect. So each is changed where it applies.

Where it is declared not to apply, it must change nothing, and be reported. test_census.py has the census.
"""

import pytest

from flows import intake
from flows.plan.folder import file_inputs
from schemas.catalog import declared
from schemas.inputs import uses
from schemas.inputs.census import Census
from schemas.inputs.decrements import DecrementRates
from schemas.inputs.expectations import OwnExpectations
from schemas.inputs.study import StudyInput
from schemas.table import Input
from tests.schemas.case_lists import gathered
from tests.schemas.columns.trials import Trials, called_used
from tests.schemas.keys.outcomes import write

READ, MATCHED, UNREAD, SHOWN = (gathered("columns", name) for name in ("READ", "MATCHED", "UNREAD", "SHOWN"))


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    known = {}

    def of(plan):
        if (key := repr(plan)) not in known:
            known[key] = Trials(write(tmp_path_factory.mktemp("plan"), plan), gated="waivers" in plan.inputs)
        return known[key]

    return of


def test_every_input_is_tested_here_or_is_made_by_a_run():
    tested = {*file_inputs(), Census, DecrementRates}
    assert set(declared(Input).values()) - tested == {*intake.DERIVED, OwnExpectations}


def test_there_is_a_case_for_every_column():
    """No valuation reads a `StudyInput`: tests/flows/experience has those."""
    valued = [model for model in file_inputs() if not issubclass(model, StudyInput)]
    columns = {f"{model.spec().name}.{name}" for model in valued for name in model.spec().columns}
    assert columns == set(map(str, [*READ, *MATCHED, *SHOWN]))


def test_there_is_a_case_for_every_declaration(trials):
    shown = {f"{model.spec().name}.{name}" for model in file_inputs() for name in uses.SHOWN[model]}
    assert shown == set(map(str, SHOWN))
    reported = {(case.change.input, *found) for case in UNREAD for found in reasons(trials(case.plan), case)}
    assert reported == {
        (model.spec().name, name, condition.otherwise)
        for model in file_inputs()
        for name, conditions in uses.CONDITIONS[model].items()
        for condition in conditions
    }


def reasons(trial, case):
    """The declared reasons that the read log gives for not using the case's column, or its rows."""
    entries = trial.log(case.change.input).filter(fate="left_out")["what"]
    conditions = uses.CONDITIONS[declared(Input)[case.change.input]]
    return [
        (name, condition.otherwise)
        for name, subject in ((case.change.column, f"{case.change.column} is"), (uses.ROWS, "these rows are"))
        for condition in conditions.get(name, [])
        if any(what.startswith(f"{subject} not used") and condition.otherwise in what for what in entries)
    ]


def one_quick_for_each_input(cases):
    """Each case values a plan again, so the quick run has only the first of each input."""
    first = {case.change.input: case for case in reversed(cases)}
    return [
        pytest.param(one, marks=() if first[one.change.input] is one else pytest.mark.slow) for one in cases
    ]


@pytest.mark.parametrize("case", one_quick_for_each_input(READ), ids=str)
def test_changing_a_column_where_it_applies_changes_a_result(case, trials):
    trial = trials(case.plan)
    assert trial.effect(case.change) == "result"
    assert case.change.column in called_used(trial.log(case.change.input))


@pytest.mark.parametrize("case", one_quick_for_each_input(MATCHED), ids=str)
def test_a_row_that_matches_nothing_is_not_passed_over_in_silence(case, trials):
    assert declared(Input)[case.change.input].spec().columns[case.change.column].unit in (
        "text",
        "year",
        "count",
    )
    assert trials(case.plan).effect(case.change) != "nothing"


@pytest.mark.parametrize("case", UNREAD, ids=str)
def test_a_column_that_does_not_apply_changes_nothing_and_is_reported(case, trials):
    trial = trials(case.plan)
    assert trial.effect(case.change) == "nothing"
    assert reasons(trial, case)


@pytest.mark.parametrize("case", SHOWN, ids=str)
def test_a_column_that_is_only_shown_changes_no_result_and_is_described_as_that(case, trials):
    trial = trials(case.plan)
    assert trial.effect(case.change) in ("nothing", "warning")
    [entry] = (
        what for what in trial.log(case.change.input)["what"] if what.startswith("only stored and shown")
    )
    assert case.change.column in entry.replace(",", "").split()
