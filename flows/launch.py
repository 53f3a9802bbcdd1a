"""Running a flow from Python. Prefect is imported only if there is a flow to run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from flows.announcing.outbox import Outbox
from flows.announcing.recipients import plan_id_in, recipients
from flows.december.check import Check, reject_without_tolerance, year_to_check
from flows.experience.request import Request as StudyRequest
from flows.hosting.errors import ServerFailure, outcome_of
from flows.hosting.session import is_watched, run_flow
from flows.orchestration.ahead import handing_over
from flows.plan.folder import PlanFolder
from flows.projection.request import Request
from flows.year_end.outcomes import Waiting
from flows.year_end.valuation import Outcome, agenda, year_end
from schemas.errors import Refusal
from schemas.table import Tables
from warehouse.record import Manifest, Record

if TYPE_CHECKING:
    from flows.experience.study import Recorded

_REPORT = "warehouse.report"


def run_year_end(plan: Path, results: Path, year: int | None = None, again: bool = False) -> Outcome:
    """Value each year up to `year` that is not up to date, and publish the results."""
    plan, results = plan.absolute(), results.absolute()
    call = partial(_call, "orchestration.prefect_flows", "year_end_run", plan, results, year, again=again)
    try:
        folder, record = PlanFolder(plan), Record(results)
        if _is_up_to_date(folder, record, year, again):
            with record.lock():
                if _is_up_to_date(folder, record, year, again):  # Another command may have held the lock.
                    return year_end(folder, record, year, again=again)
    except Refusal as refusal:
        return cast(Outcome, _through_the_flow(refusal, "year-end", plan, results, call))
    with handing_over(folder) as ahead, _without_prefect("year-end", plan, results):
        imports = [
            "flows.orchestration.prefect_flows",
            *["great_expectations"] * bool(folder.census_years),
            _REPORT,
        ]
        outcome: Outcome = run_flow(call, partial(ahead.read, record, year, again), imports)
    return outcome


def run_december(plan: Path, results: Path, year: int | None = None) -> Check:
    """Check `year`, or else the last with inputs, and value it again if that is called for."""
    plan, results = plan.absolute(), results.absolute()
    call = partial(_call, "orchestration.prefect_flows", "december_run", plan, results)
    try:
        folder = PlanFolder(plan)
        folder.follow(Record(results))
        year = year_to_check(folder, year)
        reject_without_tolerance(folder, year)
    except Refusal as refusal:
        return cast(Check, _through_the_flow(refusal, "december", plan, results, partial(call, year)))
    with handing_over(folder), _without_prefect("december", plan, results):
        check: Check = run_flow(partial(call, year), imports=["flows.orchestration.prefect_flows", _REPORT])
    return check


def run_as_scheduled(
    flow: str, plan: Path, results: Path, year: int | None, **more: bool
) -> Outcome | Check | Waiting:
    """As one of `serve`'s scheduled runs: the year is the calendar's, and absent inputs are waited for."""
    plan, results, name = plan.absolute(), results.absolute(), f"{flow.replace('-', '_')}_run"
    call = partial(_call, "orchestration.prefect_flows", name, plan, results, year, True, **more)
    with _without_prefect(flow, plan, results):
        outcome: Outcome | Check | Waiting = run_flow(call)
    return outcome


def run_projection(
    plan: Path, results: Path, request: Request, dask: str | None = None
) -> tuple[Manifest, Tables, Path]:
    """Project a stored valuation. Gives that valuation, the projection's tables and the report."""
    plan, results = plan.absolute(), results.absolute()
    if dask is not None and not dask.strip():
        raise Refusal.of("projection/blank-dask-address", "--dask")
    folder = PlanFolder(plan)
    Record(results).find(folder.plan.id, request.year)
    call = partial(_call, "projection.prefect_flow", "projection_flow", plan, results, request, dask)
    with handing_over(folder):
        projected: tuple[Manifest, Tables, Path] = run_flow(call, imports=[_REPORT])
    return projected


def run_study(plan: Path, results: Path, request: StudyRequest, out: Path | None = None) -> "Recorded":
    """Study the experience up to a stored valuation, and write its files in `out`."""
    plan, results, out = plan.absolute(), results.absolute(), out and out.absolute()
    folder = PlanFolder(plan)
    Record(results).find(folder.plan.id, request.year)
    call = partial(_call, "experience.prefect_flow", "experience_flow", plan, results, request, out)
    with handing_over(folder):
        recorded: Recorded = run_flow(call, imports=["flows.experience.prefect_flow"])
    return recorded


def _call(module: str, name: str, *arguments: object, **keywords: object) -> Any:
    return getattr(import_module(f"flows.{module}"), name)(*arguments, **keywords)


def _is_up_to_date(folder: PlanFolder, record: Record, through: int | None, again: bool) -> bool:
    """Whether there is nothing to value, and nothing to announce."""
    is_due = any(is_due for _, is_due, _ in agenda(folder, record, through, again))
    return not is_due and not Outbox(record, folder.plan.id, recipients(folder.path))


def _through_the_flow(refusal: Refusal, flow: str, plan: Path, results: Path, call: Callable[[], Any]) -> Any:
    """A rejection needs no Prefect. If there is anything to announce, the flow runs to be rejected too.

    If the failure has passed by then, the flow does the work, and this gives its result.
    """
    if is_watched() or _has_news(plan, results, refusal):
        with suppress(ServerFailure), _without_prefect(flow, plan, results, refusal):
            return run_flow(call)
    raise refusal


def _has_news(plan: Path, results: Path, *errors: Refusal) -> bool:
    staff = recipients(plan)
    if any(outcome_of(error) in each.on for each in staff.values() for error in errors):
        return True
    with suppress(Refusal, OSError):
        return bool(Outbox(Record(results), plan_id_in(plan), staff))
    return False


@contextmanager
def _without_prefect(flow: str, plan: Path, results: Path, *earlier: Refusal) -> Iterator[None]:
    """If Prefect's server failed, no flow has announced that, or the `earlier` error."""
    try:
        yield
    except ServerFailure as failure:
        if _has_news(plan, results, *earlier, failure):
            from flows.announcing.announcer import announce_without_prefect

            announce_without_prefect(plan, results, flow, *earlier, failure)
        raise
