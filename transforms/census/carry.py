"""Last year's rows of a census, used in place of this year's."""

import polars as pl

from schemas.policy import Policy
from transforms.liabilities.dates import years_since
from transforms.roll import with_interest


def a_year_on(members: pl.DataFrame, policy: Policy, year: int) -> pl.DataFrame:
    """The same members at valuation `year`, as if nobody had joined, left, retired or died.

    Actives with pay: service + 1, and salary × (1 + payroll_growth). Annuitants gain their
    COLA: rate × benefit if compound, and rate × original_benefit if simple, each within any base. A DROP
    account or a cash balance gains a year's credits and interest, and a DROP account that fell due is gone.
    """
    status, benefit, day = pl.col("status"), pl.col("benefit"), policy.plan.valuation_date(year)
    active, in_drop = status == "active", pl.col("drop_end_date") > day
    age = years_since("birth_date", policy.plan.coming_year_start(year))
    cola_added, drop_balance, cash_balance = pl.lit(0.0), pl.col("drop_balance"), pl.col("cash_balance")
    for name, tier in policy.tiers.items():
        in_tier = pl.col("tier") == name
        if cola := tier.cola:
            due = in_tier & ((status != "retired") | (age >= cola.start_age))
            if tier.drop and not tier.drop.increases:
                due &= ~in_drop.fill_null(False)
            base = {"compound": benefit, "simple": pl.col("original_benefit")}[cola.kind]
            granted = pl.col("cola_rate").fill_null(cola.rate) * base.fill_null(0.0).clip(
                upper_bound=cola.base
            )
            cola_added = pl.when(due).then(granted).otherwise(cola_added)
        if drop := tier.drop:
            grown = _credited("drop_balance", drop.credit * benefit, drop.interest)
            drop_balance = pl.when(in_tier).then(grown).otherwise(drop_balance)
        if account := next((part.account for part in tier.parts() if part.account), None):
            grown = _credited("cash_balance", account.credit * pl.col("salary"), account.interest)
            cash_balance = pl.when(in_tier & active).then(grown).otherwise(cash_balance)
    growth = policy.assumptions.payroll_growth or 0.0
    return members.with_columns(
        pl.col("service", "eligibility_service") + (active & (pl.col("salary") > 0)).cast(pl.Float64),
        pl.col("salary") * pl.when(active).then(1 + growth).otherwise(1.0),
        benefit + pl.when(active | (status == "deferred")).then(0.0).otherwise(cola_added),
        drop_balance=pl.when(in_drop).then(drop_balance),
        cash_balance=cash_balance,
    )


def _credited(balance: str, credits: pl.Expr, interest: float) -> pl.Expr:
    return pl.col(balance) * (1 + interest) + with_interest(credits, interest)


def not_moved(members: pl.DataFrame, before: pl.DataFrame, after: pl.DataFrame) -> pl.DataFrame:
    """Those of last year's members whom no other employer has begun to report, so that none counts twice."""
    arrivals = after.join(before, on=["member_id", "employer_id"], how="anti")
    return members.join(arrivals, on=["member_id", "birth_date"], how="anti", maintain_order="left")
