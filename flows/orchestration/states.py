"""The state in which a flow run ends. Its name tells the outcomes apart, in Prefect's pages and events."""

from collections.abc import Callable
from typing import Any, TypeVar

from prefect.states import Completed, Failed

from flows.december.check import Check
from flows.hosting.errors import Refused
from flows.year_end.outcomes import Waiting

T = TypeVar("T")


def ended(work: Callable[[], T | Waiting], result: Callable[[T], Any] = lambda outcome: outcome) -> Any:
    """For a flow to return. Its caller still gets `result`, or the refusal raised."""
    try:
        outcome = work()
    except Refused as refusal:
        return Failed(name=refusal.outcome.capitalize(), message=str(refusal), data=refusal)
    if isinstance(outcome, Waiting):
        return Completed(name="Waiting", message=str(outcome))
    if isinstance(outcome, Check):
        name, reason = outcome.row["outcome"].capitalize(), outcome.row["reason"]
        return Completed(name=name, message=reason, data=result(outcome))
    return result(outcome)
