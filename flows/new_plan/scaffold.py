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


def require_empty(folder: Path) -> None:
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise Refusal.of("command/folder-not-empty", str(folder))


def write_preset(folder: Path, name: str) -> None:
    """Write the preset's plan.toml and its tables, and make `inputs/`."""
    if name not in presets.preset_names():
        raise Refusal.of("command/unknown-preset", "--preset", value=name, presets=presets.preset_names())
    (folder / "inputs").mkdir(parents=True, exist_ok=True)
    shutil.copyfile(presets.FOLDER / f"{name}.toml", folder / "plan.toml")
    for table in (presets.FOLDER / name).glob("*.csv"):
        (folder / "tables").mkdir(exist_ok=True)
        shutil.copyfile(table, folder / "tables" / table.name)


def write_templates(folder: Path) -> list[str]:
    """Write a template for each input that the plan reads, and a guide. Gives the ones it must have."""
    plan = PlanFolder(folder)
    years = plan.file.turning_points()
    stages = [stage for year in years for stage in stages_for(plan.file.policy(year))]
    places = {model: f"{model.spec().name}.csv" for year in years for model in plan.used(year)}
    needed = {model for stage in stages for model in stage.needs}
    if plan.file.first.valuation:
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
        "Money is in dollars, and 7.25% is 0.0725.",
        f"The inputs in `{OPTIONAL}/` are optional, and not read there. To use one, move it to `inputs/`.",
    ]
    for model in sorted(places, key=places.__getitem__):
        path = folder / places[model]
        path.parent.mkdir(parents=True, exist_ok=True)
        text = templates.template(model, plan.file.first)
        if model is Census:  # An actuary's totals may take its place, so its examples must not be in the way.
            (folder / OPTIONAL).mkdir(exist_ok=True)
            (folder / OPTIONAL / "census.csv").write_text(text, encoding="utf-8")
            text = text.partition("\n")[0] + "\n"
        path.write_text(text, encoding="utf-8")
        guide.append(templates.described(model, plan.file.first, places[model]))
    (folder / "inputs" / "README.md").write_text("\n\n".join(guide) + "\n", encoding="utf-8")
    return sorted(place for model, place in places.items() if model in needed)
