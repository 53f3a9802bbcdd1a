"""Annuity funds valued from a census of made-up annuitants."""

import csv
import random
import stat
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flows.plan.folder import PlanFolder
from flows.stages import compute
from schemas.results.annuitants import AnnuitantStatistics, AnnuityPayroll, DividendCohorts, PayrollTotals
from schemas.results.dividends import AnnuityFunds, DividendOutlook
from tests.plans import findings, plan_toml, query, record, value, write_plan
from tests.rejections import rejected
from tests.transforms.dividends.test_dividends import CORE, VARIABLE, lines, only
from transforms.dividends.adjustment import cut_above_floor
from transforms.dividends.payroll import adjusted_cents
from transforms.dividends.reserves import full_months

# Everyone dies at 100 and not before, so a member aged x has 101 − x yearly payments to come.
VALUATION = """
[valuation]
decrement_timing = "year_end"
payments_per_year = 1
[tiers.one.tables]
mortality_retired = "tables/to_100.csv"
"""
HEADER = "member_id,employer_id,status,tier,sex,birth_date,fund,benefit,floor_benefit,start_date\n"


def factor(age, last_age=100, rate=0.05):
    return sum((1 + rate) ** -year for year in range(last_age + 1 - age))


def member(name, benefit, floor="", born=1945, fund="core", began="2010-01-01"):
    return f"{name},E,retired,one,F,{born}-12-31,{fund},{benefit},{floor},{began}\n"


def write(folder, censuses, reserves, policy=CORE, amendments="", columns="fund_balance", **inputs):
    (folder / "tables").mkdir(exist_ok=True)
    for last in (100, 101):
        rates = "".join(f"{age},{int(age >= last)}\n" for age in range(15, 121))
        (folder / "tables" / f"to_{last}.csv").write_text("age,rate\n" + rates)
    return write_plan(
        folder,
        plan_toml(VALUATION + policy + amendments, year=min(censuses), rate=0.068),
        reserves=f"year,fund,{columns}\n" + "\n".join(reserves),
        **{f"census_{year}": HEADER + "".join(rows) for year, rows in censuses.items()},
        **inputs,
    )


def at_ratio(folder, rows, ratio, policy=CORE):
    """Members aged 80, and a core fund at this share of their reserve."""
    reserve = factor(80) * sum(float(row.split(",")[7]) for row in rows)
    return value(write(folder, {2025: rows}, [f"2025,core,{reserve * ratio!r}"], policy))[2025]


def monthly(step):
    return dict(step.results[AnnuityPayroll].select("member_id", "cents_after").rows())


AT_NEAR_AND_ABOVE = [member("at", 12000, 12000), member("near", 12000, 11760), member("above", 24000, 12000)]


def test_the_floor_grosses_up_the_cut(tmp_path):
    """4% of 48,000 is 1,920. `near` can give 240, so `above` gives 1,680, or 7%."""
    step = at_ratio(tmp_path, AT_NEAR_AND_ABOVE, 0.96)
    found = only(step)
    assert (found["average_adjustment"], found["adjustment"], found["shortfall"]) == (-0.04, -0.07, 0)
    assert found["reserve"] == pytest.approx(48_000 * factor(80))
    assert found["dividend_liability_before"] == pytest.approx(12_240 * factor(80))
    assert found["dividend_liability"] == pytest.approx((12_240 - 1_920) * factor(80))
    assert monthly(step) == {"at": 100_000, "near": 98_000, "above": 186_000}
    totals = only(step, PayrollTotals)
    assert [
        totals[name] for name in ("at_floor", "full_adjustment", "floor", "monthly_after")
    ] == pytest.approx([2, -280, 120, 3_840])


def test_when_dividends_run_out_everyone_goes_to_the_floor(tmp_path):
    step = at_ratio(tmp_path, AT_NEAR_AND_ABOVE, 0.70)
    assert monthly(step) == {"at": 100_000, "near": 98_000, "above": 100_000}
    found = only(step)
    assert (found["adjustment"], found["dividend_liability"]) == (-0.5, 0)
    assert found["shortfall"] == pytest.approx((14_400 - 12_240) * factor(80))
    assert found["carried_over"] == pytest.approx(-found["shortfall"])
    assert "dividends/exhausted" in findings(step)


