"""A plan's inputs and its warehouse, as Prefect's assets."""

import hashlib
from pathlib import Path, PurePosixPath
from urllib.parse import quote

from prefect.assets import Asset, AssetProperties

from flows.plan.folder import PlanFolder
from schemas.catalog import declared
from schemas.policy.sources import YEAR
from schemas.table import Input
from warehouse.record import Record

_LONGEST_KEY = 512


def inputs_of(folder: PlanFolder) -> list[Asset]:
    """plan.toml, each input's file or database table, and the tables' folders. The census's files are one."""
    names = {"plan.toml"}
    for file in map(PurePosixPath, folder.stamps):
        if file.parts[0] == "inputs" and len(file.parts) > 1:
            if file.parts[1].partition(".")[0].lower() in declared(Input):
                names.add(f"inputs/{file.parts[1]}")
        else:
            names.add(str(file.parent if len(file.parts) > 1 else file))
    files = [_file(folder.path / name, f"{folder.plan.id}: {name}") for name in sorted(names)]
    return [*files, *_in_databases(folder)]


def _in_databases(folder: PlanFolder) -> list[Asset]:
    """The variable's or the secret's name stands for the address, and the input's name for a query."""
    names: dict[str, str] = {}
    for year in folder.file.turning_points():
        for name, settings in folder.file.policy(year).inputs.items():
            if kept := settings.database:
                table = kept.table or f"{folder.plan.id}/{name}"
                for path in [table.replace(YEAR, str(each)) for each in kept.years] or [table]:
                    key = f"postgresql://{quote(kept.env or str(kept.secret))}/{quote(path)}"
                    names[key] = f"{folder.plan.id}: inputs/{name} (database)"
    return [_asset(key, name) for key, name in sorted(names.items())]


def warehouse_of(record: Record) -> Asset:
    return _file(record.layout.database, record.layout.database.name)


def _file(path: Path, name: str) -> Asset:
    return _asset(path.resolve().as_uri(), name)


def _asset(address: str, name: str) -> Asset:
    key = address.replace("%", "~")  # Prefect allows no % in a key.
    if len(key) > _LONGEST_KEY:
        key = f"{key[: _LONGEST_KEY - 17]}~{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    return Asset(key=key, properties=AssetProperties(name=name))
