"""Ages, COLA dates, start dates and the coming plan year. The members and tables are made up."""

from datetime import date, timedelta

import polars as pl
import pytest

from schemas.policy.core import Identity
from schemas.policy.unused import unused_keys
from schemas.results.liabilities import BenefitPayments, MemberLiabilities
from tests.plans import findings
from tests.transforms.liabilities import build
from tests.transforms.liabilities.build import TEXTBOOK, YEAR, changed, member, valued
from tests.transforms.liabilities.random_plans import FILES, random_actives, random_plan
from transforms.liabilities.dates import years_since
from transforms.liabilities.sample import sample_life

DIE_AT_79 = {"die": [{"age": age, "rate": float(age == 79)} for age in range(80)]}
RETIRED = {"tables": {"mortality_retired": "die"}}


def values(step):
    return step.results[MemberLiabilities]["present_value_of_benefits"].to_list()


@pytest.mark.parametrize("year_end", ["12-31", "01-01", "02-28", "03-01", "06-30", "08-31", "08-29", "05-15"])
def test_age_rises_by_one_each_year_and_is_at_the_nearest_birthday(year_end):
    plan = Identity(id="p", name="P", first_year=YEAR, year_end=year_end)
    born = pl.DataFrame({"day": pl.date_range(date(1959, 1, 1), date(1962, 12, 31), eager=True)})
    ages = []
    for opening in map(plan.coming_year_start, range(2023, 2030)):
        age, exact = born.select(
            years_since("day", opening), exact=(opening - pl.col("day")).dt.total_days() / 365.25
        )
        assert (age - exact).abs().max() < 0.51
        ages.append(age)
    assert all((age - ages[0] == years).all() for years, age in enumerate(ages))


def test_half_a_year_of_age_rounds_up():
    rows = [member("retired", birth_date=date(1960, 7, day), benefit=1.0) for day in (1, 2)]
    assert valued(RETIRED, rows, rates=DIE_AT_79).results[MemberLiabilities]["age"].to_list() == [66, 65]


@pytest.mark.parametrize("status", ["retired", "disabled", "beneficiary"])
@pytest.mark.parametrize(
    ("year_end", "each", "start_date", "level_months"),
    [
        ("12-31", "12-31", None, 12),
        ("12-31", "12-02", None, 12),
        ("12-31", "12-01", None, 11),
        ("12-31", "01-01", None, 0),
        ("12-31", "01-01", date(2026, 1, 1), 12),
        ("12-31", "01-01", date(2025, 12, 31), 0),
        ("06-30", "06-30", None, 12),
        ("07-01", "07-01", None, 0),
        ("07-01", "07-02", None, 1),
        ("06-15", "06-15", None, 12),
        ("12-31", None, None, 12),
        ("12-31", None, date(2015, 7, 1), 6),
        ("12-31", None, date(2015, 1, 1), 0),
        ("12-31", None, date(2015, 12, 31), 12),
        ("12-31", None, date(2016, 2, 29), 2),
        ("12-31", None, date(2026, 1, 1), 12),
        ("12-31", None, date(2026, 3, 1), 14),
        ("06-30", None, date(2025, 6, 1), 11),
    ],
)
def test_the_months_before_the_next_cola(status, year_end, each, start_date, level_months):
    tier = RETIRED | {"cola": {"rate": 0.1, "kind": "simple", "each": each}}
    row = member(status, 65, benefit=1200.0, original_benefit=600.0, start_date=start_date)
    step = valued(tier, [row], {}, rates=DIE_AT_79, year_end=year_end)
    monthly = [100 + 5 * len(range(level_months, month + 1, 12)) for month in range(24)]
    paid = step.results[BenefitPayments]["benefits"].head(2).to_list()
    assert paid == pytest.approx([sum(monthly[:12]), sum(monthly[12:])])


