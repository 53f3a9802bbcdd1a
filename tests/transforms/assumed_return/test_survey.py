"""The survey: Horizon Actuarial's and PMRS's published results, and small portfolios worked by hand."""

from math import exp, log, sqrt
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest

from schemas.inputs.survey import Allocation, Cmam, Correlations, SimulatedReturns
from schemas.results.rates import (
    BuildingBlocks,
    FirmReturns,
    RateDecisions,
    ReturnChances,
    ReturnPercentiles,
    TargetReturns,
)
from tests.plans import errors, findings, plan_toml, value, write_plan
from tests.rejections import facts
from transforms.assumed_return.confidence import percentiles, probabilities
from transforms.assumed_return.target import firm_returns

# Horizon Actuarial, Survey of Capital Market Assumptions, 2017, in percent: the example portfolio's weight,
# the 10- and 20-year arithmetic returns and the volatility; then the correlations below the diagonal.
HORIZON = {
    "large": (20, 7.76, 9.12, 16.58),
    "small": (10, 8.81, 10.33, 20.22),
    "developed": (7.5, 8.66, 9.42, 18.86),
    "emerging": (5, 10.99, 11.83, 25.42),
    "core": (7.5, 3.40, 4.59, 5.50),
    "long": (2.5, 4.16, 5.40, 10.44),
    "high_yield": (5, 5.61, 6.80, 10.61),
    "foreign_debt": (5, 2.48, 3.74, 7.36),
    "emerging_debt": (2.5, 5.97, 6.96, 11.79),
    "cash": (5, 2.34, 3.25, 2.97),
    "tips": (5, 3.05, 4.22, 6.32),
    "real_estate": (10, 7.28, 7.82, 14.52),
    "hedge": (5, 5.26, 6.33, 8.00),
    "commodities": (2.5, 5.60, 6.53, 17.89),
    "infrastructure": (2.5, 7.70, 8.28, 14.55),
    "private": (5, 11.33, 12.59, 21.98),
}
HORIZON_CORRELATIONS = """
     88
     81  75
     72  69  79
     13   8  14  13
     11   6  13  12  86
     62  61  61  63  36  31
     15   9  30  22  56  51  21
     55  50  59  68  45  40  61  39
    -10 -13  -8  -8  35  34  -5  23  10
      6   3  12  19  69  57  29  47  41  35
     43  43  39  34   7   9  32   5  24   1  11
     62  61  64  64  17   9  56  10  47  -8  16  32
     32  31  41  45   9   3  35  21  35  -2  27  22  43
     51  47  52  47  23  19  46  28  42  -4  18  27  42  31
     73  71  70  65   4   1  51   7  45 -10   2  40  62  33  45
"""
NO_SIMULATION = SimulatedReturns.no_rows()

PLAN = plan_toml(
    """
[target_return]
horizons = [10]
""",
    assumptions="inflation = 0.025",
)
INPUTS = {
    "cmam": """
        year,firm,horizon,asset_class,arithmetic_return,volatility,inflation
        2025,A,10,stocks,0.09,0.18,0.02
        2025,A,10,bonds,0.04,0.05,0.02
        2025,A,10,gold,0.03,,0.02
        2025,B,10,stocks,0.10,0.20,
        2025,B,10,bonds,0.05,0.06,
    """.rstrip(" "),
    "allocation": "asset_class,weight\nstocks,0.6\nbonds,0.4\n",
    "correlations": "firm,asset_class,stocks,bonds\n,stocks,1,0.2\n,bonds,0.2,1\n"
    "B,stocks,1,-0.1\nB,bonds,-0.1,1\n",
}


@pytest.fixture(scope="module")
def horizon():
    names = list(HORIZON)
    cmam = [
        (2017, "Horizon", years, name, row[column] / 100, row[3] / 100)
        for years, column in ((10, 1), (20, 2))
        for name, row in HORIZON.items()
    ]
    cells = [
        (names[row], names[column], int(cell) / 100)
        for row, line in enumerate(HORIZON_CORRELATIONS.strip().splitlines(), 1)
        for column, cell in enumerate(line.split())
    ]
    columns = ["year", "firm", "horizon", "asset_class", "arithmetic_return", "volatility"]
    return firm_returns(
        Cmam.conform(pl.DataFrame(cmam, columns, orient="row")),
        Allocation.conform(
            pl.DataFrame({"asset_class": names, "weight": [row[0] / 100 for row in HORIZON.values()]})
        ),
        Correlations.conform(
            pl.DataFrame(cells, ["asset_class", "other_class", "correlation"], orient="row")
        ),
        None,
    )


