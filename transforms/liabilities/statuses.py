"""What a member's status means for the valuation. A test holds these tables to the census's choices."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["active", "deferred", "retired", "disabled", "duty_disabled", "beneficiary"]


@dataclass(frozen=True)
class StatusRules:
    in_census: str
    """The status that the census and the results show."""
    mortality: tuple[str, ...]
    """The table that applies, once any pension has started: the first of these that the tier gives."""
    benefit: str = ""
    """The kind of benefit under which a census row's pension is reported."""
    waits_for_cola_age: bool = False
    """Whether `cola.start_age` applies."""


_RETIRED = ("mortality_retired",)
_DISABLED = ("mortality_disabled", *_RETIRED)
RULES: dict[Status, StatusRules] = {
    "active": StatusRules("active", ("mortality_active",)),
    "deferred": StatusRules("deferred", _RETIRED, "termination", waits_for_cola_age=True),
    "retired": StatusRules("retired", _RETIRED, "retirement", waits_for_cola_age=True),
    "disabled": StatusRules("disabled", _DISABLED, "disability"),
    "duty_disabled": StatusRules("disabled", ("mortality_duty_disabled", *_DISABLED), "duty_disability"),
    "beneficiary": StatusRules("beneficiary", ("mortality_beneficiary", *_RETIRED), "death"),
}
BY_DISABILITY_KIND: dict[str, Status] = {"ordinary": "disabled", "duty": "duty_disabled"}
