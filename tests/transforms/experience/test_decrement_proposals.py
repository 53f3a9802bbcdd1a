"""Proposed rates: that they recover known ones, and that plan.toml gives exactly what the study reports."""

from functools import cache, partial

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_series_equal

from flows.experience.amendment import write_proposals
from schemas import decrements
from schemas.inputs.admission import FileParts
from schemas.inputs.decrements import DecrementRates
from schemas.policy.amending import amendment_keys
from schemas.policy.file import PlanFile
from schemas.policy.replaced import value_of
from schemas.results.experience_proposals import ExperienceProposals, ExperienceTableFiles
from schemas.results.experience_rates import ExperienceConclusions, ExperienceRates, ExperienceSummary
from schemas.sources.read_log import findings_in
from schemas.sources.toml_lines import dotted_lines
from tests.transforms.experience.made_up_exposures import (
    AGES,
    YEAR,
    counted,
    csv_by_age,
    found,
    gompertz,
    leaving,
    members,
    plan,
    study,
    tier,
)
from transforms.liabilities.basis import bases_of

col = pl.col
YEARS = (2023, 2024, YEAR)


def conclusion(studied, decrement, **keys):
    return studied.tables[ExperienceConclusions].filter(decrement=decrement, **keys).row(named=True)


def bands(studied, decrement, axis, weight="amount", **keys):
    return studied.tables[ExperienceRates].filter(decrement=decrement, axis=axis, weight=weight, **keys)


def proposed(studied):
    return {
        key: value_of(text) for key, text in studied.tables[ExperienceProposals]["setting", "value"].rows()
    }


def adopted(folder, studied):
    """Write the files, paste the amendment, and read them into bases as a valuation does."""
    write_proposals(folder, studied.tables)
    keys = amendment_keys(
        PlanFile.read(folder), studied.tables[ExperienceProposals]["setting", "value"].rows(), YEAR
    )
    with (folder / "plan.toml").open("a") as file:
        file.write("\n".join(["[[amendments]]", f"from_year = {YEAR}", *dotted_lines(keys), ""]))
    policy = PlanFile.read(folder).policy(YEAR)
    tables = decrements.load_tables(folder, policy)
    assert DecrementRates in tables
    assert not [one for one in findings_in(tables[FileParts]) if one.level != "note"]
    return bases_of(policy, tables, YEAR - 1)


def assert_round_trip(folder, decrement, *rows):
    """Once adopted, the proposed rates are the current ones, in every band of every decrement."""
    before = study(folder, *rows)
    assert decrement in before.tables[ExperienceProposals]["assumption"]
    bases = adopted(folder, before)
    keys = ["decrement", "study_group", "sex", "weight", "axis", "band_from"]
    was, now = before.tables, study(folder, *rows).tables
    both = was[ExperienceRates].join(now[ExperienceRates], on=keys, nulls_equal=True, suffix="_now")
    assert both.filter(decrement=decrement).height > 10
    exactly = partial(assert_series_equal, check_names=False, rel_tol=1e-12, abs_tol=0)
    exactly(both["expected_now"], both["expected_proposed"])
    exactly(
        now[ExperienceSummary]["actual_to_expected"], was[ExperienceSummary]["proposed_actual_to_expected"]
    )
    return before, bases


def mostly_slow(names, *quick):
    return [pytest.param(name, marks=[] if name in quick else pytest.mark.slow) for name in names]


def retirees(multiple=0.7, size=30_000, status="retired", **more):
    rows = members(size, status, (52, 104), years=YEARS, **more)
    return leaving(
        rows, death=multiple * gompertz(rows["age"].to_numpy()) * np.where(rows["sex"] == "M", 1.1, 1)
    )


@cache
def actives(size=60_000):
    rows = members(size, "active", (22, 72), years=YEARS)
    age, service = rows["age"].to_numpy(), rows["service"].to_numpy()
    eligible = (age >= 60) & (service >= 4.5)
    return leaving(
        rows,
        retirement=eligible * (0.12 + 0.2 * (age == 65)),
        termination=~eligible * (0.03 + 0.15 * 0.7 ** np.floor(service)),
        death=0.002,
        disability=0.0002 * (age - 20),
    )


