"""The pages in a real browser: what they ask for, whether they fit, and how they print."""

import re
import shutil

import pytest

from tests.plans import record, write_plan
from tests.warehouse.report.plans import FUNDING, agent_toml, valuation_of
from warehouse.report.notices import write_notices

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = (
    "--disable-background-networking --disable-component-update --disable-sync --disable-quic --no-first-run"
)
LETTER = b"/MediaBox [0 0 612 792]"

pytestmark = pytest.mark.skipif(BROWSER is None, reason="neither Chromium nor Chrome is on PATH")

# Text that runs out of its chart is cut off, and a table that runs out of its box scrolls.
MISFITS = """() => [
    ...[...document.querySelectorAll('svg text')].filter(text => {
        const own = text.getBoundingClientRect(), chart = text.closest('svg').getBoundingClientRect();
        return own.left < chart.left - 2 || own.right > chart.right + 2
            || own.top < chart.top - 3 || own.bottom > chart.bottom + 3;
    }),
    ...[...document.querySelectorAll('html, .table')].filter(box => box.scrollWidth > box.clientWidth + 1),
].map(found => found.textContent.slice(0, 60))"""


@pytest.fixture(scope="module")
def tab():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=BROWSER, args=QUIET.split())
        yield browser.new_page(viewport={"width": 1280, "height": 900}, offline=True)
        browser.close()


def printed_pages(tab):
    pdf = tab.pdf(prefer_css_page_size=True)
    pages = len(re.findall(rb"/Type /Page\b", pdf))
    assert pdf.count(LETTER) == pages
    return pages


def test_the_report_asks_for_nothing_fits_and_prints_on_letter(agent, tab):
    asked, raised = [], []
    tab.on("request", lambda request: asked.append(request.url))
    for event in ("dialog", "pageerror", "console"):
        tab.on(event, lambda happened: raised.append(happened))
    address = (agent / "out" / "agent-2025-v1.html").as_uri()
    tab.goto(address)
    assert (asked, raised) == ([address], [])
    assert tab.get_by_role("img").count() >= 8
    assert tab.evaluate(MISFITS) == []
    assert 5 < printed_pages(tab) < 20
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": int(7.2 * 96), "height": 900})
    assert tab.evaluate(MISFITS) == []


def test_a_notice_with_more_layers_than_fit_is_one_page(agent, tab):
    tab.goto((agent / "out" / "agent-2025-v1-notices" / "T01.html").as_uri())
    assert printed_pages(tab) == 1


def test_a_notice_for_eight_rate_groups_is_one_page(tmp_path, tab):
    groups = [f"GROUP_{number}" for number in range(8)]
    totals = [f"{year},{group},{year * 1e7},6e8,5e9,1.5e10" for year in (2023, 2024) for group in groups]
    layers = [f"{group},{1990 + age},1e8,20" for group in groups for age in range(10)]
    name = "The Consolidated Government of a Made-up City and County with a Very Long Name Indeed"
    write_plan(
        tmp_path,
        agent_toml(FUNDING, "[asop4]"),
        liabilities="\n".join(
            ["year,rate_group,accrued_liability,normal_cost,payroll,actuarial_assets", *totals]
        ),
        opening_layers="\n".join(["rate_group,established,balance,years_remaining", *layers]),
        employers="employer_id,name,rate_group\n" + "".join(f"S,{name},{group}\n" for group in groups),
    )
    record(tmp_path)
    (notice,) = write_notices(valuation_of(tmp_path), tmp_path)
    tab.goto(notice.as_uri())
    assert printed_pages(tab) == 1
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": int(7.2 * 96), "height": 900})
    assert tab.evaluate(MISFITS) == []
