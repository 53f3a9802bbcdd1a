"""Proposed tables: how plan.toml writes them, and how a run would store their files."""

import re
from collections.abc import Iterable
from typing import Any

import polars as pl
from pydantic import BaseModel

from schemas.inputs.decrements import DecrementRates
from schemas.policy import Policy
from schemas.policy.keys import Keys
from schemas.policy.tables import Rates


def file_path(policy: Policy, year: int, setting: str, tiers: list[str]) -> str:
    """That of the table which these tiers share, without its suffix.

    A tier's number tells apart names that a file system would take for one.
    """
    names = list(policy.tiers)
    plain = [re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-") for name in names]
    index = names.index(tiers[0])
    tier = f"-{plain[index]}" + f"-{index + 1}" * (plain.count(plain[index]) > 1)
    return f"tables/experience-{year}/{setting.replace('_', '-')}{tier * (len(tiers) < len(names))}"


def written(value: Any) -> Any:
    """Settings without their defaults, and a table in its short form where it has one."""
    if isinstance(value, list):
        return [written(one) for one in value]
    if isinstance(value, dict):
        return {key: written(one) for key, one in value.items()}
    if not isinstance(value, BaseModel):
        return value
    fields = type(value).model_fields
    keys = {
        key: written(one) for key, one in value if one != fields[key].get_default(call_default_factory=True)
    }
    if len(keys.get("table", ())) == 1:
        (keys["table"],) = keys["table"]
    return short_form({key: keys[key] for key in sorted(keys, key=lambda key: key not in ("table", "blend"))})


def short_form(keys: Keys) -> Any:
    return keys["table"] if list(keys) == ["table"] else keys


def stored_with(stored: pl.DataFrame, policy: Policy, files: pl.DataFrame) -> pl.DataFrame:
    """`DecrementRates`, with the rows of `ExperienceTableFiles` that the policy's tiers name."""
    return with_files(
        stored, (table for tier in policy.tiers.values() for _, table in tier.named_tables()), files
    )


def with_files(stored: pl.DataFrame, tables: Iterable[Rates], files: pl.DataFrame) -> pl.DataFrame:
    by_path = files.partition_by("file", as_dict=True, include_key=False)
    added = {}
    for table in tables:
        for name, (path, part) in table.stored().items():
            if (rows := by_path.get((path,))) is not None:
                is_step = part.joined.settings_of(path).between == "step"
                in_band = pl.when(pl.col("service").is_not_null() & is_step).then(True)
                added[name] = DecrementRates.conform(
                    rows.with_columns(stored_as=pl.lit(name), in_band=in_band)
                )
    if not added:
        return stored
    kept = DecrementRates.conform(stored.filter(~pl.col("stored_as").is_in(list(added))))
    return pl.concat([kept, *added.values()])
