"""`[december]` and `[schedule]`."""

from typing import Annotated, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from schemas.names import nearest_name
from schemas.policy.base import Rate, Section
from schemas.policy.core import CoreSections


def _cron(line: str) -> str:
    if len(line.split()) not in (5, 6):
        raise ValueError(
            'this is not a cron line. Give minute, hour, day, month, weekday, like "0 6 10 11 *"'
        )
    return line


CronLines = Annotated[
    list[Annotated[str, AfterValidator(_cron)]],
    BeforeValidator(lambda lines: [lines] if isinstance(lines, str) else lines),
]


class December(Section):
    """The check that re-runs an estimate when the market has moved."""

    tolerance: Rate = Field(ge=0)
    """The move in market value, as a share, beyond which the year is valued again."""


class Schedule(Section):
    """When `pensionflow serve` runs the flows."""

    timezone: str
    """The time zone of the cron lines, such as `America/Chicago`."""
    year_end: CronLines = []
    """When the year-end flow runs: a cron line, or a list of them."""
    december: CronLines = []
    """When the December check runs: a cron line, or a list of them."""
    months_ahead: int = Field(3, ge=0, le=11)
    """A firing is for the latest valuation date that is past, or at most this many months away."""

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        if name not in (zones := available_timezones()):
            guess = nearest_name(name, zones)
            remedy = f"Did you mean {guess}?" if guess else 'Give one like "America/Chicago"'
            raise ValueError(f"there is no such time zone. {remedy}")
        return name

    @model_validator(mode="after")
    def _fires(self) -> Self:
        if not self.year_end and not self.december:
            raise ValueError('nothing is scheduled. Add year_end or december, like year_end = "0 6 10 11 *"')
        return self


class CalendarSections(CoreSections):
    december: December | None = None
    schedule: Schedule | None = None

    @model_validator(mode="after")
    def _check_has_a_tolerance(self) -> Self:
        if self.schedule and self.schedule.december and not self.december:
            raise ValueError("[schedule] runs the December check, which needs a tolerance. Add [december]")
        return self
