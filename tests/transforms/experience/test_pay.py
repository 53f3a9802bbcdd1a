"""The study of pay: Texas's published tables, and made-up censuses with known raises."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx

from schemas.results.experience_proposals import ExperienceProposals, ExperienceTableFiles
from tests.rejections import rejected
from tests.transforms.experience.economy import YEAR, census, exposures, plan, raises, study
from transforms.experience.economy import pay
from transforms.experience.economy.means import change_called_for, with_error, yearly_mean
from transforms.experience.economy.pay_scale import graduated

# Gabriel, Roeder, Smith & Company, experience study of the Teacher Retirement System of Texas, 2022, in
# percent. Its first year of service is 0 here, and its year 25 is everyone with 24 or more.
TEXAS_CURRENT_MERIT = [6, 2.5, 1.9, 1.5, 1.4, 1.2, 1.1, 1, 1, 1, 0.9, 0.9, 0.8, 0.7, 0.6, 0.5, 0.5, 0.4, 0.3]
TEXAS_CURRENT_MERIT += [0.3, 0.2, 0.2, 0.1, 0.1, 0]
TEXAS_ACTUAL = [18.25, 5.01, 4.25, 3.91, 3.67, 3.61, 3.53, 3.41, 3.28, 3.28, 3.12, 3.16, 3.09, 3.02, 2.96]
TEXAS_ACTUAL += [2.91, 2.89, 2.78, 2.76, 2.81, 2.64, 2.68, 2.63, 2.56, 2.45]
TEXAS_MERIT = [15.79, 2.55, 1.79, 1.46, 1.21, 1.15, 1.08, 0.95, 0.82, 0.83, 0.66, 0.71, 0.64, 0.57, 0.51]
TEXAS_MERIT += [0.45, 0.44, 0.33, 0.31, 0.35, 0.19, 0.22, 0.18, 0.11, 0]
TEXAS_PROPOSED_MERIT = [6, 2.5, 1.8, 1.5, 1.3, 1.2, 1.1, 1, 0.95, 0.9, 0.85, 0.8, 0.75, 0.65, 0.6, 0.55]
TEXAS_PROPOSED_MERIT += [0.45, 0.4, 0.35, 0.3, 0.25, 0.2, 0.15, 0.1, 0]
# For 2012 to 2021.
TEXAS_LONG_SERVICE = [1.03, 1.38, 2.75, 2.32, 3.44, 2.18, 2.21, 2.49, 4.86, 1.95]
TEXAS_INFLATION = [1.69, 1.52, 1.70, 0.20, 1.06, 1.94, 2.70, 1.75, 1.31, 5.25]

FIVE_YEARS = range(YEAR - 4, YEAR + 1)
SCALE = "tiers.a.tables.salary_growth"


def by_service(rates):
    return "service,rate\n" + "".join(f"{service},{rate:.6f}\n" for service, rate in enumerate(rates))


def true_merit(service):
    return 0.04 * np.clip(1 - service / 25, 0, 1) ** 2


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    return plan(tmp_path_factory.mktemp("flat"))


@pytest.fixture(scope="module")
def texas(tmp_path_factory):
    """Members whose means are the published ones, by service and by year, with a made-up spread."""
    growth = '{ table = "tables/merit.csv", wage_inflation = [0.023, 0.0075], merit = "added" }'
    merit = by_service(np.array(TEXAS_CURRENT_MERIT) / 100)
    base = plan(tmp_path_factory.mktemp("texas"), growth, "", "", "inflation = 0.023", {"merit": merit})
    service, spread = np.repeat(np.arange(25), 2), np.tile([-0.05, 0.05], 25)
    years = range(2012, 2022)
    rise = np.array(TEXAS_ACTUAL)[service] - TEXAS_ACTUAL[-1]
    rows = [
        raises(base, service, (rise + general) / 100 + spread, year, count=10_000.0)
        for year, general in zip(years, TEXAS_LONG_SERVICE, strict=True)
    ]
    return base, rows, dict(zip(years, np.array(TEXAS_INFLATION) / 100, strict=True))


def test_texas_merit_inflation_and_productivity_are_as_published(texas):
    base, rows, inflation = texas
    found = study(base, *rows, history=inflation, pay={"long_service": 24})
    bands = found.pay("service")
    assert bands["band_from"].to_list() == list(range(1, 25))
    # The published columns are each rounded, so their differences are good to a unit in the last place.
    assert (100 * bands["actual_merit"]).to_list() == approx(TEXAS_MERIT[1:], abs=0.0101)
    assert (100 * bands["assumed_merit"]).to_list() == approx(TEXAS_CURRENT_MERIT[1:])
    # The printed years' plain means are 2.461% and 1.912%, where the report has 2.45% and 1.90%.
    assert found.figure("long_service_increase")["actual"] == approx(0.0245, abs=0.00015)
    assert found.figure("inflation")["actual"] == approx(0.0190, abs=0.00015)
    productivity = found.figure("productivity")
    assert (productivity["actual"], productivity["assumed"]) == approx((0.0055, 0.0075), abs=0.00005)
    published = [-0.66, -0.14, 1.05, 2.12, 2.38, 0.24, -0.49, 0.74, 3.55, -3.30]
    assert [100 * one for one in found.series("productivity").values()] == approx(published, abs=0.0101)
    assert found.figure("left_out_part_year")["actual"] == approx(0.1825, abs=0.00015)
    # The report finds 0.75% reasonable, and lowers it by judgment.
    assert productivity["low"] < 0.0075 < productivity["high"]
    assert "wage_inflation = [0.023, 0.0075]" in found.proposals[SCALE]


def test_texas_graduated_merit_lies_close_to_its_actuarys(texas):
    base, rows, inflation = texas
    found = study(base, *rows, history=inflation, pay={"long_service": 24, "productivity": 0.0065})
    proposed = 100 * found.found.tables[ExperienceTableFiles]["rate"].to_numpy()
    # The actuary moved part of the way from the current scale, in steps of 0.05.
    assert proposed == approx(TEXAS_PROPOSED_MERIT, abs=0.2)
    assert proposed[1:] == approx(TEXAS_MERIT[1:], abs=0.08)
    assert "wage_inflation = [0.023, 0.0065]" in found.proposals[SCALE]
    assert found.figure("long_service_increase")["proposed"] == approx(0.0295)
    assert found.proposals["assumptions.payroll_growth"] == "0.029"


def test_means_by_count_and_by_amount_in_every_grouping(flat):
    sex, salary = np.repeat(["F", "M"], 5), np.repeat([30000.0, 90000.0], 5)
    rise = np.array([0.01, 0.02, 0.03, 0.04, 0.05] + [0.07] * 5)
    found = study(flat, raises(flat, np.repeat([3, 8], 5), rise, salary=salary, sex=sex))
    assert found.pay("all", "count")["actual"].item() == approx(0.05)
    assert found.pay("all").select("actual", "actual_to_expected").row(0) == approx((0.06, 2))
    for grouping in ("sex", "service"):
        assert found.pay(grouping)["actual"].to_list() == approx([0.03, 0.07])
    # Student's t for 4 degrees of freedom is 2.776, and the standard deviation of 1 to 5 is √2.5.
    margin = 2.776 * 0.01 * (2.5 / 5) ** 0.5
    assert found.pay("sex", band="F").select("low", "high").row(0) == approx(
        (0.03 - margin, 0.03 + margin), abs=1e-5
    )
    assert [found.pay(one)["band"].item() for one in ("age", "tier", "year")] == ["50", "a", "2025"]
    assert "no-merit" in found.notes and found.statuses["pay"] == "keep"


def test_a_counted_row_is_that_many_members(flat):
    service, rise = np.arange(1.0, 31), np.linspace(0.06, 0.02, 30)
    counted = study(flat, raises(flat, service, rise, count=6.0))
    listed = study(flat, raises(flat, np.repeat(service, 6), np.repeat(rise, 6)))
    for weight in pay.WEIGHTS:
        for name in ("member_years", "actual", "low", "actual_merit", "merit_high"):
            one, other = (each.pay("all", weight)[name].item() for each in (counted, listed))
            assert one == approx(other)


def test_no_band_has_fewer_than_five_people(flat):
    service, sex = [2] * 6 + [3] + [9] * 6, ["F"] * 12 + ["M"]
    found = study(flat, *(raises(flat, service, 0.03, year, sex=sex) for year in FIVE_YEARS))
    assert found.pay("service")["band"].to_list() == ["2", "3 to 9"]
    assert found.pay("sex").is_empty()
    few = study(flat, *(raises(flat, [5] * 4, 0.03, year) for year in FIVE_YEARS))
    assert few.pay("all").is_empty() and not few.series("payroll_growth")
    assert few.statuses["pay"] == "not_studied" and "no-raises" in few.notes


def test_part_years_caps_and_errors_are_left_out_and_counted(tmp_path):
    base = plan(tmp_path, terms="salary_cap = { amount = 110000, year = 2026, growth = 0.1 }")
    kinds = [(5, 89000, 0.03), (0.5, 20000, 0.9), (5, 91000, 0.0), (5, 4000, 11.0), (5, 50000, -0.6)]
    service, salary, rise = np.repeat([*kinds, (5, 50000, -1)], 5, axis=0).T
    rows = raises(base, service, rise, salary=salary)
    found = study(base, rows)
    assert found.pay("all").select("member_years", "actual").row(0) == approx((5, 0.03))
    left_out = {"part_year": 5, "near_cap": 5, "too_large": 10, "no_pay": 5}
    assert {name: found.figure(f"left_out_{name}")["member_years"] for name in left_out} == left_out
    assert found.notes["many-wild-raises"]["share"] == approx(2 / 3)
    wider = study(base, rows, pay={"least_service": 0, "largest_ratio": 3})
    assert wider.pay("all", "count")["actual"].item() == approx((0.03 + 0.9 - 0.6) / 3)


def simulated(base, rng, size, general, merit=true_merit, spread=0.03):
    rows = []
    for year, level in zip(FIVE_YEARS[-len(general) :], general, strict=True):
        service = rng.uniform(0, 32, size)
        rise = level + merit(service) + rng.normal(0, spread, size)
        born = [date(year - int(age), 1, 1) for age in 23 + service + rng.integers(0, 4, size)]
        salary, sex = rng.lognormal(11, 0.3, size), rng.choice(["F", "M"], size)
        rows.append(raises(base, service, rise, year, salary, birth_date=born, sex=sex))
    return rows


def test_a_known_scale_is_recovered_whatever_each_years_general_increase(flat):
    rows = simulated(flat, np.random.default_rng(1), 3000, [0.0, 0.06, 0.01, 0.05, 0.04], spread=0.005)
    found = study(flat, *rows, history=dict.fromkeys(FIVE_YEARS, 0.025))
    table = found.found.tables[ExperienceTableFiles]
    assert table["service"].to_list() == list(range(26))
    # Members stand between whole years, so a table that ignored this would be 0.0015 low in the early ones.
    assert table["rate"][1:].to_numpy() == approx(0.03 + true_merit(np.arange(1, 26)), abs=0.001)
    assert list(found.proposals) == [SCALE]
    for settings in ({"propose": False}, {"tolerance": 0.5}):
        assert not study(flat, *rows, pay=settings).proposals


def test_intervals_cover_at_their_level_and_a_right_scale_is_seldom_changed(flat):
    """400 studies at once, as the years of one: each has its own general increase."""
    rng, size, trials = np.random.default_rng(2), 300, 400
    service = np.tile(np.repeat([2.0, 8.0, 15.0, 20.0, 27.0], size // 5), trials)
    general = np.repeat(rng.normal(0.03, 0.015, trials), size)
    # Raises are skewed: most are small, and promotions are large.
    rise = general + rng.gamma(2, 0.02, size * trials) - 0.04
    one = raises(flat, service[:size], 0.03)
    rows = pl.concat([one] * trials).with_columns(
        amount=rng.lognormal(11, 0.3, size * trials), exposure_year=np.repeat(np.arange(trials) + 1600, size)
    )
    rows = rows.with_columns(amount_after=pl.col("amount") * (1 + rise))
    cells = pay.pay_cells(replace(study(flat).evidence, exposures=rows)).with_columns(
        wp="we", band_from=0, band_to=0
    )
    trial = cells.with_columns(band="exposure_year")
    means = pay.increases(trial).join(pay.merits(trial, 25), ["band", "weight"])
    bands = [
        (pay.Band(row, 0.9), general[size * (row["band"] - 1600)]) for row in means.iter_rows(named=True)
    ]
    # With 400 trials, the standard error of a coverage of 90% is 1.5 points.
    assert np.mean([not band.actual.beyond(level) for band, level in bands]) == approx(0.9, abs=0.04)
    assert np.mean([not band.merit.beyond(0) for band, _ in bands]) == approx(0.9, abs=0.04)
    fours = cells.filter(weight="amount").with_columns(
        band="service", read_at="service", trial=pl.col("exposure_year") // 4
    )
    changed = [graduated(own, "service", 25).probability < 0.1 for own in fours.partition_by("trial")]
    assert np.mean(changed) == approx(0.1, abs=0.07)


def test_the_interval_of_a_few_years_covers_and_seldom_calls_for_a_change():
    gaps = np.random.default_rng(3).normal(0, 0.015, (2000, 5))
    assert np.mean([not yearly_mean(list(one), 0.95).beyond() for one in gaps]) == approx(0.95, abs=0.015)
    assert np.mean([bool(change_called_for(list(one), list(one), 0.95)) for one in gaps]) < 0.06
    assert with_error(0.03, 0.0, 1, 0.95).low is None


@pytest.mark.parametrize(
    ("general", "inflation", "years", "proposed"),
    [
        (0.04, 0.025, FIVE_YEARS, "0.04"),
        (0.02, 0.02, FIVE_YEARS, "0.025"),  # Half of the shortfall was inflation's.
        (0.05, 0.045, FIVE_YEARS, None),  # All of the excess was.
        (0.03, 0.05, FIVE_YEARS, None),  # Raises lagged prices, but were as assumed.
        (0.04, 0.025, FIVE_YEARS[1:], None),
    ],
)
def test_productivity_changes_only_on_five_years_that_inflation_does_not_explain(
    flat, general, inflation, years, proposed
):
    rows = (raises(flat, np.repeat([5, 28], 20), general, year) for year in years)
    found = study(flat, *rows, history=dict.fromkeys(years, inflation))
    assert found.proposals == (
        dict.fromkeys([SCALE, "assumptions.payroll_growth"], proposed) if proposed else {}
    )
    assert found.notes["too-few-bands"]["by"] == "service"
    assert ("too-few-years" in found.notes) == (len(years) < 5)


def test_a_young_tier_takes_its_longest_serving_for_the_general_increase(flat):
    found = study(flat, raises(flat, np.repeat([2, 6, 12], 20), np.repeat([0.06, 0.05, 0.03], 20)))
    assert found.notes["shorter-service"]["service"] == 12
    assert found.pay("service")["actual_merit"].to_list() == approx([0.03, 0.02, 0])
    assert found.notes["no-inflation-for-pay"]["years"] == [YEAR]


MERIT = by_service([0.02, 0.015, 0.01, 0.01, 0.0])
BY_AGE = "age,sex,rate\n" + "".join(
    f"{age},{sex},{0.07 - (age - 20) / 1000 + more:.4f}\n"
    for sex, more in (("F", 0), ("M", 0.002))
    for age in range(20, 61)
)
BANDS = "service,rate\n0-4,0.06\n5-9,0.045\n10+,0.03\n"
MIXED = "service,rate\n0,0.08\n1,0.07\n2,0.06\n3,0.05\n4-9,0.04\n10+,0.03\n"
GROWTHS = {
    "flat": "0.03",
    "added": '{ table = "tables/merit.csv", wage_inflation = [0.025, 0.005], merit = "added" }',
    "compounded": '{ table = "tables/merit.csv", multiplier = 1.1, wage_inflation = 0.03, '
    'merit = "compounded" }',
    "by age and sex": '"tables/ages.csv"',
    "bands": '"tables/bands.csv"',
    "bands and years": '"tables/mixed.csv"',
    "each sex": "{ male = 0.03, female = 0.035 }",
}


@pytest.mark.parametrize(
    ("growth", "settings"),
    [
        *((name, {"productivity": 0.002}) for name in GROWTHS),
        *((name, {"propose": False}) for name in ("compounded", "by age and sex", "bands")),
        ("added", {"by": "age", "weight": "count"}),
    ],
)
def test_a_pasted_proposal_gives_the_increases_that_were_reported(tmp_path, growth, settings):
    base = plan(
        tmp_path, GROWTHS[growth], tables={"merit": MERIT, "ages": BY_AGE, "bands": BANDS, "mixed": MIXED}
    )

    def members(step):
        return simulated(step, np.random.default_rng(4), 800, [0.03], spread=0.01)

    found = study(base, *members(base), pay=settings, inflation={"rate": 0.02})
    adopted = found.adopted(tmp_path)
    after = study(adopted, *members(adopted))
    for grouping in ("service", "age", "sex"):
        assert after.pay(grouping)["assumed"].to_list() == approx(
            found.pay(grouping)["proposed"].to_list(), abs=2e-6
        )
    old, new = (step.policy.tiers["a"].tables.salary_growth for step in (base, adopted))
    assert (new.merit, len(new.wage_inflation or [])) == (old.merit, len(old.wage_inflation or []))
    assert adopted.policy.assumptions.inflation == 0.02
    if settings == {"propose": False} and not old.merit:
        assert (after.pay("service")["assumed"] + 0.005).to_list() == approx(
            found.pay("service")["assumed"].to_list()
        )


def test_tiers_with_one_scale_are_studied_together_and_each_is_amended(tmp_path):
    more = '[tiers.b]\nextends = "a"\n[tiers."c 1"]\nextends = "a"\ntables.salary_growth = 0.04\n'
    base = plan(tmp_path, more=more)
    service, tier = np.repeat([3, 10, 28, 5, 28], 20), np.repeat(["b", "b", "a", "c 1", "c 1"], 20)
    found = study(base, raises(base, service, np.repeat([0.06, 0.04, 0.03, 0.04, 0.04], 20), tier=tier))
    assert found.pay("tier")["band"].to_list() == ["a", "b", "c 1"]
    assert found.pay("service", tiers="a, b")["actual_merit"].to_list() == approx([0.03, 0.01, 0])
    assert found.found.tables[ExperienceProposals]["tier"].to_list() == ["a", "b"]
    assert found.adopted(tmp_path).policy.tiers["c 1"].tables.salary_growth.table == [0.04]


def test_a_tier_that_is_left_out_keeps_its_merit_and_still_follows_inflation(tmp_path):
    base = plan(tmp_path, more='[tiers.b]\nextends = "a"\n')
    rows = raises(base, np.repeat([3, 10, 28], 20), np.repeat([0.06, 0.04, 0.03], 20))
    assert list(study(base, rows, exclude_tiers=["b"]).proposals) == [SCALE]
    moved = study(base, rows, exclude_tiers=["b"], inflation={"rate": 0.02})
    assert moved.proposals["tiers.b.tables.salary_growth"] == "0.025"


def test_payroll_growth_counts_entrants_and_exits_and_warns_when_it_falls_short(flat):
    rows = []
    for year in FIVE_YEARS:
        before = census(50, service=10.0, salary=50000.0)
        stayed = before.head(45).with_columns(service=11.0, salary=51500.0)
        joined = census(54, service=0.5, salary=40000.0, birth_date=date(2000, 1, 1)).tail(4)
        rows.append(exposures(flat, before, pl.concat([stayed, joined]), year))
    found, total = study(flat, *rows), 45 * 51500 + 4 * 40000
    assert found.figure("payroll_growth")["actual"] == approx(total / 2_500_000 - 1)
    assert found.figure("average_pay_growth")["actual"] == approx(total / 49 / 50000 - 1)
    assert found.notes["payroll-falls-short"]["assumed"] == 0.03 and not found.proposals
    stated = study(flat, *rows, pay={"payroll_growth": -0.01})
    assert stated.proposals == {"assumptions.payroll_growth": "-0.01"}
    assert "payroll-falls-short" not in stated.notes


def test_published_payrolls_give_the_growth_of_years_with_no_census(tmp_path):
    history = "year,source,payroll\n2021,Made up,1000000\n2022,Made up,1020000\n2024,Made up,1100000\n"
    base = plan(tmp_path, valuation_history=history)
    assert study(base).series("payroll_growth") == approx({2022: 0.02})
    assert not study(base, exclude_employers=["e"]).series("payroll_growth")


def test_a_stated_productivity_needs_an_assumed_inflation(tmp_path):
    base = plan(tmp_path, assumptions="")
    with rejected("experience-economy/nothing-to-move"):
        study(base, pay={"productivity": 0.005})


def test_a_table_by_years_to_retirement_is_not_rewritten(tmp_path):
    table = "years_to_retirement,rate\n" + "".join(
        f"{years},{0.03 + years / 1000:.3f}\n" for years in range(41)
    )
    base = plan(tmp_path, '"tables/pay.csv"', tables={"pay": table})
    found = study(base, inflation={"rate": 0.02})
    assert SCALE not in found.proposals and "scale-not-written" in found.notes
