"""Uploads in progress, markers, expected employers, and files that change while they are read."""

import io
import os
import shutil
import time
import zipfile
from datetime import datetime

import pytest

from flows.audit.retention import READ_LATER
from flows.check.plan import check_plan
from flows.plan.expected_employers import missing_employers
from flows.plan.folder import PlanFolder
from flows.serving.last_runs import files_digest
from flows.serving.schedule import awaited, reject_overdue, schedule_of
from flows.year_end.outcomes import Waiting
from flows.year_end.valuation import Work, year_end
from schemas.errors import Overdue
from schemas.inputs.census import Census
from schemas.sources.uploads import UNFINISHED, is_unfinished
from tests.flows.intake.plans import HEADER, PLAN, UNGATED, active, admitted, extract, plan
from tests.plans import record, write_plan
from tests.rejections import rejected
from warehouse.purges import carry_out, planned
from warehouse.record import Record

SCHEDULE = UNGATED + '[schedule]\ntimezone = "UTC"\non_arrival = true\n'
EMPLOYERS = SCHEDULE + "wait_for_employers = true\n"
OF_THE_YEAR = SCHEDULE + 'marker = "census/{year}/READY"\n'


def put(folder, name, content=""):
    time.sleep(0.02)  # A file system's clock moves in steps.
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def sent(folder, year, employers):
    for name in employers:
        extract(folder, f"{year}/{name}.csv", active(f"{name}1", name, service=year - 2014))
    return folder


def scheduled(folder, year):
    opened = PlanFolder(folder)
    opened.delivery.schedule(Record(folder / "results"), year)
    return opened


def waits(folder, year=2024):
    through, reasons = awaited(scheduled(folder, year), year)
    return through, "; ".join(reasons)


def warned(folder):
    checked = check_plan(PlanFolder(folder), Record(folder / "results"))
    assert checked.faults == []
    return {one.code: one.parameters for one in checked.notices if one.level == "warning"}


@pytest.mark.parametrize(
    "name",
    [
        "B.csv.filepart",
        "B.CSV.PART",
        "B.partial",
        "B.tmp",
        "B.xlsx.crdownload",
        "B.csv.6eF5b5da",
        "B.csv._COPYING_",
        "B.csv_.gstmp",
        "B.csv.!qB",
        "B.csv.tmp-1",
        "B.csv.part.1",
        "B.csv.48213",
        "B.csvXa81",
        ".B.csv.Xa81bQ",
        ".B.Xa81bQ",
        ".in.B.csv.",
        ".in.B.csv",
        ".pureftpd-upload.5f3a.15.3b",
        "~syncthing~B.csv.tmp",
        ".~tmp~/B.csv",
        ".rsync-partial/B.csv",
        "B.csv.download/B.csv",
        "all.zip.filepart",
        "README.txt.part",
    ],
)
def test_a_temporary_name_is_known(name):
    assert is_unfinished(f"2024/{name}")


@pytest.mark.parametrize(
    "name",
    [
        "B.csv",
        "B",
        "B.DAT",
        "B.prn",
        "B.001",
        "B.D241231",
        "B.csv.20250131",
        "B.csv.1",
        "B.part.csv",
        "part-0001.parquet",
        "B.xls.csv",
        "tmp/B.csv",
        "a.zip.d/B.csv",
        "B.csv~",
        "~$B.xlsx",
        "._B.csv",
        ".B.csv.swp",
        ".DS_Store",
        ".gitkeep",
        ".~lock.B.csv#",
        ".git/a.tmp",
    ],
)
def test_any_other_name_is_not_an_upload(name):
    assert not is_unfinished(f"2024/{name}")


@pytest.mark.parametrize(
    ("name", "through"),
    [
        ("inputs/census/2025/B.csv.filepart", 2024),
        ("inputs/census/2025/.A.csv.Xa81bQ", 2024),
        ("inputs/census/2025/.~tmp~/B.csv", 2024),
        ("inputs/census/2025.zip.part", 2024),
        ("inputs/census/.2025.zip.Xa81bQ", 2024),
        ("inputs/employers.csv.part", 2023),
        ("inputs/.in.employers.csv.", 2023),
        ("expectations/census.json.tmp", 2023),
        ("tables/.leaving.csv.Xa81bQ", 2023),
        ("tables/leaving.csv.filepart", 2023),
    ],
)
def test_an_upload_is_rejected_when_typed_and_awaited_when_scheduled(tmp_path, name, through):
    toml = PLAN.replace("termination = 0.04", 'termination = "tables/leaving.csv"')
    write_plan(tmp_path, toml + UNGATED + "[census]\ncarry_forward = true")
    put(tmp_path, "tables/leaving.csv", "age,rate\n" + "".join(f"{age},0.04\n" for age in range(15, 80)))
    sent(sent(tmp_path, 2024, "AB"), 2025, "A")
    before = files_digest(tmp_path)
    upload = put(tmp_path, name, f"{HEADER}\n{active('B1', 'B', salary=1000)}")
    with rejected(UNFINISHED, place=name):
        record(tmp_path)
    found, why = waits(tmp_path, 2025)
    assert found == through and name in why and files_digest(tmp_path) != before
    upload.unlink()
    assert waits(tmp_path, 2025) == (2025, "")


