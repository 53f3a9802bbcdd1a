"""The published valuations, and the changes since the last of them."""

from tests.schemas.columns.cases import cases, table
from tests.schemas.keys import plans

_READ = {"accrued_liability": 1150, "actuarial_value": 1000, "market_value": 1000, "payroll": 195}
_READ |= {"normal_cost": 29, "normal_cost_at": "start", "member_contributions": 9, "assumed_expenses": 2}
_READ |= {"contribution_rate": 0.3, "adc_rate": 0.25}
_SHOWN = {"source": "A firm", "contribution_year": 2024, "contribution_amount": 58, "market_return": 0.05}
_SHOWN |= {"smoothed_return": 0.06, "gain": 12, "active_members": 4, "inactive_members": 3}
_SHOWN |= {"member_balances": 100, "inactive_liability": 600}
_ROW = {"year": 2024, "rate_group": "A", "assumed_return": 0.07}

PUBLISHED = plans.FUNDED.having(valuation_history=table(**_ROW, **_READ, **_SHOWN))
BY_UNFUNDED = plans.FUNDED.having(
    valuation_history=table(**_ROW, actuarial_value=1000, unfunded_liability=150, source="A firm")
)
CHANGED = plans.VALUED.having(
    plans.LAYERED,
    "assumptions.payroll_growth = 0.03",
    "assets = {}",
    returns=f"{plans.RETURNS}2025,500000,20000,30000,500,0.1",
    valuation_history="year,accrued_liability,actuarial_value,normal_cost,source\n"
    "2024,600000,500000,9000,A firm",
    opening_changes=table(
        rate_group="A", account="base", benefit_change=10, assumption_change=12, method_change=14
    ),
)

_NEW = {name: size * 0.99 for name, size in _READ.items() if name != "normal_cost_at"}
READ = [
    *cases(PUBLISHED, "valuation_history", normal_cost_at="middle", **_NEW),
    *cases(BY_UNFUNDED, "valuation_history", unfunded_liability=160),
    *cases(CHANGED, "opening_changes", benefit_change=20, assumption_change=20, method_change=20),
]
MATCHED = [
    *cases(PUBLISHED, "valuation_history", year=2025, rate_group="B"),
    *cases(CHANGED, "opening_changes", rate_group="B", account="other"),
]
_EARLIER = plans.FUNDED.having(valuation_history=table(**_ROW | {"year": 2023}, **_READ, **_SHOWN))
_NEW_SHOWN = {name: size + (1 if size >= 1 else 0.01) for name, size in _SHOWN.items() if name != "source"}
SHOWN = cases(_EARLIER, "valuation_history", source="Another firm", assumed_return=0.075, **_NEW_SHOWN)
