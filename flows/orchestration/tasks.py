"""The tasks of a year-end and of a December check, and how each one's results reach the next."""

from pathlib import Path
from typing import Any
from uuid import uuid4

from prefect import get_run_logger, task
from prefect.assets import add_asset_metadata, materialize

from flows import progress
from flows.announcing.recipients import recipients
from flows.december.check import Check, CheckWork, compare
from flows.hosting.errors import guarded
from flows.hosting.session import is_on_a_temporary_server
from flows.orchestration import assets
from flows.orchestration.ahead import handed_over
from flows.orchestration.options import ON_FILES, Held
from flows.orchestration.stage_tasks import STAGE_TASKS, Frame, Frames, parameter
from flows.plan.folder import PlanFolder
from flows.reporting.latest_report import latest_report
from flows.serving import schedule
from flows.stages import PIPELINE, stages_for
from flows.year_end.valuation import due_steps, publish_years, reject_estimated_parent
from schemas.formats import counted
from schemas.table import Tables
from transforms.stage import Stage, accept
from transforms.step import Step
from warehouse.database import publish
from warehouse.manifest import Announce
from warehouse.record import Manifest, Record

# Each run names its own, with `with_options`.
_A_WAREHOUSE = "file:///warehouse.duckdb"


def has_members(folder: PlanFolder) -> bool:
    return any(folder.file.policy(year).valuation for year in folder.file.turning_points())


@task(name="Look for the inputs", task_run_name="Look for the inputs", **ON_FILES)
def look_for_inputs(folder: PlanFolder, year: int | None, scheduled: bool) -> Held[tuple[int, list[str]]]:
    """The last year up to `year` whose inputs have come, and what a scheduled run waits for."""
    with guarded(has_members(folder)):
        if year is None or not scheduled:
            through, reasons = folder.years(year)[-1], list[str]()
        else:
            through, reasons = schedule.awaited(folder, year)
        get_run_logger().info(
            f"Waiting: {'; '.join(reasons)}." if reasons else f"The last year is {through}."
        )
        return Held((through, reasons))


@task(name="Read and validate", task_run_name="Read and validate", **ON_FILES)
def read_and_validate(
    folder: PlanFolder, record: Record, through: int | None, again: bool
) -> list[Held[Step]]:
    """The inputs of each year that is not up to date."""
    with guarded(has_members(folder)):
        ahead = handed_over()
        due = ahead.due(record) if ahead else None
        if due is None:
            due = due_steps(folder, record, through, again)
        for step in due:
            rows = (f"{parameter(model)} {step.inputs[model].height:,}" for model in step.inputs)
            get_run_logger().info(f"{step.year} is due. Rows read: {', '.join(rows) or 'none'}.")
        if not due:
            get_run_logger().info("No year is due.")
        return [Held(step) for step in due]


@materialize(_A_WAREHOUSE, by="pensionflow", name="Publish", task_run_name="Publish", **ON_FILES)
def publish_versions(
    folder: PlanFolder,
    record: Record,
    inputs: list[Held[Step]],
    results: list[Frames],
    recorded: Held[list[Manifest]],
    announce: Held[Announce],
) -> Held[list[Manifest]]:
    """Record each year's inputs and results as a new version, and bring the warehouse up to the record."""
    for one in (one for frames in results for one in frames if one.model.spec().member_level):
        one.value = one.model.no_rows()  # Only the years hold them now, and let go once they are recorded.
    with guarded(has_members(folder)):
        new = publish_years(folder, record, [year.value for year in inputs], recorded.value, announce.value)
        labels = [run.label for run in new]
        add_asset_metadata(assets.warehouse_of(record), {"plan_id": folder.plan.id, "versions": labels})
        get_run_logger().info(f"Published {counted(len(new), 'new version')}: {', '.join(labels) or 'none'}.")
        return Held(new)


@task(name="Check the market", task_run_name="{year}: Check the market", **ON_FILES)
def check_the_market(folder: PlanFolder, record: Record, year: int) -> Held[Check]:
    """Set today's market value and rate decision beside the latest version's."""
    with guarded(has_members(folder)):
        check = compare(folder, record, year)
        get_run_logger().info(check.row["reason"])
        return Held(check)


@task(name="Record", task_run_name="Record {what}", **ON_FILES)
def record_beside(
    record: Record, run: Held[Manifest], tables: Held[Tables], what: str, announce: Held[Announce | None]
) -> Held[str]:
    """Record a check or a study beside its version. Publishing is apart, so a retry records it once."""
    with guarded(any(model.spec().member_level for model in tables.value)):
        event_id = record.add_event(run.value, tables.value, announce.value)
        rows = sum(tables.value[model].height for model in tables.value)
        get_run_logger().info(f"Recorded {counted(rows, 'row')} beside {run.value.label}.")
        return Held(event_id)


