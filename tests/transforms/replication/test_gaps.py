"""The split of the gap in the contribution. The last actuary is a second plan that differs in one thing."""

import pytest

from schemas.results.contributions import ContributionRates
from schemas.results.cost_method import NormalCostBuildup
from schemas.results.liabilities import Liabilities
from schemas.results.replication import ReplicationGaps
from tests.plans import findings
from tests.schemas.keys import plans
from tests.transforms.replication.plans import (
    ACCOUNTS,
    CITY,
    HEADER,
    WITH_TOTALS,
    census,
    gaps,
    report_of,
    valued,
)

POLICIES = {
    "layers": CITY,
    "a lag and a delay": CITY.having(
        "amortization.lag = 1", "contributions = { delay = 1, paid_at = 0.25, expenses = 9000 }"
    ),
    "expected pay": CITY.having('contributions.payroll = "expected"'),
    "aggregate": CITY.having('funding.cost_method = "aggregate"'),
    "frozen": CITY.having(
        'funding.cost_method = "frozen_entry_age"',
        opening_layers="rate_group,established,balance,years_remaining\nA,2020,500000,15",
    ),
    "two accounts": CITY.having('tiers.one.cola = { rate = 0.01, kind = "compound", account = "extra" }'),
}
DIFFERENCES = {
    "members": lambda plan: plan.having(census_2025=HEADER + census(actives=1.2)),
    "payroll": lambda plan: plan.having(census_2025=HEADER + census(pay=1.1)),
    "pensions": lambda plan: plan.having(census_2025=HEADER + census(pensions=0.9)),
    "assets": lambda plan: plan.having(returns=f"{plans.RETURNS}2025,2300000,400000,200000,0,0.07"),
    "member_contributions": lambda plan: plan.having("tiers.one.member_rate = 0.06"),
    "amortization": lambda plan: plan.having("amortization.years = 12"),
    "other": lambda plan: plan.having("contributions.other_costs.insurance = 0.004"),
}
NOT_APPLYING = {
    *(("aggregate", "amortization"), ("frozen", "amortization")),
    # There the members' rate is felt through its present value too.
    *(("aggregate", "member_contributions"), ("frozen", "member_contributions")),
}


def contribution(step):
    return step.results[ContributionRates]["contribution_amount"].sum()


@pytest.mark.parametrize(
    ("policy", "source"),
    [
        pytest.param(
            policy, source, marks=() if policy == "layers" or source == "payroll" else pytest.mark.slow
        )
        for policy in POLICIES
        for source in DIFFERENCES
        if (policy, source) not in NOT_APPLYING
    ],
)
def test_one_difference_lands_on_its_own_source(tmp_path, policy, source):
    theirs = valued(tmp_path / "theirs", DIFFERENCES[source](POLICIES[policy]))
    ours = valued(tmp_path / "ours", POLICIES[policy], *report_of(theirs))
    whole = contribution(ours) - contribution(theirs)
    assert abs(whole) > 1000
    found = {name: gap for name, gap in gaps(ours).items() if abs(gap or 0) > 0.01}
    assert found == {source: pytest.approx(whole)}


@pytest.mark.parametrize("policy", [name for name in POLICIES if name != "two accounts"])
def test_other_assumptions_are_a_gap_in_liabilities_alone(tmp_path, policy):
    theirs = valued(tmp_path / "theirs", POLICIES[policy].having("tiers.one.tables.mortality_retired = 0.05"))
    ours = valued(tmp_path / "ours", POLICIES[policy], *report_of(theirs))
    lines = ours.results[ReplicationGaps].drop_nulls("gap").rows(named=True)
    assert {line["part"] for line in lines if abs(line["gap"]) > 0.01} == {"liabilities"}
    assert gaps(ours, "contribution")["replacements"] == pytest.approx(contribution(theirs))


def test_each_rate_group_has_its_own_split(tmp_path):
    def two(**in_b):
        return CITY.having(census_2025=HEADER + census() + census(employer="B", **in_b), accounts=ACCOUNTS)

    theirs = valued(tmp_path / "theirs", two(pensions=1.3))
    ours = valued(tmp_path / "ours", two(), *report_of(theirs, by_group=True), *report_of(theirs))
    whole = contribution(ours) - contribution(theirs)
    for group, expected in {"A": {}, "B": {"pensions": whole}, None: {"pensions": whole}}.items():
        found = {name: gap for name, gap in gaps(ours, rate_group=group).items() if abs(gap or 0) > 0.01}
        assert found == pytest.approx(expected)


