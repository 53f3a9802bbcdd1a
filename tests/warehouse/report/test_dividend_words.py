"""What the report says of an annuity adjustment agrees with the payroll. The annuitants are made up."""

import polars as pl
import pytest

from schemas.results.annuitants import PayrollTotals
from schemas.results.dividends import Dividends
from tests.plans import findings, record, value
from tests.transforms.dividends.test_annuitants import AT_NEAR_AND_ABOVE, NEW, factor, member, write
from tests.warehouse.report.plans import valuation_of
from warehouse.report import opening
from warehouse.report.exhibits import dividends


def at_ratio(folder, rows, ratio):
    reserve = factor(80) * sum(float(row.split(",")[7]) for row in rows)
    record(write(folder, {2025: rows}, [f"2025,core,{reserve * ratio!r}"]))
    return valuation_of(folder)


LIMITED = (
    "Annuities above their floor fall by up to {} on April 1, 2026. "
    "The floor limits the fall in the monthly payroll to {}."
)


@pytest.mark.parametrize(
    ("rows", "ratio", "sentences"),
    [
        # Of 48,000 a year, 1,920 is cut. At most, the 12,240 of dividends can be.
        (AT_NEAR_AND_ABOVE, 0.96, LIMITED.format("7%", "4.0%")),
        (AT_NEAR_AND_ABOVE, 0.70, LIMITED.format("50%", "25.5%") + " Every annuity goes to its floor"),
        ([member("above", 24000, 12000)], 0.96, "Annuities fall by 4% on April 1, 2026."),
        ([member("at", 12000, 12000)], 0.96, "Annuities do not change. Every annuity is at its floor"),
        (NEW, 1.023, "rise by 2.3% on April 1, 2026. Those that began during the year get a prorated"),
    ],
)
def test_the_first_page_and_the_exhibit_state_who_gets_the_full_adjustment(tmp_path, rows, ratio, sentences):
    valuation = at_ratio(tmp_path, rows, ratio)
    [exhibit] = dividends.adjustment(valuation)
    for text in (opening.decisions(valuation)[1].sentences, exhibit.sentences):
        assert sentences in " ".join(text)


def test_a_stored_run_without_the_change_in_the_payroll_gives_its_amounts(tmp_path):
    [fund] = dividends.funds_with_payroll(at_ratio(tmp_path, AT_NEAR_AND_ABOVE, 0.96)).rows(named=True)
    assert "payroll falls from $4,000 to $3,840" in dividends.announced(fund | {"payroll_change": None})[1]


def test_the_outlook_shows_no_cut_once_every_annuity_is_at_its_floor(tmp_path):
    [exhibit] = dividends.outlook(at_ratio(tmp_path, AT_NEAR_AND_ABOVE, 0.60))
    assert exhibit.grids[0].written().rows[0][1] == "0.0%"
    assert "the floor stops any further cut" in exhibit.sentences[-1]


@pytest.mark.parametrize(("given", "warned"), [(48_400, False), (54_000, True), (42_000, True)])
def test_annuities_that_disagree_with_the_census_get_a_warning(tmp_path, given, warned):
    reserves = [f"2025,core,{48_000 * factor(80)},{given}"]
    step = value(write(tmp_path, {2025: AT_NEAR_AND_ABOVE}, reserves, columns="fund_balance,annuities"))[2025]
    found = findings(step).get("dividends/census-annuities-differ")
    assert found == ({"fund": "core", "paid": pytest.approx(48_000), "given": given} if warned else None)


def test_each_of_the_demo_s_funds_has_one_payroll(demo):
    """The annuities of 2023 and 2024, in millions, are from GRS's valuation of WRS's retired lives."""
    valuation = valuation_of(demo("wrs"))
    funds = valuation.history(Dividends).join(valuation.history(PayrollTotals), ["year", "fund"])
    for yearly in (pl.col("monthly_before") * 12, pl.col("annuities")):
        found = funds.sort("fund", "year").select(yearly / 1e6).to_series().to_list()
        assert found == pytest.approx([6_639.1, 6_986.1, 457.8, 521.1], abs=0.05)
