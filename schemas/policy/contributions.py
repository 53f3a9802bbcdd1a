"""`[contributions]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from schemas.policy.base import Rate, Ratio, Section

_CORRIDOR_KEYS = ("hold_below", "release_at", "step_share")


class Contributions(Section):
    """How the actuarially determined contribution (ADC) becomes the rate that is billed."""

    rule: Literal["adc", "funded_corridor"] = "adc"
    """`adc` bills the ADC. `funded_corridor` lets the rate fall only as funding improves."""
    hold_below: Ratio | None = Field(None, gt=0, le=10)
    """Below this funded ratio the rate does not fall."""
    release_at: Ratio | None = Field(None, gt=0, le=10)
    """From this funded ratio the rate is the ADC."""
    step_share: Rate | None = Field(None, gt=0)
    """Between the two, the rate falls by this share of its distance to the ADC."""
    other_costs: dict[str, Annotated[Rate, Field(ge=0)]] = {}
    """Named rates of pay that are added to the ADC."""

    @model_validator(mode="after")
    def _corridor_is_whole(self) -> Self:
        if self.rule == "funded_corridor":
            if missing := [key for key in _CORRIDOR_KEYS if getattr(self, key) is None]:
                raise ValueError(f"funded_corridor needs {', '.join(missing)}. Add them")
            if self.hold_below and self.release_at and self.hold_below > self.release_at:
                raise ValueError("hold_below is above release_at. Swap or correct them")
        return self

    def idle_keys(self) -> dict[str, str]:
        return (
            {} if self.rule == "funded_corridor" else dict.fromkeys(_CORRIDOR_KEYS, f'rule is "{self.rule}"')
        )
