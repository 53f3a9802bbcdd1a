"""Ranking tables and scales, and proposing one of them."""

import numpy as np
import polars as pl
import pytest
import xlsxwriter
from pymort import MortXML

from schemas.errors import Refusal
from schemas.policy import standard_tables
from schemas.policy.file import PlanFile
from schemas.results.experience_rates import ExperienceCandidates, ExperienceRates
from tests.rejections import rejected
from tests.transforms.experience.made_up_exposures import (
    YEAR,
    counted,
    found,
    gompertz,
    leaving,
    members,
    plan,
    study,
    tier,
)
from tests.transforms.experience.test_decrement_proposals import (
    actives,
    adopted,
    assert_round_trip,
    conclusion,
    proposed,
)

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")  # pymort's own reader raises them.
RETIREES = "[experience.decrements.retiree_mortality]\n"
YEARS = range(2021, YEAR + 1)


def ranking(studied, kind="table", decrement="retiree_mortality"):
    rows = studied.tables[ExperienceCandidates].filter(decrement=decrement, kind=kind)
    return rows.unique("candidate", maintain_order=True)


def test_each_standard_table_is_the_one_that_its_name_says():
    for tables in standard_tables.TABLES.values():
        for name, keys in tables.items():
            for sex in ("male", "female"):
                number, _, part = keys[sex][0].removeprefix("soa:").partition("/")
                table = MortXML.from_id(int(number))
                title = (
                    table.Tables[int(part) - 1].MetaData.TableDescription
                    if part
                    else table.ContentClassification.TableName
                )
                assert all(word in title for word in [*name.split(), sex.title()]), (name, title)


def test_the_true_standard_table_is_picked_and_proposed_at_its_true_multiple(tmp_path):
    rows = members(400_000, "retired", (55, 100), years=YEARS)
    tables = [MortXML.from_id(number).Tables[0].Values["vals"] for number in (3390, 3389)]
    men, women = (table.loc[rows["age"].to_numpy()].to_numpy() for table in tables)
    improved = 0.99 ** (rows["exposure_year"].to_numpy() - 2010)
    rows = leaving(rows, death=1.2 * np.where(rows["sex"] == "M", men, women) * improved)
    current = '{ table = "tables/gompertz.csv", improvement = 0.01, base_year = 2000 }'
    folder = plan(
        tmp_path,
        tier(mortality_retired=current),
        RETIREES + 'table = "best"',
        'improvement_year = "end"',
        True,
    )
    studied = study(folder, rows)
    close = ranking(studied).filter("fits_as_well")["candidate"].to_list()
    assert close[0] == "PubT-2010 Retiree" and all(name.startswith("PubT") for name in close)
    assert found(studied, "retiree_mortality")["another-fits-better"]["first"] == close[0]
    value = proposed(studied)["tiers.a.tables.mortality_retired"]
    assert (value["male"]["table"][0], value["improvement"], value["base_year"]) == ("soa:3390", 0.01, 2010)
    assert [value[sex]["multiplier"] for sex in ("male", "female")] == pytest.approx([1.2, 1.2], abs=0.03)


# Society of Actuaries, Pub-2010 report: general retirees' exposure and deaths in thousands of dollars, for
# women and then men, in bands from ages 60 to 64 up to ages 85 to 89.
GENERAL = {
    "F": [
        (27970845, 129280),
        (26395111, 202379),
        (17709992, 232888),
        (11967554, 283613),
        (8504998, 361267),
        (5079023, 399043),
    ],
    "M": [
        (27552331, 196909),
        (27368614, 304451),
        (19608126, 374093),
        (14307243, 479736),
        (10032179, 600764),
        (5366448, 562493),
    ],
}


def test_the_data_behind_pubg_2010_picks_it_and_fits_it(tmp_path):
    rows = [
        counted(
            "retired",
            62 + 5 * band,
            amount=20_000,
            sex=sex,
            year=2011,
            stayed=(exposure - dead) / 20,
            death=dead / 20,
        )
        for sex, bands in GENERAL.items()
        for band, (exposure, dead) in enumerate(bands)
    ]
    ranks = study(plan(tmp_path, standard=True), *rows).tables[ExperienceCandidates]
    assert set(ranks.filter("fits_as_well")["candidate"]) == {"PubG-2010 Retiree"}
    # Each band is put at its middle age, which is up to a third of a year above its mean.
    assert ranks.filter(rank=1)["actual_to_expected"].to_list() == pytest.approx([1, 1], abs=0.03)


