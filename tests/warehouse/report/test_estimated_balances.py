"""The solvency test does not pass an estimate off as a member's balance."""

from schemas.results.solvency import PlanSolvencyTest
from tests.plans import record
from tests.warehouse.census_plan import two_years
from tests.warehouse.report.plans import valuation_of
from tests.warehouse.test_solvency import from_totals, row
from warehouse.report.exhibits.solvency import coverage


def test_balances_from_a_census_may_be_estimates_and_an_actuarys_are_not(tmp_path):
    record(two_years(tmp_path / "census"))  # It gives no balances.
    record(from_totals(tmp_path / "totals", row("A", 1e6, 0, 5e6, 3e6)))
    census, totals = (valuation_of(tmp_path / name) for name in ("census", "totals"))
    assert census.row(PlanSolvencyTest)["member_balances"] > 0
    assert ["estimated" in next(coverage(one)).note for one in (census, totals)] == [True, False]
