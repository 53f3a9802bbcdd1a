"""The published valuations: what is taken from other inputs, what is added up, and what is rejected."""

import pytest

from schemas.results.history import PublishedGroupValuations, PublishedValuations
from tests.plans import findings, plan_toml, value, write_plan
from tests.rejections import rejected
from tests.transforms.takeovers import POLICY

RETURNS = "year,market_value_start,contributions,benefits,market_return\n2023,9000000,600000,500000,0.1"
ONE = (
    "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets\n2023,A,12000000,300000,2000000,"
)
TWO = f"{ONE}7500000\n2023,B,3000000,90000,500000,1853000"


def valued(folder, columns, *rows, policy=POLICY, liabilities=ONE, plan="", **inputs):
    history = "".join([f"year,{columns},source\n", *(f"{row},A made-up firm\n" for row in rows)])
    toml = plan_toml(policy, year=2023, growth=0.03, plan=plan)
    write_plan(folder, toml, returns=RETURNS, liabilities=liabilities, valuation_history=history, **inputs)
    return value(folder)[2023]


def figures(step, *names):
    return step.results[PublishedValuations].select(names).rows()


@pytest.mark.parametrize(
    ("code", "column", "columns", "rows"),
    [
        ("year-is-valued", "year", "payroll", ["2023,2000000"]),
        ("no-figures", "year", "payroll", ["2022,2000000", "2021,"]),
        ("assumed-return-differs", "assumed_return", "assumed_return", ["2022,7.25%"]),
        ("unknown-rate-group", "rate_group", "rate_group,payroll", ["2022,Z,2000000"]),
        ("year-twice", "year", "rate_group,payroll", ["2022,A,2000000", "2022,,2000000"]),
        ("contribution-year", "contribution_year", "contribution_year,payroll", ["2022,2021,2000000"]),
        ("surplus-too-large", "unfunded_liability", "actuarial_value,unfunded_liability", ["2022,9000,-2e6"]),
        (
            "unfunded-differs",
            "unfunded_liability",
            "accrued_liability,actuarial_value,unfunded_liability",
            ["2022,11000000,9000000,-2000000"],
        ),
    ],
)
def test_a_row_that_cannot_be_meant_is_rejected(tmp_path, code, column, columns, rows):
    with rejected(f"history/{code}", column=column, row=len(rows) + 1):
        valued(tmp_path, columns, *rows)


def test_a_gap_and_a_contribution_that_is_not_the_rates_are_reported(tmp_path):
    columns = "payroll,contribution_rate,contribution_amount"
    found = findings(valued(tmp_path, columns, "2018,2000000,10%,210000", "2021,2000000,10%,400000"))
    assert found["history/gap-in-years"] == {"years": [2019, 2020, 2022]}
    assert found["history/contribution-differs"] == {"implied": 200000, "others": 0}


def test_a_figure_that_another_input_has_need_not_be_given_again(tmp_path):
    inputs = {
        "policy": POLICY + "growth_limit_years = 2\nlag = 1",
        "payroll_history": "year,rate_group,payroll\n2021,A,1900000\n2022,A,1950000",
        "opening_assets": "year,market_value,actuarial_value\n2022,9000000,8800000",
        "employers": "employer_id,opening_rate\nA,0.2",
    }
    step = valued(tmp_path, "unfunded_liability,payroll", "2021,2000000,1800000", "2022,2200000,", **inputs)
    names = ("payroll", "market_value", "accrued_liability", "contribution_rate", "contribution_year")
    assert figures(step, *names) == [(1800000, None, None, None, 2023), (1950000, 9e6, 11e6, 0.2, 2024)]
    assert findings(step)["history/differs-from-input"] == {
        "figure": 1900000,
        "input": "payroll_history",
        "others": 0,
    }


def test_our_own_opening_actuarial_value_is_not_passed_off_as_published(tmp_path):
    step = valued(tmp_path, "accrued_liability", "2022,11000000", plan='year_end = "01-01"')
    assert figures(step, "actuarial_value", "contribution_year") == [(None, 2022)]


def test_rate_groups_are_added_up_only_in_a_year_that_has_them_all(tmp_path):
    columns = "rate_group,accrued_liability,payroll,contribution_rate,market_return"
    rows = ["2022,A,11e6,1.5e6,10%,5%", "2022,B,3e6,0.5e6,30%,6%", "2021,A,10e6,1.4e6,10%,5%"]
    step = valued(tmp_path, columns, *rows, "2020,A,9e6,,,", "2020,,12e6,,,", liabilities=TWO)
    names = ("valuation_year", "accrued_liability", "contribution_rate", "market_return")
    assert figures(step, *names) == [(2020, 12e6, None, None), (2022, 14e6, pytest.approx(0.15), None)]
    assert step.results[PublishedGroupValuations].height == 4
    assert findings(step)["history/no-plan-total"] == {"years": [2021], "year": 2021, "groups": ["B"]}
    with rejected("history/groups-do-not-add-up", column="accrued_liability", total=14e6):
        valued(tmp_path, columns, *rows, "2022,,15e6,,,", liabilities=TWO)


def test_a_plan_with_no_liabilities_can_have_a_history_of_returns(tmp_path):
    history = "year,market_return,source\n2022,-5%,A made-up firm"
    step = value(
        write_plan(tmp_path, plan_toml("[assets]", year=2023), returns=RETURNS, valuation_history=history)
    )
    assert figures(step[2023], "valuation_year", "market_return") == [(2022, -0.05)]