def test_a_later_year_carries_its_layers(tmp_path):
    def plan(**second):
        returns = f"{CITY.inputs['returns']}\n2026,,400000,200000,0,0.02"
        return CITY.having(returns=returns, census_2026=HEADER + census(**second))

    theirs = valued(tmp_path / "theirs", plan(pay=1.08))
    ours = valued(tmp_path / "ours", plan(pay=1.02), *report_of(theirs))
    assert gaps(ours)["payroll"] == pytest.approx(contribution(ours) - contribution(theirs))


DELRAY_BEACH = CITY.having(
    "assumptions = { assumed_return = 0.0725, payroll_growth = 0 }",
    'amortization = { years = 25, pattern = "level_dollar", timing = "start" }',
    'contributions = { delay = 1, paid_at = 0.25, delay_growth = "interest" }',
    # GRS has them at the year's start, and they take the date of this census's normal cost.
    f"contributions.expenses = {76_366 * 1.0725**0.5}",
    'replication.normal_cost_at = "start"',
    opening_layers="rate_group,established,years_remaining,balance\n"
    + "\n".join(
        f"A,2020,{years},{balance}"
        for years, balance in (
            *((19, 4727723), (4, -1309011), (20, 341330), (21, 1608865), (21, -1891329)),
            *((22, 498157), (22, 10155), (23, -354414), (3, 401455), (24, -749912)),
        )
    ),
)


def test_any_census_gives_delray_beach_s_contribution_on_its_totals(tmp_path):
    """GRS's valuation of October 1, 2015. The census is made up, and has its costs at mid-year."""
    totals = {"accrued_liability": 112_619_687, "normal_cost": 2_192_881, "member_contributions": 587_502}
    totals |= {
        "covered_payroll": 15_787_245,
        "actuarial_value": 110_517_353,
        "contribution_amount": 1_918_633,
    }
    rows = [{"figure": name, "amount": amount} for name, amount in totals.items()]
    ours = valued(tmp_path, DELRAY_BEACH, *rows, {"figure": "contribution_rate", "rate": 0.1215})
    assert gaps(ours, "contribution")["replacements"] == pytest.approx(1_918_633, abs=3)
    assert gaps(ours, "contribution", "contribution_rate")["replacements"] == pytest.approx(0.1215, abs=5e-5)
    assert gaps(ours)["replacements"] > 0


def test_a_liability_that_the_census_lacks_is_added(tmp_path):
    """No member is disabled. The payment on $100,000 over 20 years is worked out by hand."""
    rows = [{"figure": "present_value_of_benefits", "status": "disabled", "amount": 100_000}]
    ours = valued(tmp_path, CITY, *rows, {"figure": "contribution_amount", "amount": 1})
    annuity = sum((1.03 / 1.07) ** year for year in range(20)) / 1.07**0.5
    assert gaps(ours)["accrued_liability"] == pytest.approx(-100_000 / annuity)


def test_a_total_moves_only_the_parts_that_are_not_published(tmp_path):
    """The retirees' pensions agree, so the whole difference in the total is the deferred members'."""
    theirs = valued(tmp_path / "theirs", CITY.having(census_2025=HEADER + census().replace("6000.0", "9000")))
    rows = [
        {"figure": "annual_benefits", "amount": 10 * 20_000 + 5 * 9_000},
        {"figure": "annual_benefits", "status": "retired", "amount": 10 * 20_000},
        {"figure": "contribution_amount", "amount": contribution(theirs)},
    ]
    found = gaps(valued(tmp_path / "ours", CITY, *rows))
    assert abs(found["pensions"]) > 1000 and found["other"] == pytest.approx(0, abs=0.01)


def test_what_is_not_published_is_blank_and_falls_in_the_last_line(tmp_path):
    ours = valued(tmp_path, CITY, {"figure": "contribution_amount", "amount": 250_000})
    assert {name: gap for name, gap in gaps(ours).items() if gap is not None} == {
        "other": pytest.approx(contribution(ours) - 250_000)
    }


