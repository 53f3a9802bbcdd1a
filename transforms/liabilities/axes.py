"""The axes of the engine's arrays, and the names of the places along them.

A docstring such as "[rate, benefit, member]" lists an array's axes in order.

| Axis | Has a place for |
|---|---|
| member | Each census row that is being valued |
| payee | Each distinct age, starting age and set of terms among those who are paid in one form |
| year | Each year of a career, of a pension, or after the valuation date |
| rate | Each discount rate: `ASSUMED_RATE`, then those of the sensitivities |
| benefit | Each kind of benefit, such as retirement or refund |
| part | Each part of a pension that its COLA raises in its own way (see `cola.expansion_of`) |
| when | `FUTURE` and `PAST` years of a career |
| money | Payments in `DOLLARS`, and their `PRESENT_VALUE` |
| unit, group | Each employer within a rate group; each rate group |

Figures that differ in meaning are not an axis. They are `Measures`, named as the result tables name them.
"""

import numpy as np

from transforms.liabilities.grids import Array

ASSUMED_RATE = 0
FUTURE, PAST = WHEN = range(2)
DOLLARS, PRESENT_VALUE = MONEY = range(2)

Measures = dict[str, Array]
LIABILITIES = ("present_value_of_benefits", "accrued_liability", "normal_cost")
MEASURES = (*LIABILITIES, "payroll", "member_contributions", "present_value_of_pay", "covered_payroll")
"""Each member's results."""
COSTS = ("accrued_liability", "future_costs", "normal_cost")
"""What is added up by rate and benefit. `future_costs` is the PVFB less the accrued liability."""
PAY = (
    *("payroll", "member_contributions", "present_value_of_pay", "covered_payroll", "future_service"),
    "present_value_of_member_contributions",
)
ACCUMULATED = ("vested", "nonvested", "contribution_balance")
PAYMENTS = ("benefits", "present_value", "accrued_benefits")
FLOWS = (*PAYMENTS, "payroll", "normal_cost", "member_contributions")
"""Each future year's results."""


def with_pvfb(costs: Measures) -> Measures:
    """The `LIABILITIES`, from the `COSTS`: PVFB = accrued liability + future costs."""
    accrued = costs["accrued_liability"]
    none = np.zeros_like(accrued)
    return {
        "present_value_of_benefits": accrued + costs.get("future_costs", none),
        "accrued_liability": accrued,
        "normal_cost": costs.get("normal_cost", none),
    }
