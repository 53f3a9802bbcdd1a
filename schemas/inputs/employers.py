"""The employers and their rate groups."""

import polars as pl

from schemas import fields
from schemas.table import Input, column


class Employers(Input, table="employers"):
    """A row for each employer and rate group. Without it, each employer is its own rate group."""

    employer_id: str = fields.employer_id()
    name: str = column("The employer's name.", optional=True)
    rate_group: str = column("Its rate group. Blank is the employer's own id.", key=True, optional=True)
    employer_class: str = column("The `[classes.NAME]` whose policy applies.", name="class", optional=True)
    fund: str = column("The fund that holds the rate group's assets.", optional=True)
    opening_rate: float = column(
        "The contribution rate that the valuation before the first one set.", "rate", optional=True, ge=0
    )
    joined: int = column("The first valuation that this row is part of.", "year", optional=True, ge=1900)

    @classmethod
    def for_year(cls, frame: pl.DataFrame, year: int, first_year: int) -> pl.DataFrame:
        return frame.filter(pl.col("joined").fill_null(0) <= year).with_columns(
            pl.col("rate_group").fill_null(pl.col("employer_id"))
        )
