"""The stage's results, accounts, service at several employers, and valuing again."""

from datetime import date

import polars as pl
import pytest

from schemas.results.checks import Messages
from schemas.results.liabilities import (
    BenefitPayments,
    Durations,
    Liabilities,
    LiabilitiesByBenefit,
    LiabilitiesByStatus,
    MemberLiabilities,
    PlanDuration,
)
from tests.plans import findings
from tests.rejections import breached
from tests.transforms.liabilities.build import SIMPLE, TEXTBOOK, changed, member, step_of, valued
from transforms.liabilities import actives, retirees, threads
from transforms.liabilities.axes import MEASURES
from transforms.liabilities.expected import decrement_probabilities
from transforms.liabilities.payments import Payments
from transforms.liabilities.sample import sample_life
from transforms.liabilities.sample_rows import workings
from transforms.liabilities.valuation import revalue
from transforms.repricing.groups import liability_at

PVFB, ACCRUED, COST = MEASURES[:3]
ACTIVE = member(service=15.0, salary=60_000.0)
RICH = changed(
    SIMPLE,
    {"mortality_active": 0.002, "retirement": 0.5, "disability": 0.001},
    vesting_years=10,
    member_rate=0.05,
    refund={"interest": 0.03},
    disability={"service": 5},
    cola={"rate": 0.02, "kind": "compound"},
    salary_cap={"amount": 100_000, "year": 2026, "growth": 0.02},
)
RICH["tables"]["mortality_disabled"] = 0.03


def crowd(count, employers=7):
    return [
        member(
            ("active", "active", "active", "retired", "deferred")[n % 5],
            (40, 51)[n % 2] + 20 * (n % 5 == 3),
            service=8 + n % 97 / 25,
            salary=20_000.0 + 731 * (n % 101),
            benefit=1000.0 + n,
            employer_id=f"E{n % employers}",
            rate_group=f"G{n % employers // 2}",
        )
        for n in range(count)
    ]


def figures(frame, names=MEASURES[:5]):
    return frame.select(names).to_numpy()


def test_one_life_by_hand():
    """Entry at 30 and retirement at 65, on PubG-2010's annuity of 10.8946425984."""
    stays = 0.96 / 1.068
    pension = 0.016 * 35 * 60_000 * sum(1.035**t for t in (17, 18, 19)) / 3
    benefits = pension * 10.8946425984 * stays**20
    pay = {t: 60_000 * (1.035 * stays) ** t for t in range(-15, 20)}
    rate = benefits / sum(pay.values())
    expected = [benefits, benefits - rate * sum(pay[t] for t in range(20)), rate * 60_000, 60_000, 0]
    assert figures(valued(SIMPLE, [ACTIVE]).results[Liabilities])[0] == pytest.approx(expected, rel=1e-10)
    unit_credit = valued(SIMPLE, [ACTIVE], TEXTBOOK | {"method": "projected_unit_credit"})
    expected[1:3] = benefits * 15 / 35, benefits / 35
    assert figures(unit_credit.results[Liabilities])[0] == pytest.approx(expected, rel=1e-10)


def test_a_new_entrant_has_no_accrued_liability_at_all():
    rows = [member(age=age, service=0.0, salary=41_234.56) for age in range(25, 45)]
    assert valued(RICH, rows, {}).results[Liabilities][ACCRUED].item() == 0


def test_age_is_at_the_nearest_birthday():
    births = [date(1960, 6, 15), date(1960, 7, 15), date(1961, 6, 15), date(1960, 2, 29)]
    step = valued(SIMPLE, [member("retired", benefit=1.0, birth_date=born) for born in births])
    assert step.results[MemberLiabilities]["age"].to_list() == [66, 65, 65, 66]


