"""`[replication]`."""

from typing import Literal

from pydantic import Field

from schemas.compared import Subject
from schemas.policy.base import Rate, Section
from schemas.policy.core import CoreSections


class Replication(Section):
    """How the valuation is [compared](../replication.md) with another's. It changes no other result."""

    tolerance: Rate = Field(default=0.02, ge=0)
    """How far a liability or a contribution may be from the published one, as a share of it."""
    data_tolerance: Rate = Field(default=0.01, ge=0)
    """The same for counts, averages, payroll, pensions and members' balances."""
    asset_tolerance: Rate = Field(default=0.001, ge=0)
    """The same for assets."""
    normal_cost_at: Literal["start", "middle"] | None = None
    """The date of the published normal cost, to which ours is moved with interest. Default: ours."""
    member_contributions_at: Literal["start", "middle"] | None = None
    """The same for the published member contributions. Default: `normal_cost_at`."""
    normal_cost_on: Literal["expected", "covered"] = "expected"
    """The pay behind the published dollars of normal cost and member contributions: that `expected` of
    today's members until they leave, or the `covered` payroll, where the report multiplies it by a rate."""

    def tolerance_for(self, subject: Subject) -> float:
        return {"data": self.data_tolerance, "assets": self.asset_tolerance}.get(subject, self.tolerance)


class ReplicationSections(CoreSections):
    replication: Replication = Field(default_factory=Replication)
