"""Starting a plan folder from a preset."""

import shutil
from pathlib import Path

from flows.plan_folder import PlanFolder
from flows.stages import stages_for
from schemas import presets
from schemas.errors import Fault, Refusal
from schemas.inputs.census import Census
from schemas.inputs.liabilities import LiabilityTotals
from schemas.table import Spec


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


def write_templates(folder: Path) -> list[str]:
    """Write an empty file for each input that the plan reads, and a guide. Gives the ones it must have."""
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
    models = sorted(places, key=lambda model: (model not in needed, places[model]))
    for model in models:
        path = folder / "inputs" / places[model]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(",".join(_header(model.spec())) + "\n", encoding="utf-8")
    guide = [
        "# Inputs",
        "A file with only its header counts as absent. Money is in dollars, and 7.25% is 0.0725.",
    ]
    guide += [_described(model.spec(), places[model], model in needed) for model in models]
    (folder / "inputs" / "README.md").write_text("\n\n".join(guide) + "\n", encoding="utf-8")
    return [f"inputs/{places[model]}" for model in models if model in needed]


def _header(spec: Spec) -> list[str]:
    # A correlation matrix goes on with a column for each asset class, which only the user can name.
    return [name for name in spec.columns if name not in ("other_class", "correlation")]


def _described(spec: Spec, place: str, needed: bool) -> str:
    columns = [
        f"- `{name}`{' (optional)' if own.optional else ''}: {own.description}"
        for name, own in spec.columns.items()
    ]
    return "\n\n".join([f"## {place}{'' if needed else ' (optional)'}", spec.description, "\n".join(columns)])
