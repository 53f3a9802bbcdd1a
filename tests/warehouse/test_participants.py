import shutil
from importlib.resources import files

import openpyxl
import polars as pl
import pytest

from schemas.results.bands import MemberBands
from schemas.results.liabilities import LiabilitiesByStatus
from schemas.results.participants import (
    MembershipFlows,
    ParticipantData,
    ParticipantTotals,
    PayGrid,
    PensionsByAge,
)
from tests.plans import plan_toml, record, write_plan
from tests.warehouse.census_plan import NO_GATES, TIER, active, census, inactive
from tests.warehouse.report.plans import Page, valuation_of
from warehouse.report.exhibits.participants import participant_data
from warehouse.report.files import write_report
from warehouse.report.presentation import certification, from_grids

# On January 1, 2026, one who was born on that day in 1986 is 40.
MEMBERS = (
    active("a", 1986, 2, 40_000, count=6, sex="F"),
    active("b", 1986, 12, 60_000, count=7.5),
    active("c", 1976, 2, 50_000, count=10),
    active("lone", 1976, 12, 87_654),
    inactive("r", "retired", 1956, 20_000, count=8),
    inactive("s", "retired", 1946, 10_000, count=6),
    inactive("only", "disabled", 1966, 43_210),
    inactive("w", "beneficiary", 1946, 5_000, count=5),
    inactive("d", "deferred", 1980, 3_000, count=5),
    inactive("n", "nonvested", 1990, "", count=20),
)


def valued(folder, *rows, **earlier):
    toml = plan_toml(TIER + NO_GATES, year=2025 - len(earlier))
    record(write_plan(folder, toml, census_2025=census(*rows), **earlier))
    return valuation_of(folder)


@pytest.fixture(scope="module")
def valuation(tmp_path_factory):
    return valued(tmp_path_factory.mktemp("plan"), *MEMBERS)


def test_each_row_counts_for_its_members(valuation):
    actives = valuation[ParticipantData].row(0, named=True)
    pay, age, service = 240_000 + 450_000 + 500_000 + 87_654, 13.5 * 40 + 11 * 50, 16 * 2 + 8.5 * 12
    expected = {
        "headcount": 24.5,
        "annual_amount": pay,
        "average_amount": pay / 24.5,
        "average_age": age / 24.5,
        "average_service": service / 24.5,
        "average_entry_age": (age - service) / 24.5,
        "share_of_women": 6 / 24.5,
    }
    assert {name: actives[name] for name in expected} == pytest.approx(expected)
    assert valuation[MemberBands].filter(age_from=40, service_from=10)["members", "headcount"].rows() == [
        (8, 7.5)
    ]
    totals = valuation.row(ParticipantTotals)
    assert (totals["annuitants"], totals["annual_pensions"]) == (20, 160_000 + 60_000 + 43_210 + 25_000)


def test_a_small_status_joins_the_retirees_and_a_refund_is_no_pension(valuation):
    rows = valuation[ParticipantData]["statuses", "headcount", "average_amount"].rows()[1:]
    assert rows == [("retired, disabled", 15, 263_210 / 15), ("beneficiary", 5, 5000), ("deferred", 25, 3000)]
    bands = valuation[PensionsByAge].filter(statuses="retired, disabled")
    assert bands["age_from", "age_to", "annual_amount"].rows() == [(60, 79, 203_210), (80, None, 60_000)]


def test_one_persons_pay_is_withheld_with_the_cells_that_would_give_it_away(valuation):
    shown = valuation[PayGrid].drop_nulls("annual_amount")["age_from", "service_from", "annual_amount"]
    assert shown.rows() == [
        (40, None, 690_000),
        (50, None, 587_654),
        (None, 0, 740_000),
        (None, 10, 537_654),
        (None, None, 1_277_654),
    ]


def test_neither_file_has_one_persons_figure(valuation, tmp_path):
    page, workbook = write_report(valuation, tmp_path)
    numbers = {
        round(cell)
        for sheet in openpyxl.load_workbook(workbook)
        for row in sheet.iter_rows(values_only=True)
        for cell in row
        if isinstance(cell, int | float)
    }
    liability = valuation[LiabilitiesByStatus].filter(status="disabled")["accrued_liability"].item()
    text = Page(page).text
    assert 1_277_654 in numbers and "1,277,654" in text
    for figure in (87_654, 43_210, round(liability)):
        assert figure not in numbers and f"${figure:,}" not in text


def test_five_rows_of_one_person_are_one_person(tmp_path):
    rows = [inactive("one", "retired", 1956, 9_000, employer=name) for name in "ABCDE"]
    valuation = valued(tmp_path, *rows, active("a", 1986, 2, 40_000, count=6))
    assert valuation[ParticipantData]["headcount", "annual_amount"].rows() == [(6, 240_000), (5, None)]
    assert valuation[PensionsByAge].is_empty() and valuation.row(ParticipantTotals)["annual_pensions"] is None


def test_the_reconciliation_follows_each_status(tmp_path):
    before = census(
        *(
            active(name, 1960, 20, 50_000)
            for name in ("stays", "retires", "leaves", "dies", "vanishes", "moves")
        ),
        inactive("old", "retired", 1940, 9_000, employer="B"),
    )
    valuation = valued(
        tmp_path,
        active("stays", 1960, 21, 50_000),
        active("moves", 1960, 21, 50_000, employer="B"),
        active("hired", 1990, 0.5, 30_000),
        inactive("retires", "retired", 1960, 20_000),
        inactive("leaves", "deferred", 1960, 20_000),
        inactive("dies", "died", 1960, ""),
        inactive("old", "retired", 1940, 9_000, employer="B"),
        census_2024=before,
    )
    flows = valuation[MembershipFlows].filter(pl.col("headcount") != 0)
    of = {status: dict(rows["movement", "headcount"].rows()) for (status,), rows in flows.group_by("status")}
    left = dict.fromkeys(("to_deferred", "to_retired", "died", "gone"), -1)
    assert of == {
        "active": {"opening": 6, "new": 1, **left, "closing": 3},
        "retired": {"opening": 1, "to_retired": 1, "closing": 2},
        "deferred": {"to_deferred": 1, "closing": 1},
    }


def test_a_census_from_printed_grids_is_said_to_be_one(valuation, tmp_path):
    record(folder := shutil.copytree(files("pensionflow._demo") / "plans/delray-beach", tmp_path / "plan"))
    delray = valuation_of(folder)
    assert from_grids(delray) in certification(delray).sentences and not from_grids(valuation)
    (exhibit,) = participant_data(delray)
    assert any("(ASSUMED)" in sentence for sentence in exhibit.sentences)
    # Gabriel, Roeder, Smith & Company's valuation of October 1, 2015, pages 4 and 40.
    totals = delray.row(ParticipantTotals)
    assert [round(totals[name]) for name in ("actives", "average_pay")] == [335, 47_126]
    assert round(delray[PayGrid].filter(age_from=45, service_from=10)["annual_amount"].item()) == 918_966
