"""Which censuses, years and members a study rests on. The figures are counted from `censuses.py`."""

import shutil

import polars as pl
import pytest

from flows.experience.request import Request
from schemas.inputs.decrements import DecrementRates
from schemas.policy.experience import Assumption, Experience
from schemas.results.experience_proposals import ASSUMPTIONS
from schemas.results.experience_study import (
    ExperienceExclusions,
    ExperienceInputs,
    ExperiencePeriods,
    ExperienceYears,
)
from tests.flows.experience.censuses import TIER, actives, census, gathered, toml, valued
from tests.plans import plan_toml, record, write_plan
from tests.rejections import rejected
from transforms.experience.scope import group_errors, plan_names
from warehouse.record import Record

AT_START = {2022: 190, 2023: 174, 2024: 158, 2025: 142}


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    return valued(tmp_path_factory.mktemp("study"))


@pytest.fixture
def plan(shared, tmp_path):
    return shutil.copytree(shared, tmp_path / "plan")


def exits(found, assumption="termination", outcome="termination"):
    rows = found.evidence.exposures_for(assumption).filter(outcome=outcome)
    return dict(rows.group_by("exposure_year").agg(pl.sum("lives")).collect().rows())


def left_out(found):
    rows = found.described.tables[ExperienceExclusions]
    return rows.select("reason", "assumption", "exposure_year", "member_years").rows()


def codes(found):
    return {one.code: one.parameters for one in found.described.findings}


def test_the_settings_name_the_assumptions_that_are_studied():
    assert Assumption.__args__ == ASSUMPTIONS


def test_by_default_every_census_is_used_and_the_valued_ones_come_from_the_record(shared):
    found = gathered(shared)
    assert exits(found) == dict.fromkeys(AT_START, 14)
    assert exits(found, "retiree_mortality", "death") == dict.fromkeys(AT_START, 2)
    assert dict(found.described.tables[ExperienceYears]["exposure_year", "members"].rows()) == AT_START
    assert (left_out(found), codes(found)) == ([], {})
    runs = dict(found.described.tables[ExperienceInputs]["input", "from_run_id"].rows())
    assert [runs[f"census {year}"] for year in range(2021, 2026)] == [
        *(None, None, None),
        *(run.run_id for run in Record(shared / "results").runs()),
    ]


def test_a_period_reads_only_its_own_censuses(plan):
    write_plan(plan, census_2021="not,a,census\n1,2,3\n")
    assert list(gathered(plan, from_year=2023, to_year=2024).evidence.years("pay")) == [2023, 2024]


def test_an_earlier_base_ends_the_study(shared):
    found = gathered(shared, year=2024)
    assert (found.run.year, found.evidence.years("pay")) == (2024, [2022, 2023, 2024])


def test_data_years_is_the_default_period_and_its_minimum_is_checked(tmp_path):
    plan = valued(
        tmp_path, "[studies.experience]\nlast = 2022\nevery = 5\ndata_years = 3\nmin_data_years = 3"
    )
    found = gathered(plan)
    assert (found.evidence.years("pay"), codes(found)) == ([2023, 2024, 2025], {})
    assert gathered(plan, from_year=2022).evidence.years("pay") == [2022, 2023, 2024, 2025]
    assert codes(gathered(plan, from_year=2024))["experience-study/too-few-years"] == {"years": 2, "least": 3}


def test_years_are_left_out_for_all_or_for_one_and_each_exclusion_has_its_size(plan):
    own = "[experience.periods.retiree_mortality]\nfrom_year = 2023\nexclude_years = [2025]\n"
    write_plan(plan, toml(f"exclude_years = [2023]\nto_year = 2024\n{own}to_year = 2025"))
    found = gathered(plan)
    assert (found.evidence.years("termination"), found.evidence.years("retiree_mortality")) == (
        [2022, 2024],
        [2024],
    )
    periods = found.described.tables[ExperiencePeriods].filter(assumption="retiree_mortality")
    assert periods["exposure_year", "studied"].rows() == [(2023, False), (2024, True), (2025, False)]
    assert left_out(found) == [("exclude_years", None, 2023, 174), ("exclude_years", None, 2025, 142)]
    write_plan(plan, toml(own))
    assert left_out(gathered(plan)) == [("exclude_years", "retiree_mortality", 2025, 44)]