def test_an_upload_stops_a_year_that_is_up_to_date_but_not_an_earlier_one(tmp_path):
    record(sent(plan(tmp_path, UNGATED), 2024, "A"))
    put(tmp_path, "inputs/census/2025/.A.csv.Xa81bQ")
    assert record(tmp_path, through=2024).recorded == []
    with rejected(UNFINISHED, place="inputs/census/2025/.A.csv.Xa81bQ"):
        record(tmp_path)
    put(tmp_path, "inputs/census/2024/A.csv.part")
    with rejected(UNFINISHED, place="inputs/census/2024/A.csv.part"):
        record(tmp_path, through=2024)


@pytest.mark.parametrize("member", ["B.csv.filepart", ".B.csv.Xa81bQ"])
def test_a_zip_that_caught_an_upload_is_not_read(tmp_path, member):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, employer in (("A.csv", "A"), (member, "B")):
            archive.writestr(name, f"{HEADER}\n{active(1, employer)}\n")
    put(plan(tmp_path, UNGATED), "inputs/census/2024.zip", content.getvalue())
    with rejected(UNFINISHED, place=f"inputs/census/2024.zip/{member}"):
        admitted(tmp_path)
    assert member in waits(tmp_path)[1]


def test_other_endings_are_read_and_one_that_is_unfamiliar_is_named(tmp_path):
    plan(tmp_path, UNGATED + '[inputs.census.files."*.csv.final"]')
    for number, name in enumerate(["a.dat", "b", "c.001", "d.xyz", "e.csv.final"]):
        extract(tmp_path, f"2024/{name}", active(number, salary=50000 + number))
    assert admitted(tmp_path).inputs[Census].height == 5 and waits(tmp_path) == (2024, "")
    assert warned(tmp_path)["delivery/unfamiliar-ending"] == {"files": ["2024/d.xyz"]}


def test_a_hidden_table_is_a_warning_when_typed_and_awaited_until_then(tmp_path):
    extract(sent(plan(tmp_path, UNGATED), 2024, "A"), "2024/.B.csv", active(2, "B"))
    assert ".B.csv" in waits(tmp_path)[1]
    assert {"reading/file-passed-over", "delivery/incomplete"} <= {
        one.code for one in record(tmp_path).findings
    }
    assert waits(tmp_path) == (2024, "")


@pytest.mark.parametrize("marker", ["READY", ".done", "census/{year}/READY.txt"])
def test_a_marker_is_awaited_and_vouches_only_for_what_came_before_it(tmp_path, marker):
    sent(plan(tmp_path, f'{SCHEDULE}marker = "{marker}"'), 2024, "A")
    name = f"inputs/{marker.format(year=2024)}"
    assert waits(tmp_path)[0] == 2023 and name in waits(tmp_path)[1]
    assert "delivery/incomplete" in warned(tmp_path)
    before = files_digest(tmp_path)
    os.utime(put(tmp_path, name), (0, 0))  # The sender's own time is kept, as many programs do.
    put(tmp_path, "inputs/census/2024/~$A.xlsx")
    assert waits(tmp_path) == (2024, "") and files_digest(tmp_path) != before and warned(tmp_path) == {}
    os.utime(put(tmp_path, "inputs/census/2024/B.csv", f"{HEADER}\n{active(2, 'B')}\n"), (0, 0))
    assert waits(tmp_path)[0] == 2023 and "B.csv" in waits(tmp_path)[1]
    put(tmp_path, name)
    assert waits(tmp_path) == (2024, "")


def test_a_census_that_was_valued_needs_no_marker_and_the_keys_make_no_version(tmp_path):
    record(sent(plan(tmp_path, UNGATED), 2024, "A"))
    plan(tmp_path, OF_THE_YEAR + 'wait_for_employers = true\nnot_awaited = ["Z"]')
    put(tmp_path, "inputs/census/2025/READY")
    assert record(tmp_path).recorded == [] and waits(tmp_path) == (2024, "")
    assert waits(tmp_path, 2025)[0] == 2024


@pytest.mark.parametrize(
    "marker", ["../READY", "returns.csv", "READY-{year}", "census/2024/READY", "a.tmp", ""]
)
def test_a_marker_cannot_be_an_input_or_lie_elsewhere(tmp_path, marker):
    with rejected("settings/not-a-marker"):
        PlanFolder(plan(tmp_path, f'{SCHEDULE}marker = "{marker}"'))


def test_another_schedulers_plan_may_have_only_a_marker(tmp_path):
    folder = PlanFolder(plan(tmp_path, '[schedule]\ntimezone = "UTC"\nmarker = "READY"'))
    with rejected("plan/no-schedule"):
        schedule_of(folder, 2024)


TOTALS = "year,rate_group,accrued_liability,normal_cost,payroll\n2026,B,0,0,0\n"
MERGED = {"mergers": "year,rate_group,merged_into\n2026,B,A\n"}


