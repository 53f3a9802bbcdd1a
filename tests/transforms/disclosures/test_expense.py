"""Pension expense and deferrals: against published figures, and against a plain ledger on random plans."""

import random

import pytest

from schemas.results.checks import IdentityChecks
from schemas.results.disclosures import GasbLiabilities
from schemas.results.gasb import GasbDeferrals, GasbExpense, GasbRunOff, MoneyWeightedReturns
from schemas.results.liabilities import Liabilities
from tests.plans import findings, plan_toml, value, write_plan
from tests.rejections import rejected
from tests.seeds import seeds, slow_except

PLAN = """
assets = { method = "market" }
amortization = { method = "layered", years = 15, pattern = "level_dollar" }
[gasb]
municipal_rate = 0.04
assume_sufficient = true
"""
RETURNS = "year,market_value_start,contributions,member_contributions,benefits,expenses,market_value_end\n"
TOTALS = "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll,service_life,"
TOTALS += "benefit_change,assumption_change\n"


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def plan(folder, first=2020, rate=0.07, more="", assumptions="", **inputs):
    header = plan_toml(year=first, rate=rate, assumptions=assumptions)
    return write_plan(folder, f"{PLAN}{more}\n{header}", **inputs)


def expense(step):
    return step.results[GasbExpense].row(0, named=True)


def small(folder, members=20, life=4, more="", **inputs):
    """1,000 of assets and 1,200 of liability, for two years."""
    given = {
        "returns": RETURNS + lines((2020, 1000, 0, 0, 0, 0, 1000), (2021, "", 70, members, 90, 5, 1100)),
        "liabilities": TOTALS
        + lines((2020, "A", 1200, 40, 20, 400, life, "", ""), (2021, "A", 1300, 41, 20, 410, 4, 0, 0)),
    }
    return plan(folder, more=more, **(given | inputs))


# GRS, Teacher Retirement System of Texas, GASB 67 report for 2024. By year: the single rate at its end,
# service cost, interest, benefit changes, experience, assumption changes, benefits with refunds, liability.
TEXAS = {
    2014: (0.08, 0, 0, 0, 0, 0, 0, 159496075886),
    2015: (0.08, 4225448833, 12555645919, 0, -1588618832, -1474723994, 9326452640, 163887375172),
    2016: (0.08, 4392076679, 12896571424, 0, 373668629, 0, 9752541417, 171797150487),
    2017: (0.08, 4489045421, 13515485995, 0, -969830844, 700880288, 10196196528, 179336534819),
    2018: (0.06907, 4654171138, 14109276321, 0, 0, 22106679263, 10595332748, 209611328793),
    2019: (0.0725, 5642074695, 14267256072, 588827787, -982693577, -7425278607, 11740189875, 209961325288),
    2020: (0.0725, 5651646985, 15014048172, 0, -259157014, 0, 11393658347, 218974205084),
    2021: (0.0725, 5793397669, 15645734217, 0, -1004526652, 0, 12135346688, 227273463630),
    2022: (0.07, 6093118860, 16201212879, 0, 1043774303, 6651511444, 13710035661, 243553045455),
    2023: (0.07, 6791855509, 16815740078, 0, 2148475358, 0, 13448229900, 255860886500),
    2024: (0.07, 7218630342, 17607846726, 4999000000, 1800139044, 0, 15859068318, 271627434294),
}


def test_texas_teachers_ten_years_of_interest_and_experience(tmp_path):
    years = list(TEXAS)
    totals = [
        (year, "T", row[7], TEXAS.get(year + 1, row)[1], 0, 5e10, 5.6451, row[3], row[5])
        for year, row in TEXAS.items()
    ]
    folder = plan(
        tmp_path,
        years[0],
        0.08,
        returns=RETURNS
        + lines(*((y, 1.5e11 if y == years[0] else "", 8e9, 0, TEXAS[y][6], 0, 1.5e11) for y in years)),
        liabilities=TOTALS + lines(*totals),
        decisions="year,assumed_return\n" + lines(*((year, row[0]) for year, row in TEXAS.items())),
    )
    for year, step in list(value(folder).items())[1:]:
        found = expense(step)
        assert (found["interest"], found["experience"]) == pytest.approx(
            (TEXAS[year][2], TEXAS[year][4]), abs=2
        )


