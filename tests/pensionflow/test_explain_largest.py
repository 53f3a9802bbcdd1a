"""`explain --largest`, with errors planted in a census, and a member's own gain or loss."""

import stat
import sys
from pathlib import Path
from typing import get_args

import openpyxl
import pytest
from pytest import approx

from pensionflow._cli.commands.explain import Source
from pensionflow._cli.explain.largest import explain_largest
from pensionflow._cli.explain.member import explain_member
from schemas.results.gain_sources import DEMOGRAPHIC_SOURCES, SOURCE_NAMES, DemographicGainLoss
from tests.plans import record
from tests.warehouse.conftest import shown  # noqa: F401
from tests.warehouse.report.gains_plan import gains_plan
from tests.warehouse.report.plans import valuation_of

# Last year's pay was 50,000 × 1.05, and this year's should be 55,125. The retiree was born in 1950.
PAID, BORN = "city-A20", "county-A24"


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    planted = {"salary": (PAID, 551_250.0), "birth_date": (BORN, "1964-12-15")}
    folder = gains_plan(tmp_path_factory.mktemp("planted"), **planted)
    record(folder)
    return folder


def listed(plan, count, employer=None, source=None):
    grid = explain_largest(valuation_of(plan), count, employer, source).grids[0]
    return [dict(zip(grid.headings, row.cells, strict=True)) for row in grid.rows()]


def loss(row):
    return row["Loss (+) or gain (−)"]


def test_the_errors_top_the_list_and_each_line_states_what_changed(plan):
    first, second, *others = listed(plan, 6)
    assert (first["Member"], first["Chief source"]) == (PAID, SOURCE_NAMES["pay"])
    assert "$551,250" in first["What changed"] and f"${52_500 * 1.03:,.0f}" in first["What changed"]
    assert (second["Member"], second["Chief source"]) == (BORN, SOURCE_NAMES["data"])
    assert "December 15, 1984" in second["What changed"] and "December 15, 1964" in second["What changed"]
    assert len(others) == 4 and all(loss(row) < 0 and "-R" in row["Member"] for row in others)


def test_a_source_and_an_employer_narrow_the_list(plan):
    assert [row["Member"] for row in listed(plan, 9, source="data")] == [BORN]
    assert listed(plan, 1, "county")[0]["Member"] == BORN
    assert not explain_largest(valuation_of(plan), 9, "parks", "data").grids


def test_a_list_of_everyone_adds_up_to_the_rate_groups_line(plan):
    line = valuation_of(plan)[DemographicGainLoss].filter(rate_group="city", source="pay")
    rows = listed(plan, 1000, "city", "pay")
    assert (len(rows), sum(map(loss, rows))) == (48, approx(line["amount"].item()))


def test_the_workbook_is_private_and_has_every_source(plan, cli, tmp_path):
    status, output = cli("explain", plan, "--largest", 3, "--out", tmp_path / "largest.xlsx")
    assert status == 0 and PAID in output
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "largest.xlsx").active.values for cell in row]
    assert set(SOURCE_NAMES.values()) <= set(cells) and cells.count(PAID) == 2
    assert sys.platform == "win32" or stat.S_IMODE((tmp_path / "largest.xlsx").stat().st_mode) == 0o600


@pytest.mark.parametrize(("member", "exhibits"), [(PAID, 2), ("parks-R0", 1)])
def test_a_members_own_goes_from_the_expected_liability_to_the_actual(plan, member, exhibits):
    """The second has died, and is not in this year's census."""
    summaries, sheets = explain_member(valuation_of(plan), member)
    assert len(summaries) == exhibits
    *steps, actual = (row.cells[1] for row in sheets["Gain or loss"].grids[0].rows())
    assert sum(steps) == approx(actual, abs=0.01)
    assert (actual == 0) == (exhibits == 1)


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        (("--largest", 5, "--year", 2023), "explain/no-member-gains"),
        (("--largest", 5, "--employer", "citty"), "command/unknown-employer"),
        (("--largest", 5, "--member", PAID), "command/explain-needs-one-subject"),
        (("--employer", "city", "--source", "pay"), "explain/source-needs-largest"),
    ],
)
def test_what_cannot_be_listed_is_rejected(plan, shown, flags, code):  # noqa: F811
    status, found = shown("explain", plan, *flags)
    assert status == 1 and code in found


def test_only_those_who_may_read_members_data_get_the_list(plan, shown, monkeypatch):  # noqa: F811
    read = Path.read_bytes

    def as_another_user(path):
        if path.suffix == ".parquet" and not path.stat().st_mode & 0o044:
            raise PermissionError(path)
        return read(path)

    monkeypatch.setattr(Path, "read_bytes", as_another_user)
    status, found = shown("explain", plan / "results", "--largest", 5)
    assert status == 1 and "record/file-private" in found
    assert shown("explain", plan / "results", "--employer", "city")[0] == 0


def test_the_flag_takes_every_source():
    assert get_args(Source) == DEMOGRAPHIC_SOURCES
