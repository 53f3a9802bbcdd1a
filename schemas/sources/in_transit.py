"""The files of a plan folder that are still on their way."""

import os
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from schemas.errors import collecting
from schemas.policy import Policy
from schemas.policy.file import PlanFile
from schemas.sources import archives, passed_over, uploads
from schemas.sources.formats import unpacking
from schemas.sources.formats.sources import Source

_CENSUS = "inputs/census/"
_YEAR = re.compile(r"inputs/census/(?:([12][0-9]{3})[./]|[.~][^/]*?([12][0-9]{3})\.zip)", re.IGNORECASE)
_BACKUP = re.compile(r".*\.(bak|backup|old|orig|save)", re.IGNORECASE)


class Upload(NamedTuple):
    """`year` is that of its census, or None if every year may read it.

    One that is not `certain` could as well be a copy of a table that someone has set aside.
    """

    place: str
    year: int | None
    certain: bool = True


def year_of(place: str) -> int | None:
    """The year of the census that a path from the plan folder belongs to."""
    return int(found[1] or found[2]) if (found := _YEAR.match(place)) else None


def printable(name: str) -> str:
    return name.encode(errors="replace").decode()


def in_plan(plan_dir: Path, file: PlanFile, tables: Collection[str]) -> list[Upload]:
    """`tables` are the paths of the rate tables that plan.toml names."""
    found = [*in_folder(plan_dir, "inputs", file), *in_folder(plan_dir, "expectations", file)]
    return list(
        dict.fromkeys([*found, *(one for table in tables for one in _of_table(plan_dir, table, tables))])
    )


def in_folder(plan_dir: Path, top: str, file: PlanFile | None) -> Iterator[Upload]:
    for parent, folders, names in os.walk(plan_dir / top, followlinks=True):
        prefix = Path(parent).relative_to(plan_dir).as_posix()
        folders[:] = sorted(name for name in folders if not archives.is_passed_over(f"{name}/"))
        for name in sorted(names):
            path, place = Path(parent, name), f"{prefix}/{name}"
            year = year_of(place)
            policy = file.policy(max(year or 0, file.first.plan.first_year)) if file else None
            if _is_unfinished(place, policy):
                yield Upload(printable(place), year)
            elif name.startswith((".", "~")):
                if not name.endswith("~") and passed_over.may_hold_a_table(path):
                    yield Upload(printable(place), year, certain=False)
            elif year and archives.is_zip(name) and not uploads.NOT_READ.fullmatch(name):
                inner = (f"{place}/{member}" for member in _members(Source(path, place)))
                yield from (Upload(printable(one), year) for one in inner if _is_unfinished(one, policy))


def _is_unfinished(place: str, policy: Policy | None) -> bool:
    settings = policy.inputs.get("census") if policy and place.startswith(_CENSUS) else None
    patterns = settings.patterns_for(place.removeprefix(_CENSUS)) if settings and settings.files else ()
    return uploads.is_unfinished(place, patterns)


def _members(source: Source) -> list[str]:
    """A zip that cannot be opened is rejected when its year is read."""
    with collecting([]), suppress(*archives.DAMAGE):
        return [path for path, _ in archives.files_in(unpacking.opened(source, source.content()))]
    return []


def _of_table(plan_dir: Path, table: str, tables: Collection[str]) -> Iterator[Upload]:
    """A table may lie among any other files, so only those that carry its name count."""
    path = PurePosixPath(table)
    names: list[str] = []
    with suppress(OSError, ValueError):  # Reading the table reports its folder.
        names = sorted(one.name for one in (plan_dir / path.parent).iterdir())
    its_own = re.compile(rf"([.~](.*[\W_])?)?({re.escape(path.name)}.*|{re.escape(path.stem)}\.[^.]+)")
    for name in filter(its_own.fullmatch, names):
        place = printable(str(path.parent / name))
        if uploads.is_temporary(name):
            yield Upload(place, None)
        elif uploads.is_unfinished(name) and place not in tables and not _BACKUP.fullmatch(name):
            yield Upload(place, None, certain=False)
