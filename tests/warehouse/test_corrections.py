"""Versions computed before a correction: who says so, and `run --again`."""

import json
import re
import shutil

import polars as pl
import pytest

from schemas.catalog import declared
from schemas.policy import Policy
from schemas.results.rates import DecemberChecks
from schemas.table import Input, Tables
from tests.plans import query, record
from tests.warehouse.small_plan import publish
from warehouse import corrections, manifest
from warehouse.corrections import LATER_YEAR, Correction, Traits
from warehouse.record import Record

TERMS = ("--by", "Board", "--reason", "Minute 1")


@pytest.fixture
def release(monkeypatch):
    """Upgrade to a release with one more correction."""

    def upgrade(*when, **more):
        correction = Correction("made-up", "Something was wrong.", when, **more)
        monkeypatch.setattr(corrections, "CORRECTIONS", (*corrections.CORRECTIONS, correction))

    return upgrade


def again(plan):
    return [run.label for run in publish(plan, again=True).recorded]


def warned(plan):
    return {one.finding.code: one.finding.parameters for one in record(plan).version_warnings}


def test_a_run_only_tells_and_again_revalues_once(plan, cli, release):
    assert again(plan) == []
    release()
    assert warned(plan)["versions/computed-before-correction"]["versions"] == [
        "2020 version 1",
        "2021 version 1",
    ]
    assert publish(plan).recorded == []
    assert query(plan, "SELECT version, missed_corrections FROM history.runs") == [(1, "made-up")] * 2
    output = cli("runs", plan)[1]
    assert "run --again" in output and "- Something was wrong." in output
    assert again(plan) == ["2020 version 2", "2021 version 2"]
    assert (again(plan), warned(plan)) == ([], {})
    assert query(plan, "SELECT version, missed_corrections FROM runs") == [(2, None)] * 2


@pytest.mark.parametrize(
    ("when", "revalued"),
    [((LATER_YEAR,), ["2021 version 2"]), (("gasb",), []), (("assets.years=4",), [])],
)
def test_a_year_that_it_cannot_bear_on_is_left(plan, release, when, revalued):
    release(*when)
    assert bool(warned(plan)) == bool(revalued)
    assert [run.label for run in record(plan, again=True).recorded] == revalued


@pytest.mark.parametrize("carries", [True, False])
def test_an_adopted_version_stays_and_what_starts_from_it_states_so(plan, cli, release, carries):
    cli("adopt", plan, "--year", 2020, *TERMS)
    release(carries=carries)
    assert again(plan) == ["2020 version 2", "2021 version 2"]
    assert again(plan) == []
    assert query(plan, "SELECT version, adopted, stale FROM runs ORDER BY year") == [
        (1, True, False),
        (2, False, False),
    ]
    found = warned(plan)["versions/computed-before-correction"]
    assert (found["revalued"], found["adopted"], found["needs_run"]) == (["2020 version 2"], [2020], False)
    assert found["successors"] == ["2021 version 2"] * carries
    cli("adopt", plan, "--year", 2020, *TERMS)
    assert warned(plan) == {}


def test_an_event_before_a_correction_is_made_again_by_its_own_command(plan, shown, release):
    stored = Record(plan / "results")
    row = {"checked_at": stored.find("town").created_at.replace(tzinfo=None), "tolerance": 0.02}
    rows = DecemberChecks.conform(
        pl.DataFrame([row | {"market_change": 0.0, "rerun": False, "reason": "No re-run."}])
    )
    stored.add_event(stored.find("town"), Tables({DecemberChecks: rows}))
    release(of="december_checks")
    assert again(plan) == []
    found = shown("sql", plan, "SELECT 1")[1]
    assert found["versions/december-check-before-correction"].parameters == {"years": [2021]}
    stored.add_event(stored.find("town"), Tables({DecemberChecks: rows}))
    assert warned(plan) == {}


def test_the_warehouse_alone_tells_a_later_release(plan, tmp_path, shown, release):
    (tmp_path / "alone").mkdir()
    shutil.copy(plan / "results/warehouse.duckdb", tmp_path / "alone")
    release("assets.years=5", "inputs/returns", LATER_YEAR)
    status, found = shown("sql", tmp_path / "alone", "SELECT 1")
    assert status == 0
    assert found["versions/computed-before-correction"].parameters["versions"] == ["2021 version 1"]


def test_a_condition_sees_a_classs_override_and_no_other_key():
    run = Traits({"classes.small.amortization.lag": "1", "amortization.max_years": "20"}, ["returns"], True)
    asked = ("amortization.lag=1", "amortization", "amortization.lag=0", "years", "inputs/elections")
    assert list(map(run.meet, asked)) == [True, True, False, False, False]


@pytest.mark.parametrize(
    ("stored", "bears"), [({"dividends": "{}"}, False), ({"dividends.core.floor": "true"}, True)]
)
def test_a_plan_with_no_dividends_is_not_warned_of_their_correction(stored, bears):
    missed = corrections.missed(Traits(stored | {"revenue": "{}"}, [], True), [])
    assert [one.name for one in missed] == ["dividend-averages", "dividend-outlook-floor"] * bears


def test_each_declared_condition_names_something_that_exists():
    """A misspelt one would call every run unaffected."""
    words = set(re.findall(r'"(\w+)"', json.dumps(Policy.model_json_schema()))) | {"true", "false"}
    conditions = {
        one for each in corrections.CORRECTIONS for any_of in each.when for one in any_of.split("|")
    }
    for condition in conditions - {LATER_YEAR}:
        if condition.startswith("inputs/"):
            assert condition.removeprefix("inputs/") in declared(Input)
        else:
            assert {
                word for word in re.split(r"[.=-]", condition.removesuffix(".*")) if not word.isdecimal()
            } <= words, condition
    assert len(set(corrections.names())) == len(corrections.CORRECTIONS)


def test_the_codes_digest_covers_each_package_its_tables_and_the_libraries(tmp_path):
    installed = manifest.libraries()
    assert set(manifest.LIBRARIES) < set(installed)
    seen = [manifest.code_digest(tmp_path, installed)]
    for name in (*(f"{package}/a.py" for package in manifest.PACKAGES), "schemas/presets/a.csv"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("1")
        seen.append(manifest.code_digest(tmp_path, installed))
    (tmp_path / "flows/__pycache__").mkdir()
    (tmp_path / "flows/__pycache__/a.pyc").write_text("1")
    assert manifest.code_digest(tmp_path, installed) == seen[-1]
    seen.append(manifest.code_digest(tmp_path, installed | {"pymort": "0"}))
    assert len(set(seen)) == len(seen)
