"""`check` warns of what would stop a study, and calls nothing unused that a study reads."""

import pytest

import pensionflow
from tests.flows.experience.censuses import census, toml, written
from tests.plans import write_plan

YEARS = (2023, 2024, 2025)


def checked(folder, sections="", **inputs):
    """The findings that are about no valuation. A run could go ahead, or `check` would raise."""
    found = pensionflow.open(written(folder, sections, YEARS, 2025, **inputs)).check().findings
    return [one for one in found if one.year != 2025]


def test_nothing_that_a_study_reads_is_called_unused(tmp_path):
    found = checked(
        tmp_path,
        'exclude_employers = ["parks"]\n[inputs.census]\nfiles."2023/*".columns.earnings_rate = "salary"',
        census_2023=census(2023).replace("salary", "earnings_rate"),
        inflation_history="year,inflation\n2001,0.02\n",
        waivers="year,gate,reason,approved_by\n2024,payroll,Layoffs,The Board\n",
    )
    assert [one.code for one in found if one.level == "warning" or "unused" in one.code] == [
        "census/layout-changed"
    ]


@pytest.mark.parametrize(
    ("sections", "code"),
    [
        ('exclude_employers = ["park"]', "experience-study/no-such-group"),
        ("exclude_years = [2020]", "experience-study/no-such-year"),
        ("periods.pay.from_year = 2030", "experience-study/after-the-base"),
        ("exclude_years = [2024, 2025]", "experience-study/period-without-data"),
        ('decrements.termination.candidates.peer = "tables/peer.csv"', "rate-tables/no-such-file"),
    ],
)
def test_a_setting_that_would_stop_a_study_is_a_warning(tmp_path, sections, code):
    found = checked(tmp_path, sections)
    assert [one.parameters["error_code"] for one in found if one.code == "experience-study/would-stop"] == [
        code
    ]


def test_an_error_in_an_old_census_is_a_warning_even_without_the_section(tmp_path):
    written(tmp_path, years=YEARS, census_2023=census(2023, "secret-x,town,active,general,F,1985-01-01,5,,"))
    found = pensionflow.open(write_plan(tmp_path, toml(first_year=2025, experience=""))).check().findings
    (stop,) = [one for one in found if one.code == "experience-study/would-stop"]
    assert (stop.parameters["error_code"], stop.holds_member_data) == ("census/no-salary", True)