def test_every_breakdown_adds_up_to_the_rate_groups():
    step = valued(RICH, crowd(300), {})
    whole = step.results[Liabilities]
    for model, names in (
        (MemberLiabilities, MEASURES[:5]),
        (LiabilitiesByStatus, MEASURES[:5]),
        (LiabilitiesByBenefit, MEASURES[:3]),
    ):
        sums = step.results[model].group_by("rate_group").agg(pl.sum(*names)).sort("rate_group")
        assert figures(sums, names) == pytest.approx(figures(whole, names), rel=1e-12)
        assert not step.results[model].select(model.spec().keys).is_duplicated().any()
    assert step.results[LiabilitiesByStatus]["members"].sum() == 300
    coming = step.results[BenefitPayments].filter(years_ahead=1)
    assert figures(coming, MEASURES[2:5]) == pytest.approx(figures(whole, MEASURES[2:5]), rel=1e-12)


def test_yearly_payments_discount_to_the_pvfb_and_the_accrued_liability():
    step = valued(RICH, crowd(60))
    discount = 1.068 ** (1 - pl.col("years_ahead"))
    sums = step.results[BenefitPayments].select(
        (pl.col("benefits", "accrued_benefits", "normal_cost") * discount).sum()
    )
    benefits, accrued = step.results[Liabilities].select(pl.sum(PVFB, ACCRUED)).row(0)
    assert sums.row(0) == pytest.approx((benefits, accrued, benefits - accrued), rel=1e-12)


def test_payments_that_do_not_discount_back_fail_the_run(monkeypatch):
    by_year = Payments.by_year
    monkeypatch.setattr(Payments, "by_year", lambda *arguments: by_year(*arguments) * 1.0001)
    with breached(identity="benefit payments discount to the PVFB"):
        valued(SIMPLE, [ACTIVE])


def test_results_do_not_depend_on_batches_or_on_the_order_of_rows(monkeypatch):
    rows = [row | {"member_id": str(n)} for n, row in enumerate(crowd(1500, employers=1500))]
    whole = valued(RICH, rows, {})
    for module, name, size in (
        (actives, "_JOB", 400),
        (actives, "_BLOCK", 50),
        (retirees, "_MOST_MEMBERS", 99),
        (threads, "_MEMBERS_PER_THREAD", 100),
        (pl, "thread_pool_size", lambda: 3),
    ):
        monkeypatch.setattr(module, name, size)
    pieces = valued(RICH, rows[::-1], {})
    assert figures(pieces.results[MemberLiabilities])[::-1] == pytest.approx(
        figures(whole.results[MemberLiabilities])
    )
    for name in ("benefits", "accrued_benefits", "payroll"):
        assert (
            pieces.results[BenefitPayments][name] - whole.results[BenefitPayments][name]
        ).abs().max() < 1e-7


def test_duration_and_shares_of_an_annuity_certain():
    step = valued({"tables": {"mortality_retired": 0.0}}, [member("retired", 91, benefit=1000.0)])
    worth = [1.068**-t for t in range(30)]
    modified = sum(t * value for t, value in enumerate(worth)) / sum(worth) / 1.068
    for row in (step.results[model].row(0, named=True) for model in (Durations, PlanDuration)):
        assert (row["benefit_duration"], row["liability_duration"]) == pytest.approx(
            (modified, modified), rel=1e-4
        )
        for years in (5, 10, 15, 20):
            assert row[f"share_in_{years}_years"] == pytest.approx(sum(worth[:years]) / sum(worth))


