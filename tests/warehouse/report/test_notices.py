import pytest

from tests.plans import query
from tests.warehouse.report.plans import EMPLOYERS, Page, valuation_of
from warehouse.report.notices import notices


def lines(grid):
    return {row.cells[0]: row.cells[1:] for row in grid.rows()}


def test_each_employer_has_one_file_inside_the_folder(agent):
    folder = agent / "out" / "agent-2025-v1-notices"
    pages = [Page(path) for path in folder.iterdir()]
    assert len(pages) == len(EMPLOYERS)
    assert {path.parent for path in agent.parent.rglob("*up*.html") if agent in path.parents} == {folder}
    assert not any(tag == "script" for page in pages for tag, _ in page.tags)
    assert sum("<script>alert(2)</script>" in page.text for page in pages) == 1
    assert all("Not adopted" in page.text for page in pages)


def test_a_notice_gives_the_rate_and_last_years(agent):
    (old,), (new,) = query(
        agent,
        "select contribution_rate from employer_rates where rate_group = 'T02' and year > 2023 order by year",
    )
    text = Page(agent / "out" / "agent-2025-v1-notices" / "T02.html").text
    assert f"Your contribution rate for 2027 is {new:.2%} of pay" in text
    assert f"Last year's rate {old:.2%}" in text
    assert f"Normal cost: the year's new service {(2e4 - 9e3) / 2e5:.2%}" in text


@pytest.mark.parametrize("name", ["agent", "inprs", "pmrs"])
def test_every_table_adds_up(agent, demo, name):
    explained = 0
    for notice in notices(valuation_of(agent if name == "agent" else demo(name))):
        for grid in notice.pair:
            figures = lines(grid)
            labels = list(figures)
            end = next((label for label in labels if label in ("Your rate", "Your new rate")), None)
            for column, rate in enumerate(figures.get(end, [])):
                if rate is not None:
                    parts = [figures[label][column] or 0 for label in labels[: labels.index(end)]]
                    # Changes that round to nothing are left out.
                    assert sum(parts) == pytest.approx(rate, abs=1e-9 if end == "Your rate" else 3e-4)
                    explained += end == "Your new rate"
        if notice.employer_id == "TRF_PRE_96":  # It pays as it goes, and is shown no layers.
            continue
        status, layers = notice.others
        balances = [row.cells[2] for row in layers.rows() if not row.strong]
        assert sum(balances) == pytest.approx(sum(lines(status)["Unfunded liability"]), abs=0.01)
    assert explained


def test_layers_that_do_not_fit_are_summed(agent):
    (notice,) = (one for one in notices(valuation_of(agent)) if one.employer_id == "T01")
    ((stored,),) = query(agent, "select count(*) from layers where year = 2025 and rate_group = 'T01'")
    *listed, rest, _ = notice.others[-1].rows()
    assert rest.cells[0] == f"{stored - len(listed)} smaller layers"


def test_notices_need_rates(demo, shown):
    status, found = shown("report", demo("wrs"), "--notices")
    assert status == 1
    assert "command/no-rates-for-notices" in found
    assert not (demo("wrs") / "results" / "reports").exists()
