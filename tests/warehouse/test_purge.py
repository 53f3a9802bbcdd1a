"""Purging old member rows: what goes, what stays, and every command afterwards. All data is made up."""

import io
import os
import shutil
from datetime import date, datetime
from itertools import count

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from flows.audit.reproduction import record_errors, reproduce_run
from flows.audit.retention import READ_LATER
from flows.check.plan import check_plan
from flows.december.check import december
from flows.plan.folder import PlanFolder
from flows.preview.what_if import preview
from flows.projection.request import Request
from flows.projection.study import project
from flows.serving.schedule import awaited, flow_for_arrival
from schemas.results.contributions import ContributionRates
from schemas.results.intake import CarriedForward
from schemas.results.projection import ProjectionPaths
from tests.flows.intake import plans
from tests.flows.intake.plans import UNGATED
from tests.plans import plan_toml, query, record, write_plan
from tests.rejections import rejected
from tests.transforms.dividends import test_annuitants as annuitants
from tests.warehouse import children
from tests.warehouse.make_format_1 import MEMBER, SECTIONS, add_2025, census
from tests.warehouse.small_plan import contents, copy, edit, publish
from tests.warehouse.test_format_1 import each_release, posix, unpack
from warehouse import purges
from warehouse.adoption import adopt_version
from warehouse.database import publish as publish_record
from warehouse.record import Record

MORE = f"[census]\ncarry_forward = true\n[gasb]\nmunicipal_rate = 0.04\n{UNGATED}"


def write(folder, last, more="", without=()):
    years = range(2023, last + 1)
    rows = [
        f"{year},,{'1500000' * (year == 2023)},60000,66000,{1500000 + 90000 * (year - 2022)}"
        for year in years
    ]
    return write_plan(
        folder,
        plan_toml(SECTIONS + MORE + more, year=2023, growth=0.025),
        returns="\n".join(["year,as_of,market_value_start,contributions,benefits,market_value_end", *rows]),
        cmam="year,firm,horizon,geometric_return\n" + "".join(f"{year},A,10,0.066\n" for year in years),
        employers="employer_id,name,rate_group\nA,East,pool\nB,West,pool\nC,Not yet joined,pool\n",
        **{f"census_{year}": census(year) for year in years if year not in without},
    )


def purge(folder, before):
    results = Record(folder / "results")
    found = purges.planned(results, results.runs()[0].plan_id, before, READ_LATER)
    purges.carry_out(results, found, READ_LATER)
    return found


def holding_members(folder):
    """Each stored file with a member's id anywhere in it, found without the product's own list."""
    return {
        f"{path.parts[-4]}/{int(path.parts[-3][-4:])}/{path.stem}"
        for path in (folder / "results").rglob("*.parquet")
        if MEMBER in pl.read_parquet(path).write_csv()
    }


def delete_extracts(folder, *years):
    for year in years:
        shutil.rmtree(folder / f"inputs/census/{year}")


def assert_same_results(one, other, year):
    stored = [
        (results := Record(folder / "results")).results(results.runs(year=year)[-1])
        for folder in (one, other)
    ]
    assert set(stored[0]) == set(stored[1])
    for model in stored[0]:
        assert_frame_equal(stored[0][model], stored[1][model], check_row_order=False)


def totals(folder):
    views = contents(folder / "results")
    return {name: rows for name, rows in views.items() if not name.endswith((".events", ".purges"))}


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """2023 to 2025, with a second version of 2024 and 2025 after a salary was corrected."""
    folder = write(tmp_path_factory.mktemp("whole"), 2025)
    record(folder)
    edit(folder, "52000", "52500", "inputs/census/2024/members.csv")
    publish(folder)
    return folder


@pytest.fixture(scope="module")
def once_purged(whole, tmp_path_factory):
    folder = copy(whole, tmp_path_factory.mktemp("purged") / "plan")
    purge(folder, 2025)
    delete_extracts(folder, 2023, 2024)
    return folder


@pytest.fixture
def plan(whole, tmp_path):
    return copy(whole, tmp_path / "whole")


@pytest.fixture
def purged(once_purged, tmp_path):
    return copy(once_purged, tmp_path / "purged")


OF_A_LATER_YEAR = ("census", "member_liabilities", "member_exposures", "member_gain_loss")
LAST_YEAR = {f"2025/{version}/{name}" for version in (1, 2) for name in OF_A_LATER_YEAR}


