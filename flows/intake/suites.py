"""Each input's suite: the figures that it tests, and the expectations that the gates are."""

import json
from typing import Any

import polars as pl

from flows.intake.expectations import Gate
from schemas.inputs.assets import Returns
from schemas.inputs.census import Census
from schemas.inputs.decisions import Decisions
from schemas.inputs.employers import Accounts, Employers
from schemas.inputs.expectations import OwnExpectations
from schemas.inputs.layers import Elections, OpeningLayers
from schemas.inputs.liabilities import LiabilityTotals
from schemas.inputs.reserves import Reserves
from schemas.inputs.survey import Allocation, Cmam
from schemas.policy.gates import Gates
from schemas.table import SOURCE, Input
from transforms.quality.gate_figures import Aggregates
from transforms.quality.limits import GATES
from transforms.step import Step

SUITES: dict[str, tuple[type[Input], str]] = {
    "census": (Census, "plan"),
    "census_by_employer": (Census, "employer"),
    "returns": (Returns, "fund"),
    "allocation": (Allocation, "asset_class"),
    "cmam": (Cmam, "firm"),
    "liabilities": (LiabilityTotals, "rate_group"),
    "reserves": (Reserves, "fund"),
    "accounts": (Accounts, "rate_group"),
    "employers": (Employers, "employer"),
    "opening_layers": (OpeningLayers, "rate_group"),
    "elections": (Elections, "rate_group"),
    "decisions": (Decisions, "plan"),
}
"""Each suite's input, and what a row of its figures is about."""


def figures_of(suite: str, aggregates: Aggregates) -> pl.DataFrame:
    """No suite has a member's row. Their order is fixed, so that a file's own makes no difference."""
    model, level = SUITES[suite]
    if model is Census:
        return aggregates.census(level)
    rows = aggregates.step.inputs[model]
    if model is Returns or model is Cmam:
        rows = aggregates.returns if model is Returns else aggregates.survey
    rows = rows.drop(*SOURCE)
    return rows.sort(*model.spec().keys, *(name for name in rows.columns if name not in model.spec().keys))


def expectations_of(step: Step, aggregates: Aggregates) -> dict[str, list[Gate]]:
    """The year's gates, by suite: the built-in ones that its inputs allow, then the staff's."""
    gates, found = step.policy.gates, {suite: list[Gate]() for suite in SUITES}
    for row in aggregates.figures.unique(["gate", "level"], maintain_order=True).iter_rows(named=True):
        suite, keys = _built_in(row, gates)
        found[suite].append(_gate(row["gate"], keys, gates))
    own = step.inputs[OwnExpectations].select("gate", "suite", "definition", "source_file")
    for name, suite, definition, place in own.rows():
        if name not in gates.skip:
            found[suite].append(_gate(name, json.loads(definition), gates, place))
    return {suite: its for suite, its in found.items() if its}


def _gate(name: str, keys: dict[str, Any], gates: Gates, place: str | None = None) -> Gate:
    """`critical` is the library's word for a failure that blocks."""
    severity = "critical" if name in gates.block else keys.get("severity", "warning")
    meta = {**keys.get("meta", {}), "gate": name}
    return Gate(name, json.dumps(keys | {"severity": severity, "meta": meta}, sort_keys=True), place)


def _built_in(figure: dict[str, Any], gates: Gates) -> tuple[str, dict[str, Any]]:
    gate, low, high = figure["gate"], figure["lowest"], figure["highest"]
    suite, column, words, kind = GATES[gate].suite, GATES[gate].column, GATES[gate].what, "values"
    if gate == "missing_employer":
        description = words
    elif figure["level"] == "employer":
        suite, column, (low, high) = "census_by_employer", f"{gate}_change", GATES[gate].bounds(gates)
        room = f"{high:g} years" if gate == "average_age" else f"{high * 100:g}%"
        description = f"{words} of each employer is within {room} of last year's"
    elif figure["last_year"] is None:
        kind = "sum" if figure["level"] == "plan" else kind
        description = f"{words} is from {low * 100:g}% to {high * 100:g}%"
    else:
        kind, room = "mean" if gate.startswith("average") else "sum", getattr(gates, gate)
        room = f"{room:g} years" if gate == "average_age" else f"{room * 100:g}%"
        description = f"{words} is within {room} of last year's"
    if kind == "sum" and suite != "census":  # The library adds the rows up, with binary noise of its own.
        low, high = low * (1 - 1e-12), high * (1 + 1e-12)
    kwargs = {"column": column, "min_value": low, "max_value": high}
    return suite, {
        "type": f"expect_column_{kind}_to_be_between",
        "kwargs": kwargs,
        "description": description,
    }
