"""One employer that starts 200 short, at 8%, and pays it off over 10 years at each year's end."""

import pytest

from schemas.results.layers import GainLoss, Layers, RateChanges
from tests.plans import findings, plan_toml, value, write_plan

PLAN = plan_toml(
    """
[assets]
method = "market"
[amortization]
method = "layered"
years = 10
pattern = "level_dollar"
timing = "end"
""",
    year=2021,
    rate=0.08,
    growth=0,
)


def payment(balance, years, rate=0.08):
    return balance * rate / (1 - (1 + rate) ** -years)


PAYMENT = payment(200, 10)
AS_SCHEDULED = 20 + PAYMENT / 1.04
EXPECTED_LIABILITY = 1000 * 1.08 + 20 * 1.04 - 60 * 1.04


def second_year(folder, more="", *, paid=0, earned=0.08, liability=0, payroll=200, stated="", **inputs):
    """`paid` and `liability` are beyond what last year's valuation expected."""
    write_plan(
        folder,
        PLAN + more,
        returns=f"""
        year,market_value_start,contributions,benefits,market_return
        2021,800,0,0,0
        2022,,{AS_SCHEDULED + paid},60,{earned}
        """,
        liabilities=f"""
        year,rate_group,accrued_liability,normal_cost,payroll,benefit_change
        2021,A,1000,20,200,
        2022,A,{EXPECTED_LIABILITY + liability},{payroll / 10},{payroll},{stated}
        """,
        **inputs,
    )
    results = value(folder)[2022].results
    amounts = dict(results[GainLoss].select("source", "amount").rows())
    return amounts, dict(results[RateChanges].select("source", "rate").rows()), results[Layers]


def moved(lines):
    """The sources that are not zero."""
    ends = ("opening", "interest", "amortization", "closing")
    return {
        name: size for name, size in lines.items() if name not in ends and (size is None or abs(size) > 1e-8)
    }


def test_with_every_assumption_met_nothing_moves(tmp_path):
    amounts, rates, _ = second_year(tmp_path)
    assert moved(amounts) == moved(rates) == {}
    assert (amounts["opening"], amounts["interest"]) == pytest.approx((200, 16))
    assert amounts["amortization"] == pytest.approx(-PAYMENT)
    assert rates["opening"] == pytest.approx(rates["closing"])


def test_each_surprise_goes_to_its_own_source(tmp_path):
    amounts, rates, _ = second_year(tmp_path, paid=-10, earned=0.03, liability=37, stated=30)
    invested = 800 + (AS_SCHEDULED - 10 - 60) / 2
    losses = {"investment": 0.05 * invested, "contributions": 10.4, "demographic": 7, "benefit_change": 30}
    assert moved(amounts) == pytest.approx(losses)
    assert moved(rates) == pytest.approx({name: payment(loss, 10) / 200 for name, loss in losses.items()})


def test_a_source_may_have_its_own_layer_and_period(tmp_path):
    policy = "[amortization.sources]\nbenefit_change.years = 3"
    _, rates, layers = second_year(tmp_path, policy, liability=37, stated=30)
    assert sorted(layers["payment"]) == pytest.approx([payment(7, 10), payment(30, 3), PAYMENT])
    assert rates["benefit_change"] == pytest.approx(payment(30, 3) / 200)


INCENTIVE = "year,rate_group,kind,amount,years\n2022,A,eri,30,2"


@pytest.mark.parametrize("stated", ["", 30])
def test_an_incentive_is_in_its_elected_layer_and_no_other(tmp_path, stated):
    policy = "[amortization.sources]\nbenefit_change.years = 3\ndemographic.years = 4"
    amounts, rates, layers = second_year(tmp_path, policy, liability=30, stated=stated, elections=INCENTIVE)
    assert sorted(layers["payment"]) == pytest.approx([payment(30, 2), PAYMENT])
    assert moved(amounts) == pytest.approx({"benefit_change": 30})
    assert moved(rates) == pytest.approx({"benefit_change": payment(30, 2) / 200})


def test_an_incentive_beyond_the_stated_change_of_benefits_is_queried(tmp_path):
    _, rates, _ = second_year(tmp_path, liability=10, stated=10, elections=INCENTIVE)
    sooner = payment(20, 2) - payment(20, 10)
    assert moved(rates) == pytest.approx({"benefit_change": payment(10, 2) / 200, "schedule": sooner / 200})
    found = findings(value(tmp_path)[2022])["amortization/incentive-exceeds-benefit-change"]
    assert found == {"group": "A", "cost": 30, "stated": pytest.approx(10)}


