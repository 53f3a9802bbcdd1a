"""The year-end run: read and validate every year that is due, compute them all, then publish."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Protocol, TypeVar

from flows.plan_folder import PlanFolder
from flows.stages import stages_for
from flows.versions import basis, draft, is_up_to_date, stored_step
from schemas.errors import Fault, Refusal, refuse
from transforms.step import Step
from warehouse.database import publish
from warehouse.record import Manifest, Record

T = TypeVar("T")


class Runner(Protocol):
    """Does one named piece of work: at once, or as a Prefect task."""

    def __call__(self, name: str, work: Callable[[], T]) -> T: ...


def directly(name: str, work: Callable[[], T]) -> T:
    return work()


@dataclass
class Outcome:
    """`current` has each year's current version afterwards; `recorded` has the versions that are new."""

    current: list[Manifest] = field(default_factory=list)
    recorded: list[Manifest] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    report: Path | None = None


def year_end(
    folder: PlanFolder,
    record: Record,
    through: int | None = None,
    run: Runner = directly,
    report: bool = True,
) -> Outcome:
    """Bring every year up to date. Nothing is written unless every year can be."""
    with record.lock():
        due = run("Read and validate", partial(due_steps, folder, record, through))
        for step in due:
            _refuse_estimated_parent(step)
            for stage in stages_for(step.policy):
                run(f"{step.year}: {stage.name}", partial(stage.compute, step))
        outcome = Outcome(warnings=list(folder.warnings()), notes=folder.inferred)
        run("Publish", partial(_publish, folder, record, due, outcome))
        outcome.current = [record.find(folder.plan.id, year) for year in folder.years(through)]
        if report:
            outcome.report = run("Write the report", partial(latest_report, record, folder.plan.id))
    return outcome


def latest_report(record: Record, plan_id: str) -> Path:
    from warehouse.report import write_latest  # Its chart libraries are slow to import.

    return write_latest(record, plan_id)


def due_steps(folder: PlanFolder, record: Record, through: int | None = None) -> list[Step]:
    """The years that are not up to date, each chained to what will be the current version before it."""
    faults: list[Fault] = []
    due: list[Step] = []
    prior: Step | None = None
    parent: Manifest | None = None
    parent_is_new = False
    for year in folder.years(through):
        adopted, latest = record.adopted(folder.plan.id, year), record.latest(folder.plan.id, year)
        known = not parent_is_new and any(
            run and is_up_to_date(folder, record, run, parent) for run in (adopted, latest)
        )
        if not known:
            due.append(folder.step(year, prior, faults))
        # A new version does not displace an adopted one, so the next year still starts from that.
        parent = adopted or (latest if known else None)
        parent_is_new = parent is None
        prior = stored_step(record, parent) if parent else due[-1]
    refuse(faults)
    return due


def _refuse_estimated_parent(step: Step) -> None:
    if step.prior and basis(step.prior) == "estimate":
        before = step.prior.year
        cause = f"{step.year} cannot start from {before}, which is only an estimate"
        remedy = f"Add {before}'s final returns and liabilities, or stop there with --year {before}."
        raise Refusal(Fault("inputs/returns", cause, remedy))


def _publish(folder: PlanFolder, record: Record, due: list[Step], outcome: Outcome) -> None:
    # A second try, after a passing fault, goes on from what the first recorded.
    for step in due[len(outcome.recorded) :]:
        parent = record.current(folder.plan.id, step.year - 1) if step.prior else None
        outcome.recorded.append(record.add_run(draft(folder, step), parent))
    publish(record)
