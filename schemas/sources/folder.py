"""Finding the files of a plan folder's `inputs/`. None is passed over without a word."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from schemas.catalog import declared
from schemas.errors import Refusal, collecting
from schemas.findings import Finding
from schemas.inputs.admission import FileParts
from schemas.names import folded, nearest_name
from schemas.policy import Policy
from schemas.policy.file import PlanFile
from schemas.policy.intake import FileFormat, InputFormat
from schemas.policy.sources import YEAR
from schemas.policy.unused import unused_setting
from schemas.sources import archives, in_transit, passed_over, readmes, shared_workbooks, uploads
from schemas.sources.conversion import units_for
from schemas.sources.formats import database
from schemas.sources.formats.database import Secrets, no_secrets
from schemas.sources.formats.sources import SUFFIXES, Source
from schemas.sources.read_log import ReadLog
from schemas.sources.tables import read_source
from schemas.table import Input, Tables

_YEAR = re.compile(r"[12][0-9]{3}")
_YEARS_ZIP = re.compile(r"([12][0-9]{3})\.zip", re.IGNORECASE)


def read_inputs(
    plan_dir: Path,
    policy: Policy,
    models: Iterable[type[Input]],
    wanted: Iterable[type[Input]] = (),
    secrets: Secrets = no_secrets,
) -> tuple[Tables, list[Finding], pl.DataFrame]:
    """The inputs that can be read, the errors of the others, and the read log as `FileParts`.

    `wanted` are those that the plan would use. A sheet that holds one of them is not passed over.
    """
    by_name = {model.spec().name: model for model in models}
    errors = list(setting_errors(policy, by_name))
    tables = Tables()
    logs = [FileParts.no_rows()]
    if errors:
        return tables, errors, logs[0]
    sources = input_sources(plan_dir, policy, list(by_name), wanted, secrets, errors)
    for name, source in sources.items():
        with collecting(errors):
            tables[by_name[name]], log = read_source(source, by_name[name])
            logs.append(log)
    folder_log = ReadLog()
    for name in (name for name in policy.inputs if name in by_name and name not in sources and not errors):
        unused = unused_setting("", "there is no file for this input", for_now=True)
        folder_log.add(f"plan.toml, inputs.{name}", "setting", "left_out", unused)
    passed_over.log_files(plan_dir, folder_log)
    for marker in _markers(plan_dir, policy):
        place = marker.relative_to(plan_dir).as_posix()
        folder_log.add(place, "note", "left_out", "the marker of a complete delivery")
    readmes.warn_of_scales(plan_dir / "inputs", policy, folder_log)
    return tables, errors, pl.concat([*logs, folder_log.frame("")])


def input_sources(
    plan_dir: Path,
    policy: Policy,
    names: list[str],
    wanted: Iterable[type[Input]],
    secrets: Secrets,
    errors: list[Finding],
) -> dict[str, Source]:
    """The file or the query of each input but the census, with its settings."""
    files, sources = _input_files(plan_dir, names, policy, errors), {}
    queried = {name: one.database for name, one in policy.inputs.items() if one.database and name in names}
    for name, kept in queried.items():
        both = (path for path in files.pop(name, ()) if not _is_blank(path))
        errors += [
            Finding.of("reading/file-and-database", f"inputs/{path.name}", input=name) for path in both
        ]
        with collecting(errors):
            sources[name] = database.source_of(name, kept, policy.inputs[name], secrets).read_once()
    specs = [model.spec() for model in wanted if model.spec().name not in queried]
    lacking = [spec for spec in specs if all(map(_is_blank, files.get(spec.name, ())))]
    for name, paths in files.items():
        place = f"inputs/{paths[0].name}"
        if len(paths) > 1:
            others = [path.name for path in paths[1:]]
            errors.append(Finding.of("reading/several-files", place, others=others, input=name))
            continue
        sharing = [other for other in files if other != name and paths[0] in files[other]]
        sources[name] = Source(
            paths[0],
            place,
            policy.inputs.get(name, InputFormat()),
            f"inputs.{name}",
            others=_sheets_of_others(paths[0], sharing, policy),
            lacking=tuple(spec for spec in lacking if spec.name != name),
            year_end=policy.plan.year_end,
        )
    return sources


def _is_blank(path: Path) -> bool:
    """Whether it is a template that has only its header."""
    with suppress(OSError):
        return path.is_file() and path.stat().st_size < 2000 and b"\n" not in path.read_bytes().strip()
    return False


def _sheets_of_others(path: Path, sharing: list[str], policy: Policy) -> tuple[str, ...]:
    asked = [policy.inputs.get(name, InputFormat()).sheet or name for name in sharing]
    names = {folded(one) for some in asked for one in ([some] if isinstance(some, str) else some)}
    is_shared = _is_shared_book(path)
    sheets = shared_workbooks.sheets_of(path) if sharing or is_shared else ()
    return tuple(
        one for one in sheets if folded(one) in names or (is_shared and shared_workbooks.census_year(one))
    )


def _is_shared_book(path: Path) -> bool:
    """One that is named for no input holds those that its sheets are named for."""
    return folded(path.stem) not in {folded(name) for name in declared(Input) if name != "census"}


def _entries(folder: Path) -> list[Path]:
    """Without those that are passed over, and the uploads in progress, which `in_transit` finds."""
    found = sorted(folder.iterdir()) if folder.is_dir() else []
    return [path for path in found if not uploads.NOT_READ.fullmatch(path.name) and not _is_coming(path)]


def _is_coming(path: Path) -> bool:
    return uploads.is_unfinished(path.name) and (not path.is_dir() or uploads.is_unfinished(f"{path.name}/"))


def _years_in_transit(plan_dir: Path) -> Iterator[tuple[int, Path]]:
    """Each year whose zip, or whose whole folder, has a temporary name."""
    for path in filter(_is_coming, sorted((plan_dir / "inputs" / "census").glob("*"))):
        if year := in_transit.year_of(f"inputs/census/{path.name}"):
            yield year, path


def _markers(plan_dir: Path, policy: Policy | None) -> list[Path]:
    """Those that are there."""
    if not (policy and policy.schedule and policy.schedule.marker):
        return []
    found = (plan_dir / "inputs").glob(policy.schedule.marker.replace(YEAR, "[12][0-9][0-9][0-9]"))
    return sorted(path for path in found if path.is_file())


def _input_files(
    plan_dir: Path, names: list[str], policy: Policy, errors: list[Finding]
) -> dict[str, list[Path]]:
    known = {folded(name): name for name in names}
    files: dict[str, list[Path]] = defaultdict(list)
    there = {path.name: path for path in _entries(plan_dir / "inputs")}
    named = {name: one.workbook for name, one in policy.inputs.items() if one.workbook and name in names}
    for name, book in named.items():
        if path := there.get(book.removeprefix("inputs/")):
            files[name].append(path)
        else:
            errors.append(_unknown(f"inputs.{name}.workbook", "file in inputs", book, there))
    for path in there.values():
        place = f"inputs/{path.name}"
        if path.name == "census" and path.is_dir():
            errors += [
                Finding.of("census/not-a-years-folder", f"{place}/{entry.name}")
                for entry in _entries(path)
                if not (_YEAR.fullmatch(entry.name) and entry.is_dir())
                and not _YEARS_ZIP.fullmatch(entry.name)
            ]
        elif folded(path.stem) not in known:
            if path in _markers(plan_dir, policy):
                continue
            sheets = shared_workbooks.sheets_of(path)
            held = [known[folded(sheet)] for sheet in sheets if folded(sheet) in known]
            for name in (name for name in held if path not in files[name]):
                files[name].append(path)
            if any(path in paths for paths in files.values()):
                continue
            if any(map(shared_workbooks.census_year, sheets)):
                unnamed = (
                    at for at, sheet in enumerate(sheets, 1) if not shared_workbooks.census_year(sheet)
                )
                errors += [
                    Finding.of("census/sheet-has-no-year", f"{place}, sheet number {at}") for at in unnamed
                ]
                continue
            close = nearest_name(path.stem, [*names, "census"])
            code = "census/outside-its-folder" if close == "census" else "reading/no-such-input"
            errors.append(Finding.of(code, place, close=close, inputs=names, has_sheets=len(sheets) > 1))
        elif path.suffix.lower() not in SUFFIXES:
            errors.append(Finding.of("reading/kind-of-file", place))
        elif path not in files[known[folded(path.stem)]]:
            files[known[folded(path.stem)]].append(path)
    return files


def setting_errors(policy: Policy, models: dict[str, type[Input]]) -> Iterator[Finding]:
    """What `[inputs]` names that there is not."""
    for name, settings in policy.inputs.items():
        if name in models:
            yield from column_errors(settings, models[name])
            if settings.files:
                place = f"plan.toml, inputs.{name}.files"
                yield Finding.of("reading/files-only-for-census", place)
            if settings.grids:
                yield Finding.of(
                    "reading/setting-of-another-input", f"plan.toml, inputs.{name}.grids", only="census"
                )
        elif name != "census":
            yield _unknown("inputs", "input", name, [*models, "census"])


def column_errors(settings: InputFormat, model: type[Input]) -> Iterator[Finding]:
    spec = model.spec()
    for format in (settings, *settings.files.values()):
        keys = {"columns": format.columns.values(), "codes": format.codes, "units": format.units}
        keys["where_needed"] = format.where_needed
        for key, named in (*keys.items(), ("fill, file_name or sheet_name", format.given_columns())):
            for name in named:
                if name not in spec.columns:
                    yield _unknown(f"inputs.{spec.name}.{key}", "column", name, spec.columns)
        place = f"plan.toml, inputs.{spec.name}"
        for name, unit in format.units.items():
            if name in spec.columns and unit not in (possible := units_for(spec.columns[name])):
                yield Finding.of(
                    "reading/impossible-unit", f"{place}.units.{name}", value=unit, possible=possible
                )
        for key, only in (("across", "cmam"), ("compound", "returns"), ("where_needed", "census")):
            if getattr(format, key) not in (None, []) and spec.name != only:
                yield Finding.of("reading/setting-of-another-input", f"{place}.{key}", only=only)
    if kept := settings.database:
        place = f"plan.toml, inputs.{spec.name}.database"
        if spec.name == "census" and not kept.years:
            yield Finding.of("census/database-needs-years", place)
        elif spec.name != "census" and (kept.years or YEAR in kept.select()):
            yield Finding.of("reading/years-only-for-census", place)
    if settings.workbook and spec.name == "census":
        yield Finding.of("census/no-workbook-setting", "plan.toml, inputs.census.workbook")


def _unknown(key: str, what: str, name: str, known: Iterable[str]) -> Finding:
    given: dict[str, Any] = {"what": what, "close": nearest_name(name, known), "known": list(known)}
    return Finding.of("reading/setting-names-nothing", f"plan.toml, {key}", value=name, **given)


def census_years(plan_dir: Path, file: PlanFile | None = None) -> list[int]:
    """The years whose folders have anything in them, and those that plan.toml takes from a database."""
    folders = _entries(plan_dir / "inputs" / "census")
    markers = set(_markers(plan_dir, file.first if file else None))
    years = {int(one.name) for one in folders if _YEAR.fullmatch(one.name) and set(_entries(one)) - markers}
    for folder in (one for one in folders if _YEAR.fullmatch(one.name) and int(one.name) not in years):
        coming = in_transit.in_folder(plan_dir, f"inputs/census/{folder.name}", file)
        years |= {one.year for one in coming if one.year and one.certain}
    years |= {year for year, _ in _years_in_transit(plan_dir)}
    years |= {int(found[1]) for entry in folders if (found := _YEARS_ZIP.fullmatch(entry.name))}
    for since in file.turning_points() if file else ():
        if file and (kept := file.policy(since).inputs.get("census", InputFormat()).database):
            years |= {year for year in kept.years or [since] if _is_queried(file.policy(year), year)}
    return sorted(years | {year for year, _, _ in _census_sheets(plan_dir)})


def _is_queried(policy: Policy, year: int) -> bool:
    """With no `years`, the setting is rejected when the census is read."""
    kept = policy.inputs.get("census", InputFormat()).database
    return kept is not None and year in (kept.years or [year])


def _census_sheets(plan_dir: Path) -> Iterator[tuple[int, Path, str]]:
    for path in filter(_is_shared_book, _entries(plan_dir / "inputs")):
        for sheet in shared_workbooks.sheets_of(path):
            if year := shared_workbooks.census_year(sheet):
                yield year, path, sheet


def census_sources(
    plan_dir: Path, year: int, policy: Policy | None = None, secrets: Secrets = no_secrets
) -> list[Source]:
    """Every file in the year's folder and below it, with the settings that apply to it."""
    settings = policy.inputs.get("census", InputFormat()) if policy else InputFormat()
    root = plan_dir / "inputs" / "census"
    formats: dict[tuple[str, ...], FileFormat] = {}
    notes: dict[Path, list[readmes.Line]] = defaultdict(list)
    notes[root] = readmes.in_folder(root, (path.name for path in root.glob("*")))
    sources = []
    for path, sheet in ((path, sheet) for of, path, sheet in _census_sheets(plan_dir) if of == year):
        name = f"{year}/{sheet}"
        own = settings.overridden(settings.patterns_for(name)).model_copy(update={"sheet": sheet})
        sharing = [name for name in declared(Input) if name != "census"]
        others = _sheets_of_others(path, sharing, policy) if policy else shared_workbooks.sheets_of(path)
        source = Source(path, f"inputs/{path.name}", own, "inputs.census", others=others, name=name)
        sources.append(replace(source, grids=settings.grids_in(name)))
    if settings.database and year in settings.database.years:
        sources.append(database.source_of("census", settings.database, settings.overridden(), secrets, year))

    def add(path: Path, name: str, held: bytes | Refusal | None = None) -> None:
        patterns = settings.patterns_for(name) if settings.files else ()
        if patterns not in formats:
            formats[patterns] = settings.overridden(patterns)
        shown = name.encode(errors="replace").decode()
        source = Source(path, f"inputs/census/{shown}", formats[patterns], "inputs.census", held, name=shown)
        if grids := settings.grids_in(name):
            source = replace(source, grids=grids)
        if uploads.is_unfinished(name, patterns):
            source = replace(source, held=uploads.rejection(source.place))
        if source.held is not None or not archives.is_zip(name):
            sources.append(source)
            return
        extracts = archives.extracts(source := source.read_once())
        for folder, lines in archives.readme_lines(source) if extracts[0][0] else ():
            notes[path / folder] += lines
        for inner, content in extracts:
            add(path / inner, f"{name}/{inner}".rstrip("/"), content)

    for path in _entries(root):
        if path.name.lower() == f"{year}.zip":
            add(path, path.name)
    for path in (path for of, path in _years_in_transit(plan_dir) if of == year):
        add(path, path.name, uploads.rejection(in_transit.printable(f"inputs/census/{path.name}")))
    if sources and not (root / str(year)).is_dir():
        return readmes.with_notes(sources, notes)
    markers = _markers(plan_dir, policy)
    for folder, folders, files in os.walk(root / str(year), onerror=_fail, followlinks=True):
        folders[:] = sorted(name for name in folders if not archives.is_passed_over(f"{name}/"))
        parent = Path(folder)
        prefix = parent.relative_to(root).as_posix()
        for name in sorted(files):
            if not archives.is_passed_over(f"{prefix}/{name}") and parent / name not in markers:
                add(parent / name, f"{prefix}/{name}")
        notes[parent] += readmes.in_folder(parent, files)
    return readmes.with_notes(sources, notes)


