"""The report's annuitants by year of retirement and by age, which must reveal no one. They are made up."""

import polars as pl
import pytest

from schemas.results.annuitants import AnnuitantAges, CohortBands
from schemas.results.dividends import Dividends
from tests.plans import record
from tests.transforms.dividends.test_annuitants import factor, member, write
from tests.transforms.dividends.test_dividends import CORE, VARIABLE
from tests.warehouse.report.plans import valuation_of
from warehouse.report.exhibits import annuitants


def people(name, count, benefit=12000, floor=9000, sex="F", **facts):
    return [member(f"{name}{n}", benefit, floor, **facts).replace(",F,", f",{sex},") for n in range(count)]


def tables(exhibit):
    return {grid.title: {row.cells[0]: row.cells[1:] for row in grid.rows()} for grid in exhibit.grids}


@pytest.fixture(scope="module")
def cohorts(tmp_path_factory):
    """All are 80, and draw 234,000 a year in all. The adjustment is 2%."""
    rows = [
        *people("undated", 1, began=""),
        *people("first", 1, 30000, 6000, began="2000-01-01"),
        *people("second", 3, began="2003-01-01"),
        *people("alone", 6, began="2010-01-01"),
        *people("late", 5, 12000, 12000, began="2020-01-01"),
        *people("last", 2, 12000, 12000, began="2021-01-01"),
    ]
    folder = tmp_path_factory.mktemp("cohorts")
    record(write(folder, {2025: rows}, [f"2025,core,{234_000 * factor(80) * 1.02}"]))
    return valuation_of(folder)


def test_small_years_of_retirement_are_joined_and_the_rows_add_up(cohorts):
    [exhibit] = annuitants.by_year_of_retirement(cohorts)
    rows = tables(exhibit)["Core fund"]
    assert {name: cells[0] for name, cells in rows.items()} == {
        "2020 to 2021": 7,
        "2010": 6,
        "2000 to 2003, or not given": 5,
        "All": 18,
    }
    before, after = 24_000 + 4 * 3_000, 24_000 + 4 * 3_000 + 0.02 * 78_000
    values = [amount * factor(80) for amount in (78_000, before, after)]
    assert rows["2000 to 2003, or not given"][1:] == pytest.approx([78_000, *values, after / (78_000 * 1.02)])
    fund = cohorts.row(Dividends)
    assert rows["All"][2:5] == pytest.approx(
        [fund[name] for name in ("reserve", "dividend_liability_before", "dividend_liability")]
    )


def test_the_projected_annuities_start_from_the_census(cohorts):
    [exhibit] = annuitants.projected(cohorts)
    years = tables(exhibit)["Core fund"]
    assert list(years) == list(range(2026, 2036))
    assert years[2026][:2] == pytest.approx([234_000, 234_000 * (1 + 0.02 * 9 / 12)])


def test_a_fund_of_four_has_no_figures_by_year_and_no_ages(tmp_path):
    record(write(tmp_path, {2025: people("a", 4)}, [f"2025,core,{48_000 * factor(80)}"]))
    valuation = valuation_of(tmp_path)
    [exhibit] = annuitants.by_year_of_retirement(valuation)
    assert valuation[CohortBands].is_empty() and not exhibit.blocks
    assert valuation[AnnuitantAges].select("average_age", "withheld").rows() == [(None, True)] * 2


def test_an_age_is_withheld_if_it_is_a_few_peoples_or_would_give_theirs(tmp_path):
    """In 2026, five women and a man die. Five of the six had a variable annuity too. In 2027, one dies."""
    staying, last = people("stays", 6) + people("also", 6, fund="variable"), people("last", 1, born=1930)
    dying = people("w", 5, born=1936) + people("w", 5, born=1936, fund="variable") + people("m", 1, sex="M")
    folder = write(
        tmp_path,
        {2025: staying + last + dying, 2026: staying + last, 2027: staying},
        [f"{year},{fund},1e6,1e6,0.05" for year in (2025, 2026, 2027) for fund in ("core", "variable")],
        CORE + VARIABLE,
        columns="fund_balance,reserve,effective_rate",
        opening_adjustments="fund,year,adjustment,age_at_death\ncore,2023,0,\ncore,2024,0,84.5",
    )
    record(folder)
    ages = valuation_of(folder)[AnnuitantAges]
    mean = (5 * 89.5 + 80.5) / 6
    assert ages.drop_nulls("age_at_death").select("fund", "sex", "census_year", "age_at_death").rows() == [
        ("core", "all", 2024, 84.5),
        ("core", "all", 2026, pytest.approx(mean, abs=0.01)),
    ]
    assert ages.filter(pl.col("census_year") > 2025, sex="all")["deaths"].to_list() == [6, 1, 5, 0]
    [exhibit] = annuitants.ages(valuation_of(folder))
    assert f"at death was {mean:.1f} in 2026, up from 84.5 in 2024" in exhibit.sentences[0]
