"""Gain and loss by source in the report, the notices, `explain --employer` and the export."""

import polars as pl
import pytest
from pytest import approx

from pensionflow._cli.explain.employer import explain_employer
from schemas.results.gain_sources import NO_SPLIT_REASONS, SOURCE_NAMES, DemographicGainLoss
from schemas.results.gain_summaries import NOT_SPLIT, PlanDemographicGainLoss
from schemas.results.summary import PlanGainLoss, PlanRateChanges
from tests.pensionflow.test_explain import check_formulas
from tests.plans import query, record
from tests.warehouse.report.gains_plan import YEARS, gains_plan
from tests.warehouse.report.plans import Page, valuation_of
from warehouse.report.exhibits import gain_sources
from warehouse.report.notices import notices, write_notices

PAY, DEATHS = SOURCE_NAMES["pay"], SOURCE_NAMES["pensioner_mortality"]


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    folder = gains_plan(tmp_path_factory.mktemp("gains"))
    record(folder, warehouse=True)
    return folder


def lines(grid):
    return {row.cells[0]: list(row.cells[1:]) for row in grid.rows()}


def test_the_plans_lines_add_up_to_the_demographic_ones(plan):
    valuation = valuation_of(plan)
    sources = valuation[PlanDemographicGainLoss]
    for name, model in (("amount", PlanGainLoss), ("rate", PlanRateChanges)):
        assert sources[name].sum() == approx(valuation[model].filter(source="demographic")[name].item())


def test_the_report_has_this_year_and_the_one_before(plan):
    (exhibit,) = gain_sources.by_source(valuation_of(plan))
    this_year, by_year = map(lines, exhibit.grids[:2])
    pay = query(
        plan,
        "select sum(amount) from demographic_gain_loss where source = 'pay' group by year order by -year",
    )
    assert exhibit.grids[1].headings == ["", "2025", "2024"]
    assert by_year[PAY] == approx([amount for (amount,) in pay])
    # Pay rose by 5% against 3%, and a fifth of the retirees died against 8%.
    assert this_year[PAY][1] > 0 and this_year[PAY][2] > 0 and "more" in this_year[PAY][0]
    assert this_year[DEATHS][1] < 0 and this_year[DEATHS][2] < 0
    *parts, whole = this_year.values()
    assert sum(part[1] for part in parts) == approx(whole[1])


def test_a_first_year_has_no_exhibit(plan):
    first = valuation_of(plan, YEARS[0])
    assert not list(gain_sources.by_source(first)) and not gain_sources.no_sources(first)


def test_a_notice_splits_its_line_of_the_change_in_the_rate(plan):
    (city,) = (one for one in notices(valuation_of(plan)) if one.employer_id == "city")
    *parts, whole = lines(city.sources).values()
    ((loss,),) = query(
        plan, "select amount from gain_loss where (year, rate_group, source) = (2025, 'city', 'demographic')"
    )
    assert whole == approx([loss, *lines(city.pair[1])["Members' pay, exits and deaths"]])
    assert [sum(column) for column in zip(*parts, strict=True)] == approx(whole)
    assert {PAY, SOURCE_NAMES["termination"]} <= lines(city.sources).keys() and not city.remark


def test_one_death_is_in_no_notice_and_cannot_be_worked_out(plan, tmp_path):
    valuation = valuation_of(plan)
    death = valuation[DemographicGainLoss].filter(rate_group="parks", source="pensioner_mortality")
    assert death["members"].item() == 1
    by_id = {notice.employer_id: notice for notice in notices(valuation)}
    assert not by_id["parks"].sources.length and by_id["parks"].remark
    # The plan's line less both large employers' would be that retiree's, so one of them does not have it.
    assert sum(DEATHS in lines(notice.sources) for notice in by_id.values()) == 1
    pages = [Page(path).text for path in write_notices(valuation, tmp_path)]
    assert sum(DEATHS in page for page in pages) == 1
    assert not any(f"{-death['amount'].item():,.0f}" in page for page in pages)


@pytest.mark.parametrize(
    ("fewest", "sources"), [(5, {"pay", "termination", "pensioner_mortality"}), (7, {"pay"})]
)
def test_the_export_combines_lines_for_its_own_threshold(plan, cli, tmp_path, fewest, sources):
    assert cli("export", plan, "--out", tmp_path, "--min-members", fewest)[0] == 0
    rows = pl.read_csv(tmp_path / "public_demographic_gain_loss.csv")
    assert set(rows.filter(year=2024, rate_group="city")["source"]) == {*sources, "combined"}
    assert rows.filter(rate_group="parks")["amount"].count() == 0
    assert not (tmp_path / "demographic_gain_loss.csv").exists()


def test_explain_has_every_line_and_what_other_holds(plan):
    (exhibit,) = explain_employer(valuation_of(plan), "parks")
    sources, other = exhibit.grids[-2:]
    assert list(lines(sources)) == [*SOURCE_NAMES.values(), "Total"]
    assert lines(sources)[DEATHS][0] == 1
    assert lines(other)["Other"][0] == lines(sources)["Other"][1]
    assert check_formulas([exhibit])


def test_a_plan_of_totals_states_why_it_has_no_sources(agent):
    valuation, reason = valuation_of(agent), NO_SPLIT_REASONS["totals"]
    assert not list(gain_sources.by_source(valuation))
    assert reason in Page(agent / "out" / "agent-2025-v1.html").text
    assert reason in Page(agent / "out" / "agent-2025-v1-notices" / "T02.html").text
    assert reason in lines(explain_employer(valuation, "T02")[0].grids[-1])


def test_no_source_is_called_the_largest_beside_a_larger_line():
    sources = {"pensioner_mortality": 2e6, "termination": -1e6}
    plain, beside = (
        gain_sources._largest(sources | more).replace("\xa0", " ")
        for more in ({"other": 1e6}, {NOT_SPLIT: 7e6})
    )
    assert plain.startswith("The largest loss, $2.0 million") and "fewer pension dollars" in plain
    assert beside.startswith("A loss of $7.0 million") and "Of the rest, the largest loss, $2.0" in beside