@materialize(
    _A_WAREHOUSE, by="pensionflow", name="Publish the record", task_run_name="Publish {what}", **ON_FILES
)
def publish_record(record: Record, event: Held[str], what: str) -> Held[Path]:
    """Bring the warehouse up to the record."""
    with guarded(members=False):
        publish(record)
        add_asset_metadata(assets.warehouse_of(record), {"event_id": event.value})
        get_run_logger().info(f"Published {what} to {record.layout.database}.")
        return Held(record.layout.database)


@task(name="Write the report", task_run_name="Write the report", **ON_FILES)
def write_report(folder: PlanFolder, record: Record) -> Held[Path]:
    """The page of the last year's current version."""
    with guarded(has_members(folder)):
        page = latest_report(record, folder.plan.id, folder.path)
        get_run_logger().info(f"The report is {page}.")
        return Held(page)


class Tasks(CheckWork):
    """Does each piece of work as a task, and gives it what the earlier ones returned."""

    def __init__(self, folder: PlanFolder, record: Record) -> None:
        super().__init__(folder, record)
        self._announce = Announce(
            command=uuid4().hex,
            recipients=tuple(recipients(folder.path)),
            watched=not is_on_a_temporary_server(),
        )
        self._inputs: dict[int, Held[Step]] = {}
        self._written: dict[int, dict[Stage, Frames]] = {}
        self._check: Held[Check] | None = None
        self._last: Any = None
        """What the last task returned that the next must wait for."""
        self._read: list[Held[Step]] = []

    def awaited(self, year: int | None, scheduled: bool) -> tuple[int, list[str]]:
        if scheduled and year:
            self.folder.delivery.schedule(self.record, year)
        self._last = found = look_for_inputs(self.folder, year, scheduled)
        return found.value

    def read(self, through: int | None, again: bool) -> list[Step]:
        progress.began(read_and_validate.name)
        reading = read_and_validate.with_options(asset_deps=[*assets.inputs_of(self.folder)])
        self._last = self._read = reading(self.folder, self.record, through, again, wait_for=self._after())
        self._inputs = {year.value.year: year for year in self._read}
        return [year.value for year in self._read]

    def value(self, step: Step) -> None:
        reject_estimated_parent(step)
        written = self._written[step.year] = {}
        # Last year's new version is not the one that this year starts from, if another is adopted.
        before = self._inputs.get(step.year - 1)
        last_year = self._frames(step.year - 1) if before and before.value is step.prior else []
        for stage in stages_for(step.policy):
            progress.began(f"Valuing {step.year}", stage.name)
            written[stage] = STAGE_TASKS[stage](
                self._inputs[step.year],
                [
                    one
                    for one in last_year
                    if one.model in stage.uses_of_last_year and one.model.spec().stored
                ],
                **{parameter(one.model): one for one in self._frames(step.year) if one.model in stage.uses},
                wait_for=[written[gate] for gate in PIPELINE.before(stage) if gate.gate and gate in written],
            )
            accept(step, {one.model: one.value for one in written[stage]})
        step.results = step.results.stored()

    def publish(self, due: list[Step]) -> list[Manifest]:
        progress.began(publish_versions.name)
        results = [frames for step in due for frames in self._written[step.year].values()]
        publishing = publish_versions.with_options(assets=[assets.warehouse_of(self.record)])
        self._last = new = publishing(
            self.folder, self.record, self._read, results, Held([]), Held(self._announce)
        )
        return new.value

    def compare(self, year: int) -> Check:
        progress.began(check_the_market.name)
        checking = check_the_market.with_options(asset_deps=[*assets.inputs_of(self.folder)])
        self._last = self._check = checking(self.folder, self.record, year, wait_for=self._after())
        check = self._check.value
        if check.row["rerun"]:
            self._announce = self._announce.model_copy(update={"rerun": check.row["reason"]})
        return check

    def publish_check(self, check: Check) -> None:
        self.publish_beside(check.compared, Held(check.tables()), "the check", self._check, self._announce)

    def publish_beside(
        self,
        run: Manifest,
        tables: Held[Tables],
        what: str,
        after: object = None,
        announce: Announce | None = None,
    ) -> Held[str]:
        progress.began(f"Record {what}")
        event = record_beside(
            self.record, Held(run), tables, what, Held(announce), wait_for=[after, *self._after()]
        )
        progress.began(f"Publish {what}")
        publishing = publish_record.with_options(assets=[assets.warehouse_of(self.record)])
        self._last = publishing(self.record, event, what)
        return event

    def report(self) -> Path:
        progress.began(write_report.name)
        return write_report(self.folder, self.record, wait_for=self._after()).value

    def _frames(self, year: int) -> list[Frame]:
        return [one for frames in self._written[year].values() for one in frames]

    def _after(self) -> list[Any]:
        return [] if self._last is None else [self._last]
