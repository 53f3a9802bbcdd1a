"""The steps from last year's rate to this year's, as far as they tell a reader anything."""

from collections.abc import Mapping
from typing import Any

from warehouse.report.comparisons import is_nothing
from warehouse.report.forms import RATE

ENDS = ("opening", "closing")
NETTED = "netted"
_PASSED_ON = ("other_costs", "addition")


def is_floored(rates: Mapping[str, Any]) -> bool:
    """Whether a row of rates bills other costs alone, because the layers' credit exceeds the normal cost."""
    if rates["contribution_rate"] is None:
        return False
    required = rates["contribution_rate"] - rates.get("addition_rate", 0.0) - rates["other_rate"]
    return rates["normal_cost_rate"] + rates["amortization_rate"] < 0 and is_nothing(required, RATE)


def chief(steps: Mapping[str, float], change: float) -> str:
    """The source of the largest step in the direction of the change."""
    return max(steps, key=lambda source: change * steps[source])


def readable(steps: Mapping[str, float], old: float, new: float, stays_floored: bool) -> dict[str, float]:
    """The steps by source, with those that never reach the contribution put together as `NETTED`.

    None reaches it while the rate stays at its floor. Nor does a step that is larger than both rates, and
    that the others mostly undo.
    """
    inner = {source: step for source, step in steps.items() if source not in _PASSED_ON}
    largest = max(map(abs, inner.values()), default=0.0)
    undone = largest > max(old, new, 2 * abs(sum(inner.values())))
    if is_nothing(largest, RATE) or not (stays_floored or undone):
        return dict(steps)
    return {NETTED: sum(inner.values())} | {source: steps[source] for source in _PASSED_ON if source in steps}