@pytest.mark.parametrize("regular_from", [2021, 2022])
def test_crediting_regular_interest_or_ceasing_to_is_a_method_change(tmp_path, regular_from):
    first, second = ("regular_interest", "fund_return")[:: 1 if regular_from == 2021 else -1]
    policy = f'[accounts]\ncredit = "{first}"\n[[amendments]]\nfrom_year = 2022\naccounts.credit = "{second}"'
    # At regular interest, 800 / 1.08 grows to the fund's 800 in 2021.
    opening, restated = (round(800 / 1.08, 2), 800) if regular_from == 2021 else (800, "")
    accounts = f"""
    year,rate_group,opening_balance,contributions,benefits
    2021,A,{opening},0,0
    2022,A,{restated},{AS_SCHEDULED},60
    """
    amounts, _, _ = second_year(tmp_path, policy, earned=0.03, accounts=accounts)
    loss = 0.05 * (800 + (AS_SCHEDULED - 60) / 2)
    want = (0, loss) if regular_from == 2021 else (loss, -loss)
    assert (amounts["investment"], amounts["method_change"]) == pytest.approx(want, abs=0.02)


def test_a_smaller_payroll_raises_the_rate_with_no_loss(tmp_path):
    _, rates, _ = second_year(tmp_path, payroll=160)
    assert moved(rates) == pytest.approx({"payroll": PAYMENT / 160 - PAYMENT / 200})


def test_a_cut_is_priced_by_the_sensitivities_and_reprices_the_old_layers(tmp_path):
    policy = "[sensitivities]\naccrued_liability = 0.1\nnormal_cost = 0.25"
    loss = EXPECTED_LIABILITY / 10
    amounts, rates, _ = second_year(
        tmp_path, policy, liability=loss, decisions="year,assumed_return\n2022,7%"
    )
    assert moved(amounts) == pytest.approx({"assumption_change": loss})
    repriced = payment(200 * 1.08 - PAYMENT, 9, 0.07) - PAYMENT
    cost = 20 - 20 / 1.25
    assert rates["assumption_change"] == pytest.approx((payment(loss, 10, 0.07) + repriced + cost) / 200)


def test_what_cannot_be_told_apart_is_left_in_the_remainder(tmp_path):
    amounts, _, _ = second_year(tmp_path, liability=90, decisions="year,assumed_return\n2022,7%")
    assert moved(amounts) == pytest.approx({"demographic": None, "assumption_change": None, "remainder": 90})


def test_a_new_smoothing_method_is_a_method_change(tmp_path):
    amendment = '[[amendments]]\nfrom_year = 2022\nassets.method = "phase_in"'
    amounts, _, _ = second_year(tmp_path, amendment, earned=0.03)
    loss = 0.05 * (800 + (AS_SCHEDULED - 60) / 2)
    assert moved(amounts) == pytest.approx({"investment": loss, "method_change": -0.8 * loss})


CENSUS_PLAN = plan_toml(
    """
[assets]
method = "market"
[valuation]
decrement_timing = "year_end"
payments_per_year = 1
[tiers.t.tables]
mortality_retired = 0.1
[[amendments]]
from_year = 2022
tiers.t.cola = { rate = 0.02, kind = "compound" }
tiers.t.tables.mortality_retired = 0.05
valuation.payments_per_year = 12
""",
    year=2021,
    rate=0.08,
)


def test_a_census_is_revalued_for_each_change_in_turn(tmp_path):
    def annuity(age, death, rate, increase):
        return 1000 * sum(((1 - death) * (1 + increase) / (1 + rate)) ** k for k in range(121 - age))

    census = "member_id,employer_id,status,tier,sex,birth_date,benefit\n1,A,retired,t,F,1951-12-31,1000"
    write_plan(
        tmp_path,
        CENSUS_PLAN,
        census_2021=census,
        census_2022=census,
        decisions="year,assumed_return\n2022,7%",
        returns="year,market_value_start,contributions,benefits,market_return\n2021,6000,0,0,0\n2022,,0,1000,8%",
    )
    amounts = dict(value(tmp_path)[2022].results[GainLoss].select("source", "amount").rows())
    old, raised, assumed = (
        annuity(71, 0.1, 0.08, 0),
        annuity(71, 0.1, 0.08, 0.02),
        annuity(71, 0.05, 0.07, 0.02),
    )
    assert amounts["demographic"] == pytest.approx(old - (annuity(70, 0.1, 0.08, 0) * 1.08 - 1040))
    assert amounts["benefit_change"] == pytest.approx(raised - old)
    assert amounts["assumption_change"] == pytest.approx(assumed - raised)
    assert -1000 < amounts["method_change"] < -1000 * 11 / 24
    assert amounts["remainder"] == pytest.approx(0, abs=1e-6)
