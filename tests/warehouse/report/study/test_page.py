import html
import re
from dataclasses import replace

import altair as alt
import polars as pl
import pytest
from pytest import approx

from schemas.results.experience_proposals import (
    ASSUMPTIONS,
    ExperienceCosts,
    ExperienceDividendCosts,
    ExperienceProposals,
)
from schemas.results.experience_study import ExperienceFindings
from tests.plans import query
from tests.warehouse.report.plans import PLAN_NAME, Page
from tests.warehouse.report.study import plans
from warehouse.record import Record
from warehouse.report.assumption_words import named
from warehouse.report.exhibit import Chart
from warehouse.report.study.files import study_report
from warehouse.report.study.recorded import RecordedStudy


@pytest.fixture(scope="module")
def page(study):
    return Page(study.done.files.report)


def exhibit(report, title):
    return next(one for one in report.exhibits.values() if one.title == title)


def charts(report):
    return [one for exhibit in report.exhibits.values() for one in exhibit.blocks if isinstance(one, Chart)]


def test_it_opens_with_what_is_proposed_and_what_it_costs(study, page):
    (before, rate), (after, proposed_rate) = query(
        study.folder,
        """select funded_ratio, contribution_rate from experience_costs
           where assumption in ('current', 'all') order by step""",
    )
    opening = page.text.partition("Contents")[0]
    assert re.search("proposes to change .*retiree mortality.*termination", opening)
    assert f"from {before:.1%} to {after:.1%}" in opening
    assert f"from {rate:.2%} to {proposed_rate:.2%} of pay" in opening


def test_the_costs_are_in_the_order_of_the_pricing_and_add_up(study):
    *steps, total = study.report.summary.grids[0].rows()
    priced = [
        name for (name,) in query(study.folder, "select assumption from experience_costs order by step")
    ]
    assert [row.cells[0] for row in steps] == [named(name) for name in priced[1:-1]]
    assert [sum(column) for column in zip(*(row.cells[1:] for row in steps), strict=True)] == approx(
        total.cells[1:]
    )


def test_every_assumption_has_a_finding(study):
    rows = exhibit(study.report, "Findings, by assumption").grids[0].written().rows
    assert [row[0] for row in rows] == list(map(named, ASSUMPTIONS))
    assert all(row[-1] for row in rows)


def test_a_decrements_total_is_what_the_censuses_show(study):
    """Men's deaths in 2024 and 2025, since 2023 is left out."""
    exposed = [
        (one, one.member_id not in after)
        for year in (2024, 2025)
        for after in [{one.member_id for one in study.members[year]}]
        for one in study.members[year - 1]
        if (one.status, one.sex) == ("retired", "M")
    ]
    grid = next(
        one for one in exhibit(study.report, "Retiree mortality").on_page if not isinstance(one, Chart)
    )
    *bands, total = (row.cells for row in grid.rows())
    expected = [
        len(exposed),
        sum(died for _, died in exposed),
        sum(one.benefit for one, _ in exposed),
        sum(one.benefit for one, died in exposed if died),
    ]
    assert ", men" in grid.title
    assert [total[at] for at in (1, 2, 5, 6)] == expected
    assert [sum(band[at] for band in bands) for at in (1, 2, 5, 6)] == expected


def test_a_chart_draws_the_warehouses_rates(study):
    stored = query(
        study.folder,
        """select actual_rate_low, actual_rate_high, current_rate, proposed_rate, actual_rate
           from experience_rates where (decrement, axis, weight) = ('termination', 'service', 'amount')
           order by band_from""",
    )
    spans, *series = (
        one["data"]["values"] for one in exhibit(study.report, "Termination").blocks[0].spec()["layer"][:4]
    )
    drawn = [
        (span["y"], span["end"], *(point["y"] for point in points))
        for span, *points in zip(spans, *series, strict=True)
    ]
    assert len(drawn) > 5
    assert drawn == stored


def test_each_kind_of_chart_is_valid_vega_lite(study):
    for kind in ("Actual over expected", "Retiree mortality", "Termination", "Pay increases, by service"):
        alt.LayerChart.validate(
            next(one for one in charts(study.report) if one.title.startswith(kind)).spec()
        )


def test_it_loads_nothing_and_users_text_stays_text(page):
    assert not {tag for tag, _ in page.tags} & {"script", "link", "img", "image", "iframe", "object"}
    assert not re.search(r"https?:|url\(|@import", page.source)
    assert PLAN_NAME in page.text
    described = [attrs["aria-label"] for _, attrs in page.tags if attrs.get("role") == "img"]
    assert len(described) == sum(tag == "svg" for tag, _ in page.tags) >= 6


def test_it_states_the_year_that_was_left_out(study):
    periods = exhibit(study.report, "Members and periods").grids[1].written().rows
    assert [row[1:] for row in periods] == [["2024 to 2025", "2023"]]
    assert "2023" in [row[2] for row in exhibit(study.report, "What was left out").grids[0].written().rows]


def test_the_amendment_on_the_page_is_the_files(study, page):
    (shown,) = re.findall(r"<pre>(.*?)</pre>", page.source, re.DOTALL)
    assert html.unescape(shown).strip() == study.done.files.amendment.read_text().strip()


