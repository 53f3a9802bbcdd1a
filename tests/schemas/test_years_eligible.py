"""Rates by years since first eligibility. `ROWS` are Delray Beach's, and the rest are made up."""

import numpy as np
import pytest

from schemas.decrements import load_tables
from schemas.inputs.admission import FileParts
from schemas.inputs.decrements import DecrementRates
from schemas.sources.parse.bands import axis_of
from tests.rejections import rejected
from tests.schemas.rate_tables import policy_for
from transforms.liabilities.grids import RateTables

ROWS = "0,40 % / 1,40 / 2,40 / 3,40 / 4,40 / 5,100"


def grid_of(folder, text, more="", key="retirement"):
    policy = policy_for(folder, text, more, key)
    tables = load_tables(folder, policy)
    assert tables[FileParts].filter(level="warning")["code"].to_list() == []
    source = getattr(policy.tiers["one"].tables, key).for_sex("F")
    return RateTables(tables[DecrementRates], 2025).grid(source, "F")


@pytest.mark.parametrize(
    ("header", "more"),
    [
        ("years_eligible,rate", ""),
        (
            "Number of Years After First Eligibility for Normal Retirement,Probability of Normal Retirement",
            "",
        ),
        (
            "Number of Years, / After First Eligibility,Probability of Normal / "
            "for Normal Retirement,Retirement",
            "",
        ),
        ("Years since first eligible,Rate", ""),
        ("Years of Eligibility,Rate", ""),
        ("Years beyond normal retirement eligibility,Rate", ""),
        ("Años,Tasa", 'columns = { "Años" = "years_eligible" }'),
    ],
)
def test_the_headings_of_reports_are_read(header, more, tmp_path):
    grid = grid_of(tmp_path, f"{header} / {ROWS}", more)
    assert grid.at(years_eligible=np.array([0, 4, 5, 6, 99])).tolist() == [0.4, 0.4, 1, 1, 1]
    assert grid.rates.size < 100


@pytest.mark.parametrize(
    ("heading", "key"),
    [
        ("Years until retirement eligibility", "years_to_retirement"),
        ("Years from eligibility", "years_to_retirement"),
        ("Years of eligibility service", None),
    ],
)
def test_headings_that_only_look_alike_are_not_taken_for_it(heading, key):
    assert axis_of(heading) == key


@pytest.mark.parametrize(
    ("text", "more"),
    [
        ("age,years_eligible,rate / 55-61,0,0.3 / 55-61,1+,0.1 / 62+,0,0.5 / 62+,1+,0.2", ""),
        (",Years since first eligible, / Age,0,1+ / 55-61,0.3,0.1 / 62+,0.5,0.2", ""),
        ("Age,0,1+ / 55-61,0.3,0.1 / 62+,0.5,0.2", 'key_across = "years_eligible"'),
        (
            "Age,First,Later / 55-61,0.3,0.1 / 62+,0.5,0.2",
            'columns = { First = "years_eligible 0", Later = "years_eligible 1+" }',
        ),
    ],
)
def test_it_goes_with_age(text, more, tmp_path):
    grid = grid_of(tmp_path, text, more)
    found = grid.at(age=np.array([[55], [70]]), service=np.array(20), years_eligible=np.array([0, 1, 9]))
    assert found.tolist() == [[0.3, 0.1, 0.1], [0.5, 0.2, 0.2]]


def test_year_1_is_the_first_and_a_bare_1_may_not_be(tmp_path):
    grid = grid_of(tmp_path, "years_eligible,rate / Year 1,0.5 / Year 2,0.2")
    assert grid.at(years_eligible=np.arange(3)).tolist() == [0.5, 0.2, 0.2]
    with rejected("rate-tables/eligibility-counts-from-one"):
        grid_of(tmp_path, "years_eligible,rate / 1,0.5 / 2,0.2")


@pytest.mark.parametrize(
    "key", ["termination", "salary_growth", "disability", "retirement_early", "mortality_retired"]
)
def test_it_is_rejected_in_other_tables(key, tmp_path):
    with rejected("rate-tables/wrong-key", key="years_eligible"):
        grid_of(tmp_path, "years_eligible,rate / 0,0.05 / 1,0.02", key=key)


def test_years_since_some_other_eligibility_are_not_read_as_years_until_it(tmp_path):
    with rejected("rate-tables/no-header"):
        grid_of(tmp_path, f"Years after early retirement eligibility,Rate / {ROWS}")


def test_it_is_rejected_beside_years_to_retirement(tmp_path):
    with rejected("rate-tables/years-before-and-after-eligibility"):
        grid_of(tmp_path, "years_to_retirement,years_eligible,rate / 0,0,0.5 / 0,1,0.2")
