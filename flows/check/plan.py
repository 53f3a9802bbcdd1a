"""Checking a plan folder: every error at once, and what to ask each employer. Nothing is recorded."""

from dataclasses import dataclass, field, replace

import polars as pl

from flows.inspect.layouts import median_amounts
from flows.intake import gates, reconciliation
from flows.intake.admission import examine
from flows.intake.questions import Question, of_error, of_findings, of_gates
from flows.plan.findings import of_results, shown, under_settings
from flows.plan.folder import PlanFolder
from flows.plan.member_data import among_members, handles_members
from flows.plan.versions import stored_step
from flows.stages import stages_for
from flows.year_end.valuation import agenda, reject_unfit_record, value_year
from schemas.errors import Refusal, collecting, reject
from schemas.findings import Finding
from schemas.inputs.admission import CarriedCensus, FileParts
from schemas.inputs.census import MEMBERS, Census, whole_members
from schemas.inputs.employers import Employers
from schemas.results.intake import (
    ExpectationResults,
    ExpectationSuites,
    GateResults,
    MemberFindings,
    MemberReconciliation,
)
from schemas.sources.read_log import findings_in
from schemas.table import Tables
from transforms.early_census import on_retirees
from transforms.step import Step
from warehouse.record import Record
from warehouse.validation import validated

_MOST_FILES = 8
RATE_TABLES = "decrement_rates"
_NO_INPUTS = {"plan/no-inputs-from-first-year", "plan/no-inputs-up-to-year", "plan/gap-in-years"}
_WRONG_YEAR = {*_NO_INPUTS, "plan/year-before-first-year"}


def is_summed_up(entries: pl.DataFrame) -> bool:
    """Whether one folder's read log is shown as totals. Tables of rates are too unlike to add up."""
    # Each printed grid has notes of its own, and may have two files.
    most = _MOST_FILES + 2 * (entries["code"] == "grids/spread").sum()
    return bool(entries["folder"][0] != RATE_TABLES and entries["file"].n_unique() > most)


@dataclass
class Checked:
    """`faults` are the errors, and `notices` the warnings and notes.

    `years` has, for each, its census's rows and members, and its gates' outcomes. `movements` is the
    last census's.
    """

    faults: list[Finding] = field(default_factory=list)
    notices: list[Finding] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    years: dict[int, tuple[int, int, pl.Series]] = field(default_factory=dict)
    medians: dict[int, dict[str, float]] = field(default_factory=dict)
    expectations: dict[int, pl.DataFrame] = field(default_factory=dict)
    movements: pl.DataFrame = field(default_factory=MemberReconciliation.no_rows)
    names: dict[str, str] = field(default_factory=dict)
    read_log: pl.DataFrame = field(
        default_factory=lambda: FileParts.no_rows().with_columns(folder=pl.lit(""))
    )
    """What became of each part of each file, with the input, or the year's census, as `folder`."""

    @property
    def has_many_files(self) -> bool:
        """Whether some folder's read log is summed up on the screen, and so is written out in full."""
        return any(map(is_summed_up, self.read_log.partition_by("folder")))

    def add_to_read_log(self, parts: pl.DataFrame, year: int | None = None) -> None:
        name = pl.col("input")
        folder = pl.when(name == "census").then(pl.lit(f"inputs/census/{year}")).otherwise(name)
        both = pl.concat([self.read_log, parts.with_columns(folder=folder)])
        self.read_log = both.unique(maintain_order=True)


def check_plan(
    folder: PlanFolder, record: Record, through: int | None = None, again: bool = False
) -> Checked:
    """Read every year and then, if there is no error, value in memory those that a run would."""
    folder.inputs, errors = folder.read_inputs()
    checked = Checked(list(errors))
    with collecting(checked.faults):
        folder.follow(record)
    checked.add_to_read_log(folder.read_log)
    checked.names = dict(folder.inputs[Employers].drop_nulls("name").select("employer_id", "name").rows())
    with collecting(checked.faults):
        reject_unfit_record(folder, record)
    due: list[Step] = []
    try:
        due = _read_years(folder, record, through, again, checked, whole=not errors)
    except Refusal as refusal:
        # An input that could not be read leaves years empty, which is no second error.
        checked.faults += [error for error in refusal.faults if not (errors and error.code in _NO_INPUTS)]
        if errors or not any(error.code in _WRONG_YEAR for error in refusal.faults):
            checked.faults += folder.census_errors()
    for step in due:
        if not checked.faults:
            _value(step, checked)
    with collecting(checked.faults):
        checked.notices += folder.delivery.findings(step.year for step in due if not errors)
    found = under_settings(folder.file, [*checked.notices, *folder.findings()], [step.year for step in due])
    checked.faults = list(dict.fromkeys([*checked.faults, *shown(found, "error")]))
    checked.notices = [finding for finding in found if finding.level != "error"]
    return checked


