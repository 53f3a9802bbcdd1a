from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from pensionflow._cli import terminal
from schemas.errors import Refusal
from schemas.presets import preset_names


def init(
    folder: Annotated[Path, Parameter(help="A new or empty folder. With only --work-pool, a plan folder.")],
    /,
    *,
    preset: Annotated[
        str | None, Parameter(help=f"The policy to start from: {', '.join(preset_names())}.")
    ] = None,
    work_pool: Annotated[
        str | None, Parameter(help="Write a prefect.yaml that deploys the flows to this Prefect work pool.")
    ] = None,
) -> None:
    """Make a plan folder to fill in, with a commented plan.toml and input templates."""
    if preset is None and (work_pool is None or not (folder / "plan.toml").exists()):
        raise Refusal.of("command/preset-needed", "--preset", presets=preset_names())
    from flows.new_plan.deployments import require_pool_name

    if work_pool is not None:
        require_pool_name(work_pool)
    if preset is not None:
        _from_preset(folder, preset)
    if work_pool is not None:
        _for_work_pool(folder, work_pool)


def _from_preset(folder: Path, preset: str) -> None:
    from flows.new_plan.scaffold import require_empty, write_preset, write_templates

    require_empty(folder)
    write_preset(folder, preset)
    needed = write_templates(folder)
    terminal.say(f"Made {folder} from the {preset} preset. Next:")
    terminal.say("  1. Edit plan.toml: set first_year, and review everything marked ASSUMED.")
    terminal.say("  2. Put your own rows in place of the made-up ones in these files:")
    for place in needed:
        terminal.say(f"       {place}")
    terminal.say("     inputs/README.md explains every column. The optional inputs are in templates/.")
    terminal.say(f"  3. pensionflow check {folder}")
    terminal.say(f"  4. pensionflow run {folder}")
    if "inputs/published_figures.csv" in needed:
        terminal.say(f"  5. pensionflow compare {folder}")


def _for_work_pool(folder: Path, work_pool: str) -> None:
    from flows.new_plan.deployments import FILE, write_deployments

    names, schedule = write_deployments(folder, work_pool)
    terminal.say(f"Wrote {folder / FILE}. To deploy {' and '.join(names)} to the work pool {work_pool},")
    terminal.say(f"run `prefect deploy --all` in {folder}.")
    if schedule is None:
        terminal.say("plan.toml has no [schedule], so they run only when you start them.")
    elif schedule.on_arrival:
        terminal.say("A worker does not watch for files: on_arrival needs `pensionflow serve`.")
