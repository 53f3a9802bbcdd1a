"""What a delay in the contribution does to the unfunded liability. It is known in advance, and is no loss."""

import polars as pl

from schemas.results.contributions import ContributionBuildup
from transforms.funding.due import set_earlier
from transforms.funding.mergers import successor
from transforms.keys import ACCOUNT, totals
from transforms.step import Step


def deferred_by_delay(step: Step) -> pl.DataFrame:
    """`deferred`: the ADC that the year's normal cost and layers called for, less the one that fell due.

    Only an account with a delay has a row, and only once a valuation on record has set both.
    """

    def of_year(amount: str, year: pl.Expr) -> pl.DataFrame:
        def rows_of(valuation: Step) -> pl.DataFrame:
            delayed = valuation.results[ContributionBuildup].filter(pl.col("delay") > 0)
            return delayed.with_columns(contribution_year=year)

        rows = set_earlier(step, rows_of, step.ended_year).with_columns(rate_group=successor(step))
        return totals(rows, *ACCOUNT, **{amount: pl.sum(amount)})

    year = pl.col("contribution_year")
    both = of_year("before_delay", year - pl.col("delay")).join(of_year("after_delay", year), on=ACCOUNT)
    return both.select(*ACCOUNT, deferred=pl.col("before_delay") - pl.col("after_delay"))