def test_horizons_example_portfolio(horizon):
    assert horizon["arithmetic_return"].to_list() == pytest.approx([0.0670, 0.0781], abs=0.0001)
    assert horizon["geometric_return"].to_list() == pytest.approx([0.0618, 0.0728], abs=0.0003)
    # Its 20-year volatility, 10.66%, does not follow from the one column of volatilities that it prints.
    assert horizon["volatility"][0] == pytest.approx(0.1050, abs=0.0002)


def test_horizons_percentiles_and_probabilities(horizon):
    """Horizon's quartiles are its compound return ± 0.6745 × volatility/√N: normal, where ours are lognormal.

    At 20 years it also uses the higher volatility, which puts its lower quartile further down.
    """
    quartiles = percentiles(horizon, NO_SIMULATION, [0.25, 0.75])["nominal_return"].to_list()
    assert quartiles[:2] == pytest.approx([0.0394, 0.0842], abs=0.0005)
    assert quartiles[2:] == pytest.approx([0.0567, 0.0889], abs=0.0007)
    for rate, published in ((0.08, [0.292, 0.381]), (0.075, [0.346, 0.463]), (0.07, [0.403, 0.546])):
        assert probabilities(horizon, NO_SIMULATION, rate)["chance"].to_list() == pytest.approx(
            published, abs=0.005
        )


def test_the_lognormal_formulas_agree_with_a_simulation(horizon):
    mean, deviation = horizon.select("arithmetic_return", "volatility").row(0)
    firm = horizon.head(1)
    sigma = sqrt(log(1 + (deviation / (1 + mean)) ** 2))
    growth = np.random.default_rng(1).lognormal(log(1 + firm["geometric_return"][0]), sigma, (200_000, 10))
    assert (growth.mean() - 1, growth.std()) == pytest.approx((mean, deviation), abs=0.0003)
    compound = growth.prod(axis=1) ** 0.1 - 1
    assert percentiles(firm, NO_SIMULATION, [0.9])["nominal_return"].item() == pytest.approx(
        np.quantile(compound, 0.1), abs=0.0003
    )
    assert probabilities(firm, NO_SIMULATION, 0.075)["chance"].item() == pytest.approx(
        (compound >= 0.075).mean(), abs=0.003
    )


def by_hand(mean, stocks, bonds, correlation):
    variance = (0.6 * stocks) ** 2 + (0.4 * bonds) ** 2 + 2 * 0.6 * stocks * 0.4 * bonds * correlation
    spread = log(1 + variance / (1 + mean) ** 2)
    return log(1 + mean) - spread / 2, sqrt(spread)


def test_firms_are_put_on_the_plans_inflation_and_averaged(tmp_path):
    step = value(write_plan(tmp_path, PLAN + "minimum_confidence = 0.7", **INPUTS))[2025]
    results = step.results
    # A's 7% has 2% inflation, where the plan has 2.5%. B states none, and has its own correlations.
    firms = [by_hand(0.075, 0.18, 0.05, 0.2), by_hand(0.08, 0.20, 0.06, -0.1)]
    compound = [exp(mu) - 1 for mu, _ in firms]
    assert results[FirmReturns]["geometric_return"].to_list() == pytest.approx(compound)
    assert results[RateDecisions]["target_return"].item() == pytest.approx(sum(compound) / 2)
    chance = sum(1 - NormalDist(mu, sigma / sqrt(10)).cdf(log(1.07)) for mu, sigma in firms) / 2
    assert results[ReturnChances].row(-1)[1:] == ("rate_after", 0.07, pytest.approx(chance), False)
    figures = {"horizon": 10, "rate": 0.07, "probability": pytest.approx(chance), "minimum": 0.7}
    assert findings(step) == {"survey/below-minimum": figures}
    minimum = sum(exp(NormalDist(mu, sigma / sqrt(10)).inv_cdf(0.3)) - 1 for mu, sigma in firms) / 2
    assert results[ReturnPercentiles].filter("is_minimum")["nominal_return"].item() == pytest.approx(minimum)
    assert results[BuildingBlocks]["weighted_return"].sum() == pytest.approx(0.0775)


def test_one_consultants_forecast_for_the_whole_portfolio(tmp_path):
    cmam = "year,firm,horizon,geometric_return,volatility,inflation\n"
    cmam += "2025,A,10,0.06,0.12,0.02\n2025,B,10,0.08,,\n"
    results = value(write_plan(tmp_path, PLAN + 'firms = ["A"]', cmam=cmam))[2025].results
    _, mean, deviation, compound, *_ = results[TargetReturns].row(0)
    assert compound == pytest.approx(0.065)
    assert (1 + mean) / sqrt(1 + (deviation / (1 + mean)) ** 2) == pytest.approx(1.065)


