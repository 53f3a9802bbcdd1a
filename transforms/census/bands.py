"""Members by age and service, in bands of five years."""

import polars as pl

from schemas.inputs.census import MEMBERS, Census, whole_members
from schemas.results.bands import MemberBands
from transforms.liabilities.dates import months_until, years_since
from transforms.stage import Stage
from transforms.step import Step

WIDTH = 5


def _mean(figure: pl.Expr) -> pl.Expr:
    return (figure * MEMBERS).sum() / MEMBERS.sum()


def _count(step: Step) -> None:
    if Census not in step.inputs:
        return
    opening, active = step.policy.plan.coming_year_start(step.year), pl.col("status") == "active"
    rows = step.inputs[Census].with_columns(
        amount=pl.when(active).then("salary").otherwise("benefit").fill_null(0.0),
        age=-months_until("birth_date", opening) / 12,
        is_active=active,
    )
    amount = pl.col("amount")
    # Ids need be distinct only within an employer, so a person is an id with a birth date.
    person = pl.struct("member_id", "birth_date", "is_active", amount > 0).hash()
    bands = rows.with_columns(is_first=person.is_first_distinct()).group_by(
        "tier",
        "status",
        age_from=years_since("birth_date", opening) // WIDTH * WIDTH,
        service_from=pl.when(active).then(pl.col("service") // WIDTH * WIDTH),
    )
    counted = bands.agg(
        headcount=MEMBERS.sum(),
        salaries=(amount * MEMBERS * active).sum(),
        benefits=(amount * MEMBERS * ~active).sum(),
        women=(MEMBERS * (pl.col("sex") == "F")).sum(),
        average_age=_mean(pl.col("age")),
        average_service=_mean(pl.col("service")),
        without_amount=(MEMBERS * (amount == 0)).sum(),
        people=(MEMBERS * (pl.col("is_first") & (amount > 0))).sum(),
    )
    counted = counted.with_columns(
        pl.when(active).then("average_service"), members=whole_members(pl.col("headcount"))
    )
    step.put(MemberBands, counted.sort("tier", "status", "age_from", "service_from"))


STAGE = Stage(
    "Members by age and service",
    _count,
    lambda policy: policy.valuation is not None,
    optional=(Census,),
    writes=(MemberBands,),
)
