"""Single members' events, against figures that can be worked out by hand."""

from datetime import date

import polars as pl
import pytest

from schemas.results.gain_sources import DemographicGainLoss, DemographicSplits, MemberGainLoss
from schemas.results.layers import GainLoss
from schemas.results.liabilities import MemberLiabilities
from tests.transforms.gain_sources.years import RATE, sources, two_years
from tests.transforms.liabilities.build import SIMPLE, TEXTBOOK, YEAR, changed, member
from transforms.gain_loss.sources.stage import STAGE

DYING = 0.05
TIER = changed(SIMPLE, {"mortality_retired": DYING})
LEAVES_SURVIVORS = changed(TIER, {"mortality_active": 0.01}, death={"pension_share": 0.5})


def annuity(age):
    """1 a year in advance, to age 120."""
    return sum(((1 - DYING) / (1 + RATE)) ** years for years in range(121 - age))


def rows(**members):
    return [row | {"member_id": name} for name, row in members.items()]


def of(step, name):
    [row] = step.results[MemberGainLoss].filter(member_id=name).rows(named=True)
    return row


def moved(amounts):
    return {name: amount for name, amount in amounts.items() if abs(amount) > 1e-6}


def liability(step, name):
    return step.results[MemberLiabilities].filter(member_id=name)["accrued_liability"].sum()


ACTIVE = member(service=10.0, salary=50_000.0)
STAYED = ACTIVE | {"service": 11.0, "salary": 51_750.0}
RETIREE = member("retired", 70, benefit=10_000.0)


def test_a_retirees_death_and_a_raise_that_was_not_assumed():
    before, after = rows(a=RETIREE, b=RETIREE), rows(b=RETIREE | {"benefit": 10_300.0})
    step = two_years(TIER, before, after, {"A": 20_000 * (1 + RATE)}, TEXTBOOK)
    assert moved(sources(step)) == pytest.approx(
        {"pensioner_mortality": (2 * DYING - 1) * 10_000 * annuity(71), "cola": 300 * annuity(71)}
    )
    assert moved(sources(step, column="members")) == {"pensioner_mortality": 1, "cola": 1}
    shown = ("outcome", "expected_pension", "actual_pension", "status_after", "changed")
    assert [of(step, "a")[name] for name in shown] == ["death", 10_000, None, None, None]
    assert [of(step, "b")[name] for name in shown] == ["stayed", 10_000, 10_300, "retired", None]


def test_a_members_row_shows_what_changed():
    slipped = STAYED | {"service": 21.0, "birth_date": date(1970, 12, 15), "salary": 103_500.0}
    step = two_years(TIER, rows(a=ACTIVE, b=ACTIVE), rows(a=STAYED, b=slipped), {}, TEXTBOOK)
    row, expected = of(step, "b"), liability(step, "a")
    assert row["changed"] == "birth_date service"
    figures = (
        "expected_pay",
        "actual_pay",
        "expected_service",
        "actual_service",
        "pay",
        "data",
        "termination",
    )
    assert [row[name] for name in figures] == pytest.approx(
        [51_750, 103_500, 11, 21, expected, liability(step, "b") - 2 * expected, 0.04 * expected]
    )
    assert row["loss"] == pytest.approx(liability(step, "b") - 0.96 * expected)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    ("valuation", "at", "within"),
    [
        (TEXTBOOK, 0, 1e-9),
        ({"decrement_timing": "year_end"}, 0, 1e-9),
        ({"decrement_timing": "middle"}, 0.5, 2e-4),
        ({"decrement_timing": "middle", "payments_per_year": 1}, 0.5, 2e-4),
        ({"decrement_timing": "middle", "in_arrears": True, "timing": {"retirement": "end"}}, 1, 1e-4),
    ],
)
def test_a_retirement_on_the_formulas_pension_is_no_gain_or_loss(valuation, at, within, dated):
    """Nobody dies before 90, so that the year's payments are certain.

    A start at mid-year is approximate, and so is the interest on a normal cost at mid-year.
    """
    deaths = {"deaths": [{"age": age, "rate": 0.3 * (age >= 90)} for age in range(121)]}
    tier = changed(TIER, {"mortality_retired": "deaths", "salary_growth": 0.0})
    pension, months = 0.016 * (20 + at) * 60_000, round(12 * (1 - at))
    start = date(YEAR + 1 + (at == 1), (12 - months) % 12 + 1, 1)
    paid = sum(pension / 12 * (1 + RATE) ** (left / 12) for left in range(1, months + 1))
    if valuation.get("payments_per_year") == 1:
        paid = pension * ((1 + RATE) ** (1 - at) - 1) / (RATE / (1 + RATE))  # Its share of a year in advance.
    retired = member("retired", 66, benefit=pension, start_date=start if dated else None)
    before = rows(a=member(age=66, service=20.0, salary=60_000.0))
    step = two_years(tier, before, rows(a=retired), {"A": paid}, valuation, rates=deaths)
    assert sources(step) == pytest.approx(dict.fromkeys(sources(step), 0), abs=within * liability(step, "a"))


