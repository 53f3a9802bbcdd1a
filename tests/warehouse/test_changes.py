"""The results before a change are those of the same plan, valued without it."""

import polars as pl
import pytest

from schemas.results.changes import PlanResultsOfChanges
from schemas.results.liabilities import Liabilities
from schemas.results.summary import PlanContributions, PlanFunding
from tests.plans import record, write_plan
from tests.warehouse.census_plan import two_years
from tests.warehouse.report.plans import valuation_of
from warehouse.report.basis.revisions import revisions

BENEFIT = "tiers.old.accrual = [{ rate = 0.025 }]"
ASSUMPTION = "tiers.old.tables.termination = 0.01"
COST_METHOD, ASSET_METHOD = 'valuation.method = "projected_unit_credit"', 'assets.method = "market"'


def amended(folder, *lines):
    record(two_years(folder, "\n".join(["[[amendments]]", "from_year = 2025", *lines]) if lines else ""))
    return valuation_of(folder)


def results(valuation):
    cost = (
        valuation[Liabilities].select((pl.col("normal_cost") - pl.col("member_contributions")).sum()).item()
    )
    figures = valuation.row(PlanFunding) | valuation.row(PlanContributions) | {"employer_normal_cost": cost}
    return {name: figures[name] for name in list(PlanResultsOfChanges.spec().columns)[2:]}


def at(valuation, stage):
    return valuation[PlanResultsOfChanges].filter(stage=stage).drop("line", "stage").row(0, named=True)


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    return amended(tmp_path_factory.mktemp("unchanged"))


def test_a_year_with_no_change_has_no_rows(unchanged):
    assert unchanged[PlanResultsOfChanges].is_empty() and not revisions(unchanged.prior, unchanged)


def test_each_stage_is_the_plan_with_the_changes_so_far(tmp_path, unchanged):
    every = amended(tmp_path / "every", BENEFIT, ASSUMPTION, COST_METHOD)
    assert at(every, "before") == pytest.approx(results(unchanged))
    assert at(every, "benefit_change") == pytest.approx(results(amended(tmp_path / "one", BENEFIT)))
    assert at(every, "method_change") == pytest.approx(results(every))
    revised = {one.what: one for one in revisions(every.prior, every)}
    assert revised.keys() == {"Cost method", "Normal retirement: pension", "Termination"}
    assert revised["Termination"][1:] == ("4% a year", "1% a year")


def test_a_new_way_of_valuing_assets_moves_the_assets_and_not_the_liability(tmp_path, unchanged):
    valuation = amended(tmp_path, ASSET_METHOD)
    assert at(valuation, "method_change")["actuarial_assets"] == 3_100_000
    assert at(valuation, "before") == pytest.approx(results(unchanged))


def test_two_new_methods_at_once_are_not_divided_between_assets_and_liability(tmp_path, unchanged):
    before = at(amended(tmp_path, ASSET_METHOD, COST_METHOD), "before")
    assert before["unfunded_liability"] == pytest.approx(results(unchanged)["unfunded_liability"])
    assert [before[name] for name in ("accrued_liability", "actuarial_assets", "funded_ratio")] == [None] * 3


def test_new_rates_under_the_same_name_are_a_revision(tmp_path):
    toml = (
        (two_years(tmp_path) / "plan.toml")
        .read_text()
        .replace("termination = 0.04", 'termination = "a/t.csv"')
    )
    for folder, rate in (("a", 0.04), ("b", 0.02)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "t.csv").write_text(f"service,rate\n0,0.1\n1,{rate}\n")
    record(
        write_plan(
            tmp_path, toml + '[[amendments]]\nfrom_year = 2025\ntiers.old.tables.termination = "b/t.csv"'
        )
    )
    valuation = valuation_of(tmp_path)
    assert [one.what for one in revisions(valuation.prior, valuation)] == ["Termination"]