def read_later(version):
    """What the next year needs of a version: its census, and its liabilities for gain and loss by source."""
    return {f"{version}/census", f"{version}/member_liabilities"}


LEFT = LAST_YEAR | read_later("2024/1") | read_later("2024/2")


def test_old_rows_go_and_every_total_stays(whole, purged, cli):
    gone = holding_members(whole) - holding_members(purged)
    assert holding_members(purged) == LEFT
    listed = query(
        purged, "select year || '/' || version || '/' || parse_filename(file, true), row_count from purges"
    )
    # 2023's census and liabilities, and the exposures and gains of both versions of 2024.
    assert dict(listed).keys() == gone and len(gone) == 2 + 2 * 2
    assert {rows for name, rows in listed if not name.endswith("gain_loss")} == {9}
    assert totals(purged) == totals(whole)
    assert cli("rebuild", purged)[0] == 0 and totals(purged) == totals(whole)


@pytest.mark.parametrize(
    ("typed", "error"),
    [(None, "purge/no-terminal"), ("", "purge/not-confirmed"), ("no\n", "purge/not-confirmed")],
)
def test_nothing_goes_without_a_yes(plan, whole, shown, monkeypatch, typed, error):
    monkeypatch.setattr("sys.stdin", keyboard := io.StringIO("yes\n" if typed is None else typed))
    keyboard.isatty = lambda: typed is not None
    status, found = shown("purge", plan, "--before", 2025)
    assert (
        status == 1 and error in found and found["purge/closes-years"].parameters == {"years": [2023, 2024]}
    )
    assert holding_members(plan) == holding_members(whole) and not Record(plan / "results").event_manifests()


def test_a_yes_removes_them_and_what_is_left_is_named(plan, shown, monkeypatch):
    monkeypatch.setattr("sys.stdin", keyboard := io.StringIO("yes\n"))
    keyboard.isatty = lambda: True
    (plan / "questions").mkdir()
    status, found = shown("purge", plan, "--before", 2025)
    assert status == 0 and holding_members(plan) == LEFT
    extracts = [str(plan / "inputs" / "census" / year) for year in ("2023", "2024")]
    assert found["purge/extracts-left"].parameters["places"] == extracts
    assert found["purge/outputs-left"].parameters["places"] == [str(plan / "questions")]
    assert (
        shown("purge", plan, "--before", 2025)[0] == 0
        and len(Record(plan / "results").event_manifests()) == 3
    )


def test_only_what_was_listed_is_removed(plan):
    results = Record(plan / "results")
    listed = purges.planned(results, "p", 2030, READ_LATER)
    record(write(plan, 2026))
    with rejected("purge/record-changed"):
        purges.carry_out(results, listed, READ_LATER)


def test_reproduce_tells_a_purge_from_damage(purged, plan, shown):
    results = Record(purged / "results")
    found = [reproduce_run(results, run) for run in results.runs()]
    assert [(one.purged, one.differences) for one in found] == [(True, [])] * 3 + [(False, [])] * 2
    assert shown("reproduce", purged)[0] == 0
    (purged / "results/record/p/2024/run-0002/inputs/census.parquet").unlink()
    (plan / "results/record/p/2023/run-0001/inputs/census.parquet").unlink()
    for command in (("reproduce", purged), ("reproduce", plan), ("purge", plan, "--before", 2025, "--yes")):
        status, found = shown(*command)
        assert status == 1 and "record/file-missing" in found


def test_files_that_a_backup_put_back_are_reported_and_removed(purged, whole, shown):
    name = "results/record/p/2023/run-0001/inputs/census.parquet"
    shutil.copy(whole / name, purged / name)
    assert shown("reproduce", purged)[1]["purge/unfinished"].parameters == {"versions": ["2023 version 1"]}
    assert shown("purge", purged, "--before", 2025, "--yes")[0] == 0 and holding_members(purged) == LEFT


def test_closed_years_stay_up_to_date_without_their_extracts(purged):
    outcome = record(purged)
    assert not outcome.recorded and not outcome.version_warnings
    checked = check_plan(folder := PlanFolder(purged), Record(purged / "results"))
    assert not checked.faults and list(checked.years) == [2025]
    assert awaited(folder, 2025) == (2025, [])


