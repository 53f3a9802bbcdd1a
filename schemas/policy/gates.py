"""`[gates]`: the built-in tests of a year's data, and the staff's own."""

import json
import re
from typing import Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from schemas.errors import Invalid
from schemas.policy.base import Rate, Ratio, Section

_OF_TOTALS = ("headcount", "payroll", "average_age", "average_benefit")
CENSUS_GATES = (*_OF_TOTALS, "missing_employer")
GATES = (*CENSUS_GATES, "returns", "survey_weights", "survey_returns", "accrued_liability")
Suite = Literal[
    "census",
    "census_by_employer",
    "returns",
    "allocation",
    "cmam",
    "liabilities",
    "reserves",
    "accounts",
    "employers",
    "opening_layers",
    "elections",
    "decisions",
]
SUITES: tuple[str, ...] = get_args(Suite)


def check_gate_name(name: str) -> None:
    if name in GATES:
        raise Invalid.of("settings/built-in-gate-name", name=name)
    if not re.fullmatch(r"[a-z][a-z0-9_]{0,99}", name):
        raise Invalid.of("settings/invalid-gate-name", name=name[:100])


class Expectation(Section):
    """A gate of your own, as Great Expectations declares one."""

    suite: Suite
    """The [figures](../data-checks.md#suites) that it tests."""
    type: str
    """The expectation, such as `"expect_column_values_to_be_between"`."""
    kwargs: dict[str, Any] = {}
    """Its arguments: `{ column = "payroll", min_value = 1 }`."""
    description: str | None = None
    """What is expected, in your own words. A failure quotes it."""

    @field_validator("kwargs")
    @classmethod
    def _as_json(cls, kwargs: dict[str, Any]) -> Any:
        """A date becomes text, as it is in a stored policy."""
        try:
            return json.loads(json.dumps(kwargs, default=str, allow_nan=False))
        except ValueError:
            raise Invalid.of("settings/bound-not-finite") from None


class Gates(Section):
    """Whether a year is plausible beside the last. A gate that fails warns, unless it is in `block`."""

    block: list[str] = []
    """The gates whose failure stops the run, until the data is corrected or `waivers` has a reason."""
    skip: list[str] = []
    """The gates that are not checked."""
    min_members: int = Field(default=10, ge=1)
    """An employer with fewer members than this is gated only as a part of the whole plan."""
    headcount: Ratio = Field(default=0.25, ge=0)
    """The largest change in the number of members, as a share."""
    payroll: Ratio = Field(default=0.30, ge=0)
    """The largest change in actives' total pay, as a share."""
    average_age: float = Field(default=5, ge=0)
    """The largest change in members' average age, in years."""
    average_benefit: Ratio = Field(default=0.25, ge=0)
    """The largest change in the average pension in payment, as a share."""
    lowest_return: Rate = -0.30
    """The lowest plausible return of a fund for a year."""
    highest_return: Rate = 0.40
    """The highest plausible return of a fund for a year."""
    survey_weights: Rate = Field(default=0.001, ge=0)
    """How far the weights of `allocation` may add up from 1."""
    survey_returns: Rate = Field(default=0.25, gt=0)
    """The largest plausible forecast in `cmam`, up or down."""
    accrued_liability: Ratio = Field(default=0.5, ge=0)
    """The largest change in the total accrued liability of `liabilities`, as a share."""
    expect: dict[str, Expectation] = {}
    """Gates of your own, by name: `[gates.expect.NAME]`."""

    @field_validator("expect")
    @classmethod
    def _are_named(cls, own: dict[str, Expectation]) -> dict[str, Expectation]:
        for name in own:
            check_gate_name(name)
        return own

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if both := [gate for gate in self.block if gate in self.skip]:
            raise Invalid.of("settings/gate-blocked-and-skipped", gate=both[0])
        if self.lowest_return > self.highest_return:
            raise Invalid.of("settings/return-limits-reversed")
        return self

    def unused_keys(self) -> dict[str, str]:
        return self.unused_without({})

    def unused_without(self, unchecked: dict[str, str]) -> dict[str, str]:
        """The keys that serve only gates that are skipped, or `unchecked` for the reasons given."""
        off = {gate: f"{gate} is in skip" for gate in self.skip} | unchecked
        keys = {"returns": ("lowest_return", "highest_return"), "missing_employer": ()}
        unused = {key: why for gate, why in off.items() for key in keys.get(gate, (gate,))}
        for key, gates in (("min_members", _OF_TOTALS), ("block", self.block)):
            if gates and all(gate in off for gate in gates):
                unused[key] = " and ".join(dict.fromkeys(off[gate] for gate in gates))
        return unused
