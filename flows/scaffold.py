"""Starting a plan folder from a preset."""

import shutil
from pathlib import Path

from schemas import presets
from schemas.errors import Fault, Refusal


def require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal(
            Fault(str(folder), "it is not an empty folder, and nothing is written over", "Name a new folder.")
        )


def write_preset(folder: Path, name: str) -> None:
    """Write the preset's plan.toml and its tables, and make `inputs/`."""
    if name not in presets.preset_names():
        remedy = f"Choose from {', '.join(presets.preset_names())}."
        raise Refusal(Fault("--preset", "there is no such preset", remedy, value=name))
    (folder / "inputs").mkdir(parents=True, exist_ok=True)
    shutil.copyfile(presets.FOLDER / f"{name}.toml", folder / "plan.toml")
    for table in (presets.FOLDER / name).glob("*.csv"):
        (folder / "tables").mkdir(exist_ok=True)
        shutil.copyfile(table, folder / "tables" / table.name)
