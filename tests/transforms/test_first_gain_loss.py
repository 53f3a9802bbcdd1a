"""The first year's gain and loss, from the last published valuation."""

import polars as pl
import pytest

from schemas.results.contributions import ContributionRates
from schemas.results.history import FirstGainLoss, FirstRateChanges
from schemas.results.layers import GainLoss, Layers, RateChanges
from schemas.results.liabilities import Liabilities
from tests.plans import findings, plan_toml, value, write_plan
from tests.rejections import rejected
from tests.transforms.takeovers import (
    CENSUSES,
    ONE_GROUP,
    POLICY,
    TWO_GROUPS,
    VALUED,
    history,
    taken_over,
    whole_run,
)

NEW_RATE = {"decisions": "year,assumed_return\n2023,0.065"}
SENSITIVE = "[sensitivities]\naccrued_liability = 0.1\nnormal_cost = 0.2\n"
TIMED = '[contributions]\npaid_at = 0.25\nnormal_cost_at = "start"\nother_costs.death = 0.002\n'


def lines(step, model, group=None):
    """By source, over all rate groups or for one."""
    rows = step.results[model].filter(pl.col("rate_group") == group if group else True)
    size = pl.col("amount" if "amount" in rows.columns else "rate")
    return dict(rows.group_by("source").agg(pl.when(size.count() > 0).then(size.sum())).rows())


def as_published(**amounts):
    rows = (f"2023,{figure},{amount},A made-up firm" for figure, amount in amounts.items())
    return "\n".join(["year,figure,amount,source", *rows])


def both(tmp_path, policy=POLICY, **inputs):
    """The three years of a plan, and the folder of the one that takes it over."""
    steps = value(whole_run(tmp_path / "whole", policy, **inputs))
    return steps, taken_over(tmp_path / "later", steps, policy, **inputs)


def first_year(folder, **inputs):
    [step] = value(write_plan(folder, **inputs)).values()
    return step


@pytest.mark.parametrize(
    ("policy", "inputs"),
    [
        pytest.param(POLICY + "lag = 1\n" + TIMED, ONE_GROUP, id="lag"),
        pytest.param(POLICY + SENSITIVE, TWO_GROUPS | NEW_RATE, id="groups"),
        pytest.param(
            POLICY.replace("years = 3", "years = 3\nsmooth_expenses = true"), ONE_GROUP, id="netted"
        ),
    ],
)
def test_a_takeover_has_the_gain_and_loss_of_the_plan_that_ran_all_along(tmp_path, policy, inputs):
    steps, folder = both(tmp_path, policy, **inputs)
    step = first_year(folder)
    for group in steps[2023].results[Liabilities]["rate_group"]:
        amounts, rates = (lines(steps[2023], model, group) for model in (GainLoss, RateChanges))
        assert all(abs(amounts[name]) > 1000 for name in ("investment", "contributions", "demographic"))
        assert lines(step, FirstGainLoss, group) == pytest.approx(
            amounts | {"actuary_change": None}, abs=0.05
        )
        assert lines(step, FirstRateChanges, group) == pytest.approx(
            rates | {"actuary_change": None}, abs=1e-8
        )
    assert "history/assets-differ" not in findings(step)


@pytest.fixture(scope="module", params=["middle", pytest.param("year_end", marks=pytest.mark.slow)])
def census(request, tmp_path_factory):
    policy = POLICY + VALUED.replace("year_end", request.param)
    return both(tmp_path_factory.mktemp("census"), policy, **CENSUSES | NEW_RATE)


def test_a_census_has_the_change_of_actuary_apart_only_if_it_can_be_measured(census):
    steps, folder = census
    amounts, rates = lines(steps[2023], GainLoss), lines(steps[2023], RateChanges)
    assert abs(amounts["demographic"]) > 1000 and amounts["assumption_change"] > 1000
    step = first_year(folder, published_figures=as_published())
    together = {"demographic": None, "actuary_change": None, "remainder": amounts["demographic"]}
    assert lines(step, FirstGainLoss) == pytest.approx(amounts | together, abs=0.05)
    assert findings(step)["history/change-of-actuary-included"] == {"groups": ["A"], "year": 2023}

    ours = steps[2023].results[Liabilities].row(0, named=True)
    step = first_year(folder, published_figures=as_published(accrued_liability=ours["accrued_liability"]))
    assert lines(step, FirstGainLoss) == pytest.approx(amounts | {"actuary_change": 0}, abs=0.05)
    assert lines(step, FirstRateChanges) == pytest.approx(rates | {"actuary_change": 0}, abs=1e-8)
    assert {"history/change-of-actuary-included", "history/published-at-new-rate"} & set(findings(step)) == {
        "history/published-at-new-rate"
    }


