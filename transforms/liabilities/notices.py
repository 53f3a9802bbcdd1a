"""What a reviewer should know about how the census was valued."""

import numpy as np
import polars as pl

from schemas.formats import counted
from schemas.inputs.census import Census
from transforms.liabilities.basis import Bases
from transforms.liabilities.members import shared_careers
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
