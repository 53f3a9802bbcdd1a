"""What every flow on a plan does: open it, name the run, sum it up, and report a failure."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from prefect import get_run_logger
from prefect.client.schemas.actions import ArtifactCreate
from prefect.context import FlowRunContext
from prefect.runtime import flow_run

from flows.hosting import session
from flows.hosting.errors import Refused, guarded
from flows.orchestration import events, messages
from flows.orchestration.ahead import handed_over
from flows.orchestration.tasks import Tasks, has_members
from flows.plan.folder import PlanFolder
from flows.year_end.outcomes import Waiting
from schemas.errors import Refusal
from schemas.formats import counted
from schemas.plan_text import read_keys
from warehouse.record import Record

Table = tuple[Sequence[str], Sequence[Sequence[str]]]

_SUBJECTS = {
    "published": "a new version is published",
    "quiet": "the December check is quiet",
    "rerun": "the December check has valued the year again",
    "lapsed": "the Board's decision has lapsed",
    "waiting": "waiting for inputs",
    "overdue": "inputs are overdue",
    "refused": "the inputs are refused",
}


def run_name() -> str:
    """The plan and the year, as far as the parameters say. A flow adds the year once it knows it."""
    given = flow_run.parameters
    return "-".join(str(part) for part in (plan_id_in(Path(given["plan"])), given.get("year")) if part)


class PlanRun(Tasks):
    """One flow run's work on a plan."""

    year: int | None = None

    def name_for(self, year: int) -> None:
        self.year, name = year, f"{self.folder.plan.id}-{year}"
        with _for_prefects_pages() as context:
            # A name that the user chose stays.
            if context.flow_run and context.flow_run.name == self.folder.plan.id:
                context.client.set_flow_run_name(context.flow_run.id, name)
                context.flow_run.name = name

    def wait(self, kind: str, waiting: Waiting) -> Waiting:
        events.waiting(self.folder.plan.id, kind, waiting)
        self.notify(["waiting"], str(waiting))
        return session.finished(waiting)

    def notify(self, outcomes: Sequence[str], summary: str, table: Table = ((), ())) -> None:
        """Send the summary to those who chose one of these outcomes. The first of them is its subject."""
        plan, (headers, rows) = self.folder.plan, table
        # An indented row is one rate group's, and no total.
        figures = [f"{label}: {' | '.join(texts)}" for label, *texts in rows if not label.startswith(" ")]
        body = "\n".join([summary, *(["", " | ".join(headers[1:]), *figures] if rows else [])])
        subject = f"{plan.name}, {self.year}: {_SUBJECTS[outcomes[0]]}"
        messages.notify(self.folder.path, plan.id, outcomes, subject, body)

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
                key=re.sub(r"[^a-z0-9]+", "-", f"{self.folder.plan.id}-{kind}".lower()),
                data=f"# {_text(self.folder.plan.name)}\n\n{_text(summary)}\n\n{table}\n",
                flow_run_id=context.flow_run.id if context.flow_run else None,
            )
            context.client.create_artifact(artifact)


@contextmanager
def plan_run(kind: str, plan: Path, results: Path, year: int | None) -> Iterator[PlanRun]:
    """For the whole inside of a flow."""
    run, ahead = None, handed_over()
    plan = Path(plan).absolute()
    try:
        with guarded(members=False):
            folder = ahead.folder if ahead else PlanFolder(plan)
            run = PlanRun(folder, Record(Path(results).absolute()))
        with guarded(has_members(folder)):
            yield run
    except Exception as error:
        session.failed(error)
        if isinstance(error, Refused):
            events.refused(plan_id_in(plan), (run and run.year) or year, kind, error)
            subject = f"{plan_id_in(plan)}: {_SUBJECTS[error.outcome]}"
            messages.notify(plan, plan_id_in(plan), [error.outcome], subject, _notification(error))
        raise


def _notification(refusal: Refused) -> str:
    """An error's own words may quote an employer's figures, so a message has only its place."""
    if refusal.outcome == "overdue":
        return "\n".join(map(str, refusal.shown))
    places = "; ".join(dict.fromkeys(error.place for error in refusal.shown))
    return f"{counted(len(refusal.faults), 'fault')}, in: {places}. `pensionflow check` lists them."


def plan_id_in(plan: Path) -> str:
    """That in plan.toml, or the folder's name if none can be read."""
    with suppress(OSError, Refusal, KeyError, TypeError):
        return str(read_keys(plan)["plan"]["id"])
    return plan.absolute().name or "plan"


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
