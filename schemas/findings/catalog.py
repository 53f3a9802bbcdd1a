"""The codes and their templates. The code `assets/no-opening-value` is a table in `templates/assets.toml`."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

Level = Literal["error", "warning", "note"]

_FOLDER = Path(__file__).parent / "templates"


@dataclass(frozen=True)
class Template:
    """`cause` and `remedy` are for staff, and name their parameters in braces (see `wording`).

    `employers` is the whole message for an employer or another outside reader, where staff's would not do.
    `members` says that a parameter or the value may be a member's data. `topic` is for the view `notices`.
    A warning is not `adjustable` if `[findings]` in plan.toml cannot silence or escalate it.
    A `passing` error is no fault of the inputs, and may clear by itself, so `serve` tries the run again.
    """

    code: str
    level: Level
    cause: str
    remedy: str = ""
    employers: str | None = None
    members: bool = False
    topic: str | None = None
    adjustable: bool = True
    passing: bool = False

    @property
    def subject(self) -> str:
        return self.code.partition("/")[0]


@cache
def _of_subject(subject: str) -> dict[str, Template]:
    tables = tomllib.loads((_FOLDER / f"{subject}.toml").read_text(encoding="utf-8"))
    return {name: Template(f"{subject}/{name}", **keys) for name, keys in tables.items()}


def template(code: str) -> Template:
    subject, _, name = code.partition("/")
    return _of_subject(subject)[name]


def templates() -> list[Template]:
    """All of them, by subject."""
    return [one for path in sorted(_FOLDER.glob("*.toml")) for one in _of_subject(path.stem).values()]