def test_a_year_is_not_stated_as_left_out_for_an_assumption_whose_period_lacks_it(plan):
    write_plan(
        plan, toml("from_year = 2024\nperiods.pay.from_year = 2022\nperiods.cola.exclude_years = [2022]")
    )
    assert left_out(gathered(plan)) == []


def test_inflation_and_returns_follow_only_their_own_periods(shared):
    settings = {"periods.inflation.from_year": 2000, "periods.inflation.exclude_years": [2001]}
    evidence = gathered(shared, from_year=2024, exclude_years=(2025,), settings=settings).evidence
    years = pl.DataFrame({"exposure_year": [1999, 2000, 2001, 2025, 2026]})
    kept = [
        years.filter(evidence.in_period(name))[:, 0].to_list() for name in ("inflation", "investment_return")
    ]
    assert kept == [[2000, 2025], [1999, 2000, 2001, 2025]]


@pytest.mark.parametrize(
    ("key", "name"),
    [("exclude_employers", "parks"), ("exclude_rate_groups", "parks"), ("exclude_tiers", "safety")],
)
def test_a_group_is_left_out_with_its_size(shared, key, name):
    found = gathered(shared, **{key: (name,)})
    assert exits(found) == dict.fromkeys(AT_START, 10)
    assert left_out(found) == [(key, None, 2022 + past, 40 - 4 * past) for past in range(4)]
    assert codes(found)["experience-study/left-out"]["member_years"] == 136


def test_a_group_with_no_members_is_left_out_with_a_warning(tmp_path):
    plan = valued(tmp_path, TIER.format(name="new"), (2024, 2025), 2025)
    assert codes(gathered(plan, exclude_tiers=("new", "safety")))["experience-study/leaves-out-no-one"] == {
        "key": "exclude_tiers",
        "names": ["new"],
    }


def test_a_merged_rate_group_cannot_be_left_out_by_its_old_name():
    mergers = pl.DataFrame({"rate_group": ["parks"], "merged_into": ["town"]})
    names = plan_names(pl.DataFrame({"rate_group": ["parks", "town"]}), ())
    settings = Experience(exclude_rate_groups=["parks", "town"])
    (error,) = group_errors(settings, names, mergers, Request().place_of)
    assert (error.code, error.parameters) == ("experience-study/group-was-merged", {"into": "town"})


def test_the_flags_exclusions_add_to_those_of_the_plan(plan):
    write_plan(plan, toml("exclude_years = [2022]"))
    assert gathered(plan, exclude_years=(2024,)).evidence.years("pay") == [2023, 2025]


@pytest.mark.parametrize(
    ("asked", "code", "facts"),
    [
        (
            {"exclude_employers": ("park",)},
            "no-such-group",
            {"place": "--exclude-employer", "close": "parks"},
        ),
        ({"exclude_rate_groups": ("x",)}, "no-such-group", {"place": "--exclude-rate-group"}),
        (
            {"settings": {"exclude_tiers": ["x"]}},
            "no-such-group",
            {"place": "--set, experience.exclude_tiers"},
        ),
        (
            {"exclude_years": (2021,)},
            "no-such-year",
            {"place": "--exclude-year", "first": 2022, "last": 2025},
        ),
        ({"exclude_years": (2026,)}, "no-such-year", {"value": "2026"}),
        ({"to_year": 2026}, "after-the-base", {"place": "--to-year"}),
        ({"to_year": 2020}, "period-without-data", {"place": "--to-year", "years": list(AT_START)}),
        ({"from_year": 2025, "exclude_years": (2025,)}, "period-without-data", {"excluded": [2025]}),
        (
            {"settings": {"periods.pay.to_year": 2021}},
            "period-without-data",
            {"place": "--set, experience.periods.pay"},
        ),
        ({"from_year": 2024, "to_year": 2023}, "period-reversed", {"first": 2024}),
        ({"exclude_employers": ("town", "parks")}, "no-one-followed", {}),
    ],
)
def test_a_setting_that_names_nothing_or_leaves_nothing_is_rejected(shared, asked, code, facts):
    with rejected(f"experience-study/{code}", **facts):
        gathered(shared, **asked)


