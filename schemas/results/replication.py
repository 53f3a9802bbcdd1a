"""This valuation beside another actuary's."""

from schemas.compared import COMPARED, CONTRIBUTIONS
from schemas.table import Result, column

REASONS = {
    "not_computed": "This valuation has no such figure.",
    "not_split": "This valuation has the figure only as a total.",
    "partly_split": "Ours leaves out a part that this valuation has only as a total.",
    "partly_computed": "Ours leaves out a rate group or an account that has no such figure.",
}
SOURCES = {
    "members": "data",
    "payroll": "data",
    "pensions": "data",
    "accrued_liability": "liabilities",
    "normal_cost": "liabilities",
    "member_contributions": "liabilities",
    "present_values": "liabilities",
    "assets": "assets",
    "replacements": "funding_policy",
    "amortization": "funding_policy",
    "other": "funding_policy",
}
"""The sources of a gap in the contribution, in the order in which they are priced, with the part of each."""


class Replication(Result, table="replication"):
    """Each of `published_figures` that is of a valuation, beside ours."""

    figure: str = column("Which figure it is.", key=True, isin=tuple(COMPARED))
    rate_group: str = column("The rate group. Null is the whole plan.", key=True, optional=True)
    status: str = column("The statuses, with spaces between them. Null is all.", key=True, optional=True)
    benefit: str = column("The kinds of benefit. Null is all.", key=True, optional=True)
    tier: str = column("The tiers. Null is all.", key=True, optional=True)
    published: float = column(
        "The other actuary's figure, in dollars, years, members or as a rate.", "number"
    )
    computed: float = column("Ours. `reason` states why if it is null or partial.", "number", optional=True)
    difference: float = column(
        "`computed` / `published` − 1. Null where the published figure is 0.", "rate", optional=True
    )
    within_tolerance: bool = column(
        "Whether the two agree within `tolerance`. Null where there is a `reason`.", "flag", optional=True
    )
    gap: float = column("`computed` − `published`.", "number", optional=True)
    tolerance: float = column("The largest difference that counts as agreement.", "rate")
    reason: str = column(
        "Why ours is null or partial: `not_computed`; `not_split`, where ours is only a total; "
        "`partly_split`, where ours leaves out a part that is only a total; or `partly_computed`, where it "
        "leaves out a rate group or an account that has no such figure.",
        optional=True,
        isin=tuple(REASONS),
    )
    publisher: str = column("The `source` of the published figure.")


class ReplicationGaps(Result, table="replication_gaps"):
    """Why a contribution differs from the published one. The gaps add up to ours less the published."""

    figure: str = column("The contribution, as in `replication`.", key=True, isin=CONTRIBUTIONS)
    rate_group: str = column("The rate group. Null is the whole plan.", key=True, optional=True)
    line: int = column("The order in which the published figures take the place of ours.", "count")
    part: str = column(
        "`data`, `liabilities`, `assets` or `funding_policy`.", isin=tuple(dict.fromkeys(SOURCES.values()))
    )
    source: str = column(
        f"One of {', '.join(f'`{name}`' for name in SOURCES)}.", key=True, isin=tuple(SOURCES)
    )
    gap: float = column(
        "How much higher ours is for this reason, in dollars or as a rate. Null where nothing was published "
        "to price it, and any such gap then falls in a later line.",
        "number",
        optional=True,
    )
    contribution: float = column(
        "The contribution once this line and those before it are as published. That of `replacements` is the "
        "contribution on the published totals.",
        "number",
    )
