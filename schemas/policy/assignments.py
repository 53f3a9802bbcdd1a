"""Keys of plan.toml given on the command line."""

import tomllib
from collections.abc import Iterable
from typing import Any

from schemas.errors import Fault, Refusal


def read_settings(assignments: Iterable[str], flag: str) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is read as in plan.toml, except that text needs no quotes."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text or key in settings:
            cause = "this key is given twice" if key in settings else "this is not KEY=VALUE"
            raise Refusal(
                Fault(flag, cause, "Write each key once, like amortization.years=20.", value=assignment)
            )
        try:
            settings[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            settings[key] = text
    return settings
