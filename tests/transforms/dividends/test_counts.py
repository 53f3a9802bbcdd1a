"""A census row that stands for several annuitants."""

import csv

import pytest
from polars.testing import assert_frame_equal

from schemas.results.annuitants import AnnuitantStatistics, DividendCohorts, PayrollTotals
from schemas.results.dividends import AnnuityFunds, DividendOutlook, Dividends, DividendSources
from tests.plans import findings, record, value
from tests.transforms.dividends import test_annuitants as plans
from tests.transforms.dividends.test_annuitants import factor, member
from tests.transforms.dividends.test_dividends import only

LONGER_LIVES = '[[amendments]]\nfrom_year = 2026\ntiers.one.tables.mortality_retired = "tables/to_101.csv"'
AT, NEAR = member("at", 12000, 12000, born=1950), member("near", 12000.07, 11760, began="2004-05-01")
ABOVE, GONE = member("above", 24000, 12000, born=1940), member("gone", 9000, 6000, born=1931)
NEW = member("new", 6000, 6000, born=1961, began="2026-07-01")
CENSUSES = {2025: {AT: 5, NEAR: 2, ABOVE: 4, GONE: 3}, 2026: {AT: 5, NEAR: 1, ABOVE: 4, NEW: 2}}


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(plans, "HEADER", plans.HEADER.replace("\n", ",count\n"))

    def write(name, censuses, reserves, **settings):
        (tmp_path / name).mkdir()
        rows = {
            year: [row.replace("\n", f",{count}\n") for row, count in census.items()]
            for year, census in censuses.items()
        }
        return plans.write(tmp_path / name, rows, reserves, **settings)

    return write


def test_whole_counts_give_the_results_of_repeated_rows(write):
    """A cut that the floor deepens, and then a prorated rise with deaths and new tables."""
    repeated = {
        year: {f"{copy}{row}": "" for row, count in census.items() for copy in range(count)}
        for year, census in CENSUSES.items()
    }
    reserves = ["2025,core,2340000,", "2026,core,2400000,0.06"]
    settings = {"amendments": LONGER_LIVES, "columns": "fund_balance,effective_rate"}
    counted = value(write("counted", CENSUSES, reserves, **settings))
    each = value(write("each", repeated, reserves, **settings))
    assert only(counted[2025])["adjustment"] < only(counted[2025])["average_adjustment"] < 0
    assert only(counted[2026], PayrollTotals)["prorated"] == 2
    assert counted[2026].results[AnnuitantStatistics]["deaths"].to_list() == [4, 4]
    of_funds = (Dividends, AnnuityFunds, DividendSources, DividendOutlook)
    for year in CENSUSES:
        for model in (*of_funds, PayrollTotals, DividendCohorts, AnnuitantStatistics):
            assert_frame_equal(counted[year].results[model], each[year].results[model], rel_tol=1e-9)


def test_a_count_need_not_be_whole(write):
    census = {member("a", 12000, 9000): 2.25, member("b", 6000, "", born=1935): 0.25}
    step = value(write("plan", {2025: census}, ["2025,core,400000"]))[2025]
    assert only(step)["reserve"] == pytest.approx(27_000 * factor(80) + 1_500 * factor(90))
    totals = only(step, PayrollTotals)
    assert (totals["annuities"], totals["monthly_before"]) == (3, 2_375)
    assert step.results[AnnuitantStatistics]["average_age"].to_list() == pytest.approx([81, 81], abs=0.01)
    assert findings(step)["dividends/floor-not-given"]["count"] == 1


@pytest.mark.parametrize(("retirees", "survivors", "deaths"), [(10, 2, 1), (7, 3, 3), (10, 3, 0)])
def test_a_group_s_statuses_are_different_members(write, retirees, survivors, deaths):
    """As in the reconciliation of members. The group had 10 retirees and 3 beneficiaries."""
    retired = member("group", 12000, 9000)
    widowed = retired.replace("retired", "beneficiary")
    censuses = {2025: {retired: 10, widowed: 3}, 2026: {retired: retirees, widowed: survivors}}
    count = retirees + survivors
    reserves = [f"2025,core,{13 * 12000 * factor(80)},", f"2026,core,{count * 12000 * factor(81)},0.05"]
    step = value(write("plan", censuses, reserves, columns="fund_balance,effective_rate"))[2026]
    assert step.results[AnnuitantStatistics].select("annuitants", "deaths").rows() == [(count, deaths)] * 2
    assert only(step, DividendCohorts)["annuitants"] == count


def deaths_between(write, before, after):
    reserves = ["2025,core,4000000,", "2026,core,4000000,0.05"]
    folder = write("plan", {2025: before, 2026: after}, reserves, columns="fund_balance,effective_rate")
    return value(folder)[2026].results[AnnuitantStatistics].filter(sex="all")["deaths"].item()


def test_changed_ids_are_no_wave_of_deaths(write):
    before, after = ({member(f"{prefix}{n}", 12000, 9000): 1 for n in range(1, 21)} for prefix in ("", "W"))
    assert deaths_between(write, before, after) is None


def test_a_member_whose_id_has_passed_to_a_survivor_has_died(write):
    survivor = member("above", 12000, 6000, born=1945).replace("retired", "beneficiary")
    assert deaths_between(write, {AT: 1, ABOVE: 1}, {AT: 1, survivor: 1}) == 1


def test_the_cells_of_a_grid_show_no_deaths(write):
    """The cell keeps its id and its age, so it holds other people each year."""
    censuses = {year: {member("grid:80", 12000, 9000, born=year - 80): 2035 - year} for year in (2025, 2026)}
    reserves = ["2025,core,1620000,", "2026,core,1460000,0.06"]
    step = value(write("plan", censuses, reserves, columns="fund_balance,effective_rate"))[2026]
    assert step.results[AnnuitantStatistics].select("deaths", "age_at_death").rows() == [(None, None)] * 2


def test_the_payroll_file_has_the_counts_and_is_not_for_paying(write, cli):
    census = {member("a", 12000, 9000): 2.5, member("b", 6000, 6000): ""}
    folder = write("plan", {2025: census}, [f"2025,core,{36_000 * factor(80) * 1.02}"])
    record(folder)
    status, output = cli("payroll", folder)
    assert status == 0 and "Do not pay from it" in output and "Wrote 2 rows" in output
    rows = csv.DictReader((folder / "results" / "payroll-p-2025-v1.csv").read_text().splitlines())
    assert [(row["monthly_after"], float(row["count"])) for row in rows] == [("1020.00", 2.5), ("510.00", 1)]
