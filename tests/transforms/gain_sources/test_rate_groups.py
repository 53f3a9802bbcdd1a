"""Made-up plan folders: changes, elections, accounts and mergers; the rates; and where there is no split."""

import pytest

from schemas.inputs.census import Census
from schemas.results.gain_sources import DemographicGainLoss, DemographicSplits, MemberGainLoss
from schemas.results.layers import GainLoss, RateChanges
from schemas.table import Tables
from tests.plans import findings, plan_toml, value, write_plan
from tests.transforms.gain_sources.years import demographic, reasons, sources
from transforms.exposures.stage import STAGE as EXPOSURES
from transforms.gain_loss.sources.stage import STAGE

PLAN = """
[assets]
method = "market"
[amortization]
method = "layered"
years = 15
pattern = "level_percent"
[valuation]
[tiers.one]
accrual = [{ rate = 0.02 }]
average_years = 3
vesting_years = 5
member_rate = 0.05
unreduced = [{ age = 60 }]
cola = { rate = 0.02, kind = "compound", assumed = true }
[tiers.one.tables]
salary_growth = 0.03
termination = 0.05
retirement = 0.3
mortality_active = 0.002
mortality_retired = 0.04
"""
HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit\n"
BEFORE = """a,{0},active,one,M,1980-03-01,10,60000,
b,{0},active,one,F,1963-03-01,25,80000,
c,{0},retired,one,F,1950-03-01,,,20000
d,{1},active,one,F,1990-03-01,6,40000,
e,{1},active,one,M,1975-03-01,20,70000,
f,{1},retired,one,M,1955-03-01,,,30000
"""
AFTER = """a,{0},active,one,M,1980-03-01,11.5,66000,
b,{0},retired,one,F,1963-03-01,,,41000
d,{1},deferred,one,F,1990-03-01,6.5,,5000
e,{1},active,one,M,1975-03-01,21,70000,
f,{1},retired,one,M,1955-03-01,,,31500
g,{1},active,one,M,1999-03-01,0.5,35000,
"""
RETURNS = (
    "year,market_value_start,contributions,benefits,market_return\n2025,1e6,5e4,5e4,0.07\n2026,,5e4,{},0.07"
)
ACCOUNTS = "year,rate_group,account,opening_balance,contributions,benefits,transfers\n"
TOTALS = "year,rate_group,account,accrued_liability,normal_cost,payroll\n"


def second_year(folder, more="", employers="AA", plan=PLAN, benefits=6e4, **inputs):
    given = {
        "census_2025": HEADER + BEFORE.format(*employers),
        "census_2026": HEADER + AFTER.format(*employers),
    }
    given = given | {"returns": RETURNS.format(benefits)} | inputs
    toml = plan_toml(plan + more, growth=0.03)
    return value(write_plan(folder, toml, **{name: text for name, text in given.items() if text}))[2026]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return second_year(tmp_path_factory.mktemp("plain"))


def assert_rates_add_up(step):
    for group, whole in step.results[RateChanges].filter(source="demographic")["rate_group", "rate"].rows():
        assert sum(sources(step, group, "rate").values()) == pytest.approx(whole, abs=1e-12)


@pytest.mark.parametrize(
    "more",
    [
        "",
        pytest.param('[funding]\ncost_method = "aggregate"', marks=pytest.mark.slow),
        '[funding]\ncost_method = "frozen_entry_age"',
        pytest.param("[amortization.sources.demographic]\nyears = 5", marks=pytest.mark.slow),
    ],
)
def test_each_source_has_the_rate_of_a_dollar_of_the_whole_line(tmp_path, more):
    step = second_year(tmp_path, more)
    whole = step.results[RateChanges].filter(source="demographic")["rate"].item()
    assert whole != 0
    per_dollar = whole / demographic(step, "A")
    assert sources(step, "A", "rate") == pytest.approx(
        {name: amount * per_dollar for name, amount in sources(step).items()}
    )


def test_changes_of_benefits_assumptions_and_methods_leave_the_split_alone(tmp_path, plain):
    amendment = """[[amendments]]
from_year = 2026
tiers.one.accrual = [{ rate = 0.025 }]
tiers.one.cola.rate = 0.03
tiers.one.tables.termination = 0.1
tiers.one.tables.mortality_retired = 0.03
valuation.method = "projected_unit_credit"
valuation.decrement_timing = "year_end"
"""
    step = second_year(tmp_path, amendment, decisions="year,assumed_return\n2026,0.06")
    changes = step.results[GainLoss]
    assert all(
        changes.filter(source=f"{name}_change")["amount"].item()
        for name in ("benefit", "assumption", "method")
    )
    assert step.rate_after == 0.06
    assert sources(step) == pytest.approx(sources(plain), abs=1e-6)
    assert_rates_add_up(step)


def test_an_early_retirement_incentive_comes_out_of_retirement(tmp_path, plain):
    elections = "year,rate_group,kind,amount,years\n2026,A,eri,25000,5"
    step = second_year(tmp_path, "[amortization.elections.eri]", elections=elections)
    expected = sources(plain)
    assert sources(step) == pytest.approx(expected | {"retirement": expected["retirement"] - 25_000})
    assert_rates_add_up(step)


