"""plan.toml as nested dictionaries, before it is validated."""

import copy
from collections.abc import Iterator
from typing import Any

from schemas.policy.amounts import KINDS

Keys = dict[str, Any]

OVERRIDES = {"funds": ("assets",), "classes": ("amortization", "contributions")}
"""The sections of which each fund, and each class, may override single keys."""
_OTHER_FORMULA = {"accrual": "pension", "pension": "accrual"}


def table(keys: Keys, name: str) -> Keys:
    found = keys.get(name)
    return found if isinstance(found, dict) else {}


def merged(base: Keys, changes: Keys) -> Keys:
    keys = copy.deepcopy(base)
    for key, value in changes.items():
        # A new kind of formula replaces the old one, as TOML has no way to remove a key.
        if (other := _OTHER_FORMULA.get(key)) and other not in changes:
            keys.pop(other, None)
        if isinstance(value, dict) and not _is_new_kind(key, table(base, key), value):
            value = merged(table(base, key), value)
        keys[key] = value
    return keys


def _is_new_kind(key: str, amount: Keys, changes: Keys) -> bool:
    if key == "expenses":
        return True
    return key in ("pension", "lump_sum") and any(kind in changes and kind not in amount for kind in KINDS)


def leaves(keys: Keys) -> Iterator[str]:
    """The dotted keys that are given a value."""
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from (f"{key}.{leaf}" for leaf in leaves(value))
        else:
            yield key