PUB = (
    'male = "soa:3400", female = "soa:3399", base_year = 2010, '
    'improvement = { male = "soa:3610", female = "soa:3609" }'
)
MORTALITY = {
    "by sex, improved": f"{{ {PUB} }}",
    "static, with a floor": f"{{ {PUB}, project_to = 2030, floor = 0.004 }}",
    "joined, shifted and multiplied": '{ table = ["soa:3390", "soa:3388"], multiplier = 1.3, age_shift = 1, '
    "female = { age_shift = -2, multiplier = 1.1 } }",
    "blended": '{ blend = [{ table = "soa:3400", weight = 0.6 }, '
    '{ table = "tables/gompertz.csv", weight = 0.4, multiplier = 1.5 }], '
    "factors = [{ factor = 1.1 }, { from_age = 80, factor = 1.2 }] }",
    "with a file of factors": '{ table = "tables/gompertz.csv", factor_table = "tables/factors.csv" }',
}


@pytest.mark.parametrize(
    "settings", ["", 'credibility.rule = "irs"', 'decrements.retiree_mortality.method = "graduated"']
)
@pytest.mark.parametrize("table", mostly_slow(MORTALITY, "joined, shifted and multiplied"))
def test_proposed_mortality_reads_back_exactly(tmp_path, table, settings):
    terms = tier(mortality_retired=MORTALITY[table], mortality_active='"soa:3398"')
    folder = plan(tmp_path, terms, f"credibility.r = 0.2\n{settings}", factors=csv_by_age(1 + AGES / 400))
    studied, bases = assert_round_trip(folder, "retiree_mortality", retirees())
    if "irs" not in settings:
        ratios = bands(studied, "retiree_mortality", "total")["proposed_actual_to_expected"]
        assert ratios.to_list() == pytest.approx([1, 1], abs=0.015)
    assert bases["a", "M"].mortality("retired").covered[18:].all()


FILES = {
    "select": "service,rate\n0,0.2\n1,0.15\n2,0.1\n3,0.06",
    "ultimate": csv_by_age(np.linspace(0.1, 0.05, 41).round(4), np.arange(20, 61)),
    "banded": "service,male,female\n0-4,0.2,0.25\n5-9,0.1,0.12\n10+,0.04,0.05",
    "waiting": "years_to_retirement,rate\n1,0.02\n2,0.03\n3,0.1",
    "retiring": csv_by_age([0.3] * 10 + [1.0], np.arange(60, 71)),
    "eligible": "years_eligible,rate\n0,0.4\n1,0.2\n2,0.25",
}
EXITS = {
    "select and ultimate": ("termination", {"termination": '["tables/select.csv", "tables/ultimate.csv"]'}),
    "banded by sex": ("termination", {"termination": '{ table = "tables/banded.csv", multiplier = 1.2 }'}),
    "by years to retirement": ("termination", {"termination": '"tables/waiting.csv"'}),
    "certain at 70": ("retirement", {"retirement": '"tables/retiring.csv"'}),
    "shifted": ("retirement", {"retirement": '{ table = "tables/retiring.csv", age_shift = 1 }'}),
    "by years eligible": ("retirement", {"retirement": '"tables/eligible.csv"'}),
    "in a group": ("retirement", {"terms": "retirement_groups = [{ when = { service = 20 }, rates = 0.4 }]"}),
    "with a DROP": ("retirement", {"terms": "drop = { years = 3, interest = 0.04 }", "drop": "0.05"}),
    "with a duty share": (
        "disability",
        {"terms": "duty_disability = { share = 0.3 }", "disability": "0.002"},
    ),
    "with duty on top": ("disability", {"disability": "0.001", "duty_disability": "0.0005"}),
}


@pytest.mark.parametrize("method", ["multiple", "graduated"])
@pytest.mark.parametrize("table", mostly_slow(EXITS, "select and ultimate", "certain at 70"))
def test_proposed_exits_read_back_exactly(tmp_path, table, method):
    decrement, tables = EXITS[table]
    settings = f'credibility.r = 0.2\ndecrements.{decrement}.method = "{method}"'
    studied, _ = assert_round_trip(plan(tmp_path, tier(**tables), settings, **FILES), decrement, actives())
    assert set(studied.tables[ExperienceConclusions].filter(decrement=decrement)["method"]) == {method}
    fitted = bands(studied, decrement, "age")
    if "retiring" in tables.get("retirement", ""):
        fitted = fitted.filter(col("band_to") < 69)  # The rates of 1 are kept.
    assert fitted["actual"].sum() / fitted["expected_proposed"].sum() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("method", ["multiple", "graduated"])
