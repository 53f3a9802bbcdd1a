"""The payoff by layers, and the funding period of a fixed rate."""

import numpy as np
import polars as pl
import pytest

from schemas.results.contributions import ContributionRates
from schemas.results.disclosures import FixedRatePayoff, FundingPeriods, LayerPayoff
from tests.plans import plan_toml, value, write_plan
from tests.rejections import rejected
from transforms.payoff.depletion import CashFlows, project_assets
from transforms.payoff.unfunded import Payoff

TOTALS = "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll,actuarial_assets\n"


def plan(folder, amortization, rows, year=2025, rate=0.07, growth=0.03, **inputs):
    toml = plan_toml(
        f"[amortization]; {amortization}".replace("; ", "\n"), year=year, rate=rate, growth=growth
    )
    return value(write_plan(folder, toml, liabilities=TOTALS + "\n".join(rows), **inputs))


@pytest.mark.parametrize(
    "policy",
    [
        'method = "layered"; years = 4; pattern = "level_dollar"; timing = "end"',
        'method = "layered"; years = 6; pattern = "level_percent"; ramp_years = 3; lag = 1',
        'method = "closed"; years = 5; min_years = 3; pattern = "level_percent"; timing = "start"',
        'method = "closed"; years = 21; pattern = "level_percent"; negative_amortization = "bar"',
        'method = "rolling"; years = 15; pattern = "level_percent"; timing = "continuous"; lag = 1',
    ],
)
def test_the_payoff_is_what_later_valuations_bill(tmp_path, policy):
    """Later valuations are fed the payoff's balances; one that was wrong would show as a new layer."""
    first = plan(tmp_path, policy, ["2025,A,9e6,0,0,1e6,8e6"])[2025]
    payoff = first.results[LayerPayoff]
    closing = payoff.head(4).select("future_year", "closing_balance").rows()
    rows = ["2025,A,9e6,0,0,1e6,8e6"] + [f"{year},A,{8e6 + owed!r},0,0,1e6,8e6" for year, owed in closing]
    bills = pl.concat(step.results[ContributionRates] for step in plan(tmp_path, policy, rows).values())
    both = payoff.join(bills, left_on="future_year", right_on="contribution_year")
    assert both.height >= 4
    assert both["payment"].to_list() == pytest.approx(both["amortization_payment"].to_list(), abs=0.01)


@pytest.mark.parametrize("method", ["layered", "closed", "rolling"])
def test_what_a_last_fixed_payment_leaves_is_paid_as_a_residual(tmp_path, method):
    policy = f'method = "{method}"; years = 4; pattern = "level_dollar"; timing = "start"; lag = 1'
    layers = "rate_group,established,balance,years_remaining,payment_due\nA,2010,1e6,0,9e5\n"
    payoff = plan(tmp_path, policy, ["2025,A,9e6,0,0,1e6,8e6"], opening_layers=layers)[2025].results[
        LayerPayoff
    ]
    years = 3 if method == "closed" else 4
    payment = 100_000 * 1.07**2 / sum(1.07**-year for year in range(years))
    assert payoff["payment"][:3].to_list() == pytest.approx([900_000, 0, payment])
    assert payoff.height == {"layered": 6, "closed": 5, "rolling": 31}[method]


def test_a_closed_layer_is_a_mortgage(tmp_path):
    policy = 'method = "closed"; years = 10; pattern = "level_dollar"; timing = "end"'
    payoff = plan(tmp_path, policy, ["2025,A,2e6,0,0,1e6,1e6", "2025,B,1e6,0,0,1e6,1e6"])[2025].results[
        LayerPayoff
    ]
    payment = 1e6 * 0.07 / (1 - 1.07**-10)
    assert payoff["rate_group"].unique().to_list() == ["A"]
    assert payoff["future_year"].to_list() == list(range(2026, 2036))
    assert payoff["payment"].to_list() == pytest.approx([payment] * 10)
    assert payoff["closing_balance"].to_list() == pytest.approx(
        [payment * (1 - 1.07**-left) / 0.07 for left in range(9, -1, -1)]
    )


# GRS, Teacher Retirement System of Texas, valuation at 31 August 2024, p. 29. Normal cost with expenses, in
# percent of pay, and the unfunded liability at some years' start, in millions.
TEXAS_COSTS = (
    "12.24 12.17 12.13 12.09 12.06 12.02 11.98 11.95 11.92 11.90 11.87 11.84 11.82 11.80 11.77 11.75 11.73 "
    "11.71 11.70 11.68 11.67 11.66 11.65 11.64 11.63 11.63 11.62"
)
TEXAS_BALANCES = {0: 60_575, 1: 61_301, 7: 63_549, 14: 59_193, 21: 41_319, 27: 7_708}
FIXED = 'method = "rolling"; years = 30; pattern = "level_percent"; '
FIXED += '[contributions]; rule = "fixed"; fixed_rate = '


