"""Contribution rules. One-year layers paid at once make each payment the unfunded liability itself."""

import pytest
from pytest import approx

from schemas.policy.file import PlanFile
from schemas.policy.unused import unused_settings
from schemas.results.contributions import AccountContributions, ContributionRates, EmployerRates
from tests.plans import findings, plan_toml, value, write_plan
from tests.rejections import rejected

PLAN = plan_toml(
    """
[amortization]
method = "layered"
years = 1
pattern = "level_dollar"
timing = "start"
""",
    year=2024,
    rate=0.05,
    growth=0.04,
    id="rates",
    name="Rates",
)
CORRIDOR = """[contributions]
rule = "funded_corridor"
hold_below = 0.95
release_at = 1.10
step_share = 0.25
"""
HEADER = "year,rate_group,account,accrued_liability,normal_cost,payroll,actuarial_assets,expected_benefits\n"


def totals(*assets, account="base", liability=100, cost=120, payroll=1000, benefits=""):
    """A row for each year. By default the ADC is 12% of pay, and 0.1% more for each point short of 100%."""
    return "".join(
        f"{year},pool,{account},{liability},{cost},{payroll},{held},{benefits}\n"
        for year, held in enumerate(assets, 2024)
    )


def run(folder, toml, liabilities, opening="0.2,", **inputs):
    inputs.setdefault("employers", f"employer_id,opening_rate,opening_surcharge\npool,{opening}\n")
    return list(value(write_plan(folder, PLAN + toml, liabilities=HEADER + liabilities, **inputs)).values())


def figures(steps, name, model=ContributionRates):
    return [figure for step in steps for figure in step.results[model][name]]


def test_the_adc_is_not_below_its_other_costs_and_allows_for_the_lag(tmp_path):
    steps = run(tmp_path, "lag = 1\n[contributions]\nother_costs = {death = 0.01}", totals(48, 900))
    # 52 grows to 54.6 by the time that it is paid, on a payroll of 1,040.
    assert figures(steps, "adc_rate") == approx([0.12 + 0.0525 + 0.01, 0.01])
    assert figures(steps, "contribution_amount")[0] == approx(0.1825 * 1040)
    assert figures(steps, "contribution_year") == [2026, 2027]


def test_the_corridor_holds_steps_releases_and_rises(tmp_path):
    steps = run(tmp_path, CORRIDOR, totals(94.9, 95, 109, 110, 90))
    first_step = 0.2 - (0.2 - 0.125) / 4
    expected = [0.2, first_step, first_step - (first_step - 0.111) / 4, 0.11, 0.13]
    assert figures(steps, "contribution_rate") == approx(expected)
    assert figures(steps, "set_by") == ["held", "stepped", "stepped", "adc", "adc"]


def test_the_corridor_of_2015_moves_toward_normal_cost(tmp_path):
    toml = CORRIDOR.replace("0.95", "1.05").replace("1.10", "1.20") + 'toward = "normal_cost"'
    steps = run(tmp_path, toml, totals(104, 105, 119, 120, 80))
    assert figures(steps, "contribution_rate") == approx([0.2, 0.18, 0.165, 0.12, 0.14])
    assert figures(steps, "set_by")[3] == "normal_cost"


def test_a_corridor_with_no_earlier_rate_starts_from_the_adc_and_states_so(tmp_path):
    (step,) = run(tmp_path, CORRIDOR, totals(90), opening=",")
    assert figures([step], "contribution_rate") == approx([0.13])
    assert findings(step)["contributions/corridor-has-no-earlier-rate"] == {"groups": ["pool"]}


def test_the_surcharge_is_added_after_a_corridor_that_tests_total_benefits(tmp_path):
    # The base account is 100% funded throughout, but the whole is 83%, then 96%.
    extra = totals(0, 15, account="supplemental", liability=20, cost=4)
    steps = run(tmp_path, CORRIDOR, totals(100, 100) + extra)
    assert figures(steps, "funded_ratio") == approx([100 / 120, 115 / 120])
    assert figures(steps, "adc_rate") == approx([0.144, 0.129])
    assert figures(steps, "surcharge_rate") == approx([0.024, 0.009])
    assert figures(steps, "contribution_rate") == approx([0.2 + 0.024, 0.18 + 0.009])


def test_one_accounts_surplus_does_not_pay_for_another(tmp_path):
    steps = run(tmp_path, "", totals(100) + totals(50, account="supplemental", liability=20, cost=4))
    assert figures(steps, "contribution_rate") == approx([0.12])


