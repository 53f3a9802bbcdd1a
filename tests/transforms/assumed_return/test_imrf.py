"""IMRF's published history: its valuations, and its actuary's table of the three-test rule."""

import polars as pl
import pytest

from schemas.results.assets import Assets
from schemas.results.contributions import ContributionRates
from schemas.results.rates import RateBacktest, RateDecisions
from tests.plans import plan_toml, value, write_plan

# GRS, presentation to IMRF's Board, November 2025, in percent: the smoothed return, the target, and the
# rate that the rule would have given.
RULE_TABLE = {
    2014: (None, 7.00, 7.50),
    2015: (8.47, 6.96, 7.45),
    2016: (7.18, 6.85, 7.45),
    2017: (8.81, 6.48, 7.40),
    2018: (6.50, 6.31, 7.40),
    2019: (8.16, 6.67, 7.35),
    2020: (10.03, 6.29, 7.30),
    2021: (12.04, 5.88, 7.25),
    2022: (7.20, 5.69, 7.25),
    2023: (6.39, 6.77, 7.25),
    2024: (6.95, 6.61, 7.25),
    2025: (8.43, 6.65, 7.20),
}
# Public Plans Database: contributions, benefits, expenses, market value; then accrued liability, normal
# cost, member contributions and payroll.
HISTORY = {
    2011: (1128485100, 1284405600, 55986800, 24837062000, 30962816000, 789120019, 289408320, 6431296000),
    2012: (1214030900, 1389815500, 58650300, 27996328000, 32603244000, 788623687, 292323442, 6496076500),
    2013: (1269903500, 1503374100, 62407500, 33283578000, 34356576000, 792957788, 297111578, 6602479500),
    2014: (1274472300, 1626821300, 65622700, 34867044000, 37465148000, 763465613, 302962545, 6732501000),
    2015: (1268482100, 1758184400, 65456500, 34513080000, 39486572000, 775657790, 311370210, 6919338000),
    2016: (1314322400, 1902139900, 75240100, 36514896000, 41358700000, 778444370, 315301500, 7006700000),
    2017: (1297229900, 2043613600, 73583400, 41413164000, 42179500000, 720590250, 320737500, 7127500000),
    2018: (1361470500, 2194961500, 80241800, 38751072000, 45354100000, 767293200, 329467500, 7321500000),
    2019: (1218080600, 2347237000, 89745800, 45049976000, 47357900000, 781921000, 339637500, 7547500000),
    2020: (1377316300, 2494317300, 83955000, 50571924000, 48922900000, 735629040, 340569000, 7568200000),
}
# The same source: actuarial value in millions, and the average employer rate in percent.
ACTUARIAL_VALUES = [25711, 27492, 30083, 32700, 34913, 36773, 39188, 40830, 42936, 46017]
EMPLOYER_RATES = [12.85, 12.58, 11.69, 11.73, 11.34, 11.24, 9.06, 10.91, 10.62, 8.59]

CMAM = "year,firm,horizon,geometric_return\n" + "".join(
    f"{y},GRS,10,{row[1]}%\n" for y, row in RULE_TABLE.items()
)
REAL_CUT = "year,assumed_return\n2018,7.25%\n"
RULE = plan_toml(
    """
[target_return]
horizons = [10]
[return_rule]
kind = "three_test"
""",
    year=2014,
    rate=0.075,
    id="imrf",
    name="IMRF",
)
SMOOTHED = "year,smoothed_return\n" + "".join(
    f"{year},{f'{row[0]}%' if row[0] else ''}\n" for year, row in RULE_TABLE.items()
)
PUBLISHED_RATES = pytest.approx([row[2] / 100 for row in RULE_TABLE.values()], abs=1e-12)


def every_year(steps, model):
    return pl.concat(step.results[model] for step in steps.values())


def test_the_rule_followed_automatically_gives_the_published_rates(tmp_path):
    steps = value(write_plan(tmp_path, RULE + 'adopt = "automatic"', returns=SMOOTHED, cmam=CMAM))
    decided = every_year(steps, RateDecisions)
    assert decided["rate_after"].to_list() == PUBLISHED_RATES
    assert decided["decision"].to_list() == ["none"] + ["automatic"] * 11


def test_the_backtest_sets_those_rates_beside_the_boards(tmp_path):
    steps = value(write_plan(tmp_path, RULE, returns=SMOOTHED, cmam=CMAM, decisions=REAL_CUT))
    backtest = every_year(steps, RateBacktest)
    assert backtest["rule_rate"].to_list() == PUBLISHED_RATES
    assert backtest["adopted_rate"].to_list() == [0.075] * 4 + [0.0725] * 8
    assert backtest["difference"][4] == 0.0015


def test_ten_valuations_come_close_to_the_published_ones(tmp_path):
    plan = plan_toml(
        """
[assets]
corridor = 0.20
expected_on = "actuarial"
restart_on_crossover = true
[amortization]
method = "closed"
years = 30
pattern = "level_percent"
timing = "continuous"
lag = 1
[[amendments]]
from_year = 2014
target_return.horizons = [10]
return_rule.kind = "three_test"
""",
        year=2011,
        rate=0.075,
        growth=0.025,
        id="imrf",
        name="IMRF",
    )
    returns = "year,market_value_start,contributions,benefits,expenses,market_value_end\n"
    liabilities = "year,rate_group,accrued_liability,normal_cost,member_contributions,payroll\n"
    for year, row in HISTORY.items():
        returns += f"{year},{25141888000 if year == 2011 else ''},{','.join(map(str, row[:4]))}\n"
        liabilities += f"{year},IMRF,{','.join(map(str, row[4:]))}\n"
    inputs = {"returns": returns, "liabilities": liabilities, "opening_gains": "year,gain\n2010,1113440000\n"}
    steps = value(write_plan(tmp_path, plan, cmam=CMAM, decisions=REAL_CUT, **inputs))

    assets = every_year(steps, Assets)
    assert (assets["actuarial_value"] / 1e6).to_list() == pytest.approx(ACTUARIAL_VALUES, abs=50)
    smoothed = [RULE_TABLE[year][0] for year in range(2015, 2021)]
    assert (assets["smoothed_return"][4:] * 100).to_list() == pytest.approx(smoothed, abs=0.25)
    # The real rate is set employer by employer, and has other costs.
    rates = every_year(steps, ContributionRates)["contribution_rate"] * 100
    assert rates.to_list() == pytest.approx(EMPLOYER_RATES, abs=0.75)
    decided = every_year(steps, RateDecisions).select("recommended_rate", "rate_after", "decision")
    assert decided[6:9].rows() == [
        (0.0745, 0.075, "none"),
        (0.075, 0.0725, "adopted"),
        (0.072, 0.0725, "none"),
    ]
