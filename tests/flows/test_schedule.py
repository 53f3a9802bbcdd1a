"""Which year a firing is for, and what it waits for."""

from datetime import datetime

import pytest

from flows.plan_folder import PlanFolder
from flows.schedule import awaited, valuation_year
from schemas.errors import Refusal
from tests.plans import write_plan
from tests.transforms.rates.plans import CMAM, FUND, FUNDING, THREE_TEST, TOTALS, returns

SCHEDULE = '[schedule]\ntimezone = "America/Chicago"\nyear_end = "0 6 10 11 *"\n'


@pytest.mark.parametrize(
    ("year_end", "ahead", "fired", "year"),
    [
        ("12-31", 3, "2026-11-10T12:00Z", 2026),
        ("12-31", 3, "2027-03-10T12:00Z", 2026),
        ("12-31", 3, "2027-09-29T12:00Z", 2026),
        ("12-31", 3, "2027-10-01T12:00Z", 2027),
        ("12-31", 3, "2027-10-01T03:00Z", 2026),  # Still September in Chicago.
        ("06-30", 3, "2026-12-15T12:00Z", 2026),
        ("06-30", 3, "2027-05-15T12:00Z", 2027),
        ("06-30", 0, "2027-06-29T12:00Z", 2026),
        ("06-30", 0, "2027-06-30T12:00Z", 2027),
        ("01-31", 3, "2026-12-01T12:00Z", 2027),
    ],
)
def test_a_firing_works_out_its_year(tmp_path, year_end, ahead, fired, year):
    plan = (
        FUND.replace("first_year", f'year_end = "{year_end}"\nfirst_year')
        + SCHEDULE
        + f"months_ahead = {ahead}"
    )
    assert valuation_year(PlanFolder(write_plan(tmp_path, plan)), datetime.fromisoformat(fired)) == year


@pytest.mark.parametrize(
    ("rows", "year", "through", "why"),
    [
        ([], 2026, 2025, "inputs/returns has no row for 2026"),
        ([(2026, "", 0.1)], 2026, 2025, "inputs/liabilities has no row for 2026"),
        ([(2026, "2026-10-31", 0.1)], 2026, 2026, ""),
        ([(2026, "2026-12-31", 0.1), (2027, "2027-10-31", 0.1)], 2027, 2026, "2026 is only an estimate"),
        ([], 2024, 2024, "first valuation is 2025"),
    ],
)
def test_what_has_not_come_is_awaited(tmp_path, rows, year, through, why):
    inputs = {"returns": returns((2025, "", 0.1), *rows), "cmam": CMAM, "liabilities": TOTALS}
    ready, reasons = awaited(PlanFolder(write_plan(tmp_path, FUND + FUNDING + THREE_TEST, **inputs)), year)
    assert ready == through and why in "; ".join(reasons) and bool(reasons) == bool(why)


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("Chicago", "Chicargo", "Did you mean America/Chicago"),
        ("0 6 10 11 *", "November", "not a cron line"),
        ("year_end", "december", r"Add \[december\]"),
    ],
)
def test_a_bad_schedule_is_refused(tmp_path, old, new, says):
    with pytest.raises(Refusal, match=says):
        PlanFolder(write_plan(tmp_path, FUND + SCHEDULE.replace(old, new)))
