"""Writing the amendment that gives some keys new values and changes nothing else.

An amendment is merged with what stands, and tiers and tables inherit from each other. So the amendment must
also remove what is left of an old value, and restate what would follow a new one unasked.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from schemas.errors import Breach
from schemas.policy.file import PlanFile
from schemas.policy.keys import Keys
from schemas.policy.replaced import Setting, keys_with, path_of, policy_with, value_of, with_value

_MOST_ROUNDS = 10


def amendment_keys(file: PlanFile, settings: Sequence[Setting], year: int) -> Keys:
    """The keys of an amendment from this year, to be added at the end of plan.toml."""
    wanted, keys = keys_with(file.in_force(year), settings), Keys()
    for key, text in settings:
        keys = with_value(keys, path_of(key), value_of(text))
    for _ in range(_MOST_ROUNDS):
        amended = replace(file, amendments=(*file.amendments, (year, keys)))
        if not (corrections := list(_corrections(amended.in_force(year), wanted, ()))):
            if amended.policy(year).values_like(policy_with(file.policy(year), settings)):
                return keys
            break
        for path, value in corrections:
            keys = with_value(keys, path, value)
    raise Breach(f"No amendment from {year} was found that sets only {', '.join(dict(settings))}.")


def _corrections(found: Any, wanted: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(found, dict) and isinstance(wanted, dict):
        for name in wanted | found:
            yield from _corrections(found.get(name, False), wanted.get(name, False), (*path, name))
    elif (found, found is False) != (wanted, wanted is False):  # A rate of 0 equals False.
        yield path, wanted