@pytest.mark.parametrize(
    ("age", "service", "start_date", "payments", "warning"),
    [
        (50, None, None, 10, None),
        (50, None, date(2035, 12, 31), 20, "not-reduced"),
        (50, 12.0, date(2035, 12, 31), 20, None),
        (50, 12.0, date(2036, 7, 1), 20, None),
        (50, 12.0, date(2036, 7, 2), 19, None),
        (50, 12.0, date(2048, 1, 1), 8, None),
        (50, 12.0, date(2031, 1, 1), 25, "not-reduced"),
        (50, 12.0, date(2028, 1, 1), 28, "before-eligible"),
        (50, 6.0, date(2035, 12, 31), 20, "before-eligible"),
        (50, 12.0, date(2012, 5, 1), 20, "not-used"),
        (50, 12.0, date(9999, 12, 31), 20, "not-used"),
        (63, 12.0, date(2024, 1, 1), 17, "past"),
        (63, 12.0, date(2025, 12, 31), 17, None),
    ],
)
def test_a_deferred_pension_starts_on_its_start_date(age, service, start_date, payments, warning):
    tier = changed(
        RETIRED,
        {"mortality_active": 0.0},
        vesting_years=5,
        unreduced=[{"age": 70}, {"age": 60, "service": 10}],
        early={"age": 55, "service": 10, "reduction_per_year": 0.05},
    )
    row = member("deferred", age, benefit=1.0, service=service, start_date=start_date)
    step = valued(tier, [row], rate=0.0, rates=DIE_AT_79)
    assert values(step) == pytest.approx([payments])
    assert list(findings(step)) == [f"liabilities/deferred-start-{warning}"] * bool(warning)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("first", [date(YEAR + 1, 1, 1), date(YEAR, 7, 1)])
def test_a_valuation_on_the_first_of_a_month_is_that_of_the_day_before(seed, first, monkeypatch):
    cap = {"amount": 100_000, "year": 2024, "growth": 0.02}
    tier, valuation, _ = random_plan(seed, salary_cap=cap)
    paid = {"benefit": 9e3, "original_benefit": 8e3, "cola_rate": 0.02 * ("cola" in tier)}
    rows = [member(**person) for person in random_actives(seed)] + [
        member(status, birth_date=first.replace(1960) + timedelta(days=182 + days), **paid)
        | {"start_date": first.replace(year) + timedelta(days=days)}
        for status, year in (("retired", 2020), ("deferred", 2030))
        for days in (-1, 0, 1, 2)
    ]
    found = []
    for day in (first, first - timedelta(days=1)):
        monkeypatch.setattr(build, "YEAR", day.year)
        step = valued(tier, rows, valuation, 0.07, FILES, f"{day:%m-%d}")
        found.append((step.results[MemberLiabilities].rows(), sample_life(step, "m0").rows()))
    assert found[0] == found[1]


@pytest.mark.parametrize(
    ("year_end", "improvement_year", "years_improved"),
    [
        ("12-31", "end", 1),
        ("12-31", "start", 1),
        ("01-01", "end", 0),
        ("06-30", "end", 1),
        ("06-30", "start", 0),
    ],
)
def test_the_calendar_year_of_the_coming_years_mortality(year_end, improvement_year, years_improved):
    tier = {"tables": {"mortality_retired": {"table": "q", "improvement": 0.1, "base_year": YEAR}}}
    row = member("retired", birth_date=date.fromisoformat(f"{YEAR - 90}-{year_end}"), benefit=1.0)
    rates = {"q": [{"age": 90, "rate": 0.5}, {"age": 91, "rate": 1.0}]}
    step = valued(tier, [row], TEXTBOOK | {"improvement_year": improvement_year}, 0.0, rates, year_end)
    assert values(step) == pytest.approx([2 - 0.5 * 0.9**years_improved])
    is_unused = (year_end, improvement_year) == ("12-31", "start")
    assert ("valuation.improvement_year" in unused_keys(step.policy)) == is_unused
