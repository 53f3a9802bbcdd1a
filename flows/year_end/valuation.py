"""The year-end run: read and validate every year that is due, compute them all, then publish."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from flows import progress
from flows.plan.findings import of_results, shown, to_store, under_settings
from flows.plan.folder import PlanFolder
from flows.plan.versions import basis, draft, is_up_to_date, stored_step
from flows.reporting import version_warnings
from flows.reporting.latest_report import latest_report
from flows.stages import compute
from schemas.errors import Refusal, reject
from schemas.findings import Finding
from schemas.inputs.admission import AwaitedEmployers, RetireeCensus
from schemas.results.checks import PlanFindings
from transforms.step import Step
from warehouse import audit, sharing
from warehouse.database import publish
from warehouse.manifest import Announce, code_version
from warehouse.record import Manifest, Record
from warehouse.status import VersionWarning


@dataclass
class Outcome:
    """`current` has each year's current version afterwards; `recorded` has the versions that are new.

    `findings` are the warnings and notes of the plan and of those versions.
    """

    current: list[Manifest] = field(default_factory=list)
    recorded: list[Manifest] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    report: Path | None = None
    version_warnings: list[VersionWarning] = field(default_factory=list)
    again: bool = False

    @property
    def warnings(self) -> list[str]:
        """Those about the whole plan that may be logged."""
        found = shown(self.findings, "warning")
        return [str(one) for one in found if one.year is None and not one.holds_member_data]


class Work:
    """The pieces of a year-end, done at once. The flows do the same pieces as Prefect's tasks."""

    def __init__(self, folder: PlanFolder, record: Record) -> None:
        self.folder, self.record = folder, record
        folder.follow(record)

    def read(self, through: int | None, again: bool) -> list[Step]:
        return due_steps(self.folder, self.record, through, again)

    def value(self, step: Step) -> None:
        value_year(step)

    def publish(self, due: list[Step]) -> list[Manifest]:
        return publish_years(self.folder, self.record, due, [])

    def report(self) -> Path:
        return latest_report(self.record, self.folder.plan.id, self.folder.path)


def year_end(
    folder: PlanFolder,
    record: Record,
    through: int | None = None,
    work: Work | None = None,
    report: bool = True,
    again: bool = False,
) -> Outcome:
    """Bring every year up to date. Nothing is written unless every year can be.

    `again` also revalues each year that was computed before a correction.
    """
    work = work or Work(folder, record)
    code_version()  # Now, lest an upgrade during the run be taken for the code that ran.
    with record.lock():
        reject_unfit_record(folder, record)
        outcome = value_and_publish(work, work.read(through, again), folder.years(through))
        outcome.again = again
        outcome.version_warnings = version_warnings.after_run(folder, record)
        if report:
            outcome.report = work.report()
    return outcome


def value_and_publish(work: Work, due: list[Step], years: range) -> Outcome:
    """Record the due years, unless a warning that the plan escalates rejects them."""
    folder, record = work.folder, work.record
    for step in due:
        work.value(step)
    of_plan = [*folder.findings(), *folder.delivery.findings(step.year for step in due)]
    of_years = [finding for step in due for finding in of_results(step.results, step.year)]
    reject(shown(under_settings(folder.file, of_plan + of_years, [step.year for step in due]), "error"))
    folder.delivery.reject_changes()
    for step in due:
        step.results[PlanFindings] = to_store(folder.file, of_plan, step.year)
    outcome = Outcome(recorded=work.publish(due))
    outcome.current = [record.find(folder.plan.id, year) for year in years]
    outcome.findings = under_settings(folder.file, [*of_plan, *_of_versions(record, outcome)])
    return outcome


def _of_versions(record: Record, outcome: Outcome) -> Iterator[Finding]:
    """Every new year's warnings, and the last year's notes."""
    for run in outcome.recorded or outcome.current[-1:]:
        for finding in of_results(record.results(run), run.year):
            if finding.level == "warning" or run.year == outcome.current[-1].year:
                yield finding
    for run in outcome.recorded:
        if run not in outcome.current:
            yield replace(
                Finding.of("plan/adopted-version-stays-current", version=run.version), year=run.year
            )


