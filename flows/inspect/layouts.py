"""Each layout among a plan's files: its proposed settings, and its first rows and medians as read."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import polars as pl

from flows.intake.secrets import secret
from flows.plan.folder import PlanFolder, file_inputs
from schemas.decrements.proposals import proposals
from schemas.errors import reject
from schemas.findings import Finding
from schemas.inputs.census import IN_PAYMENT, Extract, median_member
from schemas.policy.intake import FileFormat, InputFormat
from schemas.sources.census import read_census
from schemas.sources.detect.printed import UNDECLARED
from schemas.sources.folder import census_sources, column_errors, input_sources, setting_errors
from schemas.sources.formats.sources import Source
from schemas.sources.parts import Part
from schemas.sources.read_log import letters
from schemas.sources.reading import Reading
from schemas.sources.tables import read_checked
from schemas.sources.toml_lines import patterns_of, toml_lines
from schemas.table import Tables

FIRST_ROWS = 5

Keys = dict[str, Any]


@dataclass(frozen=True)
class Layout:
    """Files with the same header and settings. Those of a census hold members' data.

    `lines` are for plan.toml. `unmapped` has the header of each column, by letter, that is neither mapped nor
    ignored. `rows`, `medians` and `errors` are as they would be with `lines` pasted in.
    """

    files: list[str]
    lines: list[str]
    unmapped: dict[str, str]
    rows: pl.DataFrame
    medians: dict[str, float]
    errors: list[Finding]
    key: str = ""
    """For a table of rates, the key that names it. Its `lines` go beside `table` there."""
    notes: tuple[str, ...] = ()
    """For a printed grid, how its cells were spread and what was assumed."""


def inspect_plan(folder: PlanFolder, year: int | None = None) -> tuple[list[Layout], list[Finding]]:
    """The layouts of all the plan's files, or only of one year's census, and the folder's own errors."""
    policy, models = folder.file.first, {model.spec().name: model for model in file_inputs()}
    reject(setting_errors(policy, models))
    if year is not None and year not in folder.census_years:
        reject([Finding.of("census/no-such-year", "--year", value=str(year), years=folder.census_years)])
    errors: list[Finding] = []
    layouts: list[Layout] = []
    sources = input_sources(folder.path, policy, list(models), (), secret, errors) if year is None else {}
    for name, source in sources.items():
        own = policy.inputs.get(name, InputFormat()).model_dump(exclude_unset=True)
        for layout, keys in _layouts([source], lambda some: read_checked(some[0], models[name])):  # noqa: B023
            layouts.append(replace(layout, lines=toml_lines(("inputs", name), own | keys) if keys else []))
    for one in folder.census_years if year is None else [year]:
        layouts += _of_census(folder, one)
    if year is None:
        layouts += _of_rate_tables(folder)
    return layouts, errors


def _of_rate_tables(folder: PlanFolder) -> Iterator[Layout]:
    policies = map(folder.file.policy, folder.file.turning_points())
    found = {(one.key, one.file): one for policy in policies for one in proposals(folder.path, policy)}
    for one in found.values():
        lines = toml_lines((), one.settings)[1:]
        yield Layout([one.file], lines, {}, one.rows, {}, one.errors, one.key)


def _of_census(folder: PlanFolder, year: int) -> Iterator[Layout]:
    policy = folder.file.policy(year)
    settings = policy.inputs.get("census", InputFormat())
    reject(column_errors(settings, Extract))
    sources = [source.read_once() for source in census_sources(folder.path, year, policy, secret)]
    for name in settings.grids:
        if own_files := [replace(one, grids={name: one.grids[name]}) for one in sources if name in one.grids]:
            yield _of_grid(own_files, read_census(own_files, year, policy, Tables())[0])
    if not (sources := [source for source in sources if not source.grids]):
        return
    # What a pattern is matched against. A database has no such name, and its columns need no finding.
    names = {_file(one): one.name for one in sources if not one.fetch}
    for layout, keys in _layouts(sources, lambda some: read_census(some, year, policy, Tables())[0]):
        if undeclared := [error for error in layout.errors if error.code == UNDECLARED]:
            yield replace(layout, lines=undeclared[0].parameters["lines"], errors=[])
            continue
        lines = []
        named = [names[file] for file in layout.files if file in names]
        for pattern in patterns_of(named, list(names.values())) if keys else ():
            own = settings.files.get(pattern, FileFormat()).model_dump(exclude_unset=True)
            lines += toml_lines(("inputs", "census", "files", pattern), own | keys)
        yield replace(layout, lines=lines)


