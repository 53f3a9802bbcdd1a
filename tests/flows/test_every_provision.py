"""A made-up plan with all the further provisions, through gain and loss, GASB, projections and the report."""

import polars as pl
import pytest

from flows.audit.reproduction import reproduce_run
from schemas.results.disclosures import GasbLiabilities
from schemas.results.layers import GainLoss
from schemas.results.liabilities import Liabilities
from schemas.results.projection import ProjectionNotes
from tests.flows.projection.plans import amortizing, projected, rows_of
from tests.plans import errors, plan_toml, record, value, write_plan
from tests.warehouse.report.plans import valuation_of
from warehouse.record import Record
from warehouse.report.basis import benefits, forecasts

TIERS = """
[tiers.old]
pension.greater_of = [{ accrual = [{ rate = 0.02 }] }, { contributions = 2, annuity_rate = 0.06 }]
average_years = 2
vesting = [{ service = 5, share = 0.5 }, { service = 10, share = 1 }]
member_rate = [
    { before = 2030-01-01, rate = [{ up_to = 30, rate = "census" }, { rate = 0 }] },
    { rate = 0.06 },
]
unreduced = [{ age = 62, service = 5 }, { service = 30 }]
early = { age = 55, service = 10, reduction_per_year = 0.04 }
retirement_groups = [{ when = { service = 30 }, rates = "tables/eligible.csv" }]
supplement = { amount = { per_year = 200 }, until_age = 65 }
deferred_age = 58
deferred_early = { age = 55, service = 5, reduction_per_year = 0.04 }
reciprocal = { share = 0.05, pay_growth = 0.04 }
deferred_death = { pension_share = 0.5 }
cola.rate = 0.015
cola.kind = "compound"
cola.assumed = false
cola.delay_years = 2
cola.from = 2029-01-01
cola.floor = 0.65
cola.applies_to = 0.9
refund.interest = [{ paid_before = 2012-01-01, rate = 0.0575 }, { rate = 0.0475 }]
refund.vested_share = "tables/refunds.csv"
spouses = { married_share = { male = 0.76, female = 0.5 }, husband_older_by = { male = 4, female = 2 } }
form = { kind = "joint_survivor", survivor_share = 0.6, survivor_full_years = 1 }
options = [
    { kind = "joint_survivor", survivor_share = 1, pop_up = true, share = 0.2 },
    { kind = "cash_refund", share = 0.1 },
]
option_basis = { interest = 0.06, mortality = "tables/options.csv" }
death = { service = 10, pension = { accrued_pension = 1, joint_survivor = 1 } }
disability.pension = { average_pay = 0.6, less = { dollars = 9000 } }
disability.until_age = 65
disability.then = { accrued_pension = 1, service_to_age = 65 }

[tiers.old.tables]
salary_growth = 0.035
termination = 0.04
retirement = "tables/eligible.csv"
disability = 0.003
mortality_active = 0.002
mortality_retired = 0.05

[tiers.new]
extends = "old"
pension = { accrual = [{ rate = 0.015 }] }
supplement = false

[tiers.newest]
extends = "new"
average_years = 5
"""
TABLES = {
    "eligible": "years_eligible,rate\n0,0.4\n1,0.3\n2,1",
    "refunds": "age,rate\n" + "".join(f"{age},{1 - age / 100:.2f}\n" for age in range(20, 71)),
    "options": "age,rate\n" + "".join(f"{age},{min(0.0002 * 1.08**age, 1):.6f}\n" for age in range(121)),
}
HEADER = (
    "member_id,employer_id,status,tier,sex,birth_date,service,salary,member_rate,benefit,original_benefit,"
)
HEADER += "start_date,supplement,contribution_balance"
ULTIMATE = 'method = "ultimate_entry_age"\nultimate_tier = "new"'


def census(year):
    return f"""{HEADER}
a,E,active,old,M,1970-12-15,{year - 2000},80000,0.07,,,,,150000
b,E,active,new,F,1995-12-15,{year - 2023},50000,0.05,,,,,
c,E,deferred,old,F,1980-12-15,12,,,9000,,,,40000
d,E,retired,old,M,1964-12-15,,,,30000,30000,2024-07-01,5000,
"""


def plan(folder, amendment="", method=""):
    sections = (
        f'[assets]\n[gasb]\nmunicipal_rate = 0.04\n{amortizing()}[valuation]\nmonthly_payments = "11/24"\n'
    )
    sections += f"{method}\n{TIERS}" + (amendment and f"[[amendments]]\nfrom_year = 2026\n{amendment}")
    returns = "year,market_value_start,contributions,benefits,market_return\n"
    returns += "2025,4e5,3e4,35e3,0.07\n2026,,3e4,35e3,0.07"
    toml = plan_toml(sections, growth=0.03, assumptions="inflation = 0.0325")
    write_plan(folder, toml, returns=returns, census_2025=census(2025), census_2026=census(2026))
    (folder / "tables").mkdir()
    for name, rows in TABLES.items():
        (folder / "tables" / f"{name}.csv").write_text(rows)
    return folder


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    record(folder := plan(tmp_path_factory.mktemp("every")), warehouse=True)
    return folder


