"""A rate group that still owes on its layers cannot drop out of the valuation."""

from collections.abc import Iterator

import polars as pl

from schemas.errors import Fault
from schemas.inputs.census import Census
from schemas.inputs.liabilities import LiabilityTotals
from transforms.faults import listed
from transforms.funding.mergers import reported_groups, successor
from transforms.step import Step


def gone_faults(groups: pl.Series, year: int) -> Iterator[Fault]:
    if len(groups):
        cause = f"{listed(groups)} had layers in {year - 1}, but no liabilities in {year}"
        remedy = "Add the liabilities or census, with zeros if it has none left."
        yield Fault("inputs/liabilities", cause, remedy)


def vanished_faults(step: Step) -> Iterator[Fault]:
    """The same from the inputs alone, for a check that values nothing and so has no layers to look at.

    A rate group is taken to have had layers if it had members, or a liability other than its stated assets.
    """
    now = reported_groups(step)
    # With no liabilities at all, the year is either an estimate or refused for that.
    if not (now and step.prior and step.prior.policy.amortization):
        return
    last = step.prior.inputs
    owing = last[LiabilityTotals].filter(
        pl.col("accrued_liability") != pl.coalesce("actuarial_assets", "market_assets", 0.0)
    )
    before = pl.concat(rows.select(pl.col("rate_group").unique()) for rows in (last[Census], owing))
    gone = before.select(successor(step)).filter(~pl.col("rate_group").is_in(now))
    yield from gone_faults(gone["rate_group"].sort(), step.year)
