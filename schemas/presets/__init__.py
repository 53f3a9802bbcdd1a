"""A plan.toml for several systems and for an ordinary plan, each with its tables and templates."""

from pathlib import Path

FOLDER = Path(__file__).parent


def preset_names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.toml"))
