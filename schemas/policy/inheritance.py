"""Tiers, benefits and tables that extend another, before plan.toml's keys are validated."""

from collections.abc import Iterator
from functools import cache, reduce
from typing import Any

from pydantic import BaseModel

from schemas.errors import Refusal
from schemas.policy.amounts import KINDS
from schemas.policy.keys import AMOUNTS, NOT_INHERITED, Keys, leaves, merged, table
from schemas.policy.messages import keys_of, sections_in
from schemas.policy.tier import Tier


def extended(tiers: Keys) -> Keys:
    """Each tier with the keys of those that it extends, and without those that it sets to `false`."""

    def whole(name: str) -> Keys:
        oldest, *heirs = _ancestry(tiers, name, "tiers")
        if oldest not in tiers:
            place = f"plan.toml, tiers.{heirs[0]}.extends"
            raise Refusal.of("provisions/extends-no-tier", place, value=oldest, tiers=sorted(tiers))
        return reduce(merged, (table(tiers, one) for one in (oldest, *heirs)))

    return {
        name: _without_removed(_with_siblings(whole(name), f"tiers.{name}"))
        if isinstance(keys, dict)
        else keys
        for name, keys in tiers.items()
    }


def _with_siblings(keys: Keys, place: str) -> Keys:
    """Within a tier, a benefit or a table may extend another that stands beside it."""

    def whole(name: str) -> Any:
        oldest, *heirs = _ancestry(keys, name, place)
        if (value := keys.get(oldest, False)) is False and heirs:
            where, others = f"plan.toml, {place}.{heirs[0]}.extends", sorted(keys.keys() - {heirs[0]})
            raise Refusal.of("provisions/extends-no-key", where, value=oldest, keys=others)
        for heir in heirs:
            changes = {key: own for key, own in keys[heir].items() if key != "extends"}
            value = merged({heir: value}, {heir: changes})[heir]
        return value

    found = {name: whole(name) for name in keys}
    if isinstance(found.get("tables"), dict):
        found["tables"] = _with_siblings(found["tables"], f"{place}.tables")
    return found


def _ancestry(holder: Keys, name: str, place: str) -> list[str]:
    """The names that this one extends, oldest first, and then its own. The oldest may not exist."""
    names = [name]
    while isinstance(parent := table(holder, names[-1]).get("extends"), str):
        if parent in names:
            where = f"plan.toml, {place}.{names[-1]}.extends"
            raise Refusal.of("provisions/extends-itself", where, tiers=[*names, parent])
        names.append(parent)
    return names[::-1]


def inherited(tiers: Keys, key: str) -> Iterator[str]:
    """For a dotted key of a tier: its copy in each tier that takes it from there."""
    for name in tiers:
        for within, holder in (("", table(tiers, name)), ("tables.", table(table(tiers, name), "tables"))):
            for heir in holder:
                stem = f"tiers.{name}.{within}{table(holder, heir).get('extends')}"
                rest = key.removeprefix(stem)
                if f"{key}.".startswith(f"{stem}.") and not _is_replaced(rest[1:], holder[heir]):
                    yield (copy := f"tiers.{name}.{within}{heir}{rest}")
                    yield from inherited(tiers, copy)
        parent = table(tiers, name).get("extends")
        if key.startswith(prefix := f"tiers.{parent}.") and parent:
            within = key.removeprefix(prefix)
            if not _is_replaced(within, tiers[name]):
                yield (copy := f"tiers.{name}.{within}")
                yield from inherited(tiers, copy)


def _is_replaced(key: str, heir: Keys) -> bool:
    """Whether the heir gives its own value for a dotted key. An amount is replaced by giving it a kind."""
    key, own = key.partition("[")[0], [one.removesuffix(f".{NOT_INHERITED}") for one in leaves(heir)]
    return any(f"{key}.".startswith(f"{one}.") for one in own) or (
        key.rpartition(".")[2] in AMOUNTS and any(f"{key}.{kind}" in own for kind in KINDS)
    )


def _without_removed(keys: Keys) -> Keys:
    """TOML has no way to remove a key, so `false` does."""
    return {
        key: _without_removed(value) if isinstance(value, dict) else value
        for key, value in keys.items()
        if key != NOT_INHERITED and (value is not False or key not in _removable())
    }


@cache
def _removable() -> set[str]:
    """The keys of a tier, at any depth, that are not themselves true or false."""
    models: list[type[BaseModel]] = [Tier]
    kinds = {}
    for model in models:
        model.model_rebuild()
        for key, field in keys_of(model).items():
            kinds[key] = field.annotation
            models += [inner for inner in sections_in(field.annotation) if inner not in models]
    return {key for key, kind in kinds.items() if kind not in (bool, bool | None)}
