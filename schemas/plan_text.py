"""From plan.toml's bytes to its keys. The quick commands import this, so it imports nothing heavy."""

import re
import tomllib
from pathlib import Path
from typing import Any

from schemas.errors import Refusal

MOST_BYTES = 5_000_000
MOST_LEVELS = 32

# The parser's time and memory grow with the square of a dotted key's length.
_ENDLESS_KEY = re.compile(r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){100}""")


def read_keys(plan_dir: Path) -> dict[str, Any]:
    return parse_keys(read_text(plan_dir))


def read_text(plan_dir: Path) -> str:
    path = plan_dir / "plan.toml"
    if not path.is_file():
        raise Refusal.of("plan/no-plan-file", str(path))
    with path.open("rb") as file:
        content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise Refusal.of("plan/file-too-large", "plan.toml", limit=MOST_BYTES)
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise Refusal.of("plan/not-utf-8", "plan.toml") from None


def parse_keys(text: str) -> dict[str, Any]:
    if _ENDLESS_KEY.search(text):
        raise _too_deep()
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise Refusal.of("plan/invalid-toml", "plan.toml", error=error) from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError:  # Python converts no whole number of thousands of digits.
        raise _too_large(()) from None
    reject_outsize(keys)
    return keys


def reject_outsize(value: object, path: tuple[str, ...] = ()) -> None:
    """Reject nesting and whole numbers beyond what any key takes, before anything has to copy them."""
    if len(path) > MOST_LEVELS:
        raise _too_deep(path[:2])
    if isinstance(value, int) and abs(value) >= 2**63:
        raise _too_large(path)
    if isinstance(value, dict):
        for key, inner in value.items():
            reject_outsize(inner, (*path, key))
    elif isinstance(value, list):
        for inner in value:
            reject_outsize(inner, (*path, ""))


def _place(path: tuple[str, ...]) -> str:
    return f"plan.toml, {'.'.join(filter(None, path))}" if path else "plan.toml"


def _too_deep(path: tuple[str, ...] = ()) -> Refusal:
    return Refusal.of("plan/nested-too-deeply", _place(path), limit=MOST_LEVELS)


def _too_large(path: tuple[str, ...]) -> Refusal:
    return Refusal.of("plan/number-too-large", _place(path))


def stated_id(plan_dir: Path) -> str | None:
    """The id in plan.toml, if it can be read."""
    try:
        return str(read_keys(plan_dir)["plan"]["id"])
    except (OSError, Refusal, KeyError, TypeError):
        return None