def test_an_account_that_is_paid_on_leaving_a_drop_early_is_no_gain():
    """The account earns the assumed return, so the day on which it is paid makes no difference."""
    tier = changed(TIER, {"mortality_retired": 0.0, "drop": 0.1}, drop={"years": 5, "interest": RATE})
    in_drop = RETIREE | {"drop_balance": 50_000.0, "drop_end_date": date(YEAR + 3, 12, 31)}
    step = two_years(tier, rows(r=in_drop), rows(r=RETIREE), {"A": 60_000 * (1 + RATE)}, TEXTBOOK)
    assert moved(sources(step)) == {}


def test_a_disability_pension_that_reaches_its_age_limit_is_no_death():
    """Both are 65 at the nearest birthday when they are gone, but only one has had that birthday."""
    tables = {"mortality_disabled": DYING, "disability": 0.01}
    tier = changed(TIER, tables, disability={"pension": {"average_pay": 0.6}, "until_age": 65})
    ended, died = (
        member("disabled", benefit=10_000.0, birth_date=born)
        for born in (date(YEAR + 1 - 65, 10, 1), date(YEAR + 2 - 65, 3, 1))
    )
    stays = rows(d=member("disabled", 50, benefit=10_000.0))
    step = two_years(tier, rows(ended=ended, died=died) + stays, stays, {}, TEXTBOOK)
    assert [of(step, name)["outcome"] for name in ("ended", "died")] == ["ended", "death"]


def test_a_refund_is_a_cost_of_the_termination():
    tier = changed(TIER, refund={"interest": 0.02}, member_rate=0.05)
    saver, balance = ACTIVE | {"contribution_balance": 30_000.0}, (30_000 + 2_500) * 1.02
    waiting = member("deferred", benefit=0.0, contribution_balance=4_000.0)
    before = rows(a=saver, b=saver, c=waiting, d=waiting)
    after = rows(a=STAYED | {"contribution_balance": balance}, d=waiting | {"contribution_balance": 4_080.0})
    step = two_years(tier, before, after, {"A": balance + 4_000 * (1 + RATE)}, TEXTBOOK)
    saved = liability(step, "a") - balance
    assert moved(sources(step)) == pytest.approx({"termination": (2 * 0.04 - 1) * saved + 4_080 - 4_280})
    assert of(step, "c")["loss"] == pytest.approx(0, abs=1e-6)


def test_a_deferred_pension_that_was_due_to_start():
    due = member("deferred", 66, benefit=8_000.0, service=50.0)
    after = rows(a=member("retired", 66, benefit=8_000.0), b=due)
    step = two_years(TIER, rows(a=due, b=due), after, {"A": 8_000 * (1 + RATE)}, TEXTBOOK)
    assert moved(sources(step)) == pytest.approx(
        {"retirement": -8_000 * (1 + RATE), "pensioner_mortality": 2 * DYING * 8_000 * annuity(67)}
    )


def test_a_rehire_is_a_new_entrant():
    deferred = member("deferred", benefit=3_000.0, service=10.0)
    step = two_years(TIER, rows(a=deferred, b=deferred), rows(a=STAYED, b=deferred), {}, TEXTBOOK)
    assert moved(sources(step)) == pytest.approx(
        {"new_entrants": liability(step, "a") - liability(step, "b")}
    )


@pytest.mark.parametrize(
    ("died", "source"),
    [
        (ACTIVE, "active_mortality"),
        (RETIREE | {"form": "joint_survivor", "survivor_share": 0.5}, "pensioner_mortality"),
    ],
)
def test_a_survivor_counts_with_the_death_under_either_id(died, source):
    survivor = member("beneficiary", 58, sex="F", benefit=5_000.0)
    exits = [{"member_id": "a", "employer_id": "A", "status": "died"}]
    before = rows(a=died, b=ACTIVE, c=RETIREE)
    same, own = (
        two_years(
            LEAVES_SURVIVORS, before, rows(b=STAYED, c=RETIREE, **{name: survivor}), {}, TEXTBOOK, exits
        )
        for name in "az"
    )
    assert sources(own) == pytest.approx(sources(same))
    assert of(own, "z")[source] == pytest.approx(5_000 * annuity(59))


def test_a_member_takes_the_expected_liability_to_the_new_rate_group():
    elsewhere = {"employer_id": "B"}
    before = rows(a=ACTIVE, b=ACTIVE | elsewhere, c=ACTIVE)
    after = rows(a=STAYED, b=STAYED | elsewhere, c=STAYED | elsewhere | {"salary": 1.1 * 51_750})
    step = two_years(TIER, before, after, {}, TEXTBOOK)
    each = liability(step, "a")
    assert moved(sources(step, "A")) == pytest.approx({"transfers": -each, "termination": 0.08 * each})
    assert moved(sources(step, "B")) == pytest.approx(
        {"transfers": each, "pay": 0.1 * each, "termination": 0.04 * each}
    )
    assert step.results[MemberGainLoss].filter(member_id="c")["employer_id"].to_list() == ["A", "B"]


