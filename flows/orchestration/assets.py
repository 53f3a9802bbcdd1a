"""A plan's inputs and its warehouse, as Prefect's assets."""

import hashlib
from pathlib import Path, PurePosixPath

from prefect.assets import Asset, AssetProperties

from flows.plan.folder import PlanFolder
from schemas.catalog import declared
from schemas.table import Input
from warehouse.record import Record

_LONGEST_KEY = 512


def inputs_of(folder: PlanFolder) -> list[Asset]:
    """plan.toml, each input that has a file, and the folders of the tables. The census is one asset."""
    names = {"plan.toml"}
    for file in map(PurePosixPath, folder.stamps):
        if file.parts[0] == "inputs" and len(file.parts) > 1:
            if file.parts[1].partition(".")[0].lower() in declared(Input):
                names.add(f"inputs/{file.parts[1]}")
        else:
            names.add(str(file.parent if len(file.parts) > 1 else file))
    return [_asset(folder.path / name, f"{folder.plan.id}: {name}") for name in sorted(names)]


def warehouse_of(record: Record) -> Asset:
    return _asset(record.layout.database, record.layout.database.name)


def _asset(path: Path, name: str) -> Asset:
    key = path.resolve().as_uri().replace("%", "~")  # Prefect allows no % in a key.
    if len(key) > _LONGEST_KEY:
        key = f"{key[: _LONGEST_KEY - 17]}~{hashlib.sha256(key.encode()).hexdigest()[:16]}"
    return Asset(key=key, properties=AssetProperties(name=name))
