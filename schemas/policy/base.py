"""What every section of plan.toml is made from."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from schemas.errors import Invalid


def _share(value: object) -> object:
    if isinstance(value, bool):
        raise Invalid.of("settings/not-a-number")
    if isinstance(value, str) and value.strip().endswith("%"):
        try:
            return float(Decimal(value.strip()[:-1].replace("−", "-")) / 100)
        except ArithmeticError:
            raise Invalid.of("settings/not-a-percentage") from None
    return value


def as_rate(value: object) -> object:
    rate = _share(value)
    if isinstance(rate, str):
        raise Invalid.of("settings/rate-in-quotes")
    if isinstance(rate, int | float) and abs(rate) > 100:
        raise Invalid.of("settings/dollars-for-a-rate")
    if isinstance(rate, int | float) and abs(rate) > 1:
        raise Invalid.of("settings/rate-not-a-fraction", fraction=rate / 100, rate=rate)
    return rate


def _day(text: str) -> str:
    try:
        return f"{date.fromisoformat(f'2001-{text}'):%m-%d}"
    except ValueError:
        raise Invalid.of("settings/not-a-day-of-the-year", example="06-30") from None


Day = Annotated[str, AfterValidator(_day)]
"""A month and day that every year has, as MM-DD."""

Ratio = Annotated[float, BeforeValidator(_share)]
"""A fraction that may pass 1, such as a funded ratio: 1.1 or "110%"."""

Rate = Annotated[float, BeforeValidator(as_rate)]
"""A fraction within ±1: 0.0725 or "7.25%"."""


class Section(BaseModel):
    """A table of plan.toml. Each key's docstring is its entry in the reference.

    A validator raises `Invalid.of(CODE)`, which is shown to the user at the key's place.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def unused_keys(self) -> dict[str, str]:
        """The keys that the other settings leave without effect, each with why. Setting one is reported."""
        return {}
