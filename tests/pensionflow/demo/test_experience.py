"""The simulated members depart from their plan's tables as the demo states that they do."""

import numpy as np
import polars as pl
import pytest

from flows.new_plan.scaffold import write_preset
from pensionflow._demo.experience import Experience, extracts
from pensionflow._demo.population import Population, Scheme, Tier

POPULATION = Population(30_000, 3, (Scheme((Tier("perf", vesting_years=10),)),), year_end="06-30")
TRUTH = Experience(early_termination=1.5, colas={2023: 0.02}, joint_share=0.4)


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulated")
    write_preset(folder, "inprs")
    before, after = (rows for _, rows in extracts(folder, POPULATION, range(2022, 2024), 0, TRUTH))
    return before.join(after, "member_id", "left", suffix="_now"), folder


def test_everyone_who_leaves_has_a_row(years):
    both, _ = years
    assert not both["status_now"].has_nulls()
    assert {"died", "refunded"} <= set(both["status_now"])
    survivors = both.filter(status="retired", status_now="beneficiary")
    assert survivors.height and survivors["survivor_birth_date"].equals(survivors["birth_date_now"])


def test_early_termination_is_the_stated_multiple_of_the_table(years):
    both, folder = years
    table = pl.read_csv(folder / "tables/made_up_termination.csv")
    early = both.filter(pl.col("service") < 5, status="active")
    expected = np.interp(early["service"], table["service"], table["rate"]).sum()
    assert early.filter(status_now="refunded").height / expected == pytest.approx(1.5, abs=0.15)


def test_pensions_rise_by_the_years_cola(years):
    paid = years[0].filter(status="retired", status_now="retired")
    assert (paid["benefit_now"] - 1.02 * paid["benefit"]).abs().max() < 0.011
