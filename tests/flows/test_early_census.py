"""A census of retirees alone: how it is recognized, scheduled and recorded, and what the final one shows."""

import os
from datetime import datetime

import pytest
from pytest import approx

from flows.check.plan import check_plan
from flows.lives.working import member_sheets
from flows.plan.folder import PlanFolder
from flows.plan.versions import stored_step
from flows.serving.schedule import awaited, flow_for_arrival, reject_overdue
from flows.year_end.differences import since_the_estimate
from schemas.errors import Overdue
from schemas.inputs.admission import CarriedCensus, RetireeCensus
from schemas.inputs.census import Census
from schemas.results.estimates import EstimateDifferences
from schemas.results.intake import GateResults
from schemas.results.liabilities import Liabilities, MemberLiabilities
from tests.flows.intake.plans import UNGATED, active, admitted, extract, gated, plan, reconciled, retired
from tests.flows.test_delivery import put, scheduled
from tests.plans import findings, query, record, write_plan
from tests.rejections import rejected
from tests.transforms.retiree_estimate import plans
from transforms.early_census import on_retirees
from warehouse.derived.run import StoredRun
from warehouse.record import Record
from warehouse.report.exhibits import estimates
from warehouse.report.valuation import Valuation


def actives(employer, count, service=10):
    return [active(f"{employer}{number}", employer, service) for number in range(count)]


def retirees(employer, count=12):
    return [retired(f"{employer}r{number}", employer) for number in range(count)]


def two_years(folder, rows, settings=UNGATED, last=None):
    last = last or [*actives("A", 12), *actives("B", 12), *actives("C", 2), *RETIREES]
    extract(plan(folder, settings), "2024/all.csv", *last)
    extract(folder, "2025/first.csv", *rows)
    return folder


RETIREES = [*retirees("A"), *retirees("B"), *retirees("C", 1)]
A, B, C = (actives(*each, service=11) for each in (("A", 12), ("B", 12), ("C", 2)))
REFUNDED = [row.replace(",active,", ",refunded,") for row in B]
MOVED = [row.replace(",B,", ",A,") for row in B]


@pytest.mark.parametrize(
    ("rows", "settings", "is_early"),
    [
        ([], "", True),
        (A, "", True),
        (A + B + C, "", False),
        (A + B, "", False),
        (A + C + REFUNDED, "", False),
        (A + C + MOVED, "", False),
        (A + C, '[census]\nwithout_actives = ["B"]', False),
        ([], '[census]\nwithout_actives = ["B"]', True),
        ([], "[census]\nwithout_actives = true", False),
        ([], "[census]\ncarry_forward = true", True),
        (A, '[census]\ncarry_forward = ["C"]', True),
    ],
)
def test_a_census_is_early_while_employers_actives_are_unreported(tmp_path, rows, settings, is_early):
    inputs = admitted(two_years(tmp_path, RETIREES + rows, UNGATED + settings)).inputs
    assert (RetireeCensus in inputs, Census in inputs) == (is_early, not is_early)
    assert inputs[RetireeCensus].height == len(RETIREES) * is_early


def test_a_plan_of_retirees_and_one_whose_last_active_retired_are_whole(tmp_path):
    assert Census in admitted(two_years(tmp_path / "a", RETIREES[1:], last=RETIREES)).inputs
    last, retiring = [*RETIREES, active("last", born="1960-01-01")], retired("last", born="1960-01-01")
    assert Census in admitted(two_years(tmp_path / "b", [*RETIREES, retiring], last=last)).inputs
    assert RetireeCensus in admitted(two_years(tmp_path / "c", RETIREES, last=last)).inputs


def test_actives_that_are_set_aside_or_taken_to_have_left_are_named(tmp_path):
    aside = findings(reconciled(two_years(tmp_path / "a", RETIREES + A)))["roll-forward/rows-set-aside"]
    assert aside == {"rows": 12, "employers": ["A"]}
    said = findings(reconciled(two_years(tmp_path / "b", RETIREES + A + B)))
    assert said["roll-forward/retirees-only-at-some"] == {"employers": ["C"], "absent": 2}


