"""Members by age and service, in bands of five years."""

import polars as pl

from schemas.inputs.census import Census
from schemas.results.bands import MemberBands
from transforms.liabilities.dates import years_since
from transforms.stage import Stage
from transforms.step import Step

WIDTH = 5


def _count(step: Step) -> None:
    if Census not in step.inputs:
        return
    active = pl.col("status") == "active"
    bands = step.inputs[Census].group_by(
        "tier",
        "status",
        age_from=years_since("birth_date", step.policy.plan.coming_year_start(step.year)) // WIDTH * WIDTH,
        service_from=pl.when(active).then(pl.col("service") // WIDTH * WIDTH),
    )
    amounts = {"salaries": pl.col("salary").filter(active), "benefits": pl.col("benefit").filter(~active)}
    rows = bands.agg(members=pl.len(), **{name: amount.sum() for name, amount in amounts.items()})
    step.put(MemberBands, rows.sort("tier", "status", "age_from", "service_from"))


STAGE = Stage(
    "Members by age and service",
    _count,
    lambda policy: policy.valuation is not None,
    optional=(Census,),
    writes=(MemberBands,),
)
