"""Another program's settings of our libraries change nothing here, and we change none of them."""

import json
import logging
import os
import subprocess
import sys
from decimal import Decimal

import polars as pl
import pytest
from pandera.config import config_context, get_config_context

from flows.intake.expectations import Gate, validate
from schemas.checking import Checks
from schemas.inputs.assets import Returns
from tests.plans import errors, write_plan
from tests.warehouse import small_plan
from warehouse.safe import csv_cells

NEGATIVE = small_plan.RETURNS.replace("2021,,,50000,50000", "2021,,,50000,-50000")


@pytest.mark.parametrize("settings", [{"validation_enabled": False}, {"validation_depth": "SCHEMA_ONLY"}])
def test_a_programs_pandera_settings_do_not_switch_off_a_check(tmp_path, settings):
    write_plan(small_plan.write(tmp_path), returns=NEGATIVE)
    with config_context(**settings):
        before = get_config_context()
        error = errors(tmp_path)["rows/below-minimum"]
        assert get_config_context() == before
    assert (error.row, error.column) == (3, "benefits")


def test_a_failure_has_its_column_check_and_row_and_no_value():
    found = Checks(Returns, ["benefits"]).failures(pl.DataFrame({"benefits": [1.0, -2.0]}))
    assert found.rows() == [("benefits", "greater_than_or_equal_to(0)", 1)]


ELSEWHERE = """
import json, sys, pandera.polars as pa, polars as pl, pensionflow
bad, good = map(pensionflow.open, sys.argv[1:])
found = [[one.code, one.row, one.column] for one in bad.check(strict=False).faults]
theirs = pa.DataFrameSchema({"a": pa.Column(int, pa.Check.gt(0))})
frame = theirs.validate(pl.DataFrame({"a": [-1]}))
hour = good.sql("SELECT (TIMESTAMPTZ '2025-01-01 00:00:00+00')::TIMESTAMP::VARCHAR").item()
print(json.dumps([found, type(theirs.get_backend(frame)).__module__, hour]))
"""


@pytest.mark.slow
def test_variables_set_for_another_program_change_nothing(tmp_path):
    bad = write_plan(small_plan.write(tmp_path / "bad"), returns=NEGATIVE)
    small_plan.publish(good := small_plan.write(tmp_path / "good"))
    variables = {
        "PANDERA_VALIDATION_ENABLED": "False",
        "PANDERA_VALIDATION_DEPTH": "SCHEMA_ONLY",
        "PANDERA_USE_NARWHALS_BACKEND": "True",
        "TZ": "Asia/Bangkok",
        "LC_ALL": "th_TH.UTF-8",
    }
    command = [sys.executable, "-c", ELSEWHERE, bad, good]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found, backend, hour = json.loads(done.stdout)
    assert found == [["rows/below-minimum", 3, "benefits"]]
    assert "narwhals" in backend and hour == "2025-01-01 00:00:00"


def test_a_program_keeps_its_great_expectations_context_and_logging():
    import great_expectations as gx
    from great_expectations.data_context.data_context.context_factory import project_manager

    theirs, level = gx.get_context(mode="ephemeral"), logging.getLogger("great_expectations").level
    keys = {"type": "expect_column_values_to_be_between", "kwargs": {"column": "a", "min_value": 0}}
    gate = Gate("positive", json.dumps(keys | {"meta": {"gate": "positive"}}))
    (verdict,) = validate("beside a program", pl.DataFrame({"a": [1, -1]}), [gate]).verdicts
    assert (verdict.success, verdict.unexpected) == (False, [1])
    assert project_manager.get_current_project() is theirs and not theirs.data_sources.all()
    assert logging.getLogger("great_expectations").level == level


DISPLAY = {
    "float_precision": 1,
    "thousands_separator": ".",
    "decimal_separator": ",",
    "fmt_float": "full",
    "trim_decimal_zeros": True,
    "fmt_str_lengths": 3,
    "fmt_table_cell_list_len": 1,
}


def test_cents_keep_their_zeros_in_a_csv_file():
    with pl.Config(**DISPLAY):
        assert csv_cells(pl.DataFrame({"a": [Decimal("-1200.50")]})).write_csv() == "a\n-1200.50\n"


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_polars_settings_make_no_year_stale_and_change_no_result_or_report(demo, cli, tmp_path, engine):
    folder = demo("wrs")
    assert cli("report", folder, "--out", tmp_path / "plain")[0] == 0
    with pl.Config(**DISPLAY, engine_affinity=engine):
        assert not small_plan.publish(folder).recorded
        assert cli("reproduce", folder)[0] == 0
        assert cli("report", folder, "--out", tmp_path / "set")[0] == 0
    plain, under = (
        [page.read_text("utf-8") for page in (tmp_path / name).rglob("*.html")] for name in ("plain", "set")
    )
    assert plain and plain == under
