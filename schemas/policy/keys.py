"""plan.toml as nested dictionaries, before it is validated."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any

from schemas.policy.amounts import KINDS
from schemas.policy.tables import TierTables

Keys = dict[str, Any]

OVERRIDES = {"funds": ("assets",), "classes": ("amortization", "contributions")}
"""The sections of which each fund, and each class, may override single keys."""
NOT_INHERITED = "(not inherited)"
"""Marks a table that follows a `false`, so that it takes nothing from a tier that its own extends."""
_ALTERNATIVES = [
    ("accrual", "pension"),
    ("vesting", "vesting_years"),
    ("blend", "table"),
    ("factors", "factor_table"),
]
_REPLACES = dict(_ALTERNATIVES) | {second: first for first, second in _ALTERNATIVES}
AMOUNTS = ("pension", "lump_sum", "amount", "applies_to", "less", "then")


def table(keys: Keys, name: str) -> Keys:
    found = keys.get(name)
    return found if isinstance(found, dict) else {}


def merged(base: Keys, changes: Keys) -> Keys:
    keys = copy.deepcopy(base)
    for key, value in changes.items():
        if (other := _REPLACES.get(key)) and other not in changes:
            keys.pop(other, None)
        if isinstance(value, dict) and (base.get(key) is False or NOT_INHERITED in value):
            value = value | {NOT_INHERITED: True}
        elif isinstance(value, dict) and not _is_new_kind(key, table(base, key), value):
            is_short = key in TierTables.model_fields and isinstance(base.get(key), str | float | list)
            adjusted = is_short and not any(map(_names_a_table, [value, *map(value.get, ("male", "female"))]))
            value = merged({"table": base[key]} if adjusted else table(base, key), value)
        keys[key] = value
    return keys


def _names_a_table(source: object) -> bool:
    return bool(source.keys() & {"table", "blend"}) if isinstance(source, dict) else source is not None


def _is_new_kind(key: str, amount: Keys, changes: Keys) -> bool:
    if key == "expenses":
        return True
    if key == "form":
        return changes.get("kind", amount.get("kind")) != amount.get("kind", changes.get("kind"))
    return key in AMOUNTS and any(kind in changes and kind not in amount for kind in KINDS)


def leaves(keys: Keys) -> Iterator[str]:
    """The dotted keys that are given a value."""
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from (f"{key}.{leaf}" for leaf in leaves(value))
        else:
            yield key


def overlaps(key: str, others: Iterable[str]) -> bool:
    """Whether a dotted key is one of the others, lies within one, or holds one."""
    return any(f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.") for other in others)
