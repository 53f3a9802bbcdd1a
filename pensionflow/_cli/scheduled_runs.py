"""The flows that `serve` registers. No command is around them, so they show their own results."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import flow

from flows.hosting.errors import original
from flows.orchestration.plan_run import plan_id_in
from flows.orchestration.prefect_flows import DECEMBER, YEAR_END, do_december, do_year_end
from flows.orchestration.states import ended
from flows.serving.last_runs import LastRun, LastRuns, files_digest
from pensionflow._cli import terminal
from pensionflow._cli.outcomes import RunOutcome, show
from schemas.errors import Refusal
from warehouse.record import Record


# With `log_prints`, which a setting can turn on, Prefect would be given the errors in full.
@flow(**YEAR_END, log_prints=False)
def year_end(
    plan: Path, results: Path, year: int | None = None, scheduled: bool = False, again: bool = False
) -> Any:
    """Value each year up to `year` that is not up to date, and publish the warehouse."""
    return _scheduled_run(
        "year-end", plan, results, lambda: do_year_end(plan, results, year, scheduled, again)
    )


@flow(**DECEMBER, log_prints=False)
def december(plan: Path, results: Path, year: int | None = None, scheduled: bool = False) -> Any:
    """Compare the newest market value with the latest version's, and re-run if that is called for."""
    return _scheduled_run(
        "december", plan, results, lambda: do_december(plan, results, year, scheduled, by_calendar=True)
    )


def _scheduled_run(name: str, plan: Path, results: Path, work: Callable[[], RunOutcome]) -> Any:
    """It is marked only once it has ended, so one that is cut off is made up."""
    last_run = LastRun(datetime.now(UTC), files_digest(plan))

    def shown() -> RunOutcome:
        with _showing_failure():
            outcome = work()
        show(Record(results), outcome)
        return outcome

    state = ended(shown, lambda _: None)
    with suppress(OSError):  # At worst, it is run once more.
        LastRuns(results, plan_id_in(plan)).write(name, last_run)
    return state


@contextmanager
def _showing_failure() -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        terminal.show_errors(refusal.faults)
        raise
    except Exception as error:
        terminal.err.print("".join(traceback.format_exception(original(error))), soft_wrap=True)
        raise
