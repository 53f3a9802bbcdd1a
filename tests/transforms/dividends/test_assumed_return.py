"""Dividends move with the assumed return. Made-up annuitants are paid yearly, and live to 100.

A COLA of (1 + i)/1.05 − 1, discounted at i, has the value of a level annuity at the hurdle of 5%.
"""

import pytest

from schemas.results.dividends import DividendSensitivity, ExpectedDividends
from schemas.results.rates import RateCosts, RatePrices
from tests.plans import findings, record, value
from tests.transforms.assumed_return.plans import CMAM, FUNDING, THREE_TEST, returns
from tests.transforms.dividends.test_annuitants import factor, member, write
from tests.transforms.dividends.test_dividends import CORE, only
from tests.warehouse.report.plans import valuation_of
from warehouse.report.exhibits import funding, rule

AT_HURDLE = 100 * factor(80)
CUT = {"decisions": "year,assumed_return,decided_on\n2025,0.06,2025-12-19"}


def annuitant(name, fund="core"):
    """The first COLA comes a whole year after the valuation date."""
    return member(name, 100, 90, fund=fund, began="2010-12-31")


def plan(
    folder, cola_at=0.068, assumed="true", others=(), earned=0.17, amendments="", years=(2025,), **inputs
):
    cola = f'[tiers.one.cola]\nrate = {(1 + cola_at) / 1.05 - 1!r}\nkind = "compound"\nassumed = {assumed}\n'
    return write(
        folder,
        {year: [annuitant("A"), *others] for year in years},
        [f"{year},core,{AT_HURDLE}" for year in years],
        CORE + cola + "[assets]\n" + FUNDING + THREE_TEST,
        amendments,
        returns=returns(*((year, "", earned) for year in years)),
        cmam=CMAM,
        **inputs,
    )


def liabilities(step, model=RateCosts):
    return dict(step.results[model].select("assumed_return", "accrued_liability").rows())


def with_fixed_cola(rate):
    return 100 * factor(80, rate=(1 + rate) * 1.05 / 1.068 - 1)


@pytest.mark.parametrize(("earned", "model"), [(0.17, RateCosts), (0.068, RatePrices)])
def test_annuitants_bear_a_lower_return(tmp_path, earned, model):
    step = value(plan(tmp_path, earned=earned))[2025]
    assert liabilities(step, model) == pytest.approx({0.068: AT_HURDLE, 0.0675: AT_HURDLE})
    assert only(step, DividendSensitivity)["liability_change"] == pytest.approx(0, abs=1e-9)
    expected = step.results[ExpectedDividends].row(0, named=True)
    assert (expected["assumed_return"], expected["expected_adjustment"]) == pytest.approx(
        (0.058, 0.008 / 1.05)
    )


def test_a_guaranteed_cola_does_not_move(tmp_path):
    step = value(plan(tmp_path, assumed="false"))[2025]
    assert liabilities(step)[0.0675] == pytest.approx(with_fixed_cola(0.0675))
    assert DividendSensitivity not in step.results


def test_an_annuitant_in_another_fund_keeps_the_cola(tmp_path):
    step = value(plan(tmp_path, others=[annuitant("B", fund="")]))[2025]
    assert liabilities(step)[0.0675] == pytest.approx(AT_HURDLE + with_fixed_cola(0.0675))


@pytest.mark.parametrize("year", [2025, 2026])
@pytest.mark.parametrize("amended", [False, True])
def test_an_adopted_cut_needs_the_cola_amended(tmp_path, year, amended):
    change = f"[[amendments]]\nfrom_year = 2026\ntiers.one.cola.rate = {1.06 / 1.05 - 1!r}\n"
    folder = plan(
        tmp_path,
        cola_at=0.06 if amended and year == 2025 else 0.068,
        amendments=change * (amended and year == 2026),
        years=range(2025, year + 1),
        decisions=CUT["decisions"].replace("2025", str(year)),
    )
    step = value(folder)[year]
    found = findings(step).get("dividends/cola-not-updated")
    implied = ("one", pytest.approx(0.0095, abs=0.00005))
    assert (found and (found["tier"], found["implied"])) == (None if amended else implied)
    found = liabilities(step)
    assert found[0.068] == pytest.approx(100 * factor(80 + year - 2025))
    assert (found[0.06] == pytest.approx(found[0.068])) == amended


def test_the_report_states_who_bears_the_cost(tmp_path):
    record(plan(tmp_path))
    valuation = valuation_of(tmp_path)
    [members] = funding.liabilities(valuation)
    assert members.sentences[-3:] == [
        "An assumed return one point lower would not change the liability.",
        "At 5.80%, core annuities can expect an adjustment of 0.76% a year in the long run, against 1.71% "
        "at 6.80%.",
        "The liability allows for the change in dividends.",
    ]
    output = " ".join(rule.cost_of_change(valuation))
    assert "At 6.75% the liability would not change" in output and "adjustment of 1.67% a year" in output


def test_the_report_states_when_the_dividend_is_held_fixed(tmp_path):
    record(plan(tmp_path, **CUT))
    assert "not adjusted for the change in dividends" in rule.cost_of_change(valuation_of(tmp_path))[-1]