def reject_unfit_record(folder: PlanFolder, record: Record) -> None:
    """Reject what would stop publication, before anything is computed from the wrong version."""
    reject(audit.losses(record))
    record.reject_unfit_id(folder.plan.id)
    sharing.reject_conflict(record.root, folder.plan.id, shared_group(folder))


def shared_group(folder: PlanFolder) -> int | None:
    results = folder.file.first.results
    return sharing.group_id(results.group if results else None)


def value_year(step: Step) -> None:
    reject_estimated_parent(step)
    compute(step)


def agenda(
    folder: PlanFolder, record: Record, through: int | None = None, again: bool = False
) -> Iterator[tuple[int, bool, Manifest | None]]:
    """Each year, whether it is due, and the recorded version that the next year starts from.

    With no such version, the next starts from the year's new one.
    """
    parent: Manifest | None = None
    parent_is_new = False
    folder.follow(record)
    for year in folder.years(through):
        adopted, latest = record.adopted(folder.plan.id, year), record.latest(folder.plan.id, year)
        if folder.is_closed(year) and latest is None:  # The closed years could not follow from it.
            raise Refusal.of(
                "purge/year-before-closed-years",
                "plan.toml, plan.first_year",
                year=year,
                first=record.runs(folder.plan.id)[0].year,
            )
        known = folder.is_closed(year) or (
            not parent_is_new
            and any(run and is_up_to_date(folder, record, run, parent, again) for run in (adopted, latest))
        )
        # A new version does not displace an adopted one, so the next year still starts from that.
        parent = adopted or (latest if known else None)
        parent_is_new = parent is None
        yield year, not known, parent


def due_steps(
    folder: PlanFolder, record: Record, through: int | None = None, again: bool = False
) -> list[Step]:
    """The years that are not up to date, each chained to what will be the current version before it."""
    errors: list[Finding] = []
    due: list[Step] = []
    prior: Step | None = None
    for year, is_due, recorded in agenda(folder, record, through, again):
        if is_due:
            due.append(folder.step(year, prior, errors))
        prior = stored_step(record, recorded) if recorded else due[-1]
    reject(errors)
    return due


def reject_estimated_parent(step: Step) -> None:
    if step.prior and basis(step.prior) == "estimate":
        before = step.prior.year
        if RetireeCensus in step.prior.inputs:
            raise Refusal.of(
                "roll-forward/prior-year-lacks-actives",
                f"inputs/census/{before}",
                year=step.year,
                prior=before,
                employers=step.prior.inputs[AwaitedEmployers]["employer_id"],
            )
        raise Refusal.of("plan/prior-year-is-an-estimate", "inputs/returns", year=step.year, prior=before)


def publish_years(
    folder: PlanFolder,
    record: Record,
    due: list[Step],
    recorded: list[Manifest],
    announce: Announce | None = None,
) -> list[Manifest]:
    """Record and publish the years. A second try, after a passing failure, goes on from `recorded`."""
    record_years(folder, record, due, recorded, announce)
    publish(record)
    return recorded


def record_years(
    folder: PlanFolder,
    record: Record,
    due: list[Step],
    recorded: list[Manifest],
    announce: Announce | None = None,
) -> list[Manifest]:
    sharing.share(record.root, folder.plan.id, shared_group(folder))
    for step in due[len(recorded) :]:
        parent = record.current(folder.plan.id, step.year - 1) if step.prior else None
        recorded.append(record.add_run(draft(folder, step), parent, announce))
        progress.recorded(recorded[-1])
        folder.compared[recorded[-1].run_id] = True
        _let_go_of_members(step, record, recorded[-1])
        if step.prior and parent:
            _let_go_of_members(step.prior, record, parent)
    return recorded


def _let_go_of_members(step: Step, record: Record, run: Manifest) -> None:
    """Publication needs the memory. The rows are read from the record if they are wanted again."""
    for held, stored in ((step.inputs, record.inputs(run)), (step.results, record.results(run))):
        for model in stored:
            if model.spec().member_level and model in held:
                held[model] = partial(stored.__getitem__, model)
