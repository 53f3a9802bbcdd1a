"""What a run's or an event's folder says about itself.

An id ends in a digest of its manifest. The manifest holds a digest of every file, and the id of the run
that it started from, so a change anywhere breaks a chain.
"""

import hashlib
import json
from datetime import datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

Basis = Literal["estimate", "final"]


class StoredFile(BaseModel):
    model_config = ConfigDict(frozen=True)

    sha256: str
    rows: int


class Entry(BaseModel):
    """What runs and events have in common. `files` are by path within the folder."""

    model_config = ConfigDict(frozen=True)

    format: int
    plan_id: str
    year: int
    run_id: str
    created_at: datetime
    code_version: str
    files: dict[str, StoredFile]

    def tables(self, part: str) -> list[str]:
        """The names of the tables stored under `inputs` or `results`."""
        return [Path(file).stem for file in self.files if file.startswith(f"{part}/")]


class Manifest(Entry):
    """One version of one year."""

    version: int
    basis: Basis
    parent_run_id: str | None
    policy: dict[str, Any]
    input_hashes: dict[str, str]

    @property
    def identity(self) -> str:
        return self.run_id

    @property
    def label(self) -> str:
        return f"{self.year} version {self.version}"


class EventManifest(Entry):
    """Something that happened to the run `run_id`. `number` counts a year's events from 1."""

    event_id: str
    number: int

    @property
    def identity(self) -> str:
        return self.event_id


def seal(fields: dict[str, Any], id_field: str) -> str:
    """The digest that ends an id: of everything else in the manifest."""
    others = {name: value for name, value in fields.items() if name != id_field}
    return hashlib.sha256(json.dumps(others, sort_keys=True).encode()).hexdigest()[:12]


@cache
def code_version() -> str:
    """The release, then a digest of the code that computes, since a checkout can differ from its release."""
    digest = hashlib.sha256()
    top = Path(__file__).parent.parent
    for package in ("schemas", "transforms"):
        for name in sorted(path.relative_to(top).as_posix() for path in (top / package).rglob("*.py")):
            digest.update(name.encode() + (top / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{version('pensionflow')}+{digest.hexdigest()[:8]}"
