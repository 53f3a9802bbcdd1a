"""The settings that each table of rates is read with, as keys of plan.toml, for a user to see and keep."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import polars as pl

from schemas.decrements import checks, file_of, printed, read_table, use_of, xtbml
from schemas.decrements.layout import Sheet
from schemas.decrements.places import Names, form_of
from schemas.errors import collecting
from schemas.findings import Finding
from schemas.policy import Policy
from schemas.policy.table_format import TableFormat
from schemas.policy.tables import Joined


@dataclass(frozen=True)
class Proposal:
    """`settings` go under `key`, and leave out those that plan.toml already has.

    `rows` are the first rates as they would be read. There are none if there are `errors`.
    """

    key: str
    file: str
    settings: dict[str, Any]
    rows: pl.DataFrame
    errors: list[Finding]


def proposals(plan_dir: Path, policy: Policy, first_rows: int = 5) -> Iterator[Proposal]:
    """One for each file that each key names. A file that cannot be read has its errors, and raises none."""
    for tier, provisions in policy.tiers.items():
        for path, rates in provisions.named_tables():
            sexes = {".male": "M", ".female": "F"} if rates.male or rates.female else {"": "M"}
            for suffix, sex in sexes.items():
                for part in rates.for_sex(sex).parts(sex):
                    use, key = (
                        use_of(path.removeprefix("tables."), rates, part),
                        f"tiers.{tier}.{path}{suffix}",
                    )
                    yield from _of_part(plan_dir, part.joined, key + part.key, use, first_rows)


def _of_part(plan_dir: Path, joined: Joined, within: str, use: str, first_rows: int) -> Iterator[Proposal]:
    for table in (one for one in joined.paths if not Joined.is_xtbml(one)):
        key = within + f".files.{json.dumps(table)}" * (len(joined.paths) > 1)
        errors: list[Finding] = []
        given, place = joined.settings_of(table), f"plan.toml, {key}"
        settings, rows = {}, pl.DataFrame()
        with collecting(errors):
            settings = _settings(plan_dir, table, given, place)
            rows = read_table(plan_dir, table, given, use, place).rows
            rows = rows.select(*checks.keys_in(rows), "rate").head(first_rows)
        yield Proposal(key, table, settings, rows, errors)


def _settings(plan_dir: Path, table: str, given: TableFormat, place: str) -> dict[str, Any]:
    """Only what holds for every sheet with a table. An SOA download describes itself, and needs none."""
    grids, places = printed.grids_of(file_of(plan_dir, table, given, place), given)
    if xtbml.from_download(list(grids.values())):
        return {}
    sheets = [printed.laid_out(places[name], name, rows, given) for name, rows in grids.items()]
    found = [_as_keys(sheet, given) for sheet in sheets if sheet.pieces]
    if not found:
        return {}
    keys = {key: value for key, value in found[0].items() if all(one.get(key) == value for one in found)}
    if len(found) == 1 < len(places) and not given.sheet:
        keys = {"sheet": next(sheet.name for sheet in sheets if sheet.pieces)} | keys
    return keys


def _as_keys(sheet: Sheet, given: TableFormat) -> dict[str, Any]:
    """A column is named by its heading, unless that is blank or stands for something else elsewhere."""
    full, rows = sheet.settings, sheet.rows
    names, tables = Names(full, rows), sheet.layout.tables
    headers = {row for box, height in tables for row in box.rows[:height]}
    meanings: dict[str, set[str | None]] = {}
    for box, height in tables:
        for row, index in product(box.rows[:height], box.columns):
            meanings.setdefault(form_of(rows[row][index] or ""), set()).add(names.at(row, index))
    headings = {
        name: text
        for (row, index), (name, meaning) in names.places.items()
        if row is not None and name not in (*given.columns, *given.ignore)
        if (text := rows[row][index]) and meanings[form_of(text)] == {meaning}
    }
    across = {piece.key_across for piece in sheet.pieces}
    keys: dict[str, Any] = {}
    # Pasted, an area would pass over rates above the header, which are an error.
    if not given.area and not sheet.errors:
        keys["area"] = full.areas[0] if len(full.areas) == 1 else full.area
    # Tables side by side may have headers of different heights, which no list of rows describes.
    if given.header_rows is None and not any(headers & set(box.rows[height:]) for box, height in tables):
        keys["header_rows"] = [row + 1 for row in sorted(headers)]
    if full.columns != given.columns:
        keys["columns"] = {headings.get(name, name): meaning for name, meaning in full.columns.items()}
    if not given.key_across and len(across) == 1 and None not in across:
        keys["key_across"] = across.pop()
    if full.ignore != given.ignore:
        keys["ignore"] = [headings.get(name, name) for name in full.ignore]
    return keys