@pytest.mark.parametrize(
    ("statuses", "total"),
    [
        (["active", "retired beneficiary"], 14000000),
        (["active"], None),
        (["active retired", "retired"], None),
    ],
)
def test_a_liability_published_by_status_serves_if_it_has_each_status_once(tmp_path, statuses, total):
    rows = "".join(f"2023,accrued_liability,{status},7000000,A firm\n" for status in statuses)
    step = first_year(
        tmp_path,
        toml=plan_toml(POLICY + VALUED, year=2023, growth=0.03),
        census_2023=CENSUSES["census_2023"],
        returns="year,market_value_start,contributions,benefits,market_return\n2023,9000000,500000,900000,0.1",
        valuation_history="year,accrued_liability,actuarial_value,normal_cost,source\n2022,14e6,9e6,2e5,X",
        published_figures=f"year,figure,status,amount,source\n{rows}",
    )
    ours = step.results[Liabilities]["accrued_liability"].item()
    assert lines(step, FirstGainLoss)["actuary_change"] == (total and pytest.approx(ours - total))


def test_a_change_of_actuary_is_no_experience(tmp_path):
    """The last actuary's 2023 valuation is the whole run's, and the new one has higher figures."""
    steps, folder = both(tmp_path, **ONE_GROUP)
    totals = (
        (folder / "inputs/liabilities.csv")
        .read_text()
        .replace("12600000,340000,105000", "12850000,361000,108000")
    )
    figures = as_published(accrued_liability=12600000, normal_cost=340000, member_contributions=105000)
    step = first_year(folder, liabilities=totals, published_figures=figures)
    amounts, rates = lines(steps[2023], GainLoss), lines(steps[2023], RateChanges)
    more = {"actuary_change": 250000, "closing": amounts["closing"] + 250000}
    assert lines(step, FirstGainLoss) == pytest.approx(amounts | more, abs=0.05)
    rate = step.results[ContributionRates]["contribution_rate"].item()
    more = {"actuary_change": rate - rates["closing"], "closing": rate}
    assert lines(step, FirstRateChanges) == pytest.approx(rates | more, abs=1e-8)


def test_a_census_states_its_changes_in_an_input_or_as_opening_layers(tmp_path):
    steps, folder = both(tmp_path, POLICY + VALUED, **CENSUSES)
    liability = steps[2023].results[Liabilities]["accrued_liability"].item()
    layers = (folder / "inputs/opening_layers.csv").read_text() + "A,2023,benefit_change,layered,70000,5,0\n"
    step = first_year(
        folder,
        published_figures=as_published(accrued_liability=liability),
        opening_changes="rate_group,assumption_change\nA,-20000",
        opening_layers=layers,
    )
    amounts = lines(steps[2023], GainLoss)
    moved = {
        "benefit_change": 70000,
        "assumption_change": -20000,
        "demographic": amounts["demographic"] - 50000,
    }
    assert lines(step, FirstGainLoss) == pytest.approx(amounts | moved | {"actuary_change": 0}, abs=0.05)
    payment = step.results[Layers].filter(source="benefit_change")["payment"].item()
    assert lines(step, FirstRateChanges)["benefit_change"] == pytest.approx(payment / 990000)
    with rejected("history/change-has-no-census", value="B"):
        first_year(folder, opening_changes="rate_group,assumption_change\nB,-20000")


_PRESENT_VALUES = "present_value_of_benefits,present_value_of_pay,present_value_of_member_contributions"
AGGREGATE = ONE_GROUP | {
    "liabilities": "".join(
        f"{line},{'15000000,20000000,1000000' if number else _PRESENT_VALUES}\n"
        for number, line in enumerate(ONE_GROUP["liabilities"].splitlines())
    )
}


