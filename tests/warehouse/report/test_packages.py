"""Employers' GASB 68 packages, and what an actuary needs in order to sign the report."""

import base64
import re
from datetime import date, timedelta

import openpyxl
import pytest

from schemas.policy.assumed import assumed_keys
from schemas.policy.tables import TierTables
from schemas.policy.tier import Tier
from tests.plans import query, record, write_plan
from tests.transforms.disclosures.test_expense import small
from tests.transforms.disclosures.test_pools import by_census, pool
from tests.transforms.liabilities.test_keys import TIER
from tests.warehouse.report.plans import Page, valuation_of
from tests.warehouse.report.test_browser import BROWSER, MISFITS, printed_pages, tab  # noqa: F401
from warehouse.report.basis import benefits, forecasts, tables
from warehouse.report.basis import exhibits as basis
from warehouse.report.exhibits import annuity_history, investments, members
from warehouse.report.packages import files
from warehouse.report.packages.shares import shares
from warehouse.report.presentation import why_draft

PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
REPORT = """
[report]
system = "The <Made-up> System"
contact = "the employer desk"
fiscal_years = "FY 2025-26"
logo = "logo.png"
"""
FIXED_RATE = '[contributions]\nrule = "fixed"\nfixed_rate = 0.06\n'
HISTORY = "year,rate_group,total_pension_liability,fiduciary_net_position,covered_payroll\n" + "".join(
    f"{year},P,{year}000000,1500000000,900000000\n" for year in range(2010, 2020)
)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """A pool of three, and a state that pays three quarters."""
    from pensionflow._cli.main import main

    folder = tmp_path_factory.mktemp("pool")
    (folder / "logo.png").write_bytes(base64.b64decode(PIXEL))
    more = 'proportion = "contributions"\nnonemployer.name = "The State"\n' + REPORT
    pool(folder, more, state=300, gasb_history=HISTORY)
    record(folder, warehouse=True)
    assert main(["report", str(folder), "--gasb", "--notices", "--out", str(folder / "out")]) == 0
    return folder


def grids_of(folder, employer, year=None):
    valuation = valuation_of(folder, year)
    ((_, (share,)),) = shares(valuation, [employer])
    return {
        grid.title or exhibit.title: {row.cells[0]: list(row.cells[1:]) for row in grid.rows()}
        for exhibit in files.exhibits(valuation, share)
        for grid in exhibit.grids
    }


@pytest.mark.parametrize("employer", ["A", "B", "C", "(non-employer)"])
def test_the_entry_balances_and_brings_the_books_to_the_notes(shared, employer):
    books = dict.fromkeys(["Net pension liability", "Deferred outflows", "Deferred inflows"], 0)
    ((opening,),) = query(
        shared,
        f"select net_pension_liability from gasb_employers where year = 2020 and employer_id = '{employer}'",
    )
    for year in (2021, 2022, 2023):
        grids = grids_of(shared, employer, year)
        entry = {
            label: (debit or 0) - (credit or 0) for label, (debit, credit) in grids["Journal entry"].items()
        }
        assert entry.pop("Total") == sum(entry.values()) == 0
        assert abs(entry.get("Rounding, to pension expense", 0)) <= 4
        books = {name: balance + entry.get(name, 0) for name, balance in books.items()}
    outflows, inflows = grids["By source"].pop("Total")
    net = grids["Sensitivity to the discount rate"]["Net pension liability"][1]
    assert list(books.values()) == [round(opening) - round(net), round(outflows), -round(inflows)]
    sources = [
        row for label, row in grids["By source"].items() if not label.startswith("Contributions after")
    ]
    assert [sum(side) for side in zip(*sources, strict=True)] == pytest.approx([outflows, inflows])
    assert grids["To be recognized in expense, by measurement year"]["Total"] == [
        pytest.approx(outflows - inflows)
    ]


def test_the_schedules_reach_back_ten_years_with_the_published_ones(shared):
    grids = grids_of(shared, "B")
    assert "The share that The State bears for you" in grids["Your part of the pool"]
    earlier = grids["Changes in the net pension liability of the whole pool, continued"]
    assert earlier["Net pension liability"] == [(year - 1500) * 1e6 for year in range(2018, 2013, -1)]
    ((due,),) = query(shared, "select adc_amount from contribution_rates where contribution_year = 2023")
    assert grids["Contributions of the whole pool"]["Deficiency, or excess if negative"][0] == pytest.approx(
        due - 400
    )


