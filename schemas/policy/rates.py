"""`[target_return]` and `[return_rule]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.policy.base import Rate, Section
from schemas.policy.core import CoreSections


class Target(Section):
    """The return that the capital-market survey supports."""

    horizons: list[Annotated[int, Field(ge=1, le=100)]] = Field([10, 30], min_length=1)
    """The target is the mean of the survey's compound returns over these years."""


class ReturnRule(Section):
    """The rule that recommends a change in the assumed return."""

    kind: Literal["two_test", "three_test"]
    """Which rule."""
    adopt: Literal["board", "automatic"] = "board"
    """`board` changes the rate only by a row of `decisions`. `automatic` otherwise follows the rule."""
    step: Rate = Field(0.0005, gt=0)
    """The size of a change."""
    margin: Rate = Field(0.005, ge=0)
    """How far the actual return must pass the assumed one for the third test."""
    actual: Literal["smoothed", "market"] = "smoothed"
    """Which return the rule tests."""


class RateSections(CoreSections):
    target_return: Target | None = None
    return_rule: ReturnRule | None = None

    @model_validator(mode="after")
    def _tests_need_a_target(self) -> Self:
        if self.return_rule and not self.target_return:
            raise ValueError("[return_rule] tests the rate against a target. Add [target_return]")
        return self
