"""The stages that set what employers pay."""

from typing import Any

import polars as pl

from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus, RateGroups
from schemas.results.layers import Layers
from schemas.results.liabilities import Liabilities
from transforms.contributions.rates import actuarially_determined, billed
from transforms.funding.groups import by_class
from transforms.funding.status import with_funding
from transforms.keys import attach, keyed, totals
from transforms.step import Stage, Step


def _sums(*names: str) -> dict[str, pl.Expr]:
    return {name: pl.col(name).sum() for name in names}


def _compute(step: Step) -> None:
    def settings(name: str | None) -> dict[str, Any]:
        own = step.policy.contributions_for(name)
        return {
            "rule": own.rule,
            "hold_below": own.hold_below or 0.0,
            "release_at": own.release_at or 0.0,
            "step_share": own.step_share or 0.0,
            "other_costs": float(sum(own.other_costs.values())),
            "lag": step.policy.amortization_for(name).lag,
            "payroll_growth": step.policy.assumptions.payroll_growth or 0.0,
        }

    described, last = step.results[RateGroups], step.last(ContributionRates)
    groups = with_funding(
        totals(step.results[FundedStatus], "rate_group", **_sums("actuarial_assets", "accrued_liability"))
    )
    costs = _sums("normal_cost", "member_contributions") | {"payroll": pl.col("payroll").max()}
    for part in (
        totals(step.results[Liabilities], "rate_group", **costs),
        totals(step.results[Layers], "rate_group", amortization_payment=pl.col("payment").sum()),
        by_class(described, settings),
        described.select("rate_group", "opening_rate"),
        last.select(*keyed(last, "rate_group"), last_rate="contribution_rate"),
    ):
        groups = attach(groups, part, "rate_group")
    groups = groups.with_columns(
        pl.col("amortization_payment").fill_null(0.0),
        last_rate=pl.coalesce("last_rate", "opening_rate"),
        contribution_year=step.year + 1 + pl.col("lag"),
    )
    step.put(ContributionRates, billed(actuarially_determined(groups)))


STAGES = (
    Stage("Contribution rates", _compute, lambda policy: policy.amortization is not None, projected=True),
)