def test_a_plan_of_censuses_alone_has_no_gap_where_they_were_deleted(tmp_path):
    plans.plan(tmp_path, UNGATED, **{f"census_{year}": census(year) for year in (2024, 2025, 2026)})
    record(tmp_path)
    purge(tmp_path, 2026)
    delete_extracts(tmp_path, 2024, 2025)
    assert [run.year for run in record(write_plan(tmp_path, census_2027=census(2027))).recorded] == [2027]


def test_the_first_open_year_is_valued_again_as_if_nothing_were_purged(purged, plan):
    for folder in (purged, plan):
        edit(folder, "1770000", "1600000")
        edit(folder, "B,", "dropped,", "inputs/census/2025/members.csv")
        path = folder / "inputs/census/2025/members.csv"
        path.write_text("".join(row for row in path.read_text().splitlines(True) if "dropped" not in row))
        check = december(PlanFolder(folder), Record(folder / "results"), 2025, report=False)
        assert [run.label for run in check.recorded] == ["2025 version 3"]
    results = Record(purged / "results")
    assert results.results(results.find("p"))[CarriedForward]["employer_id"].to_list() == ["B"]
    assert_same_results(purged, plan, 2025)


def test_a_new_estimate_still_calls_for_a_december_check(purged):
    write(purged, 2026, without=(2023, 2024, 2026))
    edit(purged, "2026,,", "2026,2026-10-31,")
    assert flow_for_arrival(purged, datetime.fromisoformat("2026-12-13T12:00Z")) == "december"


def test_a_change_to_a_closed_year_is_reported_and_makes_no_version(purged, shown):
    edit(purged, "1590000", "1500000")
    outcome = record(purged)
    [warning] = outcome.version_warnings
    expected = {"years": [2023], "changed": ["2023 version 1"], "first_open": 2025}
    assert not outcome.recorded and warning.finding.parameters == expected
    assert shown("runs", purged)[1]["versions/closed-by-a-purge"].parameters == expected


def test_previews_and_projections_are_the_same_or_rejected(purged, plan):
    def opened(folder):
        return PlanFolder(folder), Record(folder / "results")

    change = {"amortization.years": 10, "assumed_return": 0.06}
    what_ifs = [preview(*opened(one), change, from_year=2025).what_ifs["What if"] for one in (purged, plan)]
    assert_frame_equal(*(step.results[ContributionRates] for step in what_ifs))
    request = Request(2, 10, 1, None, (), (), False, None)
    assert_frame_equal(*(project(*opened(one), request)[ProjectionPaths] for one in (purged, plan)))
    with rejected("purge/year-is-closed", place="--from-year", first_open=2025):
        preview(*opened(purged), change)
    with rejected("purge/year-is-closed", place="--year", year=2024):
        preview(*opened(purged), change, year=2024)
    with rejected("purge/year-is-closed", year=2024):
        december(*opened(purged), 2024)
    with rejected("purge/rows-purged", table="census"):
        project(*opened(purged), Request(2, 10, 1, None, (), (), False, 2023))


def test_documents_of_a_purged_year_are_the_same(purged, plan, cli):
    def outputs(folder):
        out = folder / "out"
        assert cli("report", folder, "--year", 2024, "--notices", "--gasb", "--out", out)[0] == 0
        assert cli("export", folder, "--out", out / "public")[0] == 0
        files = {
            path.relative_to(out): path.read_text()
            for path in out.rglob("*")
            if path.suffix in (".html", ".csv")
        }
        return files, cli("explain", folder, "--year", 2023, "--employer", "A")

    assert outputs(purged) == outputs(plan)


def test_commands_that_need_the_rows_say_that_they_were_purged(purged, shown, cli):
    status, found = shown("explain", purged, "--year", 2023, "--member", f"{MEMBER}1")
    assert status == 1 and "purge/rows-purged" in found
    asked = ("sql", purged, "select distinct year from member_exposures", "--members", "--format", "csv")
    assert shown(*asked)[1]["purge/rows-left-out"].parameters["versions"] == ["p 2024 version 2"]
    assert cli(*asked)[1].startswith("year\n2025\n")
    purge(purged, 2030)
    assert holding_members(purged) == read_later("2024/2") | {f"2025/2/{name}" for name in OF_A_LATER_YEAR}
    assert [cli("diff", purged, "--year", year)[0] for year in (2024, 2025)] == [0, 0]
    for year in (2024, 2025):
        with rejected("purge/cannot-be-adopted", next_year=year + 1):
            adopt_version(Record(purged / "results"), "p", year, 1, "The Board", "A vote", date.today())
    assert cli("adopt", purged, "--year", 2023, "--by", "The Board", "--reason", "A vote")[0] == 0