def test_report_writes_it_again_and_the_board_report_names_it(study, cli, tmp_path):
    assert cli("report", study.folder, "--out", tmp_path)[0] == 0
    assert (tmp_path / study.done.files.report.name).read_bytes() == study.done.files.report.read_bytes()
    assert "An experience study of 2024 to 2025 was recorded" in Page(tmp_path / "p-2025-v1.html").text


def test_a_plan_with_almost_no_data_has_a_short_page_with_no_chart(tmp_path):
    done = plans.studied(plans.write(tmp_path, plans.censuses({"general": 4}, employers=1)))
    page = Page(done.files.report)
    assert "The study proposes no change." in page.text
    assert "svg" not in {tag for tag, _ in page.tags}
    assert not re.search(r"\b(None|nan|null)\b", page.text)


@pytest.mark.slow
def test_a_dozen_tiers_and_many_employers_go_to_the_workbook(tmp_path):
    members = plans.censuses({f"tier_{number}_": 500 for number in range(12)}, employers=300)
    report = plans.report_of(tmp_path, plans.studied(plans.write(tmp_path, members, own_tables=True)))
    termination, employers = (exhibit(report, title) for title in ("Termination", "Cost, by employer"))
    assert sum(isinstance(one, Chart) for one in termination.on_page) == 3
    assert sum(one.title.endswith("by service") for one in termination.grids) == 12
    assert max(one.shown for one in employers.on_page if not isinstance(one, Chart)) == 10
    assert employers.grids[-1].length == 300


def with_rows(study, model, change):
    """The report of the study, had one of its tables been otherwise."""

    class Changed(RecordedStudy):
        def __getitem__(self, asked):
            rows = super().__getitem__(asked)
            return model.conform(change(rows)) if asked is model else rows

    return study_report(Changed(Record(study.folder / "results"), study.done.event))


def test_a_total_that_lacks_a_proposal_is_not_called_the_cost_of_all(study):
    report = with_rows(
        study, ExperienceCosts, lambda rows: rows.filter(pl.col("assumption") != "termination")
    )
    assert "every proposal but termination would" in report.decisions[1].headline
    assert "every proposal would" in study.report.decisions[1].headline


def test_a_change_that_only_follows_another_is_not_said_to_be_left_out_of_the_cost(study):
    assert "inflation" not in study.done.tables[ExperienceProposals]["assumption"]
    status = pl.when(assumption="inflation").then(pl.lit("change")).otherwise("status")
    report = with_rows(study, ExperienceFindings, lambda rows: rows.with_columns(status=status))
    assert "every proposal would" in report.decisions[1].headline
    assert ["inflation" in one.summary.grids[0].note for one in (report, study.report)] == [True, False]


def test_it_gives_the_dividend_before_and_after(study):
    steps = pl.DataFrame(
        [
            (0, "current", "core", 100e6, 1.03, 0.03, 0.0, 0.0, 0.0),
            (1, "retiree_mortality", "core", 102e6, 1.01, 0.01, 2e6, -0.02, -0.02),
            (2, "all", "core", 102e6, 1.01, 0.01, 2e6, -0.02, -0.02),
        ],
        ExperienceDividendCosts.no_rows().schema,
        orient="row",
    )
    report = with_rows(study, ExperienceDividendCosts, lambda _: steps)
    assert "The Core fund's dividend would fall from 3.0% to 1.0%." in report.decisions[1].sentences
    total = exhibit(report, "Effect on the dividend").grids[0].written().rows[-1]
    assert total == ["All proposals", "$102,000,000", "+$2,000,000", "101.00%", "1.0%", "−2.00%"]


def test_those_kept_on_the_retirees_table_are_shown_to_move_with_it(tmp_path):
    members = plans.censuses({"general": 3000}, employers=1)
    survivors = {one.member_id for one in members[2022] if one.status == "retired" and one.born % 8 == 0}
    for year, rows in members.items():
        members[year] = [
            replace(one, status="beneficiary") if one.member_id in survivors else one for one in rows
        ]
    done = plans.studied(plans.write(tmp_path, members), from_year=2024)
    findings = dict(query(tmp_path, "select assumption, status from experience_findings"))
    assert (findings["retiree_mortality"], findings["survivor_mortality"]) == ("change", "keep")
    report = plans.report_of(tmp_path, done)
    assert "The rates of survivor mortality use the retirees' table" in Page(done.files.report).text
    assert any("Proposed" in one for one in exhibit(report, "Survivor mortality").grids[0].headings)


def test_a_rate_that_is_held_by_rule_is_explained(study):
    held = with_rows(study, ExperienceCosts, lambda rows: rows.with_columns(contribution_rate_change=0.0))
    said = [" ".join(report.decisions[1].sentences) for report in (held, study.report)]
    assert ["contribution rule" in one for one in said] == [True, False]
    assert "ADC rate" in [tile.label for tile in held.tiles]


def test_pay_by_sex_names_men_and_women(study):
    grid = next(one for one in exhibit(study.report, "Pay increases").grids if one.title.endswith("by sex"))
    assert {row[0] for row in grid.written().rows} == {"Men", "Women"}
