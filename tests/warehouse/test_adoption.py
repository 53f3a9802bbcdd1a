from datetime import date

import pytest

from tests.plans import query
from tests.rejections import facts
from tests.warehouse import small_plan
from tests.warehouse.small_plan import ACTUARIAL_2020, publish
from warehouse.record import Record
from warehouse.report import write_latest

TERMS = ("--by", "The Board", "--reason", "Resolution 7")
STATUS = "SELECT year, version, adopted, stale FROM runs ORDER BY year"


def test_an_adoption_states_who_when_and_why_and_outlasts_later_runs(plan, cli):
    assert cli("adopt", plan, "--year", 2020, "--on", "2021-03-26", *TERMS)[0] == 0
    small_plan.restate_2020(plan)
    assert [run.label for run in publish(plan).recorded] == ["2020 version 2"]
    assert query(plan, STATUS) == [(2020, 1, True, False), (2021, 1, False, False)]
    assert query(plan, "SELECT round(actuarial_value) FROM assets WHERE year = 2020") == [(ACTUARIAL_2020,)]
    assert query(plan, "SELECT adopted_by, adopted_on, adoption_reason FROM runs WHERE adopted") == [
        ("The Board", date(2021, 3, 26), "Resolution 7")
    ]
    assert "2020 version 1 was adopted by The Board on 2021-03-26: Resolution 7" in cli("runs", plan)[1]


def test_adopting_another_version_makes_later_years_stale_until_they_are_run(restated, shown):
    found = shown("adopt", restated, "--year", 2020, "--version", 1, *TERMS)[1]
    assert found["versions/stale"].parameters["versions"] == ["2021 version 2"]
    assert query(restated, STATUS) == [(2020, 1, True, False), (2021, 2, False, True)]
    assert shown("runs", restated)[1]["versions/stale"].parameters["versions"] == ["2021 version 2"]
    publish(restated)
    assert query(restated, STATUS) == [(2020, 1, True, False), (2021, 3, False, False)]
    assert query(restated, "SELECT market_value_start FROM assets WHERE year = 2021") == [(1_170_000,)]


def test_a_run_that_stops_early_leaves_the_later_year_stale(plan):
    small_plan.restate_2020(plan)
    publish(plan, through=2020)
    assert query(plan, STATUS) == [(2020, 2, False, False), (2021, 1, False, True)]


def test_the_last_adoption_stands_and_the_earlier_one_is_kept(restated, cli, shown):
    stale = {"versions": ["2021 version 1"], "adopted": [2021], "ready": ["2021 version 2"]}
    for command in (("adopt", restated, "--year", 2021, "--version", 1, *TERMS), ("runs", restated)):
        assert shown(*command)[1]["versions/stale-and-adopted"].parameters == stale
    assert "in place of version 1" in cli("adopt", restated, "--year", 2021, *TERMS)[1]
    assert "Nothing was recorded" in cli("adopt", restated, "--year", 2021, *TERMS)[1]
    assert query(restated, "SELECT year, version FROM history.runs WHERE adopted") == [(2021, 2)]
    assert query(restated, "SELECT version FROM adoptions ORDER BY recorded_at") == [(1,), (2,)]


def test_an_estimate_cannot_be_adopted(plan, shown):
    small_plan.edit(plan, "2021,,", "2021,2021-10-31,")
    publish(plan)
    status, found = shown("adopt", plan, "--year", 2021, *TERMS)
    assert status == 1 and "adoption/estimate" in found
    assert query(plan, "FROM adoptions") == []


@pytest.mark.parametrize(
    ("arguments", "code", "expected"),
    [
        (("--year", 2019, *TERMS), "record/no-such-year", {"year": 2019}),
        (("--year", 2020, "--version", 0, *TERMS), "record/no-such-version", {"version": 0}),
        (("--year", 2020, "--by", " ", "--reason", "x"), "adoption/blank", {"place": "--by"}),
        (("--year", 2020, "--on", "2999-01-01", *TERMS), "adoption/in-the-future", {"place": "--on"}),
        (("--year", 2020, "--on", "2020-03-26", *TERMS), "adoption/before-valuation-date", {"place": "--on"}),
    ],
)
def test_a_wrong_request_adopts_nothing(plan, shown, arguments, code, expected):
    status, found = shown("adopt", plan, *arguments)
    assert status == 1 and facts(found[code], *expected) == expected
    assert not list((plan / "results").rglob("event-*"))


def test_a_damaged_version_cannot_be_adopted(plan, shown):
    (plan / "results/record/town/2020/run-0001/inputs/returns.parquet").unlink()
    status, found = shown("adopt", plan, "--year", 2020, *TERMS)
    assert status == 1 and found["record/file-missing"].place.endswith("returns.parquet")


def test_the_report_in_the_results_folder_follows_an_adoption(plan, cli):
    page = write_latest(Record(plan / "results"), "town")
    assert "not adopted" in page.read_text(encoding="utf-8").lower()
    cli("adopt", plan, "--year", 2021, *TERMS)
    assert "not adopted" not in page.read_text(encoding="utf-8").lower()
