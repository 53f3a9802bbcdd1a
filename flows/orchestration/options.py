"""What the tasks have in common."""

from typing import Any, Generic, TypeVar

from prefect.cache_policies import NO_CACHE

from flows.hosting.errors import is_passing

T = TypeVar("T", covariant=True)


def _may_pass(task: object, task_run: object, state: Any) -> bool:
    return is_passing(state.data)


IN_MEMORY: dict[str, Any] = {"cache_policy": NO_CACHE, "persist_result": False}
"""For every task, whatever the user's settings: Prefect neither hashes nor stores what it takes and gives."""

ON_FILES: dict[str, Any] = IN_MEMORY | {
    "retries": 3,
    "retry_delay_seconds": [2.0, 10.0, 30.0],
    "retry_condition_fn": _may_pass,
}
"""For a task that reads or writes files, where a failure may clear by itself."""


class Held(Generic[T]):
    """Carries a value from task to task. Prefect follows it to draw an edge, and does not look inside."""

    def __init__(self, value: T) -> None:
        self.value = value