def test_the_adopted_version_and_the_latest_can_each_be_started_from(plan):
    adopt_version(Record(plan / "results"), "p", 2025, 1, "The Board", "A vote", date.today())
    record(write_plan(plan, census_2026=census(2026)), through=2025)
    purge(plan, 2030)
    assert holding_members(plan) == LEFT
    adopt_version(Record(plan / "results"), "p", 2025, 2, "The Board", "Another", date.today())
    assert [run.year for run in record(write(plan, 2026, without=(2024,))).recorded] == [2026]


def test_the_census_behind_a_rolled_forward_year_is_kept(tmp_path):
    plan = write(tmp_path / "whole", 2026, "[roll_forward]\nyears = [2025]\n", without=(2025,))
    edit(plan, 'skip = ["headcount", ', "skip = [", "plan.toml")
    record(plan)
    purge(purged := copy(plan, tmp_path / "purged"), 2026)
    assert {name for name in holding_members(purged) if name < "2026"} == read_later("2024/1")
    delete_extracts(purged, 2023, 2024)
    for folder in (plan, purged):
        edit(folder, "1860000", "1800000")
        assert [run.label for run in record(folder).recorded] == ["2026 version 2"]
    assert_same_results(purged, plan, 2026)


def test_a_dividend_plan_keeps_last_years_reserves_but_not_its_payroll(tmp_path, shown):
    rows = dict.fromkeys((2025, 2026), annuitants.AT_NEAR_AND_ABOVE)
    balance = 1.02 * 48_000 * annuitants.factor(80)
    record(annuitants.write(tmp_path, rows, [f"{year},core,{balance}" for year in rows]))
    [kept] = purge(tmp_path, 2026).kept
    assert kept.files == (
        "inputs/census.parquet",
        "results/annuity_reserves.parquet",
        "results/member_liabilities.parquet",
    )
    assert shown("payroll", tmp_path, "--year", 2025)[1]["purge/rows-purged"].parameters == {
        "table": "annuity_payroll"
    }
    assert shown("payroll", tmp_path)[0] == shown("reproduce", tmp_path)[0] == 0


@each_release
def test_an_earlier_releases_record_is_purged_and_goes_on(tmp_path, stored, cli):
    plan, purged = unpack(tmp_path / "whole", stored), unpack(tmp_path / "purged", stored)
    assert cli("purge", purged, "--before", 2024, "--yes")[0] == 0
    assert {name for name in holding_members(purged) if name < "2024"} == read_later("2023/1")
    assert query(purged, "select year, first_open_year from closings") == [(2023, 2024)]
    delete_extracts(purged, 2023)
    for folder in (plan, purged):
        add_2025(folder)
        assert [run.label for run in record(folder).recorded] == ["2025 version 1"]
    assert_same_results(purged, plan, 2025)
    assert not record_errors(Record(purged / "results"), "made-up")
    outcome = record(purged, again=True)
    assert [run.label for run in outcome.recorded] == ["2024 version 4"]
    closed = [one.finding.parameters["years"] for one in outcome.version_warnings if one.kind == "closed"]
    assert closed == [[2023]]
    purge(purged, 2025)
    assert not {name for name in holding_members(purged) if name < "2024"}


def purge_killed_before(pipe, folder, step, nth):
    children.killed_before(pipe, step, nth)
    purge(folder, 2025)
    pipe.send("finished")
    os._exit(0)


@posix
@pytest.mark.parametrize("step", ["os.rename", "os.remove /"])
def test_a_kill_before_any_rename_or_deletion_leaves_a_sound_record(whole, tmp_path, step):
    """Nothing else that a purge does shows outside `.staging`."""
    expected = totals(whole)
    for nth in count(1):
        folder = copy(whole, tmp_path / str(nth))
        if (ended := children.Run(folder, purge_killed_before, folder, step, nth).end()) == "finished":
            break
        results = Record(folder / "results")
        assert ended == "killed" and not record_errors(results, "p")
        assert not record(folder).recorded
        purge(folder, 2025)
        assert holding_members(folder) == LEFT and query(folder, "select count(*) from purges") == [(6,)]
        assert not publish_record(results) and totals(folder) == expected
    assert nth > 4