def _of_grid(sources: Sequence[Source], reading: Reading) -> Layout:
    rows = reading.rows.select(name for name in reading.spec.columns if reading.rows[name].count())
    notes = (
        f"{', '.join(filter(None, (one.place, one.at)))}: {one.what}"
        for one in dict.fromkeys(reading.log.entries)
        if one.part not in ("rows", "columns", "title") or one.fate == "ignored" or one.code
    )
    errors = [error for error, _ in reading.errors()]
    files = [source.place for source in sources]
    return Layout(files, [], {}, rows.head(FIRST_ROWS), median_amounts(rows), errors, notes=tuple(notes))


def _file(source: Source) -> str:
    """A census in a shared workbook is one sheet. Any other source is a whole file."""
    is_sheet = source.others and source.section == "inputs.census"
    return f"{source.file}, sheet {source.format.sheet}" if is_sheet else source.file


def _layouts(
    sources: Sequence[Source], read: Callable[[Sequence[Source]], Reading]
) -> Iterator[tuple[Layout, Keys]]:
    reading = read(sources)
    tables: dict[str, list[tuple[Part, Keys]]] = {_file(source): [] for source in sources}
    for index, part in enumerate([*reading.parts, *reading.unread]):
        tables[_file(part.source)].append((part, reading.proposed.get(index, {})))
    proposed = {_file(source): _proposed(source.format, tables[_file(source)]) for source in sources}
    if reading.proposed:
        reading = read(
            [replace(one, format=one.format.model_copy(update=proposed[_file(one)])) for one in sources]
        )
    groups = defaultdict(list)
    for file, own in tables.items():
        groups[repr(proposed[file]), tuple(part.header.cells for part, _ in own) or file].append(file)
    errors = [error for error, _ in reading.errors()]
    for files in groups.values():
        places = {*files, *(part.source.place for file in files for part, _ in tables[file])}
        parts = [part for part, _ in tables[files[0]]]
        unmapped = {letters(at): part.header.cells[at] for part in parts for at in part.header.unmapped}
        rows = reading.rows.filter(pl.col("source_file").is_in(places))
        rows = rows.select(name for name in reading.spec.columns if rows[name].count())
        own_errors = [one for one in errors if {one.place, one.file} & places]
        medians = median_amounts(rows) if reading.spec.name == "census" else _medians(rows, reading)
        yield Layout(files, [], unmapped, rows.head(FIRST_ROWS), medians, own_errors), proposed[files[0]]


def _proposed(own: FileFormat, tables: list[tuple[Part, Keys]]) -> Keys:
    """The keys that a file's own settings leave open. Of several tables, only what holds for them all."""
    if not tables:
        return {}
    first, *others = (part.settings for part, _ in tables)
    keys: Keys = {
        key: getattr(first, key)
        for key in ("separator", "header_rows")
        if all(getattr(other, key) == getattr(first, key) for other in others)
    }
    keys["columns"] = {
        key: name
        for key, name in first.columns.items()
        if all(one.columns.get(key) == name for one in others)
    }
    for key in ("where_needed", "ignore"):
        keys[key] = [name for name in getattr(first, key) if all(name in getattr(one, key) for one in others)]
    if not (own.sheet or own.sheet_name) and tables[0][0].source.workbook:
        keys["sheet"] = first.sheet
    for _, units in tables if all(units == tables[0][1] for _, units in tables) else ():
        keys |= units | {"units": own.units | units.get("units", {})}
    usual = {"separator": ",", "header_rows": [1]}
    return {key: value for key, value in keys.items() if value not in (getattr(own, key), usual.get(key))}


def median_amounts(census: pl.DataFrame) -> dict[str, float]:
    """The median yearly pay of active members, and the median yearly pension in payment."""
    if "count" not in census.columns:
        census = census.with_columns(count=pl.lit(None, pl.Float64))
    medians = {
        name: census.select(median_member(pl.when(pl.col("status").is_in(statuses)).then(name))).item()
        for name, statuses in (("salary", ["active"]), ("benefit", list(IN_PAYMENT)))
        if {name, "status"} <= set(census.columns)
    }
    return {name: median for name, median in medians.items() if median is not None}


def _medians(rows: pl.DataFrame, reading: Reading) -> dict[str, float]:
    names = [name for name in rows.columns if reading.spec.columns[name].unit in ("dollars", "rate")]
    return rows.select(names).median().row(0, named=True) if names else {}
