"""The solvency test, and the plan's accumulated benefits."""

import polars as pl
import pytest

from schemas.results.liabilities import AccumulatedBenefits, MemberLiabilities
from schemas.results.solvency import PlanAccumulatedFunding, PlanSolvencyTest, SolvencyTest
from tests.flows.projection.test_census import plan as census_plan
from tests.plans import errors, plan_toml, query, record, write_plan
from tests.warehouse.report.plans import valuation_of
from warehouse.report.exhibits import solvency

TOTALS = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets,"
TOTALS += "member_balances,inactive_liability"
COVERED = ("member_balances_covered", "inactive_covered", "employer_financed_covered")
# The three claims and the assets, then the percent covered of each.
PUBLISHED = {
    # Milliman, Seattle City Employees' valuation at January 1, 2015, Table 12, in millions.
    "Seattle 1997": ([313.1e6, 449.8e6, 324.4e6, 1094.8e6], [100, 100, 100]),
    "Seattle 2011": ([683.7e6, 1290.9e6, 734.4e6, 2013.7e6], [100, 100, 5.3]),
    "Seattle 2015": ([829.7e6, 1753.5e6, 849.4e6, 2266.7e6], [100, 82.0, 0]),
    # Segal, LACERS's valuation at June 30, 2016, Exhibit C, in thousands.
    "LACERS 2016": ([2_137_269e3, 9_439_001e3, 5_848_726e3, 12_439_250e3], [100, 100, 14.8]),
    # GRS, Texas Teachers' valuation at August 31, 2024, Table 14b, in millions.
    "Texas 2024": ([50_180e6, 136_007e6, 86_908e6, 212_520e6], [100, 100, 30.3]),
}


def from_totals(folder, *rows):
    return write_plan(folder, plan_toml(), liabilities="\n".join([TOTALS, *rows]))


def row(name, balances, inactive, rest, assets):
    liability = balances + inactive + rest
    return f"2025,{name},{liability},{liability / 50},{liability / 5},{assets},{balances},{inactive}"


def test_the_published_shares_follow_from_the_published_claims(tmp_path):
    record(
        from_totals(tmp_path, *(row(name, *claims) for name, (claims, _) in PUBLISHED.items())),
        warehouse=True,
    )
    rows = query(tmp_path, f"select rate_group, {', '.join(COVERED)} from solvency_test")
    found = {name: [round(100 * share, 1) for share in shares] for name, *shares in rows}
    assert found == {name: covered for name, (_, covered) in PUBLISHED.items()}


def test_one_rate_groups_surplus_covers_nothing_of_anothers(tmp_path):
    record(from_totals(tmp_path, row("A", 1e6, 4e6, 5e6, 12e6), row("B", 1e6, 4e6, 5e6, 3e6)))
    valuation = valuation_of(tmp_path)
    assert valuation[PlanSolvencyTest].select(COVERED).row(0) == pytest.approx((1, 6 / 8, 5 / 10))
    (exhibit,) = solvency.coverage(valuation)
    assert "75.0%" in exhibit.sentences[0] and "50.0%" in exhibit.sentences[0]


def test_the_plan_has_no_total_while_a_rate_group_is_not_divided(tmp_path):
    record(from_totals(tmp_path, row("A", 1e6, 0, 5e6, 3e6), "2025,B,9e6,2e5,2e6,8e6,,"))
    valuation = valuation_of(tmp_path)
    assert valuation[SolvencyTest].select("rate_group", *COVERED).rows() == [("A", 1, None, 0.4)]
    assert valuation[PlanSolvencyTest].is_empty()
    (exhibit,) = solvency.coverage(valuation)
    assert [grid.length for grid in exhibit.grids] == [1]


@pytest.mark.parametrize(
    ("parts", "code"), [("1e6,", "one-part-given"), (",1e6", "one-part-given"), ("0,1e7", "part-too-large")]
)
def test_parts_that_cannot_be_tested_are_rejected(tmp_path, parts, code):
    assert f"solvency/{code}" in errors(from_totals(tmp_path, f"2025,A,9e6,2e5,2e6,8e6,{parts}"))


CENSUS = """
member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit,contribution_balance
a,E1,active,one,M,1970-12-31,20,80000,,70000
b,E1,active,one,M,1994-12-31,2,50000,,4000
c,E1,retired,one,M,1950-12-31,,,30000,
d,E1,deferred,one,M,1975-12-31,,,9000,15000
"""


def test_a_census_is_divided_by_its_members_statuses(tmp_path):
    returns = "year,as_of,market_value_start,contributions,benefits,market_return\n"
    returns += "2026,,2e5,0,0,0.0725\n2027,2027-11-30,,0,0,0.0725"
    toml = plan_toml(census_plan("middle", 0.05, 0.002), year=2026, rate=0.0725, growth=0.025)
    record(write_plan(tmp_path, toml, returns=returns, census_2026=CENSUS))
    valuation = valuation_of(tmp_path, 2026)
    active = pl.col("status") == "active"
    members = valuation[MemberLiabilities]
    actives, others = (members.filter(which)["accrued_liability"].sum() for which in (active, ~active))
    expected = {
        "member_balances": 74_000,
        "inactive_liability": others,
        "employer_financed": actives - 74_000,
    }
    expected |= dict(zip(COVERED, [1, (214_500 - 74_000) / others, 0], strict=True))
    assert {name: valuation.row(PlanSolvencyTest)[name] for name in expected} == pytest.approx(expected)
    accumulated = valuation[AccumulatedBenefits].select(pl.sum("vested") + pl.sum("nonvested")).item()
    assert valuation.row(PlanAccumulatedFunding)["accumulated_ratio"] == pytest.approx(214_500 / accumulated)
    (exhibit,) = solvency.accumulated_benefits(valuation)
    # The few who are not active share one row, so that it gives away no one's pension.
    assert [grid.length for grid in exhibit.grids] == [3, 1]
    assert valuation_of(tmp_path, 2027)[SolvencyTest].is_empty()