@pytest.mark.parametrize(
    ("settings", "inputs", "rows", "missing"),
    [
        ("", {}, [], "B"),
        ("", {"employers": "employer_id,joined\nA,\nB,\nC,\nD,\nE,2026\nF,2027\n"}, [], "BDE"),
        ('not_awaited = ["B"]', {}, [], ""),
        ('[census]\ncarry_forward = ["B"]', {}, [], ""),
        ("[census]\ncarry_forward = true", {}, [], "BC"),
        ("", {"liabilities": TOTALS}, [], ""),
        ("", MERGED, [], "B"),
        ("", MERGED, [active("B1", "A")], ""),
        ("", {}, [active("B1", "A")], "B"),
        ("", {}, [active("B1", "B", salary="lots")], ""),
        ("", {}, ["B1,B,died,one,F,1980-06-15,,,"], ""),
    ],
)
def test_who_is_expected(tmp_path, settings, inputs, rows, missing):
    """C stopped reporting in 2025."""
    sent(sent(plan(tmp_path, EMPLOYERS + settings, **inputs), 2024, "ABC"), 2025, "AB")
    extract(tmp_path, "2026/all.csv", active("A1"), *rows)
    assert missing_employers(PlanFolder(tmp_path), 2026) == list(missing)


def test_a_missing_employer_is_awaited_then_overdue_until_a_typed_run_accepts_it(tmp_path):
    days = 'estimate_by = "11-20"\nfinal_by = "04-30"\n[census]\ncarry_forward = true'
    sent(sent(plan(tmp_path, EMPLOYERS + days), 2024, "AB"), 2025, "A")
    assert waits(tmp_path, 2025) == (2024, "inputs/census/2025 lacks 1 employer: B")

    def overdue(day):
        try:
            reject_overdue(scheduled(tmp_path, 2025), 2025, datetime.fromisoformat(f"{day}T12:00Z"))
        except Overdue as error:
            return str(error.faults[0].parameters["due"])

    assert [overdue("2025-11-20"), overdue("2025-11-21")] == [None, "2025-11-20"]
    assert "delivery/incomplete" in {one.code for one in record(tmp_path).findings}
    assert waits(tmp_path, 2025) == (2025, "") and overdue("2026-05-01") is None
    # The year now has a version, so only the final deadline is left to miss.
    for name in ("inputs/census/2025/B.csv.part", "inputs/employers.csv.part"):
        put(tmp_path, name)
        assert [overdue("2026-04-30"), overdue("2026-05-01")] == [None, "2026-04-30"]


def changing(folder, name):
    class Changing(Work):
        def read(self, through, again):
            due = super().read(through, again)
            put(folder, name, HEADER)
            return due

    return Changing


@pytest.mark.parametrize("name", ["inputs/census/2024/A.csv", "inputs/census/2024/.B.csv.Xa81bQ"])
def test_a_file_that_changes_during_a_scheduled_run_is_not_published(tmp_path, name):
    folder, results = scheduled(sent(plan(tmp_path, UNGATED), 2024, "A"), 2024), Record(tmp_path / "results")
    assert awaited(folder, 2024) == (2024, [])
    with rejected("delivery/changed-while-read", files=[name]):
        year_end(folder, results, 2024, changing(tmp_path, name)(folder, results), report=False)
    assert results.runs() == []


def test_a_later_years_extract_or_an_open_workbook_is_no_change(tmp_path):
    folder = scheduled(sent(plan(tmp_path, UNGATED), 2024, "A"), 2024)
    put(sent(tmp_path, 2025, "A"), "inputs/~$returns.xlsx")
    assert folder.delivery.changes() == []


@pytest.mark.parametrize("when", ["read", "value"])
def test_the_flow_waits_for_a_file_that_changes_under_it(tmp_path, prefect_server, monkeypatch, when):
    from flows.launch import run_as_scheduled
    from flows.orchestration.tasks import Tasks

    sent(plan(tmp_path, UNGATED), 2024, "A")
    work = getattr(Tasks, when)

    def cut_short(*arguments):
        put(tmp_path, "inputs/census/2024/A.csv", f"{HEADER}\nA1,A,act")
        return work(*arguments)

    monkeypatch.setattr(Tasks, when, cut_short)
    outcome = run_as_scheduled("year-end", tmp_path, tmp_path / "results", 2024)
    assert isinstance(outcome, Waiting) and "inputs/census/2024/A.csv" in str(outcome)
    assert Record(tmp_path / "results").runs() == []


def test_an_employer_that_left_before_a_purge_is_not_awaited_once_its_extracts_are_gone(tmp_path):
    folder = plan(tmp_path, EMPLOYERS, employers="employer_id\nA\nB\nC\n")
    record(sent(sent(folder, 2024, "ABC"), 2025, "AB"), warehouse=True)
    results = Record(folder / "results")
    carry_out(results, planned(results, "p", 2025, READ_LATER), READ_LATER)
    shutil.rmtree(folder / "inputs/census/2024")
    opened = PlanFolder(sent(folder, 2026, "A"))
    opened.follow(results)
    assert missing_employers(opened, 2026) == ["B"]