@pytest.fixture(scope="module")
def unchanged(tmp_path_factory):
    return value(plan(tmp_path_factory.mktemp("unchanged")))[2026].results


def liability(results):
    return results[Liabilities]["accrued_liability"].item()


def changes(results):
    lines = dict(results[GainLoss].select("source", "amount").rows())
    return {name: lines.get(f"{name}_change") or 0.0 for name in ("benefit", "assumption", "method")}


OPTIONS = TIERS.partition("options = [")[2].partition(",\n]")[0]
FREE_OPTION = '{ kind = "certain_life", certain_years = 20, share = 0.3, factor = 1 }'
CHANGES = [
    ("tiers.old.cola.from = 2035-01-01", "benefit"),
    ("tiers.old.deferred_age = 62", "assumption"),
    ('valuation.monthly_payments = "exact"', "method"),
    *(
        pytest.param(*change, marks=pytest.mark.slow)
        for change in (
            ("tiers.old.cola.floor = 0.9", "benefit"),
            ("tiers.old.member_rate = 0.12", "benefit"),
            ("tiers.old.supplement.until_age = 67", "benefit"),
            ("tiers.old.vesting_years = 5", "benefit"),
            ("tiers.old.deferred_death = false", "benefit"),
            ("tiers.old.option_basis.mortality = 0.03", "benefit"),
            ("tiers.old.disability.until_age = 60", "benefit"),
            ('tiers.old.options = [{ kind = "cash_refund", share = 0.5 }]', "assumption"),
            (f"tiers.old.options = [{OPTIONS}, {FREE_OPTION}]", "benefit"),
            ("tiers.old.reciprocal.share = 0.5", "assumption"),
            ("tiers.old.refund.vested_share = 0.1", "assumption"),
            ("tiers.old.retirement_groups = []\ntiers.old.tables.retirement = 0.5", "assumption"),
            ("tiers.old.spouses.husband_older_by = 0", "assumption"),
            ("assumptions.inflation = 0.05", "assumption"),
            ('valuation.method = "ultimate_entry_age"\nvaluation.ultimate_tier = "newest"', "method"),
        )
    ),
]


@pytest.mark.parametrize(("amendment", "source"), CHANGES)
def test_a_change_lands_whole_on_its_source(tmp_path, unchanged, amendment, source):
    results = value(plan(tmp_path, amendment))[2026].results
    move = liability(results) - liability(unchanged)
    assert abs(move) > 1
    assert changes(results) == pytest.approx(
        {name: move * (name == source) for name in changes(results)}, abs=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("amendment", "source"),
    [('valuation.ultimate_tier = "newest"', "benefit"), ('valuation.method = "entry_age_normal"', "method")],
)
def test_a_change_to_ultimate_entry_age_lands_whole_on_its_source(tmp_path, amendment, source):
    before, after = (
        value(plan(tmp_path / name, keys, ULTIMATE))[2026].results
        for name, keys in (("a", ""), ("b", amendment))
    )
    move = liability(after) - liability(before)
    assert abs(move) > 1
    assert changes(after) == pytest.approx(
        {name: move * (name == source) for name in changes(after)}, abs=1e-6
    )


def test_a_cell_that_only_last_years_provisions_need_is_asked_for(tmp_path):
    folder = plan(tmp_path, "tiers.old.cola.floor = false")
    write_plan(folder, census_2026=census(2026).replace("2024-07-01", ""))
    error = errors(folder)["provisions/blank-on-earlier-basis"]
    assert (error.row, error.column) == (5, "start_date")


def test_gasb_stays_on_entry_age_normal(tmp_path, unchanged):
    ultimate = value(plan(tmp_path, method=ULTIMATE))[2026].results
    assert liability(ultimate) > liability(unchanged) + 1_000
    for results in (unchanged, ultimate):
        assert results[GasbLiabilities]["total_pension_liability"].item() == pytest.approx(
            liability(unchanged)
        )


def test_the_stored_policy_means_the_same(recorded):
    assert record(recorded).recorded == []
    results = Record(recorded / "results")
    assert reproduce_run(results, results.find("p")).differences == []


def test_a_projection_has_no_gain_or_loss_and_says_how_it_dates_new_members_terms(recorded):
    tables = projected(recorded, years=6)
    assert rows_of(tables)["loss"].abs().max() < 1e-4
    assert (
        tables[ProjectionNotes].filter(pl.col("code") == "projection-notes/dated-terms-for-hires").height == 1
    )


@pytest.mark.parametrize("member", "abcd")
def test_a_members_explanation_adds_up_to_the_stored_result(recorded, cli, member):
    assert cli("explain", recorded, "--member", member)[0] == 0


def test_the_report_has_words_for_every_key_of_a_tier(recorded, cli):
    tier = valuation_of(recorded).policy.tiers["old"]
    rows = [*benefits.provisions(tier), *forecasts.assumptions(tier)]
    worded = {
        key.partition(".")[0]
        for _, keys, words in rows
        if isinstance(words, str) and words
        for key in keys.split()
    }
    assert tier.model_dump(exclude_defaults=True).keys() - {"extends"} <= worded
    assert cli("report", recorded, "--out", recorded / "out")[0] == 0