@pytest.mark.parametrize(
    ("policy", "inputs"),
    [
        pytest.param(POLICY.replace("layered", "rolling"), ONE_GROUP, id="rolling"),
        pytest.param(POLICY + '[funding]\ncost_method = "aggregate"', AGGREGATE, id="aggregate"),
    ],
)
def test_with_no_known_schedule_the_contributions_received_take_its_place(tmp_path, policy, inputs):
    steps, folder = both(tmp_path, policy, **inputs)
    amounts, step = lines(steps[2023], GainLoss), first_year(folder)
    paid = sum(amounts.pop(name, 0) for name in ("amortization", "spread_cost", "contributions"))
    assert paid == pytest.approx((315000 - 650000 + 22000) * 1.035)
    expected = amounts | {"paid_beyond_cost": paid, "actuary_change": None}
    assert lines(step, FirstGainLoss) == pytest.approx(expected, abs=0.05)
    assert "history/schedule-unknown" in findings(step)


def test_layers_that_already_hold_the_years_loss_are_not_taken_for_the_schedule(tmp_path):
    steps, folder = both(tmp_path, **ONE_GROUP)
    closing = round(lines(steps[2023], GainLoss)["closing"])
    step = first_year(
        folder, opening_layers=f"rate_group,established,balance,years_remaining\nA,2015,{closing},9"
    )
    assert "contributions" not in lines(step, FirstGainLoss) and "history/schedule-unknown" in findings(step)


def test_figures_for_the_whole_plan_give_the_sum_of_its_rate_groups_lines(tmp_path):
    steps, folder = both(tmp_path, **TWO_GROUPS)
    sums = pl.sum("accrued_liability", "actuarial_value", "normal_cost")
    whole = history(steps).group_by("year", "source").agg(sums)
    step = first_year(folder, valuation_history=whole.write_csv())
    assert step.results[FirstGainLoss]["rate_group"].count() == 0
    expected = lines(steps[2023], GainLoss) | {"actuary_change": None}
    assert lines(step, FirstGainLoss) == pytest.approx(expected, abs=0.05)
    assert findings(step)["history/no-change-in-rate"]["groups"] == ["A", "B"]


def test_another_opening_actuarial_value_is_a_change_of_method_and_no_investment_gain(tmp_path):
    steps, folder = both(tmp_path, **ONE_GROUP)
    before = lines(first_year(folder), FirstGainLoss)
    lower = history(steps).with_columns(pl.col("actuarial_value") - 100000)
    step = first_year(folder, valuation_history=lower.write_csv())
    after = lines(step, FirstGainLoss)
    assert (after["investment"], after["method_change"]) == pytest.approx((before["investment"], -107000))
    assert findings(step)["history/assets-differ"]["amount"] == pytest.approx(107000)


def test_history_changes_no_layer_and_no_contribution(tmp_path):
    _, folder = both(tmp_path, POLICY + "[amortization.sources]\nbenefit_change.years = 3", **ONE_GROUP)
    step = first_year(folder)
    (folder / "inputs/valuation_history.csv").unlink()
    without = first_year(folder)
    assert FirstGainLoss in step.results and FirstGainLoss not in without.results
    for model in (Layers, ContributionRates, GainLoss):
        assert step.results[model].equals(without.results[model])
    assert findings(step)["history/sources-not-layered"]["groups"] == ["A"]


def test_a_missing_figure_is_named_and_so_are_the_changes_that_it_leaves_unused(tmp_path):
    steps, folder = both(tmp_path, **ONE_GROUP)
    step = first_year(folder, valuation_history=history(steps).drop("normal_cost").write_csv())
    found = findings(step)
    assert FirstGainLoss not in step.results and "history/changes-unused" in found
    assert found["history/no-gain-and-loss"] == {"year": 2022, "columns": ["normal_cost"]}


