import re
import shutil

import altair as alt
import pytest

from flows.plan.folder import PlanFolder
from flows.projection.request import Request
from flows.projection.study import project
from flows.year_end.valuation import year_end
from tests.plans import query, record, write_plan
from tests.warehouse.report import plans
from tests.warehouse.report.plans import PLAN_NAME, RETURNS, Page, agent_plan, agent_toml, valuation_of
from warehouse.record import Record
from warehouse.report import write_latest
from warehouse.report.contents import board_report
from warehouse.report.exhibit import Chart


@pytest.fixture(scope="module")
def page(agent):
    return Page(agent / "out" / "agent-2025-v1.html")


def test_it_opens_with_the_decision_and_its_cost(page):
    opening = page.text.partition("Key figures")[0]
    assert "The assumed return stays at 7.00%, with no vote recorded." in opening
    assert "recommends a cut to 6.95%" in opening
    # The liabilities are 105 + 0.3 × 6 million, and rise by 12% for each point.
    assert f"the liability would rise by ${106.8e6 * (1.12**0.05 - 1):,.0f}" in opening
    assert "Decide" not in opening, "It is a final version."


def test_the_figures_are_the_warehouses(agent, page):
    ((rate, funded),) = query(
        agent,
        """select sum(contribution_rate * contribution_payroll) / sum(contribution_payroll),
                  (select sum(actuarial_assets) / sum(accrued_liability) from funded_status where year = 2025)
           from contribution_rates where year = 2025""",
    )
    assert f"Set the employer rates for 2027 at an average of {rate:.2%} of pay." in page.text
    assert f"The plan is {funded:.1%} funded" in page.text
    assert (
        f"Over 3 years the market return has averaged {(1.10 * 0.98 * 1.25) ** (1 / 3) - 1:.2%}" in page.text
    )
    assert "Of 4 other systems in 2024, 2 assumed less, 1 the same and 1 more." in page.text


def test_it_loads_nothing_and_runs_nothing(page):
    assert not {tag for tag, _ in page.tags} & {"script", "link", "img", "image", "iframe", "object"}
    links = [attrs[name] for _, attrs in page.tags for name in ("href", "src", "xlink:href") if name in attrs]
    ids = {f"#{attrs['id']}" for _, attrs in page.tags if "id" in attrs}
    assert links and set(links) <= ids
    assert not re.search(r"https?:|url\(|@import", page.source)


def test_users_text_stays_text(page):
    assert PLAN_NAME in page.text
    assert "<script>alert(2)</script>" in page.text
    assert "\x1b" not in page.source


def test_every_chart_is_described_in_words(page):
    described = [attrs["aria-label"] for _, attrs in page.tags if attrs.get("role") == "img"]
    assert len(described) == sum(tag == "svg" for tag, _ in page.tags) >= 8
    assert "Market: 10.00% in 2023 and 25.00% in 2025, lowest −2.00% in 2024." in described[0]


def test_each_run_writes_the_latest_page(tmp_path):
    write_plan(tmp_path, agent_toml("[assets]"), returns=RETURNS)
    year_end(PlanFolder(tmp_path), Record(tmp_path / "results"))
    assert "The investments earned 25.00% in 2025" in Page(tmp_path / "results" / "agent-report.html").text


def test_each_version_states_how_it_stands(tmp_path, cli):
    def face(*options):
        assert cli("report", tmp_path, "--out", tmp_path / "out", *options)[0] == 0
        (path,) = (tmp_path / "out").glob("*.html")
        text = Page(path).text.partition("Before the Board")[0]
        shutil.rmtree(tmp_path / "out")
        return text

    toml = agent_toml('[assets]\nmethod = "market"\n', plans.RULE)
    returns = "year,as_of,market_value_start,contributions,benefits,market_return\n2023,{},100,0,0,0.1\n"
    write_plan(tmp_path, toml, cmam="year,firm,horizon,geometric_return\n2023,A,10,0.06\n2024,A,10,0.06")
    record(write_plan(tmp_path, returns=returns.format("2023-10-31")))
    assert "Estimate · Not adopted" in face()
    record(write_plan(tmp_path, returns=returns.format("") + "2024,,,0,0,0.05\n"))
    assert "Estimate" not in face("--year", 2023)
    assert "The current version for 2023 is version 2." in face("--year", 2023, "--version", 1)
    record(write_plan(tmp_path, returns=returns.format("").replace("0.1", "0.2")), 2023)
    assert "Not adopted · Stale" in face("--year", 2024)
    assert cli("adopt", tmp_path, "--year", 2023, "--by", "The Board", "--reason", "Minute 4")[0] == 0
    adopted = face("--year", 2023)
    assert "Adopted by The Board" in adopted
    assert "Not adopted" not in adopted


