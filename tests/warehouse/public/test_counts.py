"""The export's small cells are those with few people, however many rows stand for them."""

import pytest

from tests.flows.intake.test_counts import plan, row
from tests.plans import record
from warehouse.layout import Layout
from warehouse.public import for_the_public


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    rows = [
        row("a", 40, employer="one row"),
        *(row(f"b{number}", 0.1, employer="four in parts") for number in range(40)),
        *(row(f"c{number}", 0.1, employer="five in parts") for number in range(50)),
        row("d", 4.6, employer="nearly five"),
    ]
    folder = plan(tmp_path_factory.mktemp("counts"), rows)
    record(folder, warehouse=True)
    return folder / "results"


@pytest.mark.parametrize("has_rows", [True, False])
def test_people_are_counted(results, has_rows, monkeypatch):
    """Without the members' rows, the two small cells may be the same people, so a third goes with them."""
    monkeypatch.setattr("warehouse.record.Record.may_read", lambda *_: has_rows)
    cells = for_the_public(Layout(results), fewest=5).tables["liabilities_by_status"]
    withheld = cells.filter("withheld")
    assert set(withheld["employer_id"]) == {
        "four in parts",
        "nearly five",
        *["five in parts"] * (not has_rows),
    }
    assert withheld["members"].count() == withheld["headcount"].count() == 0
    assert cells.filter(employer_id="one row")["members"].item() == 40
