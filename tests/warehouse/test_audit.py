"""`diff` and `reproduce`."""

import hashlib
import io
import json
import shutil
from dataclasses import replace

import polars as pl
import pytest

from flows.plan.folder import PlanFolder
from flows.plan.versions import draft, stored_step
from schemas.inputs.census import Census
from schemas.inputs.layers import OpeningLayers
from schemas.results.assets import Assets
from tests.plans import record
from tests.warehouse import small_plan
from tests.warehouse.small_plan import overwrite
from warehouse import folders
from warehouse.comparison import compare
from warehouse.manifest import seal
from warehouse.record import Record

RUN = "results/record/town/2020/run-0001"


def test_diff_names_the_input_and_what_it_moved(twice, cli):
    output = cli("diff", twice, "--year", 2020, "--columns")[1]
    assert "2020 input returns, market_value_end: $1,170,000 to $1,180,000" in output
    assert "assets, actuarial_value: $1,090,000 to $1,092,000" in output
    assert "assets, expected_income" not in output
    assert "$1,180,000 to $1,170,000" in cli("diff", twice, 2, 1, "--year", 2020)[1]


def test_diff_traces_a_change_to_the_year_that_it_came_from(twice, cli):
    output = cli("diff", twice)[1]
    assert "2020 input returns, market_value_end" in output
    assert "2021 started from: 2020 version 1 to 2020 version 2" in output
    assert "2021 input" not in output


def test_diff_names_a_setting_once(plan, cli, shown):
    assert "command/only-one-version" in shown("diff", plan)[1]
    small_plan.edit(plan, "years = 5", "years = 4\ncorridor = 0.2", "plan.toml")
    record(plan)
    output = cli("diff", plan)[1]
    assert output.count("plan.toml, assets.years: 5 to 4") == 1
    assert "assets.corridor: not set to 0.2" in output


def test_rows_without_keys_are_matched_whatever_their_order():
    def layers(*balances):
        rows = {"rate_group": "A", "established": 2020, "years_remaining": 5, "balance": balances}
        return OpeningLayers.conform(pl.DataFrame(rows))

    assert not compare(OpeningLayers, layers(1.0, 2.0, 2.0), layers(2.0, 1.0 + 1e-9, 2.0))
    assert compare(OpeningLayers, layers(1.0, 2.0, 2.0), layers(2.0, 1.0)).removed == 1
    [line] = compare(OpeningLayers, layers(1.0), layers(1.01)).lines()
    assert line == "balance: 1.0 to 1.01"


def test_a_comparison_of_members_gives_counts_alone():
    def census(ids, pay):
        rows = {"member_id": ids, "salary": pay, "employer_id": "E", "status": "active", "tier": "1"}
        return Census.conform(pl.DataFrame(rows | {"sex": "F", "birth_date": None}))

    found = compare(Census, census(["m7", "m8"], [77.0, 88.0]), census(["m8", "m9"], [89.0, 99.0]))
    assert list(found.lines()) == ["1 row added", "1 row removed", "salary: differs in 1 row"]


def test_reproduce_needs_nothing_but_the_results_folder(twice, tmp_path, cli):
    alone = shutil.copytree(twice / "results", tmp_path / "archive")
    status, output = cli("reproduce", alone)
    assert status == 0 and "2020 version 2: reproduced" in output and "2021 version 2: reproduced" in output
    assert "2021 version 1: reproduced" in cli("reproduce", alone, "--version", 1)[1]


def raise_assets(folder):
    path, buffer = folder / "results/assets.parquet", io.BytesIO()
    pl.read_parquet(path).with_columns(pl.col("actuarial_value") + 1).write_parquet(buffer)
    overwrite(path, buffer.getvalue())
    return buffer.getvalue()


def edit_policy(folder):
    path = folder / "manifest.json"
    overwrite(path, path.read_bytes().replace(b"0.07", b"0.08"))


def forge(folder):
    """Change a figure, and make the manifest and the id agree with it."""
    fields = json.loads((folder / "manifest.json").read_bytes())
    fields["files"]["results/assets.parquet"]["sha256"] = hashlib.sha256(raise_assets(folder)).hexdigest()
    fields["run_id"] = f"town-2020-v1-{seal(fields, 'run_id')}"
    overwrite(folder / "manifest.json", json.dumps(fields).encode())


@pytest.mark.parametrize(
    ("tamper", "code", "place"),
    [
        (raise_assets, "record/file-changed", "assets.parquet"),
        (edit_policy, "record/file-changed", "manifest.json"),
        (lambda run: overwrite(run / "manifest.json", b"[]"), "record/file-damaged", "manifest.json"),
        (lambda run: (run / "inputs/returns.parquet").unlink(), "record/file-missing", "returns.parquet"),
        (lambda run: (run / "inputs/decisions.parquet").touch(), "record/file-added", "decisions.parquet"),
        (lambda run: run.rename(run.with_name("run-0002")), "record/folder-moved", "run-0002"),
        (forge, "record/lost", "run-0001"),
    ],
)
def test_reproduce_notices_tampering_in_the_year_before_too(plan, shown, tamper, code, place):
    tamper(plan / RUN)
    status, found = shown("reproduce", plan, "--year", 2021)
    assert status == 1 and found[code].place.endswith(place)
    if tamper is forge:
        assert found["record/parent-missing"].parameters["named_by"] == "2021 version 1"


def record_again(plan, change):
    """Record a well-formed version 2 of 2021, altered by `change`."""
    stored = Record(plan / "results")
    run = stored.find("town")
    stored.add_run(change(draft(PlanFolder(plan), stored_step(stored, run))), stored.parent(run))


def test_reproduce_states_which_figure_does_not_follow_from_the_inputs(plan, cli):
    def change(made):
        made.results[Assets] = made.results[Assets].with_columns(pl.col("market_value") + 1)
        return made

    record_again(plan, change)
    status, output = cli("reproduce", plan)
    assert status == 1 and "2020 version 1: reproduced" in output and "2021 version 2: DIFFERS" in output
    assert "assets, market_value: $1,200,001 to $1,200,000" in output


@pytest.mark.parametrize(("release", "status"), [(None, 1), ("0.0.1+older", 0)])
def test_a_missing_table_is_excused_only_in_another_release(plan, cli, monkeypatch, release, status):
    def change(made):
        made.results[Assets] = Assets.no_rows()
        return made

    if release:
        monkeypatch.setattr(folders, "code_version", lambda: release)
    record_again(plan, change)
    found, output = cli("reproduce", plan)
    assert found == status
    assert ("assets was not recorded" if release else "assets, 1 row added") in output


def test_a_policy_from_a_later_release_is_rejected_in_words(plan, shown):
    record_again(plan, lambda made: replace(made, policy=made.policy | {"novelty": {}}))
    status, found = shown("reproduce", plan)
    assert status == 1 and found["record/newer-policy"].parameters["keys"] == ["novelty"]
