"""Finding the files of a plan folder's `inputs/`. None is passed over without a word."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

from schemas.errors import Fault, collecting
from schemas.names import folded, nearest_name
from schemas.policy import Policy
from schemas.policy.intake import FileFormat, InputFormat
from schemas.reading.sources import SAVE_AS, SUFFIXES, Source
from schemas.reading.tables import read_source
from schemas.table import Input, Tables

_HARMLESS = re.compile(r"[.~].*|readme.*|.*(\.md|~)|thumbs\.db|desktop\.ini|__macosx", re.IGNORECASE)
_YEAR = re.compile(r"[12][0-9]{3}")


def read_inputs(
    plan_dir: Path, policy: Policy, models: Iterable[type[Input]]
) -> tuple[Tables, list[Fault], list[str]]:
    """The inputs that can be read, the faults of the others, and what was inferred about their files."""
    by_name = {model.spec().name: model for model in models}
    faults = list(setting_faults(policy, by_name))
    tables = Tables()
    notes: list[str] = []
    if faults:
        return tables, faults, notes
    for name, paths in _input_files(plan_dir, list(by_name), faults).items():
        place = f"inputs/{paths[0].name}"
        if len(paths) > 1:
            cause = f"{' and '.join(path.name for path in paths[1:])} is also the input {name}"
            faults.append(Fault(place, cause, "Keep one, and move the other out of inputs."))
            continue
        source = Source(paths[0], place, policy.inputs.get(name, InputFormat()), f"inputs.{name}")
        with collecting(faults):
            tables[by_name[name]], inferred = read_source(source, by_name[name])
            notes += [f"{place}: {note}." for note in inferred]
    return tables, faults, notes


def _entries(folder: Path) -> list[Path]:
    found = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in found if not _HARMLESS.fullmatch(path.name)]


def _input_files(plan_dir: Path, names: list[str], faults: list[Fault]) -> dict[str, list[Path]]:
    known = {folded(name): name for name in names}
    files = defaultdict(list)
    for path in _entries(plan_dir / "inputs"):
        place = f"inputs/{path.name}"
        if path.name == "census" and path.is_dir():
            faults += [
                Fault(f"{place}/{own.name}", "this is not a year's folder", f"Put extracts in {place}/YEAR/.")
                for own in _entries(path)
                if not (_YEAR.fullmatch(own.name) and own.is_dir())
            ]
        elif folded(path.stem) not in known:
            close = nearest_name(path.stem, [*names, "census"])
            guess = f"Did you mean {close}? Rename it" if close else f"Name it for one of {', '.join(names)}"
            remedy = "Put extracts in inputs/census/YEAR/" if close == "census" else guess
            faults.append(Fault(place, "no input has this name", f"{remedy}, or move it out of inputs."))
        elif path.suffix.lower() not in SUFFIXES:
            faults.append(Fault(place, "this kind of file is not read", SAVE_AS))
        else:
            files[known[folded(path.stem)]].append(path)
    return files


def setting_faults(policy: Policy, models: dict[str, type[Input]]) -> Iterator[Fault]:
    """What `[inputs]` names that there is not."""
    for name, settings in policy.inputs.items():
        if name in models:
            yield from column_faults(settings, models[name])
            if settings.files:
                place = f"plan.toml, inputs.{name}.files"
                yield Fault(place, "only the census has several files", "Remove it.")
        elif name != "census":
            yield _unknown("inputs", "input", name, [*models, "census"])


def column_faults(settings: InputFormat, model: type[Input]) -> Iterator[Fault]:
    spec = model.spec()
    for format in (settings, *settings.files.values()):
        for key, named in (("columns", format.columns.values()), ("codes", format.codes)):
            for name in named:
                if name not in spec.columns:
                    yield _unknown(f"inputs.{spec.name}.{key}", "column", name, spec.columns)


def _unknown(key: str, what: str, name: str, known: Iterable[str]) -> Fault:
    close = nearest_name(name, known)
    remedy = f"Did you mean {close}?" if close else f"Name one of {', '.join(known)}."
    return Fault(f"plan.toml, {key}", f"there is no such {what}", remedy, value=name)


def census_years(plan_dir: Path) -> list[int]:
    """The years whose folders have anything in them."""
    folders = _entries(plan_dir / "inputs" / "census")
    return [int(folder.name) for folder in folders if _YEAR.fullmatch(folder.name) and _entries(folder)]


def census_sources(plan_dir: Path, year: int, policy: Policy | None = None) -> list[Source]:
    """Every file in the year's folder and below it, with the settings that apply to it."""
    settings = policy.inputs.get("census", InputFormat()) if policy else InputFormat()
    root = plan_dir / "inputs" / "census"
    formats: dict[tuple[str, ...], FileFormat] = {}
    sources = []
    for folder, folders, files in os.walk(root / str(year), onerror=_fail, followlinks=True):
        folders[:] = sorted(name for name in folders if not _HARMLESS.fullmatch(name))
        parent = Path(folder)
        prefix = parent.relative_to(root).as_posix()
        for name in sorted(name for name in files if not _HARMLESS.fullmatch(name)):
            patterns = settings.patterns_for(f"{prefix}/{name}") if settings.files else ()
            if patterns not in formats:
                formats[patterns] = settings.overridden(patterns)
            place = f"inputs/census/{prefix}/{name}".encode(errors="replace").decode()
            sources.append(Source(parent / name, place, formats[patterns], "inputs.census"))
    return sources


def _fail(error: OSError) -> None:
    raise error


def census_digest(plan_dir: Path, year: int, policy: Policy | None = None) -> str:
    """Of each extract's bytes and the settings that it is read with. Names and order make no difference."""
    digests = []
    settings: dict[int, bytes] = {}
    for source in census_sources(plan_dir, year, policy):
        if id(source.format) not in settings:
            settings[id(source.format)] = source.format.model_dump_json(exclude_defaults=True).encode()
        digest = hashlib.sha256(settings[id(source.format)])
        # Reading the census reports a file that cannot be read, among all the other faults.
        with collecting([]):
            digest.update(source.content())
        digests.append(digest.digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()