def test_an_imrf_employers_year(tmp_path):
    """The Village of Homewood's annual report for 2017. Its 2015 flows and its payroll are made up."""
    rows = (2015, 29e6, 0, 0, 0, 0, 28_744_047), (2016, "", 764_491, 199_086, 1_760_257, 64_337, 29_663_580)
    totals = (
        (2015, "V", 32_874_485, 496_752, 2e5, 4.4e6, 3.5, "", ""),
        (2016, "V", 33_275_454, 5e5, 2e5, 4.5e6, 3.5, 0, -80_738),
    )
    inputs = {"returns": RETURNS + lines(*rows), "liabilities": TOTALS + lines(*totals)}
    found = expense(
        value(plan(tmp_path, 2015, 0.0748, decisions="year,assumed_return\n2016,0.075", **inputs))[2016]
    )
    names = ("interest", "experience", "investment_income", "employer_contributions", "net_pension_liability")
    assert [found[name] for name in names] == pytest.approx(
        [2_411_756, -666_544, 1_979_636, 565_405, 3_611_874], abs=1
    )


@pytest.mark.parametrize("seed", slow_except(seeds(3), 0))
def test_expense_and_deferrals_agree_with_a_ledger(tmp_path, seed):
    draw, (cost_at, part) = random.Random(seed), [("middle", 0.5), ("start", 1), ("end", 0)][seed % 3]
    liability, assets, cost, life, rate = 5e6, 4e6, 1e5, 3.7, 0.07
    # Each base as what it has still to recognize, year by year.
    bases = [("experience", [6000]), ("investment", [-1e4] * 3)]
    opening = (
        "rate_group,established,kind,amount,years\nA,2019,experience,30000,2.5\nA,2019,investment,-50000,5"
    )
    returns, totals = (
        [(2020, assets, 0, 0, 0, 0, assets)],
        [(2020, "A", liability, cost, 1, 1e6, life, "", "")],
    )
    rates, wanted = [], {}
    for year in range(2021, 2027):
        paid, members, benefits, costs = (draw.randint(1, 9) * size for size in (30_000, 3_000, 40_000, 900))
        terms, assumed, luck = (draw.choice([0, draw.randint(-99, 99) * 1000]) for _ in range(3))
        interest = rate * (liability + cost * part - benefits / 2)
        projected = rate * (assets + (paid - benefits - costs) / 2)
        earned = projected + draw.randint(-300, 300) * 1000
        for kind, amount, period in (
            ("experience", luck, life),
            ("assumed", assumed, life),
            ("investment", projected - earned, 5),
        ):
            bases.append((kind, [amount / period] * int(period) + [amount / period * (period % 1)]))
        total = (
            cost
            + interest
            + terms
            - members
            - projected
            + costs
            + sum(left.pop(0) for _, left in bases if left)
        )
        balances = [sum(left) for kind, left in bases if kind != "investment"]
        balances.append(sum(sum(left) for kind, left in bases if kind == "investment"))
        next_year = sum(left[0] for _, left in bases if left)
        wanted[year] = (
            total,
            sum(b for b in balances if b > 0),
            -sum(b for b in balances if b < 0),
            next_year,
        )
        liability += cost + interest + terms + assumed + luck - benefits
        assets += paid - benefits - costs + earned
        cost, life, rate = cost * 1.03, draw.choice([1, 2.25, 6.5]), draw.choice([0.07, 0.065])
        returns.append((year, "", paid, members, benefits, costs, assets))
        totals.append((year, "A", liability, cost, 1, 1e6, life, terms, assumed))
        rates.append((year, rate))
    folder = plan(
        tmp_path,
        more=f'service_cost_at = "{cost_at}"',
        returns=RETURNS + lines(*returns),
        liabilities=TOTALS + lines(*totals),
        decisions="year,assumed_return\n" + lines(*rates),
        opening_deferrals=opening,
    )
    steps = value(folder)
    assert (expense(steps[2020])["deferred_outflows"], expense(steps[2020])["deferred_inflows"]) == (
        6000,
        30_000,
    )
    for year, figures in wanted.items():
        found, ahead = expense(steps[year]), steps[year].results[GasbRunOff].filter(future_year=year + 1)
        ours = (
            found["pension_expense"],
            found["deferred_outflows"],
            found["deferred_inflows"],
            ahead["recognized"].sum(),
        )
        assert ours == pytest.approx(figures, abs=0.05)
        checked = steps[year].results[IdentityChecks].rows_by_key("identity", unique=True)
        assert next(rows for name, rows in checked.items() if name.startswith("Pension expense"))[0] == 1


