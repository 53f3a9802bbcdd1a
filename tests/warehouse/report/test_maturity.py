"""When benefits fall due, on annuities certain."""

import pytest

from schemas.results.liabilities import PlanDuration
from schemas.results.maturity import StatusDurations
from tests.plans import plan_toml, record, write_plan
from tests.schemas.keys import plans
from tests.schemas.keys.outcomes import write
from tests.transforms.disclosures.plans import ACTIVES, RETIREE, due, from_census
from tests.warehouse.census_plan import NO_GATES, TIER, active, census, inactive
from tests.warehouse.report.plans import valuation_of
from warehouse.report.exhibits.maturity import falling_due

# Twenty yearly payments in advance: the modified duration at 7%.
DURATION = sum(year * 1.07 ** -(year + 1) for year in range(20)) / due(20, 0.07)
RETIREES = [f"{number}{RETIREE}" for number in range(5)]


def exhibit(folder, members):
    step = from_census(folder, "", 70_000, members)
    record(folder)
    [found] = falling_due(valuation_of(folder))
    return step, found, [{row.cells[0]: row.cells[1:] for row in grid.rows()} for grid in found.grids]


def test_the_share_paid_within_each_period(tmp_path):
    _, _, (within, durations, by_year) = exhibit(tmp_path, RETIREES)
    for years in (5, 10, 15, 20):
        value = 50_000 * due(years, 0.07)
        expected = [50_000 * years, value, due(years, 0.07) / due(20, 0.07)]
        assert list(within[f"{years} years"]) == list(by_year[2025 + years][1:]) == pytest.approx(expected)
    assert durations["All members"][1] == pytest.approx(DURATION, rel=1e-4)


def test_the_retirees_have_their_own_duration_and_the_kinds_average_to_the_plans(tmp_path):
    step, found, (_, durations, *_) = exhibit(tmp_path, [*RETIREES, *ACTIVES])
    assert durations["Retirees and beneficiaries"] == pytest.approx([DURATION] * 2, rel=1e-4)
    assert f"is {DURATION:.1f} years" in found.sentences[-1]
    assert durations["Active members"] == (None, None)  # There are only two, so no kind has its value.
    kinds, whole = step.results[StatusDurations], step.results[PlanDuration].row(0, named=True)
    weighted = (kinds["benefit_duration"] * kinds["present_value_of_benefits"]).sum()
    assert weighted == pytest.approx(whole["benefit_duration"] * whole["present_value_of_benefits"])


@pytest.mark.parametrize(
    ("deferred", "is_shown"),
    [
        pytest.param([inactive(f"d{n}", "deferred", 1980, 9000) for n in range(5)], True, id="five"),
        pytest.param([inactive(f"d{n}", "deferred", 1980, 9000) for n in range(4)], False, id="four"),
        pytest.param([inactive("d", "deferred", 1980, 9000, count=4.6)], False, id="nearly five"),
        pytest.param(
            [inactive("d", "deferred", 1980, 9000, employer=one) for one in "ABCDE"], False, id="one"
        ),
    ],
)
def test_no_value_or_duration_rests_on_a_few_people(tmp_path, deferred, is_shown):
    others = active("a", 1980, 10, 50_000, count=6), inactive("r", "retired", 1955, 20_000, count=6)
    record(write_plan(tmp_path, plan_toml(TIER + NO_GATES), census_2025=census(*others, *deferred)))
    [found] = falling_due(valuation_of(tmp_path))
    *kinds, _ = (row.cells for row in found.grids[1].rows())
    figures = {name: sum(cell is not None for cell in cells) for name, *cells in kinds}
    assert list(figures.values()) == ([3, 3, 3] if is_shown else [2, 0, 2])


@pytest.mark.parametrize("account", ["B,base", "A,supplemental", None])
def test_the_value_is_not_called_every_member_s_where_totals_are_left_out(tmp_path, account):
    totals = {"liabilities": f"{plans.TOTALS}2025,{account},1200,0,0,0"} if account else {}
    record(write(tmp_path, plans.VALUED.having(**totals)))
    [found] = falling_due(valuation_of(tmp_path))
    assert ("in the census" in found.sentences[0]) is bool(account)