def test_pmrs_building_blocks_and_confidence_levels(tmp_path):
    """PMRS's GASB 68 report, measured 31 December 2015. It prints no horizon; 20 years is made up."""
    blocks = {"large": (25, 9.9), "small": (15, 9.8), "developed": (15, 7.0), "emerging": (10, 10.6)}
    blocks |= {"real estate": (20, 10.1), "fixed income": (15, 5.4)}
    levels = {95: 3.6, 90: 4.6, 85: 5.3, 80: 5.5, 75: 5.9, 70: 6.3, 50: 8.2}
    plan = (
        PLAN.replace("0.07", "0.055\nlong_term_return = 0.075")
        .replace("0.025", "0.03")
        .replace("[10]", "[20]")
    )
    inputs = {
        "cmam": "year,firm,horizon,asset_class,arithmetic_return\n"
        + "".join(f"2025,PMRS,20,{name},{rate}%\n" for name, (_, rate) in blocks.items()),
        "allocation": "asset_class,weight\n" + "".join(f"{name},{row[0]}%\n" for name, row in blocks.items()),
        "simulated_returns": "year,horizon,confidence,nominal_return\n"
        + "".join(f"2025,20,{level}%,{rate}%\n" for level, rate in levels.items()),
    }
    results = value(write_plan(tmp_path, plan + "minimum_confidence = 0.7", **inputs))[2025].results
    portfolio = results[TargetReturns].row(0, named=True)
    assert (round(portfolio["arithmetic_return"], 3), round(portfolio["real_arithmetic_return"], 3)) == (
        0.089,
        0.059,
    )
    assert portfolio["geometric_return"] is None
    assert results[BuildingBlocks].filter(asset_class="large")["real_return"].item() == pytest.approx(0.069)
    assert results[ReturnPercentiles].filter("is_minimum")["nominal_return"].item() == 0.063
    assert results[ReturnChances].select("rate_name", "chance", "meets_minimum").rows()[1:] == [
        ("rate_after", pytest.approx(0.80), True),
        ("long_term_return", pytest.approx(0.7 - 0.2 * 1.2 / 1.9), False),
    ]


def test_a_rate_beyond_a_simulated_table_has_no_probability_but_can_miss_the_minimum(tmp_path):
    inputs = {
        "cmam": "year,firm,horizon,geometric_return\n2025,A,10,0.06\n",
        "simulated_returns": "year,horizon,confidence,nominal_return\n2025,10,0.9,0.03\n2025,10,0.5,0.06\n",
    }
    step = value(write_plan(tmp_path, PLAN + "minimum_confidence = 0.7", **inputs))[2025]
    assert step.results[ReturnChances].select("chance", "meets_minimum").row(-1) == (None, False)
    assert findings(step)["survey/rate-above-simulated-returns"]["minimum"] == 0.7


PAIR = {"year": 2025, "pairs": ["bonds with stocks"]}


@pytest.mark.parametrize(
    ("name", "old", "new", "code", "expected"),
    [
        ("allocation", "0.4", "0.3", "weights-do-not-add-up", {"total": pytest.approx(0.9)}),
        ("allocation", "bonds", "bond", "asset-class-missing", {"asset_class": "bond", "guess": "bonds"}),
        ("cmam", "0.04,0.05", "0.04,", "volatility-missing", {"firm": "A", "row": 3}),
        (
            "correlations",
            "bonds,0.2",
            "bonds,0.3",
            "correlations-not-symmetric",
            {"value": "0.3", "mirror": 0.2},
        ),
        ("correlations", "\n,stocks,1,0.2\n,bonds,0.2,1", "", "correlation-missing", PAIR | {"firms": ["A"]}),
        ("correlations", "\n,stocks,1,", "\n,stocks,0.9,", "diagonal-is-not-one", {"asset_class": "stocks"}),
        ("toml", "inflation = 0.025", "", "plan-has-no-inflation", {"column": "inflation"}),
        ("toml", "[10]", "[10, 30]", "horizon-missing", {"horizon": 30}),
        ("toml", "[10]", '[10]\nfirms = ["A", "C"]', "unknown-firm", {"firm": "C", "firms": ["A", "B"]}),
    ],
)
def test_a_survey_that_cannot_be_used_is_rejected(tmp_path, name, old, new, code, expected):
    files = INPUTS | {"toml": PLAN}
    error = errors(write_plan(tmp_path, **files | {name: files[name].replace(old, new)}))[f"survey/{code}"]
    assert facts(error, *expected) == expected