def test_the_surcharge_neither_falls_nor_jumps_until_its_limits_end(tmp_path):
    toml = "[contributions.surcharge]\nmay_fall = false\nmax_rise = 0.001\nthrough = 2028"
    extra = totals(0, 20, 17.5, 17, 20, account="supplemental", liability=20, cost=4)
    steps = run(tmp_path, toml, totals(*[100] * 5) + extra, opening=",0.005")
    # Its ADC is 2.4%, 0.4%, 0.65%, 0.7% and 0.4%. The last is paid in 2029.
    assert figures(steps, "surcharge_rate") == approx([0.006, 0.006, 0.0065, 0.007, 0.004])
    assert figures(steps, "set_by", AccountContributions)[1::2] == ["cap", "floor", "adc", "adc", "adc"]
    short = findings(steps[0])["contributions/capped-surcharge-below-adc"]
    assert short == {"groups": ["pool"], "shortfall": approx(18)}


def test_a_fixed_rate_is_required_whatever_the_adc(tmp_path):
    (step,) = run(tmp_path, '[contributions]\nrule = "fixed"\nfixed_rate = 0.1', totals(90))
    assert step.results[ContributionRates].select("adc_rate", "contribution_rate").row(0) == approx(
        (0.13, 0.1)
    )
    assert findings(step)["contributions/fixed-rate-below-adc"] == {
        "groups": ["pool"],
        "shortfall": approx(30),
    }


def test_an_appropriated_fund_is_required_in_dollars(tmp_path):
    toml = """[contributions]
rule = "appropriated"
[[amendments]]
from_year = 2025
contributions.appropriation = {amount = 100, year = 2025, growth = 0.1}
"""
    steps = run(tmp_path, toml, totals(90, 90))
    assert figures(steps, "contribution_rate") == [None, None]
    assert figures(steps, "contribution_amount") == approx([130, 110])
    assert figures(steps, "adc_amount") == approx([130, 130])
    short = findings(steps[1])["contributions/appropriation-below-adc"]
    assert short == {"groups": ["pool"], "shortfall": approx(20)}


PAY_AS_YOU_GO = """[contributions]
rule = "pay_as_you_go"
appropriation = {amount = 600, year = 2025, growth = 0.03}
"""


def test_pay_as_you_go_raises_the_appropriation_only_to_keep_assets_from_going_negative(tmp_path):
    steps = run(tmp_path, PAY_AS_YOU_GO, totals(820, 500, 205, liability=9000, benefits=1000))
    # 205 earns 10.25, and a net outgo of 210 costs 215.25 by the year's end.
    assert figures(steps, "adc_amount") == approx([600, 618, 790])
    assert figures(steps, "contribution_amount") == approx([600, 618, 790])
    assert figures(steps, "set_by") == ["appropriation", "appropriation", "solvency"]
    assert findings(steps[2])["contributions/raised-for-solvency"]["needed"] == approx(790)


def test_pay_as_you_go_with_a_lag_looks_two_years_ahead(tmp_path):
    steps = run(tmp_path, "lag = 1\n" + PAY_AS_YOU_GO, totals(600, liability=9000, benefits=1000))
    (needed,) = figures(steps, "adc_amount")
    after_one_year = 600 * 1.05 + (600 - 1000) * 1.025
    assert after_one_year * 1.05 + (needed - 1000) * 1.025 == approx(0, abs=1e-9)


def test_an_appropriation_may_end_once_the_fund_is_funded(tmp_path):
    toml = PAY_AS_YOU_GO.replace("}", ", until_funded = true}")
    steps = run(tmp_path, toml, totals(8000, 8900, 9200, liability=9000, benefits=1000))
    assert figures(steps, "contribution_amount") == approx([600, 100 + 120, 0])


@pytest.mark.parametrize("rule", ["pay_as_you_go", "appropriated"])
def test_until_funded_counts_what_the_lag_has_already_fixed(tmp_path, rule):
    toml = PAY_AS_YOU_GO.replace("}", ", until_funded = true}").replace("pay_as_you_go", rule)
    steps = run(tmp_path, "lag = 1\n" + toml, totals(8200, 8750, 9000, liability=9000, benefits=1000))
    # Before the first valuation 600 was fixed. Each year costs 120, and the one after it 124.80.
    first = (800 + 120 - 600) * 1.05 + 124.8
    second = (250 + 120 - first) * 1.05 + 124.8
    third = (0 + 120 - second) * 1.05 + 124.8
    assert figures(steps, "contribution_amount") == approx([first, second, third])


