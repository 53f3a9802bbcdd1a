"""November's estimate and December's checks, without Prefect."""

import pytest

from flows.december.check import december
from flows.plan import folder
from flows.plan.folder import PlanFolder
from pensionflow._cli.summaries.december import show_check
from tests.plans import query, record, write_plan
from tests.rejections import rejected
from tests.transforms.assumed_return.plans import (
    CENSUS,
    CENSUS_TIER,
    CMAM,
    FUND,
    FUNDING,
    THREE_TEST,
    TOTALS,
    returns,
)
from warehouse.record import Record

DECEMBER = "[december]\ntolerance = 0.02\n"
OCTOBER = (2025, "2025-10-31", 0.1)


def check(folder, year=2025, report=False):
    return december(PlanFolder(folder), Record(folder / "results"), year, report=report)


def test_from_november_through_a_quiet_check_and_a_vote_to_a_late_fall(tmp_path, capsys):
    record(write_plan(tmp_path, FUND + DECEMBER + THREE_TEST, returns=returns(OCTOBER), cmam=CMAM))
    december_12 = (2025, "2025-12-12", 0.122)  # 1,122 is exactly 2% above 1,100.
    assert check(write_plan(tmp_path, returns=returns(OCTOBER, december_12))).outcome is None
    vote = "year,assumed_return,decided_on,tolerance\n2025,0.0695,2025-12-19,0.02\n"
    check(write_plan(tmp_path, decisions=vote))
    assert query(tmp_path, "select rate_after, decision from rate_decisions") == [(0.0695, "adopted")]
    last = check(write_plan(tmp_path, returns=returns(OCTOBER, december_12, (2025, "2025-12-31", 0.03))))

    checks = query(tmp_path, "select market_change, rerun, reason from december_checks order by checked_at")
    assert [row[:2] for row in checks] == [
        (pytest.approx(0.02), False),
        (pytest.approx(0.02), True),
        (pytest.approx(1030 / 1122 - 1), True),
    ]
    assert "within the tolerance of 2.00%. The rule still recommends 6.95%." in checks[0][2]
    assert "The Board's decision for 6.95% now stands." in checks[1][2]
    assert "The Board's decision for 6.95% has lapsed" in checks[2][2]
    assert query(tmp_path, "select rate_after, decision from rate_decisions") == [(0.07, "lapsed")]
    assert query(tmp_path, "select basis from history.runs order by version") == [("estimate",)] * 2 + [
        ("final",)
    ]
    show_check(Record(tmp_path / "results"), last)
    changed = capsys.readouterr().out.partition("What changed")[2]
    assert "Version 2, estimate" in changed and "$1,122" in changed and "$1,030" in changed


def test_a_small_move_that_changes_the_recommendation_calls_for_a_re_run(tmp_path):
    """The break-even is 9.5%."""
    record(write_plan(tmp_path, FUND + DECEMBER + THREE_TEST, returns=returns(OCTOBER), cmam=CMAM))
    found = check(write_plan(tmp_path, returns=returns(OCTOBER, (2025, "2025-12-12", 0.0949))))
    assert found.row["rerun"] and "now recommends 7.00%, where it recommended 6.95%" in found.row["reason"]


def test_a_re_run_rolls_the_liabilities_forward_and_the_next_year_cannot_start_from_it(tmp_path):
    rows = [(2025, "", 0.07), (2026, "2026-10-31", 0.1)]
    record(write_plan(tmp_path, FUND + DECEMBER + FUNDING, returns=returns(*rows), liabilities=TOTALS))
    rows.append((2026, "2026-12-31", 0.0))
    check(write_plan(tmp_path, returns=returns(*rows)), 2026)
    latest = "select version, basis, origin from runs join liabilities using (run_id) where runs.year = 2026"
    assert query(tmp_path, latest) == [(2, "estimate", "rolled_forward")]
    with rejected("plan/prior-year-is-an-estimate", year=2027, prior=2026):
        record(write_plan(tmp_path, returns=returns(*rows, (2027, "2027-10-31", 0.1))))


@pytest.mark.parametrize("rule", [THREE_TEST, '[return_rule]\nkind = "dedicated_gains"\n'])
def test_a_check_that_finds_no_need_to_re_run_reads_no_census(tmp_path, monkeypatch, rule):
    plan = FUND + DECEMBER + FUNDING + CENSUS_TIER + rule
    record(write_plan(tmp_path, plan, returns=returns(OCTOBER), cmam=CMAM, census_2025=CENSUS))
    write_plan(tmp_path, returns=returns(OCTOBER, (2025, "2025-12-12", 0.1001)))
    # Neither the extracts nor their stored copy can now be read, and the extracts' digest cannot be taken.
    (tmp_path / "inputs/census/2025/members.csv").write_bytes(b"\x00spoilt")
    (stored,) = tmp_path.glob("results/**/inputs/census.parquet")
    stored.unlink()
    monkeypatch.delattr(folder, "census_digest")
    assert "No re-run" in check(tmp_path, report=True).report.read_text(encoding="utf-8")
    assert query(tmp_path, "select rerun from december_checks") == [(False,)]


def test_a_check_needs_a_tolerance(tmp_path, cli):
    status, said = cli("december", write_plan(tmp_path, FUND, returns=returns(OCTOBER)))
    assert status == 1 and "Add [december]" in said
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize(
    ("later", "voted", "saw", "outcome"),
    [
        ([], None, 1100, "quiet"),
        ([("2025-12-12", 0.11)], None, 1100, "quiet"),
        ([("2025-12-12", 0.15)], None, 1100, "rerun"),
        ([("2025-12-12", 0.15)], "2025-12-12", 1150, "quiet"),
        ([("2025-12-12", 0.15), ("2025-12-29", 0.1)], "2025-12-19", 1150, "lapsed"),
        ([("", 0.03)], "2025-12-19", 1100, "lapsed"),
    ],
)
def test_with_no_version_a_check_first_values_what_the_board_saw(tmp_path, later, voted, saw, outcome):
    rows = returns(OCTOBER, *((2025, *row) for row in later))
    write_plan(tmp_path, FUND + DECEMBER + THREE_TEST, returns=rows, cmam=CMAM)
    if voted:
        write_plan(tmp_path, decisions=f"year,assumed_return,decided_on,tolerance\n2025,0.0695,{voted},0.02")
    found = check(tmp_path)
    now = 1000 * (1 + (later[-1][1] if later else 0.1))
    assert (found.row["outcome"], found.row["market_change"]) == (outcome, pytest.approx(now / saw - 1))
    values = [
        value for (value,) in query(tmp_path, "select market_value from history.assets order by 1 desc")
    ]
    assert values == pytest.approx(sorted([saw, now] if outcome != "quiet" else [saw], reverse=True))
    # The first version is not taken for one that has the later rows.
    assert len(record(tmp_path).recorded) == (outcome == "quiet" and now != saw)


def test_the_first_version_takes_the_opening_value_from_a_row_that_the_board_did_not_see(tmp_path):
    rows = "year,as_of,market_value_start,contributions,benefits,market_return\n"
    rows += "2025,2025-10-31,,0,0,0.1\n2025,2025-12-12,1000,0,0,0.11\n"
    assert check(write_plan(tmp_path, FUND + DECEMBER, returns=rows)).row["market_value_used"] == 1100
