"""Who has asked to be notified of a plan's runs, even while the rest of plan.toml has errors."""

import re
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from schemas.errors import Refusal
from schemas.plan_text import read_keys
from schemas.policy.calendar import Notify
from schemas.policy.core import PLAN_ID


def recipients(plan: Path) -> dict[str, Notify]:
    """By label. Two entries with one address are one recipient, who has chosen the outcomes of both."""
    found: dict[str, Notify] = {}
    with suppress(OSError, Refusal, TypeError):
        for entry in read_keys(plan).get("notify", []):
            with suppress(ValidationError):  # The plan is rejected for it.
                one = Notify.model_validate(entry)
                found[one.label] = one.model_copy(update={"on": [*found.get(one.label, one).on, *one.on]})
    return found


def plan_id_in(plan: Path) -> str:
    """That in plan.toml, or the folder's name if none can be read."""
    with suppress(OSError, Refusal, KeyError, TypeError):
        if re.fullmatch(PLAN_ID, stated := read_keys(plan)["plan"]["id"]):  # It names files.
            return str(stated)
    return plan.absolute().name or "plan"