def test_colas_can_be_funded_in_an_account_of_their_own():
    rows = [*crowd(40, employers=2), ACTIVE | {"tier": "plain", "employer_id": "Z"}]
    colas = (RICH["cola"], None, RICH["cola"] | {"account": "supplemental"})
    whole, level, split = (
        valued({"one": RICH | {"cola": cola}, "plain": SIMPLE}, rows, {}) for cola in colas
    )
    accounts = split.results[Liabilities]
    assert accounts.select("rate_group", "account").rows() == [
        ("G0", "base"),
        ("G0", "supplemental"),
        ("Z", "base"),
    ]
    with_them, without = figures(whole.results[Liabilities]), figures(level.results[Liabilities])
    assert figures(accounts)[[0, 2]] == pytest.approx(without)
    assert figures(accounts)[1] == pytest.approx([*(with_them - without)[0, :3], without[0, 3], 0])
    for model in (MemberLiabilities, LiabilitiesByStatus):
        assert figures(split.results[model].sort(PVFB)) == pytest.approx(
            figures(whole.results[model].sort(PVFB))
        )
    assert figures(revalue(split)) == pytest.approx(figures(accounts))


def test_a_cap_grows_by_a_share_of_inflation_up_to_its_maximum():
    cap = {"amount": 50_000, "year": 2024, "inflation_share": 0.5, "max_growth": 0.03}
    for inflation, growth in ((0.0225, 0.01125), (0.08, 0.03), (-0.01, 0.0)):
        step = valued(SIMPLE | {"salary_cap": cap}, [ACTIVE], inflation=inflation)
        assert step.results[Liabilities]["payroll"].item() == pytest.approx(50_000 * (1 + growth) ** 2)


SEVERAL = [
    member(member_id="x", employer_id="Former", service=6.0, salary=0.0),
    member(member_id="x", employer_id="Main", service=5.0, salary=90_000.0),
    member(member_id="x", employer_id="Second", service=1.0, salary=30_000.0),
    member(member_id="y", employer_id="Unrelated", service=3.0, salary=30_000.0),
]


def test_service_at_several_employers_is_one_career_when_combined():
    step = valued(RICH, SEVERAL, {"combine_service": True})
    alone = valued(RICH, [member(service=12.0, salary=120_000.0), SEVERAL[3]], {})
    (benefits, accrued, cost, payroll, paid_in), other = figures(alone.results[MemberLiabilities])
    expected = [
        [
            past * accrued + pay * (benefits - accrued),
            past * accrued,
            pay * cost,
            pay * payroll,
            pay * paid_in,
        ]
        for past, pay in ((6 / 12, 0), (5 / 12, 0.75), (1 / 12, 0.25))
    ]
    for model in (MemberLiabilities, Liabilities):
        assert figures(step.results[model]).tolist() == [pytest.approx(row) for row in (*expected, other)]
    life = sample_life(step, "x").group_by("employer_id", maintain_order=True).agg(pl.sum("present_value"))
    assert life["present_value"].to_list() == pytest.approx([row[0] for row in expected])
    assert Messages not in step.results


def test_one_employer_at_another_rate_still_has_its_members_whole_careers():
    step = valued(RICH, SEVERAL, {"combine_service": True})
    alone = valued(RICH, [member(service=12.0, salary=120_000.0)], {}, rate=0.043)
    found = liability_at(step, pl.DataFrame({"rate_group": "Main", "rate": 0.043}))
    assert found["liability"].item() == pytest.approx(alone.results[Liabilities][ACCRUED].item() * 5 / 12)


def test_rows_that_are_not_combined_get_a_warning():
    step = valued(RICH, SEVERAL, {})
    assert step.results[MemberLiabilities][PVFB][0] == 0
    assert findings(step)["liabilities/service-not-combined"] == {"rows": 3}


@pytest.mark.parametrize("combined", [False, True])
def test_service_with_no_pay_gets_a_warning(combined):
    rows = [ACTIVE, ACTIVE | {"salary": 0.0, "service": 0.0}, ACTIVE | {"salary": 0.0}]
    step = valued(SIMPLE, rows, {"combine_service": combined})
    assert findings(step) == {
        "liabilities/service-without-salary": {"rows": 1, "file": "census.csv", "first_row": 4}
    }


