"""Gain and loss by source as the public may see it. The warehouse draws these from the record."""

from schemas import fields
from schemas.results.gain_sources import DEMOGRAPHIC_SOURCES
from schemas.results.participants import FEWEST
from schemas.table import Result, column

COMBINED, NOT_SPLIT = "combined", "not_split"


class PlanDemographicGainLoss(Result, table="plan_demographic_gain_loss"):
    """`demographic_gain_loss` for the whole plan, without any line that would show a few members' events.

    Its lines add up to the `demographic` lines of `plan_gain_loss` and `plan_rate_changes`. It has no rows
    if no rate group's line is split.
    """

    line: int = column("The order of the lines.", "count")
    source: str = column(
        f"A source; `combined`, for those with fewer than {FEWEST} members and enough others to hide them; "
        "or `not_split`, for the rate groups that have no sources.",
        key=True,
        isin=(*DEMOGRAPHIC_SOURCES, COMBINED, NOT_SPLIT),
    )
    amount: float = column(
        "Its effect on the accrued liability. A loss is positive. Null for a source that is in `combined`.",
        "dollars",
        blank=True,
    )
    rate: float = column(
        "Its effect on the average contribution rate, as a share of pay.", "rate", blank=True
    )


class PublicDemographicGainLoss(Result, table="public_demographic_gain_loss"):
    """`demographic_gain_loss` as the notices, the report's workbook and the export have it."""

    rate_group: str = fields.rate_group()
    line: int = column("The order of the lines.", "count")
    source: str = column(
        f"A source; or `combined`, for `other`, the sources with fewer than {FEWEST} members, and enough "
        "others to hide them.",
        key=True,
        isin=(*DEMOGRAPHIC_SOURCES, COMBINED),
    )
    amount: float = column("Its effect on the accrued liability. A loss is positive.", "dollars")
    rate: float = column("Its effect on the contribution rate, as a share of pay.", "rate", blank=True)
