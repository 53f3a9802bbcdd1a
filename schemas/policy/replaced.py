"""Whole values of a policy, replaced by their dotted keys. An amendment would merge them with the old."""

import copy
from collections.abc import Iterable
from typing import Any

from pydantic import ValidationError

from schemas.errors import Refusal
from schemas.plan_text import parse_keys
from schemas.policy import Policy
from schemas.policy.keys import Keys, table
from schemas.policy.messages import errors_of

Setting = tuple[str, str]
"""A dotted key and its value, both as they are written in plan.toml."""


def path_of(key: str) -> tuple[str, ...]:
    """The names in a dotted key, some of which may be quoted."""
    names: list[str] = []
    inner: Any = parse_keys(f"{key} = 0")
    while isinstance(inner, dict):
        ((name, inner),) = inner.items()
        names.append(name)
    return tuple(names)


def value_of(text: str) -> Any:
    return parse_keys(f"value = {text}")["value"]


def with_value(keys: Keys, path: tuple[str, ...], value: Any) -> Keys:
    """A table that was given in its short form is written out, so that a key can be set within it."""
    name, *rest = path
    if not rest:
        return keys | {name: copy.deepcopy(value)}
    inner = keys.get(name)
    short = {"table": inner} if isinstance(inner, str | int | float | list) and inner is not False else {}
    return keys | {name: with_value(short or table(keys, name), tuple(rest), value)}


def keys_with(keys: Keys, settings: Iterable[Setting]) -> Keys:
    for key, text in settings:
        keys = with_value(keys, path_of(key), value_of(text))
    return keys


def policy_with(policy: Policy, settings: Iterable[Setting]) -> Policy:
    """No other key changes: neither a tier that extends a changed one, nor a table that does."""
    keys = keys_with(policy.resolved(), settings)
    try:
        return Policy.model_validate(keys)
    except ValidationError as error:
        raise Refusal(*errors_of(error, Policy, table(keys, "tiers"))) from None
