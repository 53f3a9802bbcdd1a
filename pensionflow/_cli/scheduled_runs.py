"""The flows that `serve` registers. No command is around them, so they show their own results."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from prefect import flow

from flows.announcing.recipients import plan_id_in
from flows.hosting.errors import original, outcome_of
from flows.orchestration.prefect_flows import DECEMBER, YEAR_END, do_december, do_year_end
from flows.orchestration.states import ended
from flows.serving.last_runs import LastRun, LastRuns, files_digest
from flows.serving.liveness import Liveness
from pensionflow._cli import terminal
from pensionflow._cli.outcomes import RunOutcome, name_of, show
from pensionflow._cli.progress import Recorded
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
    """It counts as run only once it has ended without a failure, so one that is cut off is made up."""
    last_runs = LastRuns(results, plan_id_in(plan))
    this_run = LastRun(datetime.now(UTC), files_digest(plan))

    def note(outcome: str) -> None:
        if outcome == "failed":
            last_runs.failed(name)
            return
        with suppress(OSError):  # At worst, it is run once more.
            last_runs.write(name, this_run, outcome)

    def shown() -> RunOutcome:
        try:
            with _showing_failure(), Recorded().shown_on_failure():
                outcome = work()
        except Exception as error:
            note(outcome_of(error))
            raise
        note(name_of(Record(results), outcome))
        with suppress(OSError):  # The work is done, though its log cannot be written.
            show(Record(results), outcome)
        return outcome

    with Liveness(results, plan_id_in(plan)).running():
        return ended(shown, lambda _: None)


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
