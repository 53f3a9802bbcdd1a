"""Employer contributions that a fund receives on a stated day, and not at mid-year like its other flows."""

import polars as pl

from schemas.fields import MAIN_FUND
from schemas.inputs.employers import Accounts, Employers
from schemas.inputs.liabilities import LiabilityTotals
from transforms.keys import attach, keyed, stack, totals
from transforms.step import Step
from transforms.timing import dates_in_force, has_payment_date, head_start, with_dates

DATED_BY = (Employers, Accounts, LiabilityTotals)
"""What a stage declares, for this year and for earlier ones, in order to call `with_timing_adjustment`."""

from_employers = pl.col("contributions") - pl.col("member_contributions").fill_null(0.0)
_HEAD_START = head_start(pl.col("rate_before"))


def with_timing_adjustment(step: Step, returns: pl.DataFrame) -> pl.DataFrame:
    """Add to rows of `returns`, which have `rate_before`, what the day of payment adds to the sum invested.

    timing adjustment = (contributions − members' contributions) × their head start on mid-year
    Where classes pay on different days, a fund's head start is the weighted mean of its rate groups'.
    """
    dates = dates_in_force(step)
    if not has_payment_date(dates):
        return returns.with_columns(timing_adjustment=0.0)
    if all(of_class == dates[None] for of_class in dates.values()):
        adjusted = with_dates(returns, pl.DataFrame(), dates).select(from_employers * _HEAD_START)
        return returns.with_columns(timing_adjustment=adjusted.to_series())
    groups = step.inputs[Employers].group_by("rate_group").agg(pl.col("class", "fund").drop_nulls().first())
    payers = with_dates(_payers(step, groups, returns["fund"].unique()), groups, dates)
    payers = attach(payers, totals(returns, rate_before=pl.first("rate_before")))
    mean = totals(payers, "fund", head_start=(_HEAD_START * pl.col("weight")).sum() / pl.sum("weight"))
    adjustment = from_employers * pl.col("head_start")
    return attach(returns, mean, "fund").with_columns(timing_adjustment=adjustment).drop("head_start")


def _payers(step: Step, groups: pl.DataFrame, funds: pl.Series) -> pl.DataFrame:
    """Each fund's rate groups, with a `weight` from the best source that has any of them.

    That is what they paid in, this year or last; else their payroll; and failing both they count alike.
    """
    years = [step, *filter(None, [step.prior])]
    sources = [
        *(totals(year.inputs[Accounts], "rate_group", weight=from_employers.sum()) for year in years),
        *(totals(year.inputs[LiabilityTotals], "rate_group", weight=pl.max("payroll")) for year in years),
        groups.select("rate_group", weight=1.0),
    ]
    rows = stack(*(source.with_columns(rank=rank) for rank, source in enumerate(sources)))
    rows = attach(rows.filter(pl.col("weight") > 0), groups.select("rate_group", "fund"), "rate_group")
    rows = rows.with_columns(pl.col("fund").fill_null(funds[0] if len(funds) == 1 else MAIN_FUND))
    # A fund with no rate group that any input names is under the base policy.
    rows = stack(rows, funds.to_frame().with_columns(weight=1.0, rank=len(sources)))
    return rows.filter(pl.col("rank") == pl.col("rank").min().over(keyed(rows, "fund")))
