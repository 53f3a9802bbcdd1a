"""`[target_return]`, `[return_rule]`, `[sensitivities]` and `[following_rates]`."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from schemas.errors import Invalid
from schemas.policy.base import Rate, Section
from schemas.policy.core import CoreSections

Confidence = Annotated[Rate, Field(gt=0, lt=1)]
Measure = Literal["smoothed", "market"]


class Target(Section):
    """The return that the capital-market survey supports."""

    horizons: list[Annotated[int, Field(ge=1, le=100)]] = Field([10, 30], min_length=1)
    """The target is the mean of the survey's compound returns over these years."""
    firms: list[str] | None = Field(None, min_length=1)
    """Use only these firms' forecasts. Default: every firm's."""
    confidence_levels: list[Confidence] = Field([0.95, 0.75, 0.5, 0.25, 0.05], min_length=1)
    """Show the compound return that is reached with each of these probabilities."""
    minimum_confidence: Confidence | None = None
    """The least probability of earning the assumed return that the Board accepts. Less is a warning."""

    @field_validator("horizons")
    @classmethod
    def _each_once(cls, horizons: list[int]) -> list[int]:
        if len(set(horizons)) < len(horizons):
            raise Invalid.of("settings/repeated-horizon")
        return horizons


class Threshold(Section):
    """One line of a `thresholds` rule."""

    excess: Rate = Field(ge=0)
    """How far the actual return must pass the assumed one."""
    cut: Rate = Field(gt=0)
    """The cut that this brings."""


OWN_RULE = "own"


class ComparedRule(Section):
    """Another rule to backtest beside a two- or three-test one, with the same step and margin."""

    kind: Literal["two_test", "three_test"]
    """Which rule."""
    horizons: list[Annotated[int, Field(ge=1, le=100)]] | None = Field(None, min_length=1)
    """The horizons of its target, if not those of `[target_return]`."""


class ReturnRule(Section):
    """The rule that recommends a change in the assumed return."""

    kind: Literal["two_test", "three_test", "thresholds", "dedicated_gains", "regular_interest"]
    """Which rule."""
    adopt: Literal["board", "automatic"] = "board"
    """`board` changes the rate only by a row of `decisions`. `automatic` otherwise follows the rule."""
    step: Rate = Field(0.0005, gt=0)
    """The size of a change. `dedicated_gains` cuts by a whole number of steps."""
    margin: Rate = Field(0.005, ge=0)
    """How far the actual return must pass the assumed one: for the third test, for a gain to be
    dedicated, and for `break_even_return`."""
    actual: Measure | None = None
    """Which return the rule tests. Default: `smoothed` for the two- and three-test rules, else `market`."""
    third_test: Literal["actual", "target"] = "actual"
    """For `three_test`. With `actual`, a cut needs actual − assumed ≥ `margin`. With `target`, a cut or a
    raise needs the assumed return to be more than `margin` from the target."""
    thresholds: list[Threshold] = []
    """For `thresholds`: the largest `cut` whose `excess` is reached is recommended."""
    floor: Rate | None = Field(None, gt=-1)
    """The rule never recommends a cut to below this rate."""
    annuity_years: int = Field(1, ge=1, le=30)
    """For `regular_interest`: the years of `annuity_rates` that are averaged. 1 takes the year's own."""
    round_to: Rate | None = Field(None, gt=0)
    """For `regular_interest`: round the result to the nearest multiple of this."""
    compare: dict[str, ComparedRule] = {}

    @property
    def tests_target(self) -> bool:
        return self.kind in ("two_test", "three_test")

    @property
    def measure(self) -> Measure:
        return self.actual or ("smoothed" if self.tests_target else "market")

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.compare and not self.tests_target:
            raise Invalid.of("settings/rule-not-comparable")
        if OWN_RULE in self.compare:
            raise Invalid.of("settings/reserved-rule-name", own_rule=OWN_RULE)
        if self.kind == "thresholds":
            if not self.thresholds:
                raise Invalid.of("settings/no-thresholds")
            ordered = sorted((line.excess, line.cut) for line in self.thresholds)
            if any(low[0] == high[0] or low[1] > high[1] for low, high in pairwise(ordered)):
                raise Invalid.of("settings/thresholds-out-of-order")
        if self.kind == "dedicated_gains" and self.actual == "smoothed":
            raise Invalid.of("settings/actual-with-dedicated-gains")
        return self

    def unused_keys(self) -> dict[str, str]:
        used_by = {
            "step": ("two_test", "three_test", "dedicated_gains"),
            "margin": ("two_test", "three_test", "thresholds", "dedicated_gains"),
            "third_test": ("three_test",),
            "thresholds": ("thresholds",),
            "annuity_years": ("regular_interest",),
            "round_to": ("regular_interest",),
        }
        tested = {self.kind, *(other.kind for other in self.compare.values())}
        return {key: f'kind is "{self.kind}"' for key, kinds in used_by.items() if tested.isdisjoint(kinds)}


class Sensitivities(Section):
    """How an actuary's totals move with the discount rate, where there is no census to revalue.

    Each compounds: a fall of d points multiplies the figure by (1 + sensitivity)^d.
    """

    accrued_liability: Rate = Field(ge=0)
    """The share by which the accrued liability rises when the rate falls by one point, such as 0.12."""
    normal_cost: Rate = Field(ge=0)
    """The same for the total normal cost, with the members' part."""


class FollowingRate(Section):
    """A rate that follows the assumed return, such as the interest on members' accounts."""

    every: int = Field(1, ge=1, le=30)
    """It is brought into line at every such valuation: 3 is every third."""
    cycle_from: int | None = Field(None, ge=1900, le=2200)
    """Any valuation, past or future, at which it is brought into line. Default: `first_year`."""
    spread: Rate = 0.0
    """Added to the assumed return; negative for a rate below it."""
    opening_rate: Rate | None = Field(None, gt=-1)
    """Its rate before the first valuation that has it. Default: in line with the assumed return."""

    def unused_keys(self) -> dict[str, str]:
        return {"cycle_from": "every is 1"} if self.every == 1 else {}


class RateSections(CoreSections):
    target_return: Target | None = None
    return_rule: ReturnRule | None = None
    sensitivities: Sensitivities | None = None
    following_rates: dict[str, FollowingRate] = {}

    @model_validator(mode="after")
    def _tests_need_a_target(self) -> Self:
        if self.return_rule and self.return_rule.tests_target and not self.target_return:
            raise Invalid.of("settings/rule-without-target")
        return self
