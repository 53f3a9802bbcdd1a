"""Who has asked to be notified of a plan's runs."""

from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from schemas.errors import Refusal
from schemas.plan_text import read_keys
from schemas.policy.calendar import Notify


def recipients(plan: Path) -> list[Notify]:
    """Each entry is read by itself, so that an error elsewhere in plan.toml can be sent too."""
    found: list[Notify] = []
    with suppress(OSError, Refusal, TypeError):
        for entry in read_keys(plan).get("notify", []):
            with suppress(ValidationError):  # The plan is rejected for it.
                found.append(Notify.model_validate(entry))
    return found
