import polars as pl
import pytest

from schemas.results.balance_sheet import AssetChanges, PlanBalanceSheet
from schemas.results.cost_method import NormalCostBuildup
from schemas.results.layers import Layers
from schemas.results.liabilities import MemberLiabilities
from schemas.results.solvency import PlanAccumulatedFunding
from tests.plans import plan_toml, record, write_plan
from tests.warehouse.census_plan import FUNDING, two_years
from tests.warehouse.report.plans import valuation_of
from warehouse.report.exhibits import balance_sheet, layers

SOURCES = ("actuarial_assets", "future_member_contributions", "future_employer_costs", "future_amortization")


@pytest.fixture(scope="module")
def valuation(tmp_path_factory):
    record(folder := two_years(tmp_path_factory.mktemp("plan")))
    return valuation_of(folder)


def test_a_censuss_sheet_is_its_members_and_it_balances(valuation):
    sheet, members = valuation.row(PlanBalanceSheet), valuation[MemberLiabilities]
    pay = members["present_value_of_pay"].sum()
    assert sheet["present_value_of_pay"] == pytest.approx(pay)
    assert sheet["future_member_contributions"] == pytest.approx(0.05 * pay)
    assert sheet["future_amortization"] == pytest.approx(valuation[Layers]["balance"].sum())
    assert sheet["active_benefits"] == pytest.approx(
        members.filter(status="active")["present_value_of_benefits"].sum()
    )
    assert sum(map(sheet.get, SOURCES)) == pytest.approx(members["present_value_of_benefits"].sum())


def test_under_the_aggregate_method_normal_costs_pay_for_all_that_assets_do_not(tmp_path):
    record(two_years(tmp_path, '[funding]\ncost_method = "aggregate"\n'))
    valuation = valuation_of(tmp_path)
    sheet, built = valuation.row(PlanBalanceSheet), valuation.row(NormalCostBuildup)
    assert sheet["future_amortization"] == pytest.approx(0, abs=0.01)
    assert sheet["future_employer_costs"] == pytest.approx(built["present_value_of_normal_costs"])


def from_totals(folder, sections="", **more):
    """Gabriel, Roeder, Smith & Company's valuation of Delray Beach's general employees, October 1, 2015."""
    row = {
        "year": 2025,
        "rate_group": "city",
        "accrued_liability": 112_619_687,
        "normal_cost": 2_192_881,
        "member_contributions": 587_502,
        "payroll": 15_787_245,
        "actuarial_assets": 110_517_353,
    } | more
    toml = plan_toml(FUNDING.replace("[assets]", "") + sections, growth=0)
    record(write_plan(folder, toml, liabilities=pl.DataFrame([row]).write_csv()))
    return valuation_of(folder)


PRESENT_VALUES = {
    "present_value_of_benefits": 129_413_539,
    "present_value_of_pay": 127_193_637,
    "present_value_of_member_contributions": 4_479_917,
    "inactive_liability": 68_570_114,
    "member_balances": 5_000_000,
}


def test_an_actuarys_totals_give_the_published_sheet(tmp_path):
    sheet = from_totals(tmp_path, **PRESENT_VALUES).row(PlanBalanceSheet)
    assert (sheet["active_benefits"], sheet["future_amortization"]) == (60_843_425, 2_102_334)
    assert (sheet["future_member_contributions"], sheet["present_value_of_pay"]) == (4_479_917, 127_193_637)
    assert sum(map(sheet.get, SOURCES)) == 129_413_539


def test_present_values_at_another_rate_are_not_used(tmp_path):
    moves = "[sensitivities]\naccrued_liability = 0.1\nnormal_cost = 0.2\n"
    sheet = from_totals(tmp_path, moves, discount_rate=0.075, **PRESENT_VALUES).row(PlanBalanceSheet)
    assert [
        sheet[name] for name in ("present_value_of_pay", "future_member_contributions", "active_benefits")
    ] == [None] * 3


def test_totals_with_no_present_values_have_no_sheet(tmp_path):
    assert not list(balance_sheet.balance_sheet(from_totals(tmp_path)))


def test_the_year_of_the_assets_is_divided_by_who_paid(valuation):
    year = valuation.row(AssetChanges)
    assert (year["employer_contributions"], year["member_contributions"]) == (78_000, 32_000)
    assert year["investment_income"] == pytest.approx(3_100_000 - 3_200_000 + 56_000)
    assert year["cash_flow_share"] == pytest.approx(-56_000 / 3_100_000)


def test_the_page_has_each_layers_original_amount_and_period(valuation):
    (exhibit,) = layers.schedule(valuation)
    grid = exhibit.on_page[0]
    first = dict(zip(grid.headings, next(iter(grid.rows())).cells, strict=True))
    assert first["Original amount"] == valuation.last(Layers)["balance"].item()
    assert (first["Original years"], first["Years left"]) == (15, 14)


def test_accumulated_benefits_are_followed_through_the_year(valuation):
    now, before = valuation.row(PlanAccumulatedFunding), valuation.last_row(PlanAccumulatedFunding)
    opening = before["accumulated_benefits"]
    assert (before["benefits_paid"], now["benefits_paid"]) == (None, 160_000)
    assert now["interest"] == pytest.approx(0.07 * (opening - 80_000))
    closing = opening + now["interest"] - 160_000 + now["other_changes"]
    assert closing == pytest.approx(now["accumulated_benefits"])
