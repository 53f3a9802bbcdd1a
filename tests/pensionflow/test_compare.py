"""`pensionflow compare`, its working paper, and the same figures in a recorded version."""

import stat
import sys

import openpyxl
import pytest

import pensionflow
from flows.plan.folder import PlanFolder
from flows.replication.comparison import compare
from schemas.results.contributions import ContributionRates
from tests.plans import plan_toml, query, record, value
from tests.rejections import rejected
from tests.schemas.keys import plans
from tests.schemas.keys.outcomes import write
from tests.transforms.replication.plans import published
from warehouse.record import Record
from warehouse.report.contents import board_report
from warehouse.report.valuation import Valuation

AMORTIZED = '[amortization]\nmethod = "layered"\nyears = 20\npattern = "level_percent"'
ROWS = (
    {"figure": "accrued_liability", "amount": 1250, "source": "=A firm: page 4"},
    {"figure": "contribution_amount", "amount": 40},
)


@pytest.fixture
def plan(tmp_path):
    return write(tmp_path / "plan", plans.FUNDED.having(published_figures=published(*ROWS)))


def test_it_needs_no_run_and_records_nothing(plan, cli):
    status, said = cli("compare", plan)
    assert status == 0 and not (plan / "results").exists()
    assert all(figure in said for figure in ("$1,250", "$1,200", "−4.00%", "Outside", "=A firm"))
    assert "page 4" not in said


def test_a_setting_is_shown_beside_the_plan_without_it(plan, cli, tmp_path):
    out = tmp_path / "papers" / "paper.xlsx"
    assert cli("compare", plan, "--set", "contributions.other_costs.fee=0.1", "--out", out)[0] == 0
    book = openpyxl.load_workbook(out, data_only=True)
    assert book.sheetnames == ["Side by side", "Gap in the contribution", "Review", "Settings"]
    assert ("Accrued liability", "=A firm: page 4") in [row[:2] for row in book["Review"].values]
    rows = {row[0]: row[1:] for row in book["Side by side"].values}
    assert rows["Accrued liability"][:3] == pytest.approx((1250, 1200, -0.04))
    _, _, difference, without = rows["Required contribution"][:4]
    assert difference - without == pytest.approx(0.1 * 200 / 40)


def test_the_gaps_lead_from_the_published_figure_to_ours(plan, cli, tmp_path):
    cli("compare", plan, "--out", tmp_path / "paper.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "paper.xlsx", data_only=True)["Gap in the contribution"]
    lines = {row[0]: row[1] for row in sheet.values if isinstance(row[1], int | float)}
    gaps = [gap for label, gap in lines.items() if ": " in label]
    ours = value(plan)[2025].results[ContributionRates]["contribution_amount"].item()
    assert len(gaps) == 2 and (lines["Published"] + sum(gaps), lines["Ours"]) == pytest.approx((ours, ours))


def test_a_plan_with_no_published_figures_is_rejected(tmp_path, cli):
    status, said = cli("compare", write(tmp_path, plans.FUNDED))
    assert status == 1 and "inputs/published_figures.csv" in said


def test_a_run_has_the_view_and_the_exhibits(plan):
    record(plan, warehouse=True)
    sql = "select difference, within_tolerance from replication where figure = 'accrued_liability'"
    assert query(plan, sql) == [(pytest.approx(-0.04), False)]
    results = Record(plan / "results")
    titles = [one.title for one in board_report(Valuation(results, results.find("p"))).exhibits.values()]
    assert "Why the contribution differs" in titles and "Other published figures" not in titles


@pytest.mark.parametrize("settings", [(), ("--set", "tiers.one.member_rate=0.06")])
def test_test_lives_need_no_published_figures_and_stay_out_of_the_working_paper(tmp_path, cli, settings):
    lives = "year,member_id,accrued_liability\n2025,ZQ007,123456"
    census = plans.MEMBERS.replace("\n1,A", "\nZQ007,A")
    plan = write(tmp_path / "plan", plans.VALUED.having(test_lives=lives, census_2025=census))
    status, said = cli("compare", plan, "--out", tmp_path / "paper.xlsx", *settings)
    assert status == 0 and "$123,456" in said

    def names_the_member(name):
        return any(
            "ZQ007" in str(row) for sheet in openpyxl.load_workbook(tmp_path / name) for row in sheet.values
        )

    assert names_the_member("paper-test-lives.xlsx") and not names_the_member("paper.xlsx")
    if sys.platform != "win32":
        assert stat.S_IMODE((tmp_path / "paper-test-lives.xlsx").stat().st_mode) == 0o600


@pytest.mark.parametrize("name", ["inputs/published_figures.xlsx", "papers/../inputs/paper.xlsx"])
def test_the_working_paper_is_not_written_among_the_inputs(plan, name):
    with rejected("replication/out-is-among-inputs"):
        pensionflow.open(plan).compare(out=plan / name)
    assert not list(plan.rglob("*.xlsx"))


@pytest.mark.parametrize("settings", [{}, {"amortization.years": 15}])
def test_it_warns_where_today_s_files_are_not_those_of_the_current_version(plan, settings):
    def is_warned():
        found = compare(PlanFolder(plan), Record(plan / "results"), settings).findings
        return "replication/not-the-current-version" in [one.code for one in found]

    record(plan)
    assert not is_warned()
    write(plan, plans.FUNDED.having(liabilities=f"{plans.TOTALS}2025,A,base,1210,30,10,200"))
    assert is_warned()


def test_the_working_paper_lists_guesses_first_under_other_settings_too(tmp_path, cli):
    plan = write(tmp_path / "plan", plans.FUNDED.having(published_figures=published(*ROWS)))
    (plan / "plan.toml").write_text(plan_toml(f"[assets]\nyears = 4  # ASSUMED\n{AMORTIZED}", growth=0.03))
    assert cli("compare", plan, "--set", "amortization.years=9", "--out", tmp_path / "paper.xlsx")[0] == 0
    rows = [row[:3] for row in openpyxl.load_workbook(tmp_path / "paper.xlsx")["Settings"].values]
    listed = rows[rows.index(("Key", "Value", "Mark")) + 1 :]
    assert listed[0] == ("assets.years", "4", "ASSUMED") and ("amortization.years", "20", None) in listed
