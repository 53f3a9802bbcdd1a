"""For each column and status, a filled cell changes a result, is rejected, or is reported as not used.

Members are valued one by one, so one census tries them all: each member has one cell changed, and has an
extract of their own, so that the read log speaks of that cell alone.
"""

from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl
import pytest

from flows.plan.folder import PlanFolder
from flows.stages import compute
from schemas.errors import Refusal
from schemas.inputs.admission import FileParts
from schemas.inputs.census import EXITS, Extract
from schemas.inputs.uses import CONDITIONS
from schemas.results.annuitants import AnnuityReserves
from schemas.results.dividends import Dividends
from schemas.results.intake import MemberFindings, MemberReconciliation
from schemas.results.liabilities import MemberLiabilities
from schemas.sources.rules import choices
from tests.plans import findings
from tests.rejections import rejected
from tests.schemas.columns.members import (
    CHANGES,
    MEMBERS,
    NO_DIVIDENDS,
    PLAN,
    SETTINGS,
    VALUED,
    member,
    new_value,
)
from tests.schemas.columns.trials import NOT_RESULTS, called_used
from tests.schemas.keys import plans
from tests.schemas.keys.outcomes import differences, write
from tests.schemas.sources.files import columns_in

COLUMNS = list(Extract.spec().columns)
TRIED = [
    (setting, status, column)
    for setting, one in SETTINGS.items()
    for status in sorted(one.statuses)
    for column in CHANGES
]
# These are read to reconcile members, or to find one who is listed both as dead and as living.
IDENTIFYING = {
    ("sex", "nonvested"),
    *((column, status) for column in ("employer_id", "birth_date", "count") for status in EXITS),
}
# Beside a deferred member's start_date, these are read to judge that date.
JUDGING = {("certain", "deferred", column) for column in ("service", "eligibility_service")}
# In a tier with no refund, an active member's balance counts only in the total for the solvency test.
TOTALED = {(setting, "active", "contribution_balance") for setting in ("plain", "annuity")}


def row_of(case, changed):
    setting, status, column = case
    row = member(setting, status) | {"member_id": "_".join(case)}
    return row | {column: new_value(*case)} if changed else row


def extract(rows):
    return "\n".join(
        [",".join(COLUMNS), *(",".join(str(row.get(name, "")) for name in COLUMNS) for row in rows)]
    )


def valued(folder, plan):
    plan = PlanFolder(write(folder, plan), gated=False)
    return [compute(step, gated=False) for step in plan.steps(plan.years())][-1]


def by_member(step):
    """Each member's liabilities and annuity, with what they are totaled under."""
    found = {}
    for model in (MemberLiabilities, AnnuityReserves):
        for row in step.results[model].rows(named=True):
            found.setdefault(row.pop("member_id"), []).extend(
                round(one, 4) if isinstance(one, float) else one for one in row.values()
            )
    return found


@dataclass(frozen=True)
class Outcome:
    changes: bool = False
    called_used: bool = False
    reported: bool = False
    rejected: bool = False


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    cases, found = {"_".join(case): case for case in TRIED}, {}
    while True:  # The reader's errors come first, and then the valuation's.
        files = {
            f"inputs/census/2025/{name}.csv": extract([row_of(case, True)]).encode()
            for name, case in cases.items()
        }
        try:
            step = valued(tmp_path_factory.mktemp("changed"), replace(PLAN, files=files))
            break
        except Refusal as refusal:
            found |= {
                cases.pop(name): Outcome(rejected=True)
                for name in {Path(error.place).stem for error in refusal.faults}
            }
    unchanged = PLAN.having(census_2025=extract(row_of(case, False) for case in cases.values()))
    before, after = by_member(valued(tmp_path_factory.mktemp("unchanged"), unchanged)), by_member(step)
    logs = step.inputs[FileParts].partition_by("file", as_dict=True)
    for name, case in cases.items():
        log, column = logs[f"inputs/census/2025/{name}.csv",], case[2]
        left_out = log.filter(part="columns", fate="left_out")["places"]
        found[case] = Outcome(
            changes=after.get(name) != before.get(name),
            called_used=column in called_used(log),
            reported=any(COLUMNS.index(column) in columns_in(places) for places in left_out),
        )
    return found


def test_there_is_a_case_for_every_column_and_status():
    assert {*CHANGES, "member_id", "status"} == set(COLUMNS)
    assert {status for _, status, _ in TRIED} == set(MEMBERS) == set(choices(Extract, "status"))