def test_a_period_that_begins_before_the_censuses_is_a_warning(shared):
    assert codes(gathered(shared, from_year=2019)) == {
        "experience-study/period-cut-short": {"asked": 2019, "first_census": 2021}
    }


def test_a_gap_leaves_out_the_two_years_that_it_touches(plan):
    shutil.rmtree(plan / "inputs/census/2022")
    found = gathered(plan)
    assert exits(found) == {2024: 14, 2025: 14}
    assert left_out(found) == [("no_census", None, 2022, 190), ("no_census", None, 2023, None)]
    assert codes(found)["experience-study/year-without-census"]["years"] == [2022, 2023]


def test_changed_ids_are_an_exclusion_and_never_deaths(plan):
    write_plan(plan, census_2021=census(2021).replace("secret-", "former-"))
    found = gathered(plan)
    assert exits(found, "retiree_mortality", "death") == {2023: 2, 2024: 2, 2025: 2}
    assert left_out(found) == [("ids_changed", None, 2022, 190)]
    assert codes(found)["exposures/ids-changed"]["members"] >= 190
    with rejected("experience-study/no-one-followed"):
        gathered(plan, to_year=2022)


def test_an_extract_that_was_sent_again_spoils_two_years(plan):
    stale = [row for row in census(2022).splitlines() if "parks" not in row] + actives(
        2021, "parks", "safety", 40
    )
    found = gathered(write_plan(plan, census_2022="\n".join(stale)))
    assert exits(found) == {2022: 10, 2023: 10, 2024: 14, 2025: 14}
    assert left_out(found) == [("repeated", None, 2022, 40), ("after_carried_forward", None, 2023, 40)]
    assert "exposures/repeated" not in codes(gathered(plan, exclude_employers=("parks",)))


def test_a_census_of_retirees_alone_is_a_gap(plan):
    retirees = [row for row in census(2022).splitlines() if ",active," not in row]
    found = gathered(write_plan(plan, census_2022="\n".join(retirees)))
    assert exits(found) == {2024: 14, 2025: 14}
    assert left_out(found) == [
        ("census_incomplete", None, 2022, 190),
        ("census_incomplete", None, 2023, None),
    ]


def test_an_old_census_is_checked_as_any_other_and_its_years_can_be_left_out(plan):
    write_plan(plan, census_2022=census(2022, "secret-x,town,active,general,F,1985-01-01,5,,"))
    with rejected("census/no-salary", place="inputs/census/2022/members.csv") as raised:
        gathered(plan)
    assert all(error.holds_member_data for error in raised.value.faults)
    found = gathered(plan, exclude_years=(2022, 2023))
    assert left_out(found) == [("exclude_years", None, 2022, 190), ("exclude_years", None, 2023, None)]


def test_an_old_census_is_put_to_the_gates_and_can_have_a_waiver(tmp_path):
    plan = valued(tmp_path, '[gates]\nblock = ["payroll"]\npayroll = 0.15')
    write_plan(plan, census_2022=census(2022).replace("51500.00", "70000"))
    with rejected("gates/blocked", year=2022, gate="payroll"):
        gathered(plan, to_year=2022)
    write_plan(plan, waivers="year,gate,reason,approved_by\n2022,payroll,A new contract,The Board\n")
    assert exits(gathered(plan, to_year=2022)) == {2022: 14}


def test_an_old_census_may_have_a_tier_and_an_employer_that_the_plan_no_longer_has(tmp_path):
    old = {}
    for year in (2021, 2022):
        former_tier = (f"old-{row}" for row in actives(year, "town", "old", 6, 0))
        old[f"census_{year}"] = census(year, *actives(year, "mill", first=20, leaving=2), *former_tier)
    plan = valued(tmp_path, employers="employer_id\ntown\nparks\n", **old)
    found = gathered(plan)
    assert exits(found) == {2022: 16, 2023: 14, 2024: 14, 2025: 14}
    assert left_out(found) == [
        ("unknown_tier", None, 2022, 6),
        ("employer_left", None, 2023, 18),
        ("unknown_tier", None, 2023, 6),
    ]
    assert exits(gathered(plan, exclude_employers=("mill",), exclude_tiers=("old",)))[2022] == 14