@pytest.mark.parametrize(
    ("changes", "code"), [({"members": ""}, "no-member-contributions"), ({"life": ""}, "no-service-life")]
)
def test_what_cannot_be_had_is_blank_with_the_reason(tmp_path, changes, code):
    first, second = map(expense, value(small(tmp_path, **changes)).values())
    assert (first["pension_expense"], first["deferred_outflows"]) == (None, None)
    assert first["note_codes"] == "gasb/first-year-without-deferrals"
    assert second["pension_expense"] is None and second["note_codes"] == f"gasb/{code}"
    assert second["interest"] == pytest.approx(0.07 * (1200 + (40 - 90) / 2))


def test_a_base_that_is_not_known_keeps_later_years_blank(tmp_path):
    folder = small(tmp_path, life="")
    for name, row in (
        ("returns", (2022, "", 70, 20, 90, 5, 1100)),
        ("liabilities", (2022, "A", 1400, 41, 20, 410, 4, 0, 0)),
    ):
        write_plan(folder, **{name: (folder / f"inputs/{name}.csv").read_text() + lines(row)})
    last = expense(value(folder)[2022])
    assert (last["pension_expense"], last["deferred_outflows"]) == (None, None) and "earlier year" in last[
        "note"
    ]


def test_totals_are_moved_to_a_long_term_return_that_changes(tmp_path):
    more = "[sensitivities]\naccrued_liability = 0.1\nnormal_cost = 0.2\n"
    more += "[[amendments]]\nfrom_year = 2021\nassumptions.long_term_return = 0.06"
    found = expense(value(small(tmp_path, more=more, assumptions="long_term_return = 0.08"))[2021])
    assert found["service_cost"] == pytest.approx(40 / 1.2)
    assert found["assumption_change"] == pytest.approx(1300 * (1.1 - 1 / 1.1))
    assert found["projected_earnings"] == pytest.approx(0.08 * (1000 - 25 / 2))


def test_members_who_pay_more_than_was_paid_in_are_rejected(tmp_path):
    with rejected("rows/contributions-below-parts"):
        value(small(tmp_path, members=71))


TIER = """
[valuation]
decrement_timing = "year_end"
payments_per_year = 1
[tiers.one]
accrual = [{ rate = 0.02 }]
average_years = 1
vesting_years = 5
member_rate = 0.05
unreduced = [{ age = 65 }]
tables = { salary_growth = 0.0, termination = 0.1, retirement = 1.0, mortality_active = 0.0, \
mortality_retired = 0.2 }
"""
CENSUS = """member_id,employer_id,status,tier,sex,birth_date,service,salary,benefit
1,A,active,one,F,1960-12-31,{},50000,
2,A,retired,one,M,1950-12-31,,,10000
"""


def with_census(folder, more="", rate=0.07, **inputs):
    rows = (2020, 9e5, 0, 0, 0, 0, 9e5), (2021, "", 9000, 2500, 10_000, 0, 95e4)
    inputs |= {"census_2020": CENSUS.format(20), "census_2021": CENSUS.format(21)}
    return value(plan(folder, rate=rate, more=TIER + more, returns=RETURNS + lines(*rows), **inputs))


def test_service_life_is_actives_future_service_over_all_members(tmp_path):
    """At 60, with a tenth leaving each year, and all at 65. GRS finds Texas's 5.6451 the same way."""
    steps = with_census(tmp_path)
    assert expense(steps[2021])["service_life"] == pytest.approx(sum(0.9**year for year in range(5)) / 2)


