"""`[roll_forward]`."""

from typing import Annotated

from pydantic import Field, field_validator

from schemas.errors import Invalid
from schemas.policy.base import Section
from schemas.policy.core import FIRST_YEAR, LAST_YEAR, CoreSections

MOST_YEARS = 2
"""GASB 67 lets a valuation be rolled forward for at most 24 months."""


class RollForward(Section):
    """Final valuations whose liabilities are rolled forward, in place of a new census or totals."""

    years: list[Annotated[int, Field(ge=FIRST_YEAR, le=LAST_YEAR)]] = []
    """Those years. Adding a later one changes no earlier version."""

    @field_validator("years")
    @classmethod
    def _within_the_limit(cls, years: list[int]) -> list[int]:
        for year in sorted(years):
            if all(year - back in years for back in range(1, MOST_YEARS + 1)):
                raise Invalid.of(
                    "settings/rolled-forward-too-long",
                    year=year,
                    months=12 * (MOST_YEARS + 1),
                    limit=12 * MOST_YEARS,
                )
        return years


class RollForwardSections(CoreSections):
    roll_forward: RollForward = Field(default_factory=RollForward)

    def is_rolled_forward(self, year: int) -> bool:
        return year in self.roll_forward.years