@pytest.mark.parametrize("column", CHANGES)
def test_a_cell_is_called_used_exactly_where_it_changes_a_result(column, outcomes):
    own = {case: outcome for case, outcome in outcomes.items() if case[2] == column and not outcome.rejected}
    wrong = {
        (setting, status): outcome
        for (setting, status, _), outcome in own.items()
        if (column, status) not in IDENTIFYING
        and (setting, status, column) not in JUDGING | TOTALED
        and not (outcome.changes == outcome.called_used != outcome.reported)
    }
    assert wrong == {}
    assert {status for (_, status, _), outcome in own.items() if outcome.changes} == CHANGES[column][1]


def test_the_cells_that_are_not_used_change_no_result_of_the_plan_and_each_reason_is_given(
    outcomes, tmp_path
):
    def step(name, changed):
        rows = (row_of(case, changed and outcome.reported) for case, outcome in outcomes.items())
        return valued(tmp_path / name, PLAN.having(census_2025=extract(rows)))

    steps = step("before", False), step("after", True)
    results = (
        {model.spec().name: one.results[model] for model in one.results if model not in NOT_RESULTS}
        for one in steps
    )
    assert differences(*results) == []
    reasons = {what.split()[0]: what for what in steps[1].inputs[FileParts].filter(fate="left_out")["what"]}
    untried = [
        (column, condition.otherwise)
        for column, conditions in CONDITIONS[Extract].items()
        for condition in conditions
        if condition.otherwise not in reasons.get(column, "")
    ]
    assert untried == [], untried


@pytest.fixture(scope="module")
def second_year(tmp_path_factory):
    """An active member's second year, with this status and these cells. Another member stays active."""

    def step(status, *others, **cells):
        stays, first = (member("plain", "active") | {"member_id": name, "tier": "other"} for name in "12")
        second = member("plain", status) | {"member_id": "2", "birth_date": first["birth_date"]}
        second |= {"tier": "other"} if status in VALUED else {}
        plan = NO_DIVIDENDS.having(
            census_2025=extract([stays, first]), census_2026=extract([stays, second | cells, *others])
        )
        return valued(tmp_path_factory.mktemp("years"), plan)

    return step


@pytest.mark.parametrize("status", MEMBERS)
def test_each_status_is_reconciled_and_valued_as_itself(status, second_year):
    step = second_year(status)
    assert step.results[MemberReconciliation].filter(status_before="active", status_after=status).height == 1
    owed = step.results[MemberLiabilities].filter(pl.col("accrued_liability") > 0, member_id="2")["status"]
    assert owed.to_list() == ([] if status in EXITS else [status.replace("nonvested", "deferred")])


@pytest.mark.parametrize(
    ("status", "cells", "finding"),
    [
        ("active", {"member_id": "3", "birth_date": "1981-06-30"}, "vanished"),
        ("died", {"member_id": "3"}, "vanished"),
        ("refunded", {"employer_id": "B"}, "vanished"),
        ("nonvested", {"sex": "M"}, "sex"),
    ],
)
def test_what_identifies_a_member_changes_the_reconciliation(status, cells, finding, second_year):
    assert (
        second_year(status, **cells).results[MemberFindings].filter(member_id="2", finding=finding).height
        == 1
    )


def test_a_dead_members_birth_date_finds_the_same_member_among_the_living(second_year):
    living = member("plain", "active") | {"member_id": "002"}
    second_year("died", living, birth_date="1950-06-30")
    with rejected("census/died-and-living"):
        second_year("died", living)


@pytest.mark.parametrize("column", ["service", "eligibility_service"])
def test_service_decides_whether_a_deferred_members_start_date_gets_a_warning(column, second_year):
    def is_warned_of(years):
        step = second_year("deferred", start_date="2037-07-01", **{column: years})
        return "liabilities/deferred-start-before-eligible" in findings(step)

    assert is_warned_of(10)
    assert not is_warned_of(26)


@pytest.mark.parametrize("floor", ["true", "false"])
@pytest.mark.parametrize("column", ["floor_benefit", "original_benefit"])
def test_a_floor_gives_the_value_of_the_dividends_whether_or_not_it_stops_a_cut(column, floor, tmp_path):
    def dividends(amount):
        census = plans.ANNUITANTS.inputs["census_2025"].replace("floor_benefit", column)
        plan = plans.ANNUITANTS.having(
            f"dividends.main.floor = {floor}", census_2025=census.replace(",5000,", f",{amount},")
        )
        return valued(tmp_path / str(amount), plan).results[Dividends]["dividend_liability_before"].item()

    # The other annuitant is at the floor, so the dividends are this one's 10,000 less the floor.
    assert dividends(5000) == pytest.approx(2 * dividends(7500))
