"""The stages that explain the year's changes."""

import polars as pl

from schemas.results.contributions import ContributionRates
from schemas.results.funding import FundedStatus
from schemas.results.layers import GainLoss, RateChanges
from transforms.experience import gain_loss, rate_changes
from transforms.experience.changes import CHANGES
from transforms.keys import ACCOUNT, attach
from transforms.step import Stage, Step


def _gain_and_loss(step: Step) -> None:
    if not step.prior or FundedStatus not in step.results or FundedStatus not in step.prior.results:
        return
    accounts = gain_loss.by_source(gain_loss.two_years(step, step.prior))
    costs = accounts.select(
        *ACCOUNT, *(pl.when(pl.col(name).is_not_null()).then(f"{name}_cost").alias(name) for name in CHANGES)
    )
    costs = gain_loss.as_lines(costs, ACCOUNT, CHANGES, "normal_cost_change").drop("line")
    lines = gain_loss.as_lines(accounts, ACCOUNT, gain_loss.LINES, "amount")
    step.put(GainLoss, attach(lines, costs, *ACCOUNT, "source"))
    step.verify(
        "Gains and losses explain the unfunded liability",
        accounts.drop_nulls(gain_loss.SOURCES),
        pl.col("actuarial_assets") + pl.sum_horizontal(gain_loss.LINES[:-2]),
        pl.col("accrued_liability"),
    )


def _change_in_rate(step: Step) -> None:
    if GainLoss not in step.results or step.last(ContributionRates).is_empty():
        return
    groups = rate_changes.rate_changes(step)
    step.put(RateChanges, gain_loss.as_lines(groups, ("rate_group",), rate_changes.LINES, "rate"))
    step.verify(
        "The changes add up to the contribution rate",
        groups,
        pl.sum_horizontal(rate_changes.LINES[:-1]),
        pl.col("closing"),
        within=1e-7,
    )


GAIN_AND_LOSS = Stage("Gain and loss", _gain_and_loss, applies=lambda policy: True)
CHANGE_IN_RATE = Stage(
    "Change in rate", _change_in_rate, applies=lambda policy: policy.amortization is not None
)
