"""Delray Beach's plan is a plain folder, typed from its published valuation."""

import shutil
from pathlib import Path

FOLDER = Path(__file__).parent / "plans" / "delray-beach"


def write(plan: Path, members: int, seed: int) -> None:
    """Nothing is made up, so the size and the seed play no part. An installed file's mode is not copied."""
    tables = [file for part in ("inputs", "tables") for file in (FOLDER / part).rglob("*.csv")]
    for file in (FOLDER / "README.md", FOLDER / "plan.toml", *tables):
        copy = plan / file.relative_to(FOLDER)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