def test_two_members_with_one_id_at_two_employers_do_not_share_a_loss():
    """The member at A gives up a second job. The other, at C, has only the raise that was assumed."""
    namesake = member(age=55, service=25.0, salary=50_000.0, employer_id="C")
    others = rows(b=ACTIVE | {"employer_id": "B"})
    before = [row | {"member_id": "a"} for row in (ACTIVE, ACTIVE | {"employer_id": "B"}, namesake)]
    after = [row | {"member_id": "a"} for row in (STAYED, namesake | {"service": 26.0, "salary": 51_750.0})]
    found = sources(two_years(TIER, before + others, after + others, {}, TEXTBOOK), "C")
    assert (found["data"], found["transfers"]) == pytest.approx((0, 0), abs=1e-6)


def test_a_correction_since_last_years_release_is_no_mortality_gain():
    """As if an earlier release had valued the retiree 1,000 too low."""
    step = two_years(TIER, rows(r=RETIREE), rows(r=RETIREE), {"A": 10_000 * (1 + RATE)}, TEXTBOOK)
    last, lines = step.prior.results, step.results[GainLoss]
    last[MemberLiabilities] = last[MemberLiabilities].with_columns(pl.col("accrued_liability") - 1_000)
    step.results[GainLoss] = lines.with_columns(
        pl.col("amount") + 1_070 * (pl.col("source") == "demographic")
    )
    STAGE.run(step)
    expected = {"pensioner_mortality": DYING * 10_000 * annuity(71), "other": 1_070}
    assert moved(sources(step)) == pytest.approx(expected)


def test_combined_service_gives_what_one_row_would():
    valuation = TEXTBOOK | {"combine_service": True}
    others = rows(b=ACTIVE | {"employer_id": "B"}, c=ACTIVE)
    later = [row | {"service": 11.0} for row in others]

    def parts(*jobs):
        each = (
            {"employer_id": employer, "service": service, "salary": pay} for employer, service, pay in jobs
        )
        return [ACTIVE | {"member_id": "a"} | job for job in each]

    def total(before, after):
        return sources(two_years(TIER, parts(*before) + others, parts(*after) + later, {}, valuation))

    whole = total([("A", 10.0, 50e3)], [("A", 11.0, 55e3)])
    two_jobs = [("A", 8.0, 10e3), ("B", 2.0, 40e3)]
    assert total(two_jobs, [("A", 8.2, 11e3), ("B", 2.8, 44e3)]) == pytest.approx(whole, abs=1e-6)
    assert total(two_jobs, [("B", 11.0, 55e3)]) == pytest.approx(whole, abs=1e-6)


def test_the_loss_of_members_who_cannot_be_followed_is_data_and_no_wave_of_deaths():
    retirees = [RETIREE | {"birth_date": date(YEAR - 70, 12, day)} for day in range(1, 21)]
    before, after = ([row | {"member_id": f"{mark}{n}"} for n, row in enumerate(retirees)] for mark in "xy")
    other = rows(a=RETIREE | {"employer_id": "B", "rate_group": "A"})
    step = two_years(TIER, before + other, after + other, {"A": 210_000 * (1 + RATE)}, TEXTBOOK)
    each = DYING * 10_000 * annuity(71)
    assert moved(sources(step)) == pytest.approx({"data": 20 * each, "pensioner_mortality": each})
    assert step.results[DemographicSplits]["excluded"].item() == pytest.approx(20 * each)

    alone = two_years(TIER, before, after, {}, TEXTBOOK)
    assert alone.results[DemographicSplits]["no_split_reason"].item() == "not_followed"
    assert alone.results[DemographicGainLoss].is_empty()


def test_an_employer_that_leaves_or_joins_a_pool_is_a_transfer():
    def staff(employer, row):
        return [
            row
            | {"member_id": f"{employer}{n}", "employer_id": employer, "rate_group": "A"}
            | {"birth_date": date(YEAR - 45, 12, 1 + n + 10 * "ABC".index(employer))}
            for n in range(10)
        ]

    before, after = staff("A", ACTIVE) + staff("B", ACTIVE), staff("A", STAYED) + staff("C", STAYED)
    step = two_years(TIER, before, after, {}, TEXTBOOK)
    expected = 0.04 * 10 * liability(step, "A0")
    assert moved(sources(step)) == pytest.approx({"termination": expected, "transfers": expected})


def test_the_oldest_members_can_be_rolled_forward():
    before = rows(
        a=member("retired", 120, benefit=1_000.0), b=member(age=100, service=50.0, salary=1e4), c=RETIREE
    )
    step = two_years(TIER, before, rows(c=RETIREE), {}, TEXTBOOK)
    assert step.results[MemberGainLoss].select(pl.col("loss").is_finite().all()).item()
