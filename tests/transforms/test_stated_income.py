"""The first year's split between investments and contributions, where the expected income is stated."""

import io

import polars as pl
import pytest

from schemas.results.assets import Assets
from schemas.results.history import FirstGainLoss
from tests.plans import plan_toml, value, write_plan
from tests.transforms.takeovers import ONE_GROUP, POLICY, TWO_GROUPS
from tests.transforms.test_first_gain_loss import both, first_year, lines

MARKET = POLICY.replace("years = 3", 'method = "market"')


def with_income(folder, income):
    path = folder / "inputs" / "returns.csv"
    rows = pl.read_csv(io.StringIO(path.read_text())).with_columns(expected_income=income)
    return value(write_plan(folder, returns=rows.write_csv()))[2023]


@pytest.mark.parametrize("inputs", [ONE_GROUP, TWO_GROUPS], ids=["one", "two"])
@pytest.mark.parametrize("timed", ["", "[contributions]\npaid_at = 0.25\n"], ids=["mid-year", "dated"])
def test_at_market_value_the_investment_line_is_the_income_short_of_the_stated_one(tmp_path, inputs, timed):
    _, folder = both(tmp_path, MARKET + timed, **inputs)
    (folder / "inputs" / "opening_gains.csv").unlink()
    before, step = lines(value(folder)[2023], FirstGainLoss), with_income(folder, 500_000)
    after = lines(step, FirstGainLoss)
    assert after["investment"] == pytest.approx(500_000 - step.results[Assets]["investment_income"].item())
    assert after["investment"] != pytest.approx(before["investment"], abs=1000)
    for amounts in (before, after):
        amounts["contributions"] += amounts.pop("investment")
    assert after == pytest.approx(before, abs=0.01)


def test_seattles_gain_of_2014(tmp_path):
    """Milliman's valuation as of January 1, 2015, tables 1, 2 and 16, which are rounded to $0.1 million."""
    cost = 0.1519 * 606.9e6
    step = first_year(
        tmp_path,
        toml=plan_toml(
            POLICY.replace("years = 3", "years = 5"),
            year=2015,
            rate=0.075,
            growth=0.04,
            plan='year_end = "01-01"',
        ),
        returns="year,market_value_start,contributions,benefits,expenses,market_value_end\n"
        "2015,2216908485,153958402,165342623,5330764,2322703695",
        opening_gains="year,gain\n2011,82.7e6\n2012,-158.3e6\n2013,96.1e6\n2014,139.6e6",
        liabilities="year,rate_group,accrued_liability,normal_cost,payroll\n2015,city,3432.6e6,98.5e6,647.8e6",
        valuation_history="year,accrued_liability,actuarial_value,normal_cost,normal_cost_at,source\n"
        f"2014,3260.1e6,2094.3e6,{cost},middle,Milliman",
    )
    amounts = lines(step, FirstGainLoss)
    assert amounts["investment"] == pytest.approx(-32.6e6, abs=0.1e6)
    # Its estimates by source add up to $10.8 million, which its own totals do not give.
    assert amounts["demographic"] == pytest.approx(3432.6e6 - 3260.1e6 * 1.075 - (cost - 165342623) * 1.0375)
