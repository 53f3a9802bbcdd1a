"""Reading, checking and reconciling a census whose rows have counts."""

import random

import polars as pl
import pytest

from flows.check.plan import check_plan
from flows.plan.folder import PlanFolder
from schemas.inputs.census import median_member
from schemas.results.funding import DecrementExperience
from schemas.results.intake import (
    CarriedForward,
    FindingCounts,
    GateResults,
    MemberFindings,
    MemberReconciliation,
)
from schemas.results.liabilities import LiabilitiesByStatus
from tests.plans import errors, findings, value
from tests.schemas.keys.outcomes import write
from tests.schemas.keys.plans import VALUED
from warehouse.record import Record

HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit,Count"
STUDY = "studies.experience = { last = 2024, every = 5, data_years = 5 }"


def row(name, count, status="active", employer="A", born="1970-06-30", salary=60_000):
    figures = {"active": f"10,{salary},", "died": ",,"}.get(status, ",,20000")
    return f"{name},{employer},{status},one,F,{born},{figures},{count}"


def plan(folder, *years, settings=(), **inputs):
    extracts = {f"census_{year}": "\n".join([HEADER, *rows]) for year, rows in enumerate(years, 2025)}
    return write(folder, VALUED.having(*settings, **extracts, **inputs))


def second_year(folder, before, after, *settings):
    return value(plan(folder, before, after, settings=(STUDY, *settings)))[2026]


def moves(step):
    rows = step.results[MemberReconciliation].select("status_before", "status_after", "headcount").rows()
    return {(was, now): pytest.approx(count) for was, now, count in rows}


def test_the_median_is_that_of_the_repeated_rows():
    draw = random.Random(0)
    for _ in range(50):
        rows = [
            (draw.choice([None, *range(9)]), draw.choice([None, 1, 2, 5])) for _ in range(draw.randint(0, 6))
        ]
        repeated = pl.Series([amount for amount, count in rows for _ in range(count or 1)], dtype=pl.Float64)
        census = pl.DataFrame(rows, {"amount": pl.Float64, "count": pl.Float64}, orient="row")
        assert census.select(median_member(pl.col("amount"))).item() == repeated.median()


@pytest.mark.parametrize("count", ["0", "-2", "many", "inf", "2000000", "50%"])
def test_a_count_that_cannot_be_one_is_rejected_at_its_cell(count, tmp_path):
    [error] = errors(plan(tmp_path, [row("a", 3), row("b", count)])).values()
    assert (error.row, error.column) == (3, "count")


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_row_number_titled_count_is_rejected_until_it_is_ignored(shuffled, tmp_path):
    numbers = random.Random(0).sample(range(1, 26), 25) if shuffled else range(1, 7)
    rows = [row(f"m{number}", number) for number in numbers]
    assert set(errors(plan(tmp_path, rows))) == {"counts/running-number"}
    step = value(plan(tmp_path, rows, settings=['inputs.census.ignore = ["Count"]']))[2025]
    assert step.results[LiabilitiesByStatus]["members"].sum() == len(rows)


def test_another_count_beside_single_members_is_never_applied_in_silence(tmp_path):
    rows = [row(f"m{day}", 2 + day % 2, born=f"1970-06-{day}") for day in range(10, 16)]
    found = findings(value(plan(tmp_path, rows))[2025])
    assert "counts/of-single-members" in found
    assert found["counts/rows-stand-for-members"] == {"members": 15, "rows": 6}


def test_a_rows_total_in_place_of_each_members_pay_is_warned_of(tmp_path):
    rows = [row("a", 6, salary=330_000), row("b", 5, salary=290_000)]
    assert "counts/amounts-are-totals" in findings(value(plan(tmp_path, rows))[2025])


def test_groups_that_are_alike_and_born_on_january_1_get_no_warning(tmp_path):
    rows = [row(f"m{number}", 7, born="1970-01-01") for number in range(6)]
    checked = check_plan(PlanFolder(plan(tmp_path, rows)), Record(tmp_path / "results"))
    assert not checked.faults and [one.code for one in checked.notices if one.level == "warning"] == []
    assert checked.years[2025][:2] == (6, 42)


def test_the_limits_and_gates_go_by_members_and_not_by_rows(tmp_path):
    """Most rows have low pay, but few members. Then one row's count doubles."""
    few = [row(f"m{number}", 0.5, salary=5000) for number in range(6)]
    step = second_year(tmp_path, [row("a", 37), *few], [row("a", 77), *few])
    assert "plausibility/median-too-small" not in findings(step)
    gates = step.results[GateResults].filter(level="employer")
    figures = {gate: rest for gate, *rest in gates.select("gate", "last_year", "this_year", "outcome").rows()}
    assert figures["headcount"] == [40, 80, "warned"]
    assert figures["payroll"] == [37 * 60_000 + 15_000, 77 * 60_000 + 15_000, "warned"]


