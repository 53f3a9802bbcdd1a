"""`[december]`, `[schedule]` and `[[notify]]`."""

import re
from functools import cache
from typing import Annotated, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from schemas.errors import Invalid
from schemas.names import nearest_name
from schemas.policy.base import Day, Rate, Section
from schemas.policy.core import CoreSections
from schemas.policy.sources import YEAR

_MARKER = re.compile(
    rf"(census/{re.escape(YEAR)}/)?\.?[\w-]+(\.(?i:txt|ok|done|ready|complete|flag|marker|trg|ctl|end))?"
)


@cache
def _zones() -> frozenset[str]:
    """Listing them opens every zone's file, and a run checks its policy dozens of times."""
    return frozenset(available_timezones())


def _cron(line: str) -> str:
    if len(line.split()) not in (5, 6):
        raise Invalid.of("settings/not-a-cron-line")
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
    """A scheduled run is for the latest valuation date that is past, or at most this many months away."""
    on_arrival: bool = False
    """Also run when a file in `inputs/` arrives or changes."""
    settle_seconds: float = Field(60, gt=0, le=86_400)
    """How long the files must have stayed the same before that run."""
    retry_seconds: list[Annotated[float, Field(gt=0, le=86_400)]] = Field(
        [30, 120, 600, 3600, 14_400], max_length=20
    )
    """The waits before `serve` tries a run again that failed or crashed. An empty list tries none again."""
    estimate_by: Day | None = None
    """The month and day after which a wait for the year's first inputs fails, such as `"11-20"`."""
    final_by: Day | None = None
    """The month and day after which a wait for its final inputs fails, such as `"04-30"`. It is the
    first such day after the valuation date."""
    marker: str | None = None
    """The file in `inputs/` that is sent last, and that a scheduled run waits for: `"READY"` for all the
    inputs, or `"census/{year}/READY"` for each year's census."""
    wait_for_employers: bool = False
    """A scheduled run waits until a year's census has every employer that is expected."""
    not_awaited: list[str] = []
    """The employers that it does not wait for, such as one that has left."""

    @property
    def has_runs(self) -> bool:
        return bool(self.year_end or self.december or self.on_arrival or self.estimate_by or self.final_by)

    def marker_for(self, year: int | None) -> str | None:
        """The path from the plan folder of the marker of a year's census or, with None, of all the inputs."""
        if self.marker is None or (YEAR in self.marker) != (year is not None):
            return None
        return f"inputs/{self.marker.replace(YEAR, str(year))}"

    def unused_keys(self) -> dict[str, str]:
        unused = {} if self.on_arrival else {"settle_seconds": "on_arrival is not true"}
        return unused | ({} if self.wait_for_employers else {"not_awaited": "wait_for_employers is not true"})

    @field_validator("marker")
    @classmethod
    def _is_a_marker(cls, name: str | None) -> str | None:
        if name is not None and (not _MARKER.fullmatch(name) or name.lower() == "census"):
            raise Invalid.of("settings/not-a-marker")
        return name

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        if name not in (zones := _zones()):
            guess = nearest_name(name, zones)
            raise Invalid.of("settings/unknown-time-zone", nearest=guess)
        return name

    @model_validator(mode="after")
    def _schedules_something(self) -> Self:
        if not (self.has_runs or self.marker or self.wait_for_employers):
            raise Invalid.of("settings/empty-schedule")
        return self


class Notify(Section):
    """One recipient of messages. The address itself is never in plan.toml."""

    on: list[Literal["published", "quiet", "rerun", "lapsed", "waiting", "overdue", "refused", "failed"]] = (
        Field(min_length=1)
    )
    """The outcomes of a run or a check of which they are notified."""
    block: str | None = None
    """A notification block saved in Prefect, as its type and name: `"slack-webhook/actuaries"`."""
    address_from: str | None = None
    """In its place, the environment variable that holds a webhook's address, or a `mailtos://` one."""

    @property
    def label(self) -> str:
        return self.block or self.address_from or ""

    @model_validator(mode="after")
    def _has_one_address(self) -> Self:
        if bool(self.block) == bool(self.address_from):
            raise Invalid.of("settings/recipient-needs-one-address")
        if self.address_from and not self.address_from.isidentifier():
            raise Invalid.of("settings/not-a-variable-name")
        if self.block and self.block.count("/") != 1:
            raise Invalid.of("settings/not-a-block-name")
        return self


class CalendarSections(CoreSections):
    december: December | None = None
    schedule: Schedule | None = None
    notify: list[Notify] = []

    @model_validator(mode="after")
    def _check_has_a_tolerance(self) -> Self:
        if self.schedule and self.schedule.december and not self.december:
            raise Invalid.of("settings/schedule-without-december")
        return self
