"""Liabilities that roll forward from a census's cash flows."""

import pytest

from flows.plan.versions import stored_step
from schemas.results.liabilities import Liabilities
from tests.flows.projection.plans import amortizing, projected, rows_of, steps_of, study_of, valued
from tests.plans import value, write_plan
from tests.rejections import rejected
from transforms.liabilities.valuation import revalue
from warehouse.record import Record

RETURNS = "year,market_value_start,contributions,benefits,market_return\n2026,2e5,0,0,0.0725"
HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit\n"


def plan(timing, leaving, dying):
    return f"""
[assets]
{amortizing()}
[valuation]
decrement_timing = "{timing}"
[tiers.one]
accrual = [{{ rate = 0.02 }}]
average_years = 1
vesting_years = 5
member_rate = 0.04
unreduced = [{{ age = 62, service = 5 }}]
[tiers.one.tables]
salary_growth = 0.02
termination = {leaving}
retirement = 1.0
mortality_active = {dying}
mortality_retired = "soa:3400"
"""


def member(name, born, service, salary):
    return f"{name},E1,active,one,M,{born}-12-31,{service},{salary},\n"


CENSUS = HEADER + member("a", 1970, 20, 80000) + member("b", 1994, 2, 50000)
RETIREE = "c,E1,retired,one,M,1950-12-31,,,30000\n"


@pytest.mark.parametrize("timing", ["middle", "year_end"])
def test_new_entrants_keep_payroll_on_its_growth_and_bring_no_gain_or_loss(tmp_path, timing):
    folder = valued(tmp_path, plan(timing, 0.05, 0.002), returns=RETURNS, census_2026=CENSUS + RETIREE)
    rows = rows_of(projected(folder, years=9))
    growth = rows["payroll"].pct_change().drop_nulls()
    assert growth.to_list() == pytest.approx([0.025] * 8)
    assert rows["loss"].abs().max() < 1e-4


@pytest.mark.parametrize("timing", ["middle", "year_end"])
def test_a_closed_group_s_liability_runs_off_with_its_last_benefit(tmp_path, timing):
    toml = plan(timing, 0.05, 0.002) + "[projection.groups.E1]\nnew_entrants = false"
    folder = valued(tmp_path, toml, returns=RETURNS, census_2026=CENSUS + RETIREE)
    scenario = study_of(folder, years=95).scenarios[0]
    liability = scenario.start.results[Liabilities]["accrued_liability"].item()
    cost = scenario.start.results[Liabilities]["normal_cost"].item()
    for year in scenario.outlook.values():
        cost *= year["with_hires"].item() * 1.0725 ** (0.5 if timing == "middle" else 1)
        liability = liability * 1.0725 + cost - year["benefits"].item() * 1.03625
        cost = year["next_normal_cost"].item()
    assert (cost, liability) == (0, pytest.approx(0, abs=0.01))


def test_where_nobody_leaves_it_is_the_valuation_of_the_later_census(tmp_path):
    """Pay rises by 2% and payroll by 2.5%, so each year a sliver is hired of the newest member, at age 30."""
    folder = valued(tmp_path / "now", plan("year_end", 0.0, 0.0), returns=RETURNS, census_2026=CENSUS)
    step = steps_of(folder, years=2, compare=("from_year=2028,assumptions.assumed_return=6.75%",))[2028]
    first_hire = 130000 * 0.005
    later = member("a", 1968, 22, 80000 * 1.02**2) + member("b", 1992, 4, 50000 * 1.02**2)
    later += member("h1", 1995, 1, first_hire * 1.02) + member("h2", 1996, 0, first_hire * 1.025)
    toml = (folder / "plan.toml").read_text()
    then = value(write_plan(tmp_path / "then", toml, returns=RETURNS, census_2026=HEADER + later))[2026]
    assert step.accounts["rolled"].item() == pytest.approx(then.results[Liabilities]["accrued_liability"][0])
    for name, within in (("accrued_liability", 2e-3), ("normal_cost", 1e-3), ("payroll", 1e-9)):
        at_new_rate = revalue(then, rate=0.0675)[name].item()
        assert step.results[Liabilities][name].item() == pytest.approx(at_new_rate, rel=within)


def test_an_estimate_without_its_census_is_no_base(tmp_path):
    returns = RETURNS.replace("return\n", "return,as_of\n") + ",\n2027,,0,0,0.1,2027-10-31"
    folder = valued(tmp_path, plan("middle", 0.05, 0.002), returns=returns, census_2026=CENSUS)
    study = study_of(folder, years=1)
    assert (study.run.year, study.notes[0].code) == (2026, "projection-notes/earlier-base")
    assert study.notes[0].parameters == {"year": 2027, "estimate": True, "valued": 2026}
    with rejected("projection/base-without-census", year=2027, estimate=True):
        study_of(folder, year=2027)


def test_after_two_rolled_years_the_base_is_the_last_census(tmp_path):
    toml = plan("middle", 0.05, 0.002) + "[roll_forward]\nyears = [2027, 2028]\n"
    folder = valued(tmp_path, toml, returns=RETURNS + "\n2027,,0,0,0.1\n2028,,0,0,0.1", census_2026=CENSUS)
    study = study_of(folder, years=1)
    assert (study.run.year, study.notes[0].code) == (2026, "projection-notes/earlier-base")
    assert study.notes[0].parameters == {"year": 2028, "estimate": False, "valued": 2026}
    with rejected("projection/base-without-census", year=2028, estimate=False):
        study_of(folder, year=2028)


def test_no_member_s_data_is_in_a_chunk(tmp_path):
    folder = valued(tmp_path, plan("middle", 0.05, 0.002), returns=RETURNS, census_2026=CENSUS)
    record, scenario = Record(folder / "results"), study_of(folder, years=1).scenarios[0]
    assert any(model.spec().member_level for model in stored_step(record, record.find("p")).results)
    for step in (scenario.base, scenario.start):
        assert step.prior is None
        assert not any(model.spec().member_level for model in (*step.inputs, *step.results))


def test_only_a_valuation_can_change_the_payroll_on_which_the_rate_is_collected(tmp_path):
    folder = valued(tmp_path, plan("middle", 0.05, 0.002), returns=RETURNS, census_2026=CENSUS)
    with rejected("projection/change-needs-a-valuation", keys=["contributions.payroll"], year=2027):
        study_of(folder, compare=("contributions.payroll=expected",))
