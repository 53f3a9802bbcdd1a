"""The announcements of a run that ended in a wait or a failure, which the record does not hold."""

from typing import Any

from flows.announcing.announcement import Announcement, Event
from flows.hosting.errors import Refused, ServerFailure, original, outcome_of
from flows.year_end.outcomes import Waiting
from schemas.errors import Refusal
from schemas.formats import counted
from schemas.passing import may_pass

_MOST_CAUSES = 3


def of_wait(plan_name: str, flow: str, wait: Waiting) -> Announcement:
    event = Event(
        name="run.waiting", labels={"year": wait.year, "flow": flow}, payload={"absent": wait.reasons}
    )
    title = f"{plan_name}, {wait.year}"
    return Announcement(title=title, outcomes=["waiting"], body=str(wait), events=[event], year=wait.year)


def of_error(plan_id: str, flow: str, year: int | None, error: Exception) -> Announcement:
    """An error's own words may quote an employer's figures, so a message has little more than its place."""
    outcome, cause = outcome_of(error), original(error)
    if not isinstance(cause, Refusal):
        detail = cause.strerror if isinstance(cause, OSError) else None
        return of_failure(plan_id, flow, year, f"It ended in an error ({detail or type(cause).__name__}).")
    shown = Refused(cause).shown
    payload = {"fault_count": len(cause.faults), "faults": list(map(str, shown))}
    if outcome == "failed":
        passing = [one for one in cause.faults if may_pass(one) or isinstance(cause, ServerFailure)][
            :_MOST_CAUSES
        ]
        reasons = (f"{one.place}: {one.code if one.holds_member_data else one.cause}." for one in passing)
        return of_failure(plan_id, flow, year, " ".join(reasons) or "A file could not be reached.", payload)
    places = "; ".join(dict.fromkeys(one.place for one in shown))
    body = f"{counted(len(cause.faults), 'fault')}, in: {places}. `pensionflow check` lists them."
    if outcome == "overdue":
        body, year = "\n".join(map(str, shown)), cause.faults[0].parameters.get("year", year)
    event = Event(name=f"run.{outcome}", labels={"year": year, "flow": flow}, payload=payload)
    return Announcement(title=plan_id, outcomes=[outcome], body=body, events=[event], year=year)


def of_failure(
    plan_id: str, flow: str, year: int | None, cause: str, payload: dict[str, Any] | None = None
) -> Announcement:
    """`flow` is a flow's name, or `serve` for the command itself."""
    labels = {"year": year, "flow": flow}
    event = Event(name="run.failed", labels=labels, payload={"cause": cause} | (payload or {}))
    what = "`serve` has stopped" if flow == "serve" else f"The {flow} run{f' for {year}' * bool(year)} failed"
    body = f"{what}. {cause}\nThis is not a rejection of the inputs. What was recorded before is whole."
    return Announcement(title=plan_id, outcomes=["failed"], body=body, events=[event], year=year)