def test_a_merger_is_no_transfer(tmp_path, plain):
    accounts = f"{ACCOUNTS}2025,A,base,5e5,25e3,2e4,\n2025,B,base,5e5,25e3,3e4,\n2026,A,base,,5e4,6e4,"
    mergers = "year,rate_group,merged_into\n2026,B,A"
    step = second_year(tmp_path, employers="AB", accounts=accounts, mergers=mergers)
    assert sources(step, "A") == pytest.approx(sources(plain), abs=1e-6)
    assert_rates_add_up(step)


def test_assets_that_are_transferred_count_against_the_transfers(tmp_path):
    accounts = f"{ACCOUNTS}2025,A,base,5e5,25e3,2e4,\n2025,B,base,5e5,25e3,3e4,\n"
    accounts += "2026,A,base,,25e3,3e4,10000\n2026,B,base,,25e3,3e4,-10000"
    step = second_year(tmp_path, employers="AB", accounts=accounts)
    assert [sources(step, group)["transfers"] for group in "AB"] == pytest.approx([-10_350, 10_350])


def test_a_cola_account_is_split_with_the_base_account(tmp_path, plain):
    accounts = f"{ACCOUNTS}2025,A,base,2e5,4e4,45e3,\n2025,A,cola,8e5,1e4,5e3,\n"
    accounts += "2026,A,base,,4e4,54e3,\n2026,A,cola,,1e4,6e3,"
    plan = PLAN.replace("assumed = true", 'assumed = true, account = "cola"')
    step = second_year(tmp_path, plan=plan, accounts=accounts)
    assert sources(step) == pytest.approx(sources(plain), abs=1e-6)
    assert_rates_add_up(step)


def test_an_account_of_totals_beside_the_census_is_in_other_and_draws_no_warning(tmp_path, plain):
    accounts = f"{ACCOUNTS}2025,A,base,9e5,5e4,5e4,\n2025,A,extra,1e5,0,0,\n2026,A,base,,5e4,6e4,"
    totals = f"{TOTALS}2025,A,extra,100000,0,0\n2026,A,extra,3107000,0,0"
    step = second_year(tmp_path, accounts=accounts, liabilities=totals)
    expected = sources(plain)
    assert sources(step) == pytest.approx(expected | {"other": expected["other"] + 3e6}, abs=1e-6)
    assert "gain-loss/other-is-large" not in findings(step)


def test_benefits_that_the_census_does_not_explain_draw_a_warning(tmp_path, plain):
    assert "gain-loss/other-is-large" not in findings(plain)
    warning = findings(second_year(tmp_path, benefits=1.06e6))["gain-loss/other-is-large"]
    assert (warning["limit"], warning["subject"]) == ("other_loss", "A")
    assert warning["size"] == pytest.approx(sources(plain)["other"] + 1.035e6)


def test_a_rate_group_of_totals_or_a_new_one_has_a_reason_and_no_rows(tmp_path):
    accounts = f"{ACCOUNTS}2025,A,base,9e5,5e4,5e4,\n2025,T,base,1e5,0,0,\n"
    accounts += "2026,A,base,,4e4,6e4,\n2026,N,base,,1e4,0,"
    totals = f"{TOTALS}2025,T,base,100000,900,9000\n2026,T,base,110000,900,9000"
    after = HEADER + AFTER.format(*"AA") + "n,N,active,one,F,1985-05-01,3,50000,\n"
    step = second_year(tmp_path, accounts=accounts, liabilities=totals, census_2026=after)
    assert reasons(step) == {"A": None, "T": "totals", "N": "demographic_unknown"}
    for model in (DemographicGainLoss, MemberGainLoss):
        assert set(step.results[model]["rate_group"]) == {"A"}


def test_an_estimate_that_is_rolled_forward_is_not_split(tmp_path):
    returns = "year,as_of,market_value_start,contributions,benefits,market_return\n"
    returns += "2025,,1e6,5e4,5e4,0.07\n2026,2026-10-31,,5e4,6e4,0.07"
    step = second_year(tmp_path, returns=returns, census_2026=None)
    assert reasons(step) == {"A": "rolled_forward"}
    assert DemographicGainLoss not in step.results


def test_rows_that_follow_no_one_are_not_split(tmp_path):
    def cells(born):
        return f"{HEADER.strip()},count\nx,A,active,one,M,{born}-03-01,10,60000,,40\n"

    assert reasons(second_year(tmp_path, census_2025=cells(1980), census_2026=cells(1981))) == {"A": "grids"}


def test_without_last_years_members_there_is_no_split(plain):
    """As after `purge`."""
    step = plain.trial()
    step.prior = plain.prior.trial()
    step.prior.inputs[Census] = Census.no_rows()
    kept = [model for model in step.results if model not in (*EXPOSURES.writes, *STAGE.writes)]
    step.results = Tables({model: step.results[model] for model in kept})
    step.results[STAGE.reads[0]] = plain.decision
    assert STAGE.results_for(step)[DemographicSplits]["no_split_reason"].to_list() == ["no_earlier_census"]