def test_from_a_census_each_change_is_valued_on_gasbs_own_basis(tmp_path):
    def liability(name, year=2021, **changes):
        return with_census(tmp_path / name, **changes)[year].results[Liabilities].row(0, named=True)

    richer = "[[amendments]]\nfrom_year = 2021\ntiers.one.accrual = [{ rate = 0.025 }]\n"
    longer = richer + "tiers.one.tables.mortality_retired = 0.1\n"
    # It funds by another method and at another rate, neither of which GASB may use.
    funding = '[[amendments]]\nfrom_year = 2020\nvaluation.method = "projected_unit_credit"\n'
    funding += "assumptions.long_term_return = 0.07\n"
    found = expense(
        with_census(tmp_path, funding + longer + "assumptions.long_term_return = 0.06", rate=0.05)[2021]
    )
    old, new_terms = (
        liability("old")["accrued_liability"],
        liability("terms", more=richer)["accrued_liability"],
    )
    new = liability("new", more=longer, rate=0.06)["accrued_liability"]
    assert found["service_cost"] == pytest.approx(liability("first", 2020)["normal_cost"])
    assert (found["benefit_change"], found["assumption_change"]) == pytest.approx(
        (new_terms - old, new - new_terms)
    )


def test_a_stated_change_of_method_is_a_change_of_assumptions(tmp_path):
    totals = TOTALS.replace("\n", ",method_change\n") + lines(
        (2020, "A", 1200, 40, 20, 400, 4, "", "", ""), (2021, "A", 1300, 41, 20, 410, 4, 0, 7, 50)
    )
    # The assets are smoothed from 2021 too, which moves nothing under GASB.
    smoothed = '[[amendments]]\nfrom_year = 2021\nassets = { method = "phase_in", years = 5 }'
    found = expense(value(small(tmp_path, more=smoothed, liabilities=totals))[2021])
    expected = 1200 + 40 - 90 + 0.07 * (1200 + (40 - 90) / 2)
    assert (found["assumption_change"], found["experience"]) == pytest.approx((57, 1300 - 57 - expected))


@pytest.mark.parametrize("stated_account", [False, True])
@pytest.mark.parametrize("change", ['method = "projected_unit_credit"', "payments_per_year = 12"])
def test_a_change_of_method_with_a_census_is_not_experience(tmp_path, change, stated_account):
    totals = "year,rate_group,account,accrued_liability,normal_cost,payroll\n"
    totals += lines(*((year, "A", "extra", 5000, 0, 0) for year in (2020, 2021)))
    accounts = "year,rate_group,opening_balance,contributions,member_contributions,benefits\n"
    accounts += lines((2020, "A", 9e5, 0, 0, 0), (2021, "A", "", 9000, 2500, 10_000))
    inputs = {"liabilities": totals, "accounts": accounts} if stated_account else {}
    same, changed = (
        expense(with_census(tmp_path / name, more, **inputs)[2021])
        for name, more in (("same", ""), ("changed", f"[[amendments]]\nfrom_year = 2021\nvaluation.{change}"))
    )
    moved = changed["total_pension_liability"] - same["total_pension_liability"]
    assert (abs(moved) > 1000) == change.startswith("payments")
    assert changed["experience"] == pytest.approx(same["experience"])
    assert changed["assumption_change"] == pytest.approx(moved, abs=1e-6)


@pytest.mark.parametrize(("at", "part"), [("start", 1), ("middle", 0.5), ("end", 0)])
def test_the_money_weighted_return(tmp_path, at, part):
    flows = [30 if month == 2 else -5 for month in range(1, 13)]
    closing = 1000 * 1.09 + sum(flow * 1.09 ** ((11 - month + part) / 12) for month, flow in enumerate(flows))
    folder = small(
        tmp_path,
        more=f'flows_at = "{at}"',
        returns=RETURNS + lines((2020, 1000, 0, 0, 0, 0, 1000), (2021, "", 70, 20, 90, 5, closing)),
        monthly_flows="year,month,net_flow\n"
        + lines(*((2021, month, flow) for month, flow in enumerate(flows, 1))),
    )
    first, second = (step.results[MoneyWeightedReturns].row(0) for step in value(folder).values())
    assert first[1] is None and "0 of the year's 12" in first[2] and second[1:] == (pytest.approx(0.09), None)


def test_months_that_do_not_add_up_give_no_return(tmp_path):
    step = value(
        small(tmp_path, monthly_flows="year,month,net_flow\n" + lines(*((2021, m, 9) for m in range(1, 13))))
    )[2021]
    assert step.results[MoneyWeightedReturns]["money_weighted_return"].item() is None
    assert findings(step)["gasb/monthly-flows-do-not-add-up"]["gap"] == pytest.approx(133)
    assert (
        step.results[GasbLiabilities]["service_life"].item() == 4 and step.results[GasbDeferrals].height == 2
    )
