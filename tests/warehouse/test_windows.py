"""What Windows's documentation says that it does, acted out. None of this has run on Windows."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.plans import plan_toml, query, record, write_plan
from tests.rejections import rejected
from tests.warehouse.children import windows_error
from warehouse import disk
from warehouse.record import Record

RETURNS = "year,market_value_start,contributions,benefits,market_return\n2025,1000,50,50,0.1\n"


def plan(folder, plan_id="town"):
    return write_plan(folder, plan_toml("[assets]", id=plan_id), returns=RETURNS)


@pytest.mark.parametrize("plan_id", ["aux", "NUL.2025", "com1", "town."])
def test_a_reserved_id_is_rejected_on_windows_and_a_warning_elsewhere(tmp_path, monkeypatch, plan_id):
    warnings = [one for one in record(plan(tmp_path, plan_id)).findings if one.level == "warning"]
    assert [(one.code, one.parameters) for one in warnings] == [
        ("plan/id-reserved-on-windows", {"id": plan_id})
    ]
    monkeypatch.setattr(sys.modules[Record.__module__], "sys", SimpleNamespace(platform="win32"))
    with rejected("record/plan-id-reserved", value=plan_id):
        record(tmp_path)


@pytest.mark.parametrize("plan_id", ["auxiliary", "com10", "town.aux"])
def test_an_id_that_only_looks_reserved_is_not(tmp_path, plan_id):
    assert not record(plan(tmp_path, plan_id)).warnings


@pytest.mark.parametrize("number", [5, 32])
def test_a_run_outlasts_a_scanner_that_holds_every_new_file(tmp_path, monkeypatch, number):
    held, replace = set(), Path.replace

    def scanned(source, target):
        if source not in held:
            held.add(source)
            raise windows_error(number)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", scanned)
    record(plan(tmp_path), warehouse=True)
    assert len(held) > 2
    assert query(tmp_path, "select market_value from assets") == [(1100,)]


def test_a_file_that_an_access_list_denies_is_seen_as_denied(tmp_path, monkeypatch):
    """Its mode bits, which are all that `os.access` reads there, allow it."""
    (path := tmp_path / "census.parquet").touch()
    assert not disk.is_denied(path) and not disk.is_denied(tmp_path / "absent")

    def denied(*_):
        raise windows_error(5)

    monkeypatch.setattr(Path, "open", denied)
    assert disk.is_denied(path)
