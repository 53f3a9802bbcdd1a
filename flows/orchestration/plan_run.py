"""What every flow on a plan does: open it, name the run, sum it up, and announce how it ended."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from prefect import get_run_logger
from prefect.client.schemas.actions import ArtifactCreate
from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from flows.announcing import unrecorded
from flows.announcing.announcement import Announcement
from flows.announcing.announcer import Announcer
from flows.announcing.recipients import plan_id_in
from flows.environment import environment, qualified
from flows.hosting import session
from flows.hosting.errors import guarded, outcome_of
from flows.orchestration.ahead import handed_over
from flows.orchestration.tasks import Tasks, has_members
from flows.plan.folder import PlanFolder
from flows.year_end.outcomes import Waiting
from schemas.errors import Refusal
from warehouse.record import Record

RETRY = "retry"
"""The tag of a run that `serve` has started in place of one that failed."""


def run_name() -> str:
    """The plan and the year, as far as the parameters say. A flow adds the year once it knows it."""
    given = flow_run.parameters
    return "-".join(str(part) for part in (plan_id_in(Path(given["plan"])), given.get("year")) if part)


class PlanRun(Tasks):
    """One flow run's work on a plan."""

    year: int | None = None
    waiting: Announcement | None = None

    def name_for(self, year: int) -> None:
        self.year, name = year, f"{self.folder.plan.id}-{year}"
        with _for_prefects_pages() as context:
            # A name that the user chose stays.
            if context.flow_run and context.flow_run.name == self.folder.plan.id:
                context.client.set_flow_run_name(context.flow_run.id, name)
                context.flow_run.name = name

    def wait(self, kind: str, waiting: Waiting) -> Waiting:
        self.waiting = unrecorded.of_wait(self.folder.plan.name, kind, waiting)
        return session.finished(waiting)

    def sum_up(self, kind: str, summary: str, headers: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Log the summary, and make an artifact of it and the table. They have the plan's totals only."""
        get_run_logger().info(summary)
        lines = [
            map(_text, headers),
            ["---", *["---:"] * (len(headers) - 1)],
            *(map(_text, row) for row in rows),
        ]
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        with _for_prefects_pages() as context:
            artifact = ArtifactCreate(
                type="markdown",
                key=re.sub(r"[^a-z0-9]+", "-", f"{qualified(self.folder.plan.id)}-{kind}".lower()),
                data=f"# {_text(self.folder.plan.name)}\n\n{_text(summary)}\n\n{table}\n",
                flow_run_id=context.flow_run.id if context.flow_run else None,
            )
            context.client.create_artifact(artifact)


@contextmanager
def plan_run(
    kind: str, plan: Path, results: Path, year: int | None, scheduled: bool = False
) -> Iterator[PlanRun]:
    """For the whole inside of a flow. However it ends, it delivers what is outstanding."""
    run, ahead = None, handed_over()
    plan, results = Path(plan).absolute(), Path(results).absolute()
    try:
        with guarded(members=False):
            environment()
            folder = ahead.folder if ahead else PlanFolder(plan)
            run = PlanRun(folder, Record(results))
        with guarded(has_members(folder)):
            yield run
    except Exception as error:
        session.failed(error)
        failed = outcome_of(error) == "failed"
        announcement = unrecorded.of_error(plan_id_in(plan), kind, (run and run.year) or year, error)
        with suppress(Refusal, OSError):  # The results folder itself may be what was rejected.
            # Staff hear of a first failure, and from `serve` of the last.
            Announcer(plan, plan_id_in(plan), Record(results), scheduled).deliver(
                [announcement], quietly=failed and RETRY in flow_run.tags, publishing=not failed
            )
        raise
    with guarded(has_members(folder)):
        Announcer(plan, folder.plan.id, run.record, scheduled).deliver([run.waiting] if run.waiting else [])


@contextmanager
def _for_prefects_pages() -> Iterator[FlowRunContext]:
    """A valuation does not fail for want of a name or an artifact."""
    context = FlowRunContext.get()
    assert context
    try:
        yield context
    except Exception as error:
        get_run_logger().warning(f"Prefect's server did not take the run's name or summary ({error!r}).")


def _text(value: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in value)
    return re.sub(r"([\\`*_\[\]<>|#!])", r"\\\1", " ".join(printable.split()))
