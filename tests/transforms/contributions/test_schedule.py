"""A stated schedule of dollar contributions, on made-up totals: $120 million owed and $100 million held."""

import polars as pl
import pytest
from pytest import approx

from flows.plan.folder import PlanFolder
from schemas.results.contributions import ContributionRates
from schemas.results.disclosures import Asop4Disclosures, FixedRatePayoff, FundingPeriods, GasbProjection
from schemas.results.funding import FundedStatus
from tests.flows.projection.plans import steps_of
from tests.plans import findings, record, value, write_plan
from tests.rejections import rejected
from tests.transforms.cost_method.plans import FIRST, MEMBER_RATE, ClosedGroup, of_totals, pay_in, row

SCHEDULE = {2026: 1e6, 2027: 2e6, 2028: 3e6}
STATED = "schedule = { 2026 = 1e6, 2027 = 2e6, 2028 = 3e6 }"


def plan(folder, appropriation=STATED, method="layered", lag=0, more="", rule="appropriated"):
    settings = f"""
amortization = {{ method = "{method}", years = 12, pattern = "level_dollar", timing = "start", lag = {lag} }}
contributions = {{ rule = "{rule}", paid_at = 0, appropriation = {{ {appropriation} }}{more} }}
asop4 = {{}}"""
    return of_totals(folder, "individual", settings)


def cost(year):
    return 2e6 * 1.03 ** (year - 2026)


def balances(contributions):
    """The unfunded liability at the end of each year. All is paid on its first day."""
    owed, found = 2e7, {}
    for year, paid in contributions.items():
        found[year] = owed = (owed + cost(year) - paid) * 1.07
    return found


def payoff(step):
    return dict(step.results[FixedRatePayoff].select("future_year", "closing_balance").rows())


@pytest.mark.parametrize(("lag", "more", "year"), [(0, "", 2026), (1, "", 2027), (1, ", delay = 1", 2028)])
def test_the_contribution_years_amount_is_billed(tmp_path, lag, more, year):
    step = value(plan(tmp_path, lag=lag, more=more))[2025]
    rates = row(step, ContributionRates)
    assert (rates["contribution_year"], rates["contribution_amount"]) == (year, SCHEDULE[year])
    assert (rates["set_by"], rates["contribution_rate"]) == ("appropriation", None)
    short = findings(step)["contributions/appropriation-below-adc"]["shortfall"]
    assert short == approx(rates["adc_amount"] - SCHEDULE[year])


@pytest.mark.parametrize(
    "stated", ["schedule = { 2020 = 5 }", "schedule = { 2030 = 5 }, until_funded = true"]
)
def test_a_year_outside_the_schedule_pays_the_adc(tmp_path, stated):
    rates = row(value(plan(tmp_path, stated))[2025], ContributionRates)
    adc = 2e6 + 2e7 / sum(1.07**-ahead for ahead in range(12))
    assert (rates["contribution_amount"], rates["set_by"]) == (approx(adc), "adc")


@pytest.mark.parametrize(("lag", "more"), [(0, ""), (1, ""), (1, ", delay = 1")])
def test_the_funding_period_follows_the_schedule_and_then_the_amount(tmp_path, lag, more):
    step = value(plan(tmp_path, f"{STATED}, amount = 5e6, year = 2029, growth = 0.02", lag=lag, more=more))[
        2025
    ]
    owed = balances(SCHEDULE | {year: 5e6 * 1.02 ** (year - 2029) for year in range(2029, 2100)})
    last = min(year for year, balance in owed.items() if balance <= 0)
    assert row(step, FundingPeriods)["payoff_year"] == row(step, Asop4Disclosures)["payoff_year"] == last
    assert payoff(step) == approx({year: owed[year] for year in range(2026, last + 1)})


def test_after_the_schedule_a_closed_period_pays_off_what_is_left(tmp_path):
    step = value(plan(tmp_path, method="closed"))[2025]
    level = balances(SCHEDULE)[2028] / sum(1.07**-ahead for ahead in range(9))
    owed = balances(SCHEDULE | {year: cost(year) + level for year in range(2029, 2038)})
    assert payoff(step) == approx(owed, abs=0.01)
    assert row(step, FundingPeriods)["funding_period"] == 12


