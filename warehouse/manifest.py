"""What a run's or an event's folder states about itself.

An id ends in a digest of its manifest. The manifest holds a digest of every file, and the id of the run
that it started from, so a change anywhere breaks a chain.
"""

import getpass
import hashlib
import json
import platform
import re
from contextlib import suppress
from datetime import datetime
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

Basis = Literal["estimate", "final"]

PACKAGES = ("schemas", "transforms", "warehouse", "flows", "pensionflow")
LIBRARIES = (
    "fastexcel",
    "great-expectations",
    "numpy",
    "pandas",
    "pandera",
    "polars",
    "pyarrow",
    "pydantic",
    "pymort",
    "scipy",
)
_LEFT_BY_TOOLS = re.compile(r"/\.|__pycache__|~$")


class StoredFile(BaseModel):
    model_config = ConfigDict(frozen=True)

    sha256: str
    rows: int


class Announce(BaseModel):
    """Who must hear of a version or a check. All that one `command` recorded makes one message.

    `recipients` are the labels in `[[notify]]`. `rerun` is why a December check valued the year again.
    It is `watched` if its events are owed to a Prefect server that lasts.
    """

    model_config = ConfigDict(frozen=True)

    command: str
    recipients: tuple[str, ...]
    watched: bool = False
    rerun: str | None = None


class Entry(BaseModel):
    """What runs and events have in common.

    `corrections` are those that the code had. `files` are by path within the folder.
    """

    model_config = ConfigDict(frozen=True)

    format: int
    plan_id: str
    year: int
    run_id: str
    created_at: datetime
    code_version: str
    corrections: tuple[str, ...] = ()
    libraries: dict[str, str] = {}
    announce: Announce | None = None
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

    @property
    def label(self) -> str:
        return f"{self.year} event {self.number}"


def seal(fields: dict[str, Any], id_field: str) -> str:
    """The digest that ends an id: of everything else in the manifest."""
    others = {name: value for name, value in fields.items() if name != id_field}
    return hashlib.sha256(json.dumps(others, sort_keys=True).encode()).hexdigest()[:12]


@cache
def libraries() -> dict[str, str]:
    """The installed release of Python, and of each library that reads an input or computes a result."""
    found = {"python": ".".join(platform.python_version_tuple()[:2])}
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


@cache
def code_version() -> str:
    """The release, then a digest of all that can change a result: a checkout can differ from its release."""
    return f"{version('pensionflow')}+{code_digest(Path(__file__).parent.parent, libraries())}"


def code_digest(top: Path, installed: dict[str, str]) -> str:
    """Of the packages' code, presets and tables, and of the libraries' releases."""
    digest = hashlib.sha256(json.dumps(installed, sort_keys=True).encode())
    files = (path.relative_to(top).as_posix() for package in PACKAGES for path in (top / package).rglob("*"))
    for name in sorted(files):
        if not _LEFT_BY_TOOLS.search(name) and (top / name).is_file():
            digest.update(name.encode() + (top / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


def login() -> str | None:
    """Who is recording an event."""
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return None
