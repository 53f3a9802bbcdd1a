import polars as pl
import pytest

from schemas.results.assumed_rates import AssumedRates
from tests.plans import plan_toml, value, write_plan

CENSUS = "member_id,employer_id,status,tier,sex,birth_date,benefit\n1,A,retired,a,M,1950-01-01,20000"
RP_2000 = """
[valuation]
[tiers.a.tables.mortality_retired]
male = "soa:987"
female = "soa:991"
improvement = { male = "soa:924", female = "soa:923" }
base_year = 2000
"""
# Gabriel, Roeder, Smith & Company's valuation of Delray Beach's general employees, October 1, 2015, page 20:
# men's and women's probabilities of dying, in percent, and then their life expectancies.
PUBLISHED = {
    50: (0.16, 0.13, 34.35, 35.68),
    65: (1.03, 0.90, 19.68, 21.44),
    80: (5.54, 4.13, 8.45, 10.28),
}


def test_mortality_and_life_expectancy_are_as_delray_beach_prints_them(tmp_path):
    """Its expectancies are those of monthly payments in advance, which are half a month longer."""
    folder = write_plan(tmp_path, plan_toml(RP_2000, year=2014), census_2014=CENSUS)
    rows = value(folder)[2014].results[AssumedRates].sort("sex", descending=True)
    for age, published in PUBLISHED.items():
        both = rows.filter(age=age)
        ours = [*both["rate"] * 100, *both["life_expectancy"] + 1 / 24]
        assert ours == pytest.approx(published, abs=0.005)


def test_a_table_has_its_adjustments_and_only_the_keys_that_it_varies_by(tmp_path):
    tables = """
    [valuation]
    [tiers.a.tables]
    mortality_retired = 0.05
    retirement = { table = "r.csv", age_shift = 2, female = { multiplier = 0.5 } }
    termination = 0.04
    """
    (tmp_path / "r.csv").write_text("age,rate\n60,0.1\n61,0.1\n62,0.3\n63,1\n64,1\n")
    rows = value(write_plan(tmp_path, plan_toml(tables), census_2025=CENSUS))[2025].results[AssumedRates]
    retirement = rows.filter(setting="tables.retirement")["sex", "age", "service", "rate"]
    assert retirement.rows() == [
        (sex, age, None, rate * share)
        for sex, share in (("M", 1), ("F", 0.5))
        for age, rate in ((59, 0.1), (60, 0.3), (61, 1))
    ]
    assert rows.filter(setting="tables.termination")["sex", "age", "rate"].rows() == [(None, None, 0.04)]
    # The rate is 1 at age 120, so one who is 65 lives at most 55 more whole years.
    expectancy = rows.filter(pl.col("life_expectancy").is_not_null(), age=65)["life_expectancy"].item()
    assert expectancy == pytest.approx(0.5 + sum(0.95**years for years in range(1, 56)))
