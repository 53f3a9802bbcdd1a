"""A commented plan.toml for each of several systems, with any tables that it names."""

from pathlib import Path

FOLDER = Path(__file__).parent


def preset_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))
