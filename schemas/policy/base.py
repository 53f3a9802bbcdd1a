"""What every section of plan.toml is made from."""

from decimal import Decimal
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict


def _share(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError('give a number, such as 0.05 or "5%"')
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return float(Decimal(value.strip()[:-1].replace("−", "-")) / 100)
        except ArithmeticError:
            raise ValueError('this is not a percentage. Write it like "7.25%"') from None
    return value


def _rate(value: object) -> object:
    rate = _share(value)
    if isinstance(rate, str):
        raise ValueError('write a rate as 0.0725, with no quotes, or as "7.25%"')
    if isinstance(rate, int | float) and abs(rate) > 100:
        raise ValueError(
            'this key takes a rate, and this looks like dollars. Write a rate as 0.0725 or "7.25%"'
        )
    if isinstance(rate, int | float) and abs(rate) > 1:
        raise ValueError(f'rates are fractions, within ±1. Write {rate / 100:g} or "{rate:g}%"')
    return rate


Ratio = Annotated[float, BeforeValidator(_share)]
"""A fraction that may pass 1, such as a funded ratio: 1.1 or "110%"."""

Rate = Annotated[float, BeforeValidator(_rate)]
"""A fraction within ±1: 0.0725 or "7.25%"."""


class Section(BaseModel):
    """A table of plan.toml. Each key's docstring is its entry in the reference.

    A validator's ValueError is shown to the user: give the cause, then the remedy.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def unused_keys(self) -> dict[str, str]:
        """The keys that the other settings leave without effect, each with why. Setting one is reported."""
        return {}