def test_a_lapsed_decision_goes_back_to_the_board(tmp_path):
    returns = """
        year,as_of,market_value_start,contributions,benefits,market_value_end
        2023,2023-10-31,100,0,0,120
        2023,2023-12-28,100,0,0,108
    """
    decisions = "year,assumed_return,decided_on,tolerance\n2023,0.0675,2023-11-15,0.02"
    record(write_plan(tmp_path, agent_toml("[assets]"), returns=returns, decisions=decisions))
    text = Page(write_latest(Record(tmp_path / "results"), "agent")).text
    assert "the last decision has lapsed" in text
    assert "for 6.75% held while market value stayed within 2%" in text
    assert "it has moved by 10.0%. Until a new vote, this report uses 7.00%." in text


def test_a_projection_adds_fans_and_a_table_of_policies(tmp_path):
    toml = agent_toml(
        "[assets]\n", plans.RULE, plans.SENSITIVITIES, plans.FUNDING, "[projection]\nvolatility = 0.1"
    )
    returns = "year,market_value_start,contributions,benefits,market_return\n2023,900,40,50,0.1"
    totals = "year,rate_group,accrued_liability,normal_cost,payroll\n2023,all,1200,20,200"
    cmam = "year,firm,horizon,geometric_return\n2023,A,10,0.06"
    record(write_plan(tmp_path, toml, returns=returns, liabilities=totals, cmam=cmam))
    results = Record(tmp_path / "results")
    assert "Projections" not in Page(write_latest(results, "agent")).text
    project(
        PlanFolder(tmp_path), results, Request(years=4, paths=40, seed=1, compare=("amortization.years=5",))
    )

    page = Page(write_latest(results, "agent"))
    (low, median, high), (_, other, _) = query(
        tmp_path,
        """select p5, p50, p95 from projection_percentiles
           where measure = 'funded_ratio' and projection_year = 2027 and rate_group is null
           order by policy != 'current'""",
    )
    spread = f"nine paths in ten are from {low:.1%} to {high:.1%}"
    assert f"funded ratio in 2027 is {median:.1%} on the median path, and {spread}" in page.text
    assert f"Funded ratio in 2027, median {median:.1%} {other:.1%}" in page.text
    assert "Alternative 1: amortization years set to 5." in page.text
    fan = next(chart for chart in charts_of(tmp_path) if chart.title.startswith("Funded ratio, by"))
    alt.ConcatChart.validate(fan.spec())
    assert [panel["title"] for panel in fan.spec()["concat"]] == ["Current policy", "Alternative 1"]


def charts_of(folder):
    exhibits = board_report(valuation_of(folder)).exhibits.values()
    return [block for exhibit in exhibits for block in exhibit.blocks if isinstance(block, Chart)]


def test_each_kind_of_chart_is_valid_vega_lite(agent, demo):
    kinds = ("Returns by year", "Assumed returns of other", "From last year's unfunded", "Benefits expected")
    drawn = [*charts_of(agent), *charts_of(demo("pmrs"))]
    charts = [next(chart for chart in drawn if chart.title.startswith(kind)) for kind in kinds]
    for chart in charts:
        alt.LayerChart.validate(chart.spec())


@pytest.mark.parametrize(
    ("name", "titles"),
    [
        ("inprs", {"Dedicated revenue", "Studies and experience", "Accounting (GASB 67 and 68)"}),
        ("pmrs", {"The system's reserve", "Expected returns", "The cost of a change"}),
        ("wrs", {"Sources of the adjustment", "Adjustments and inflation", "Dividend risk"}),
    ],
)
def test_each_system_has_its_own_exhibits(demo, name, titles):
    exhibits = board_report(valuation_of(demo(name))).exhibits.values()
    assert titles <= {exhibit.title for exhibit in exhibits}
    # A figure that a chart shows can be checked in the workbook.
    assert all(exhibit.grids for exhibit in exhibits)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        (("--year", 1999), "record/no-such-year"),
        (("--version", 9), "record/no-such-version"),
        (("--out", "plan.toml"), "report/out-is-a-file"),
        (("--out", "results/record/agent"), "report/out-is-in-the-record"),
    ],
)
def test_rejections(agent, shown, monkeypatch, options, code):
    monkeypatch.chdir(agent)
    status, found = shown("report", ".", *options)
    assert status == 1 and code in found


def test_a_plan_that_was_never_run_is_rejected(tmp_path, shown):
    status, found = shown("report", agent_plan(tmp_path))
    assert status == 1 and "record/no-runs" in found
    assert not (tmp_path / "results").exists()
