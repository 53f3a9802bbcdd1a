"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

PlanFolder = Annotated[Path, Parameter(help="The plan folder.")]
WarehouseFolder = Annotated[Path | None, Parameter(help="The results folder, if it is not PLAN/results.")]


def results_folder(plan: Path, warehouse: Path | None) -> Path:
    return warehouse or plan / "results"
