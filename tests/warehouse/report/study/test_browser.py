"""The study's page in a real browser."""

from tests.warehouse.report.test_browser import MISFITS, printed_pages, pytestmark, tab

__all__ = ["pytestmark", "tab"]

BROKEN_WORDS = """() => [...document.querySelectorAll("tbody th")].filter(cell => {
    const range = document.createRange();
    range.selectNodeContents(cell);
    return /^[A-Za-z]+$/.test(cell.textContent) && range.getClientRects().length > 1;
}).map(cell => cell.textContent)"""


def test_it_fits_the_screen_and_prints_on_letter(study, tab):
    tab.goto(study.done.files.report.as_uri())
    assert tab.evaluate(MISFITS) == []
    assert 8 < printed_pages(tab) < 20
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": int(7.2 * 96), "height": 900})
    assert tab.evaluate(MISFITS) == []
    tab.evaluate("text => document.querySelector('td.long').textContent = text", "A long finding. " * 60)
    assert tab.evaluate(BROKEN_WORDS) == []
