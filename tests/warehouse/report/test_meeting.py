"""An estimate's first page. The fund opens the year at $1,070,000, and its flows cancel."""

import shutil

import altair as alt
import pytest

from flows.december.check import december
from flows.plan.folder import PlanFolder
from tests.plans import record, write_plan
from tests.transforms.assumed_return.plans import CMAM, FUND, THREE_TEST
from tests.transforms.test_market_range import AGENT, HEAD, SURVEY, VALUED, VOTE, at, figures
from tests.warehouse.report.plans import Page, valuation_of
from tests.warehouse.report.test_browser import BROWSER, MISFITS, printed_pages, tab  # noqa: F401
from warehouse.record import Record
from warehouse.report import meeting, write_latest

browser = pytest.mark.skipif(BROWSER is None, reason="neither Chromium nor Chrome is on PATH")
FALL = AGENT["returns"] + "\n2025,2025-12-22,,5e4,5e4,0.064"


@pytest.fixture(scope="module")
def fallen(tmp_path_factory):
    """An estimate at 12%, a conditional vote, and then a fall to 6.4%."""
    folder = tmp_path_factory.mktemp("meeting")
    record(write_plan(folder, HEAD + THREE_TEST + "[december]\ntolerance = 0.02\n", **AGENT | SURVEY))
    for changed in (VOTE, {"returns": FALL}):
        december(PlanFolder(write_plan(folder, **changed)), Record(folder / "results"), 2025, report=False)
    write_latest(Record(folder / "results"), "p")
    return folder


def meeting_page(folder, version=None):
    return meeting.page(valuation_of(folder, 2025, version))


def text_of(folder, version):
    return " ".join(meeting_page(folder, version).sentences).replace("\u00a0", " ")


def drawn(chart, mark):
    layers = (layer for layer in chart.spec()["layer"] if layer["mark"]["type"] == mark)
    return [row for layer in layers for row in layer["data"]["values"]]


def labels(chart):
    return {row["label"] for row in drawn(chart, "text")}


def test_a_re_run_states_what_changed_since_the_board_s_vote_and_why_that_lapsed(fallen):
    words = text_of(fallen, 3)
    assert "as of December 22, 2025" in words
    assert "the Board saw, as of October 31, 2025 (version 2), market value has fallen" in words
    assert "the recommended return has risen from 6.95% to 7.00%" in words
    # 1.064 / 1.12 = 0.95, and 3% each way of 1.12 is from 1.0864 to 1.1536.
    assert "fallen from $1,198,400 to $1,138,480" in words
    assert "has lapsed: market value has fallen by 5.0% from what the Board saw" in words
    assert "the vote allowed 3% either way" in words
    assert "a return for the year from 8.6% to 15.4%" in words
    table = meeting_page(fallen).grids[0]
    rows = {row[0]: row[1:] for row in table.written().rows}
    assert rows["Market value"] == ["$1,198,400", "$1,138,480"]
    assert rows["Smoothed return"] == ["8.00%", "6.88%"]
    assert rows["For a cut: the smoothed return is above the assumed return"] == ["Yes", "No"]


def test_earlier_versions_state_how_they_stood(fallen):
    assert "first version. No vote on the assumed return is recorded." in text_of(fallen, 1)
    assert "decision for 6.95% stands: market value has not moved" in text_of(fallen, 2)


def test_the_chart_marks_the_break_even_and_the_date_of_each_estimate(fallen):
    """A fifth of the excess over 7% is half a point at 9.5%."""
    chart = meeting_page(fallen).on_page[1]
    described = "As of December 22, 2025: 6.40%. Break-even: 9.50%. As of October 31, 2025: 12.00%."
    assert described in chart.alternative
    assert labels(chart) == {"Oct 31", "Dec 22", "Break-even, 9.50%"}


def test_the_hump_in_the_employer_rate_is_shaded_and_explained(fallen):
    assert "valued at 6.95% inside the range and at 7.00% outside it" in text_of(fallen, 3)
    chart = meeting_page(fallen).on_page[2]
    alt.LayerChart.validate(chart.spec())
    assert "shaded where the vote for 6.95% stands" in chart.title
    assert drawn(chart, "rect") == [pytest.approx({"x": 0.0864, "end": 0.1536})]
    assert "steps" not in text_of(fallen, 1)


LATER = AGENT["returns"] + "\n2025,2025-12-12,,5e4,5e4,0.13"
UNCONDITIONAL = {"decisions": VOTE["decisions"].removesuffix("0.03")}


