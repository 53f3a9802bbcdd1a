"""The state in which a flow run ends. Its name tells the endings apart, in Prefect's pages and events."""

from collections.abc import Callable
from typing import Any, TypeVar

from prefect.states import Completed, Failed

from flows.december.check import Check
from flows.hosting.errors import Refused
from flows.year_end.outcomes import Waiting

T = TypeVar("T")


def ended(work: Callable[[], T | Waiting], result: Callable[[T], Any] = lambda ending: ending) -> Any:
    """For a flow to return. Its caller still gets `result`, or the refusal raised."""
    try:
        ending = work()
    except Refused as refusal:
        return Failed(name=refusal.ending.capitalize(), message=str(refusal), data=refusal)
    if isinstance(ending, Waiting):
        return Completed(name="Waiting", message=str(ending))
    if isinstance(ending, Check):
        name, reason = ending.row["outcome"].capitalize(), ending.row["reason"]
        return Completed(name=name, message=reason, data=result(ending))
    return result(ending)