@pytest.mark.parametrize(
    ("base_assets", "revenue", "base", "supplemental"),
    [(820, 300, 600, 0), (820, 0, 510, 90), (820, 40, 550, 50), (205, 0, 790, 90)],
)
def test_a_pay_as_you_go_adc_is_the_appropriation_for_all_accounts(
    tmp_path, base_assets, revenue, base, supplemental
):
    toml = f'{PAY_AS_YOU_GO}[revenue.lottery]\namount = {revenue}\nfill = ["pool"]'
    # Its 205 covers 210 of the 300 that the supplemental account pays.
    extra = totals(205, account="supplemental", liability=5000, cost=0, benefits=300)
    steps = run(tmp_path, toml, totals(base_assets, liability=9000, benefits=1000) + extra)
    for name in ("adc_amount", "contribution_amount"):
        assert figures(steps, name, AccountContributions) == approx([base, supplemental])
        assert figures(steps, name) == approx([base + supplemental])
    raised = {"group": "pool", "planned": 600, "needed": approx(880)} if base + supplemental > 600 else None
    assert findings(steps[0]).get("contributions/raised-for-solvency") == raised


def test_pay_as_you_go_needs_the_benefits(tmp_path):
    with rejected("contributions/benefits-unknown", groups=["pool"], year=2024):
        run(tmp_path, PAY_AS_YOU_GO, totals(820))


POOL = "employer_id,name,rate_group\nash,Ash County,pool\nelm,Elm Schools,pool\n"


def test_a_pools_employers_share_its_rate_and_pay_their_own_additions(tmp_path):
    additions = "year,employer_id,through,rate,amount\n2024,elm,2025,0.02,\n2025,ash,,,500\n"
    steps = run(tmp_path, "", totals(90, 90, 90), employers=POOL, additions=additions)
    assert figures(steps[:1], "name", EmployerRates) == ["Ash County", "Elm Schools"]
    assert figures(steps, "contribution_rate", EmployerRates) == approx([0.13, 0.15, 0.13, 0.15, 0.13, 0.13])
    assert figures(steps, "addition_amount", EmployerRates) == [0, 0, 500, 0, 0, 0]
    assert figures(steps, "contribution_rate") == approx([0.13] * 3)


def test_a_rate_group_with_no_listed_employer_is_its_own(tmp_path):
    (step,) = run(tmp_path, "", totals(90), additions="year,employer_id,rate,amount\n2024,pool,0.01,5\n")
    row = step.results[EmployerRates].select("employer_id", "pooled", "contribution_amount").row(0)
    assert row == ("pool", False, approx(145))


@pytest.mark.parametrize(
    ("toml", "addition", "code"),
    [
        ("", "oak,0.01", "contributions/addition-for-unknown-employer"),
        ("", "ash,0.01", "contributions/addition-needs-rate-group"),
        ('[contributions]\nrule = "appropriated"', "elm,0.01", "contributions/addition-needs-amount"),
    ],
)
def test_an_addition_that_cannot_be_billed_is_rejected(tmp_path, toml, addition, code):
    liabilities = totals(90) + totals(90).replace("pool", "police")
    inputs = {"employers": POOL + "ash,,police\n", "additions": f"year,employer_id,rate\n2024,{addition}\n"}
    with rejected(code, place="inputs/additions.csv", row=2):
        run(tmp_path, toml, liabilities, **inputs)


@pytest.mark.parametrize(
    ("toml", "code", "parameters"),
    [
        (CORRIDOR.replace("0.95", "1.2"), "corridor-reversed", {}),
        (CORRIDOR.replace("step_share = 0.25", ""), "rule-lacks-keys", {"missing": ["step_share"]}),
        ('[contributions]\nrule = "fixed"', "rule-lacks-keys", {"missing": ["fixed_rate"]}),
        ('[revenue.lottery]\namount = 1\nfill = ["a"]\nshare = ["a"]', "repeated-account", {"names": ["a"]}),
        (
            "[studies.experience]\nlast = 2020\nevery = 5\ndata_years = 2\nmin_data_years = 3",
            "too-few-data-years",
            {"years": 2},
        ),
        ("[accounts]", "accounts-without-assets", {}),
    ],
)
def test_a_policy_that_contradicts_itself_is_rejected(toml, code, parameters):
    with rejected(f"settings/{code}", **parameters):
        PlanFile.parse(PLAN + toml)


def test_keys_that_the_rule_ignores_are_reported():
    toml = "[contributions]\nfixed_rate = 0.1\nappropriation = {amount = 1, year = 2025}"
    assert len(unused_settings(PlanFile.parse(PLAN + toml))) == 2