def test_a_pool_employers_schedule_has_its_required_contribution_and_deficiency(tmp_path):
    """A's payroll is 25,000, where 20,000 was forecast. Of its 1,700, the agreed addition takes 500 + 250."""
    paid = "year,employer_id,paid,covered_payroll\n2021,A,1700,25000\n2021,B,3000,"
    by_census(tmp_path, FIXED_RATE, state=400, employer_contributions=paid)
    record(tmp_path)
    own, other = (grids_of(tmp_path, name)["Your contributions"] for name in "AB")
    assert own["Required contribution"] == [pytest.approx(0.06 * 25_000), None]
    assert (own["Contributions paid"][0], own["Paid separately, for your own liability"][0]) == (950, 750)
    assert own["Deficiency, or excess if negative"] == [pytest.approx(1500 - 950 - 100), None]
    assert other["Deficiency, or excess if negative"] == [pytest.approx(0.06 * 60_000 - 3000 - 300), None]
    labels, amounts = zip(*grids_of(tmp_path, "A")["For 2021"].items(), strict=True)
    pooled, total = labels.index("Your share of the pool's expense"), labels.index("Pension expense")
    assert sum(amount for (amount,) in amounts[pooled:total]) == pytest.approx(amounts[total][0])


def test_each_document_has_the_systems_name_logo_years_and_contact(shared):
    for name in ("p-2023-v1.html", "p-2023-v1-gasb/B.html", "p-2023-v1-notices/B.html"):
        page = Page(shared / "out" / name)
        assert "The <Made-up> System" in page.text and "For questions, ask the employer desk." in page.text
        assert f"data:image/png;base64,{PIXEL}" in page.source and "FY 202" in page.text
    assert "rate for FY 2023–24 is" in page.text and "from January 1, 2024 to December 31, 2024" in page.text
    book = openpyxl.load_workbook(shared / "out/p-2023-v1-gasb/B.xlsx")
    ((total,),) = query(
        shared, "select pension_expense from gasb_employers where year = 2023 and employer_id = 'B'"
    )
    assert ("Pension expense", pytest.approx(total)) in [row[:2] for row in book["Pension expense"].values]


def test_several_processes_write_the_same_packages(shared, tmp_path, monkeypatch):
    alone = [page.read_bytes() for page in files.write_packages(valuation_of(shared), tmp_path / "one")]
    monkeypatch.setattr(files, "_FOR_A_PROCESS", 2)
    assert [
        page.read_bytes() for page in files.write_packages(valuation_of(shared), tmp_path / "two")
    ] == alone


def test_the_reports_sentences_and_charts_name_years_as_the_system_does(shared):
    text = Page(shared / "out/p-2023-v1.html").text
    assert "of the FY 2022–23 valuation" in text
    assert not re.findall(r".{20}\b(?:in|for|during|end of) 20\d\d\b(?!–).{9}", text)


@pytest.mark.skipif(BROWSER is None, reason="neither Chromium nor Chrome is on PATH")
@pytest.mark.parametrize("name", ["p-2023-v1.html", "p-2023-v1-gasb/B.html", "p-2023-v1-notices/B.html"])
def test_each_reads_on_a_telephone_and_prints_on_letter(shared, tab, name):  # noqa: F811
    tab.emulate_media(media="screen")
    tab.set_viewport_size({"width": 390, "height": 800})
    tab.goto((shared / "out" / name).as_uri())
    assert tab.evaluate("document.documentElement.scrollWidth") == 390
    assert tab.evaluate("document.querySelector('.logo').naturalWidth") == 1
    sizes = (
        "[...document.querySelectorAll('p, td, th')].map(one => parseFloat(getComputedStyle(one).fontSize))"
    )
    assert min(tab.evaluate(sizes)) >= 11
    scale = "Math.hypot(one.getScreenCTM().a, one.getScreenCTM().b)"
    drawn = f"one => parseFloat(getComputedStyle(one).fontSize) * {scale}"
    assert min(tab.evaluate(f"[...document.querySelectorAll('svg text')].map({drawn})"), default=9) >= 8.5
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": int(7.2 * 96), "height": 900})
    assert tab.evaluate(MISFITS) == [] and printed_pages(tab) >= 1


def test_a_figure_that_is_not_known_states_so_and_makes_no_entry(tmp_path):
    record(small(tmp_path, members=""))
    (page,) = files.write_packages(valuation_of(tmp_path), tmp_path)
    text = Page(page).text
    assert "Your pension expense is not known. No expense: the inputs lack member contributions." in text
    assert "Members' contributions Not known" in text and "There is none" in text


