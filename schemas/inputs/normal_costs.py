"""How the normal cost is expected to change as new tiers replace old ones."""

import polars as pl

from schemas import fields
from schemas.table import Input, RowRule, column


class FutureNormalCosts(Input, table="future_normal_costs"):
    """The employer's normal cost rate in later years, for the funding period of a fixed contribution rate.

    A rate holds until the next row. Before the first, and without this input, the valuation's rate holds.
    """

    year: int = fields.year()
    rate_group: str = fields.rate_group()
    future_year: int = column("The year from which the rate applies.", "year", key=True, ge=1900, le=2400)
    normal_cost_rate: float = column(
        "As in `contribution_rates`: the employer's, with any expenses and interest.", "rate"
    )

    @classmethod
    def row_rules(cls) -> list[RowRule]:
        return [RowRule(pl.col("future_year") < pl.col("year"), "future_year", "rows/year-before-valuation")]
