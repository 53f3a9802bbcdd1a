"""One thing to announce. It holds a plan's totals only, and never a member's data."""

from datetime import UTC, datetime
from typing import Any
from uuid import UUID, uuid4

from pydantic import BaseModel, Field

PREFECT = "Prefect's events"
"""The channel of the events. Each recipient of messages is a channel too, under its label."""

_SUBJECTS = {
    "published": "a new version is published",
    "quiet": "the December check is quiet",
    "rerun": "the December check has valued the year again",
    "lapsed": "the Board's decision has lapsed",
    "waiting": "waiting for inputs",
    "overdue": "inputs are overdue",
    "refused": "the inputs are refused",
    "failed": "a run has failed",
}


class Event(BaseModel):
    """Prefect's triggers match on the name and the labels. It takes an event once for each `id`."""

    name: str
    labels: dict[str, Any] = {}
    payload: dict[str, Any] = {}
    id: UUID = Field(default_factory=uuid4)


class Announcement(BaseModel):
    """Events, and a message for those who chose one of the `outcomes`. The first outcome is its subject.

    `channels` have yet to get it. `entries` are the ids of the versions and checks that it is about.
    """

    title: str
    outcomes: list[str]
    body: str
    events: list[Event]
    year: int | None = None
    version: int | None = None
    at: datetime = Field(default_factory=lambda: datetime.now(UTC))
    channels: set[str] = set()
    entries: list[str] = []

    @property
    def subject(self) -> str:
        return f"{self.title}: {_SUBJECTS[self.outcomes[0]]}"
