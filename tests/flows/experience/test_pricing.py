"""The cost of a study's proposals, on made-up members, against sums by hand and against real year-ends."""

import polars as pl
import pytest
from pytest import approx

from flows.experience.amendment import amendment, write_proposals
from flows.experience.pricing import price
from flows.plan.folder import PlanFolder
from flows.plan.versions import stored_step
from schemas.inputs.decrements import DecrementRates
from schemas.policy.experience import Experience
from schemas.results.contributions import ContributionRates, EmployerRates
from schemas.results.dividends import Dividends
from schemas.results.experience_proposals import (
    ExperienceAmendment,
    ExperienceCosts,
    ExperienceDividendCosts,
    ExperienceEmployerCosts,
    ExperienceGroupCosts,
    ExperienceProposals,
    ExperienceTableFiles,
)
from schemas.results.funding import FundedStatus, Studies
from schemas.results.liabilities import Liabilities
from schemas.table import Tables
from tests.plans import findings, plan_toml, record, value, write_plan
from transforms.experience.evidence import Evidence
from warehouse.record import Record

TIER = """
[valuation]
decrement_timing = "year_end"
payments_per_year = 1

[tiers.a]
accrual = [{ rate = 0.02 }]
average_years = 3
vesting_years = 5
member_rate = 0.04
unreduced = [{ age = 62, service = 5 }]

[tiers.a.tables]
salary_growth = 0.035
termination = { table = 0.04, multiplier = 1.5 }
retirement = 1.0
mortality_active = 0.001
mortality_retired = 0.05
"""
FUNDING = """
[assets]
method = "market"

[amortization]
method = "layered"
years = 20
pattern = "level_percent"
sources.assumption_change.years = 10

[studies.experience]
last = 2020
every = 5
"""
HEADER = "member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit\n"
RETIREE = "R,east,retired,a,F,1955-12-31,,,10000\n"
NEW_FILE = "tables/experience-2025/termination.csv"
PROPOSED = {
    "termination": ("tiers.a.tables.termination", f'"{NEW_FILE}"'),
    "investment_return": ("assumptions.assumed_return", "0.065"),
    "retiree_mortality": ("tiers.a.tables.mortality_retired", "{ table = 0.05, multiplier = 0.8 }"),
}
NEW_RATES = pl.DataFrame({"file": NEW_FILE, "service": [0, 1, 2], "rate": [0.2, 0.1, 0.02]})


def annuity(q, i, age=70):
    """1 a year in advance, to 120 at most."""
    return sum(((1 - q) / (1 + i)) ** n for n in range(121 - age))


def funded_plan(folder, years=(2024, 2025), amended=""):
    censuses = {
        f"census_{year}": HEADER
        + f"A,east,active,a,M,1980-06-01,{year - 2010},60000,\n"
        + f"B,west,active,a,F,1990-03-01,{year - 2018},45000,\n"
        + RETIREE
        for year in years
    }
    returns = "".join(f"{year},{300000 if year == years[0] else ''},9000,10000,0.08\n" for year in years)
    accounts = "".join(
        f"{year},{group},{opening if year == years[0] else ''},{paid},{drawn}\n"
        for year in years
        for group, opening, paid, drawn in (("east", 270000, 6000, 10000), ("west", 30000, 3000, 0))
    )
    return write_plan(
        folder,
        plan_toml(TIER + FUNDING + amended, year=years[0], growth=0.03),
        returns="year,market_value_start,contributions,benefits,market_return\n" + returns,
        accounts="year,rate_group,opening_balance,contributions,benefits\n" + accounts,
        **censuses,
    )


def evidence_of(folder):
    record(folder)
    results = Record(folder / "results")
    base = stored_step(results, results.find("p"))
    return Evidence(base, Experience(), pl.DataFrame(), Tables({DecrementRates: base.inputs[DecrementRates]}))


def studied(evidence, proposed):
    rows = [(name, None, key, text, f"Change {name}.") for name, (key, text) in proposed.items()]
    proposals = pl.DataFrame(rows, ExperienceProposals.spec().dtypes, orient="row")
    files = ExperienceTableFiles.conform(NEW_RATES if "termination" in proposed else NEW_RATES.clear())
    priced = price(evidence, proposals, files)
    priced.tables[ExperienceProposals], priced.tables[ExperienceTableFiles] = proposals, files
    return priced


def codes(priced):
    return [finding.code for finding in priced.findings]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = funded_plan(tmp_path_factory.mktemp("plan"))
    evidence = evidence_of(folder)
    return folder, evidence, studied(evidence, PROPOSED)


def test_the_steps_follow_the_stated_order_and_add_up(study):
    _, evidence, priced = study
    costs = priced.tables[ExperienceCosts]
    assert list(costs["assumption"]) == [
        "current",
        "retiree_mortality",
        "termination",
        "investment_return",
        "all",
    ]
    assert costs["accrued_liability"][0] == approx(
        evidence.base.results[Liabilities]["accrued_liability"].sum()
    )
    for changes in costs.select("^.*_change$"):
        assert changes[0] == 0
        assert changes[1:-1].sum() == approx(changes[-1]) != 0
    assert not priced.findings