def test_carrying_stands_in_for_late_actives_or_for_missing_retirees(tmp_path):
    carry = UNGATED + "[census]\ncarry_forward = true"
    late = admitted(two_years(tmp_path / "a", RETIREES + A + C, carry)).inputs
    assert (late[CarriedCensus]["employer_id"].to_list(), late[Census].height) == (["B"], 51)
    early = admitted(two_years(tmp_path / "b", retirees("A"), carry)).inputs
    assert early[CarriedCensus]["employer_id"].to_list() == ["B", "C"]
    assert early[RetireeCensus]["status"].to_list() == ["retired"] * len(RETIREES)


def test_the_gates_compare_retirees_with_last_years_retirees(tmp_path):
    def warned(rows):
        found = gated(two_years(tmp_path, rows, "")).results[GateResults].filter(outcome="warned")
        return set(found.select("gate", "subject").rows())

    assert warned(RETIREES) == set()
    assert ("missing_employer", "B") in warned(retirees("A"))


def test_check_accepts_it_and_asks_about_no_absent_active(tmp_path):
    checked = check_plan(PlanFolder(two_years(tmp_path, RETIREES[1:])), Record(tmp_path / "results"))
    assert checked.faults == []
    assert [question.member for question in checked.questions] == ["Ar0"]
    assert "roll-forward/retirees-alone" in {one.code for one in checked.notices}


def test_the_schedule_makes_the_estimate_and_then_the_final_version(tmp_path):
    settings = UNGATED + '[december]\ntolerance = 0.01\n[schedule]\ntimezone = "UTC"\non_arrival = true\n'
    settings += 'wait_for_employers = true\nmarker = "census/{year}/READY"\nfinal_by = "04-30"\n'
    two_years(tmp_path, retirees("A"), settings)
    record(tmp_path, 2024)
    may = datetime.fromisoformat("2026-05-02T12:00Z")

    def after(name, rows):
        extract(tmp_path, f"2025/{name}.csv", *rows)
        assert awaited(scheduled(tmp_path, 2025), 2025)[0] == 2024  # The marker is older.
        put(tmp_path, "inputs/census/2025/READY")
        return awaited(scheduled(tmp_path, 2025), 2025)

    assert after("first", retirees("A")) == (2024, ["inputs/census/2025 lacks 1 employer: B"])
    assert after("first", RETIREES) == (2025, [])
    for _ in ("read from the files", "known from the record"):
        with pytest.raises(Overdue) as late:
            reject_overdue(scheduled(tmp_path, 2025), 2025, may)
        assert late.value.faults[0].code == "plan/inputs-overdue"
        assert record(tmp_path).current[-1].basis == "estimate"
    assert after("A", A) == (2024, ["inputs/census/2025 lacks 2 employers: B, C"])
    assert after("B", B) == (2024, ["inputs/census/2025 lacks 1 employer: C"])
    assert after("C", C) == (2025, [])
    assert [(run.version, run.basis) for run in record(tmp_path).recorded] == [(2, "final")]
    reject_overdue(scheduled(tmp_path, 2025), 2025, may)


def test_the_retirees_file_calls_for_a_year_end_while_the_market_is_still_estimated(tmp_path):
    returns = plans.RETURNS.replace("2025,,", "2025,2025-12-12,")
    plans.written(tmp_path, [], "[december]\ntolerance = 0.01\n", returns=returns)
    (tmp_path / "inputs/census/2025/members.csv").unlink()
    (tmp_path / "inputs/census/2025").rmdir()
    record(tmp_path)
    now = datetime.fromisoformat("2026-01-10T12:00Z")
    assert flow_for_arrival(tmp_path, now) == "december"
    write_plan(tmp_path, census_2025=plans.census(plans.retirees()))
    assert flow_for_arrival(tmp_path, now) == "year-end"
    record(tmp_path)
    assert flow_for_arrival(tmp_path, now) == "december"


