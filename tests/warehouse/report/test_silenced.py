"""A warning that the plan silences is off the first page, and still in the report."""

import pytest

from flows.reporting.issuer import issuer_of
from schemas.results.checks import Messages
from tests.plans import plan_toml, record, write_plan
from tests.warehouse.census_plan import NO_GATES, TIER, active, census
from tests.warehouse.report.plans import valuation_of
from warehouse.report import opening
from warehouse.report.exhibits.record import findings
from warehouse.report.valuation import Valuation

CODE = "liabilities/service-without-salary"
TOML, SILENCE = plan_toml(TIER + NO_GATES), f'\n[findings]\nsilence = ["{CODE}"]\n'


def places(valuation):
    """Whether the first page has a concern, and the tables that list the warning."""
    message = valuation[Messages].filter(code=CODE)["message"].item()
    [exhibit] = findings(valuation)
    tables = [grid.title for grid in exhibit.on_page for row in grid.rows() if message in row.cells]
    return any(one.headline == "Take note." for one in opening.decisions(valuation)), tables


@pytest.mark.parametrize(("at_the_run", "today"), [("", SILENCE), (SILENCE, "")])
def test_todays_plan_decides_and_else_the_versions_own(tmp_path, at_the_run, today):
    members = census(active("a", 1980, 10, 50_000), active("b", 1980, 10, 0))
    record(write_plan(tmp_path, TOML + at_the_run, census_2025=members))
    stored = valuation_of(write_plan(tmp_path, TOML + today))
    expected = {"": (True, ["What the run raised"]), SILENCE: (False, ["Warnings that the plan silences"])}
    assert places(stored) == expected[at_the_run]
    with_files = Valuation(stored.record, stored.run, issuer=issuer_of(tmp_path, stored.run))
    assert places(with_files) == expected[today]
