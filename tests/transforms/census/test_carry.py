from datetime import date

import pytest

from schemas.inputs.census import Census
from tests.transforms.liabilities.build import SIMPLE, YEAR, member, step_of
from transforms.census.carry import a_year_on


def test_a_former_employers_row_gains_no_service():
    rows = [member(service=10.0, salary=pay) for pay in (50_000.0, 0.0)]
    step = step_of(SIMPLE, [*rows, member("deferred", service=10.0, benefit=1.0)])
    assert a_year_on(step.inputs[Census], step.policy, YEAR + 1)["service"].to_list() == [11, 10, 10]


def test_balances_and_colas_move_on_by_their_own_terms():
    tier = SIMPLE | {
        "accrual": None,
        "pension": {"account": {"credit": 0.1, "interest": 0.04, "annuity_rate": 0.05}},
        "cola": {"rate": 0.03, "kind": "compound", "base": 13_000},
        "drop": {"years": 3, "interest": 0.02},
    }
    retired = member("retired", 62, benefit=20_000.0, drop_balance=1_000.0)
    rows = [
        member(service=5.0, eligibility_service=9.0, salary=50_000.0, cash_balance=1_000.0),
        retired | {"drop_end_date": date(YEAR + 3, 1, 1), "cola_rate": 0.01},
        retired | {"drop_end_date": date(YEAR + 1, 6, 1)},
    ]
    step = step_of(tier, rows)
    moved = a_year_on(step.inputs[Census], step.policy, YEAR + 1)
    assert moved.select("eligibility_service", "cash_balance").row(0) == pytest.approx((10, 1_040 + 5_100))
    assert moved.select("benefit", "drop_balance").rows()[1:] == [(20_130, 1_020 + 20_200), (20_390, None)]