def steep(age):
    return np.minimum(0.006 * np.exp(0.115 * (age - 65)), 0.5).round(5)


def made_up_workbook(path):
    """In the layout of the SOA's workbooks of Pub tables. Every rate is made up."""
    with xlsxwriter.Workbook(path) as book:
        for name, level in (("PubT-2016", 0.5), ("PubG-2016", 1.0)):
            sheet = book.add_worksheet(name)
            sheet.write("A1", f"{name} Amount-Weighted Mortality Rates (made up)")
            sheet.write("B4", "Age")
            for first, sex, share in ((3, "Females", 1.0), (8, "Males", 1.25)):
                sheet.merge_range(2, first, 2, first + 3, sex)
                sheet.write_row(
                    3, first, ["Employee", "Healthy Retiree", "Disabled Retiree", "Contingent Survivor"]
                )
                for offset, (young, old, load) in enumerate(
                    [(18, 80, 0.5), (50, 120, 1), (18, 120, 1.5), (45, 120, 1.2)]
                ):
                    for age in range(young, old + 1):
                        sheet.write(
                            age - 14, first + offset, 1 if age == 120 else level * share * load * steep(age)
                        )
            sheet.write_column(4, 1, range(18, 121))


WORKBOOK = """
[experience.decrements.retiree_mortality.candidates."Made-up 2016"]
table = "tables/pub-2016.xlsx"
sheet = "PubG-2016"
column = "Healthy Retiree"
"""


def test_a_workbook_of_your_own_is_ranked_and_proposed(tmp_path):
    folder = plan(tmp_path, experience=RETIREES + 'table = "best"' + WORKBOOK)
    made_up_workbook(folder / "tables" / "pub-2016.xlsx")
    rows = members(100_000, "retired", (55, 100), years=YEARS)
    rows = leaving(rows, death=0.9 * steep(rows["age"].to_numpy()) * np.where(rows["sex"] == "M", 1.25, 1))
    studied, _ = assert_round_trip(folder, "retiree_mortality", rows)
    assert ranking(studied).select("candidate", "fits_as_well").rows() == [
        ("Made-up 2016", True),
        ("current", False),
    ]
    for sex in "MF":
        assert conclusion(studied, "retiree_mortality", sex=sex)["table_multiplier"] == pytest.approx(
            0.9, abs=0.04
        )


def test_with_little_data_best_keeps_the_table_but_a_named_one_is_proposed(tmp_path):
    rows = members(600, "retired", (70, 80), years=YEARS)
    rows = leaving(rows, death=gompertz(rows["age"].to_numpy()))
    folder = plan(tmp_path, experience=RETIREES + 'table = "best"' + WORKBOOK + "base_year = 2016")
    made_up_workbook(folder / "tables" / "pub-2016.xlsx")
    kept = study(folder, rows)
    assert not proposed(kept) and found(kept, "retiree_mortality")["cannot-tell-apart"]["names"] == [
        "Made-up 2016"
    ]
    plan(folder, experience=RETIREES + 'table = "Made-up 2016"' + WORKBOOK + "base_year = 2016")
    table = adopted(folder, study(folder, rows))["a", "F"].tier.tables.mortality_retired
    assert (table.for_sex("F").sheet, table.improvement.female.table) == ("PubG-2016", ["soa:3609"])


SCALES = "[experience.scales]\nslow = 0.01\nfast = 0.06\n"


@pytest.mark.parametrize(
    ("size", "close"), [(2000, {"current", "none", "slow", "fast"}), (200_000, {"fast"})]
)
def test_only_much_data_tells_scales_apart(tmp_path, size, close):
    rows = members(size, "retired", (55, 100), years=YEARS)
    rows = leaving(
        rows, death=gompertz(rows["age"].to_numpy()) * 0.94 ** (rows["exposure_year"].to_numpy() - 2023)
    )
    studied = study(plan(tmp_path, experience=SCALES), rows)
    assert set(ranking(studied, "scale").filter("fits_as_well")["candidate"]) == close