@pytest.mark.parametrize(("tested", "expected"), [("ratio", (0, 0)), ("adjustment", (-0.004, -0.005))])
def test_the_threshold_may_test_the_cut_after_the_floor(tmp_path, tested, expected):
    """A deficit of 0.4% falls on three quarters of the annuities: a cut of 0.533%."""
    found = only(at_ratio(tmp_path, AT_NEAR_AND_ABOVE, 0.996, CORE + f'threshold_on = "{tested}"\n'))
    assert (found["average_adjustment"], found["adjustment"]) == expected


def test_a_cut_needs_every_floor_but_a_rise_does_not(tmp_path):
    rows = [member("known", 12000, 9000), member("unknown", 12000)]
    with rejected("dividends/cut-needs-floor", row=3, column="floor_benefit"):
        at_ratio(tmp_path, rows, 0.9)
    found = only(at_ratio(tmp_path, rows, 1.1))
    assert (found["adjustment"], found["dividend_liability"]) == (0.1, None)


def test_a_census_of_part_of_the_fund_sets_no_floor(tmp_path):
    folder = write(
        tmp_path, {2025: AT_NEAR_AND_ABOVE}, ["2025,core,96e6,1e8"], columns="fund_balance,reserve"
    )
    step = value(folder)[2025]
    assert only(step)["floor_unknown"] and AnnuityPayroll not in step.results
    assert findings(step)["dividends/census-reserve-differs"]["ratio"] == pytest.approx(0.006, abs=0.0005)


@given(
    st.lists(st.tuples(st.floats(1, 18), st.integers(1, 90_000), st.floats(0, 1.2)), min_size=1, max_size=12),
    st.floats(0.001, 1.5),
)
def test_the_cut_raises_exactly_what_is_needed(rows, part):
    rows = [(value, float(benefit), benefit * kept) for value, benefit, kept in rows]
    members = pl.DataFrame(rows, schema=["annuity_factor", "benefit", "floor_benefit"], orient="row")
    members = members.with_columns(count=1.0)
    dividends = sum(value * max(benefit - floor, 0) for value, benefit, floor in rows)
    needed = part * dividends + 0.01
    cut = cut_above_floor(members, needed)
    if needed > dividends + 0.005:
        assert cut is None
    else:
        raised = sum(value * min(cut * benefit, max(benefit - floor, 0)) for value, benefit, floor in rows)
        assert raised == pytest.approx(needed, abs=0.006)


@given(st.lists(st.tuples(st.integers(0, 10**10), st.integers(-999, 2000)), min_size=1))
def test_cents_are_as_in_decimal_arithmetic(rows):
    frame = pl.DataFrame({"cents": [cents for cents, _ in rows], "rate": [rate / 1000 for _, rate in rows]})
    expected = [(Decimal(cents) * (1000 + rate) / 1000).quantize(1, ROUND_HALF_UP) for cents, rate in rows]
    assert frame.select(adjusted_cents(pl.col("cents"), pl.col("rate"))).to_series().to_list() == expected


@pytest.mark.parametrize(
    ("valued", "months"), [(date(2025, 12, 31), [12, 11, 7, 6, 12]), (date(2025, 6, 30), [6, 5, 1, 0, 12])]
)
def test_full_months(valued, months):
    starts = pl.Series(
        "start", [date(2025, 1, 1), date(2025, 1, 2), date(2025, 6, 1), date(2025, 6, 30), None]
    )
    assert starts.to_frame().select(full_months(pl.col("start"), valued)).to_series().to_list() == months


NEW = [
    member("old", 12000, 9000),
    member("march", 12000, 12000, began="2025-03-15"),
    member("july", 12000, 12000, began="2025-07-01"),
    member("december", 12000, 12000, began="2025-12-02"),
]


def test_the_first_rise_is_prorated(tmp_path):
    """2.3% × 9/12 = 1.725%; × 6/12 = 1.15%, which rounds up."""
    step = at_ratio(tmp_path, NEW, 1.023)
    assert monthly(step) == {"old": 102_300, "march": 101_700, "july": 101_200, "december": 100_000}
    assert only(step)["carried_over"] == pytest.approx(12_000 * factor(80) * (0.006 + 0.011 + 0.023))
    cohorts = step.results[DividendCohorts]
    assert cohorts.select("retirement_year", "annuitants").rows() == [(2010, 1), (2025, 3)]
    assert cohorts["dividend_liability"].to_list() == pytest.approx([3_276 * factor(80), 348 * factor(80)])
    assert cohorts["dividends_remaining"][0] == pytest.approx(3_276 / 12_276)
    assert set(monthly(at_ratio(tmp_path, NEW, 1.023, CORE + "prorate = false\n")).values()) == {102_300}


