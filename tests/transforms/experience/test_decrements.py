"""Actual to expected: who is exposed, at what rates, and what the censuses cannot show."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from schemas.inputs.census import Census, CensusExits
from schemas.results.experience_proposals import ExperienceProposals
from schemas.results.experience_rates import ExperienceConclusions, ExperienceRates, ExperienceSummary
from schemas.results.experience_study import ExperienceFindings
from tests.transforms.experience.made_up_exposures import (
    YEAR,
    counted,
    evidence,
    found,
    gompertz,
    leaving,
    members,
    plan,
    study,
    tier,
)
from transforms.experience.decrements import study_decrements
from transforms.exposures.rates import with_rates
from transforms.exposures.table import exposures_between
from transforms.liabilities.basis import bases_of
from transforms.liabilities.expected import table_rates

col = pl.col


def summary(studied, decrement, weight="count", **keys):
    return (
        studied.tables[ExperienceSummary].filter(decrement=decrement, weight=weight, **keys).row(named=True)
    )


def statuses(studied):
    return dict(studied.tables[ExperienceFindings].select("assumption", "status").rows())


def test_the_exit_studied_keeps_its_year_and_another_keeps_half(tmp_path):
    young = counted("active", 40, 10, stayed=900, transfer=10, termination=70, death=20)
    old = counted("active", 62, 10, amount=3000, stayed=290, retirement=100, death=10)
    studied = study(plan(tmp_path), young, old)
    expected = {
        "termination": (990, 70, 0.05 * 990),
        "retirement": (395, 100, 0.2 * 395),
        "active_mortality": (965 + 350, 30, 0.002 * 1315),
    }
    for decrement, figures in expected.items():
        row = summary(studied, decrement)
        assert (row["exposure"], row["actual"], row["expected"]) == pytest.approx(figures)
    by_amount = summary(studied, "active_mortality", "amount")
    assert (by_amount["exposure"], by_amount["actual"]) == (965 * 1000 + 350 * 3000, 20 * 1000 + 10 * 3000)


def in_turn(rows, **rates):
    """Each decrement acts on those whom the ones before it have left."""
    random, outcome = np.random.default_rng(2), np.full(rows.height, "stayed", dtype=object)
    for name, rate in rates.items():
        outcome[(outcome == "stayed") & (random.random(rows.height) < rate)] = name
    return rows.with_columns(outcome=pl.Series(outcome.tolist()))


@pytest.mark.parametrize(
    ("timing", "other_exits", "ratios"),
    [
        ("middle", "half", (1, 1)),
        ("middle", "as_valued", (1, 1)),
        ("year_end", "as_valued", (1, 1)),
        # All 40% retire before anyone dies, and 10% of the other 60% die.
        ("year_end", "half", (1 / (1 - 0.06 / 2), 0.6 / (1 - 0.4 / 2))),
    ],
)
def test_bias_where_members_leave_as_the_valuation_times_it(tmp_path, timing, other_exits, ratios):
    rows = members(200_000, "active", (61, 64)).with_columns(service=20.0, sex=pl.lit("M"))
    rows = (leaving if timing == "middle" else in_turn)(rows, retirement=0.4, death=0.1)
    terms = tier(retirement="0.4", mortality_active="0.1")
    studied = study(
        plan(tmp_path, terms, f'other_exits = "{other_exits}"', f'decrement_timing = "{timing}"'), rows
    )
    found = [summary(studied, name)["actual_to_expected"] for name in ("retirement", "active_mortality")]
    assert found == pytest.approx(ratios, abs=0.02)


EVERY_TABLE = tier(
    terms="""unreduced = [{ age = 62, service = 8.3 }, { age_plus_service = 85 }]
