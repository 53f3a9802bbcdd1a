"""Keys of plan.toml, and returns, given on the command line."""

import re
from collections.abc import Iterable
from typing import Any

from schemas.errors import Refusal
from schemas.plan_text import parse_keys


def read_settings(assignments: Iterable[str], flag: str) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is read as in plan.toml, except that text needs no quotes."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        if not key or not text or key in settings:
            raise Refusal.of("command/invalid-assignment", flag, value=assignment, repeated=key in settings)
        try:
            settings[key] = parse_keys(f"value = {text}")["value"]
        except Refusal:
            settings[key] = text
    return settings


def read_returns(given: str, flag: str, kinds: tuple[str, ...] = ()) -> tuple[float, ...]:
    """Years' market returns, as fractions or with the % sign. `kinds` are words that the flag also takes."""
    returns = []
    for text in re.split(r"\s*[,;]\s*|\s+(?!%)", given.strip()):
        number = text.replace("−", "-")
        try:
            earned = float(number[:-1]) / 100 if number.endswith("%") else float(number)
        except ValueError:
            raise Refusal.of("command/not-a-return", flag, value=text, kinds=kinds) from None
        if not -1 < earned <= (10 if number.endswith("%") else 1):
            raise Refusal.of("command/return-out-of-range", flag, value=text)
        returns.append(earned)
    return tuple(returns)