def test_the_report_is_a_draft_until_this_version_is_certified(tmp_path, cli):
    def page(**keys):
        given = "".join(f"\n{key} = {value!r}" for key, value in keys.items())
        write_plan(tmp_path, f"{toml}[report.certifications.2021]{given}")
        assert record(tmp_path).recorded == []
        assert cli("report", tmp_path)[0] == 0
        return Page(tmp_path / "results/reports/p-2021-v1.html").text

    record(small(tmp_path))
    toml = (tmp_path / "plan.toml").read_text()
    assert why_draft(valuation_of(tmp_path)).startswith("It lacks the actuary's name, credentials")
    who = {"actuary": "A made-up name", "credentials": "FSA", "reliance": "On the staff's data."}
    assert "Draft: no actuary has certified this report. It lacks the date." in (draft := page(**who))
    assert "A made-up name" not in draft
    assert "is not for this version" in page(**who, signed_on=str(date.today() - timedelta(days=2)))
    signed = page(**who, signed_on=str(date.today()))
    assert "A made-up name" in signed and "Draft" not in signed and "opinion" not in signed


def test_a_logo_that_cannot_be_used_is_reported(tmp_path):
    (tmp_path / "logo.png").write_bytes(base64.b64decode(PIXEL))
    outside = record(small(tmp_path / "plan", more='[report]\nlogo = "../logo.png"'))
    assert next(one.code for one in outside.findings if one.level == "warning") == "logo/missing"


def test_a_comment_marks_its_key_or_its_table():
    text = """
    # ASSUMED marks what is not confirmed.

    [plan]
    name = "# ASSUMED"
    # ASSUMED: the next one,
    # and no other.
    first_year = 2025
    id = "p"
    [tiers."a".tables]  # ASSUMED
    early = [
        { age = 55 },  # ASSUMED
    ]
    [[amendments]]
    gasb.municipal_rate = 0.04  # ASSUMED
    """
    assert assumed_keys(text) == [
        "plan.first_year",
        "tiers.a.tables",
        "tiers.a.tables.early",
        "gasb.municipal_rate",
    ]


def test_every_key_of_a_tier_has_its_words():
    tier = Tier.model_validate(TIER)
    rows = [*benefits.provisions(tier), *forecasts.assumptions(tier)]
    # Every tier's terms are stated in full, so it does not matter which other one it extends.
    worded = {key.partition(".")[0] for _, keys, _ in rows for key in keys.split()}
    assert worded == Tier.model_fields.keys() - {"extends"}
    assert tables.LABELS.keys() == TierTables.model_fields.keys()
    output = {label: words for label, _, words in rows}
    assert output["Normal retirement: pension"] == (
        "1.5% of final average salary for each of the first 10 years of service, "
        "plus 2.5% for each later year"
    )
    assert output["Early retirement: eligibility"] == "age 55 with 5 years of service"
    assert output["Early retirement: reduction"] == "4% for each year before normal retirement"


def rows_of(folder, draw):
    (exhibit,) = draw(valuation_of(folder))
    return {row[0]: row[1:] for row in exhibit.grids[0].written().rows}, exhibit.grids[0]


def test_imrfs_report_marks_what_is_assumed_and_counts_every_member(demo):
    tier, _ = rows_of(demo("imrf"), basis.provisions)
    assert tier["Members pay"] == ["Tiers “regular 1” and “regular 2”: 4.5% of pay"] and tier["Normal form"][
        0
    ].endswith("(ASSUMED)")
    ((actives,),) = query(
        demo("imrf"), "select sum(members) from liabilities_by_status where year = 2025 and status = 'active'"
    )
    assert rows_of(demo("imrf"), members.by_age_and_service)[0]["All ages"][-1] == str(actives)


def test_wisconsins_comparative_statement(demo):
    """GRS, valuation of retired lives, 31 December 2024."""
    core, _ = rows_of(demo("wrs"), annuity_history.comparative)
    assert list(core) == [str(year) for year in range(2015, 2025)]
    assert core["2024"] == ["242,226", "$6,986.1", "$77,893.5", "$76,167.9", "1.023", "2.3%", "2.3%", "2.9%"]
    triangle, grid = rows_of(demo("wrs"), investments.smoothing)
    assert grid.title.endswith("in the core fund") and set(triangle["Gain or loss of 2024"]) == {"$366.8"}
