"""The gates: whether the year is believable beside the last, and what was waived."""

from collections.abc import Iterator

import polars as pl

from flows.intake.expectations import out_of_range
from schemas.errors import Fault, refuse
from schemas.inputs.waivers import Waivers
from schemas.results.intake import GateResults
from transforms.census.figures import gate_figures, in_words
from transforms.step import Stage, Step

_FOUND = ("gate", "level", "subject", "last_year", "this_year", "lowest", "highest")
_INPUTS = {"returns": "inputs/returns", "survey_weights": "inputs/allocation"}


def gate_results(step: Step) -> pl.DataFrame:
    """Rows of `GateResults`. One that blocks has the outcome `warned` here, and is refused by `blocks`."""
    figures = gate_figures(step)
    if figures.is_empty():
        return GateResults.no_rows()
    failed = out_of_range(figures)
    waivers = {(row["gate"], row["subject"]): row for row in step.inputs[Waivers].iter_rows(named=True)}
    verdicts = []
    for found in figures.filter(failed).select(_FOUND).rows():
        gate, level, subject = found[:3]
        waiver = waivers.get((gate, subject)) or waivers.get((gate, None)) or {}
        outcome = "waived" if waiver else "warned"
        verdict = (outcome, f"{in_words(*found)}.", waiver.get("reason"), waiver.get("approved_by"))
        verdicts.append((gate, level, subject, *verdict))
    names = (*_FOUND[:3], "outcome", "finding", "waiver_reason", "waived_by")
    said = pl.DataFrame(verdicts, dict.fromkeys(names, pl.String), orient="row")
    results = figures.join(said, on=_FOUND[:3], how="left", maintain_order="left")
    return GateResults.conform(results.with_columns(pl.col("outcome").fill_null("passed")))


def blocks(step: Step, results: pl.DataFrame) -> Iterator[Fault]:
    blocked = results.filter(pl.col("gate").is_in(step.policy.gates.block), outcome="warned")
    for gate, subject, finding in blocked.select("gate", "subject", "finding").rows():
        yield Fault(
            _INPUTS.get(gate, f"inputs/census/{step.year}"),
            f"the gate {gate} blocks {step.year}. {finding}",
            f"Correct the data, or add to inputs/waivers.csv: year {step.year}, gate {gate}, "
            f"subject {subject}, and a reason.",
        )


def _faults(step: Step) -> Iterator[Fault]:
    if step.policy.gates.block:
        yield from blocks(step, gate_results(step))


def _compute(step: Step) -> None:
    results = gate_results(step)
    refuse(blocks(step, results))
    step.put(GateResults, results)
    notify(step, results)


def notify(step: Step, results: pl.DataFrame) -> None:
    failed = results.filter(pl.col("outcome") != "passed")
    for (gate, outcome), own in failed.group_by("gate", "outcome", maintain_order=True):
        more = f" See gate_results for {own.height - 1:,} more." if own.height > 1 else ""
        if outcome == "waived":
            reason = own["waiver_reason"][0].rstrip(".")
            step.notice("data", f"{own['finding'][0]} The gate {gate} was waived: {reason}.{more}", "note")
        elif gate not in step.policy.gates.block:
            step.notice("data", f"{own['finding'][0]} That fails the gate {gate}.{more}")
    for gate, subject in step.inputs[Waivers].select("gate", "subject").rows():
        subjects = failed.filter(gate=gate)["subject"]
        if subject not in subjects if subject else subjects.is_empty():
            whose = f" for {subject}" if subject else ""
            step.notice("data", f"The waiver of {gate}{whose} is not needed: that gate did not fail.", "note")


STAGE = Stage("Data gates", _compute, lambda policy: True, reads=(Waivers,), faults=_faults)
