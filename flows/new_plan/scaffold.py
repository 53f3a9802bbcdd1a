"""Starting a plan folder from a preset."""

import shutil
from pathlib import Path

from flows.new_plan import templates
from flows.plan.folder import PlanFolder
from flows.stages import stages_for
from schemas import presets
from schemas.errors import Refusal
from schemas.inputs.census import Census
from schemas.inputs.liabilities import LiabilityTotals
from schemas.sources.examples import MARK

OPTIONAL = "templates"

_GRIDS = (
    "{files} stand in for a census. Put the report's own tables in their place, as they are printed, with "
    "their totals. `pensionflow inspect` shows how each is read, and `[inputs.census.grids]` in plan.toml "
    "declares its layout. If you have a row for each member, delete them and those sections, and put your "
    "extracts in the same folder."
)


def require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal.of("command/folder-not-empty", str(folder))


def write_preset(folder: Path, name: str) -> None:
    """Write the preset's plan.toml, its tables, and any templates of its own in `inputs/`."""
    if name not in presets.preset_names():
        raise Refusal.of("command/unknown-preset", "--preset", value=name, presets=presets.preset_names())
    (folder / "inputs").mkdir(parents=True, exist_ok=True)
    shutil.copyfile(presets.FOLDER / f"{name}.toml", folder / "plan.toml")
    for file in sorted((own := presets.FOLDER / name).rglob("*.csv")):
        place = folder / ("tables" if file.parent == own else "") / file.relative_to(own)
        place.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, place)


def write_templates(folder: Path) -> list[str]:
    """Write a template for each input that the plan reads, and a guide. Gives the ones to fill in.

    A template that the preset has put in `inputs/` stays in place of the general one.
    """
    plan = PlanFolder(folder)
    own = sorted(path.relative_to(folder).as_posix() for path in folder.glob("inputs/**/*.csv"))
    grids = [place for place in own if place.startswith("inputs/census/")]
    years = plan.file.turning_points()
    stages = [stage for year in years for stage in stages_for(plan.file.policy(year))]
    places = {model: f"{model.spec().name}.csv" for year in years for model in plan.used(year)}
    needed = {model for stage in stages for model in stage.needs}
    needed |= {model for model, name in places.items() if f"inputs/{name}" in own}
    if grids:
        places[Census] = "census.csv"
    elif plan.file.first.valuation:
        places[Census] = f"census/{plan.plan.first_year}/members.csv"
        needed.add(Census)
    elif plan.file.first.amortization:
        needed.add(LiabilityTotals)
    places = {model: f"{'inputs' if model in needed else OPTIONAL}/{name}" for model, name in places.items()}
    guide = [
        "# Inputs",
        f"Each template's example rows are made up, and are marked {MARK}. A run rejects a file that "
        "still has one. A file with only its header counts as absent.",
        *[f"The census's examples are in `{OPTIONAL}/census.csv`."] * (Census in places),
        *[_GRIDS.format(files=" and ".join(f"`{place}`" for place in grids))] * bool(grids),
        "Money is in dollars, and 7.25% is 0.0725.",
        f"The inputs in `{OPTIONAL}/` are optional, and not read there. To use one, move it to `inputs/`.",
    ]
    for model in sorted(places, key=places.__getitem__):
        path = folder / places[model]
        path.parent.mkdir(parents=True, exist_ok=True)
        text = templates.template(model, plan.file.first)
        if (
            model is Census and not grids
        ):  # An actuary's totals may take its place, so its examples must not be in the way.
            (folder / OPTIONAL).mkdir(exist_ok=True)
            (folder / OPTIONAL / "census.csv").write_text(text, encoding="utf-8")
            text = text.partition("\n")[0] + "\n"
        if places[model] not in own:
            path.write_text(text, encoding="utf-8")
        guide.append(templates.described(model, plan.file.first, places[model]))
    (folder / "inputs" / "README.md").write_text("\n\n".join(guide) + "\n", encoding="utf-8")
    return sorted({*own, *(place for model, place in places.items() if model in needed)})