def test_an_original_pension_above_todays_gets_a_warning():
    rows = [member("retired", 70, benefit=100.0, original_benefit=first) for first in (100.0, 1000.0)]
    step = valued(SIMPLE | {"cola": {"rate": 0.03, "kind": "simple"}}, rows)
    place = {"rows": 1, "file": "census.csv", "first_row": 3}
    assert findings(step) == {"liabilities/original-benefit-exceeds-benefit": place}


def test_a_deferred_member_with_no_pension_is_owed_the_balance():
    rows = [member("deferred", benefit=0.0, contribution_balance=1234.0)]
    step = valued(RICH, rows)
    assert step.results[LiabilitiesByBenefit].select("benefit", ACCRUED).rows() == [("refund", 1234.0)]


def test_revaluing_at_another_rate_or_on_another_basis():
    rows = [ACTIVE, ACTIVE | {"tier": "new", "employer_id": "B"}]
    step = step_of({"one": RICH, "new": RICH}, rows)
    assert figures(revalue(step, rate=0.05)) == pytest.approx(
        figures(valued(RICH, [ACTIVE], rate=0.05).results[Liabilities]).repeat(2, 0)
    )
    before = valued(SIMPLE, [ACTIVE])
    old, new = figures(revalue(step, basis=(before.policy, before.inputs)))
    assert old == pytest.approx(figures(before.results[Liabilities])[0])
    assert new == pytest.approx(figures(revalue(step))[1])


def test_the_coming_years_probabilities():
    rows = [
        ACTIVE,
        ACTIVE | member(age=66),
        member("deferred", benefit=1.0),
        member("retired", 65, benefit=1.0),
    ]
    probabilities = (
        decrement_probabilities(step_of(RICH, rows))
        .select("retirement", "termination", "disability", "death")
        .rows()
    )
    assert probabilities == [
        pytest.approx((0, 0.998 * 0.999 * 0.04, 0.998 * 0.001, 0.002)),
        pytest.approx((0.5, 0, 0.5 * 0.998 * 0.001, 0.5 * 0.002)),
        pytest.approx((0, 0, 0, 0.002)),
        pytest.approx((0, 0, 0, 0.00913)),
    ]


def test_a_sample_life_shows_each_year():
    life = sample_life(step := valued(SIMPLE, [ACTIVE]), "m0")
    at_65 = life.filter(age=65).row(0, named=True)
    pension = 0.016 * 35 * 60_000 * sum(1.035**t for t in (17, 18, 19)) / 3
    shown = [at_65[name] for name in ("year", "benefits")]
    assert shown == pytest.approx([2046, pension * 0.96**20])
    (exits,) = workings(step, "m0")[0].valued.today.exits
    assert exits.years["age", "in_service", "leaving", "amount"].rows() == [
        pytest.approx((65, 0.96**20, 1, pension))
    ]
    assert life["age"].to_list() == list(range(45, 121))


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (member("deferred", benefit=0.0, contribution_balance=9.0), "balance-without-refund"),
        (ACTIVE | {"salary": 0.0}, "service-without-salary"),
        (member("retired", 70, benefit=1.0, original_benefit=2.0), "original-benefit-exceeds-benefit"),
    ],
)
def test_an_amount_that_is_probably_wrong_gets_a_warning(row, code):
    step = valued(SIMPLE | {"cola": {"rate": 0.03, "kind": "simple"}}, [row])
    assert findings(step) == {f"liabilities/{code}": {"rows": 1, "file": "census.csv", "first_row": 2}}


def test_entry_into_a_drop_and_duty_causes_count_among_the_coming_years_probabilities():
    tables = {"drop": 0.25, "duty_death": 0.001, "duty_disability": 0.004}
    tier = changed(RICH, tables, drop={"years": 3, "interest": 0.0})
    probabilities = decrement_probabilities(step_of(tier, [ACTIVE | member(age=66)]))
    assert probabilities.select("retirement", "death", "disability").row(0) == pytest.approx(
        (0.75, 0.25 * 0.003, 0.25 * 0.997 * 0.005)
    )
