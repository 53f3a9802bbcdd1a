"""The name that keeps staging and production apart on one Prefect server."""

import os
import re

from schemas.errors import Refusal

VARIABLE = "PENSIONFLOW_ENVIRONMENT"


def environment() -> str | None:
    """It is not in plan.toml, which a copy of the folder would share."""
    name = os.environ.get(VARIABLE, "").strip()
    if name and not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,39}", name):
        raise Refusal.of("server/invalid-environment", f"--environment, or {VARIABLE}", value=name)
    return name or None


def qualified(plan_id: str) -> str:
    """What Prefect calls the plan: `town`, or `town@staging`."""
    return "@".join(filter(None, (plan_id, environment())))