early = { age = 55, service = 10, reduction_per_year = 0.03 }
termination_until = "unreduced"
disability_until = "eligible"
retirement_groups = [{ when = { service = 32.75 }, rates = 0.45 }]
drop = { years = 3, interest = 0.04, window_years = 2 }
duty_disability = { share = 0.3 }""",
    termination='["tables/select.csv", 0.03]',
    retirement='"tables/eligible.csv"',
    retirement_early="{ male = 0.06, female = 0.08 }",
    retirement_in_window="0.1",
    drop="0.15",
    disability='{ table = "tables/gompertz.csv", multiplier = 2 }',
    duty_death="0.001",
    mortality_active='{ table = "tables/gompertz.csv", improvement = "soa:3610", base_year = 2010 }',
    mortality_retired='{ table = "tables/gompertz.csv", improvement = 0.02, base_year = 2010 }',
    mortality_duty_disabled="0.07",
)


@pytest.mark.parametrize("timing", ["middle", "year_end"])
def test_expected_exits_are_those_of_the_valuation_member_by_member(tmp_path, timing):
    files = {
        "select": "service,rate\n0,0.2\n1,0.15\n2,0.1\n3,0.06",
        "eligible": "years_eligible,rate\n0,0.4\n1,0.2\n2,0.25",
    }
    settings = 'retirements_before_eligibility = "left_out"'  # Members retire here whether eligible or not.
    folder = plan(tmp_path, EVERY_TABLE, settings, f'decrement_timing = "{timing}"', **files)
    years = (2021, YEAR)
    rows = pl.concat(
        [
            members(6000, "active", (25, 70), years=years),
            members(300, "retired", (55, 99), years=years),
            members(300, "disabled", (40, 90), years=years).with_columns(
                disability_kind=pl.when(col("age") % 2 == 0).then(pl.lit("duty"))
            ),
        ],
        how="diagonal_relaxed",
    ).sort("exposure_year")
    base = evidence(folder, rows).base

    def valued(year):
        census = rows.filter(exposure_year=year).with_columns(
            **dict.fromkeys(["member_id", "employer_id"], pl.lit("x")),
            birth_date=pl.lit(date(year - 1, 12, 31)).dt.offset_by(pl.format("-{}y", "age")),
            salary="amount",
            benefit="amount",
        )
        return table_rates(Census.conform(census), bases_of(base.policy, base.inputs, year - 1))

    rates = pl.concat(map(valued, years))
    for decrement, status, outcome in [
        ("retirement", "active", "retirement"),
        ("termination", "active", "termination"),
        ("disability", "active", "disability"),
        ("active_mortality", "active", "death"),
        ("retiree_mortality", "retired", "death"),
        ("disabled_mortality", "disabled", "death"),
    ]:
        left = leaving(rows, **{outcome: 0.5}).with_columns(status_after=pl.lit("died"))
        if outcome != "death":
            # These stand for no one's pay, and show that deaths are listed.
            left = pl.concat(
                [left, *(counted("active", 40, 9, 0, year=year, death=1) for year in years)],
                how="diagonal_relaxed",
            )
        totals = study(folder, left).tables[ExperienceSummary].filter(decrement=decrement, weight="amount")
        wanted = (rates[f"rate_{outcome}"] * rows["amount"]).filter(rows["status"] == status).sum()
        assert totals["expected"].sum() == pytest.approx(wanted, rel=1e-9), decrement


def test_a_counted_row_weighs_as_its_members(tmp_path):
    grouped = pl.concat(
        counted("retired", age, amount=100 * age, stayed=300, death=age // 4) for age in range(60, 90, 5)
    )
    single = grouped.select(pl.all().repeat_by(col("count").cast(int)).explode()).with_columns(count=1.0)
    one, other = (study(plan(tmp_path), rows).tables for rows in (grouped, single))
    for model in (ExperienceSummary, ExperienceRates, ExperienceProposals):
        assert one[model].height
        assert_frame_equal(one[model], other[model])


def test_a_member_with_two_rows_counts_once_with_their_whole_amount(tmp_path):
    whole = pl.concat(
        [counted("retired", 70, amount=amount, stayed=500, death=10) for amount in (1000, 4000)]
    )
    halves = whole.with_columns(lives=col("count") / 2, member_amount="amount", amount=col("amount") / 2)
    one, other = (study(plan(tmp_path), *rows).tables[ExperienceSummary] for rows in ([whole], [halves] * 2))
    assert_frame_equal(one, other)


def test_each_decrement_has_its_own_period_and_excluded_rows_count_nowhere(tmp_path):
    rows = [
        counted(status, 70, year=year, stayed=1000, death=year - 2000)
        for status in ("retired", "beneficiary")
        for year in (2023, 2024, 2025)
    ]
    excluded = counted("retired", 70, death=500).with_columns(excluded=pl.lit("employer_left"))
    studied = study(
        plan(tmp_path, experience="periods.retiree_mortality.exclude_years = [2024]"), *rows, excluded
    )
    assert summary(studied, "retiree_mortality")["actual"] == 23 + 25
    assert summary(studied, "survivor_mortality")["actual"] == 23 + 24 + 25
    years = studied.tables[ExperienceRates].filter(decrement="retiree_mortality", axis="year", weight="count")
    assert years.select("band_from", "actual").rows() == [(2023, 23), (2025, 25)]


def test_without_died_rows_only_the_proposal_allows_for_deaths_among_the_terminations(tmp_path):
    studied = study(plan(tmp_path), counted("active", 40, 10, stayed=94_810, termination=5190))
    assert statuses(studied)["active_mortality"] == "not_studied"
    assert list(found(studied, "active_mortality")) == ["deaths-not-shown"]
    assert "active_mortality" not in studied.tables[ExperienceSummary]["decrement"]
    assert found(studied, "termination")["deaths-in-terminations"]["years"] == [YEAR]
    assert summary(studied, "termination")["expected"] == pytest.approx(100_000 * 0.05)
    # 1 − 0.95 × 0.998 of the members are gone, so the table is right.
    assert studied.tables[ExperienceProposals].is_empty()
    more = study(plan(tmp_path), counted("active", 40, 10, stayed=89_820, termination=10_180))
    assert more.tables[ExperienceProposals]["value"].item() == "{ table = 0.05, multiplier = 2.0 }"


def test_a_year_from_before_deaths_were_listed_is_left_out_but_a_quiet_year_is_not(tmp_path):
    def studied_with(size):
        rows = (
            counted("active", 40, 10, year=2024, stayed=size),
            counted("active", 40, 10, stayed=4990, death=10),
        )
        return study(plan(tmp_path), *rows)

    unlisted, quiet = studied_with(5000), studied_with(500)
    assert found(unlisted, "active_mortality")["years-without-deaths"]["years"] == [2024]
    assert summary(unlisted, "active_mortality")["exposure"] == 5000
    assert summary(quiet, "active_mortality")["exposure"] == 5500


def test_what_the_censuses_cannot_show_is_named_and_gets_no_proposal(tmp_path):
    rows = (
        counted("active", 40, 10, stayed=9480, termination=500, death=20),
        counted("retired", 80, stayed=1000),
    )
    studied = study(plan(tmp_path, tier(disability="0.01")), *rows)
    codes = {
        name: list(found(studied, name))
        for name, status in statuses(studied).items()
        if status == "not_studied"
    }
    assert codes == {
        "retiree_mortality": ["exits-not-shown"],
        "disabled_mortality": ["nobody-exposed"],
        "survivor_mortality": ["nobody-exposed"],
        "retirement": ["nobody-exposed"],
        "disability": ["disabilities-not-shown"],
    }
    assert studied.tables[ExperienceProposals].is_empty()


def test_a_study_of_nobody_says_so(tmp_path):
    studied = study(plan(tmp_path), counted("deferred", 50, stayed=10))
    assert set(statuses(studied).values()) == {"not_studied"}


def test_disabilities_with_no_table_are_counted_and_a_table_is_asked_for(tmp_path):
    studied = study(plan(tmp_path), counted("active", 40, 10, stayed=980, disability=20))
    row = summary(studied, "disability")
    assert (row["actual"], row["expected"], row["actual_to_expected"]) == (20, 0, None)
    assert (
        studied.tables[ExperienceConclusions]
        .filter(decrement="disability")["code"]
        .item()
        .endswith("no-table")
    )
    assert statuses(studied)["disability"] == "not_studied"


def test_exits_that_the_provisions_rule_out_are_stated(tmp_path):
    young = counted("active", 58, 10, stayed=900, termination=500, retirement=25)
    old = counted("active", 62, 10, stayed=300, retirement=75, termination=6)
    studied = study(plan(tmp_path), young, old)
    assert (summary(studied, "retirement")["actual"], summary(studied, "termination")["actual"]) == (75, 500)
    many = found(studied, "retirement")["many-exits-not-exposed"]
    assert (many["members"], many["share"]) == (25, 0.25)
    assert found(studied, "termination")["exits-not-exposed"]["members"] == 6


def test_those_who_retire_on_becoming_eligible_count_in_the_next_year(tmp_path):
    rows = [
        counted("active", age, 10, stayed=700, retirement=retired)
        for age, retired in ((58, 6), (59, 200), (60, 100))
    ]
    studied = study(plan(tmp_path), *rows)
    by_age = studied.tables[ExperienceRates].filter(decrement="retirement", axis="age", weight="count")
    assert by_age.select("band_from", "exposure", "actual").rows() == [(60, 1000, 300)]
    assert found(studied, "retirement")["exits-not-exposed"]["members"] == 6
    assert found(studied, "retirement")["retired-on-becoming-eligible"]["members"] == 200
    studied = study(plan(tmp_path, experience='retirements_before_eligibility = "left_out"'), *rows)
    assert summary(studied, "retirement")["actual"] == 100
    assert found(studied, "retirement")["many-exits-not-exposed"]["members"] == 206


def test_proposed_retirement_rates_leave_as_many_at_work_as_a_cohort_did(tmp_path):
    # Of 10,000 at 59, 1,500 reach 60 and retire within the year, and 1,700 of the rest retire in the next.
    rows = (
        counted("active", 59, 10, stayed=8500, retirement=1500),
        counted("active", 60, 11, stayed=6800, retirement=1700),
    )
    total = study(plan(tmp_path), *rows).tables[ExperienceRates].filter(decrement="retirement", axis="total")
    assert (10_000 * (1 - total["proposed_rate"])).to_list() == pytest.approx([6800, 6800])


def test_only_those_with_the_service_for_a_disability_pension_are_exposed_to_disability(tmp_path):
    # With less service, the 1% who become disabled terminate. Service is tested in the middle of the year.
    rows = (
        counted("active", 40, 9.4, stayed=100_000),
        counted("active", 40, 9.5, stayed=99_000, disability=1000),
    )
    studied = study(plan(tmp_path, tier(terms="disability.service = 10", disability="0.01")), *rows)
    row = summary(studied, "disability")
    assert (row["exposure"], row["actual_to_expected"]) == pytest.approx((100_000, 1))
    assert statuses(studied)["disability"] == "keep"


def test_no_figure_gives_away_a_few_members(tmp_path):
    deaths = {"a": 1, "b": 30, "c": 60}
    rows = [counted("retired", 70, tier=name, stayed=2000, death=dead) for name, dead in deaths.items()]
    rows += [
        counted("retired", 97, tier="c", stayed=1, death=1),
        counted("retired", 70, sex="F", stayed=9000, death=2),
    ]
    studied = study(plan(tmp_path, "".join(map(tier, deaths))), *rows)
    by_tier = studied.tables[ExperienceSummary].filter(weight="amount")
    assert by_tier.drop_nulls("actual").select("tier", "sex").rows() == [("c", "M")]
    assert by_tier.filter("withheld").select("multiplier", "actual_to_expected_high").count().row() == (0, 0)
    bands = studied.tables[ExperienceRates].drop_nulls("actual")
    assert bands["exits"].min() >= 5 and set(bands["sex"]) == {"M"}
    assert studied.tables[ExperienceConclusions].filter(sex="F")["code"].item().endswith("too-few-exits")


def test_the_order_of_the_rows_changes_nothing(tmp_path):
    rows = members(20_000, "retired", (55, 100), years=(2024, YEAR))
    given = evidence(plan(tmp_path), leaving(rows, death=0.8 * gompertz(rows["age"].to_numpy())))
    one, other = study_decrements(given), study(tmp_path, given.exposures.reverse())
    for model in one.tables:
        assert_frame_equal(one.tables[model], other.tables[model], rel_tol=1e-10)


def test_the_published_intervals_cover_at_their_level(tmp_path):
    # Each of 300 made-up years is a trial for each sex, with about 25 deaths.
    rows = members(300_000, "retired", (55, 99), years=range(YEAR - 299, YEAR + 1), spread=0.8)
    studied = study(plan(tmp_path), leaving(rows, death=0.9 * gompertz(rows["age"].to_numpy())))
    covers = pl.lit(0.9).is_between("actual_to_expected_low", "actual_to_expected_high")
    shares = (
        studied.tables[ExperienceRates].filter(axis="year").group_by("weight").agg(covers.mean(), pl.len())
    )
    assert shares["len"].to_list() == [600, 600]
    assert shares["literal"].to_list() == pytest.approx([0.95, 0.95], abs=0.025)


def test_known_rates_are_recovered_from_a_run_of_censuses(tmp_path):
    folder = plan(tmp_path)
    rows = pl.concat(
        [members(20_000, "active", (22, 66)), members(20_000, "retired", (60, 95))], how="diagonal_relaxed"
    )
    rows = rows.with_columns(
        member_id=pl.int_range(pl.len()).cast(pl.String),
        employer_id=pl.lit("x"),
        birth_date=pl.date(2022 - col("age"), 12, 1),
    )
    base, years = evidence(folder, rows).base, []

    def census(rows):
        working = col("status") == "active"
        return Census.conform(
            rows.drop("count").with_columns(
                salary=pl.when(working).then("amount"), benefit=pl.when(~working).then("amount")
            )
        )

    for year in range(2023, YEAR + 1):
        age, working = rows["age"].to_numpy(), (rows["status"] == "active").to_numpy()
        eligible = working & (age >= 60) & (rows["service"].fill_null(0).to_numpy() >= 4.5)
        rates = {"retirement": 0.3 * eligible, "termination": 0.04 * (working & ~eligible)}
        after = leaving(rows, year, death=np.where(working, 0.004, 0.8 * gompertz(age)), **rates)
        dead = CensusExits.conform(after.filter(outcome="death").with_columns(status=pl.lit("died")))
        after = after.filter(col("outcome").is_in(["stayed", "retirement"])).with_columns(
            col("age", "service") + 1,
            status=pl.when(outcome="retirement").then(pl.lit("retired")).otherwise("status"),
        )
        followed = exposures_between(census(rows), census(after), base.policy, year, exits=dead)
        years.append(
            with_rates(followed, census(rows), base.policy, base.inputs, year).with_columns(
                exposure_year=year
            )
        )
        rows = after
    totals = study(folder, *years).tables[ExperienceRates].filter(axis="total")
    true = {"retiree_mortality": 0.8, "active_mortality": 2, "retirement": 1.5, "termination": 0.8}
    assert set(totals["decrement"]) == set(true)
    for row in totals.iter_rows(named=True):
        error = (row["actual_to_expected_high"] - row["actual_to_expected_low"]) / 4
        assert row["actual_to_expected"] == pytest.approx(true[row["decrement"]], abs=3 * error)
        assert error < 0.12 * true[row["decrement"]]