def test_texas_teachers_fixed_rate_pays_off_in_28_years(tmp_path):
    costs = "year,rate_group,future_year,normal_cost_rate\n" + "".join(
        f"2024,TRS,{year},{rate}%\n" for year, rate in enumerate(TEXAS_COSTS.split(), 2025)
    )
    rows = [f"2024,TRS,260575e6,{0.1224 * 61_388e6},0,61388e6,200000e6"]
    step = plan(tmp_path, FIXED + "0.1777", rows, 2024, 0.07, 0.029, future_normal_costs=costs)[2024]
    assert step.results[FundingPeriods].select("funding_period", "payoff_year").row(0) == (28, 2052)
    years = step.results[FixedRatePayoff]
    # The rates are printed to 0.01% of pay. Half of that a year, with interest, bounds the difference.
    drift = 0.5
    for ahead, row in enumerate(years.rows(named=True)):
        if ahead in TEXAS_BALANCES:
            assert row["balance"] / 1e6 == pytest.approx(TEXAS_BALANCES[ahead], abs=drift)
        drift = (drift + 0.00005 * row["payroll"] / 1e6) * 1.07
    assert years["interest"][0] / 1e6 == pytest.approx(4_123, abs=1)
    assert years["payroll"][-1] / 1e6 == pytest.approx(132_831, abs=3)


@pytest.mark.parametrize(
    ("fixed_rate", "assets", "period"),
    [
        # 50,000 a year, growing by 3%, is worth 50,000 × 1.07^−½ × (1 − (1.03/1.07)^n) / (1 − 1.03/1.07):
        # 989,039 for 38 years and 1,000,402 for 39.
        (0.15, 8e6, 39),
        # For ever, 30,000 a year is worth 775,806.
        (0.13, 8e6, None),
        (0.05, 8e6, None),
        (0.15, 9.5e6, 0),
    ],
)
def test_the_funding_period_at_a_level_normal_cost(tmp_path, fixed_rate, assets, period):
    step = plan(tmp_path, FIXED + str(fixed_rate), [f"2025,A,9e6,16e4,6e4,1e6,{assets}"])[2025]
    assert step.results[FundingPeriods]["funding_period"].item() == period


@pytest.mark.parametrize("lag", [0, 1])
def test_the_adc_of_a_closed_period_implies_that_period(tmp_path, lag):
    policy = f'method = "closed"; years = 20; pattern = "level_percent"; lag = {lag}'
    policy += "; [contributions.other_costs]; death = 0.01"
    step = plan(tmp_path, policy, ["2025,A,9e6,16e4,6e4,1e6,8e6"])[2025]
    assert step.results[FundingPeriods]["funding_period"].item() == 20 + lag
    assert FixedRatePayoff not in step.results


def test_a_normal_cost_for_an_unknown_rate_group_is_rejected(tmp_path):
    costs = "year,rate_group,future_year,normal_cost_rate\n2025,Z,2030,0.1\n"
    with rejected("payoff/normal-cost-of-unknown-group", row=2, column="rate_group", value="Z"):
        plan(tmp_path, FIXED + "0.15", ["2025,A,9e6,16e4,6e4,1e6,8e6"], future_normal_costs=costs)


def test_texas_teachers_depletion_projection():
    """GRS's GASB 67 report for 2024: each year's opening assets, contributions, and outgo."""
    opening, paid_in, paid_out = np.array(
        [
            (210543258495, 9691139813, 14579736639),
            (220224482712, 9558931372, 15263007457),
            (229739854320, 9450069958, 15953345831),
            (239094603252, 9353954187, 16678414524),
            (248254744794, 9272316930, 17440671218),
            (257183165554, 9205666269, 18219412125),
            (265862095928, 9147284134, 19002109292),
            (274278532235, 9096882168, 19795601283),
            (282411188386, 9054472601, 20590341137),
            (290247176372, 9019290009, 21389254020),
        ],
        float,
    ).T[:, :, None]
    none, terms = np.zeros_like(paid_in), ("policy_growth", "payroll", "payroll_growth", "accrued_liability")
    group = pl.DataFrame(
        dict.fromkeys(terms, 0.0)
        | {"method": "layered", "lag": 0, "period": 1, "min_years": 1, "longest": 1, "timing_factor": 1.0}
        | {"market_assets": opening[0], "interest_factor": 1.0, "paid_at": None}
    )
    flows, no_layers = (
        CashFlows(paid_out, none + 0.5, paid_in, np.array([0.5]), none, none),
        Payoff(none, none, none),
    )
    found = project_assets(group, flows, no_layers, no_layers, np.array([True]), 0.07, 0.07)
    assert found.opening_assets == pytest.approx(opening, abs=5) and found.covered.all()