@pytest.mark.parametrize("count", [1, 2, 3])
def test_each_step_is_the_year_end_of_the_plan_amended_that_far(study, tmp_path, count):
    amended = """
[[amendments]]
from_year = 2025
tiers.a.tables.mortality_retired = 0.04
"""
    amended += f'tiers.a.tables.termination = "{NEW_FILE}"\n' * (count > 1)
    funded_plan(tmp_path, amended=amended)
    (tmp_path / NEW_FILE).parent.mkdir(parents=True)
    NEW_RATES.drop("file").write_csv(tmp_path / NEW_FILE)
    if count > 2:
        write_plan(tmp_path, decisions="year,assumed_return\n2025,0.065\n")
    real, tables = value(tmp_path)[2025].results, study[2].tables
    groups = tables[ExperienceGroupCosts].filter(step=count)
    for model, names in (
        (Liabilities, ["accrued_liability", "normal_cost"]),
        (FundedStatus, ["funded_ratio", "unfunded_liability"]),
        (ContributionRates, ["adc_rate", "contribution_rate", "contribution_amount"]),
    ):
        assert groups.select(names).to_numpy() == approx(real[model].select(names).to_numpy())
    employers = tables[ExperienceEmployerCosts].filter(step=count)
    assert list(employers["contribution_rate"]) == approx(list(real[EmployerRates]["contribution_rate"]))
    rates, plan = real[ContributionRates], tables[ExperienceCosts].row(count, named=True)
    assert plan["contribution_rate"] == approx(
        rates["contribution_amount"].sum() / rates["contribution_payroll"].sum()
    )


def test_the_files_as_written_are_adopted_by_the_next_valuation(study, tmp_path):
    folder, evidence, priced = study
    tables = priced.tables.copy()
    tables[ExperienceAmendment] = amendment(PlanFolder(folder).file, evidence, tables, 2026).tables[
        ExperienceAmendment
    ]
    by_hand = """
[[amendments]]
from_year = 2026
tiers.a.tables.mortality_retired = 0.04
tiers.a.tables.termination = "by_hand.csv"
"""
    years = (2024, 2025, 2026)
    expected = funded_plan(tmp_path / "expected", years, by_hand)
    NEW_RATES.drop("file").write_csv(expected / "by_hand.csv")
    text, *files = write_proposals(tmp_path / "adopted", tables)
    assert files == [tmp_path / "adopted" / NEW_FILE]
    assert "2026 and the assumed_return 0.065" in " ".join(text.read_text().split("\n# "))
    adopted = value(funded_plan(tmp_path / "adopted", years, text.read_text()))
    for year, step in value(expected).items():
        assert list(adopted[year].results[ContributionRates]["adc_rate"]) == approx(
            list(step.results[ContributionRates]["adc_rate"])
        )
    assert adopted[2026].results[Studies].select("due_year", "status").row(0) == (2030, "current")
    assert "studies/due" in findings(adopted[2025])


@pytest.mark.parametrize(("year", "later"), [(2026, False), (2028, True)])
def test_an_amendment_of_the_same_key_is_reported(study, tmp_path, year, later):
    _, evidence, priced = study
    funded_plan(
        tmp_path, amended=f"[[amendments]]\nfrom_year = {year}\ntiers.a.tables.termination.multiplier = 2"
    )
    [warning] = amendment(PlanFolder(tmp_path).file, evidence, priced.tables, 2026).findings
    assert warning.code == "experience-costs/amended-already"
    assert (warning.parameters["later"], list(warning.parameters["keys"])) == (
        later,
        ["tiers.a.tables.termination"],
    )


def test_a_proposal_that_cannot_be_valued_is_reported_and_not_adopted(study):
    folder, evidence, _ = study
    priced = studied(
        evidence, PROPOSED | {"retiree_mortality": ("tiers.a.tables.mortality_retired.multiplier", "99")}
    )
    assert codes(priced) == ["experience-costs/not-priced"]
    assert list(priced.tables[ExperienceCosts]["assumption"]) == [
        "current",
        "termination",
        "investment_return",
        "all",
    ]
    lines = amendment(PlanFolder(folder).file, evidence, priced.tables, 2026).tables[ExperienceAmendment][
        "text"
    ]
    assert lines.str.contains("termination").any()
    assert not lines.str.contains("mortality").any()


def test_with_no_proposal_there_are_only_the_current_figures(study):
    assert list(studied(study[1], {}).tables[ExperienceCosts]["assumption"]) == ["current"]


def test_a_first_valuation_cannot_amortize_the_change_on_its_own(tmp_path):
    priced = studied(evidence_of(funded_plan(tmp_path, years=(2025,))), PROPOSED)
    assert codes(priced) == ["experience-costs/first-year"]