def test_totals_that_the_policy_rejects_are_reported(tmp_path):
    """The employer elects to amortize a surplus, and on the published assets it has none."""
    plan = CITY.having(
        "amortization.elections.surplus = { funded_above = 1.2 }",
        returns=f"{plans.RETURNS}2025,20000000,400000,200000,0,0.07",
        elections="year,rate_group,kind,years\n2025,A,surplus,5",
    )
    totals = {"market_value": 100, "actuarial_value": 100, "contribution_amount": 1}
    ours = valued(tmp_path, plan, *({"figure": name, "amount": amount} for name, amount in totals.items()))
    assert "replication/gap-not-split" in findings(ours) and ReplicationGaps not in ours.results


def test_a_figure_of_which_we_lack_a_part_does_not_replace_ours(tmp_path):
    """The published members and liability are also those of B, which is valued from totals."""
    rows = [
        {"figure": "members", "number": 65 + 10},
        {"figure": "accrued_liability", "status": "retired", "amount": 5_000_000},
        {"figure": "contribution_amount", "amount": 1},
    ]
    found = gaps(valued(tmp_path, WITH_TOTALS, *rows))
    assert [name for name, gap in found.items() if gap is not None] == ["other"]


def test_what_is_published_for_one_rate_group_is_blank_for_another(tmp_path):
    totals = f"{plans.TOTALS.strip()},actuarial_assets\n"
    totals += "2025,A,base,1200,30,10,200,500\n2025,B,base,1200,30,10,200,500"
    of_a = {"covered_payroll": 210, "accrued_liability": 1200, "normal_cost": 33, "member_contributions": 9}
    of_a |= {"actuarial_value": 490, "amortization_payment": 50}
    rows = [{"figure": name, "amount": amount, "rate_group": "A"} for name, amount in of_a.items()]
    rows += [{"figure": "contribution_amount", "amount": 70, "rate_group": name} for name in ("A", "B", None)]
    ours = valued(tmp_path, plans.FUNDED.having(liabilities=totals), *rows)
    blank = {
        group: {name for name, gap in gaps(ours, rate_group=group).items() if gap is None} - {"replacements"}
        for group in ("A", "B", None)
    }
    assert blank["A"] == blank[None] == {"members", "pensions"}
    assert blank["B"] == gaps(ours).keys() - {"replacements", "other"}


@pytest.mark.parametrize("figure", ["accrued_liability", "actuarial_value", "normal_cost", "covered_payroll"])
@pytest.mark.parametrize("amount", [0, 1e-9, 1e300])
def test_no_published_amount_stops_the_valuation_or_changes_its_contribution(tmp_path, figure, amount):
    rows = [{"figure": figure, "amount": amount}, {"figure": "contribution_amount", "amount": 1}]
    ours = valued(tmp_path / "ours", plans.FUNDED, *rows)
    assert contribution(ours) == contribution(valued(tmp_path / "plain", plans.FUNDED))
    assert ReplicationGaps in ours.results or "replication/gap-not-split" in findings(ours)


def test_a_rolled_forward_year_has_the_present_values_of_its_funding_method(tmp_path):
    """The last actuary had more members a year ago, and rolled them forward too."""
    plan = POLICIES["aggregate"].having(
        "roll_forward.years = [2026]", returns=f"{CITY.inputs['returns']}\n2026,,400000,200000,0,0.02"
    )
    theirs = valued(tmp_path / "theirs", plan.having(census_2025=HEADER + census(actives=1.2)))
    built = theirs.results[NormalCostBuildup].row(0, named=True)
    names = ("present_value_of_benefits", "present_value_of_pay", "present_value_of_member_contributions")
    totals = {name: built[name] for name in names} | {"contribution_amount": contribution(theirs)}
    totals["covered_payroll"] = theirs.results[Liabilities]["covered_payroll"].item()
    rows = ({"year": 2026, "figure": name, "amount": amount} for name, amount in totals.items())
    ours = valued(tmp_path / "ours", plan, *rows)
    assert gaps(ours)["other"] == pytest.approx(0, abs=0.01)