def test_everyone_still_retires_by_the_last_age(tmp_path, method):
    folder = plan(
        tmp_path,
        tier(retirement='"tables/retiring.csv"'),
        f'decrements.retirement.method = "{method}"',
        **FILES,
    )
    basis = adopted(folder, study(folder, actives()))["a", "F"]
    rates = basis.grid(basis.tier.tables.retirement).at(age=np.array([69, 70, 90]))
    assert rates[0] < 0.2 and list(rates[1:]) == [1, 1]


def test_retirement_at_once_is_graduated_since_no_multiple_would_end_a_career(tmp_path):
    terms, rows = tier(retirement="1.0"), actives()
    asked = study(plan(tmp_path, terms, 'decrements.retirement.method = "multiple"'), rows)
    assert "all-certain" in found(asked, "retirement") and "tiers.a.tables.retirement" not in proposed(asked)
    folder = plan(tmp_path, terms)
    basis = adopted(folder, study(folder, rows))["a", "M"]
    rates = basis.grid(basis.tier.tables.retirement).at(age=np.array([62, 65, 73]))
    assert rates == pytest.approx([0.12, 0.32, 1], abs=0.025)


def test_retirement_at_once_gets_no_weight_against_partly_credible_experience(tmp_path):
    rows = [counted("active", age, 20, stayed=170, retirement=30) for age in range(60, 66)]
    studied = study(plan(tmp_path, tier(retirement="1.0")), *rows)
    assert bands(studied, "retirement", "age")["proposed_rate"].to_list() == pytest.approx([0.15] * 6)


def test_the_thin_end_of_a_graduation_counts_the_members_who_stayed_there(tmp_path):
    # From 5 years on, 12 of 400 terminate, all of them in one year. Every other rate is 3% too.
    rows = [counted("active", 40, year, stayed=3880, termination=120) for year in range(5)]
    rows += [counted("active", 40, 5, stayed=28, termination=12), counted("active", 40, 9, stayed=360)]
    settings = 'credibility.r = 0.2\ndecrements.termination.method = "graduated"'
    studied = study(plan(tmp_path, tier(mortality_active="0.0"), settings), *rows)
    assert studied.tables[ExperienceTableFiles]["rate"].to_list() == pytest.approx([0.03])


@pytest.mark.parametrize(("stayed", "ratio"), [(3600, 1.33), (6267, None)])
def test_a_proposal_that_the_experience_still_rejects_is_a_warning(tmp_path, stayed, ratio):
    # The credibility is ½. An A/E of 2 becomes 2 / 1.5, and one of 1.2 becomes 1.2 / 1.1.
    rows = counted("active", 40, 10, stayed=stayed, termination=400)
    studied = study(plan(tmp_path, tier(mortality_active="0.0"), "credibility.z = 2"), rows)
    assert proposed(studied) and found(studied, "termination").get("still-far", {}).get("ratio") == ratio


def test_known_rates_are_recovered_by_default(tmp_path):
    studied = study(plan(tmp_path), retirees(size=150_000), actives(300_000))
    for sex, true in (("M", 0.77), ("F", 0.7)):
        assert conclusion(studied, "retiree_mortality", sex=sex)["table_multiplier"] == pytest.approx(
            true, abs=0.025
        )
        assert conclusion(studied, "active_mortality", sex=sex)["method"] == "keep"
    by_service = bands(studied, "termination", "service").filter(col("band_to") < 25)
    true = 0.03 + 0.15 * 0.7 ** by_service["band_from"].to_numpy()
    assert by_service["proposed_rate"].to_numpy() == pytest.approx(true, rel=0.1)


@pytest.mark.slow
def test_a_true_table_is_seldom_changed(tmp_path):
    folder, rows = plan(tmp_path), members(10_000, "retired", (55, 100), years=YEARS)
    rates = gompertz(rows["age"].to_numpy())
    studies = (study(folder, leaving(rows, seed, death=rates)) for seed in range(1, 21))
    methods = pl.concat(one.tables[ExperienceConclusions]["method"] for one in studies)
    # Each of the 40 has a probability of 5%, so there are more than 6 in 3 of 1,000 seeds.
    assert len(methods) == 40 and (methods != "keep").sum() <= 6


def test_partial_credibility_goes_part_of_the_way_to_the_aim(tmp_path):
    rows = counted("active", 40, 10, stayed=3600, termination=400).with_columns(status_after=pl.lit("died"))
    folder = plan(
        tmp_path, tier(mortality_active="0.0"), "credibility.z = 2\ndecrements.termination.aim = 1.25"
    )
    # The credibility is √(400 / 1,600) and A/E is 2, so the multiplier is ½ × 2 / 1.25 + ½.
    assert proposed(study(folder, rows)) == {"tiers.a.tables.termination": {"table": 0.05, "multiplier": 1.3}}