def test_a_plan_with_no_assets_has_its_liability_priced(tmp_path):
    priced = studied(
        evidence_of(write_plan(tmp_path, plan_toml(TIER), census_2025=HEADER + RETIREE)), PROPOSED
    )
    costs = priced.tables[ExperienceCosts]
    factors = [annuity(0.05, 0.07), annuity(0.04, 0.07), annuity(0.04, 0.07), *[annuity(0.04, 0.065)] * 2]
    assert list(costs["accrued_liability"]) == approx([10000 * factor for factor in factors])
    assert costs.select("funded_ratio", "contribution_rate", "contribution_amount").count().row(0) == (
        0,
        0,
        0,
    )
    assert codes(priced) == ["experience-costs/no-rates"]


def test_a_rate_group_from_totals_is_named_and_stays_as_it_is(tmp_path):
    totals = "year,rate_group,accrued_liability,normal_cost,payroll\n2025,north,500000,9000,90000\n"
    write_plan(tmp_path, plan_toml(TIER), census_2025=HEADER + RETIREE, liabilities=totals)
    priced = studied(evidence_of(tmp_path), {"retiree_mortality": PROPOSED["retiree_mortality"]})
    assert "experience-costs/groups-without-census" in codes(priced)
    changes = (
        priced.tables[ExperienceGroupCosts].filter(step=1).sort("rate_group")["accrued_liability_change"]
    )
    assert list(changes) == approx([10000 * (annuity(0.04, 0.07) - annuity(0.05, 0.07)), 0])


DIVIDENDS = """
[dividends.main]
hurdle = 0.05
threshold = 0.005
rounding = "nearest"
unit = 0.001
"""


@pytest.mark.parametrize("stated", [None, 2_000_000])
def test_longer_lives_raise_the_reserve_and_lower_the_dividend(tmp_path, stated):
    old, new = 10000 * annuity(0.05, 0.05), 10000 * annuity(0.04, 0.05)
    reserve = stated or old
    reserves = f"year,fund,fund_balance,reserve\n2025,main,{reserve * 1.2},{stated or ''}\n"
    write_plan(tmp_path, plan_toml(TIER + DIVIDENDS), census_2025=HEADER + RETIREE, reserves=reserves)
    priced = studied(evidence_of(tmp_path), {"retiree_mortality": PROPOSED["retiree_mortality"]})
    row = priced.tables[ExperienceDividendCosts].row(1, named=True)
    assert row["reserve"] == approx(reserve * new / old)
    assert row["adjustment"] == round(1.2 * old / new - 1, 3)
    assert row["adjustment_change"] == approx(row["adjustment"] - 0.2)
    assert codes(priced) == ["experience-costs/reserve-scaled"] * bool(stated)


def test_a_fund_balance_that_is_rolled_forward_does_not_follow_the_reserve(tmp_path):
    reserves = (
        "year,fund,fund_balance,effective_rate,reserve\n2024,main,110000,,100000\n2025,main,,0.09,104000\n"
    )
    census = {f"census_{year}": HEADER + RETIREE for year in (2024, 2025)}
    evidence = evidence_of(
        write_plan(tmp_path, plan_toml(TIER + DIVIDENDS, year=2024), reserves=reserves, **census)
    )
    rows = studied(evidence, {"retiree_mortality": PROPOSED["retiree_mortality"]}).tables[
        ExperienceDividendCosts
    ]
    assert list(rows["ratio"] * rows["reserve"]) == approx(
        [evidence.base.results[Dividends]["fund_balance"].item()] * 3
    )


def test_economic_proposals_cost_what_a_year_end_on_them_gives(tmp_path):
    proposed = {
        "dependents": ("tiers.a.spouses.married_share", "0.6"),
        "pay": ("tiers.a.tables.salary_growth", "0.045"),
        "inflation": ("assumptions.payroll_growth", "0.02"),
        "cola": ("tiers.a.cola.rate", "0.01"),
    }
    terms = """
[[amendments]]
from_year = 2024
tiers.a.cola = { rate = 0.02, kind = "compound", assumed = true }
tiers.a.form = { kind = "joint_survivor", survivor_share = 0.5 }
"""
    changes = "[[amendments]]\nfrom_year = 2025\n" + "".join(
        f"{key} = {text}\n" for key, text in proposed.values()
    )
    now, then = (
        funded_plan(tmp_path / name, amended=terms + more) for name, more in (("now", ""), ("then", changes))
    )
    priced = studied(evidence_of(now), proposed).tables[ExperienceGroupCosts].filter(assumption="all")
    real = value(then)[2025].results
    for model, name in (
        (Liabilities, "accrued_liability"),
        (Liabilities, "normal_cost"),
        (ContributionRates, "adc_rate"),
    ):
        assert list(priced[name]) == approx(list(real[model][name]))


@pytest.mark.parametrize(("column", "warned"), [("salary", False), ("prior_salary", True)])
def test_a_new_pay_scale_is_not_applied_to_last_years_pay(tmp_path, column, warned):
    census = HEADER.replace("salary", column) + "A,east,active,a,M,1980-06-01,15,60000,\n"
    evidence = evidence_of(write_plan(tmp_path, plan_toml(TIER), census_2025=census))
    priced = studied(evidence, {"pay": ("tiers.a.tables.salary_growth", "0.045")})
    assert ("experience-costs/pay-not-raised-again" in codes(priced)) == warned