def test_a_scale_is_proposed_from_the_middle_of_the_study(tmp_path):
    rows = members(100_000, "retired", (55, 100), years=YEARS)
    rows = leaving(
        rows, death=gompertz(rows["age"].to_numpy()) * 0.94 ** (rows["exposure_year"].to_numpy() - 2023)
    )
    folder = plan(tmp_path, experience=SCALES + RETIREES + 'scale = "fast"')
    studied, bases = assert_round_trip(folder, "retiree_mortality", rows)
    assert proposed(studied)["tiers.a.tables.mortality_retired"]["improvement"] == 0.06
    assert bases["a", "M"].mortality("retired").rates[65, 65] == pytest.approx(0.01 * 0.94**2, rel=0.04)


def test_another_systems_termination_rates_can_be_a_candidate(tmp_path):
    rates = pl.DataFrame({"service": range(15), "rate": (0.06 + 0.3 * 0.7 ** np.arange(15)).round(5)})
    settings = 'table = "best"\ncandidates.State = { table = "tables/state.csv", between = "step" }'
    folder = plan(
        tmp_path, experience=f"[experience.decrements.termination]\n{settings}", state=rates.write_csv()
    )
    studied, _ = assert_round_trip(folder, "termination", actives())
    row = conclusion(studied, "termination")
    assert (row["base_table"], row["table_multiplier"]) == ("State", pytest.approx(0.5, abs=0.02))


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ('decrements.retiree_mortality.table = "Pub-2016"', "no-such-candidate"),
        ('decrements.retiree_mortality.scale = "MP-2021"', "no-such-candidate"),
        ("decrements.termination.candidates.best = 0.1", "reserved-name"),
        (
            'decrements.active_mortality = { method = "graduated", graduate_by = "service" }',
            "mortality-by-service",
        ),
        ('decrements.termination.scale = "none"', "only-for-mortality"),
    ],
)
def test_settings_that_cannot_apply_are_rejected(tmp_path, settings, code):
    with pytest.raises(Refusal) as raised:
        PlanFile.read(plan(tmp_path, experience=settings))
    assert [error.code for error in raised.value.faults] == [f"experience-rates/{code}"]


@pytest.mark.parametrize("name", ["State", "best"])
def test_a_tier_with_no_disability_table_gets_one_from_a_candidate(tmp_path, name):
    settings = f'[experience.decrements.disability]\ntable = "{name}"\ncandidates.State = 0.004'
    folder = plan(tmp_path, experience=settings)
    studied = study(folder, counted("active", 40, 10, stayed=598_800, disability=1200))
    assert proposed(studied) == {"tiers.a.tables.disability": {"table": 0.004, "multiplier": 0.5}}
    assert not found(studied, "disability")


@pytest.mark.parametrize(
    ("keys", "scale", "warns"), [("", "", True), (", base_year = 2016", "", False), ("", "none", False)]
)
def test_a_candidate_that_would_end_mortality_improvement_is_a_warning(tmp_path, keys, scale, warns):
    terms = tier(mortality_retired='{ table = "tables/gompertz.csv", improvement = 0.01, base_year = 2010 }')
    settings = f'table = "Own"\ncandidates.Own = {{ table = "tables/gompertz.csv"{keys} }}\n'
    settings += f'scale = "{scale}"' * bool(scale)
    studied = study(plan(tmp_path, terms, RETIREES + settings), counted("retired", 65, stayed=990, death=10))
    assert ("improvement-dropped" in found(studied, "retiree_mortality")) == warns
    assert ("improvement" in proposed(studied)["tiers.a.tables.mortality_retired"]) == bool(keys)


