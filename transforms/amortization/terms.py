"""Each rate group's amortization policy, as columns."""

from typing import Any

import polars as pl

from schemas.policy import Policy
from schemas.policy.amortization import Amortization
from transforms.funding.groups import by_class


def period(policy: Amortization, year: int) -> int:
    """The period that this valuation gives its residual. A closed one counts down to `min_years`."""
    if policy.method != "closed":
        return policy.years
    return max(policy.years - (year - (policy.closed_from or year)), policy.min_years)


def terms(groups: pl.DataFrame, policy: Policy, year: int) -> pl.DataFrame:
    def of_class(name: str | None) -> dict[str, Any]:
        own = policy.amortization_for(name)
        return {
            "method": own.method,
            "period": period(own, year),
            "policy_pattern": own.pattern,
            "policy_ramp": own.ramp_years,
            "policy_ramp_down": own.ramp_down,
            "timing": own.timing,
            "lag": own.lag,
            "fresh_start": own.surplus == "fresh_start",
            "surplus_years": own.surplus_years or own.years,
            "barred": own.negative_amortization == "bar",
            "payroll_growth": policy.assumptions.payroll_growth or 0.0,
        }

    return by_class(groups, of_class)