def _fail(error: OSError) -> None:
    raise error


def census_digest(
    plan_dir: Path, year: int, policy: Policy | None = None, secrets: Secrets = no_secrets
) -> str:
    """Of the year's extracts as they are now. A database that does not answer is rejected, not changed."""
    sources = census_sources(plan_dir, year, policy, secrets)
    return digest_of(replace(one, held=one.content()) if one.fetch else one for one in sources)


def digest_of(sources: Iterable[Source]) -> str:
    """Of each extract's bytes and the settings that it is read with. Order makes no difference.

    Nor does a name, unless a column is read from it or a grid names it.
    """
    digests = []
    settings: dict[int, bytes] = {}
    for source in sources:
        if id(source.format) not in settings:
            settings[id(source.format)] = source.format.model_dump_json(exclude_defaults=True).encode()
        digest = hashlib.sha256(settings[id(source.format)])
        # Reading the census reports a file that cannot be read, among all the other errors.
        with collecting([]):
            digest.update(shared_workbooks.own_bytes(source))
            if source.format.file_name or source.grids:
                digest.update(source.place.encode())
            for grid in source.grids.values():  # The order of its rules counts too.
                digest.update(grid.model_dump_json(exclude_defaults=True).encode())
        digests.append(digest.digest())
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest()
