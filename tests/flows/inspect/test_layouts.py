"""`inspect`, and that its proposal reads the same table. Every figure is made up."""

import pytest
from polars.testing import assert_frame_equal

from flows.inspect.layouts import inspect_plan
from flows.plan.folder import PlanFolder
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from tests.flows.intake.plans import HEADER, active, admitted, extract, plan, retired
from tests.flows.intake.test_sources import put
from tests.schemas.sources.files import workbook

WORDED = "Member,Employer,Status,Tier,Gender,DOB,Service,Base Pay,Pension"
EXTRACTS = {
    "a title": f"Town of Nowhere\n\n{WORDED},Payment Option\n{active(1)},none\n{retired(2)},Life\n",
    "semicolons": f"{WORDED}\n{active(1)}\n".replace(",", ";"),
    "two rows": "Member,Employer,,,,Birth,Years of,Annual,Annual\n"
    f"ID,ID,Status,Tier,Sex,Date,Service,Salary,Benefit\n{active(1)}\n",
    "headers that fold alike": f"{HEADER},form,Survivor,Survivor %\n{retired(1)},J&S,Ann,50%\n",
    "a workbook": workbook(Cover=[["Made up"]], Data=[[], WORDED.split(","), active(1).split(",")]),
}


def paste(folder):
    layouts, errors = inspect_plan(PlanFolder(folder))
    assert not errors and any(layout.lines for layout in layouts)
    with (folder / "plan.toml").open("a", encoding="utf-8") as file:
        file.writelines(f"\n{line}" for layout in layouts for line in layout.lines)
    return layouts


@pytest.mark.parametrize("content", EXTRACTS.values(), ids=EXTRACTS)
def test_pasting_the_proposal_gives_the_same_table(tmp_path, content):
    put(plan(tmp_path), "2024/a [1].csv", content)
    extract(tmp_path, "2024/clean.csv", active(9))
    before = admitted(tmp_path).inputs[Census]
    paste(tmp_path)
    assert_frame_equal(admitted(tmp_path).inputs[Census], before)
    assert [layout.lines for layout in inspect_plan(PlanFolder(tmp_path))[0]] == [[], []]


def test_stated_units_are_proposed_and_the_rows_are_shown_in_them(tmp_path):
    plan(tmp_path, "[assets]", returns="(in thousands)\nFiscal year,benefits,market_return (%)\n2024,70,9")
    for number, pension in enumerate((1000, 2000, 6000)):
        row = retired(number, benefit=pension)
        extract(tmp_path, f"2024/{number}.csv", row, header=HEADER.replace("benefit", "Monthly Benefit"))
    returns, census = paste(tmp_path)
    assert returns.medians == {"benefits": 70_000, "market_return": 0.09}
    assert (census.lines[0], census.medians) == ('[inputs.census.files."2024/*"]', {"benefit": 24_000})
    assert PlanFolder(tmp_path).inputs[Returns]["benefits", "market_return"].row(0) == (70_000, 0.09)


def test_it_shows_a_rejected_files_headers_but_no_unmapped_cell_and_writes_nothing(tmp_path, cli):
    extract(plan(tmp_path), "2024/a.csv", f"{active(1)},Zelda Quimby", header=f"{HEADER},Full name")
    extract(tmp_path, "2024/b.csv", active(2), header=HEADER.replace("tier", "Plan code"))
    files = set(tmp_path.rglob("*"))
    status, output = cli("inspect", tmp_path)
    assert (status, set(tmp_path.rglob("*"))) == (0, files)
    assert "column J (Full name)" in output and "column D (Plan code)" in output
    assert "salary 50,000" in output and "Zelda" not in output
