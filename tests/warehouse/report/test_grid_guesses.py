"""What plan.toml supplies to printed grids is on the page, however many other notes the run has."""

import pytest

from tests.plans import plan_toml, record, write_plan
from tests.warehouse.census_plan import NO_GATES, TIER
from tests.warehouse.report.plans import valuation_of
from warehouse.report.exhibits.record import findings

GRID = """
[inputs.census.grids.g{number}]
file = "g{number}.csv"
down = "age"
figures = ["count", "total"]
women = 0.4{number}  {mark}
fill = {{ employer_id = "A", tier = "old", status = "retired" }}
"""


@pytest.mark.parametrize("mark", ["", "# ASSUMED"])
def test_each_grids_guesses_are_shown_and_marked(tmp_path, mark):
    grids = "".join(GRID.format(number=number, mark=mark) for number in range(8))
    folder = write_plan(tmp_path, plan_toml(TIER + NO_GATES + grids)) / "inputs" / "census" / "2025"
    folder.mkdir(parents=True)
    for number in range(8):
        (folder / f"g{number}.csv").write_text(
            f"Age,Number,Total\n65-69,{10 + number},200000\n70-74,8,150000\n"
        )
    record(tmp_path)
    [exhibit] = findings(valuation_of(tmp_path))
    [table] = (grid for grid in exhibit.on_page if "% are women" in str(grid.written().rows))
    assert all(f"4{number}.0%" in str(table.written().rows) for number in range(8))
    assert ("ASSUMED" in table.title) == bool(mark)