def test_its_rows_stay_private_and_only_a_retiree_can_be_explained(tmp_path):
    run = record(two_years(tmp_path, RETIREES)).current[-1]
    results = Record(tmp_path / "results")
    (stored,) = results.folder(run).rglob("retiree_census.parquet")
    assert os.name == "nt" or stored.stat().st_mode & 0o077 == 0
    step = on_retirees(stored_step(results, run))
    assert len(member_sheets(step, "Ar0", run.label)) == 1
    with rejected("roll-forward/not-among-retirees"):
        member_sheets(step, "A0", run.label)


def test_the_next_year_cannot_build_on_it(tmp_path):
    extract(two_years(tmp_path, RETIREES), "2026/all.csv", *RETIREES, *A, *B, *C)
    with rejected("roll-forward/prior-year-lacks-actives", employers=["A", "B", "C"]):
        record(tmp_path)


def test_a_plan_whose_actives_have_all_left_makes_a_final_valuation_with_the_remedy(tmp_path):
    """With the gates on, and with assets and a contribution, though there is no payroll."""
    toml = plans.PLAN.replace(UNGATED, "")
    write_plan(plans.written(tmp_path, plans.retirees()), toml)
    assert record(tmp_path).current[-1].basis == "estimate"
    write_plan(
        tmp_path,
        toml + "[[amendments]]\nfrom_year = 2025\ncensus.without_actives = true",
        accounts=plans.ACCOUNTS + "2025,A,,600000,1000000\n2025,B,,400000,500000\n",
    )
    (final,) = record(tmp_path).recorded
    liabilities = Record(tmp_path / "results").results(final)[Liabilities]
    assert (final.basis, liabilities["normal_cost"].sum()) == ("final", 0)


def test_the_final_version_shows_the_difference(tmp_path):
    employers = "employer_id,name\nA,First\nB,Second\n"
    record(plans.written(tmp_path, plans.retirees(), employers=employers))
    assert record(tmp_path).recorded == []
    # Beside what was expected, one more retiree of B has died, and A has hired a member with past service.
    rows = [*plans.retirees()[:2], plans.inactive("elder", "B", 1945, 15000, 18), *plans.OTHERS]
    accounts = plans.ACCOUNTS + "2025,A,,600000,1000000\n2025,B,,400000,500000\n"
    write_plan(
        tmp_path, census_2025=plans.census([*rows, plans.active("new", "A", 1980, 5)]), accounts=accounts
    )
    (final,) = record(tmp_path, warehouse=True).recorded
    results = Record(tmp_path / "results")
    died = 15000 * sum((0.95 / 1.07) ** year for year in range(40))
    hired = results.results(final)[MemberLiabilities].filter(member_id="new")["accrued_liability"].item()

    found = query(tmp_path, "SELECT rate_group, figure, difference FROM estimate_differences")
    found = {(group, figure): difference for group, figure, difference in found}
    assert [found[group, part] for group in "AB" for part in ("retirees", "rest")] == approx(
        [0, hired, -died, 0], abs=1e-4
    )
    whole = query(tmp_path, "SELECT figure, estimate, final FROM plan_estimate_differences")
    whole = {figure: both for figure, *both in whole}
    assert whole["accrued_liability"][1] - whole["accrued_liability"][0] == approx(hired - died)
    for name in ("funded_ratio", "contribution_rate"):
        versions = query(tmp_path, f"SELECT {name} FROM history.summary WHERE year = 2025 ORDER BY version")
        assert whole[name] == approx([figure for (figure,) in versions])

    assert [len(rows) for _, _, rows in since_the_estimate(StoredRun(results, final))] == [7, 2]
    (exhibit,) = estimates.since_the_estimate(Valuation(results, final))
    assert [row.cells[0] for row in exhibit.grids[1].rows()] == ["Second", "First"]
    early = Valuation(results, results.runs("p", 2025)[0])
    assert early[EstimateDifferences].is_empty()
    *steps, rest, paid, total = (
        row.cells[1] for row in next(estimates.retirees_alone(early)).grids[0].rows()
    )
    assert (sum(steps), rest + paid) == approx((rest, total))
