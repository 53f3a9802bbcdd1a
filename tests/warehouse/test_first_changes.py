"""A first report has the results before the year's changes, as the plan that ran all along does."""

import pytest

from schemas.results.changes import PlanResultsOfChanges
from tests.plans import record
from tests.transforms.takeovers import ONE_GROUP, POLICY, TOTALS, TWO_GROUPS
from tests.transforms.test_first_gain_loss import NEW_RATE, SENSITIVE, both
from tests.warehouse.report.plans import valuation_of
from warehouse.report.exhibits.changes import before_and_after


@pytest.mark.parametrize(
    ("policy", "inputs"),
    [(POLICY, ONE_GROUP), (POLICY + SENSITIVE, TWO_GROUPS | NEW_RATE)],
    ids=["one", "two"],
)
def test_a_takeover_has_the_same_results_before_each_change(tmp_path, policy, inputs):
    _, folder = both(tmp_path, policy, **inputs)
    record(folder)
    record(tmp_path / "whole")
    first, whole = (
        valuation_of(one)[PlanResultsOfChanges].drop("employer_normal_cost").rows()
        for one in (folder, tmp_path / "whole")
    )
    assert len(first) == 4 and first == [pytest.approx(row) for row in whole]
    [exhibit] = before_and_after(valuation_of(folder))
    assert len(exhibit.grids[0].headings) == 3 + ("decisions" in inputs), "A column for each change made."
    assert first[1][2] - first[0][2] == pytest.approx(150_000)


def test_assets_that_differ_from_the_published_ones_are_no_change_of_the_plans(tmp_path):
    _, folder = both(tmp_path, **ONE_GROUP | {"liabilities": TOTALS.replace(",150000", ",")})
    (folder / "inputs" / "opening_gains.csv").write_text("year,gain\n2021,500000\n2022,-900000\n")
    record(folder)
    assert not [*before_and_after(valuation_of(folder))]
