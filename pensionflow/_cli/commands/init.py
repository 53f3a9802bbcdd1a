from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from schemas.presets import preset_names


def init(
    folder: Annotated[Path, Parameter(help="A new or empty folder.")],
    /,
    *,
    preset: Annotated[str, Parameter(help=f"The policy to start from: {', '.join(preset_names())}.")],
) -> None:
    """Make a plan folder to fill in, with a commented plan.toml and input templates."""
    from flows.new_plan.scaffold import require_empty, write_preset, write_templates

    require_empty(folder)
    write_preset(folder, preset)
    needed = write_templates(folder)
    terminal.say(f"Made {folder} from the {preset} preset. Next:")
    terminal.say("  1. Edit plan.toml: set first_year, and review everything marked ASSUMED.")
    terminal.say(f"  2. Put your own rows in place of the made-up ones in {', '.join(needed)}.")
    terminal.say("     inputs/README.md explains every column. The optional inputs are in templates/.")
    terminal.say(f"  3. pensionflow check {folder}")
    terminal.say(f"  4. pensionflow run {folder}")
