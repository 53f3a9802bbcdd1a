"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from pensionflow import Plan

PlanFolder = Annotated[Path, Parameter(help="The plan folder.")]
WarehouseFolder = Annotated[Path | None, Parameter(help="The results folder, if it is not PLAN/results.")]
Again = Annotated[
    bool, Parameter(help="Also revalue each year that was computed before a correction.", negative=())
]
Format = Annotated[Literal["text", "json"], Parameter(help="json prints one object, for a scheduler.")]
Scheduled = Annotated[
    bool,
    Parameter(help="Take the year from the date, and wait for absent inputs, as `serve` does.", negative=()),
]


def results_folder(plan: Path, warehouse: Path | None) -> Path:
    return warehouse or plan / "results"


def opened(plan: Path, warehouse: Path | None) -> Plan:
    """The paths stay as they were typed, since messages repeat them."""
    return Plan(plan, results_folder(plan, warehouse))