def test_a_group_is_followed_by_its_numbers(tmp_path):
    before = [row("a", 40), row("b", 5), row("c", 10.5, "retired"), row("d", 9, "retired")]
    after = [
        *(row("a", 33), row("a", 2, "retired"), row("a", 4, employer="B")),
        *(row("b", 8), row("c", 10.1, "retired"), row("d", 2, "died")),
    ]
    step = second_year(tmp_path, before, after)
    assert moves(step) == {
        ("active", "active"): 38,
        ("active", "retired"): 2,
        ("active", "transferred"): 4,
        ("transferred", "active"): 4,
        ("active", "gone"): 1,
        ("new", "active"): 3,
        ("retired", "retired"): 10.1,
        ("retired", "died"): 2,
        ("retired", "gone"): 7.4,
    }
    vanished = dict(step.results[MemberFindings].select("member_id", "count").rows())
    assert vanished == pytest.approx({"a": 1, "c": 0.4, "d": 7})
    assert step.results[FindingCounts].rows() == [("A", "vanished", 8)]
    experience = {one["decrement"]: one for one in step.results[DecrementExperience].rows(named=True)}
    assert [experience[name]["actual"] for name in ("retirement", "termination", "death")] == [2, 1, 9]
    assert experience["termination"]["exposed"] == 45
    assert experience["death"]["actual_to_expected"] == pytest.approx(9.4 / (19.5 * 0.06))


def test_the_employer_is_asked_about_a_count_that_fell(tmp_path):
    folder = plan(tmp_path, [row("a", 40)], [row("a", 37.5)])
    [question] = check_plan(PlanFolder(folder), Record(tmp_path / "results")).questions
    assert (question.member, question.row) == ("a", 2) and "2.5" in question.cause


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([row("grid:2025:1", 20), row("grid:2025:2", 1)], [row("grid:2026:1", 21)]),
        ([row("grid:2025:1", 2)], [row("p", ""), row("q", "", "retired")]),
        ([row("aged 55", 20)], [row("aged 55", 18, born="1971-06-30")]),
    ],
    ids=["grids", "a grid and then people", "cells by hand"],
)
def test_cells_give_no_exits_and_no_entrants(before, after, tmp_path):
    other = [row("x", "", employer="B")]
    step = second_year(tmp_path, before + other, after + other)
    assert findings(step)["counts/not-followed"] == {"employers": ["A"]}
    assert moves(step) == {("active", "active"): 1} and step.results[MemberFindings].is_empty()
    assert set(step.results[DecrementExperience].select("exposed", "actual").rows()) == {(1, 0)}


def test_a_plan_of_grids_alone_has_no_reconciliation_and_no_experience(tmp_path):
    step = second_year(tmp_path, [row("grid:2025:1", 20)], [row("grid:2026:1", 21)])
    assert moves(step) == {} and DecrementExperience not in step.results


def test_a_carried_group_loses_only_those_whom_another_employer_reports(tmp_path):
    others = [row("b", 12, employer="B")]
    after = [*others, row("a", 3, employer="B")]
    step = second_year(tmp_path, [row("a", 40), *others], after, "census.carry_forward = true")
    assert step.results[CarriedForward].select("employer_id", "members").rows() == [("A", 37)]
    assert step.results[LiabilitiesByStatus]["members"].sum() == 52


def test_some_of_a_group_may_have_died(tmp_path):
    step = second_year(tmp_path, [row("a", 9, "retired")], [row("a", 7, "retired"), row("a", 2, "died")])
    assert moves(step) == {("retired", "retired"): 7, ("retired", "died"): 2}


@pytest.mark.parametrize(
    ("pay", "count", "wrong"),
    [(340_000, 6, None), (110_000, 6, None), (340_000, 7, "count"), (350_000, 6, "salary")],
)
def test_a_totals_row_may_be_of_the_members_or_of_the_rows(pay, count, wrong, tmp_path):
    folder = plan(tmp_path, [row("a", 4), row("b", 2, salary=50_000), f"Total,,,,,,,{pay},,{count}"])
    if wrong:
        assert errors(folder)["reading/total-disagrees"].column.lower() == wrong
    else:
        assert value(folder)[2025].results[LiabilitiesByStatus]["members"].item() == 6
