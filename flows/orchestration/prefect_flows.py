"""The year-end and December flows. Their parameters are stored by Prefect, so they are paths and years only.

Deployments of release 0.1 name `year_end_run` and `december_run` here, so these keep their parameters.
"""

from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.runtime import flow_run

from flows.december.check import Check, changes, december, year_to_check
from flows.hosting.session import finished
from flows.orchestration.plan_run import plan_run, run_name
from flows.orchestration.states import ended
from flows.serving import schedule
from flows.year_end.outcomes import Waiting
from flows.year_end.summary import board_table, verdict
from flows.year_end.valuation import Outcome, year_end
from schemas.errors import Refusal

# A flow that was tried again would record a second check, and its tasks have their own retries.
_FLOW: dict[str, Any] = {"flow_run_name": run_name, "persist_result": False, "retries": 0}
YEAR_END: dict[str, Any] = _FLOW | {"name": "year-end"}
DECEMBER: dict[str, Any] = _FLOW | {"name": "december"}


@flow(**YEAR_END)
def year_end_run(
    plan: Path, results: Path, year: int | None = None, scheduled: bool = False, again: bool = False
) -> Any:
    """Value each year up to `year` that is not up to date, and publish the warehouse."""
    return ended(lambda: do_year_end(plan, results, year, scheduled, again))


@flow(**DECEMBER)
def december_run(plan: Path, results: Path, year: int | None = None, scheduled: bool = False) -> Any:
    """Compare the newest market value with the latest version's, and re-run if that is called for."""
    # In release 0.1, a run with no year was for the calendar's, whether it was scheduled or not.
    return ended(lambda: do_december(plan, results, year, scheduled, by_calendar=True))


def do_year_end(
    plan: Path, results: Path, year: int | None, scheduled: bool, again: bool
) -> Outcome | Waiting:
    """The inside of a year-end flow.

    A scheduled run works out its own year, and waits for the next one if its inputs have not come.
    """
    with plan_run("year-end", plan, results, year, scheduled) as run:
        folder, record = run.folder, run.record
        if scheduled and year is None:
            year = schedule.valuation_year(folder, flow_run.scheduled_start_time)
        if year:
            run.name_for(year)
        through, reasons = run.awaited(year, scheduled)
        year = year or through
        run.name_for(year)
        if through < folder.plan.first_year:
            schedule.reject_overdue(folder, year, datetime.now(UTC))
            return run.wait("year-end", Waiting(year, reasons))
        try:
            outcome = finished(year_end(folder, record, through, run, again=again))
        except (Refusal, OSError) as error:
            if not (changed := schedule.changes_behind(folder, error)):
                raise
            return run.wait("year-end", Waiting(year, changed))
        for warning in outcome.warnings:
            get_run_logger().warning(warning)
        recorded = ", ".join(version.label for version in outcome.recorded)
        summary = [f"Recorded {recorded}." if recorded else verdict(outcome)]
        summary += [warning.message for warning in outcome.version_warnings if warning.kind != "unknown"]
        run.sum_up("year-end", " ".join(summary), *board_table(record, outcome))
        if scheduled:
            schedule.reject_overdue(folder, year, datetime.now(UTC))
        return run.wait("year-end", Waiting(year, reasons, outcome)) if reasons else outcome


def do_december(
    plan: Path, results: Path, year: int | None, scheduled: bool, by_calendar: bool = False
) -> Check | Waiting:
    """The inside of a December flow."""
    with plan_run("december", plan, results, year, scheduled) as run:
        folder, record = run.folder, run.record
        if year is None and (scheduled or by_calendar):
            year = schedule.valuation_year(folder, flow_run.scheduled_start_time)
        year = year if scheduled and year else year_to_check(folder, year)
        run.name_for(year)
        if scheduled and (reasons := run.awaited(year, scheduled)[1]):
            schedule.reject_overdue(folder, year, datetime.now(UTC))
            return run.wait("december", Waiting(year, reasons))
        try:
            check = finished(december(folder, record, year, run))
        except (Refusal, OSError) as error:
            if not (changed := schedule.changes_behind(folder, error)):
                raise
            return run.wait("december", Waiting(year, changed))
        run.sum_up("december", f"{year}: {check.row['reason']}", *changes(record, check))
        return check
