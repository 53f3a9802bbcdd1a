"""What a reviewer should know about how the census was valued."""

import numpy as np
import polars as pl

from schemas.formats import counted
from schemas.inputs.census import IN_PAYMENT, Census
from transforms.liabilities.basis import Bases
from transforms.liabilities.members import CAREER, shared_careers
from transforms.step import Step


def give_notices(step: Step, bases: Bases, age: pl.Series) -> None:
    census = step.inputs[Census]
    combines = step.policy.valuation and step.policy.valuation.combine_service
    if not combines and (several := shared_careers(census)).height:
        step.notice(
            "liabilities",
            f"{counted(several.height, 'active row')} share a member id with another employer's, and each is "
            "valued as a career of its own. To join them, set [valuation] combine_service.",
        )
    _warn_of_amounts(step, bool(combines))
    paid = census.select("tier", "sex", "status", age=age).filter(
        ~pl.col("status").is_in(["active", "deferred"])
    )
    ages = paid.group_by(pl.all()).len().group_by("tier", "sex", "status").agg("age", "len")
    borrowing = sum(
        int(np.dot(bases[tier, sex].deaths(status).borrowed[found], counts))
        for tier, sex, status, found, counts in ages.rows()
    )
    if borrowing:
        step.notice(
            "mortality",
            f"The tables for {counted(borrowing, 'pension')} in payment lack the member's age today. "
            "mortality_active stands in at the ages that they lack.",
            "note",
        )
    for name, tier in step.policy.tiers.items():
        if tier.tables.retirement_early and not tier.early:
            step.notice(
                "liabilities", f"tiers.{name}.tables.retirement_early has no effect: the tier has no `early`."
            )


def _warn_of_amounts(step: Step, combines: bool) -> None:
    """Amounts that can be right, but that move a member's liability a long way when they are not."""
    census, active = step.inputs[Census], pl.col("status") == "active"
    unpaid = census.filter(pl.col("salary") == 0).filter(active, pl.col("service") > 0)
    if combines and unpaid.height:
        earners = census.lazy().filter(active, pl.col("salary") > 0).select(CAREER).collect()
        unpaid = unpaid.join(earners, on=CAREER, how="anti")
    simple = [name for name, tier in step.policy.tiers.items() if tier.cola and tier.cola.kind == "simple"]
    fallen = census.filter(pl.col("original_benefit") > pl.col("benefit")).filter(
        pl.col("status").is_in(IN_PAYMENT), pl.col("tier").is_in(simple), pl.col("benefit") > 0
    )
    for rows, finding, remedy in (
        (
            unpaid,
            "Service is valued at no pension where an active member's salary is 0",
            "Give the yearly rate of pay, or make the member deferred.",
        ),
        (
            fallen,
            "Simple increases are valued on an original_benefit that is more than today's benefit",
            "Check that both are the payee's own, and for a year.",
        ),
    ):
        if rows.height:
            file, row = rows.select("source_file", "source_row").row(0)
            first = f"{file}, row {row}" if row else "carried forward"
            step.notice("liabilities", f"{finding}: {counted(rows.height, 'row')} (first: {first}). {remedy}")