def test_todays_annuitants_are_projected_with_their_adjustments(tmp_path):
    rows = [member("a", 12000, 9000), member("b", 6000, 6000, born=1927)]
    balance = 1.02 * (12_000 * factor(80) + 6_000 * factor(98))
    outlook = value(write(tmp_path, {2025: rows}, [f"2025,core,{balance}"]))[2025].results[DividendOutlook]
    assert outlook["current_annuities_unadjusted"].to_list() == pytest.approx([18_000] * 3 + [12_000] * 7)
    second = 18_000 * 1.02 * (1 + 0.75 * outlook["average_adjustment"][0])
    assert outlook["current_annuities"][:2].to_list() == pytest.approx([18_000 * 1.015, second])


def test_new_tables_are_an_experience_study_and_the_departed_have_died(tmp_path):
    old, new = member("a", 12000, 9000), member("new", 6000, 6000, born=1961, began="2026-12-31")
    folder = write(
        tmp_path,
        {2025: [old, member("b", 6000, 6000, born=1935)], 2026: [old, new]},
        ["2025,core,210000,", "2026,core,260000,0.06"],
        amendments="[[amendments]]\nfrom_year = 2026\n"
        'tiers.one.tables.mortality_retired = "tables/to_101.csv"',
        columns="fund_balance,effective_rate",
    )
    step = value(folder)[2026]
    reserve = 12_000 * factor(81, 101) + 6_000 * factor(65, 101)
    fall = 12_000 * factor(81) + 6_000 * factor(65) - reserve
    assert lines(step, "core")["experience_study"] == pytest.approx(fall / reserve)
    found = step.results[AnnuitantStatistics].filter(sex="all").row(0, named=True)
    assert (found["annuitants"], found["new_retirees"], found["deaths"]) == (2, 1, 1)
    ages = [
        found[name] for name in ("average_age", "age_at_retirement", "new_age_at_retirement", "age_at_death")
    ]
    assert ages == pytest.approx([73, 64.5, 65, 90.5], abs=0.01)
    assert found["life_expectancy_at_65"] == pytest.approx(36.5)


def test_a_member_may_be_in_both_funds_and_the_payroll_is_a_private_file(tmp_path, cli):
    rows = [
        member("=1+1", 12000.06, 9000),
        member("=1+1", 2400, fund="variable"),
        member("z", 1, fund="main"),
    ]
    reserves = [f"2025,core,{12_000.06 * factor(80) * 1.02}", f"2025,variable,{2_400 * factor(80) * 0.895}"]
    record(write(tmp_path, {2025: rows}, reserves, CORE + VARIABLE), warehouse=True)
    status, output = cli("payroll", tmp_path)
    assert status == 0 and "has not been adopted" in output and "1 annuitant in fund main" in output
    path = tmp_path / "results" / "payroll-p-2025-v1.csv"
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    columns = ("member_id", "fund", "effective_date", "monthly_before", "monthly_after")
    assert [[row[name] for name in columns] for row in csv.DictReader(path.read_text().splitlines())] == [
        ["'=1+1", "core", "2026-04-01", "1000.01", "1020.01"],
        ["'=1+1", "variable", "2026-04-01", "200.00", "180.00"],
    ]
    assert query(tmp_path, "select monthly_after from annuity_payroll_totals order by fund") == [
        (1020.01,),
        (180,),
    ]
    assert query(tmp_path, "select * from information_schema.columns where column_name = 'member_id'") == []

    assert cli("payroll", tmp_path)[0] == 0
    status, output = cli("payroll", tmp_path, "--out", tmp_path / "inputs" / "reserves.csv")
    assert status == 1 and "another file has this name" in output


def test_a_run_without_a_census_has_no_payroll(tmp_path, cli):
    reserves = "year,fund,fund_balance,reserve\n2025,core,1,1"
    record(write_plan(tmp_path, plan_toml(CORE, rate=0.068), reserves=reserves))
    status, output = cli("payroll", tmp_path)
    assert status == 1 and "this run has no payroll" in output


