"""Last year's rows of a census, standing in for this year's."""

import polars as pl

from schemas.policy import Policy
from schemas.reading.census import years_from


def a_year_on(members: pl.DataFrame, policy: Policy, year: int) -> pl.DataFrame:
    """The same members at valuation `year`, as if nobody had joined, left, retired or died.

    Actives with pay: service + 1, and salary × (1 + payroll_growth). Pensions in payment gain their tier's
    increase: rate × benefit if compound, and rate × original_benefit if simple.
    """
    status, benefit = pl.col("status"), pl.col("benefit")
    active = status == "active"
    age = years_from("birth_date", policy.plan.valuation_date(year))
    increase = pl.lit(0.0)
    for name, tier in policy.tiers.items():
        if cola := tier.cola:
            due = (pl.col("tier") == name) & ((status != "retired") | (age.round() >= cola.start_age))
            base = benefit if cola.kind == "compound" else pl.col("original_benefit")
            increase = pl.when(due).then(cola.rate * base.fill_null(0.0)).otherwise(increase)
    growth = policy.assumptions.payroll_growth or 0.0
    return members.with_columns(
        pl.col("service") + (active & (pl.col("salary") > 0)).cast(pl.Float64),
        pl.col("salary") * pl.when(active).then(1 + growth).otherwise(1.0),
        benefit + pl.when(active | (status == "deferred")).then(0.0).otherwise(increase),
    )


def not_moved(members: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Those of last year's members whom no other employer has begun to report, so that none counts twice."""
    arrivals = after.join(before, on=["member_id", "employer_id"], how="anti")
    return members.join(arrivals, on=["member_id", "birth_date"], how="anti", maintain_order="left")
