"""Settings as lines of plan.toml."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from glob import escape
from itertools import takewhile
from typing import Any

WIDTH = 110


def toml_lines(section: Sequence[str], keys: Mapping[str, Any]) -> list[str]:
    lines = (f"{toml_key(key)} = {toml_value(value)}" for key, value in keys.items() if value is not None)
    return [f"[{'.'.join(map(toml_key, section))}]", *lines]


def dotted_lines(keys: Mapping[str, Any], within: str = "") -> Iterator[str]:
    """The keys with no heading. A table of several is written on one line where it fits."""
    for key, value in keys.items():
        name = within + toml_key(key)
        line = f"{name} = {toml_value(value)}"
        if isinstance(value, Mapping) and value and (len(value) == 1 or len(line) > WIDTH):
            yield from dotted_lines(value, f"{name}.")
        else:
            yield line


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z_][\w-]*", key, re.ASCII) else toml_value(key)


def toml_value(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{toml_key(key)} = {toml_value(one)}" for key, one in value.items() if one is not None)
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(toml_value, value))}]"
    return json.dumps(value, ensure_ascii=False)


def _shared_start(names: Sequence[str]) -> str:
    alike = takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    return "".join(letters[0] for letters in alike)


def patterns_of(names: Sequence[str], everyone: Sequence[str]) -> list[str]:
    """One pattern that matches these extracts and no others or, failing that, a pattern for each."""
    if len(names) > 1:
        folder, suffix = f"{names[0].partition('/')[0]}/", _shared_start([name[::-1] for name in names])[::-1]
        start = escape(_shared_start(names))
        for pattern in (f"{escape(folder)}*", f"{start}*", f"{start}*{escape(suffix)}"):
            if {name for name in everyone if fnmatchcase(name.lower(), pattern.lower())} == set(names):
                return [pattern]
    return [escape(name) for name in names]
