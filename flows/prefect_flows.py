"""The Prefect flows. Their parameters are stored by Prefect, so they are paths and years only."""

import re
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from prefect import flow
from prefect.artifacts import create_markdown_artifact
from prefect.runtime import flow_run
from prefect.states import Completed

from flows import schedule, terminal
from flows.december import Check, changes, december, show_check
from flows.plan_folder import PlanFolder
from flows.prefect_faults import revealed, withheld
from flows.prefect_session import as_task
from flows.summary import board_table, show_outcome
from flows.year_end import Outcome, year_end
from schemas.errors import Refusal
from warehouse.record import Record


def year_end_flow(plan: Path, results: Path, year: int | None = None) -> Outcome:
    """Run the year-end flow now."""
    with revealed():
        outcome: Outcome = year_end_run(plan, results, year)
    return outcome


def december_flow(plan: Path, results: Path, year: int) -> Check:
    """Run the December flow now."""
    with revealed():
        check: Check = december_run(plan, results, year)
    return check


@flow(name="year-end", persist_result=False)
def year_end_run(plan: Path, results: Path, year: int | None = None, scheduled: bool = False) -> Any:
    """Value each year up to `year` that is not up to date, and publish the warehouse.

    A scheduled run works out its own year, and waits for the next firing if its inputs have not come.
    """
    with withheld(), _reporting(scheduled):
        folder, record, reasons = PlanFolder(plan), Record(results), list[str]()
        through = year
        if scheduled:
            year = year or schedule.valuation_year(folder, flow_run.scheduled_start_time)
            through, reasons = as_task("Look for the inputs", lambda: schedule.awaited(folder, year))
            if through < folder.plan.first_year:
                return _waiting(year, reasons)
        outcome = year_end(folder, record, through, as_task)
        recorded = ", ".join(run.label for run in outcome.recorded) or "nothing: every year is up to date"
        _artifact(folder, "year-end", f"Recorded {recorded}.", *board_table(record, outcome))
        if scheduled and (outcome.recorded or not reasons):
            show_outcome(record, outcome)
        return _waiting(year, reasons) if reasons else outcome


@flow(name="december", persist_result=False)
def december_run(plan: Path, results: Path, year: int | None = None, scheduled: bool = False) -> Any:
    """Compare the newest market value with the latest version's, and re-run if that is called for."""
    with withheld(), _reporting(scheduled):
        folder, record = PlanFolder(plan), Record(results)
        checked = year or schedule.valuation_year(folder, flow_run.scheduled_start_time)
        if scheduled and (
            reasons := as_task(
                "Look for the inputs", lambda: schedule.awaited_for_check(folder, record, checked)
            )
        ):
            return _waiting(checked, reasons)
        check = december(folder, record, checked, as_task)
        _artifact(folder, "december", f"{checked}: {check.row['reason']}", *changes(record, check))
        if scheduled:
            show_check(record, check)
        return check


def _waiting(year: int | None, reasons: list[str]) -> Any:
    message = f"{year} waits for the next firing: {'; '.join(reasons)}."
    terminal.say(message)
    return Completed(name="Waiting", message=message)


@contextmanager
def _reporting(scheduled: bool) -> Iterator[None]:
    """A scheduled run has no command around it to show what went wrong."""
    try:
        yield
    except Refusal as refusal:
        if scheduled:
            terminal.show_faults(refusal.faults)
        raise
    except Exception:
        if scheduled:
            traceback.print_exc()
        raise


def _artifact(
    folder: PlanFolder, kind: str, summary: str, headers: Sequence[str], rows: Sequence[Sequence[str]]
) -> None:
    """The run's summary, for Prefect's pages. It has the plan's totals only."""

    def text(value: str) -> str:
        return re.sub(r"([\\`*_\[\]<>|#!])", r"\\\1", " ".join(terminal.plain(value).split()))

    lines = [
        list(map(text, headers)),
        ["---", *["---:"] * (len(headers) - 1)],
        *(map(text, row) for row in rows),
    ]
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    create_markdown_artifact(
        f"# {text(folder.plan.name)}\n\n{text(summary)}\n\n{table}\n",
        key=re.sub(r"[^a-z0-9]+", "-", f"{folder.plan.id}-{kind}".lower()),
    )