@pytest.mark.parametrize(
    ("stated", "method", "lag", "more"),
    [
        (STATED, "layered", 0, ""),
        (STATED, "rolling", 0, ""),
        ("schedule = { 2029 = 0, 2030 = 1e6 }", "layered", 0, ""),
        (f"{STATED}, amount = 4e6, year = 2029", "layered", 1, ", delay = 1"),
    ],
)
def test_a_projection_follows_the_payoff(tmp_path, stated, method, lag, more):
    record(plan(tmp_path, stated, method, lag, more))
    projected = {
        year: row(step, FundedStatus)["unfunded_liability"]
        for year, step in steps_of(tmp_path, years=14, returns="0.07").items()
    }
    owed = payoff(value(tmp_path)[2025])
    assert projected == approx({year: owed[year] for year in projected}, abs=1)
    if "2026" in stated:
        assert projected[2028] == approx(balances(SCHEDULE)[2028])


def test_gasb_projects_the_schedule_and_then_the_adc(tmp_path):
    plan = ClosedGroup(tmp_path, "individual", "gasb.municipal_rate = 0.03")
    stated = f'rule = "appropriated", appropriation.schedule = {{ {FIRST + 1} = 0, {FIRST + 2} = 20_000 }}, '
    plan.toml = plan.toml.replace("paid_at = 0, ", f"paid_at = 0, {stated}")
    years = plan.valued(1)[FIRST].results[GasbProjection]
    left = years.select(
        pl.col("opening_assets") + pl.col("contributions") + pl.col("net_earnings") - pl.col("benefits")
    )
    assert years["contributions"][1] - years["contributions"][0] == approx(
        20_000 + 0.03 * MEMBER_RATE * pay_in(FIRST)
    )
    assert left.item(-1, 0) == approx(0, abs=1), "The ADC makes up for the schedule, and no more."


def test_an_amendment_extends_the_schedule(tmp_path):
    toml = plan(tmp_path) / "plan.toml"
    toml.write_text(
        f"{toml.read_text()}[[amendments]]\nfrom_year = 2026\n"
        "contributions.appropriation.schedule.2029 = 4e6\n"
    )
    paid = PlanFolder(tmp_path).file.policy(2026).contributions.appropriation
    assert paid.schedule == SCHEDULE | {2029: 4e6}


@pytest.mark.parametrize(
    ("stated", "rule", "code", "facts"),
    [
        ("amount = 5e6", "appropriated", "needs-amount", {}),
        ("growth = 0.02", "appropriated", "needs-amount", {}),
        (
            "schedule = { 2026 = 1e6, 2029 = 2e6 }",
            "appropriated",
            "schedule-has-gap",
            {"years": [2027, 2028]},
        ),
        ("schedule = { 2026 = 0.12 }", "appropriated", "schedule-is-not-dollars", {"year": 2026}),
        (STATED, "pay_as_you_go", "pay-as-you-go-needs-amount", {}),
    ],
)
def test_an_appropriation_that_is_not_whole(tmp_path, stated, rule, code, facts):
    with rejected(f"appropriation/{code}", **facts):
        PlanFolder(plan(tmp_path, stated, rule=rule))


@pytest.mark.parametrize(
    ("key", "stated"), [("schedule", STATED), ("amount", f"amount = {SCHEDULE[2026]}, year = 2026")]
)
def test_dollars_that_several_rate_groups_each_pay_are_reported(tmp_path, key, stated):
    code = f"appropriation/{key}-charged-to-each"
    assert code not in findings(value(plan(tmp_path, stated))[2025])
    header = "year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets"
    write_plan(tmp_path, liabilities=f"{header}\n2025,A,6e7,2e6,1e7,5e7\n2025,B,6e7,2e6,1e7,5e7")
    assert findings(value(tmp_path)[2025])[code] == {"groups": ["A", "B"], "total": 2 * SCHEDULE[2026]}


@pytest.mark.parametrize(("year", "found"), [(2025, {"groups": ["A"], "last": 2025}), (2026, None)])
def test_a_schedule_that_ends_before_the_first_plan_year_is_reported(tmp_path, year, found):
    step = value(plan(tmp_path, f"schedule = {{ {year} = 9e6 }}"))[2025]
    assert findings(step).get("appropriation/schedule-has-ended") == found
