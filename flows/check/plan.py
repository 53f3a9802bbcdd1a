"""Checking a plan folder: every fault at once, and what to ask each employer. Nothing is recorded."""

from dataclasses import dataclass, field, replace

import polars as pl

from flows.inspect.layouts import median_amounts
from flows.intake import gates, reconciliation
from flows.intake.admission import examine, extract_faults
from flows.intake.questions import Question, of_fault, of_findings, of_gates
from flows.plan.folder import NO_INPUTS, PlanFolder
from flows.plan.versions import stored_step
from flows.stages import stages_for
from flows.year_end.valuation import agenda, refuse_unfit_record, value_year
from schemas.errors import Fault, Refusal, collecting
from schemas.inputs.admission import CarriedCensus, FileParts
from schemas.inputs.census import Census
from schemas.inputs.employers import Employers
from schemas.results.checks import Messages
from schemas.results.intake import (
    ExpectationResults,
    ExpectationSuites,
    GateResults,
    MemberFindings,
    MemberReconciliation,
)
from schemas.sources.read_log import messages
from schemas.table import Tables
from transforms.step import Step
from warehouse.record import Record
from warehouse.validation import validated

MOST_FILES = 8


@dataclass
class Checked:
    """`years` has, for each, its census's rows and its gates' outcomes. `movements` is the last census's."""

    faults: list[Fault] = field(default_factory=list)
    messages: list[tuple[str, str]] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    years: dict[int, tuple[int, pl.Series]] = field(default_factory=dict)
    medians: dict[int, dict[str, float]] = field(default_factory=dict)
    expectations: dict[int, pl.DataFrame] = field(default_factory=dict)
    movements: pl.DataFrame = field(default_factory=MemberReconciliation.no_rows)
    names: dict[str, str] = field(default_factory=dict)
    account: pl.DataFrame = field(default_factory=lambda: FileParts.no_rows().with_columns(folder=pl.lit("")))
    """What became of each part of each file, with the input, or the year's census, as `folder`."""

    @property
    def has_many_files(self) -> bool:
        """Whether some folder's account is summed up on the screen, and so is written out in full."""
        return any(entries["file"].n_unique() > MOST_FILES for entries in self.account.partition_by("folder"))

    def add_account(self, parts: pl.DataFrame, year: int | None = None) -> None:
        name = pl.col("input")
        folder = pl.when(name == "census").then(pl.lit(f"inputs/census/{year}")).otherwise(name)
        both = pl.concat([self.account, parts.with_columns(folder=folder)])
        self.account = both.unique(maintain_order=True)


def check_plan(
    folder: PlanFolder, record: Record, through: int | None = None, again: bool = False
) -> Checked:
    """Read every year and then, if nothing is at fault, value in memory those that a run would."""
    folder.inputs, faults = folder.read_inputs()
    checked = Checked(list(faults), [("note", note) for note in folder.inferred])
    checked.add_account(folder.account)
    checked.names = dict(folder.inputs[Employers].drop_nulls("name").select("employer_id", "name").rows())
    with collecting(checked.faults):
        refuse_unfit_record(folder, record)
    due: list[Step] = []
    try:
        due = _read_years(folder, record, through, again, checked, whole=not faults)
    except Refusal as refusal:
        # An input that could not be read leaves years empty, which is no second fault.
        checked.faults += [fault for fault in refusal.faults if not (faults and NO_INPUTS in fault.cause)]
        if faults or not any(NO_INPUTS in fault.cause or fault.place == "--year" for fault in refusal.faults):
            checked.faults += extract_faults(folder.path, folder.file)
    for step in due:
        if not checked.faults:
            _value(step, checked)
    checked.faults = list(dict.fromkeys(checked.faults))
    checked.messages += [("warning", warning) for warning in folder.warnings()]
    return checked