def test_an_old_census_is_read_in_the_layout_of_its_own_year(plan):
    old = 'files."2021/*".columns.earnings_rate = "salary"'
    write_plan(
        plan, toml(f"[inputs.census]\n{old}"), census_2021=census(2021).replace("salary", "earnings_rate")
    )
    assert exits(gathered(plan))[2022] == 14


def test_a_year_that_was_rolled_forward_is_no_base_and_leaves_a_gap(tmp_path):
    def through(last):
        flows = "".join(
            f"{year},{'' if year > 2023 else 9e6},5e5,9e5,0.07\n" for year in range(2023, last + 1)
        )
        return f"year,market_value_start,contributions,benefits,market_return\n{flows}"

    sections = "[assets]\n[roll_forward]\nyears = [2024]\n"
    plan = valued(tmp_path, sections, (2021, 2022, 2023), 2023, returns=through(2024))
    assert codes(gathered(plan)) == {"experience-study/earlier-base": {"year": 2024, "valued": 2023}}
    with rejected("experience-study/base-without-census", valued=2023):
        gathered(plan, year=2024)
    record(write_plan(plan, returns=through(2025), census_2025=census(2025)))
    assert left_out(gathered(plan)) == [("no_census", None, 2024, 158), ("no_census", None, 2025, None)]


def test_a_study_needs_two_censuses_a_year_apart(tmp_path):
    plan = valued(tmp_path, years=(2023, 2025), first_year=2025)
    with rejected("experience-study/no-two-censuses", years=[2023, 2025]):
        gathered(plan)


def test_a_plan_without_members_has_nothing_to_study(tmp_path):
    returns = "year,market_value_start,contributions,benefits,market_return\n2025,1000,50,50,0.1\n"
    record(write_plan(tmp_path, plan_toml("[assets]"), returns=returns))
    with rejected("experience-study/no-census"):
        gathered(tmp_path)


@pytest.mark.parametrize(
    ("change", "years"),
    [
        ({"toml": toml().replace("termination = 0.1", "termination = 0.2")}, [2024, 2025]),
        ({"census_2024": census(2024).replace("20000", "20001")}, [2024, 2025]),
        ({"census_2025": census(2025).replace("20000", "20001")}, [2025]),
    ],
)
def test_a_base_that_is_out_of_date_is_rejected(plan, change, years):
    write_plan(plan, **change)
    with rejected("experience-study/base-out-of-date", years=years):
        gathered(plan)


def test_a_later_census_that_is_not_valued_yet_is_a_warning(plan):
    write_plan(plan, census_2026=census(2026))
    assert codes(gathered(plan)) == {
        "experience-study/later-census-not-valued": {"years": [2026], "year": 2025}
    }


def test_what_only_a_study_reads_makes_no_new_version(plan):
    (plan / "tables").mkdir()
    (plan / "tables/peer.csv").write_text("age,rate\n" + "".join(f"{age},0.08\n" for age in range(18, 71)))
    sections = 'exclude_years = [2023]\ndecrements.termination.candidates.peer = "tables/peer.csv"'
    write_plan(plan, toml(sections), census_2021=census(2021).replace("20000", "19000"))
    write_plan(plan, inflation_history="year,inflation\n2001,0.02\n2025,0.03\n")
    outcome = record(plan)
    assert outcome.recorded == []
    assert [one.code for one in outcome.findings if one.year is None] == []
    found = gathered(plan)
    assert set(found.evidence.inputs[DecrementRates]["stored_as"]) == {"tables/peer.csv"}
    assert (
        dict(found.described.tables[ExperienceInputs]["input", "row_count"].rows())["inflation_history"] == 2
    )


def test_a_key_with_no_effect_is_a_warning_wherever_it_was_given(plan):
    write_plan(plan, toml('decrements.termination.graduate_by = "age"'))
    found = gathered(plan, settings={"inflation.propose": False, "inflation.tolerance": 0.01})
    assert {one.place for one in found.described.findings if one.code == "settings/unused"} == {
        "plan.toml, experience.decrements.termination.graduate_by",
        "--set, experience.inflation.tolerance",
    }
    given = {"decrements.termination.method": "graduated"}
    assert "settings/unused" not in codes(gathered(plan, from_year=2025, settings=given))