def _read_years(
    folder: PlanFolder, record: Record, through: int | None, again: bool, checked: Checked, whole: bool
) -> list[Step]:
    """Each year starts from what it would in a run. Gives those that are due."""
    years = folder.years(through)
    valued = [year for year in folder.census_years if year in years and folder.file.policy(year).valuation]
    due: list[Step] = []
    prior = None
    if folder.is_closed(years[0]):
        checked.notices.append(Finding.of("purge/years-not-checked", first_open=folder.first_open_year))
    for year, is_due, recorded in agenda(folder, record, through, again):
        if recorded and folder.is_closed(year):
            prior = stored_step(record, recorded)
            continue
        found: list[Finding] = []
        step, before = folder.step(year, prior, found), len(checked.faults)
        # An input that could not be read would only be reported again, as missing.
        checked.faults += found if whole else _of_census(found, step)
        _check_year(folder, step, found, checked, asks=year in valued[-1:])
        if is_due:
            due.append(step)
        else:  # A run does not read this year again, so nothing in it can stop one.
            checked.notices += [
                Finding.of(
                    "plan/up-to-date-year-has-an-error",
                    holds_member_data=one.holds_member_data,
                    year=year,
                    error=str(one),
                    error_code=one.code,
                )
                for one in checked.faults[before:]
            ]
            del checked.faults[before:]
        prior = stored_step(record, recorded) if recorded else step
    return due


def _of_census(errors: list[Finding], step: Step) -> list[Finding]:
    """Those that rejected the year's census, or that a stage found in its extracts."""
    step = on_retirees(step)
    places = {f"inputs/census/{step.year}", *step.inputs[Census]["source_file"].unique()}
    return [
        one for one in errors if one.place in places or (one.holds_member_data and Census not in step.inputs)
    ]


def _value(step: Step, checked: Checked) -> None:
    """Some refusals depend on results, so only the stages themselves can tell."""
    with collecting(checked.faults), among_members(bool(step.policy.valuation)):
        value_year(step)
        validated(step.results, f"Valuation {step.year}")
        checked.notices += shown(of_results(step.results, step.year), "warning")
    checked.questions += _by_row(checked.faults, on_retirees(step).inputs[Census])


def _check_year(folder: PlanFolder, step: Step, found: list[Finding], checked: Checked, asks: bool) -> None:
    """Gate and reconcile the year. Every year's errors become questions, but only one year's findings."""
    gated, rows = replace(step, results=Tables()), on_retirees(step).inputs[Census]
    rejected = rows.is_empty() and step.year in folder.census_years and bool(step.policy.valuation)
    if rejected or CarriedCensus in step.inputs:
        examined = examine(folder.path, step)
        checked.questions += [of_error(error, employer) for error, employer in examined.errors if employer]
        if rejected:
            rows = examined.sound
            checked.add_to_read_log(examined.log, step.year)
            checked.notices += [replace(one, year=step.year) for one in findings_in(examined.log)]
            found = _provision_errors(_with_census(step, rows))
            checked.faults += found
            gated = _without(step, rows, {employer for _, employer in examined.errors})
    checked.add_to_read_log(step.inputs[FileParts], step.year)
    checked.questions += _by_row(found, rows)
    year = gates.Tested(GateResults.no_rows(), ExpectationResults.no_rows(), ExpectationSuites.no_rows(), [])
    with collecting(checked.faults):
        # The totals of a part of the census would fail for no fault of their own.
        year = gates.tested(gated, leave_out=("census",) if rejected else ())
    with collecting(checked.faults), among_members(handles_members(gates.STAGE, gated)):
        reject(gates.blocks(gated, year))
    gates.report(gated, year)
    results = year.results
    checked.expectations[step.year] = year.expectations
    if step.policy.valuation:
        reconciliation.STAGE.run(gated)
    checked.years[step.year] = (
        rows.height,
        rows.select(whole_members(MEMBERS.sum())).item(),
        results["outcome"],
    )
    checked.medians[step.year] = median_amounts(rows)
    checked.notices += of_results(gated.results, step.year)
    blocked = pl.col("gate").is_in(year.blocking)
    checked.questions += of_gates(results.filter(blocked | asks), step.year, year.blocking)
    if asks:
        checked.movements = gated.results[MemberReconciliation]
        checked.questions += of_findings(gated.results[MemberFindings], on_retirees(gated))


def _with_census(step: Step, census: pl.DataFrame) -> Step:
    inputs = step.inputs.copy()
    inputs[Census] = census
    return replace(step, inputs=inputs, results=Tables())


def _without(step: Step, sound: pl.DataFrame, with_errors: set[str | None]) -> Step:
    """The year, and the one before, for only the employers whose extracts are known to be whole."""
    whole = ~pl.col("employer_id").is_in(list(filter(None, with_errors)))
    if None in with_errors:
        whole &= pl.col("employer_id").is_in(sound["employer_id"].unique().implode())
    prior = step.prior and _with_census(step.prior, step.prior.inputs[Census].filter(whole))
    return replace(_with_census(step, sound.filter(whole)), prior=prior)


def _provision_errors(step: Step) -> list[Finding]:
    """What the stages find in the sound rows of a rejected census, so that an employer is asked only once."""
    errors: list[Finding] = []
    for stage in stages_for(step.policy):
        if (
            Census in stage.inputs
            and Census in step.inputs
            and all(model in step.inputs for model in stage.needs)
        ):
            with collecting(errors), among_members():
                reject(stage.errors_in(step))
    return [error for error in _of_census(errors, step) if error.row]


def _by_row(errors: list[Finding], census: pl.DataFrame) -> list[Question]:
    with_errors = census.filter(pl.col("source_file").is_in({error.place for error in errors}))
    employers = {
        (place, row): name
        for place, row, name in with_errors["source_file", "source_row", "employer_id"].rows()
    }
    return [
        of_error(error, employers[at]) for error in errors if (at := (error.place, error.row)) in employers
    ]
