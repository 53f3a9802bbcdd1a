"""The contributions that earlier valuations set for a plan year."""

from collections.abc import Callable, Iterator

import polars as pl

from schemas.policy import Policy
from schemas.table import Result
from transforms.funding.mergers import successor
from transforms.keys import stack
from transforms.step import Step


def longest_wait(policy: Policy) -> int:
    """The most plan years that pass between a valuation and the year of its contribution."""
    names = (None, *policy.classes) if policy.amortization else ()
    return max((policy.years_to_contribution(name) for name in names), default=0)


def earlier_valuations(step: Step) -> Iterator[Step]:
    """Those that can have set a contribution for the year just ended or a later one, the latest first."""
    prior = step.prior
    while prior and step.year - prior.year <= 1 + max(longest_wait(prior.policy), 1):
        yield prior
        prior = prior.prior


def set_earlier(step: Step, rows_of: Callable[[Step], pl.DataFrame], year: int) -> pl.DataFrame:
    """The earlier valuations' rows for one `contribution_year`, in the rate groups of their own day.

    Where a lag ended, the later valuation's contribution replaced the earlier one's.
    """
    found: list[tuple[Step, pl.DataFrame]] = []
    for valuation in earlier_valuations(step):
        rows = rows_of(valuation).filter(contribution_year=year)
        for later, its_rows in found:
            rows = rows.filter(~successor(later).is_in(its_rows["rate_group"].implode()))
        found.append((valuation, rows))
    return (
        stack(*(rows for _, rows in found)) if found else rows_of(Step(step.year, step.policy, step.inputs))
    )


def due_this_year(step: Step, model: type[Result]) -> pl.DataFrame:
    """The earlier valuations' rows whose `contribution_year` has just ended."""
    return set_earlier(step, lambda valuation: valuation.results[model], step.ended_year)