def test_the_irs_rule_grades_the_multiplier_and_needs_100_deaths(tmp_path):
    rate = gompertz(np.array(65))
    rows = [
        counted("retired", 65, stayed=248_000, death=2000),
        counted("retired", 65, sex="F", stayed=901, death=99),
    ]
    folder = plan(tmp_path, experience='credibility.rule = "irs"')
    studied = study(folder, *rows)
    assert rate == 0.01 and conclusion(studied, "retiree_mortality", sex="F")["code"].endswith("not-credible")
    bases, ages = adopted(folder, studied), np.array([60, 95, 96, 101, 109, 110, 115])
    men, women = (bases["a", sex].mortality("retired").rates[ages, ages] / gompertz(ages) for sex in "MF")
    assert men == pytest.approx([0.8, 0.8, 0.8 + 0.2 / 15, 0.88, 1 - 0.2 / 15, 1, 1])
    assert women == pytest.approx(1)


def test_tiers_that_share_a_table_are_pooled_and_one_without_members_follows(tmp_path):
    terms = tier("a") + tier('"b 1"') + tier("new") + tier("own", mortality_retired="0.01")
    rows = [
        counted("retired", 65, tier=name, stayed=100_000 - dead, death=dead)
        for name, dead in (("a", 700), ("b 1", 900), ("own", 1000))
    ]
    folder = plan(tmp_path, terms)
    studied = study(folder, *rows)
    value = {"male": {"table": "tables/gompertz.csv", "multiplier": 0.8}, "female": "tables/gompertz.csv"}
    assert proposed(studied) == {
        f"tiers.{name}.tables.mortality_retired": value for name in ("a", '"b 1"', "new")
    }
    assert adopted(folder, studied)["own", "M"].mortality("retired").rates[65, 65] == 0.01


def test_normal_and_early_retirement_have_their_own_proposals(tmp_path):
    terms = tier(terms="early = { age = 55, service = 5, reduction_per_year = 0.03 }", retirement_early="0.1")
    rows = [
        counted("active", 56, 10, stayed=38_000, retirement=2000),
        counted("active", 62, 10, stayed=7000, retirement=3000),
    ]
    assert proposed(study(plan(tmp_path, terms), *rows)) == {
        "tiers.a.tables.retirement": {"table": 0.2, "multiplier": 1.5},
        "tiers.a.tables.retirement_early": {"table": 0.1, "multiplier": 0.5},
    }


def test_survivors_follow_the_retirees_table_unless_their_own_deaths_say_otherwise(tmp_path):
    retired = counted("retired", 65, stayed=248_000, death=2000)
    for survivors, rate in (
        ({"stayed": 990, "death": 10}, 0.008),
        ({"stayed": 198_000, "death": 2000}, 0.01),
    ):
        studied = study(plan(tmp_path), retired, counted("beneficiary", 65, **survivors))
        assert bands(studied, "survivor_mortality", "total")["proposed_rate"].item() == pytest.approx(rate)
        assert ("tiers.a.tables.mortality_beneficiary" in proposed(studied)) == (rate == 0.01)


def test_a_table_far_from_the_experience_gets_a_warning_and_no_multiple(tmp_path):
    studied = study(
        plan(tmp_path, tier(mortality_retired="0.0001")), counted("retired", 65, stayed=9e4, death=2000)
    )
    assert "out-of-reach" in found(studied, "retiree_mortality") and not proposed(studied)


def test_a_table_of_zeros_has_nothing_to_scale(tmp_path):
    studied = study(
        plan(tmp_path, tier(mortality_retired="0.0")), counted("retired", 65, stayed=900, death=20)
    )
    assert conclusion(studied, "retiree_mortality")["code"].endswith("expects-none") and not proposed(studied)


def test_the_settings_choose_the_weight_the_sexes_and_whether_to_propose(tmp_path):
    rows = [
        counted("retired", 65, amount=1000, stayed=147_000, death=3000),
        counted("retired", 65, amount=3000, sex="F", stayed=148_500, death=1500),
    ]

    def value(settings):
        studied = study(
            plan(tmp_path, experience=f"[experience.decrements.retiree_mortality]\n{settings}"), *rows
        )
        return proposed(studied).get("tiers.a.tables.mortality_retired")

    assert value("")["male"]["multiplier"] == 2
    assert value("by_sex = false")["multiplier"] == 1.25
    assert value('by_sex = false\nweight = "count"')["multiplier"] == 1.5
    assert value('method = "none"') is None


