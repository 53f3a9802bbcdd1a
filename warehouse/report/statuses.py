"""Members' statuses in words, and tables by status in which no row is a few people's."""

import polars as pl

from schemas.results.participants import FEWEST, ParticipantData
from warehouse.report.forms import listed, worded
from warehouse.report.valuation import Valuation

_NAMES = {
    "active": "active members",
    "retired": "retirees",
    "disabled": "disabled members",
    "beneficiary": "beneficiaries",
    "deferred": "deferred members",
}


def name_of(statuses: str) -> str:
    """One status, or several as `participant_data` joins them."""
    return worded(listed([_NAMES[status] for status in statuses.split(", ")]))


def by_status(valuation: Valuation, rows: pl.DataFrame) -> pl.DataFrame:
    """A table by `status`, added up as `participant_data` is and in its order, with `name`."""
    groups = valuation[ParticipantData]["statuses"]
    names = [(status, name_of(group)) for group in groups for status in group.split(", ")]
    named = pl.DataFrame(names, {"status": pl.String, "name": pl.String}, orient="row")
    joined = named.join(rows, on="status", maintain_order="left").drop("status")
    return joined.group_by("name", maintain_order=True).sum()


def why_joined(valuation: Valuation) -> str:
    is_joined = valuation[ParticipantData]["statuses"].str.contains(",").any()
    return f"A status with fewer than {FEWEST} people is shown with another, for their privacy." * is_joined