# Wisconsin Department of Employee Trust Funds: the core fund's effective rates and adjustments.
CRASH = {
    2008: (0.033, -0.021),
    2009: (0.042, -0.013),
    2010: (0.048, -0.012),
    2011: (0.015, -0.070),
    2012: (0.022, -0.096),
    2013: (0.109, 0.047),
}
RISES_BEFORE = {1996: 6.6, 1997: 7.7, 1998: 7.2, 1999: 17.1, 2000: 5.7, 2001: 3.3, 2002: 0.0, 2003: 1.4}
RISES_BEFORE |= {2004: 2.6, 2005: 0.8, 2006: 3.0, 2007: 6.6}


def test_a_census_through_the_crash_of_2008(tmp_path):
    """Each year's census is last year's payroll file. The test keeps the fund's ledger in cents."""
    chance, people = random.Random(2008), {}

    def retire(year):
        for number in range(6):
            cents = chance.randrange(40_000, 300_000)
            people[f"{year}-{number}"] = {
                "born": year - 72 - 3 * number,
                "floor": cents,
                "cents": cents,
                "began": year,
            }

    for year, rise in RISES_BEFORE.items():
        retire(year)
        for person in people.values():
            person["cents"] = round(person["cents"] * (1 + rise / 100))

    def worth(person, year):
        return factor(year - person["born"]) * person["cents"] * 12 / 100

    censuses, reserves, results, step = {}, [], [], None
    people = {name: person for name, person in people.items() if 2007 - person["born"] <= 100}
    balance = round(sum(worth(person, 2007) for person in people.values()), 2)
    for year, (earned, _) in CRASH.items():
        # Flows are booked at mid-year, so the year's payment in advance carries half a year at the hurdle.
        paid = round(sum(person["cents"] for person in people.values()) * 0.12 * 1.05 / 1.025, 2)
        people = {name: person for name, person in people.items() if year - person["born"] <= 100}
        retire(year)
        moved = round(
            sum(worth(person, year) for person in people.values() if person["began"] == year) / 1.025, 2
        )
        reserves.append(f"{year},core,{balance if year == 2008 else ''},{moved},{paid},{earned}")
        balance += moved - paid + earned * (balance + (moved - paid) / 2)
        censuses[year] = [
            member(
                name,
                facts["cents"] * 12 / 100,
                facts["floor"] * 12 / 100,
                facts["born"],
                began=f"{facts['began']}-01-01",
            )
            for name, facts in people.items()
        ]
        columns = "opening_balance,transfers,benefits,effective_rate"
        folder = PlanFolder(write(tmp_path, censuses, reserves, columns=columns))
        step = compute(*folder.steps(range(year, year + 1), step))
        found, before = only(step), sum(worth(person, year) for person in people.values())
        amounts = monthly(step)
        assert amounts.keys() == people.keys()
        for name, person in people.items():
            cents = (person["cents"] * (1 + Decimal(str(found["adjustment"])))).quantize(1, ROUND_HALF_UP)
            assert amounts[name] == max(cents, person["floor"])
            person["cents"] = amounts[name]

        after = sum(worth(person, year) for person in people.values())
        half_cents = sum(factor(year - person["born"]) for person in people.values()) * 12 * 0.005
        assert only(step, AnnuityFunds)["fund_balance"] == pytest.approx(balance, abs=0.01)
        assert found["reserve"] == pytest.approx(before, abs=0.01)
        assert after + found["carried_over"] == pytest.approx(balance, abs=half_cents)
        assert abs(found["carried_over"]) <= (0.0005 if found["adjustment"] else 0.005) * before
        assert only(step, PayrollTotals)["value_of_change"] == pytest.approx(after - before, abs=0.01)
        assert only(step, PayrollTotals)["monthly_after"] == sum(amounts.values()) / 100
        results.append(found)

    # The members are made up, so only the shape is WRS's: cuts that the floor deepens, and then a rise.
    assert [found["adjustment"] <= 0 for found in results] == [
        published < 0 for _, published in CRASH.values()
    ]
    assert results[4]["adjustment"] < 1.5 * results[4]["average_adjustment"] < 0


@pytest.mark.parametrize("cola", ["", '[tiers.one.cola]\nrate = 0.02\nkind = "compound"\n'])
def test_a_reserve_states_that_it_leaves_out_a_cola(tmp_path, cola):
    step = at_ratio(tmp_path, AT_NEAR_AND_ABOVE, 1.02, CORE + cola)
    assert only(step)["reserve"] == pytest.approx(48000 * factor(80))
    assert findings(step).get("dividends/reserve-excludes-cola") == ({"tiers": ["one"]} if cola else None)
