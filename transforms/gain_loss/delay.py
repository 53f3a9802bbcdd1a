"""What a delay in the contribution does to the unfunded liability. It is known in advance, and is no loss."""

import polars as pl

from schemas.results.contributions import ContributionBuildup
from transforms.funding.due import set_earlier
from transforms.funding.mergers import successor
from transforms.keys import ACCOUNT, totals
from transforms.step import Step


def delayed_contributions(step: Step) -> pl.DataFrame:
    """The ADC that the year's normal cost and layers `called_for` at its start, and the one that `fell_due`.

    Only an account with a delay has a row, and only once a valuation on record has set both.
    """

    def of_year(year: pl.Expr, **amount: pl.Expr) -> pl.DataFrame:
        def rows_of(valuation: Step) -> pl.DataFrame:
            delayed = valuation.results[ContributionBuildup].filter(pl.col("delay") > 0)
            return delayed.with_columns(contribution_year=year)

        rows = set_earlier(step, rows_of, step.ended_year).with_columns(rate_group=successor(step))
        return totals(rows, *ACCOUNT, **amount)

    year = pl.col("contribution_year")
    called = of_year(year - pl.col("delay"), called_for=pl.col("at_year_start").clip(0).sum())
    return called.join(of_year(year, fell_due=pl.sum("after_delay")), on=ACCOUNT)
