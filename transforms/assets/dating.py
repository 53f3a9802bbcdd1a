"""Employer contributions that a fund receives on a stated day, and not at mid-year like its other flows."""

import polars as pl

from schemas.fields import MAIN_FUND
from schemas.inputs.employers import Accounts, Employers
from transforms.keys import attach, stack, totals
from transforms.step import Step
from transforms.timing import head_start, with_dates

DATED_BY = (Employers, Accounts)
"""What a stage declares in order to call `with_timing_adjustment`."""

from_employers = pl.col("contributions") - pl.col("member_contributions").fill_null(0.0)
_HEAD_START = head_start(pl.col("rate_before"))


def with_timing_adjustment(step: Step, returns: pl.DataFrame) -> pl.DataFrame:
    """Add to rows of `returns`, which have `rate_before`, what the day of payment adds to the sum invested.

    timing adjustment = (contributions − members' contributions) × their head start on mid-year
    """
    policy = step.billing_policy
    if not policy.states_payment_date:
        return returns.with_columns(timing_adjustment=0.0)
    if not policy.classes:
        adjusted = with_dates(returns, pl.DataFrame(), policy).select(from_employers * _HEAD_START)
        return returns.with_columns(timing_adjustment=adjusted.to_series())
    funds = returns["fund"].unique()
    # A row with no rate group stands for those that `employers` does not list.
    unlisted = funds.to_frame().with_columns(rate_group=pl.lit(None, pl.String), weight=1e-12)
    groups = step.inputs[Employers].group_by("rate_group").agg(pl.col("class", "fund").drop_nulls().first())
    payers = stack(
        totals(step.inputs[Accounts], "rate_group", weight=from_employers.sum()),
        groups.select("rate_group", weight=1e-6),
    )
    payers = attach(payers, groups.select("rate_group", "fund"), "rate_group").with_columns(
        pl.col("fund").fill_null(funds[0] if len(funds) == 1 else MAIN_FUND)
    )
    # Where classes pay on different days, a fund's head start is the mean of its rate groups'.
    payers = with_dates(stack(payers, unlisted), groups, policy)
    payers = attach(payers, totals(returns, rate_before=pl.first("rate_before")))
    mean = totals(payers, "fund", head_start=(_HEAD_START * pl.col("weight")).sum() / pl.sum("weight"))
    adjustment = from_employers * pl.col("head_start")
    return attach(returns, mean, "fund").with_columns(timing_adjustment=adjustment).drop("head_start")
