"""Published valuations in the views and the report, beside those that were computed."""

from datetime import date

import pytest

from schemas.results.history import FundingHistory, HistoryReturns
from schemas.results.summary import PlanGainLoss, PlanRateChanges, TrailingReturns
from tests.plans import query, record, value, write_plan
from tests.transforms.takeovers import ONE_GROUP, SOURCE, history, taken_over, whole_run
from tests.warehouse.report.plans import valuation_of
from warehouse.adoption import adopt_version
from warehouse.record import Record
from warehouse.report.contents import board_report
from warehouse.report.exhibit import Chart
from warehouse.report.history import MARK

_NEXT_YEAR = {
    "returns": "2024,,680000,107000,600000,23000,0.04\n",
    "liabilities": "2024,A,13300000,350000,107000,2200000,\n",
}


def _with_2024(folder):
    for name, row in _NEXT_YEAR.items():
        path = folder / f"inputs/{name}.csv"
        path.write_text(path.read_text() + row)
    return folder


@pytest.fixture(scope="module")
def plans(tmp_path_factory):
    """A plan that was computed from 2021 to 2024, and the same one with 2021 and 2022 as published."""
    whole = whole_run(tmp_path_factory.mktemp("whole"), **ONE_GROUP)
    later = taken_over(tmp_path_factory.mktemp("later"), value(whole), **ONE_GROUP)
    record(_with_2024(whole))
    record(_with_2024(later), warehouse=True)
    return whole, later


def test_the_view_has_every_year_and_names_the_publisher_of_those_not_computed(plans):
    whole, later = plans
    names = "valuation_year, accrued_liability, funded_ratio, payroll, contribution_year, contribution_rate"
    rows = query(later, f"select {names} from funding_history where year = 2024 order by 1")
    computed = valuation_of(whole)[FundingHistory].select(names.split(", ")).rows()
    assert rows == [pytest.approx(row) for row in computed] and rows[0][:2] == (2021, 11000000)
    marks = query(
        later, "select is_published, source from funding_history where year = 2024 order by valuation_year"
    )
    assert marks == [(True, SOURCE)] * 2 + [(False, None)] * 2


def test_the_older_views_have_only_what_was_computed(plans):
    for view in ("summary", "plan_funding", "plan_returns", "contribution_rates"):
        assert query(plans[1], f"select year from {view} order by 1") == [(2023,), (2024,)]
    assert query(plans[1], "select max(years) from trailing_returns") == [(1,)]


def test_the_plans_totals_are_those_of_the_plan_that_ran_all_along(plans):
    whole, later = (valuation_of(folder, 2023) for folder in plans)
    for model, size in ((PlanGainLoss, "amount"), (PlanRateChanges, "rate")):
        ours, theirs = (dict(one[model].select("source", size).rows()) for one in (later, whole))
        assert ours == pytest.approx(theirs, abs=1e-6)
    three_years = later[HistoryReturns].row(-1, named=True)
    assert three_years["market_return"] == pytest.approx((1.15 * 0.94 * 1.11) ** (1 / 3) - 1)
    assert three_years["smoothed_return"] == pytest.approx(whole[TrailingReturns]["smoothed_return"][-1])
    assert (three_years["years"], three_years["published_years"]) == (3, 2)


@pytest.mark.parametrize("year", [2023, 2024])
def test_every_table_and_chart_by_year_has_the_published_years_and_marks_them(plans, year):
    theirs, ours = (board_report(valuation_of(folder, year)) for folder in plans)
    [key_figures], [computed] = ours.summary.grids, theirs.summary.grids
    assert key_figures.written().rows == computed.written().rows and SOURCE in key_figures.note
    exhibits = {exhibit.title: exhibit for exhibit in ours.exhibits.values()}
    for title in ("Investment returns", "Assets and smoothing", "Funded status", "Contribution rates"):
        [table] = (grid for grid in exhibits[title].grids if "y year" in grid.title)
        labels = sorted(row.cells[0] for row in table.rows())
        assert [MARK in label for label in labels] == [True, True] + [False] * (year - 2022)
        assert SOURCE in table.note
        [chart] = (block for block in exhibits[title].blocks if isinstance(block, Chart))
        assert chart.spec()["layer"][0]["data"]["values"][0]["end"] == int(labels[1][:4]) + 0.5


def test_history_entered_after_the_first_year_was_adopted_reaches_the_next_report(tmp_path, plans):
    steps = value(plans[0])
    folder = taken_over(tmp_path, steps, **ONE_GROUP)
    (folder / "inputs/valuation_history.csv").unlink()
    record(folder)
    adopt_version(Record(folder / "results"), "p", 2023, None, "The Board", "As presented", date(2024, 3, 1))
    record(write_plan(_with_2024(folder), valuation_history=history(steps).write_csv()))
    assert valuation_of(folder, 2023)[FundingHistory]["valuation_year"].to_list() == [2023]
    assert valuation_of(folder, 2024)[FundingHistory]["valuation_year"].to_list() == [2021, 2022, 2023, 2024]