# GRS, Teacher Retirement System of Texas, experience study of 2022: healthy retirees, in bands from ages
# 55 to 59 up to ages 90 to 94. Each has the pensions exposed in millions, the actual, current and proposed
# rates, and the printed A/E on the current rate.
TEXAS = {
    "M": [
        (929, 0.0072, 0.0038, 0.0046, 190),
        (1969, 0.0078, 0.0057, 0.0078, 137),
        (2749, 0.0112, 0.0103, 0.0112, 109),
        (2318, 0.0171, 0.0185, 0.0171, 92),
        (1488, 0.0318, 0.0335, 0.0318, 95),
        (1015, 0.0600, 0.0604, 0.0600, 99),
        (575, 0.1093, 0.1089, 0.1093, 100),
        (202, 0.2004, 0.1966, 0.2004, 102),
    ],
    "F": [
        (2744, 0.0041, 0.0022, 0.0041, 178),
        (6262, 0.0047, 0.0033, 0.0047, 137),
        (8131, 0.0065, 0.0062, 0.0065, 102),
        (5836, 0.0113, 0.0118, 0.0113, 97),
        (3389, 0.0206, 0.0224, 0.0206, 93),
        (2088, 0.0431, 0.0425, 0.0431, 102),
        (1223, 0.0826, 0.0807, 0.0826, 104),
        (468, 0.1472, 0.1532, 0.1472, 100),
    ],
}


def test_texas_retirees_fit_their_table_in_total_but_not_in_shape_and_pick_its_new_one(tmp_path):
    def table(column):
        rates = {
            name: np.repeat([one[column] for one in TEXAS[name[0].upper()]], 5) for name in ("male", "female")
        }
        return pl.DataFrame({"age": range(55, 95), **rates}).write_csv()

    # Each million of pensions stands for 40 retirees who draw $25,000.
    rows = [
        counted("retired", 57 + 5 * n, None, 25_000, sex, stayed=40 * paid * (1 - q), death=40 * paid * q)
        for sex, bands in TEXAS.items()
        for n, (paid, q, *_) in enumerate(bands)
    ]
    settings = RETIREES + 'candidates."Texas 2021" = "tables/new.csv"'
    folder = plan(tmp_path, tier(mortality_retired='"tables/old.csv"'), settings, old=table(2), new=table(3))
    studied = study(folder, *rows)
    rates = studied.tables[ExperienceRates].filter(weight="amount")
    men, women = (100 * rates.filter(axis="age", sex=sex)["actual_to_expected"].to_numpy() for sex in "MF")
    assert men == pytest.approx([one[4] for one in TEXAS["M"]], abs=0.6)
    # The women's printed ratios are up to 5% from the quotients of their printed rates.
    assert women == pytest.approx([one[4] for one in TEXAS["F"]], rel=0.05)
    # The report's text has 102.3% and 101.5%, over all ages.
    totals = rates.filter(axis="total").sort("sex", descending=True)["actual_to_expected"]
    assert totals.to_list() == pytest.approx([1.023, 1.015], abs=0.015)
    assert found(studied, "retiree_mortality")["wrong-shape"]["axis"] == "age"
    assert ranking(studied).select("candidate", "fits_as_well").rows() == [
        ("Texas 2021", True),
        ("current", False),
    ]


@pytest.mark.parametrize(
    ("column", "first_age", "lacks"), [("male", 50, True), ("rate", 85, True), ("rate", 70, False)]
)
def test_a_candidate_that_lacks_a_sex_or_most_ages_is_not_used(tmp_path, column, first_age, lacks):
    own = pl.DataFrame(
        {"age": range(first_age, 121), column: gompertz(np.arange(first_age, 121))}
    ).write_csv()
    rows = [counted("retired", age, sex="F", stayed=5000, death=dead) for age, dead in ((60, 6), (72, 94))]
    settings = RETIREES + 'candidates.Own = "tables/own.csv"\n'
    studied = study(plan(tmp_path, experience=settings, own=own), *rows)
    assert ("not-ranked" in found(studied, "retiree_mortality")) == lacks
    assert ("Own" in ranking(studied)["candidate"]) != lacks
    if lacks:
        with rejected("experience-rates/table-lacks-rates", name="Own"):
            study(plan(tmp_path, experience=settings + 'table = "Own"'), *rows)