def test_a_higher_confidence_keeps_a_table_that_a_lower_one_changes(tmp_path):
    rows = counted(
        "retired", 65, stayed=98_930, death=1070
    )  # 2.2 standard deviations from the 1,000 expected
    changed = [
        bool(proposed(study(plan(tmp_path, experience=f"confidence = {level}"), rows)))
        for level in (0.95, 0.99)
    ]
    assert changed == [True, False]


def test_a_method_that_the_settings_name_is_applied_within_the_interval_too(tmp_path):
    rows = counted("retired", 65, stayed=98_960, death=1040)
    assert not proposed(study(plan(tmp_path), rows))
    settings = 'credibility.r = 0.1\ndecrements.retiree_mortality = { method = "multiple", by_sex = false }'
    asked = proposed(study(plan(tmp_path, experience=settings), rows))
    assert asked["tiers.a.tables.mortality_retired"]["multiplier"] == 1.04


def test_a_multiple_warns_of_a_wrong_shape_and_few_exits_are_not_graduated(tmp_path):
    asked = study(plan(tmp_path, experience='decrements.termination.method = "multiple"'), actives())
    assert found(asked, "termination")["wrong-shape"]["axis"] == "service"
    few = study(
        plan(tmp_path, tier(termination="0.01"), 'decrements.termination.method = "graduated"'), actives(1200)
    )
    assert "too-few-to-graduate" in found(few, "termination")
    assert conclusion(few, "termination")["method"] == "multiple"


@pytest.mark.parametrize(("differences", "degree"), [(2, 1), (3, 2)])
def test_graduation_follows_its_settings(tmp_path, differences, degree):
    keys = f'method = "graduated"\ngraduate_by = "age"\nsmoothing = 1e9\ndifferences = {differences}'
    studied = study(plan(tmp_path, experience=f"[experience.decrements.termination]\n{keys}"), actives())
    rows = studied.tables[ExperienceTableFiles].filter(
        col("file").str.contains("termination"), col("age").is_between(25, 65)
    )
    errors = [np.polyfit(rows["age"], rows["rate"], one, full=True)[1].item() for one in (degree - 1, degree)]
    assert errors[0] > 1e-5 and errors[1] < 1e-9


# GRS, Teacher Retirement System of Texas, experience study of 2022, termination in the select period. By year
# of service: actual and exposure in millions of pay, the current and proposed rates, and the current A/E.
TEXAS = [
    (12471, 77190, 0.1555, 0.1535, 104),
    (10519, 78085, 0.1250, 0.1280, 108),
    (7621, 69968, 0.1008, 0.1035, 108),
    (5246, 61810, 0.0754, 0.0806, 113),
    (4267, 57033, 0.0652, 0.0711, 115),
    (3476, 52946, 0.0580, 0.0624, 113),
    (2739, 49023, 0.0492, 0.0531, 114),
    (2194, 44918, 0.0433, 0.0464, 113),
    (1870, 42395, 0.0386, 0.0419, 114),
    (1708, 41442, 0.0352, 0.0392, 117),
]


def test_texas_termination_ratios_and_its_rates_with_a_margin_of_105_percent(tmp_path):
    _, _, current, printed, ratios = zip(*TEXAS, strict=True)
    # Each million of pay stands for 20 members who earn $50,000.
    rows = [
        counted("active", 35, year, 50_000, stayed=20 * (exposure - actual), termination=20 * actual)
        for year, (actual, exposure, *_) in enumerate(TEXAS)
    ]
    table = pl.DataFrame({"service": range(10), "rate": current}).write_csv()
    terms = tier(termination='"tables/texas.csv"', mortality_active="0.0")
    studied = study(plan(tmp_path, terms, "decrements.termination.aim = 1.05", texas=table), *rows)
    by_service, total = (bands(studied, "termination", axis) for axis in ("service", "total"))
    assert (100 * by_service["actual_to_expected"]).to_list() == pytest.approx(ratios, abs=0.55)
    assert round(100 * total["actual_to_expected"].item()) == 109
    assert round(100 * total["proposed_actual_to_expected"].item()) == 105
    assert by_service["proposed_rate"].to_list() == pytest.approx(printed, abs=0.0005)
