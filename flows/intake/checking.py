"""Checking a plan folder: every fault at once, and what to ask each employer. Nothing is valued."""

from dataclasses import dataclass, field, replace

import polars as pl

from flows.intake import gates, reconciliation
from flows.intake.admission import examine, extract_faults
from flows.intake.questions import Question, of_fault, of_findings, of_gates
from flows.plan_folder import PlanFolder, file_inputs
from flows.stages import stages_for
from schemas.errors import Fault, collecting
from schemas.inputs.admission import CarriedCensus
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers
from schemas.reading import read_inputs
from schemas.results.checks import Notices
from schemas.results.intake import GateResults, MemberFindings, MemberReconciliation
from schemas.table import Tables
from transforms.amortization.vanished import vanished_faults
from transforms.funding.checks import unreported_faults
from transforms.step import Step


@dataclass
class Checked:
    """`years` has, for each, its census's rows and its gates' outcomes. `movements` is the last census's."""

    faults: list[Fault] = field(default_factory=list)
    notices: list[tuple[str, str]] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    years: dict[int, tuple[int, pl.Series]] = field(default_factory=dict)
    movements: pl.DataFrame = field(default_factory=MemberReconciliation.no_rows)
    names: dict[str, str] = field(default_factory=dict)


def check_plan(folder: PlanFolder, through: int | None = None) -> Checked:
    folder.inputs, faults, notes = read_inputs(folder.path, folder.file.first, file_inputs())
    checked = Checked(faults, [("note", note) for note in notes])
    checked.names = dict(folder.inputs[Employers].drop_nulls("name").select("employer_id", "name").rows())
    whole = not faults
    years = folder.years(through)
    valued = [year for year in folder.census_years if year in years and folder.file.policy(year).valuation]
    prior = None
    for year in years:
        found: list[Fault] = []
        step = None
        with collecting(checked.faults):
            step = folder.step(year, prior, found)
        if step is None:
            checked.faults += extract_faults(folder.path, folder.file)
            break
        # An input that could not be read would only be reported again, as missing.
        checked.faults += [fault for fault in found if whole or "inputs/census/" in fault.place]
        _check_year(folder, step, found, checked, asks=year in valued[-1:])
        if prior and prior.prior:
            prior.prior.inputs[Census] = Census.no_rows()
        prior = step
    checked.faults = list(dict.fromkeys(checked.faults))
    checked.notices += [("warning", warning) for warning in folder.warnings()]
    return checked


def _check_year(folder: PlanFolder, step: Step, found: list[Fault], checked: Checked, asks: bool) -> None:
    """Gate and reconcile the year. Every year's faults become questions, but only one year's findings."""
    refused = Census not in step.inputs and step.year in folder.census_years and bool(step.policy.valuation)
    gated, rows = replace(step, results=Tables()), step.inputs[Census]
    if refused or CarriedCensus in step.inputs:
        examined = examine(folder.path, step)
        checked.questions += [of_fault(fault, employer) for fault, employer in examined.faults if employer]
        if refused:
            rows = examined.sound
            found = _provision_faults(_with_census(step, rows))
            checked.faults += found
            gated = _without(step, rows, {employer for _, employer in examined.faults})
    if step.policy.amortization and not refused:
        checked.faults += vanished_faults(step)
        if step.policy.smooths:
            checked.faults += unreported_faults(step)
    checked.questions += _by_row(found, rows)
    results = gates.gate_results(gated)
    if refused:
        results = results.filter((pl.col("level") != "plan") | (pl.col("gate") == "survey_weights"))
    checked.faults += gates.blocks(gated, results)
    gates.notify(gated, results)
    gated.put(GateResults, results)
    if step.policy.valuation:
        reconciliation.STAGE.compute(gated)
    checked.years[step.year] = (rows.height, results["outcome"])
    notices = gated.results[Notices].select("level", "message").rows()
    checked.notices += [(level, f"{step.year}: {message}") for level, message in notices]
    blocked = pl.col("gate").is_in(step.policy.gates.block)
    checked.questions += of_gates(results.filter(blocked | asks), step.year, step.policy.gates.block)
    if asks:
        checked.movements = gated.results[MemberReconciliation]
        checked.questions += of_findings(gated.results[MemberFindings], gated)


def _with_census(step: Step, census: pl.DataFrame) -> Step:
    inputs = step.inputs.copy()
    inputs[Census] = census
    return replace(step, inputs=inputs, results=Tables())


def _without(step: Step, sound: pl.DataFrame, at_fault: set[str | None]) -> Step:
    """The year, and the one before, for only the employers whose extracts are known to be whole."""
    whole = ~pl.col("employer_id").is_in(list(filter(None, at_fault)))
    if None in at_fault:
        whole &= pl.col("employer_id").is_in(sound["employer_id"].unique().implode())
    prior = step.prior and _with_census(step.prior, step.prior.inputs[Census].filter(whole))
    return replace(_with_census(step, sound.filter(whole)), prior=prior)


def _provision_faults(step: Step) -> list[Fault]:
    """What the stages find in the sound rows of a refused census, so that an employer is asked only once."""
    faults: list[Fault] = []
    for stage in stages_for(step.policy):
        if Census in stage.reads and Census in step.inputs and all(own in step.inputs for own in stage.needs):
            with collecting(faults):
                faults += stage.faults(step)
    return [fault for fault in faults if fault.row and fault.place.startswith("inputs/census/")]


def _by_row(faults: list[Fault], census: pl.DataFrame) -> list[Question]:
    own = census.filter(pl.col("source_file").is_in({fault.place for fault in faults}))
    employers = {
        (place, row): name for place, row, name in own["source_file", "source_row", "employer_id"].rows()
    }
    return [
        of_fault(fault, employers[at]) for fault in faults if (at := (fault.place, fault.row)) in employers
    ]