def _read_years(
    folder: PlanFolder, record: Record, through: int | None, again: bool, checked: Checked, whole: bool
) -> list[Step]:
    """Each year starts from what it would in a run. Gives those that are due."""
    years = folder.years(through)
    valued = [year for year in folder.census_years if year in years and folder.file.policy(year).valuation]
    due: list[Step] = []
    prior = None
    for year, is_due, standing in agenda(folder, record, through, again):
        found: list[Fault] = []
        step, before = folder.step(year, prior, found), len(checked.faults)
        # An input that could not be read would only be reported again, as missing.
        checked.faults += [fault for fault in found if whole or "inputs/census/" in fault.place]
        _check_year(folder, step, found, checked, asks=year in valued[-1:])
        if is_due:
            due.append(step)
        else:  # A run does not read this year again, so nothing in it can stop one.
            said = f"{year} is up to date, but could not be valued again"
            checked.messages += [("warning", f"{said}: {fault}") for fault in checked.faults[before:]]
            del checked.faults[before:]
        prior = stored_step(record, standing) if standing else step
    return due


def _value(step: Step, checked: Checked) -> None:
    """Some refusals depend on results, so only the stages themselves can tell."""
    with collecting(checked.faults):
        value_year(step)
        validated(step.results, f"Valuation {step.year}")
        warnings = step.results[Messages].filter(level="warning")["message"]
        checked.messages += [("warning", f"{step.year}: {message}") for message in warnings]
    checked.questions += _by_row(checked.faults, step.inputs[Census])


def _check_year(folder: PlanFolder, step: Step, found: list[Fault], checked: Checked, asks: bool) -> None:
    """Gate and reconcile the year. Every year's faults become questions, but only one year's findings."""
    refused = Census not in step.inputs and step.year in folder.census_years and bool(step.policy.valuation)
    gated, rows = replace(step, results=Tables()), step.inputs[Census]
    if refused or CarriedCensus in step.inputs:
        examined = examine(folder.path, step)
        checked.questions += [of_fault(fault, employer) for fault, employer in examined.faults if employer]
        if refused:
            rows = examined.sound
            checked.add_account(examined.account, step.year)
            said = messages(examined.account)
            checked.messages += [(level, f"{step.year}: {message}") for level, message in said]
            found = _provision_faults(_with_census(step, rows))
            checked.faults += found
            gated = _without(step, rows, {employer for _, employer in examined.faults})
    checked.add_account(step.inputs[FileParts], step.year)
    checked.questions += _by_row(found, rows)
    year = gates.Tested(GateResults.no_rows(), ExpectationResults.no_rows(), ExpectationSuites.no_rows(), [])
    with collecting(checked.faults):
        # The totals of a part of the census would fail for no fault of their own.
        year = gates.tested(gated, leave_out=("census",) if refused else ())
    checked.faults += gates.blocks(gated, year)
    gates.report(gated, year)
    results = year.results
    checked.expectations[step.year] = year.expectations
    if step.policy.valuation:
        reconciliation.STAGE.run(gated)
    checked.years[step.year] = (rows.height, results["outcome"])
    checked.medians[step.year] = median_amounts(rows)
    notices = gated.results[Messages].select("level", "message").rows()
    checked.messages += [(level, f"{step.year}: {message}") for level, message in notices]
    blocked = pl.col("gate").is_in(year.blocking)
    checked.questions += of_gates(results.filter(blocked | asks), step.year, year.blocking)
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
        if (
            Census in stage.inputs
            and Census in step.inputs
            and all(model in step.inputs for model in stage.needs)
        ):
            with collecting(faults):
                faults += stage.faults_in(step)
    return [fault for fault in faults if fault.row and fault.place.startswith("inputs/census/")]


def _by_row(faults: list[Fault], census: pl.DataFrame) -> list[Question]:
    faulty = census.filter(pl.col("source_file").is_in({fault.place for fault in faults}))
    employers = {
        (place, row): name for place, row, name in faulty["source_file", "source_row", "employer_id"].rows()
    }
    return [
        of_fault(fault, employers[at]) for fault in faults if (at := (fault.place, fault.row)) in employers
    ]