@pytest.mark.parametrize(
    ("vote", "valued", "heading"),
    [(VOTE, True, "Version 2"), (VOTE, False, "At the vote"), (UNCONDITIONAL, False, "At the vote")],
)
def test_changes_are_measured_from_the_estimate_that_the_board_saw(tmp_path, vote, valued, heading):
    """Version 1 has 12%, and the Board saw 13%, a fifth of whose excess over 7% makes 8.2%."""
    record(write_plan(tmp_path, HEAD + THREE_TEST, **AGENT | SURVEY))
    write_plan(tmp_path, returns=LATER, **vote)
    if valued:
        record(tmp_path)
    record(write_plan(tmp_path, returns=LATER + "\n2025,2025-12-22,,5e4,5e4,0.064"))
    words = text_of(tmp_path, None)
    assert "Since the estimate that the Board saw, as of December 12, 2025" in words
    assert "market value has fallen from $1,209,100 to $1,138,480" in words
    page = meeting_page(tmp_path)
    seen = {row[0]: row[1] for row in page.grids[0].written().rows}
    assert page.grids[0].headings[1] == heading
    figures = [seen[name] for name in ("Market return", "Smoothed return", "Recommended return")]
    assert figures == ["13.00%", "8.20%", "6.95%"]
    assert "As of December 12, 2025: 13.00%." in page.on_page[1].alternative
    assert labels(page.on_page[1]) == {"Oct 31", "Dec 12", "Dec 22", "Break-even, 9.50%"}


def test_a_plan_without_assets_in_its_first_version_is_compared_with_what_the_board_saw(tmp_path):
    rows = "year,as_of,smoothed_return\n2025,2025-12-12,0.082\n2025,2025-12-22,0.07"
    plan = FUND.replace("[assets]", "") + THREE_TEST
    record(write_plan(tmp_path, plan, returns=rows, cmam=CMAM, **UNCONDITIONAL))
    assert "December 12, 2025, the recommended return has risen from 6.95% to 7.00%" in text_of(tmp_path, 1)


def test_a_final_version_has_no_such_page_and_no_script(fallen, tmp_path):
    shutil.copytree(fallen, tmp_path, dirs_exist_ok=True)
    accounts = AGENT["accounts"] + "\n2025,A,,3e4,3e4\n2025,B,,2e4,2e4"
    record(write_plan(tmp_path, returns=FALL + "\n2025,,,5e4,5e4,0.07", accounts=accounts, **VALUED))
    page = Page(write_latest(Record(tmp_path / "results"), "p"))
    assert "December meeting" not in page.text and "script" not in {tag for tag, _ in page.tags}


def on_screen(tab):  # noqa: F811
    rows = tab.locator("#slider tbody tr").all()
    return {row.locator("th").inner_text(): row.locator("td").last.inner_text() for row in rows}


def assert_shows_its_preview(tab, folder):  # noqa: F811
    earned = tab.locator("#slider output").inner_text()
    assert tab.get_by_role("slider").get_attribute("aria-valuetext") == earned
    [step] = at(folder, float(earned.replace("−", "-")[:-1]) / 100).what_ifs.values()
    wanted, shown = figures(step), on_screen(tab)
    for label, name, places in (
        ("Smoothed return", "smoothed_return", 2),
        ("Recommended return", "recommended_rate", 2),
        ("Funded ratio", "funded_ratio", 1),
        ("Employer rate, average", "contribution_rate", 2),
    ):
        assert shown[label] == f"{wanted[name]:.{places}%}"
    assert shown["Decision"] == {"adopted": "Stands", "lapsed": "Lapsed"}[wanted["decision"]]
    return earned


@browser
def test_the_slider_shows_previews_by_keyboard_and_mouse(fallen, tab):  # noqa: F811
    asked, raised = [], []
    tab.on("request", lambda request: asked.append(request.url))
    for event in ("pageerror", "console"):
        tab.on(event, lambda happened: raised.append(happened))
    tab.goto(address := (fallen / "results" / "p-report.html").as_uri())
    slider = tab.get_by_role("slider", name="If the market's return for 2025 is")
    assert tab.locator("#slider output").inner_text() == "6.40%"
    slider.focus()
    for _ in range(8):
        tab.keyboard.press("ArrowRight")
    assert assert_shows_its_preview(tab, fallen) == "10.00%"
    assert on_screen(tab)["For a cut: the smoothed return is above the assumed return"] == "Yes"
    slider.click(position={"x": 2, "y": 16})
    assert assert_shows_its_preview(tab, fallen) == "−8.50%"
    assert (asked, raised, tab.evaluate(MISFITS)) == ([address], [], [])


@browser
def test_without_scripts_there_is_a_table_and_the_page_prints_on_one_sheet(fallen, tab):  # noqa: F811
    address = (fallen / "results" / "p-report.html").as_uri()
    plain = tab.context.browser.new_page(java_script_enabled=False, offline=True)
    plain.goto(address)
    assert not plain.locator("#slider").is_visible()
    assert plain.get_by_role("table", name="At each market return").is_visible()
    tab.goto(address)
    tab.evaluate("document.querySelectorAll('#meeting ~ *, .first ~ *').forEach(part => part.remove())")
    assert printed_pages(tab) == 1
    # A system's name and logo, a long title and a warning about the version must fit too.
    tab.evaluate("document.querySelector('header').style.paddingTop = '1in'")
    assert printed_pages(tab) == 1