def test_delray_beachs_gain_of_2015(tmp_path):
    """GRS's valuation of the General Employees' plan as of October 1, 2015, pages 1 to 9 and 29."""
    policy = """
        [assets]
        method = "gap"
        [amortization]
        method = "layered"
        years = 25
        pattern = "level_dollar"
        timing = "start"
        [contributions]
        expenses.amount = 76366
        normal_cost_at = "start"
        paid_at = 0.25
        delay = 1
        delay_growth = "interest"
    """
    layers = [(4727723, 19), (-1309011, 4), (341330, 20), (1608865, 21), (-1891329, 21), (498157, 22)]
    layers += [(10155, 22), (-354414, 23), (401455, 3), (-749912, 24)]
    step = first_year(
        tmp_path,
        toml=plan_toml(policy, year=2015, rate=0.0725, growth=0, plan='year_end = "10-01"'),
        returns="year,market_value_start,contributions,member_contributions,benefits,expenses,market_value_end,"
        "expected_income\n2015,112459556,2995293,948466,5993746,73706,109833409,7480277",
        opening_assets="year,market_value,actuarial_value\n2014,112459556,106280221",
        opening_layers="rate_group,established,balance,years_remaining\n"
        + "".join(f"city,2014,{balance},{years}\n" for balance, years in layers),
        liabilities="year,rate_group,accrued_liability,normal_cost,member_contributions,payroll\n"
        "2015,city,112619687,2192881,587502,15787245",
        valuation_history="year,accrued_liability,normal_cost,member_contributions,assumed_expenses,payroll,"
        "contribution_rate,source\n2014,109549049,2203313,576551,73963,15895095,12.88%,GRS",
    )
    amounts, rates = lines(step, FirstGainLoss), lines(step, FirstRateChanges)
    experience = ("investment", "contributions", "demographic")
    assert amounts["opening"] == pytest.approx(3268828, abs=1)
    assert sum(amounts[name] for name in ("opening", "interest", "amortization")) == pytest.approx(
        3283019, abs=1
    )
    assert sum(amounts[name] for name in experience) == pytest.approx(-1180685, abs=1)
    assert amounts["investment"] == pytest.approx(170986, abs=1)
    # It has -0.68 for experience, -0.07 and 0.02 for the normal cost and expenses, and 0.00 for the layers.
    assert (rates["opening"], rates["closing"]) == pytest.approx((0.1288, 0.1215), abs=5e-5)
    assert sum(rates[name] for name in experience) == pytest.approx(-0.0068, abs=2e-4)
    assert rates["normal_cost"] == pytest.approx(-0.0005, abs=5e-5)


@pytest.mark.parametrize("is_stated", [True, False])
def test_lacerss_gain_of_2016(tmp_path, is_stated):
    """Segal's valuation of the retirement plan as of June 30, 2016, charts 9, 10 and 14 and exhibit G."""
    # Its expected income is on the actuarial value, and the smoothing's is on market value.
    income = 889045499 + 0.075 * (11920570019 - 11727161378) if is_stated else ""
    policy = """
        [assets]
        years = 7
        smooth_expenses = true
        [amortization]
        method = "layered"
        years = 15
        pattern = "level_percent"
        timing = "start"
        [contributions]
        normal_cost_at = "start"
        paid_at = 0
        delay = 1
    """
    step = first_year(
        tmp_path,
        toml=plan_toml(policy, year=2016, rate=0.075, growth=0.04, plan='year_end = "06-30"'),
        returns="year,market_value_start,contributions,member_contributions,benefits,expenses,market_value_end,"
        f"expected_income\n2016,11920570019,646923262,206377251,770317467,17204154,11809329415,{income}",
        opening_assets="year,market_value,actuarial_value\n2015,11920570019,11727161378\n2016,11809329415,12439250206",
        opening_layers="rate_group,established,balance,years_remaining\ncity,2015,5241190130,25",
        liabilities="year,rate_group,accrued_liability,normal_cost,payroll\n2016,city,17424996329,340758622,1968702630",
        valuation_history="year,accrued_liability,normal_cost,source\n2015,16909996380,322574274,Segal",
    )
    amounts = lines(step, FirstGainLoss)
    # The report has $11,853,939,989 invested on average, on dates of payment that it does not give.
    invested = 11727161378 + (646923262 - 206377251) + (206377251 - 770317467) / 2
    timing = 0 if is_stated else 0.075 * (invested - 11853939989)
    published = {"opening": 5182835002, "investment": 53562466 + timing, "contributions": -8193722 - timing}
    published |= {"demographic": -300812751, "closing": 4985746123}
    assert {name: amounts[name] for name in published} == pytest.approx(published, abs=2)


@pytest.mark.parametrize(("cost", "is_far"), [(315000, False), (3150000, True), (31500, True), (0, True)])
def test_a_normal_cost_that_would_pass_for_a_gain_or_loss_is_reported(tmp_path, cost, is_far):
    step = first_year(
        tmp_path,
        toml=plan_toml(POLICY, year=2023, growth=0.03),
        returns="year,market_value_start,contributions,benefits,market_return\n2023,9e6,650000,570000,0.11",
        liabilities="year,rate_group,accrued_liability,normal_cost,payroll\n2023,A,12.6e6,340000,2.1e6",
        valuation_history=f"year,accrued_liability,actuarial_value,normal_cost,source\n2022,11.7e6,9e6,{cost},X",
    )
    assert ("history/normal-cost-differs" in findings(step)) == is_far
