"""The estimate from a census of retirees alone, against the final valuation and plain arithmetic."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from flows.plan.versions import basis
from schemas.inputs.census import Census
from schemas.results.annuitants import AnnuitantStatistics, AnnuityPayroll
from schemas.results.contributions import ContributionRates
from schemas.results.dividends import Dividends
from schemas.results.estimates import RetireeEstimates
from schemas.results.funding import FundedStatus
from schemas.results.intake import MemberFindings, MemberReconciliation
from schemas.results.layers import GainLoss
from schemas.results.liabilities import (
    BenefitPayments,
    Liabilities,
    LiabilitiesByStatus,
    LiabilitySensitivities,
)
from schemas.results.markets import MarketOutcomes
from tests.plans import errors, findings
from tests.transforms.retiree_estimate.plans import (
    ACCOUNTS,
    DYING_RETIRED,
    LAST_YEAR,
    OTHERS,
    RATE,
    RETURNS,
    active,
    by_group,
    inactive,
    retirees,
    valued,
    written,
)

LIABILITY = "accrued_liability"
WHOLE = ACCOUNTS + "2025,A,,600000,1000000\n2025,B,,400000,500000\n"
NEW_TABLE = "[[amendments]]\nfrom_year = 2025\ntiers.one.tables.mortality_retired = 0.04\n"


def annuity(age, rate=RATE, dying=DYING_RETIRED):
    """1 a year in advance, to the age of 120."""
    return sum(((1 - dying) / (1 + rate)) ** year for year in range(121 - age))


def pensions_of_a(rate=RATE, dying=DYING_RETIRED):
    return 20000 * (9.5 * annuity(63, rate, dying) + 47.5 * annuity(76, rate, dying))


def source(step, name):
    return dict(step.results[GainLoss].filter(source=name).select("rate_group", "amount").rows())


@pytest.fixture(scope="module")
def early(tmp_path_factory):
    return valued(tmp_path_factory.mktemp("early"), retirees())


@pytest.fixture(scope="module")
def final(tmp_path_factory):
    return valued(tmp_path_factory.mktemp("final"), retirees() + OTHERS, accounts=WHOLE)


def test_where_all_goes_as_assumed_the_estimate_is_the_final_valuation(early, final):
    assert (basis(early), basis(final)) == ("estimate", "final")
    for name in (LIABILITY, "present_value_of_benefits"):
        assert by_group(early, Liabilities, name) == approx(by_group(final, Liabilities, name), rel=1e-10)
    keys = ["rate_group", "years_ahead"]
    both = final.results[BenefitPayments].join(early.results[BenefitPayments], on=keys, how="left")
    for name in ("benefits", "present_value"):
        assert both[f"{name}_right"].to_list() == approx(both[name].to_list(), rel=1e-9, abs=1e-4)


def test_the_retirees_are_valued_and_the_new_ones_come_off_the_rest(early):
    row = early.results[RetireeEstimates].row(by_predicate=pl.col("rate_group") == "A", named=True)
    assert row["retirees"] == approx(pensions_of_a())
    assert row["new_retirees"] == approx(9.5 * 20000 * annuity(63))
    assert row["rest"] == approx(row["rest_rolled"] - row["new_retirees"])
    said = findings(early)["roll-forward/retirees-alone"]
    assert (said["employers"], said["pensions"], said["new"]) == (["A", "B"], 76, 10)


def test_where_only_retirees_deaths_differ_it_still_is(tmp_path, final):
    # Nor does the fund's total of benefits, which those deaths change, move the rest.
    returns = RETURNS.replace("2025,,,1000000,1500000", "2025,,,1000000,1200000")
    found = by_group(valued(tmp_path / "a", retirees(dying=0.3), returns=returns), Liabilities, LIABILITY)
    whole = valued(tmp_path / "b", retirees(dying=0.3) + OTHERS, accounts=WHOLE)
    assert found == approx(by_group(whole, Liabilities, LIABILITY), rel=1e-10)
    assert found["B"] == approx(by_group(final, Liabilities, LIABILITY)["B"] - 5 * 15000 * annuity(81))


@pytest.mark.parametrize(
    "new",
    [
        inactive("young", "A", 1985, 9000, 3, "disabled"),
        inactive("waiting", "A", 1975, 6000, 2),
        inactive("young", "A", 1987, 4000, 1, "beneficiary"),
        inactive("renumbered", "A", 1960, 9000, start="2025-06-01"),
        inactive("renumbered", "A", 1960, 9000),
        inactive("mid", "A", 1975, 9000),
    ],
)
def test_a_pension_that_comes_from_the_rest_is_counted_once(tmp_path, early, new):
    step = valued(tmp_path, [*retirees(), new])
    assert step.results[Liabilities][LIABILITY].sum() == approx(early.results[Liabilities][LIABILITY].sum())
    assert by_group(step, RetireeEstimates, "retirees")["A"] > pensions_of_a() + 30_000
    # One who worked for another employer takes the liability along.
    moved = 9000 * annuity(51) if new.startswith("mid") else 0
    assert by_group(step, Liabilities, LIABILITY)["B"] == approx(
        by_group(early, Liabilities, LIABILITY)["B"] - moved
    )


@pytest.mark.parametrize(
    "new",
    [
        inactive("widow", "A", 1955, 9000, status="beneficiary"),
        inactive("paid", "A", 1955, 9000, status="beneficiary"),
        inactive("overlooked", "A", 1955, 9000, start="2015-06-01"),
    ],
)
def test_a_retirees_survivor_or_an_overlooked_retiree_adds_to_the_liability(tmp_path, early, new):
    step = valued(tmp_path, [*retirees(), new])
    assert by_group(step, RetireeEstimates, "rest") == approx(by_group(early, RetireeEstimates, "rest"))
    assert by_group(step, RetireeEstimates, "retirees")["A"] == approx(pensions_of_a() + 9000 * annuity(71))


def test_a_few_retirees_under_new_ids_are_not_taken_for_new_retirees(tmp_path):
    """Nothing but an id differs, so neither may the estimate."""
    last = [*LAST_YEAR, inactive("0042", "B", 1948, 30000)]
    same, renamed = (
        valued(tmp_path / name, [*retirees(), inactive(name, "B", 1948, 30000)], last=last)
        for name in ("0042", "42")
    )
    name = "accrued_liability"
    assert by_group(renamed, Liabilities, name) == approx(by_group(same, Liabilities, name))


def test_rate_groups_without_retirees_or_without_others_and_new_ones(tmp_path, early):
    last = [*LAST_YEAR[:-1], active("last", "C", 1960, 20), inactive("only", "D", 1950, 1000)]
    rows = [*retirees()[:-1], inactive("last", "C", 1960, 5000), inactive("only", "D", 1950, 1000)]
    accounts = ACCOUNTS + "2024,C,0,0,0\n2024,D,0,0,0\n"
    step = valued(tmp_path, [*rows, inactive("joined", "E", 1950, 2000)], last=last, accounts=accounts)
    found = by_group(step, Liabilities, LIABILITY)
    assert found["B"] == approx(by_group(early, RetireeEstimates, "rest")["B"])
    assert [found[name] for name in "CDE"] == approx(
        [5000 * annuity(66), 1000 * annuity(76), 2000 * annuity(76)]
    )


def test_a_new_rate_values_the_retirees_again_and_moves_the_rest(tmp_path, early):
    decisions = "year,assumed_return,decided_on\n2025,0.06,2025-12-15\n"
    step = valued(tmp_path / "a", retirees(), decisions=decisions)
    assert by_group(step, RetireeEstimates, "retirees")["A"] == approx(pensions_of_a(0.06))
    now, before = (by_group(one, Liabilities, LIABILITY) for one in (step, early))
    lower = early.results[LiabilitySensitivities].filter(shift=-0.01)
    assert now == approx(dict(lower.select("rate_group", LIABILITY).rows()))
    assert source(step, "assumption_change") == approx({name: now[name] - before[name] for name in now})
    assert source(step, "demographic") == approx(source(early, "demographic"))
    whole = valued(tmp_path / "b", retirees() + OTHERS, accounts=WHOLE, decisions=decisions)
    assert now == approx(by_group(whole, Liabilities, LIABILITY), rel=0.01)
    payments = step.results[BenefitPayments].group_by("rate_group").agg(pl.sum("present_value"))
    assert dict(payments.rows()) == approx(by_group(step, Liabilities, "present_value_of_benefits"))


def test_a_new_table_is_a_change_of_assumptions_for_the_retirees_alone(tmp_path, early):
    step = valued(tmp_path, retirees(), NEW_TABLE)
    assert by_group(step, RetireeEstimates, "rest") == approx(by_group(early, RetireeEstimates, "rest"))
    assert source(step, "assumption_change")["A"] == approx(pensions_of_a(dying=0.04) - pensions_of_a())
    assert source(step, "demographic") == approx(source(early, "demographic"))
    assert "roll-forward/rest-on-last-basis" in findings(step)
    assert "roll-forward/rest-on-last-basis" not in findings(early)


def test_an_account_for_colas_is_split_too(tmp_path):
    cola = '[tiers.one.cola]\nrate = 0.02\nkind = "compound"\naccount = "cola"\n'

    def raised(row):
        cells = row.split(",")
        return ",".join([*cells[:8], str(float(cells[8]) * 1.02), *cells[9:]])

    rows, accounts = (
        list(map(raised, retirees())),
        "year,rate_group,account,opening_balance,contributions,benefits\n",
    )
    accounts += "2024,A,base,20000000,600000,1000000\n2024,B,base,10000000,400000,500000\n"
    accounts += "2024,A,cola,0,0,0\n2024,B,cola,0,0,0\n"
    later = (
        accounts
        + "2025,A,base,,600000,1000000\n2025,B,base,,400000,500000\n2025,A,cola,,0,0\n2025,B,cola,,0,0\n"
    )
    step = valued(tmp_path / "a", rows, cola, accounts=accounts)
    whole = valued(tmp_path / "b", rows + OTHERS, cola, accounts=later)
    found, wanted = (
        one.results[Liabilities].group_by("rate_group").agg(pl.sum(LIABILITY), pl.len()).sort("rate_group")
        for one in (step, whole)
    )
    assert found["len"].to_list() == [2, 2]
    assert found[LIABILITY].to_list() == approx(wanted[LIABILITY].to_list(), rel=1e-10)


def test_a_merger_joins_both_parts(tmp_path, early):
    step = valued(tmp_path, retirees(), mergers="year,rate_group,merged_into\n2025,B,A\n")
    assert by_group(step, Liabilities, LIABILITY) == approx(
        {"A": early.results[Liabilities][LIABILITY].sum()}
    )


@pytest.mark.parametrize("given", [True, False])
def test_an_actuarys_totals_are_used_or_rolled_whole(tmp_path, early, given):
    totals = "year,rate_group,accrued_liability,normal_cost,payroll,expected_benefits\n2024,T,1000000,0,0,0\n"
    totals += "2025,T,1234567,0,0,0\n" * given
    step = valued(tmp_path, retirees(), liabilities=totals, accounts=ACCOUNTS + "2024,T,0,0,0\n")
    wanted = by_group(early, Liabilities, LIABILITY) | {"T": 1234567 if given else 1070000}
    assert by_group(step, Liabilities, LIABILITY) == approx(wanted)
    assert basis(step) == "estimate"


def test_dividends_are_those_of_the_final_valuation(tmp_path):
    dividends = '[dividends.main]\nhurdle = 0.05\nthreshold = 0.0\nrounding = "nearest"\nunit = 0.001\n'
    reserves = "year,fund,fund_balance\n2024,main,13000000\n2025,main,15000000\n"
    step = valued(tmp_path / "a", retirees(), dividends, reserves=reserves)
    whole = valued(tmp_path / "b", retirees() + OTHERS, dividends, reserves=reserves, accounts=WHOLE)
    assert step.results[Dividends]["reserve"].item() == approx(
        pensions_of_a(0.05) + 19 * 15000 * annuity(81, 0.05)
    )
    for model in (Dividends, AnnuityPayroll):
        assert_frame_equal(step.results[model], whole.results[model])
    # Of 70 retirees, 5% have died: 3.5, which is rounded up.
    deaths = [one.results[AnnuitantStatistics].filter(sex="all")["deaths"].item() for one in (step, whole)]
    assert deaths == [None, 4]


@pytest.mark.parametrize("method", ["aggregate", "frozen_entry_age"])
def test_a_spread_method_has_the_final_present_value(tmp_path, final, method):
    step = valued(tmp_path, retirees(), f'[funding]\ncost_method = "{method}"\n')
    name = "present_value_of_benefits"
    assert by_group(step, Liabilities, name) == approx(by_group(final, Liabilities, name))
    assert not step.results[ContributionRates]["contribution_rate"].has_nulls()


def test_other_market_returns_are_valued_on_the_same_estimate(tmp_path):
    rule = '[return_rule]\nkind = "thresholds"\nadopt = "automatic"\n'
    rule += "thresholds = [{ excess = 0.02, cut = 0.005 }]\n"
    returns = RETURNS.replace("2025,,", "2025,2025-12-12,")
    step = valued(tmp_path / "a", retirees(), rule, returns=returns)
    cut = valued(tmp_path / "b", retirees(), rule, returns=returns.removesuffix("0.07\n") + "0.12\n")
    assert (step.rate_after, cut.rate_after) == approx((0.07, 0.065))
    outcome = step.results[MarketOutcomes].filter(market_return=0.12)
    assets, owed = cut.results[FundedStatus].select("actuarial_assets", LIABILITY).sum().row(0)
    assert outcome["funded_ratio"].item() == approx(assets / owed)


def test_no_table_takes_the_absent_members_to_have_left(early):
    assert Census not in early.inputs
    assert LiabilitiesByStatus not in early.results and MemberReconciliation not in early.results
    assert set(early.results[MemberFindings].filter(finding="vanished")["member_id"]) == {"paid", "elder"}


def test_retirees_who_cannot_be_followed_are_rejected(tmp_path):
    renumbered = [f"new-{row}" for row in retirees()]
    assert "roll-forward/retirees-not-followed" in errors(written(tmp_path, renumbered))


def test_a_retirees_row_is_checked_as_in_any_census(tmp_path):
    rows = [*retirees(), inactive("early", "A", 1950, 1000).replace(",one,", ",two,")]
    assert [error.row for error in errors(written(tmp_path, rows)).values()] == [5]


def test_totals_with_actives_cannot_be_followed_by_retirees_alone(tmp_path):
    totals = (
        "year,rate_group,accrued_liability,normal_cost,payroll\n2024,A,9000000,1000,20000\n2024,B,9000,0,0\n"
    )
    (written(tmp_path, retirees(), liabilities=totals) / "inputs/census/2024/members.csv").unlink()
    (tmp_path / "inputs/census/2024").rmdir()
    assert errors(tmp_path)["roll-forward/no-earlier-census"].parameters["last_year"] == 2024
